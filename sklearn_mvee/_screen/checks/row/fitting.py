"""Fitting the model of cells to a sample of the rows."""

from dataclasses import replace

import numpy as np

from ...._utils.statistics import quantiles
from ...._utils.typing import BoolArray, FloatArray
from ...blame import worst_cells
from ...cells import Cells
from ...columns import CategoryColumn, NumberColumn
from ...evidence import Training
from .calendar import Calendar
from .mistakes import Mistakes
from .model import Model, Reading, Tuning, inputs
from .partners import Prior
from .values import Ties, step_of
from .views import REMOTE, AnyScale, Effects, QuantileScale, Scale, View, scaled_by, steps_on_scale

# The components of a view of the numbers as they are, and of one less the levels' effects.
# More gain under 0.005 in average precision on real tables with planted mistakes.
_PLAIN_COMPONENTS, _REST_COMPONENTS = 12, 4
# A view's weight comes from its mean log-density, where no one cell counts for more than this.
_MOST_GAIN = 5
# If over this share and number of a column's cells look wrong, the model fits that column badly.
MOST_WRONG, _FEWEST_WRONG = 0.03, 3
# Its log-odds then get a temperature, so that the cell at that rank stays below these.
_MOST_LOG_ODDS = 3.0
# Too little is known of a level with fewer rows than both of these to accuse it.
_FEW_ROWS, _RARE = 20, 0.02
# In so many rows, the model may miss this share of the levels that guessing the commonest does.
_FORESEEN_ROWS, _MOST_MISSED = 500, 0.3
# The quantiles of distance up to which a row is ordinary for a level, and from which it is odd.
_ORDINARY, _ODD = 0.98, 0.95
# The tuning and the scales of distances settle on at most this many rows and cells.
_TUNING_ROWS, _TUNING_CELLS = 2000, 150_000


def fit_model(clean: Cells, training: Training) -> tuple[Reading, Tuning]:
    """`clean` has no gross outliers. The model comes with its reading of some of those rows."""
    columns, generator = training.schema.columns, training.generator
    counts = [each.counts for each in columns if isinstance(each, CategoryColumn)]
    n_states = [len(c.codes) + 1 for c in columns if isinstance(c, NumberColumn) and c.codes]
    calendar = Calendar.of(clean.dates, clean.numbers)
    numbers, levels = inputs(clean, calendar)
    steps = np.array([step_of(column) for column in numbers.T])
    plain, bent = (Scale.of(numbers, bent=each) for each in (False, True))
    scales: tuple[AnyScale, ...] = ()
    if numbers.shape[1]:
        scales = plain, bent, QuantileScale.of(numbers, bent)
    scaled = scaled_by(scales, numbers)
    n_levels = [len(each) + 1 for each in counts] + n_states + calendar.n_parts
    views = []
    for k, (points, log_slopes) in enumerate(scaled):
        effects = (
            Effects.of(np.clip(points, -REMOTE, REMOTE), levels, n_levels) if n_levels else None
        )
        own_steps = steps_on_scale(steps, points, log_slopes)
        for taken, count in ((None, _PLAIN_COMPONENTS), (effects, _REST_COMPONENTS)):
            views.append(View.of(k, points, own_steps, taken, levels, count, generator))
            training.on_step(f"view {len(views)} of {2 * len(scales)}")
    priors = tuple(Prior.of(clean.levels, k, counts) for k in range(len(counts)))
    model = Model(calendar, scales, tuple(views), Mistakes.of(numbers, scaled), priors)
    n_rows = min(_TUNING_ROWS, _TUNING_CELLS // (clean.numbers.shape[1] + len(counts)))
    reading = model.read(clean[:n_rows])
    is_foreseen = _are_foreseen(model.read(clean[:_FORESEEN_ROWS]))
    rare = tuple(
        np.where((each < min(_FEW_ROWS, _RARE * each.sum())) | ~is_judged, np.inf, 0)
        for each, is_judged in zip(counts, is_foreseen, strict=True)
    )
    return reading, _tuned(reading, steps, rare)


def _are_foreseen(reading: Reading) -> BoolArray:
    """Of each category: whether the rest of a row tells its level. Only then can one be wrong."""
    levels = reading.cells.levels
    is_known = (levels >= 0) & (levels != reading.cells.schema.gaps)
    n_missed = (is_known & (reading.likeliest_levels() != levels)).sum(axis=0)
    return np.asarray(n_missed <= _MOST_MISSED * (is_known & (levels > 0)).sum(axis=0))


def _tuned(reading: Reading, steps: FloatArray, rare: tuple[FloatArray, ...]) -> Tuning:
    cells, weights = reading.cells, np.ones((0, 0))
    if reading.model.views:
        logs, counts = reading.log_densities, _tells(reading.numbers)
        gains = np.where(counts, np.clip(logs - logs.mean(axis=0), -_MOST_GAIN, _MOST_GAIN), 0)
        weights = np.exp(gains.sum(axis=1) / np.maximum(counts.sum(axis=0), 1))
    ordinary, odd = np.quantile(reading.level_squares, [_ORDINARY, _ODD]).tolist()
    n_judged = cells.numbers.shape[1] + cells.levels.shape[1]
    tuning = Tuning(weights, Ties(), np.ones(n_judged), rare, ordinary, odd)
    log_odds = reading.log_odds(tuning)
    tuning = replace(tuning, ties=Ties.of(cells.numbers, steps, log_odds))
    tuning.ties.lower(cells.numbers, log_odds)
    n_cells = np.hstack([_tells(cells.numbers), cells.levels >= 0]).sum(axis=0)
    n_wrong = np.minimum(np.maximum(MOST_WRONG * n_cells, _FEWEST_WRONG), len(cells) // 2)
    ranked = -np.sort(-np.fmax(_on_their_own(log_odds, reading, tuning), 0), axis=0)
    high = ranked[n_wrong.round().astype(np.intp), np.arange(len(n_wrong))]
    return replace(tuning, temperatures=1 + high / _MOST_LOG_ODDS)


def _tells(numbers: FloatArray) -> BoolArray:
    """The cells that show how good a model is. In a column of mostly 0, any model foresees a 0."""
    tells: BoolArray = ~np.isnan(numbers) & (numbers != quantiles(numbers, [0.5]))
    return tells


def _on_their_own(log_odds: FloatArray, reading: Reading, tuning: Tuning) -> FloatArray:
    """A wrong cell makes its partners look wrong too, so they are judged again without it."""
    rows = np.flatnonzero((log_odds > 0).sum(axis=1) > 1)
    cells = reading.cells[rows]
    hidden = np.zeros(cells.faults.shape, bool)
    hidden[:, cells.schema.positions("number", "category")] = worst_cells(
        np.fmax(log_odds[rows], 0)
    )
    (again,) = reading.model.by_row(lambda each: (each.log_odds(tuning),), cells.without(hidden))
    log_odds[rows] = np.fmin(log_odds[rows], again)
    return log_odds
