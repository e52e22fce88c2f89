"""How one column moves through time, and what a cell's neighbours expect of it.

A right value continues both of its sides, or one of them, since a level may move and stay. Its
spread is learnt from the subject's nearby rows, and shrunk towards that of the column.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._detection.robust import resolution
from ...._utils.statistics import tally
from ...._utils.typing import BoolArray, FloatArray, IndexArray
from .panel import Panel, or_else, sums

_LARGEST = 1e100
# A season shows in this correlation of departures, and must take a tenth off them.
_LEAST_ECHO, _MOST_LEFT, _FEWEST_ECHOES = 0.3, 0.9, 12
# Spreads are learnt at up to this many levels of a column, from this many rows each.
_LEVELS, _LEVEL_ROWS = 5, 60


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays have an entry for each slot of a panel, and are on the course's scale."""

    #: The values less their season, and that season.
    points: FloatArray
    season: FloatArray
    #: Those that serve as neighbours, and each slot's nearest ones.
    is_trusted: BoolArray
    before: IndexArray
    after: IndexArray
    #: Three rows: from both sides where there are two, from before, and from after.
    guesses: FloatArray
    spreads: FloatArray

    @cached_property
    def departures(self) -> FloatArray:
        """From each guess, in spreads."""
        sizes: FloatArray = np.abs(self.points - self.guesses) / self.spreads
        return sizes


@dataclass(frozen=True, eq=False)
class Course:
    column: int
    #: The scale is straight below this size, and logarithmic above it.
    knee: float
    resolution: float
    #: The column's middle and spread on that scale.
    middle: float
    width: float
    #: The usual change in a step, and the share of the last change that goes on. Noise has -0.5.
    drift: float = 0.0
    momentum: float = 0.0
    #: The steps in a season or 0, and how much wider a guess is where the season is not known.
    period: float = 0.0
    unseasoned: float = 1.0
    #: The usual departure from both sides at some levels, and how much larger it is from one.
    levels: tuple[float, ...] = (0.0,)
    spreads: tuple[float, ...] = (1.0,)
    one_sided: float = 1.0
    #: A spread is learnt from so many rows to each side, and the column's counts as so many.
    reach: int = 8
    prior_rows: float = 3.0
    #: No spread is less than this share of the value, or of the column's width.
    least_spread: float = 0.002
    #: A cell this many spreads from every guess is no one's neighbour.
    suspect: float = 3.0

    @classmethod
    def of(
        cls, column: int, panel: Panel, values: FloatArray, periods: Sequence[float], is_date: bool
    ) -> "Course | None":
        """None if the column cannot be followed."""
        values = np.clip(values, -_LARGEST, _LARGEST)
        distinct, counts = tally(values)
        before, after = panel.neighbours(~np.isnan(values))
        is_inner = ~np.isnan(values + values[before] + values[after])
        if len(distinct) < 3 or is_inner.sum() < 5:
            return None
        low, high = np.quantile(values[is_inner], [0.01, 0.99])
        if 0 <= low <= 15 and 345 <= high <= 360:  # A bearing goes from 359 to 1 without a jump.
            return None
        trios = values[np.array([before, panel.slots, after])[:, is_inner]]
        knee = 1e12 if is_date else _knee(trios)
        steps = np.abs(trios[1] - trios[0])
        grain = float(np.quantile(steps[steps > 0], 0.02)) if steps.any() else np.inf
        points = np.arcsinh(values / knee)
        low, middle, high = np.quantile(points[~np.isnan(points)], [0.1, 0.5, 0.9]).tolist()
        width = max((high - low) / 2 or float(np.nanstd(points)), 1e-12)
        course = cls(column, knee, min(resolution(distinct, counts), grain), middle, width)
        course = course._with_season(panel, points, before, after, periods)
        points = points - or_else(course._season(panel, points))
        # In a short series, one mistake and its two neighbours would set the spread.
        course = course._fitted(panel, points)
        found = course.forecast(panel, values)
        is_wrong = ~found.is_trusted & (found.departures[0] > 2 * course.suspect)
        is_worth = 0.01 < is_wrong.sum() / is_inner.sum() < 0.1
        return course._fitted(panel, np.where(is_wrong, np.nan, points)) if is_worth else course

    def _fitted(self, panel: Panel, points: FloatArray) -> "Course":
        before = panel.neighbours(~np.isnan(points))[0]
        slopes = (points - points[before]) / np.maximum(panel.times - panel.times[before], 1)
        drift = float(np.median(slopes[~np.isnan(slopes)]))
        momentum = max(_echo(slopes - drift, before), -0.5)
        return replace(self, drift=drift, momentum=momentum)._with_spreads(panel, points)

    def numbers(self, points: FloatArray) -> FloatArray:
        numbers: FloatArray = self.knee * np.sinh(np.clip(points, -300, 300))
        return numbers

    def forecast(self, panel: Panel, values: FloatArray) -> Forecast:
        """It is made twice, so that a mistake does not accuse its neighbours."""
        points = np.arcsinh(np.clip(values, -_LARGEST, _LARGEST) / self.knee)
        season = self._season(panel, points)
        first = self._forecast(panel, points, season, ~np.isnan(points))
        sizes = or_else(np.fmin.reduce(first.departures))
        # Beside a suspect, the end of a series is bound to look odd.
        sizes *= sizes > self.suspect
        is_end = panel.is_blank[first.before] | panel.is_blank[first.after]
        sizes[is_end] = np.minimum(sizes[is_end], self.suspect)
        is_suspect = (sizes > 0) & (sizes >= sizes[first.before]) & (sizes >= sizes[first.after])
        if not is_suspect.any():
            return first
        return self._forecast(panel, points, season, first.is_trusted & ~is_suspect)

    def _forecast(
        self, panel: Panel, points: FloatArray, season: FloatArray, is_trusted: BoolArray
    ) -> Forecast:
        is_bare, season = np.isnan(season), or_else(season)
        points, (before, after) = points - season, panel.neighbours(is_trusted)
        guesses, spans = self._guesses(panel, points, before, after)
        spans[1:] *= self.one_sided
        spans[0] = or_else(spans[0], np.fmax(spans[1], spans[2]))
        if self.period:
            spans[:, is_bare] *= self.unseasoned
        rounding = self.resolution / 2 / self.knee / np.cosh(np.clip(guesses[0], -300, 300))
        least = rounding + self.least_spread * min(self.width, 1)
        usual = np.maximum(np.interp(guesses[0], self.levels, self.spreads), least)
        # This mean heeds neither a few huge departures nor a few tiny ones.
        logs = np.log1p(np.abs(points - guesses[0]) / (spans[0] * usual))
        is_known, window = ~np.isnan(logs), panel.window(self.reach)
        logs[~is_known] = 0
        total = sums(logs, *window) - logs + self.prior_rows * np.log(2)
        spans *= usual * np.expm1(total / (sums(is_known, *window) - is_known + self.prior_rows))
        spans += least
        # Where the two sides disagree, anything between them may be right.
        spans[0] = np.fmax(spans[0], np.abs(guesses[1] - guesses[2]) / 5)
        return Forecast(points, season, is_trusted, before, after, guesses, spans)

    def _guesses(
        self, panel: Panel, points: FloatArray, before: IndexArray, after: IndexArray
    ) -> tuple[FloatArray, FloatArray]:
        """As in a `Forecast`, and how many times wider each is for the time that lies between."""
        last, following = points[before], points[after]
        since, until = panel.times - panel.times[before], panel.times[after] - panel.times
        gaps = np.maximum([since, until], 1)
        rise = ((points - last) / gaps[0])[before] - self.drift
        next_rise = ((following - points) / gaps[1])[after] - self.drift
        # Noise does not grow with time, a random walk does by its root, and a curve faster.
        spans = np.ones((3, len(points)))
        spans[0], spans[1:] = 2 * gaps[0] * gaps[1] / (gaps[0] + gaps[1]), gaps
        is_long = spans > 1.1
        spans[is_long] **= 0.5 + self.momentum
        carried = self.momentum * (gaps if self.momentum > 0 else np.ones((2, 1)))
        forward = last + since * self.drift + carried[0] * or_else(rise)
        backward = following - until * self.drift - carried[1] * or_else(next_rise)
        bend = or_else(rise - next_rise) * min(self.momentum / 6, self.momentum / 2)
        between = last + (following - last) * since / (since + until) + bend
        between = or_else(between, np.fmax(forward, backward))
        return np.array([between, forward, backward]), spans

    def _season(self, panel: Panel, points: FloatArray) -> FloatArray:
        """The median, over the nearest seasons, of how far that part lay from its season's mean."""
        if not self.period:
            return np.zeros(len(points))
        (first, last), length = panel.bounds, round(self.period)
        starts = np.maximum(np.minimum(panel.slots - length // 2, last - length), first + 1)
        window = np.minimum(starts, last), np.minimum(starts + length, last)
        counts = np.maximum(sums(~np.isnan(points), *window), 1)
        offsets = points - sums(or_else(points), *window) / counts
        lags = [panel.lagged(n * self.period) for n in (-3, -2, -1, 1, 2, 3)]
        echoes = np.sort(offsets[np.column_stack(lags)], axis=1)
        n_known = np.count_nonzero(~np.isnan(echoes), axis=1)
        lower, upper = echoes[panel.slots, (n_known - 1) // 2], echoes[panel.slots, n_known // 2]
        season: FloatArray = (lower + upper) / 2
        return season

    def _with_season(
        self,
        panel: Panel,
        points: FloatArray,
        before: IndexArray,
        after: IndexArray,
        periods: Sequence[float],
    ) -> "Course":
        def departures(points: FloatArray) -> FloatArray:
            return points - (points[before] + points[after]) / 2

        bare = departures(points)
        echoes = [_echo(bare, panel.lagged(each), 0.97) for each in periods]
        if (best := max(echoes, default=0)) < _LEAST_ECHO:
            return self
        # A multiple of the period echoes as well.
        period = next(p for p, echo in zip(periods, echoes, strict=True) if echo > 0.8 * best)
        seasonal = replace(self, period=period)
        rest = departures(points - or_else(seasonal._season(panel, points)))
        ratio = _usual(rest, 0.99) / max(_usual(bare, 0.99), 1e-300)
        return replace(seasonal, unseasoned=1 / max(ratio, 0.01)) if ratio < _MOST_LEFT else self

    def _with_spreads(self, panel: Panel, points: FloatArray) -> "Course":
        guesses, spans = self._guesses(panel, points, *panel.neighbours(~np.isnan(points)))
        both, one = (points - guesses[:2]) / spans[:2]
        inner = np.flatnonzero(~np.isnan(both))
        inner = inner[np.argsort(guesses[0, inner], kind="stable")]
        groups = np.array_split(inner, min(len(inner) // _LEVEL_ROWS + 1, _LEVELS))
        return replace(
            self,
            levels=tuple(float(guesses[0, each[len(each) // 2]]) for each in groups),
            spreads=tuple(_usual(both[each]) for each in groups),
            one_sided=min(max(_usual(one) / max(_usual(both), 1e-300), 1), 5),
        )


def _usual(departures: FloatArray, level: float = 0.9) -> float:
    """Their mean size, with the largest cut down to this quantile."""
    sizes = np.sort(np.abs(departures[~np.isnan(departures)]))
    return float(np.minimum(sizes, sizes[int(level * (len(sizes) - 1))]).mean())


def _knee(trios: FloatArray) -> float:
    """Amounts change by ratios. Where 0 is in reach, the likeliest of three scales is taken."""

    def misfit(knee: float) -> float:
        last, own, following = np.arcsinh(trios / knee)
        spread = _usual(own - (last + following) / 2) + 1e-300
        return float(np.log(spread) + np.log(np.hypot(trios[1], knee)).mean())

    sizes = np.abs(trios[np.abs(trios) > 1 / _LARGEST])
    small, middling, large = np.quantile(sizes, [0.02, 0.3, 0.9]) if len(sizes) else np.ones(3)
    if np.quantile(trios[1], 0.02) > 0 and np.median(np.abs(trios[1] - trios[0])) < middling / 4:
        return float(small)
    return float(min([small, middling, 3 * large], key=misfit))


def _echo(values: FloatArray, others: IndexArray, level: float = 0.8) -> float:
    """The correlation of values with those in other slots, with the largest cut down."""
    pairs = np.array([values, values[others]])
    pairs = pairs[:, ~np.isnan(pairs[0] + pairs[1])]
    if pairs.shape[1] < _FEWEST_ECHOES:
        return 0.0
    most = np.sort(np.abs(pairs[0]))[int(level * pairs.shape[1])]
    own, other = np.clip(pairs, -most, most)
    return float(2 * (own @ other) / (own @ own + other @ other + 1e-300))
