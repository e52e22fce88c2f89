"""The model of cells as a check: its log-odds, on a scale that all tables share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit

from ...._utils.statistics import quantiles
from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ...cells import Cells
from ...columns import Fault, may_mean_missing
from ...evidence import Case, Evidence, Place, Predictor, Reason, Training
from ...report import written
from ...slips import slip_of_scale
from .exceptions import Exceptions
from .fitting import fit_model
from .level_offsets import LevelOffsets
from .mistakes import is_off_grid
from .model import Model, Parts, Reading, Tuning
from .reasons import Explainer
from .second_look import SecondLook, blocks_of_slips
from .values import gross_outliers
from .views import scaled_by
from .wrapping import Circles

# A level whose typical row is farther than this from its component, or from the middle of the
# table, has the excess taken off.
_USUAL_LOCAL, _USUAL_CENTRAL = 1.5, 2.0
# A slip is named above this chance. A cell's score of 1 stands for these log-odds.
_LIKELY, _WRONG = 0.75, 3.2
# A range pins a number down if it is narrower than these shares of it, and of its column's span.
_OF_SIZE, _OF_SPAN = 0.12, 0.5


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
    exceptions: Exceptions | None = None
    #: Beyond this local distance, each unit adds these log-odds that a row is wrong as a whole.
    far: float = 2.3
    log_odds_per_unit: float = 2.0
    #: A screen that 0.3.0 stored has neither of these.
    second_look: SecondLook | None = None
    circles: Circles | None = None
    #: A range of dates says nothing if it has this share of the column's span.
    vague: float = 0.4
    #: Without a second look: a count below this is blurred by over a tenth by its rounding.
    few_steps: float = 4.0

    @classmethod
    def fit(cls, training: Training) -> Sequence["RowCheck"]:
        cells = training.cells[training.shuffled]
        cells = cells[~cells.is_empty()]
        if not len(training.schema.positions("number", "category")):
            return []
        is_gross = gross_outliers(cells.numbers)
        is_slipped, blocks = blocks_of_slips(cells.numbers)
        circles = Circles.of(np.where(is_gross, np.nan, cells.numbers))
        is_slipped &= ~circles.is_near_end(cells.numbers)
        # No level's typical row may vouch for a slip, or a missing code, that all its rows share.
        is_slipped |= is_gross & may_mean_missing(cells.numbers)
        cells = replace(cells, numbers=np.where(is_slipped, np.nan, cells.numbers))
        clean = np.where(is_gross, np.nan, cells.numbers)
        reading, tuning = fit_model(replace(cells, numbers=clean), training)
        check = cls(
            reading.model,
            tuning,
            DistanceScale.of(reading.local_distances(), 0.97),
            DistanceScale.of(reading.central_distances(), 0.9),
            # The outermost cells may be the mistakes.
            np.nan_to_num(quantiles(clean, [0.002, 0.998])),
            second_look=SecondLook.of(clean, blocks),
            circles=circles,
        )
        log_odds, local, central, _ = check._judged(check._first_look, cells)
        offsets = None
        if check.model.priors:
            n_levels = [len(prior.shares) for prior in check.model.priors]
            excesses = log_odds, local - _USUAL_LOCAL, central - _USUAL_CENTRAL
            offsets = LevelOffsets.of(*excesses, cells.levels, n_levels)
            offsets.lower(cells.levels, log_odds, local)
        exceptions = Exceptions.of(cells, log_odds, local - _USUAL_LOCAL, is_gross)
        return [replace(check, offsets=offsets, exceptions=exceptions)]

    def evidence(self, cells: Cells, hidden: BoolArray | None) -> Evidence:
        look = self._first_look if hidden is None else self._look
        log_odds, local, *first = self._judged(look, cells.without(hidden))
        whole_rows = self.log_odds_per_unit * (local - self.far)
        found = Evidence(_in_table(cells, log_odds, np.nan), whole_rows=whole_rows)
        found.is_confirmed = cells.names_a_group()
        if first:
            found.distances, found.is_extreme = first[0], _in_table(cells, first[1], False)
        return found

    def explain(self, case: Case, places: list[Place]) -> list[Reason]:
        explainer = Explainer(self.model, self.tuning, case)
        reasons = [explainer.of_row(r) if k is None else explainer.of_cell(r, k) for r, k in places]
        return self._with_slips(case, places, reasons)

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

    def reconsidered(self, cells: Cells, blamed: BoolArray, log_odds: FloatArray) -> FloatArray:
        numbers, dates, changes = cells.schema.numbers, cells.schema.dates, np.zeros(blamed.shape)
        rows, columns = (blamed[:, numbers] & ~np.isnan(cells.numbers)).nonzero()
        if not len(rows) and not blamed[:, dates].any():
            return changes
        values, steps = cells.numbers[rows, columns], self.model.mistakes.grids[columns]
        rest = cells.without(blamed)
        (both,) = self.model.by_row(
            lambda each: (each.ranges(self.tuning).transpose(1, 0, 2),), rest
        )
        found, (early, _, late) = np.split(both.transpose(1, 0, 2), [len(numbers)], axis=2)
        if self.second_look is None:
            # Only small counts are let off, and only if they are all that a row is blamed for.
            is_right = np.abs(found[1, rows, columns] - values) <= steps / 2
            is_right &= np.abs(values) < self.few_steps * steps
            changes[np.bincount(rows, is_right, len(cells)) == blamed.sum(axis=1)] = -np.inf
            return changes
        # A date is not wrong for being early or late, unless its row says when it should be.
        span = self.model.calendar.last - self.model.calendar.first
        changes[:, dates] = np.where(late - early > self.vague * span, -np.inf, 0)
        is_extrapolated = self.model.calendar.is_extrapolated(rest.dates, len(numbers))
        ranges = self._possible(found, is_extrapolated)[:, rows, columns]
        mistakes, slips = self._mistake_log_densities(cells, rows, columns, ranges)
        # The log-odds of a cell that the tail alone would explain, with the same prior.
        tails = self.second_look.tail_log_densities(values, columns, ranges)
        by_tail = mistakes - tails - np.log(len(self.tuning.temperatures))
        relief = np.logaddexp(0, log_odds[rows, numbers[columns]] - by_tail)
        gain = np.log(self.second_look.other_shares(steps)) + np.logaddexp(0, slips - mistakes)
        is_inside = (ranges[0] <= values) & (values <= ranges[2]) & ~is_off_grid(values, steps)
        changes[rows, numbers[columns]] = np.where(is_inside, -np.inf, gain - relief)
        return changes

    def _mistake_log_densities(
        self, cells: Cells, rows: IndexArray, columns: IndexArray, ranges: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Of some numbers: as mistakes of any kind, and as slips."""
        assert self.second_look is not None
        values, steps = cells.numbers[rows, columns], self.model.mistakes.grids[columns]
        # Numbers that the mixtures see as gaps, for their date, have a density too.
        scaled = np.hstack([cells.numbers, cells.dates])[rows]
        logs = self.model.mistakes.log_densities(scaled, scaled_by(self.model.scales, scaled))
        slips = self.second_look.slip_log_ratios(values, columns, ranges, steps)
        return logs[np.arange(len(rows)), columns], slips

    def _with_slips(self, case: Case, places: list[Place], reasons: list[Reason]) -> list[Reason]:
        """Where a slip of scale is the likeliest account of a number, it is named and undone."""
        which = [n for n, each in enumerate(reasons) if each.low <= each.high]
        if self.second_look is None or not which:
            return reasons
        rows, at = np.array([places[n] for n in which]).T
        columns: IndexArray = np.asarray(case.schema.numbers.searchsorted(at))
        ranges = case.ranges[:, rows, at]
        mistakes, slips = self._mistake_log_densities(case.cells, rows, columns, ranges)
        chances = expit(slips - mistakes) * expit(_WRONG * (np.abs(case.scores[rows, at]) - 1))
        for n, row, k, chance in zip(which, rows, columns, chances, strict=True):
            reason, value = reasons[n], case.cells.numbers[row, k]
            step, shares = self.model.mistakes.grids[k], self.second_look.shares[k]
            slip = slip_of_scale(value, reason.low, reason.high, step, shares)
            if slip and chance > _LIKELY:
                (right, words), name = slip, case.schema.name(int(case.schema.numbers[k]))
                sentence, cause = f"{reason.sentence}, as if {words}", f"{name} looks as if {words}"
                reason = replace(reason, expected=right, suggestion=written(right), cause=cause)
                basis: Any = "impossible slip" if self._is_plain(k, value, reason) else "guess"
                reasons[n] = replace(reason, sentence=sentence, basis=basis)
        return reasons

    def _is_plain(self, k: int, value: float, reason: Reason) -> bool:
        """Whether its column holds nothing like a slip, and other columns point to its origin."""
        (least, most), step = self.bounds[:, k].tolist(), self.model.mistakes.grids[[k]]
        is_impossible = not 2 * least - most <= value <= 2 * most - least
        widest = min(_OF_SIZE * abs(reason.expected), _OF_SPAN * (most - least))
        is_pinned = bool(reason.related) and reason.high - reason.low <= widest
        # A number that was made smaller, and then rounded, has lost its last digits.
        is_rounded = step[0] > 0 and not is_off_grid(np.array([value]), step)[0]
        is_cut = abs(reason.expected) > abs(value) and is_rounded
        return is_impossible and is_pinned and not is_cut and not may_mean_missing(value)

    def _judged(self, look: Callable[[Reading], Parts], cells: Cells) -> Parts:
        """A suspect row is judged again across the ends of its circles. The best turn counts."""
        parts = self.model.by_row(look, cells)
        if self.circles is None or not len(self.circles.columns):
            return parts
        badness = _badness(*parts[:2])
        suspects = np.flatnonzero(badness > 0)
        which, numbers = self.circles.turned(cells.numbers[suspects])
        if len(rows := suspects[which]):
            turned = self.model.by_row(look, replace(cells[rows], numbers=numbers))
            order = np.argsort(-(less := _badness(*turned[:2])))
            order = order[less[order] < badness[rows[order]]]
            for part, better in zip(parts, turned, strict=True):
                part[rows[order]] = better[order]
        return parts

    def _look(self, reading: Reading) -> tuple[Block, ...]:
        """The log-odds of each number and level, and each row's local distance."""
        log_odds = reading.log_odds(self.tuning)
        local = self.local_scale(reading.local_distances())
        # The prior odds of a wrong cell fall as the columns grow in number.
        log_odds -= np.log(log_odds.shape[1])
        if self.offsets is not None:
            self.offsets.lower(reading.cells.levels, log_odds, local)
        if self.exceptions is not None:
            self.exceptions.lower(reading.cells, log_odds, local)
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


def _badness(log_odds: FloatArray, local: FloatArray) -> FloatArray:
    badness: FloatArray = np.fmax(np.fmax.reduce(log_odds.T.copy()), local - _USUAL_LOCAL)
    return badness


def _in_table(cells: Cells, judged: Block, blank: float) -> Block:
    """The model has the numbers first, and then the levels. This has the table's columns."""
    spread = np.full(cells.faults.shape, blank)
    spread[:, cells.schema.positions("number", "category")] = judged
    return spread
