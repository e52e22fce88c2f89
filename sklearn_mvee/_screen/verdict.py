"""From the odds of single cells to a row's score, and the few cells that are to blame.

Odds are log-odds of being wrong. A row's strangeness is how far it lies from its nearest component,
and its remoteness how far from the middle of the table.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._columns import Fault
from .._utils.typing import Block, BoolArray, FloatArray
from .allowances import Allowances
from .blame import (
    NO_ODDS,
    SUSPECT_ODDS,
    SUSPECT_STRANGENESS,
    WRONG,
    blame,
    worst_cells,
    wrong_dates,
)
from .cells import Cells
from .conditionals import log_sum
from .model import Model, Reading
from .scales import quantiles

#: A row is a finding at this score. Its remoteness adds about 1.4 to the odds of a wrong cell.
FINDING = 4.6
# A cell is named above these, if its row is flagged.
_SLIGHT_ODDS = 1.0
# Beyond this strangeness, each unit adds these odds that a row is wrong as a whole.
_STRANGE, _ODDS_PER_STRANGENESS = 2.5, 2.0
# A level whose typical row is more remote than this gets an allowance for the excess.
_REMOTE = 2.0
# A count below this is blurred by over a tenth by its rounding.
_FEW_STEPS = 4
# The odds of a fault that the cell shows by itself. An unseen level is the likeliest to be right.
FAULT_ODDS = np.zeros(len(Fault))
FAULT_ODDS[[Fault.UNREADABLE, Fault.MISSPELT, Fault.UNSEEN]] = 12, 10, 8


@dataclass(frozen=True, eq=False)
class Yardstick:
    """Puts measures of rows on one scale: 0 for the median row, and 1 for some high quantile."""

    medians: FloatArray
    units: FloatArray

    @classmethod
    def of(cls, measures: FloatArray, level: float) -> "Yardstick":
        medians, highs = quantiles(measures, [0.5, max(min(level, 1 - 3 / len(measures)), 0.5)])
        # Among Gaussian rows, logs of squared distances are never as close as 0.1. A fit to a few
        # rows draws most of them closer than fresh ones would be.
        return cls(medians, np.maximum(highs - medians, max(0.1, 2 / len(measures))))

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
    #: Likewise the dates. One wrong date is likelier than several other wrong cells.
    blamed_dates: BoolArray


@dataclass(frozen=True, eq=False)
class Judge:
    model: Model
    strangeness: Yardstick
    remoteness: Yardstick
    #: Of the odds of each cell, then of the strangeness, and then of the remoteness.
    allowances: Allowances | None = None

    @classmethod
    def of(cls, model: Model, reading: Reading, sample: Cells) -> "Judge":
        """`reading` is of some rows without their glaring cells."""
        strangeness = Yardstick.of(reading.strangeness(), 0.97)
        judge = cls(model, strangeness, Yardstick.of(reading.remoteness(), 0.9))
        if not model.priors:
            return judge
        odds, strange, remote, _ = model.by_row(judge._first_look, sample)
        measures = np.column_stack([odds, strange - SUSPECT_STRANGENESS, remote - _REMOTE])
        n_levels = [len(prior.shares) for prior in model.priors]
        return replace(judge, allowances=Allowances.of(measures, sample.levels, n_levels))

    def __call__(self, cells: Cells) -> Verdict:
        """A row's score is its best evidence of a mistake, if any, plus how remote it is."""
        odds, strangeness, remoteness, is_extreme = self.model.by_row(self._first_look, cells)
        if self.allowances is not None:
            remoteness -= self.allowances(cells.levels)[:, -1]
        evidence, blamed = log_sum(odds.T), worst_cells(odds)
        rows = np.flatnonzero((evidence > SUSPECT_ODDS) | (strangeness > SUSPECT_STRANGENESS))
        if len(rows):
            found = blame(self._again, cells[rows], odds[rows], is_extreme[rows])
            blamed[rows], strangeness[rows] = found.cells, found.strangeness
            odds[rows] = np.where(found.cells, found.odds, odds[rows])
            evidence[rows] = np.maximum(evidence[rows], found.evidence)
            evidence[rows[self._is_as_expected(cells[rows], found.cells)]] = 0
        whole = _ODDS_PER_STRANGENESS * (strangeness - _STRANGE)
        # These are 0 without a fault, so rows with no evidence are ranked by remoteness alone.
        faults = FAULT_ODDS[cells.faults].max(axis=1)
        # No cell is named on slight evidence, nor if the row stays odd without it.
        is_named = evidence > np.maximum(np.maximum(whole, _SLIGHT_ODDS), WRONG * (faults > 0))
        best = np.maximum(np.maximum(evidence, whole), faults)
        blamed &= is_named[:, None]
        dates = np.zeros(cells.dates.shape, bool)
        rows = np.flatnonzero(np.where(is_named, blamed.sum(axis=1) > 1, whole > _SLIGHT_ODDS))
        dates[rows] = wrong_dates(self._again, cells[rows])
        blamed[dates.any(axis=1)] = False
        return Verdict(best + np.arcsinh(remoteness), odds, blamed, dates)

    def look(self, reading: Reading) -> tuple[FloatArray, FloatArray]:
        """The odds of each cell, and the strangeness of each row."""
        odds, strangeness = reading.odds(), self.strangeness(reading.strangeness())
        # The prior odds of a wrong cell fall as the columns grow in number.
        odds -= np.log(odds.shape[1])
        if self.allowances is not None:
            allowed = self.allowances(reading.cells.levels)
            odds, strangeness = odds - allowed[:, :-2], strangeness - allowed[:, -2]
            # Large odds vary widely among the rows of one level.
            np.divide(odds, 1 + allowed[:, :-2] / WRONG, out=odds, where=odds > 0)
        return np.fmax(odds, NO_ODDS), strangeness

    def _is_as_expected(self, cells: Cells, blamed: BoolArray) -> BoolArray:
        """Whether the cells to blame are small counts that hold just what is expected of them.

        Rounding blurs those so much on the log-like scale that a true product can seem broken.
        """
        n_numbers = cells.numbers.shape[1]
        grids = self.model.mistakes.grids[:n_numbers]
        is_small = np.abs(cells.numbers) < _FEW_STEPS * grids
        is_expected = (blamed[:, :n_numbers] & is_small).sum(axis=1) == blamed.sum(axis=1)
        if len(rows := np.flatnonzero(is_expected)):
            rest = cells[rows].without(blamed[rows])
            (expected,) = self.model.by_row(lambda each: (each.ranges()[1, :, :n_numbers],), rest)
            is_off = np.abs(expected - cells.numbers[rows]) > grids / 2
            is_expected[rows] = ~(is_off & blamed[rows, :n_numbers]).any(axis=1)
        return np.asarray(is_expected)

    def _first_look(self, reading: Reading) -> tuple[Block, ...]:
        return *self.look(reading), self.remoteness(reading.remoteness()), reading.is_extreme()

    def _again(self, cells: Cells) -> tuple[FloatArray, FloatArray]:
        odds, strangeness = self.model.by_row(self.look, cells)
        return odds, strangeness
