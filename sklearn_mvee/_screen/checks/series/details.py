"""What a reason needs to know of a suspect cell's neighbours. Other cells take no room for it."""

import numpy as np

from ...._utils.typing import Block, IndexArray
from .course import Course
from .judging import Judgement
from .panel import Panel

#: A picture shows so many rows to each side.
SHOWN = 15
# A range reaches this many spreads to each side, and holds about 95% of the right values.
_REACH = 3.0

DETAIL = np.dtype(
    [
        ("row", np.int64),
        ("column", np.int64),
        # The low end, the expected value and the high end.
        ("range", float, 3),
        # The nearest values before and after that look right.
        ("sides", float, 2),
        # Of a run: its number of rows, its first and last time, and its factor.
        ("run", float, 4),
        ("times", float, 2 * SHOWN + 1),
        ("values", float, 2 * SHOWN + 1),
    ]
)


def details_of(course: Course, panel: Panel, found: Judgement, slots: IndexArray) -> Block:
    """Times are in steps."""
    details, forecast = np.zeros(len(slots), DETAIL), found.forecast
    before, after = forecast.before[slots], forecast.after[slots]
    middles, reach = forecast.guesses[0, slots], _REACH * forecast.spreads[0, slots]
    for first, last, offset in found.runs:
        own = slice(*slots.searchsorted([first, last + 1]))
        before[own], after[own] = forecast.before[first], forecast.after[last]
        reach[own] = _REACH * forecast.spreads[1, slots[own]]
        middles[own] = forecast.points[slots[own]] - offset
        right = course.numbers(forecast.points[first] - offset + forecast.season[first])
        factor = np.clip(abs(found.values[first]) / max(abs(right), 1e-100), 1e-100, 1e100)
        details["run"][own] = last - first + 1, *panel.times[[first, last]], factor
    middles += forecast.season[slots]
    details["row"], details["column"] = panel.rows[slots], course.column
    details["range"] = course.numbers(np.column_stack([middles - reach, middles, middles + reach]))
    details["sides"] = found.values[np.column_stack([before, after])]
    start, stop = (each[slots, None] for each in panel.bounds)
    shown = np.clip(slots[:, None] + np.arange(-SHOWN, SHOWN + 1), start, stop)
    details["times"], details["values"] = panel.times[shown], found.values[shown]
    return details
