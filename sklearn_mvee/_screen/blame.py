"""The search for the few cells of a suspect row that are to blame.

Two wrong cells can excuse each other, and accuse a third. So the worst cell is set aside and the
rest are judged again, a few times. Then each is let back in, if it looks right beside the cells
that are left. A second search starts from the extreme cells, and the likelier account wins.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._utils.typing import BoolArray, FloatArray, IndexArray
from .cells import Cells

#: A cell is likelier wrong than right at these odds, if about one row in 25 has a mistake.
WRONG = 3.2
#: The odds of a cell that is not judged.
NO_ODDS = -50.0
#: A row is searched for the cells to blame above these odds.
SUSPECT_ODDS = 2.5
#: Above this, a row may hold mistakes that no single cell shows.
SUSPECT_STRANGENESS = 1.5
_MOST_CELLS = 4

#: Gives the odds of some rows' cells, and the strangeness of the rows.
Look = Callable[[Cells], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True, eq=False)
class Blame:
    """Arrays have a line for each row."""

    cells: BoolArray
    #: Of each of those cells, while the others are aside.
    odds: FloatArray
    #: The odds that they are all wrong, where each but the first has paid its prior.
    evidence: FloatArray
    #: Of the row without them.
    strangeness: FloatArray


def worst_cells(odds: FloatArray) -> BoolArray:
    is_worst: BoolArray = np.arange(odds.shape[1]) == odds.argmax(axis=1)[:, None]
    return is_worst


def blame(look: Look, cells: Cells, first: FloatArray, is_extreme: BoolArray) -> Blame:
    """`first` are the odds with no cell aside."""
    worst = worst_cells(first)
    # Some cells must be left to judge the others by.
    most = np.minimum((first > NO_ODDS).sum(axis=1) // 2 + 1, _MOST_CELLS)
    n_extreme = is_extreme.sum(axis=1)
    again = np.flatnonzero((n_extreme > 1) & (n_extreme <= most))
    rows = np.append(np.arange(len(cells)), again)
    aside = np.vstack([worst, is_extreme[again]])
    strangeness = _grow(look, cells[rows], aside, most[rows])[: len(cells)]
    together = _prune(look, cells[rows], aside)
    blamed, odds, evidence = worst, first.copy(), first.max(axis=1)
    several = np.flatnonzero(aside.sum(axis=1) > 1)
    if len(several):
        chains, left = _chain(look, cells[rows[several]], aside[several])
        for line, chain, strange in zip(several, chains, left, strict=True):
            if chain > evidence[row := rows[line]]:
                blamed[row], odds[row] = aside[line], together[line]
                evidence[row], strangeness[row] = chain, strange
    return Blame(blamed, odds, evidence, strangeness)


def wrong_dates(look: Look, cells: Cells) -> BoolArray:
    """Of rows that no one cell explains: the date, if there is one, without which all is well."""
    rows, columns = np.isfinite(cells.dates).nonzero()
    oddness = np.full(cells.dates.shape, np.inf)
    if not len(rows):
        return np.zeros(oddness.shape, bool)
    aside = np.arange(cells.dates.shape[1]) == columns[:, None]
    odds, strangeness = look(cells[rows].without_dates(aside))
    is_well = (odds.max(axis=1) < SUSPECT_ODDS) & (strangeness < SUSPECT_STRANGENESS)
    oddness[rows[is_well], columns[is_well]] = strangeness[is_well]
    is_wrong: BoolArray = worst_cells(-oddness) & np.isfinite(oddness)
    return is_wrong


def _grow(look: Look, cells: Cells, aside: BoolArray, most: IndexArray) -> FloatArray:
    """Sets more cells aside, in place, while a row stays suspect. Gives its first strangeness."""
    odds, first = look(cells.without(aside))
    rows, strangeness = np.arange(len(cells)), first
    while True:
        goes_on = (odds.max(axis=1) > 0) | (strangeness > SUSPECT_STRANGENESS)
        goes_on &= (aside[rows].sum(axis=1) < most[rows]) & (odds.max(axis=1) > NO_ODDS)
        rows = rows[goes_on]
        aside[rows, odds[goes_on].argmax(axis=1)] = True
        if not len(rows := rows[aside[rows].sum(axis=1) < most[rows]]):
            return first
        odds, strangeness = look(cells[rows].without(aside[rows]))


def _prune(look: Look, cells: Cells, aside: BoolArray) -> FloatArray:
    """Lets cells back in, in place, and gives each one's odds while the others are aside."""
    odds, rows = np.zeros(aside.shape), np.arange(len(cells))
    while len(rows := rows[aside[rows].sum(axis=1) > 1]):
        lines, columns = aside[rows].nonzero()
        members, each = rows[lines], np.arange(len(lines))
        others = aside[members]
        others[each, columns] = False
        odds[members, columns] = look(cells[members].without(others))[0][each, columns]
        own = np.where(aside[rows], odds[rows], np.inf)
        is_innocent = own.min(axis=1) < WRONG
        rows = rows[is_innocent]
        aside[rows, own[is_innocent].argmin(axis=1)] = False
    return odds


def _chain(look: Look, cells: Cells, aside: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The odds that all those cells are wrong, by the chain rule, and the strangeness left."""
    rows, columns = aside.nonzero()
    earlier = aside[rows] & (np.arange(aside.shape[1]) < columns[:, None])
    both = cells[np.append(rows, np.arange(len(cells)))].without(np.vstack([earlier, aside]))
    odds, strangeness = look(both)
    links = odds[np.arange(len(rows)), columns] - WRONG
    return WRONG + np.bincount(rows, links), strangeness[len(rows) :]
