"""Fitting the model of cells to a sample of the rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._utils.typing import BoolArray, FloatArray, IndexArray
from .blame import worst_cells
from .calendar import Calendar
from .cells import Cells
from .effects import Effects
from .mistakes import Mistakes
from .model import Model, Reading, inputs
from .partners import Prior
from .scales import REMOTE, AnyScale, QuantileScale, Scale, quantiles, scaled_by
from .values import Ties, glaring, step_of
from .verdict import Judge
from .view import View, steps_on_scale

# The components of a view of the numbers as they are, and of one less the levels' effects.
# More gain under 0.005 in average precision on real tables with planted mistakes.
_PLAIN_COMPONENTS, _REST_COMPONENTS = 12, 4
# A view's say comes from its mean log-density, where no one cell counts for more than this.
_MOST_GAIN = 5
# If over this share and number of a column's cells look wrong, the model fits that column badly.
_MOST_WRONG, _FEWEST_WRONG = 0.03, 3
# Its odds are then tempered, so that the cell at that rank stays below these.
_TEMPER_ODDS = 3.0
# The says, the tempers and the yardsticks settle on at most this many rows and cells.
_TUNING_ROWS, _TUNING_CELLS = 2000, 150_000


def fit_judge(
    cells: Cells,
    counts: list[IndexArray],
    n_states: list[int],
    generator: np.random.Generator,
    on_step: Callable[[str], None],
) -> Judge:
    """`counts` has the categories' level counts, and `n_states` the sizes of `cells.states`."""
    clean = replace(cells, numbers=np.where(glaring(cells.numbers), np.nan, cells.numbers))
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
            on_step(f"view {len(views)} of {2 * len(scales)}")
    model = Model(
        calendar,
        scales,
        tuple(views),
        Mistakes.of(numbers, scaled),
        tuple(Prior.of(cells.levels, k, counts) for k in range(len(counts))),
        says=np.ones((len(views), numbers.shape[1])),
        ties=Ties(),
        tempers=np.ones(cells.numbers.shape[1] + len(counts)),
    )
    n_rows = min(_TUNING_ROWS, _TUNING_CELLS // len(model.tempers))
    some = np.sort(generator.permutation(len(cells))[:n_rows])
    reading = model.read(clean[some])
    return Judge.of(_tuned(reading, steps), reading, cells)


def _tuned(reading: Reading, steps: FloatArray) -> Model:
    model, cells = reading.model, reading.cells
    if model.views:
        logs, counts = reading.log_densities, _tells(reading.numbers)
        gains = np.where(counts, np.clip(logs - logs.mean(axis=0), -_MOST_GAIN, _MOST_GAIN), 0)
        model = replace(model, says=np.exp(gains.sum(axis=1) / np.maximum(counts.sum(axis=0), 1)))
    odds = reading.retuned(model).odds()
    ties = Ties.of(cells.numbers, steps, odds)
    ties.relieve(cells.numbers, odds)
    model = replace(model, ties=ties)
    n_cells = np.hstack([_tells(cells.numbers), cells.levels >= 0]).sum(axis=0)
    n_wrong = np.minimum(np.maximum(_MOST_WRONG * n_cells, _FEWEST_WRONG), len(cells) // 2)
    ranked = -np.sort(-np.fmax(_on_their_own(odds, model, cells), 0), axis=0)
    high = ranked[n_wrong.round().astype(np.intp), np.arange(len(n_wrong))]
    return replace(model, tempers=1 + high / _TEMPER_ODDS)


def _tells(numbers: FloatArray) -> BoolArray:
    """The cells that show how good a model is. In a column of mostly 0, any model foresees a 0."""
    tells: BoolArray = ~np.isnan(numbers) & (numbers != quantiles(numbers, [0.5]))
    return tells


def _on_their_own(odds: FloatArray, model: Model, cells: Cells) -> FloatArray:
    """A wrong cell makes its partners look wrong too, so they are judged again without it."""
    rows = np.flatnonzero((odds > 0).sum(axis=1) > 1)
    worst = worst_cells(np.fmax(odds[rows], 0))
    (again,) = model.by_row(lambda each: (each.odds(),), cells[rows].without(worst))
    odds[rows] = np.fmin(odds[rows], again)
    return odds
