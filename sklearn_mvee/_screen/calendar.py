"""What dates tell about a row: where it lies in time, and its month, weekday and hour."""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import FloatArray, IndexArray
from .scales import quantiles

_HOUR, _DAY, _YEAR = 3600, 86_400, 31_556_952
#: The length of each cycle, and of its parts, in seconds.
_CYCLES = np.array([[_YEAR, _YEAR / 12], [7 * _DAY, _DAY], [_DAY, _HOUR]])
# A column with this correlation follows time closely, and would soon leave the values seen.
_CLOSE = 0.8
# A date more than this many spans ahead is likelier a placeholder than a later day.
_MOST_SPANS = 5


@dataclass(frozen=True, eq=False)
class Calendar:
    #: For each column of dates, the span that was seen, strays aside.
    first: FloatArray
    last: FloatArray
    #: The cycles that the first column of dates shows, as in `_CYCLES`.
    cycles: FloatArray
    #: For each number, its change a second by that column, if it follows time closely.
    trends: FloatArray

    @classmethod
    def of(cls, dates: FloatArray, numbers: FloatArray) -> "Calendar":
        least, low, high, most = np.nan_to_num(quantiles(dates, [0, 0.02, 0.98, 1]))
        first, last = np.maximum(least, 2 * low - high), np.minimum(most, 2 * high - low)
        if not dates.shape[1]:
            return cls(first, last, _CYCLES[:0], np.zeros(numbers.shape[1]))
        known = (dates[:, 0] >= first[0]) & (dates[:, 0] <= last[0])
        times = dates[known, 0]
        # A cycle must come round again to be told from a trend, and its parts must differ.
        is_seen = [
            last[0] - first[0] > 1.5 * cycle and len(np.unique(times % cycle // part)) > 1
            for cycle, part in _CYCLES
        ]
        trends = np.array([_trend(times, column) for column in numbers[known].T])
        return cls(first, last, _CYCLES[is_seen], trends)

    @property
    def n_parts(self) -> list[int]:
        return [round(cycle / part) for cycle, part in self.cycles]

    def parts(self, dates: FloatArray) -> IndexArray:
        """The part of each cycle that each row is in, or -1."""
        if not len(self.cycles):
            return np.zeros((len(dates), 0), np.intp)
        cycles, lengths = self.cycles.T
        parts = (dates[:, :1] - np.floor(dates[:, :1] / cycles) * cycles) / lengths
        return np.nan_to_num(np.minimum(parts, np.array(self.n_parts) - 1), nan=-1).astype(np.intp)

    def within(self, dates: FloatArray) -> FloatArray:
        """With a gap for a date outside those seen, so that it cannot make its row odd."""
        return np.where((dates >= self.first) & (dates <= self.last), dates, np.nan)

    def drifts(self, dates: FloatArray) -> FloatArray | float:
        """How far each number is expected to have moved on since the last date seen."""
        if not self.trends.any():
            return 0.0
        ahead = dates[:, :1] - self.last[0]
        is_later = (ahead > 0) & (ahead < _MOST_SPANS * (self.last[0] - self.first[0]))
        return np.where(is_later, ahead, 0.0) * self.trends


def _trend(times: FloatArray, values: FloatArray) -> float:
    low, high = quantiles(values[:, None], [0.01, 0.99])[:, 0]
    kept = (values >= low) & (values <= high)
    if kept.sum() < 10 or not 0 < high - low < 1e100:
        return 0.0
    (in_time, between), (_, in_value) = np.cov(times[kept], values[kept])
    return float(between / in_time) if between**2 > _CLOSE**2 * in_time * in_value else 0.0
