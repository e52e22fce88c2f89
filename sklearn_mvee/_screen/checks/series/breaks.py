"""What is wrong beyond doubt in a series: runs in another unit, and counts that fall."""

from dataclasses import dataclass

import numpy as np

from ...._utils.typing import BoolArray, FloatArray, IndexArray
from .course import Forecast
from .panel import Panel, or_else, sums

#: A run's first slot, its last, and its offset on the course's scale.
Run = tuple[int, int, float]

# A running count rises this often for each time that it falls, and at least this often in all.
_RISES_PER_FALL, _FEWEST_RISES = 100, 40
# Its rises differ by over this share from one to the next, unlike those of a population.
_LEAST_ROUGHNESS = 0.15
# Where the rises within so many rows show no floor, a fall must be this many spreads.
_NEARBY, _CLEAR_FALL = 8, 6.0


@dataclass(frozen=True)
class Jumps:
    """Steps that cut a series into stretches."""

    #: A jump is over this on the course's scale, and over so many spreads.
    least: float
    spreads: float = 8.0
    #: A run is off by over this factor. A subject with more jumps than these has spells by nature.
    least_factor: float = 1.5
    most_jumps: int = 4

    @classmethod
    def of(cls, forecast: Forecast) -> "Jumps":
        """A jump is far larger than all but a few of the column's steps."""
        steps = np.abs(forecast.points - forecast.points[forecast.before])[forecast.is_trusted]
        steps = np.sort(np.r_[0, steps[~np.isnan(steps)]])
        return cls(3 * float(steps[-min(max(len(steps) // 50, 5), len(steps))]))

    def stretches(
        self, panel: Panel, forecast: Forecast, values: FloatArray
    ) -> tuple[BoolArray, list[Run]]:
        """The slots that are cut off from their subject's longest stretch, and the runs."""
        points, before = forecast.points, forecast.before
        steps = np.abs(points - points[before])
        is_jump = steps > np.maximum(self.least, self.spreads * forecast.spreads[1])
        # A steep slope is no jump.
        is_jump &= ~(steps < 2 * np.fmax(steps[before], steps[forecast.after]))
        if not (is_jump := is_jump & forecast.is_trusted).any():
            return is_jump, []
        starts = np.flatnonzero(is_jump | panel.is_blank)
        # The stored rows stand for all that were fitted.
        weights = np.add.reduceat(np.where(panel.rows < panel.n_passed, 1, len(points)), starts)
        is_first = panel.is_blank[starts]
        most = np.maximum.reduceat(weights, np.flatnonzero(is_first))[is_first.cumsum() - 1]
        out, back = starts[:-1], starts[1:]
        first, last = (each[out] for each in panel.bounds)
        is_run = is_jump[out] & is_jump[back] & (out < before[back])
        is_run &= 2 * (back - out) < last - first
        is_run &= sums(is_jump, first, last) <= self.most_jumps
        slots = np.column_stack([first, out, back, last])[is_run].tolist()
        runs = (self._run(forecast, values, *each) for each in slots)
        is_cut_off = np.repeat(weights < most, np.diff(starts, append=len(points)))
        return is_cut_off, [run for run in runs if run is not None]

    def _run(
        self, forecast: Forecast, values: FloatArray, start: int, out: int, back: int, stop: int
    ) -> Run | None:
        """It comes back to where it left. It stays away until then, and the rows around do not."""
        ends, points = [out, back], forecast.points
        left, last = forecast.before[ends]
        there, home = points[ends] - points[[left, last]]
        variances = forecast.spreads[1, ends] ** 2
        offset = (variances[1] * there - variances[0] * home) / variances.sum()
        if abs(there + home) > max(3 * np.sqrt(variances.sum()), abs(there) / 10):
            return None
        reach = back - out + 3
        slots = np.arange(max(out - reach, start), min(back + reach, stop))
        slots = slots[forecast.is_trusted[slots]]
        is_inside = (slots >= out) & (slots < back)
        is_away = (
            points[slots] - np.interp(slots, [left, back], points[[left, back]])
        ) / offset > 0.5
        # No unit turns a number into 0, or changes its sign.
        keeps_sign = (np.sign(values[slots[is_inside]]) * np.sign(values[left]) > 0).all()
        sizes = np.abs(values[[left, out]])
        is_run = (
            np.mean(is_away == is_inside) > 0.9
            and keeps_sign
            and sizes.max() > self.least_factor * sizes.min()
        )
        return (out, last, offset) if is_run else None


def least_fall(panel: Panel, values: FloatArray, is_trusted: BoolArray) -> float:
    """The spreads by which a column must fall to be wrong. Infinite unless it is a running count.

    That all but never falls, though its rises are so uneven that one would expect it to.
    """
    values, before = np.where(is_trusted, values, np.nan), panel.neighbours(is_trusted)[0]
    steps = values - values[before]
    rises = np.flatnonzero((steps > 0) & ~np.isnan(steps[before]))
    n_falls = int(np.sum((steps < 0) | (values < 0)))
    # Measurements such as prices rise for long stretches too.
    caution = 10 if np.count_nonzero(values[rises] % 1) > len(rises) / 10 else 1
    if len(rises) < caution * max(_FEWEST_RISES, _RISES_PER_FALL * (n_falls - 1)):
        return np.inf
    if np.median(np.abs(steps[before[rises]] / steps[rises] - 1)) <= _LEAST_ROUGHNESS:
        return np.inf
    # Noise gives as many falls as rises of twice the usual size. Only a floor gives far fewer.
    window = panel.window(_NEARBY)
    n_doubled = np.sum(steps * sums(~np.isnan(steps), *window) > 2 * sums(or_else(steps), *window))
    return 0.0 if n_doubled > 5 * (n_falls + 1) else _CLEAR_FALL


def falls_in(panel: Panel, values: FloatArray, forecast: Forecast, least: float) -> IndexArray:
    """For each fall, the slot without which the count would rise, or else the one that fell."""
    if least == np.inf:
        return np.arange(0)
    departures = np.fmax.reduce(forecast.departures[:2])
    before, after = panel.neighbours(~np.isnan(values))
    low = np.flatnonzero(values < values[before])
    high = before[low]
    is_peak, is_dip = ~(values[before[high]] > values[low]), ~(values[after[low]] < values[high])
    is_peak &= ~is_dip | (forecast.departures[0, high] > forecast.departures[0, low])
    # A count may start again, as one of the year to date does.
    restarts = ~is_peak & (values[low] < values[high] / 2) & ~(values[after[low]] >= values[high])
    wrong = np.where(is_peak, high, low)
    return np.compress(~restarts & ~(departures[wrong] < least), wrong)
