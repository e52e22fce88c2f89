"""Mistakes are scattered. Odd cells whose rows are alike show a group that the model lacks.

A player who has hardly batted may have any average. Such groups are found by Kulldorff's (1997)
scan, over each column's levels and stretches of numbers. What recurs in one is not odd there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import rel_entr

from ...._utils.typing import BoolArray, FloatArray, IndexArray
from ...blame import worst_cells
from ...cells import Cells
from ...columns import may_mean_missing
from .fitting import MOST_WRONG

# The log-odds of an odd cell. A group has at least so many, and is sought among so many.
_ODD, _FEWEST, _MOST = 1.5, 3, 60
# The chance that a column's odd cells seem to form a group by accident.
_BY_CHANCE = 0.01
# The shares of a column below which its zeros are rare, and that its smallest values have.
_RARE, _SMALLEST = 0.01, 0.1


@dataclass(frozen=True, eq=False)
class Exceptions:
    """Arrays have an entry, or a row, for each group."""

    #: Its rows have a number or a level within its `ends`, in this column of the model.
    clues: IndexArray
    ends: FloatArray
    #: What is taken off their log-odds, and last off their local distance.
    offsets: FloatArray

    @classmethod
    def of(
        cls, cells: Cells, log_odds: FloatArray, local: FloatArray, is_gross: BoolArray
    ) -> "Exceptions | None":
        """The measures are above 0 where they are odd. `is_gross` marks numbers."""
        values, found = _values_of(cells), []
        measures = np.fmax(np.column_stack([log_odds, local]), 0)
        is_suspect = log_odds[:, : is_gross.shape[1]] > 0
        # What may stand for a gap is no truer for recurring. Nor is a rare 0, or a gross value.
        measures[(may_mean_missing(cells.numbers) & is_suspect).any(axis=1)] = 0
        is_rare_zero = (is_zero := cells.numbers == 0) & (is_zero.mean(axis=0) < _RARE)
        is_glaring = np.asarray((is_gross | is_rare_zero & is_suspect).any(axis=1))
        is_odd = worst_cells(measures[:, :-1]) & (measures[:, :-1] > _ODD)
        columns = np.flatnonzero(is_odd.sum(axis=0) >= _FEWEST)
        ordered = np.sort(values.T) if len(columns) else values.T
        for k in columns.tolist():
            rows = np.flatnonzero(is_odd[:, k])
            while len(rows := rows[measures[rows, k] > _ODD]) >= _FEWEST:
                some = rows[:_MOST]
                # Two swapped cells are both far out, and must not vouch for each other.
                is_exact = (measures[some, :-1] > 0).mean(axis=0) > 0.5
                is_exact[cells.numbers.shape[1] :] = True
                if not (group := _scan(values[some], ordered, is_exact, is_glaring[some])):
                    break
                clue, low, high = group
                is_in = (values[:, clue] >= low) & (values[:, clue] <= high)
                # The worst of them may be a mistake after all.
                offsets = np.sort(measures[rows[is_in[rows]]], axis=0)[-2]
                measures[is_in] = np.maximum(measures[is_in] - offsets, 0)
                # The same numbers may come as float32.
                found.append((clue, (low - 2e-7 * abs(low), high + 2e-7 * abs(high)), offsets))
        return cls(*map(np.array, zip(*found, strict=True))) if found else None

    def lower(self, cells: Cells, log_odds: FloatArray, local: FloatArray) -> None:
        """In place."""
        values = _values_of(cells)[:, self.clues]
        offsets = ((values >= self.ends[:, 0]) & (values <= self.ends[:, 1])) @ self.offsets
        # Such a cell is not right for that, and another check may still accuse it.
        log_odds -= np.clip(log_odds, 0, offsets[:, :-1])
        local -= offsets[:, -1]


def _values_of(cells: Cells) -> FloatArray:
    return np.hstack([cells.numbers, np.where(cells.levels < 0, np.nan, cells.levels)])


def _scan(
    values: FloatArray, ordered: FloatArray, is_exact: BoolArray, is_glaring: BoolArray
) -> tuple[int, float, float] | None:
    """The column and the stretch that hold the most of these rows beyond chance, if any do.

    `ordered` has all the rows' values. A stretch of an `is_exact` column is one value.
    """
    n_rows, own = len(values), np.sort(values.T)
    starts, stops = (
        np.array([each.searchsorted(some, side) for each, some in zip(ordered, own, strict=True)])
        for side in ("left", "right")
    )
    first, last = np.triu_indices(n_rows, _FEWEST - 1)
    # The first of a group only says where it lies.
    seen, due = (
        (last - first) / (n_rows - 1),
        (stops[:, last] - starts[:, first]) / ordered.shape[1],
    )
    evidence = (n_rows - 1) * (rel_entr(seen, due) + rel_entr(1 - seen, 1 - due))
    is_group = np.where(is_exact[:, None], own[:, first], np.inf) >= own[:, last]
    is_group &= last - first + 1 > MOST_WRONG * due * ordered.shape[1]
    # Only fewness excuses a glaring value: a rate of three events is 0 or 1 by chance.
    n_glaring = np.pad(is_glaring[values.T.argsort()].cumsum(axis=1), ((0, 0), (1, 0)))
    is_few = (stops[:, last] <= _SMALLEST * ordered.shape[1]) & ~is_exact[:, None]
    is_group &= is_few | (n_glaring[:, last + 1] == n_glaring[:, first])
    evidence[~is_group | (seen <= due)] = 0
    k, best = np.unravel_index(evidence.argmax(), evidence.shape)
    if evidence[k, best] < np.log(len(own) * n_rows / _BY_CHANCE):
        return None
    return int(k), float(own[k, first[best]]), float(own[k, last[best]])
