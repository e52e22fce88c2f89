"""From a column's forecast to evidence: spikes, runs in another unit, and counts that fall."""

import enum
from dataclasses import dataclass, replace

import numpy as np

from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .course import Course, Forecast
from .panel import Panel, sums

# A running count rises this often for each time that it falls, and at least this often in all.
_RISES_PER_FALL, _FEWEST_RISES = 100, 40
# Its rises differ by over this share from one to the next, unlike those of a population.
_LEAST_ROUGHNESS = 0.15
# If over this share and number of a column's cells look wrong, spikes are in its nature.
_MOST_WRONG, _FEWEST_WRONG, _MOST_LOG_ODDS = 0.03, 3, 3.0


class Mark(enum.IntEnum):
    NONE = 0
    CONFIRMED = 1
    RUN = 2
    FALL = 3
    MISDATED = 4


@dataclass(frozen=True, eq=False)
class Judgement:
    """Of one column. Arrays have an entry for each line of a panel."""

    values: FloatArray
    forecast: Forecast
    #: From the likeliest guess, in its spreads, and the log-odds that a cell would have at 0.
    departures: FloatArray
    least_log_odds: FloatArray
    #: Whether the neighbours can speak for a cell: they are no mere copies, nor cut off with it.
    is_vouched: BoolArray
    is_between: BoolArray
    #: For each run in another unit: its first line, its last, and its offset on the scale.
    runs: list[tuple[int, int, float]]
    falls: IndexArray

    @property
    def surprises(self) -> FloatArray:
        """How far each cell lies from where it was expected, even if it then stays there."""
        return np.asarray(self.forecast.departures[0])


@dataclass(frozen=True, eq=False)
class SeriesJudge:
    """Weighs Student's density around the guesses against a Cauchy density of mistakes."""

    course: Course
    is_running_count: bool = False
    #: What positive log-odds are divided by.
    temperature: float = 1.0
    freedom: float = 4.0
    #: The chance that a value continues only the rows before it, and likewise those after.
    shift_rate: float = 0.05
    #: A step of this many spreads, and by this factor, cuts a series in two.
    jump: float = 8.0
    least_factor: float = 2.0
    #: A cell is right within this many spreads, if its log-odds are below these.
    near: float = 2.5
    confirming: float = -1.0
    #: Student's density has the constant 1 here. It is less, as the row check sees the same cell.
    constant: float = 0.3

    def judge(self, panel: Panel, values: FloatArray) -> Judgement:
        course, forecast = self.course, self.course.forecast(panel, values)
        departures = forecast.departures
        heights = np.log(forecast.spreads)
        heights[1:] -= np.log(self.shift_rate)
        costs = np.nan_to_num(heights + self._cost(departures), nan=np.inf)
        best = np.where(costs[1] < costs[2], 1, 2) * (costs[0] > costs[1:].min(axis=0)), panel.lines
        # A mistake is off by some factor, or is any value of the column.
        wrong = _cauchy(forecast.points - forecast.guesses[0], 1.0)
        wrong += _cauchy(forecast.points + forecast.season - course.middle, course.width)
        least = np.log(wrong / 2) + heights[best] + self.constant
        # Of two rows alone, either may be the wrong one.
        is_alone = sums(~np.isnan(values), *panel.bounds) < 3
        steps = values - values[forecast.before], values[forecast.after] - values
        is_copy = ~(np.fmax(*np.abs(steps)) > 0)
        is_cut_off, runs = self._stretches(panel, forecast)
        falls = _falls(panel, values, departures[0]) if self.is_running_count else np.arange(0)
        least[is_alone] = np.nan
        # However sudden the turn, a value between its neighbours is no spike.
        is_between = (np.sign(steps[0]) == np.sign(steps[1])) | (steps[0] == 0) | (steps[1] == 0)
        sizes = np.where(is_between, np.minimum(departures[best], self.near), departures[best])
        is_vouched = ~(is_copy | is_cut_off)
        return Judgement(values, forecast, sizes, least, is_vouched, is_between, runs, falls)

    def evidence(self, found: Judgement, room: FloatArray | float) -> tuple[FloatArray, Block]:
        """The log-odds and the marks, if each row's spreads are so many times wider."""
        own = found.least_log_odds + self._cost(found.departures)
        wider = found.least_log_odds + self._cost(found.departures / room) + np.log(room)
        log_odds = np.minimum(own, wider)
        # A wide guess says little, but what it foresees is not odd.
        log_odds[(found.departures <= self.near) & (log_odds > 0)] = 0
        log_odds = np.where(log_odds > 0, log_odds / self.temperature, log_odds * found.is_vouched)
        is_confirmed = log_odds < np.where(found.is_between, 0, self.confirming)
        is_confirmed &= found.departures <= self.near
        marks = is_confirmed.astype(np.int8)
        for first, last, _ in found.runs:
            if np.mean(np.broadcast_to(room, len(marks))[[first, last]]) < 2:
                marks[first : last + 1] = Mark.RUN * ~np.isnan(found.values[first : last + 1])
        marks[found.falls] = Mark.FALL
        return log_odds, marks

    def tempered(self, found: Judgement, room: FloatArray | float) -> "SeriesJudge":
        """In a column of mostly 0, only the other cells show how good the forecasts are."""
        log_odds = self.evidence(found, room)[0]
        is_usual = np.abs(found.forecast.points - self.course.middle) < 1e-12
        ranked = np.sort(np.r_[0, log_odds[~np.isnan(log_odds) & ~is_usual]])[::-1]
        n_wrong = min(max(round(_MOST_WRONG * len(ranked)), _FEWEST_WRONG), len(ranked) // 2)
        return replace(self, temperature=1 + max(ranked[n_wrong], 0) / _MOST_LOG_ODDS)

    def _cost(self, departures: FloatArray) -> FloatArray:
        return (self.freedom + 1) / 2 * np.log1p(departures**2 / self.freedom)

    def _stretches(
        self, panel: Panel, forecast: Forecast
    ) -> tuple[BoolArray, list[tuple[int, int, float]]]:
        """The lines that jumps cut off from their subject's longest stretch, and the runs."""
        points, before, spreads = forecast.points, forecast.before, forecast.spreads
        steps = points - points[before]
        # A jump spoils the guess of the row after it, so the plain step must be large too.
        sizes = np.fmin(np.abs(steps), np.abs(points - forecast.guesses[1]))
        least = np.log(self.least_factor) * min(2 * self.course.width, 1)
        is_jump = forecast.is_trusted & (sizes > np.maximum(least, self.jump * spreads[1]))
        if not is_jump.any():
            return is_jump, []
        starts = np.flatnonzero(is_jump | panel.is_blank)
        lengths, subjects = np.diff(starts, append=len(points)), panel.is_blank[starts].cumsum() - 1
        longest = np.maximum.reduceat(lengths, np.flatnonzero(panel.is_blank[starts]))[subjects]
        is_cut_off = np.repeat(lengths < longest, lengths)
        out, back = starts[:-1], starts[1:]
        is_run = is_jump[out] & is_jump[back] & (out < before[back])
        out, back = out[is_run], back[is_run]
        # It comes back to where it left, as nearly as the time in between allows.
        slack = 3 * np.hypot(spreads[1, out], spreads[1, back])
        is_run = np.abs(steps[out] + steps[back]) < np.maximum(slack, np.abs(steps[out]) / 10)
        is_run &= 2 * (back - out) < (panel.bounds[1] - panel.bounds[0])[out]
        weights = spreads[1, back] ** 2 / (spreads[1, out] ** 2 + spreads[1, back] ** 2)
        offsets = weights * steps[out] - (1 - weights) * steps[back]
        return is_cut_off, list(
            zip(out[is_run], before[back][is_run], offsets[is_run], strict=True)
        )


def is_running_count(panel: Panel, values: FloatArray, is_trusted: BoolArray) -> bool:
    """Whether it all but never falls, though its rises are so uneven that one would expect it."""
    values, before = np.where(is_trusted, values, np.nan), panel.neighbours(is_trusted)[0]
    steps = values - values[before]
    rises = np.flatnonzero((steps > 0) & ~np.isnan(steps[before]))
    n_falls = np.count_nonzero((steps < 0) | (values < 0))
    # Measurements such as prices rise for long stretches too.
    caution = 10 if np.count_nonzero(values[rises] % 1) > len(rises) / 10 else 1
    if len(rises) < caution * max(_FEWEST_RISES, _RISES_PER_FALL * (n_falls - 1)):
        return False
    return bool(np.median(np.abs(steps[before[rises]] / steps[rises] - 1)) > _LEAST_ROUGHNESS)


def _falls(panel: Panel, values: FloatArray, departures: FloatArray) -> IndexArray:
    """For each fall, the line without which the count would rise, or else the one that fell."""
    before, after = panel.neighbours(~np.isnan(values))
    low = np.flatnonzero(values < values[before])
    high = before[low]
    is_peak, is_dip = ~(values[before[high]] > values[low]), ~(values[after[low]] < values[high])
    is_peak &= ~is_dip | (departures[high] > departures[low])
    # A count may start again, as one of the year to date does.
    restarts = ~is_peak & (values[low] < values[high] / 2) & ~(values[after[low]] >= values[high])
    return np.where(is_peak, high, low)[~restarts]


def _cauchy(offsets: FloatArray, width: float) -> FloatArray:
    return width / np.pi / (width**2 + offsets**2)
