"""What dates tell about a row: where it lies in time, and its month, weekday and hour."""

from dataclasses import dataclass

import numpy as np

from ...._utils.statistics import quantiles
from ...._utils.typing import BoolArray, FloatArray, IndexArray
from .drift import Drift

_HOUR, _DAY, _YEAR = 3600, 86_400, 31_556_952
#: The length of each cycle, and of its parts, in seconds.
_CYCLES = np.array([[_YEAR, _YEAR / 12], [7 * _DAY, _DAY], [_DAY, _HOUR]])
# Numbers in this span are likely years.
_YEARS = 1900, 2100


@dataclass(frozen=True, eq=False)
class Calendar:
    #: For each column of dates, the span that was seen, strays aside.
    first: FloatArray
    last: FloatArray
    #: The cycles that the first column of dates shows, as in `_CYCLES`.
    cycles: FloatArray
    #: For each number, its last value if they all look like years, or else infinity.
    last_years: FloatArray
    #: By the first column of dates.
    drift: Drift | None = None
    #: In a column of years, up to this many years after the last are not odd.
    years_ahead: int = 25

    @classmethod
    def of(cls, dates: FloatArray, numbers: FloatArray) -> "Calendar":
        # Within Tukey's fences, no date is odd merely for being early or late.
        least, low, high, most = np.nan_to_num(quantiles(dates, [0, 0.25, 0.75, 1]))
        reach = 1.5 * (high - low)
        first, last = np.maximum(least, low - reach), np.minimum(most, high + reach)
        early, late, latest = quantiles(numbers, [0.02, 0.98, 1])
        years = np.where((early >= _YEARS[0]) & (late <= _YEARS[1]), latest, np.inf)
        if not dates.shape[1]:
            return cls(first, last, _CYCLES[:0], years)
        known = (dates[:, 0] >= first[0]) & (dates[:, 0] <= last[0])
        times = dates[known, 0]
        # A cycle must come round again to be told from a trend, and its parts must differ.
        is_seen = [
            last[0] - first[0] > 1.5 * cycle and len(np.unique(times % cycle // part)) > 1
            for cycle, part in _CYCLES
        ]
        months = np.unique(times % _YEAR // _CYCLES[0, 1] * is_seen[0], return_inverse=True)[1]
        return cls(first, last, _CYCLES[is_seen], years, Drift.of(times, numbers[known], months))

    @property
    def n_parts(self) -> list[int]:
        return [round(cycle / part) for cycle, part in self.cycles]

    def parts(self, dates: FloatArray) -> IndexArray:
        """The part of each cycle that each row is in, or -1."""
        if not len(self.cycles):
            return np.zeros((len(dates), 0), np.intp)
        cycles, lengths = self.cycles.T
        parts = (dates[:, :1] - np.floor(dates[:, :1] / cycles) * cycles) / lengths
        codes: FloatArray = np.nan_to_num(np.minimum(parts, np.array(self.n_parts) - 1), nan=-1)
        return codes.astype(np.intp)

    def within(self, dates: FloatArray) -> FloatArray:
        """With a gap for a date outside those seen, so that it cannot make its row odd."""
        return np.where((dates >= self.first) & (dates <= self.last), dates, np.nan)

    def is_later_year(self, numbers: FloatArray) -> BoolArray:
        return (numbers > self.last_years) & (numbers <= self.last_years + self.years_ahead)

    def is_extrapolated(self, dates: FloatArray, n_numbers: int) -> BoolArray:
        """Of each number: whether its row is beyond the fitted dates, so that `drift` judges it."""
        is_extrapolated = np.zeros((len(dates), n_numbers), bool)
        if self.drift is not None:
            is_beyond = (dates[:, :1] < self.first[0]) | (dates[:, :1] > self.last[0])
            is_extrapolated[:, self.drift.columns] = is_beyond
        return is_extrapolated
