"""Fitting the model of cells to a sample of the rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._utils.typing import FloatArray, IndexArray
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
# The odds are tempered by their own quantile in each column: that many mistakes are too many.
_TEMPER_LEVEL, _FEWEST_ABOVE, _TEMPER_ODDS = 0.97, 3, 3.0
# The says, the tempers and the yardsticks settle on this many rows.
_TUNING_ROWS = 2000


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
    some = np.sort(generator.permutation(len(cells))[:_TUNING_ROWS])
    reading = model.read(clean[some])
    return Judge.of(_tuned(reading, steps), reading)


def _tuned(reading: Reading, steps: FloatArray) -> Model:
    model, cells = reading.model, reading.cells
    if model.views:
        logs, is_known = reading.log_densities, ~np.isnan(reading.numbers)
        gains = np.where(is_known, np.clip(logs - logs.mean(axis=0), -_MOST_GAIN, _MOST_GAIN), 0)
        model = replace(model, says=np.exp(gains.sum(axis=1) / np.maximum(is_known.sum(axis=0), 1)))
    odds = reading.retuned(model).odds()
    ties = Ties.of(cells.numbers, steps, odds)
    ties.relieve(cells.numbers, odds)
    level = max(min(_TEMPER_LEVEL, 1 - _FEWEST_ABOVE / len(cells)), 0.5)
    high = np.nan_to_num(quantiles(odds, [level])[0])
    return replace(model, ties=ties, tempers=1 + np.maximum(high, 0) / _TEMPER_ODDS)
