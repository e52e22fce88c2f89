"""From the odds of single cells to a row's score, and the few cells that are to blame.

Two wrong cells can excuse each other, and accuse a third. So in a suspect row the worst cell is
set aside and the rest are judged again, a few times. Then each is let back in, if it looks right
beside the cells that are left.
"""

from dataclasses import dataclass

import numpy as np

from .._columns import Fault
from .._utils.typing import BoolArray, FloatArray
from .cells import Cells
from .conditionals import log_sum
from .model import Model, Reading
from .scales import quantiles

#: A cell is likelier wrong than right at these odds: about one row in 25 has a mistake.
WRONG = 3.2
#: A row is a finding at this score. Its remoteness adds about 1.2 to the odds of a wrong cell.
FINDING = 4.4
# A row is suspect above these odds, or this strangeness.
_SUSPECT_ODDS, _SUSPECT_STRANGENESS = 1.0, 1.5
_MOST_CELLS = 4
# Beyond this strangeness, each unit adds these odds that a row is wrong as a whole.
_STRANGE, _ODDS_PER_STRANGENESS = 2.5, 2.0
# The odds of a fault that the cell shows by itself. An unseen level is the likeliest to be right.
FAULT_ODDS = np.zeros(len(Fault))
FAULT_ODDS[[Fault.UNREADABLE, Fault.MISSPELT, Fault.UNSEEN]] = 12, 10, 8
NO_ODDS = -50.0


@dataclass(frozen=True, eq=False)
class Yardstick:
    """Puts measures of rows on one scale: 0 for the median row, and 1 for some high quantile."""

    medians: FloatArray
    units: FloatArray

    @classmethod
    def of(cls, measures: FloatArray, level: float) -> "Yardstick":
        medians, highs = quantiles(measures, [0.5, max(min(level, 1 - 3 / len(measures)), 0.5)])
        # Among Gaussian rows, logs of squared distances are never as close as this.
        return cls(medians, np.maximum(highs - medians, 0.1))

    def __call__(self, measures: FloatArray) -> FloatArray:
        mean: FloatArray = ((measures - self.medians) / self.units).mean(axis=1)
        return mean


@dataclass(frozen=True, eq=False)
class Verdict:
    """Arrays have a line for each row."""

    scores: FloatArray
    #: Of each cell to judge, given the row's other cells that are not to blame.
    odds: FloatArray
    #: The cells to report, if the row is a finding. Faults are reported in any case.
    blamed: BoolArray


@dataclass(frozen=True, eq=False)
class Judge:
    model: Model
    strangeness: Yardstick
    remoteness: Yardstick

    @classmethod
    def of(cls, model: Model, cells: Cells) -> "Judge":
        reading = model.read(cells)
        strangeness = Yardstick.of(reading.strangeness(), 0.97)
        return cls(model, strangeness, Yardstick.of(reading.remoteness(), 0.9))

    def __call__(self, cells: Cells) -> Verdict:
        """A row's score is its best evidence of a mistake, if any, plus how remote it is."""
        parts = [self._first_look(self.model.read(block)) for block in cells.blocks()]
        odds, strangeness, remoteness = map(np.concatenate, zip(*parts, strict=True))
        evidence, blamed = log_sum(odds.T), np.zeros(odds.shape, bool)
        rows = np.flatnonzero((evidence > _SUSPECT_ODDS) | (strangeness > _SUSPECT_STRANGENESS))
        if len(rows):
            blamed[rows], together, strangeness[rows] = self._blame(cells[rows], odds[rows])
            is_several = blamed[rows].sum(axis=1) > 1
            rows, together = rows[is_several], together[is_several]
            odds[rows] = np.where(blamed[rows], together, odds[rows])
            sums = WRONG + ((together - WRONG) * blamed[rows]).sum(axis=1)
            evidence[rows] = np.maximum(evidence[rows], sums)
        whole = _ODDS_PER_STRANGENESS * (strangeness - _STRANGE)
        faults = FAULT_ODDS[cells.faults].max(axis=1)
        # No cell is named on slight evidence, nor if the row stays odd without it.
        is_named = evidence > np.maximum(np.maximum(whole, _SUSPECT_ODDS), WRONG * (faults > 0))
        best = np.maximum(np.maximum(evidence, whole), faults)
        return Verdict(best + np.arcsinh(remoteness), odds, blamed & is_named[:, None])

    def odds(self, reading: Reading) -> FloatArray:
        """With the prior odds of a wrong cell, which fall as the columns grow in number."""
        odds = reading.odds()
        with_prior: FloatArray = np.fmax(odds - np.log(odds.shape[1]), NO_ODDS)
        return with_prior

    def _first_look(self, reading: Reading) -> tuple[FloatArray, FloatArray, FloatArray]:
        return *self._look(reading), self.remoteness(reading.remoteness())

    def _look(self, reading: Reading) -> tuple[FloatArray, FloatArray]:
        return self.odds(reading), self.strangeness(reading.strangeness())

    def _again(self, cells: Cells, aside: BoolArray) -> tuple[FloatArray, FloatArray]:
        parts = [self._look(self.model.read(block)) for block in cells.without(aside).blocks()]
        odds, strangeness = map(np.concatenate, zip(*parts, strict=True))
        return odds, strangeness

    def _blame(self, cells: Cells, first: FloatArray) -> tuple[BoolArray, FloatArray, FloatArray]:
        """The cells to blame, their odds if they are several, and the strangeness without them."""
        worst = np.arange(first.shape[1]) == first.argmax(axis=1)[:, None]
        aside, rows = worst.copy(), np.arange(len(cells))
        odds, strangeness = self._again(cells, aside)
        strange = strangeness
        # Some cells must be left to judge the others by.
        most = np.minimum((first > NO_ODDS).sum(axis=1) // 2 + 1, _MOST_CELLS)
        for size in range(1, _MOST_CELLS):
            goes_on = (odds.max(axis=1) > 0) | (strange > _SUSPECT_STRANGENESS)
            goes_on &= (size < most[rows]) & (odds.max(axis=1) > NO_ODDS)
            rows = rows[goes_on]
            aside[rows, odds[goes_on].argmax(axis=1)] = True
            if not len(rows) or size + 1 == _MOST_CELLS:
                break
            odds, strange = self._again(cells[rows], aside[rows])
        together = self._pruned(cells, aside)
        is_several = aside.sum(axis=1) > 1
        if is_several.any():
            strangeness[is_several] = self._again(cells[is_several], aside[is_several])[1]
        return np.where(is_several[:, None], aside, worst), together, strangeness

    def _pruned(self, cells: Cells, aside: BoolArray) -> FloatArray:
        """Lets cells back in, in place, and gives each one's odds while the others are aside."""
        odds, rows = np.zeros(aside.shape), np.arange(len(cells))
        while len(rows := rows[aside[rows].sum(axis=1) > 1]):
            lines, columns = aside[rows].nonzero()
            members, others = rows[lines], aside[rows[lines]]
            others[np.arange(len(lines)), columns] = False
            again = self._again(cells[members], others)[0]
            odds[members, columns] = again[np.arange(len(lines)), columns]
            own = np.where(aside[rows], odds[rows], np.inf)
            is_innocent = own.min(axis=1) < WRONG
            rows = rows[is_innocent]
            aside[rows, own[is_innocent].argmin(axis=1)] = False
        return odds
