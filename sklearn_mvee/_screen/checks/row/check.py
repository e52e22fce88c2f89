"""The model of cells as a check: its log-odds, on a scale that all tables share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...._columns import Fault
from ...._utils.statistics import quantiles
from ...._utils.typing import Block, BoolArray, FloatArray
from ...cells import Cells
from ...evidence import Case, Evidence, Place, Predictor, Reason, Training
from .fitting import fit_model
from .level_offsets import LevelOffsets
from .model import Model, Reading, Tuning
from .reasons import Explainer
from .values import gross_outliers

# A level whose typical row is farther than this from its component, or from the middle of the
# table, has the excess taken off.
_USUAL_LOCAL, _USUAL_CENTRAL = 1.5, 2.0


@dataclass(frozen=True, eq=False)
class DistanceScale:
    """Puts distances of rows on one scale: 0 for the median row, and 1 for some high quantile."""

    medians: FloatArray
    units: FloatArray

    @classmethod
    def of(cls, distances: FloatArray, level: float) -> "DistanceScale":
        medians, highs = quantiles(distances, [0.5, max(min(level, 1 - 3 / len(distances)), 0.5)])
        # Among Gaussian rows, logs of squared distances are never as close as 0.1. A fit to a few
        # rows draws most of them closer than fresh ones would be.
        return cls(medians, np.maximum(highs - medians, max(0.1, 2 / len(distances))))

    def __call__(self, distances: FloatArray) -> FloatArray:
        mean: FloatArray = ((distances - self.medians) / self.units).mean(axis=1)
        return mean


@dataclass(frozen=True, eq=False)
class RowCheck(Predictor):
    """A row's local distance is from its nearest component, and its central one from the middle."""

    name: ClassVar[str] = "row"
    model: Model
    tuning: Tuning
    local_scale: DistanceScale
    central_scale: DistanceScale
    #: The least and the greatest right value that was seen in each column of numbers.
    bounds: FloatArray
    offsets: LevelOffsets | None = None
    #: Beyond this local distance, each unit adds these log-odds that a row is wrong as a whole.
    far: float = 2.5
    log_odds_per_unit: float = 2.0
    #: A count below this is blurred by over a tenth by its rounding.
    few_steps: float = 4.0

    @classmethod
    def fit(cls, training: Training) -> Sequence["RowCheck"]:
        cells = training.cells[training.shuffled]
        cells = cells[~cells.is_empty()]
        if not len(training.schema.positions("number", "category")):
            return []
        clean = np.where(gross_outliers(cells.numbers), np.nan, cells.numbers)
        reading, tuning = fit_model(replace(cells, numbers=clean), training)
        check = cls(
            reading.model,
            tuning,
            DistanceScale.of(reading.local_distances(), 0.97),
            DistanceScale.of(reading.central_distances(), 0.9),
            # The outermost cells may be the mistakes.
            np.nan_to_num(quantiles(clean, [0.002, 0.998])),
        )
        if not check.model.priors:
            return [check]
        log_odds, local, central, _ = check.model.by_row(check._first_look, cells)
        n_levels = [len(prior.shares) for prior in check.model.priors]
        excesses = log_odds, local - _USUAL_LOCAL, central - _USUAL_CENTRAL
        return [replace(check, offsets=LevelOffsets.of(*excesses, cells.levels, n_levels))]

    def evidence(self, cells: Cells, hidden: BoolArray | None) -> Evidence:
        look = self._first_look if hidden is None else self._look
        log_odds, local, *first = self.model.by_row(look, cells.without(hidden))
        found = Evidence(
            _in_table(cells, log_odds, np.nan),
            whole_rows=self.log_odds_per_unit * (local - self.far),
        )
        if first:
            found.distances, found.is_extreme = first[0], _in_table(cells, first[1], False)
        return found

    def explain(self, case: Case, places: list[Place]) -> list[Reason]:
        explainer = Explainer(self.model, self.tuning, case)
        return [explainer.of_row(r) if k is None else explainer.of_cell(r, k) for r, k in places]

    def suggest(self, case: Case, places: list[tuple[int, int]]) -> list[Reason]:
        explainer = Explainer(self.model, self.tuning, case)
        return [explainer.suggestion(row, k) for row, k in places]

    def ranges(self, cells: Cells, hidden: BoolArray) -> tuple[FloatArray, BoolArray]:
        schema, rest = cells.schema, cells.without(hidden)
        found, levels = self.model.by_row(self._expected, rest)
        numbers, dates = np.split(found.transpose(1, 0, 2), [len(schema.numbers)], axis=2)
        is_extrapolated = self.model.calendar.is_extrapolated(rest.dates, len(schema.numbers))
        is_misspelt = cells.faults[:, schema.categories] == Fault.MISSPELT
        ranges = np.full((3, *hidden.shape), np.nan)
        ranges[:, :, schema.numbers] = self._possible(numbers, is_extrapolated)
        ranges[:, :, schema.dates] = dates
        ranges[1][:, schema.categories] = np.where(is_misspelt, cells.levels, levels)
        return ranges, cells.numbers < numbers[1]

    def is_as_expected(self, cells: Cells, blamed: BoolArray) -> BoolArray:
        """Whether the cells to blame are all small counts that hold just what is expected of them.

        Rounding blurs those so much on the log-like scale that a true product can seem broken.
        """
        numbers = cells.schema.numbers
        grids = self.model.mistakes.grids[: len(numbers)]
        is_small = np.abs(cells.numbers) < self.few_steps * grids
        is_expected = (blamed[:, numbers] & is_small).sum(axis=1) == blamed.sum(axis=1)
        if len(rows := np.flatnonzero(is_expected)):
            rest = cells[rows].without(blamed[rows])
            (expected,) = self.model.by_row(lambda each: (each.ranges(self.tuning)[1],), rest)
            is_off = np.abs(expected[:, : len(numbers)] - cells.numbers[rows]) > grids / 2
            is_expected[rows] = ~(is_off & blamed[rows][:, numbers]).any(axis=1)
        return np.asarray(blamed & is_expected[:, None])

    def _look(self, reading: Reading) -> tuple[Block, ...]:
        """The log-odds of each number and level, and each row's local distance."""
        log_odds = reading.log_odds(self.tuning)
        local = self.local_scale(reading.local_distances())
        # The prior odds of a wrong cell fall as the columns grow in number.
        log_odds -= np.log(log_odds.shape[1])
        if self.offsets is not None:
            self.offsets.lower(reading.cells.levels, log_odds, local)
        return log_odds, local

    def _first_look(self, reading: Reading) -> tuple[Block, ...]:
        central = self.central_scale(reading.central_distances())
        if self.offsets is not None:
            central -= self.offsets.of_central(reading.cells.levels)
        return *self._look(reading), central, reading.is_extreme()

    def _expected(self, reading: Reading) -> tuple[Block, ...]:
        return reading.ranges(self.tuning).transpose(1, 0, 2), reading.likeliest_levels()

    def _possible(self, ranges: FloatArray, is_extrapolated: BoolArray) -> FloatArray:
        """Within the values seen, unless the whole range is beyond them, and of the same sign."""
        least, most = self.bounds
        is_beyond = (ranges[0] > most) | (ranges[2] < least) | is_extrapolated
        ranges = np.where(is_beyond, ranges, np.clip(ranges, least, most))
        ranges = np.where(((least >= 0) & (ranges < 0)) | ((most <= 0) & (ranges > 0)), 0.0, ranges)
        return np.array([self.model.mistakes.rounded(each) for each in ranges])


def _in_table(cells: Cells, judged: Block, blank: float) -> Block:
    """The model has the numbers first, and then the levels. This has the table's columns."""
    spread = np.full(cells.faults.shape, blank)
    spread[:, cells.schema.positions("number", "category")] = judged
    return spread
