"""Longitudes, angles and clock times, whose two ends are one place."""

from dataclasses import dataclass

import numpy as np

from ...._utils.statistics import quantiles
from ...._utils.typing import BoolArray, FloatArray, IndexArray

# Where each kind of circle starts, and its length: degrees, radians, hours, minutes, and 2359.
_CIRCLES = np.array(
    [[-180, 360], [0, 360], [-np.pi, 2 * np.pi], [0, 2 * np.pi], [0, 24], [0, 1440], [0, 2400]]
)
# A column is on a circle if it stays within it, and comes this near to both ends, in lengths.
_REACH = 0.05


@dataclass(frozen=True, eq=False)
class Circles:
    """Of the columns of numbers that wrap around."""

    columns: IndexArray
    starts: FloatArray
    lengths: FloatArray
    #: A value within this share of the length from one end is also tried beyond the other.
    margin: float = 0.25

    @classmethod
    def of(cls, numbers: FloatArray) -> "Circles":
        least, low, high, most = quantiles(numbers, [0, 0.005, 0.995, 1])[:, :, None]
        starts, lengths = _CIRCLES.T
        is_within = (low >= starts) & (high <= starts + lengths) & (high - low > lengths / 2)
        is_round = (least < starts + _REACH * lengths) & (most > starts + (1 - _REACH) * lengths)
        # Measurements thin out towards both ends. What goes round fills one of them at least.
        is_full = (low < starts + _REACH * lengths) | (high > starts + (1 - _REACH) * lengths)
        columns, which = (is_within & is_round & is_full).nonzero()
        return cls(columns, starts[which], lengths[which])

    def is_near_end(self, numbers: FloatArray) -> BoolArray:
        """Of each number. There a lost sign cannot be told from a short step across."""
        places = (numbers[:, self.columns] - self.starts) / self.lengths
        rows, which = (np.abs(np.abs(places - 0.5) - 0.5) < _REACH).nonzero()
        is_near = np.zeros(numbers.shape, bool)
        is_near[rows, self.columns[which]] = True
        return is_near

    def turned(self, numbers: FloatArray) -> tuple[IndexArray, FloatArray]:
        """Each row again for each of its cells near an end, with that cell a full turn away."""
        places = (numbers[:, self.columns] - self.starts) / self.lengths
        is_near = (np.abs(places - 0.5) > 0.5 - self.margin) & (places >= 0) & (places <= 1)
        rows, which = is_near.nonzero()
        turned = numbers[rows]
        turns = np.where(places[rows, which] < 0.5, 1, -1) * self.lengths[which]
        turned[np.arange(len(rows)), self.columns[which]] += turns
        return rows, turned
