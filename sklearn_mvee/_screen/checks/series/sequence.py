"""Times that are out of their sequence, in a table whose rows are in the order of time."""

import numpy as np

from ...._utils.typing import Block, FloatArray, IndexArray
from .panel import sums

# The rows are in order if this share of their steps go one way.
_IN_ORDER = 0.8


def misdated(
    keys: Block, times: FloatArray, positions: IndexArray
) -> tuple[IndexArray, FloatArray]:
    """The rows that stand in a hole of their subject's sequence, and the times on both sides.

    A row that was merely moved, or added late, finds no hole where it stands.
    """
    order = np.lexsort((positions, keys))
    order = order[~np.isnan(times[order])]
    keys, times = keys[order], times[order]
    steps = np.r_[np.nan, np.where(keys[1:] == keys[:-1], np.diff(times), np.nan), np.nan]
    at = np.flatnonzero(steps[:-1] * steps[1:] <= 0)
    starts, stops = keys.searchsorted(keys[at]), keys.searchsorted(keys[at], "right")
    hole = steps[at] + steps[at + 1]
    way, outer = np.sign(hole), np.array([steps[at - 1], steps[at + 2]])
    n_along = np.where(way > 0, sums(steps > 0, starts, stops), sums(steps < 0, starts, stops))
    is_wrong = n_along >= np.maximum(_IN_ORDER * (stops - starts - 2), 5)
    is_wrong &= ~(outer * way <= 0).any(axis=0) & (np.abs(hole) > 1.5 * np.fmin(*np.abs(outer)))
    # It leaves a hole that no other row of the subject fills.
    ticks = np.unique(times, return_inverse=True)[1] + keys.searchsorted(keys) * len(times)
    at = at[is_wrong]
    low, high = np.sort([ticks[at - 1], ticks[at + 1]], axis=0)
    ticks.sort()
    at = at[ticks.searchsorted(high) == ticks.searchsorted(low, "right")]
    # Where two rows in turn could be the wrong one, the one that is farther out is.
    sizes = np.abs(steps[at] - steps[at + 1])
    is_rival = np.diff(at) == 1
    is_lesser = np.r_[is_rival & (sizes[:-1] < sizes[1:]), False]
    at = at[~(is_lesser | np.r_[False, is_rival & (sizes[:-1] >= sizes[1:])])[: len(at)]]
    return order[at], np.column_stack([times[at - 1], times[at + 1]])
