"""Rows laid out by subject and time, with a blank slot before and after each subject."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray


@dataclass(frozen=True, eq=False)
class Panel:
    """Arrays have an entry for each slot. A blank slot is its own neighbour, and holds NaN."""

    #: The row that stands there, or -1.
    rows: IndexArray
    #: In usual steps.
    times: FloatArray
    #: Rows from this number on were stored by the fit.
    n_passed: int
    _lags: dict[float, IndexArray] = field(default_factory=dict)

    @classmethod
    def of(cls, keys: Block, times: FloatArray, order: IndexArray, n_passed: int) -> "Panel":
        """`order` is as `in_order` gives it."""
        keys = keys[order]
        starts = np.flatnonzero(keys[1:] != keys[:-1]) + 1
        rows = np.insert(order, np.r_[0, starts, len(order)], -1)
        return cls(rows, np.where(rows < 0, np.nan, times[rows]), n_passed)

    def laid_out(self, column: FloatArray) -> FloatArray:
        return np.where(self.is_blank, np.nan, column[self.rows])

    @cached_property
    def is_blank(self) -> BoolArray:
        return self.rows < 0

    @cached_property
    def slots(self) -> IndexArray:
        return np.arange(len(self.rows))

    @cached_property
    def bounds(self) -> tuple[IndexArray, IndexArray]:
        """The blank slots before and after each slot's subject."""
        return self.neighbours(self.is_blank)

    def neighbours(self, is_usable: BoolArray) -> tuple[IndexArray, IndexArray]:
        """The nearest usable slot before each and after it, or else the blank one."""
        stops = is_usable | self.is_blank
        places, counts = np.flatnonzero(stops), stops.cumsum()
        return places[counts - 1 - (stops ^ self.is_blank)], places[counts - self.is_blank]

    def window(self, reach: int) -> tuple[IndexArray, IndexArray]:
        """The start and the stop of the subject's slots within so many of each."""
        first, last = self.bounds
        return np.maximum(self.slots - reach, first), np.minimum(self.slots + reach + 1, last)

    def lagged(self, period: float) -> IndexArray:
        """The subject's slot so many steps later, or else a blank one."""
        if period not in self._lags:
            first, last = self.bounds
            # On this axis all the subjects follow each other, and no lag leaps a long pause.
            steps = np.fmin(np.diff(self.times, prepend=np.nan), abs(period) + 1)
            axis = steps.cumsum()
            found = np.minimum(axis.searchsorted(axis + period - 0.5), len(axis) - 1)
            is_there = (np.abs(self.times[found] - self.times - period) <= 0.5) & (found > first)
            self._lags[period] = np.where(is_there & (found < last), found, 0)
        return self._lags[period]


def in_order(keys: Block, times: FloatArray) -> IndexArray:
    """The rows that have a time, by subject and time. Those that share both are left out."""
    order = np.lexsort((times, keys))
    keys, times = keys[order], times[order]
    is_tied = np.r_[False, (keys[1:] == keys[:-1]) & (times[1:] == times[:-1]), False]
    return np.compress(~(is_tied[1:] | is_tied[:-1])[: len(order)] & ~np.isnan(times), order)


def sums(values: Block, starts: IndexArray, stops: IndexArray) -> FloatArray:
    totals = np.empty(len(values) + 1)
    totals[0], totals[1:] = 0, values
    np.cumsum(totals, out=totals)
    return totals[stops] - totals[starts]


def or_else(values: FloatArray, blank: FloatArray | float = 0.0) -> FloatArray:
    """In place of NaN. It is several times as fast as `np.nan_to_num`."""
    return np.where(np.isnan(values), blank, values)


def usual_step(steps: FloatArray) -> float:
    """The mean of those near the median, since months differ in length."""
    steps = np.sort(steps[steps > 0])
    if not len(steps):
        return 1.0
    return float(steps[np.abs(steps / steps[len(steps) // 2] - 1) < 0.2].mean())
