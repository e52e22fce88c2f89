"""For each cell, the log-odds that it is a mistake, and not what the rest of its row suggests.

A rare row is odd in many cells at once. A mistake is odd in one, given the others. The model's
density of a cell is the geometric mean over a few views, each weighted by how well it
predicts that column.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...._detection.cells import to_full_rank
from ...._detection.robust import FREEDOM
from ...._utils.caching import cached_property
from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ...cells import Cells
from .calendar import Calendar
from .mistakes import Mistakes
from .partners import Prior
from .values import Ties
from .views import REMOTE, AnyScale, Scaled, Seen, View, scaled_by

Parts = tuple[Block, ...]

# The work on a cell takes thirty times its memory, so rows go in two or more blocks of this size.
_LEAST_BLOCK_CELLS, _MOST_BLOCK_CELLS = 2**15, 2**16


@dataclass(frozen=True, eq=False)
class Tuning:
    """What is set once the views have been tried on some rows."""

    #: For each view, its weight in each number.
    weights: FloatArray
    ties: Ties
    #: For each column, what its log-odds are divided by.
    temperatures: FloatArray
    #: For each category, what is taken off the log-odds of each level.
    level_offsets: tuple[FloatArray, ...] = ()
    #: Squared distances: a row is ordinary for a level within the first, and odd beyond the second.
    ordinary: float = np.inf
    odd: float = -np.inf


@dataclass(frozen=True, eq=False)
class Model:
    """Its columns are the cells to judge: the numbers, and then the categories."""

    calendar: Calendar
    scales: tuple[AnyScale, ...]
    views: tuple[View, ...]
    mistakes: Mistakes
    priors: tuple[Prior, ...]
    #: The degrees of freedom by which rows' distances and levels are judged.
    freedom: int = FREEDOM
    #: The tail probability at which rows with gaps are put on a par with complete ones.
    gap_rate: float = 0.05
    #: It divides the numbers' evidence on a level: one ellipsoid around each is a rough model.
    level_temperature: float = 2.0
    #: A range reaches this many deviations to each side, and holds about 95% of the right values.
    reach: float = 2.0
    #: On the scale of quantiles, where one Gaussian cell in 15,000 lies farther out.
    extreme: float = 4.0

    @cached_property
    def level_view(self) -> View:
        """The view that judges levels: on the log-like scale, less their effects."""
        return next(
            v for v in self.views if v.scale == self.scales.index(self.log_like) and v.effects
        )

    @property
    def log_like(self) -> AnyScale:
        _plain, log_like, _by_quantiles = self.scales
        return log_like

    def by_row(self, function: Callable[["Reading"], Parts], cells: Cells) -> Parts:
        """Joins what `function` gives for each block. Rows with like gaps are cheaper together."""
        gaps = np.isnan(cells.numbers)
        order = np.argsort(gaps @ 0.5 ** np.arange(gaps.shape[1]), kind="stable")
        size = min(max(cells.faults.size // 2, _LEAST_BLOCK_CELLS), _MOST_BLOCK_CELLS)
        step = max(size // cells.faults.shape[1] + 1, 64)
        blocks = np.split(order, range(step, len(order), step))
        parts = zip(*(function(self.read(cells[rows])) for rows in blocks), strict=True)
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return tuple(np.concatenate(each).take(places, axis=0) for each in parts)

    def read(self, cells: Cells) -> "Reading":
        return Reading(self, cells, *inputs(cells, self.calendar))


def inputs(cells: Cells, calendar: Calendar) -> tuple[FloatArray, IndexArray]:
    """All that the views see as numbers, and as levels. The cells to judge come first."""
    is_extrapolated = calendar.is_extrapolated(cells.dates, cells.numbers.shape[1])
    numbers = np.where(
        is_extrapolated | calendar.is_later_year(cells.numbers), np.nan, cells.numbers
    )
    return (
        np.hstack([numbers, calendar.within(cells.dates)]),
        np.hstack([cells.levels, cells.states, calendar.parts(cells.dates)]),
    )


@dataclass(frozen=True, eq=False)
class Reading:
    """What a model makes of some rows. Each result has an entry for each of them."""

    model: Model
    cells: Cells
    numbers: FloatArray
    levels: IndexArray

    @cached_property
    def _scaled(self) -> list[Scaled]:
        return scaled_by(self.model.scales, self.numbers)

    @cached_property
    def _own(self) -> list[FloatArray]:
        return [view.own(self._scaled[view.scale][0], self.levels) for view in self.model.views]

    @cached_property
    def _seen(self) -> list[Seen]:
        views = zip(self.model.views, self._own, strict=True)
        return [view.mixture.see(own, self._n_cells) for view, own in views]

    @cached_property
    def _n_cells(self) -> IndexArray:
        counts: IndexArray = np.einsum("ij->i", ~np.isnan(self.numbers), dtype=np.intp)
        return counts

    @cached_property
    def _reliabilities(self) -> FloatArray:
        return np.array([view.reliability(self.levels) for view in self.model.views])

    @cached_property
    def log_densities(self) -> FloatArray:
        """Of each number given the rest of its row, by each view."""
        logs = np.empty((len(self._seen), *self.numbers.shape))
        for own, view, seen in zip(logs, self.model.views, self._seen, strict=True):
            np.add(seen.log_densities, self._scaled[view.scale][1] - np.log(view.unit), out=own)
        return logs

    def log_odds(self, tuning: Tuning) -> FloatArray:
        """Of each cell to judge, and NaN for a gap."""
        n_numbers = self.cells.numbers.shape[1]
        log_odds = np.empty((len(self.cells), n_numbers + len(self.model.priors)))
        if n_numbers:
            weights, reliabilities = tuning.weights, self._reliabilities
            right = np.einsum("vj,vr,vrj->rj", weights, reliabilities, self.log_densities)
            right /= reliabilities.T @ weights
            log_odds[:, :n_numbers] = (self.mistake_log_densities() - right)[:, :n_numbers]
            tuning.ties.lower(self.cells.numbers, log_odds)
        if drift := self.model.calendar.drift:
            rows = self._extrapolated_rows
            judged = drift.log_odds(self.cells.dates[rows, 0], self.cells.numbers[rows])
            log_odds[np.ix_(rows, drift.columns)] = judged
        for k in range(len(self.model.priors)):
            log_odds[:, n_numbers + k] = self._level_log_odds(k, tuning)
        log_odds /= tuning.temperatures
        self.model.mistakes.raise_off_grid(self.cells.numbers, log_odds)
        return log_odds

    @property
    def _extrapolated_rows(self) -> IndexArray:
        is_extrapolated = self.model.calendar.is_extrapolated(
            self.cells.dates, self.cells.numbers.shape[1]
        )
        return np.flatnonzero(is_extrapolated.any(axis=1))

    def _level_log_odds(self, k: int, tuning: Tuning) -> FloatArray:
        """A wrong level is drawn from the plain shares, so being rare is not odd.

        It is weighed against the likeliest level alone: a row that suggests no level accuses none.
        """
        prior, codes = self.model.priors[k], self.levels[:, k]
        is_known = (codes >= 0) & (codes < len(prior.shares))
        codes = codes * is_known
        log_shares, leads = np.log(prior.shares)[codes], prior.leads(self.levels, codes)
        # The numbers have no say unless the row is odd for its level, or they might excuse it.
        is_odd = self.level_squares > tuning.odd
        if len(rows := np.flatnonzero(is_known & (is_odd | (log_shares + leads > 0)))):
            logs = self._level_logs(k, rows, tuning.ordinary)
            leads[rows] = logs.max(axis=1) - logs[np.arange(len(rows)), codes[rows]]
        offsets = tuning.level_offsets[k][codes] if tuning.level_offsets else 0
        return np.where(is_known, log_shares + leads - offsets, np.nan)

    @cached_property
    def level_squares(self) -> FloatArray:
        """Each row's squared distance from the mean of its own levels."""
        if not self.model.views or not self.model.priors:
            return np.zeros(len(self.cells))
        own, unshifted = self._own_for_levels, np.zeros((1, self.numbers.shape[1]))
        return self.model.level_view.single.shifted_squares(own, unshifted)[:, 0] * self._fullness

    @property
    def _own_for_levels(self) -> FloatArray:
        return self._own[self.model.views.index(self.model.level_view)]

    @cached_property
    def _fullness(self) -> FloatArray:
        """It puts the squared distances of rows with gaps on a par with those of complete rows."""
        return to_full_rank(self._n_cells, self.numbers.shape[1], self.model.gap_rate) ** 2

    def _level_logs(self, k: int, rows: IndexArray, ordinary: float = np.inf) -> FloatArray:
        """The log-probability of each level of category `k`, less a constant for each row."""
        model, levels = self.model, self.levels[rows]
        logs = model.priors[k].logs_given(levels)
        if model.views:
            own = self._own_for_levels[rows]
            squares = model.level_view.level_squares(own, levels, k, logs.shape[1])
            if ordinary < np.inf:
                # Another level gains nothing by being less bad. The row must be ordinary for it.
                fullness = self._fullness[rows, None]
                least = self.level_squares[rows, None] / np.maximum(fullness, 1e-9)
                squares = np.where(
                    squares * fullness > ordinary, np.maximum(squares, least), squares
                )
            bases = np.maximum(squares, 0, dtype=np.float32) + np.float32(model.freedom)
            powers = (model.freedom + self._n_cells[rows, None]) / (2 * model.level_temperature)
            logs -= np.log(bases, out=bases) * powers.astype(np.float32)
        return logs

    def mistake_log_densities(self) -> FloatArray:
        return self.model.mistakes.log_densities(self.numbers, self._scaled)

    def is_extreme(self) -> BoolArray:
        """Of each cell to judge: whether it lies well beyond the rest of its own column."""
        n_numbers = self.cells.numbers.shape[1]
        is_extreme = np.zeros((len(self.cells), n_numbers + len(self.model.priors)), bool)
        if n_numbers:
            is_extreme[:, :n_numbers] = (
                np.abs(self._scaled[-1][0][:, :n_numbers]) > self.model.extreme
            )
        return is_extreme

    def local_distances(self) -> FloatArray:
        """For each view, the log of the squared distance from the nearest component."""
        return self._logs_of([seen.squares.min(axis=0) for seen in self._seen])

    def central_distances(self) -> FloatArray:
        """On each scale, the log squared distance by one ellipsoid, and that from the medians."""
        squares, unshifted = list[FloatArray](), np.zeros((1, self.numbers.shape[1]))
        for view, own in zip(self.model.views, self._own, strict=True):
            if view.effects is None and view.scale == len(squares) // 2:
                known = np.where(np.isnan(own), 0.0, own)
                squares.append(view.single.shifted_squares(own, unshifted)[:, 0])
                squares.append(np.einsum("ij,ij->i", known, known))
        return self._logs_of(squares)

    def _logs_of(self, squares: list[FloatArray]) -> FloatArray:
        if not squares:
            return np.zeros((len(self.cells), 1))
        logs: FloatArray = np.log(self.model.freedom + np.array(squares) * self._fullness).T
        return logs

    def ranges(self, tuning: Tuning) -> FloatArray:
        """The low ends, the expected values and the high ends of the numbers and the dates.

        The views count by their precision, so an exact total or product decides.
        """
        if not self.model.views:
            return np.zeros((3, len(self.cells), 0))
        ranges = np.empty((len(self.model.views), 3, *self.numbers.shape))
        for ends, view, own in zip(ranges, self.model.views, self._own, strict=True):
            mean, variance = view.mixture.expectations(own)
            middle = view.on_scale(mean, self.levels)
            reach = self.model.reach * np.sqrt(variance) * view.unit
            for end, points in zip(ends, (middle - reach, middle, middle + reach), strict=True):
                end[:] = self.model.scales[view.scale].numbers(np.clip(points, -REMOTE, REMOTE))
        widths = np.maximum(ranges[:, 2] - ranges[:, 0], 1e-300)
        weights = np.square(widths.min(axis=0) / widths, out=widths)
        weights *= tuning.weights[:, None] * self._reliabilities[:, :, None]
        weights += 1e-300
        weights /= weights.sum(axis=0)
        means: FloatArray = np.einsum("vrj,verj->erj", weights, ranges)
        if drift := self.model.calendar.drift:
            rows = self._extrapolated_rows
            means[:, rows[:, None], drift.columns] = drift.ranges(self.cells.dates[rows, 0])
        return means

    def likeliest_levels(self) -> IndexArray:
        rows = np.arange(len(self.cells))
        best = [self._level_logs(k, rows).argmax(axis=1) for k in range(len(self.model.priors))]
        return np.array(best, np.intp).reshape(len(best), len(self.cells)).T
