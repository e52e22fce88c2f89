"""From a column's forecast to evidence: spikes, runs in another unit, and counts that fall."""

import enum
from dataclasses import dataclass, replace

import numpy as np

from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .breaks import Jumps, Run, falls_in, least_fall
from .course import Course, Forecast
from .panel import Panel, sums

# If over this share and number of a column's cells look wrong, spikes are in its nature.
_MOST_WRONG, _FEWEST_WRONG, _MOST_LOG_ODDS = 0.03, 3, 3.0
# So are spells, if it has runs in over that number and this share of its subjects.
_MOST_RUNS = 0.2
# At an event, the median of so many subjects or more departs by this many spreads.
_FEWEST_SUBJECTS, _LEAST_EVENT = 5, 2.0


class Mark(enum.IntEnum):
    NONE = 0
    CONFIRMED = 1
    RUN = 2
    FALL = 3
    MISDATED = 4


@dataclass(frozen=True, eq=False)
class Judgement:
    """Of one column. Arrays have an entry for each slot of a panel."""

    values: FloatArray
    forecast: Forecast
    #: From the likeliest guess, in its spreads, and the log-odds that a cell would have at 0.
    departures: FloatArray
    least_log_odds: FloatArray
    #: How many times wider the spreads are, for what the other subjects did at that time.
    room: FloatArray
    #: Whether the neighbours can speak for a cell: they are no mere copies, nor cut off with it.
    is_vouched: BoolArray
    is_between: BoolArray
    runs: list[Run]
    falls: IndexArray


@dataclass(frozen=True, eq=False)
class SeriesJudge:
    """Weighs Student's density around the guesses against a Cauchy density of mistakes."""

    course: Course
    jumps: Jumps
    #: In spreads. It is infinite unless the column is a running count.
    least_fall: float
    #: The times at which most subjects jumped at once, in steps, and the room that is given then.
    events: FloatArray
    #: Whether it often jumps and comes back, as a price on offer does. Runs are then no mistakes.
    has_spells: bool = False
    #: What positive log-odds are divided by.
    temperature: float = 1.0
    freedom: float = 4.0
    #: The chance that a value continues only the rows before it, and likewise those after.
    shift_rate: float = 0.05
    #: With this much room at its ends, a run is an event.
    eventful: float = 3.0
    #: Within this many spreads a cell is not odd, and below these log-odds it is right.
    near: float = 2.5
    confirming: float = -2.0
    #: Student's density has the constant 1 here. It is less, as the row check sees the same cell.
    constant: float = -0.2

    @classmethod
    def of(
        cls, course: Course, panel: Panel, values: FloatArray, forecast: Forecast
    ) -> "SeriesJudge":
        slots = np.flatnonzero(~np.isnan(forecast.departures[0]))
        slots = slots[np.lexsort((forecast.departures[0, slots], panel.times[slots]))]
        times, starts, counts = np.unique(panel.times[slots], return_index=True, return_counts=True)
        rooms = forecast.departures[0, slots[starts + counts // 2]]
        events = np.array([times, rooms])[:, (counts >= _FEWEST_SUBJECTS) & (rooms > _LEAST_EVENT)]
        return cls(
            course, Jumps.of(forecast), least_fall(panel, values, forecast.is_trusted), events
        )

    def judge(self, panel: Panel, values: FloatArray, forecast: Forecast) -> Judgement:
        course, departures = self.course, forecast.departures
        heights = np.log(forecast.spreads)
        heights[1:] -= np.log(self.shift_rate)
        costs = heights + self._cost(departures)
        least_cost = np.fmin.reduce(costs)
        sizes = np.where(costs[1] == least_cost, departures[1], departures[2])
        sizes = np.where(costs[0] == least_cost, departures[0], sizes)
        # A mistake is off by some factor, or is any value of the column.
        wrong = _cauchy(forecast.points - forecast.guesses[0], 1.0)
        wrong += _cauchy(forecast.points + forecast.season - course.middle, course.width)
        least = np.log(wrong / 2) + least_cost - self._cost(sizes) + self.constant
        # Of two rows alone, either may be the wrong one.
        is_alone = sums(~np.isnan(values), *panel.bounds) < 3
        points = forecast.points
        steps = points - points[forecast.before], points[forecast.after] - points
        is_copy = ~(np.fmax(*np.abs(steps)) > 0)
        is_cut_off, runs = self.jumps.stretches(panel, forecast, values)
        falls = falls_in(panel, values, forecast, self.least_fall)
        least[is_alone] = np.nan
        # However sudden the turn, a value between its neighbours is no spike.
        is_between = (np.sign(steps[0]) == np.sign(steps[1])) | (steps[0] == 0) | (steps[1] == 0)
        sizes = np.where(is_between, np.minimum(sizes, self.near), sizes)
        is_vouched = ~(is_copy | is_cut_off)
        room = np.ones(len(values))
        if self.events.size:
            is_event = np.isin(panel.times, self.events[0])
            room[is_event] = np.interp(panel.times[is_event], *self.events)
        return Judgement(values, forecast, sizes, least, room, is_vouched, is_between, runs, falls)

    def evidence(self, found: Judgement, room: FloatArray) -> tuple[FloatArray, Block]:
        """The log-odds and the marks, if each row's spreads are so many times wider."""
        room = np.maximum(room, found.room)
        own = found.least_log_odds + self._cost(found.departures)
        wider = found.least_log_odds + self._cost(found.departures / room) + np.log(room)
        log_odds = np.minimum(own, wider)
        # A wide guess says little, but what it foresees is not odd.
        log_odds[(found.departures <= self.near) & (log_odds > 0)] = 0
        log_odds = np.where(log_odds > 0, log_odds / self.temperature, log_odds * found.is_vouched)
        is_confirmed = log_odds < np.where(found.is_between, 0, self.confirming)
        marks = is_confirmed.astype(np.int8)
        for first, last, _ in [] if self.has_spells else found.runs:
            if room[[first, found.forecast.after[last]]].mean() < self.eventful:
                marks[first : last + 1] = Mark.RUN * ~np.isnan(found.values[first : last + 1])
        marks[found.falls] = Mark.FALL
        return log_odds, marks

    def tempered(self, found: Judgement, room: FloatArray, n_subjects: int) -> "SeriesJudge":
        """In a column of mostly 0, only the other cells show how good the forecasts are."""
        log_odds = self.evidence(found, room)[0]
        is_usual = np.abs(found.forecast.points - self.course.middle) < 1e-12
        ranked = np.sort(np.r_[0, log_odds[~np.isnan(log_odds) & ~is_usual]])[::-1]
        n_wrong = min(max(round(_MOST_WRONG * len(ranked)), _FEWEST_WRONG), len(ranked) // 2)
        temperature = 1 + max(float(ranked[n_wrong]), 0) / _MOST_LOG_ODDS
        has_spells = len(found.runs) > _FEWEST_WRONG + _MOST_RUNS * n_subjects
        return replace(self, temperature=temperature, has_spells=has_spells)

    def _cost(self, departures: FloatArray) -> FloatArray:
        return np.asarray((self.freedom + 1) / 2 * np.log1p(departures**2 / self.freedom))


def _cauchy(offsets: FloatArray, width: float) -> FloatArray:
    return width / np.pi / (width**2 + offsets**2)
