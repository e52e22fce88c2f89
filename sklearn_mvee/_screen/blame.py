"""The search for the few cells of a suspect row that are to blame.

Two wrong cells can excuse each other, and accuse a third. So the worst cell is hidden and the
rest are judged again, a few times. Then each is let back in, if it looks right beside the cells
that are left. A second search starts from the extreme cells, and the likelier account wins.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._utils.typing import BoolArray, FloatArray, IndexArray
from .cells import Cells
from .thresholds import ABSTAINED, Thresholds

#: Given some rows and their hidden cells: the log-odds of each cell, and of each row as a whole.
Look = Callable[[Cells, BoolArray], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True, eq=False)
class Blame:
    """The first axis of each array runs over the rows."""

    cells: BoolArray
    #: Of each of those cells, while the others are hidden.
    log_odds: FloatArray
    #: The log-odds that they are all wrong, where each but the first has paid its prior.
    together: FloatArray
    #: That the row is wrong as a whole, even without them.
    whole_rows: FloatArray


def worst_cells(log_odds: FloatArray) -> BoolArray:
    is_worst: BoolArray = np.arange(log_odds.shape[1]) == log_odds.argmax(axis=1)[:, None]
    return is_worst


@dataclass(frozen=True)
class BlameSearch:
    look: Look
    thresholds: Thresholds

    def blame(self, cells: Cells, first: FloatArray, is_extreme: BoolArray) -> Blame:
        """`first` are the log-odds with no cell hidden."""
        worst = worst_cells(first)
        # Some cells must be left to judge the others by.
        most = np.minimum((first > ABSTAINED).sum(axis=1) // 2 + 1, self.thresholds.most_cells)
        n_extreme = is_extreme.sum(axis=1)
        again = np.flatnonzero((n_extreme > 1) & (n_extreme <= most))
        rows = np.append(np.arange(len(cells)), again)
        hidden = np.vstack([worst, is_extreme[again]])
        whole = self._grow(cells[rows], hidden, most[rows])[: len(cells)]
        each = self._prune(cells[rows], hidden)
        blamed, log_odds, together = worst, first.copy(), first.max(axis=1)
        if self.thresholds.may_replace_worst:
            left = hidden[: len(cells)]
            replaced = np.flatnonzero(
                (left.sum(axis=1) == 1)
                & ((each[: len(cells)] * left).max(axis=1) > self.thresholds.wrong)
            )
            blamed[replaced] = left[replaced]
            log_odds[replaced] = np.where(left[replaced], together[replaced, None], first[replaced])
        several = np.flatnonzero(hidden.sum(axis=1) > 1)
        if len(several):
            chains, rests = self._chain(cells[rows[several]], hidden[several])
            for n, chain, rest in zip(several, chains, rests, strict=True):
                if chain > together[row := rows[n]]:
                    blamed[row], log_odds[row] = hidden[n], each[n]
                    together[row], whole[row] = chain, rest
        return Blame(blamed, log_odds, together, whole)

    def wrong_dates(self, cells: Cells, is_confirmed: BoolArray) -> BoolArray:
        """Of rows that no one cell explains: the date, if any, without which all is well."""
        oddness, dates = np.full(cells.faults.shape, np.inf), cells.schema.dates
        rows, which = (np.isfinite(cells.dates) & ~is_confirmed[:, dates]).nonzero()
        if not len(rows):
            return np.zeros(oddness.shape, bool)
        columns = dates[which]
        log_odds, whole = self.look(
            cells[rows], np.arange(cells.faults.shape[1]) == columns[:, None]
        )
        is_well = log_odds.max(axis=1) < self.thresholds.suspect
        is_well &= whole < self.thresholds.suspect_row
        oddness[rows[is_well], columns[is_well]] = whole[is_well]
        is_wrong: BoolArray = worst_cells(-oddness) & np.isfinite(oddness)
        return is_wrong

    def _grow(self, cells: Cells, hidden: BoolArray, most: IndexArray) -> FloatArray:
        """Hides more cells, in place, while a row stays suspect. Gives its first log-odds."""
        log_odds, first = self.look(cells, hidden)
        rows, whole = np.arange(len(cells)), first
        while True:
            highest = log_odds.max(axis=1)
            goes_on = (highest > 0) | (whole > self.thresholds.suspect_row)
            goes_on &= (hidden[rows].sum(axis=1) < most[rows]) & (highest > ABSTAINED)
            rows = rows[goes_on]
            hidden[rows, log_odds[goes_on].argmax(axis=1)] = True
            if not len(rows := rows[hidden[rows].sum(axis=1) < most[rows]]):
                return first
            log_odds, whole = self.look(cells[rows], hidden[rows])

    def _prune(self, cells: Cells, hidden: BoolArray) -> FloatArray:
        """Lets cells back in, in place, and gives each one's log-odds with the others hidden."""
        log_odds, rows = np.zeros(hidden.shape), np.arange(len(cells))
        while len(rows := rows[hidden[rows].sum(axis=1) > 1]):
            members, columns, others = each_alone(hidden[rows])
            found = self.look(cells[rows[members]], others)[0]
            log_odds[rows[members], columns] = found[np.arange(len(members)), columns]
            own = np.where(hidden[rows], log_odds[rows], np.inf)
            is_innocent = own.min(axis=1) < self.thresholds.wrong
            rows = rows[is_innocent]
            hidden[rows, own[is_innocent].argmin(axis=1)] = False
        return log_odds

    def _chain(self, cells: Cells, hidden: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The log-odds that all those cells are wrong, by the chain rule, and those of the rest."""
        rows, columns = hidden.nonzero()
        # Any order would do for an exact model. This one does not hang on the columns' own.
        ranks = cells.schema.positions("number", "category", "date", "ignore").argsort()
        earlier = hidden[rows] & (ranks < ranks[columns, None])
        both = cells[np.append(rows, np.arange(len(cells)))]
        log_odds, whole = self.look(both, np.vstack([earlier, hidden]))
        links = log_odds[np.arange(len(rows)), columns] - self.thresholds.wrong
        return self.thresholds.wrong + np.bincount(rows, links), whole[len(rows) :]


def each_alone(hidden: BoolArray) -> tuple[IndexArray, IndexArray, BoolArray]:
    """For each hidden cell: its row, its column, and the row's other hidden cells."""
    rows, columns = hidden.nonzero()
    others = hidden[rows]
    others[np.arange(len(rows)), columns] = False
    return rows, columns, others
