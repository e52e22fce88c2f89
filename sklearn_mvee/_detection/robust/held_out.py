"""The distances that rows get from a fit that has not seen them, nor their neighbours in time.

A row lies too near a fit of its own, so a boundary that is placed by such distances is too tight.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._ellipsoid.rows import golden_steps
from ..._utils.blocks import squared_lengths
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from .copies import row_keys

_N_FOLDS = 12
# A fit's cost is its cells times its rank. The folds that are measured may share this much.
_FOLD_WORK = 2e8
# The order is judged on about this many rows and columns.
_MOST_ROWS, _MOST_COLUMNS = 1000, 30
# It must pass a sign test by this many standard errors.
_SURE = 4.5
# Steps are compared at these lags. Noise hides a slow drift at the near ones.
_NEAR, _FAR = (0, 1, 2), (2, 6, 10)
# Most tables have a lag-one correlation below this, and are spared the tests.
_FAINT = 0.1
# The ratio of two mean steps is known to about this.
_NOISE = 0.15
# Even a mere trend counts as this many rows. One would leave the scale in endless doubt.
_LEAST_WORTH = 3
# A gross value must not pass for a large step.
_CLIP = 10.0


def left_out(squares: FloatArray | float, shares: FloatArray | float) -> FloatArray:
    """Squared distances, had each row been left out of a covariance in which it has this share."""
    others: FloatArray = squares / np.maximum(1 - shares * (1 + squares), 1e-4)
    return others


def by_folds(
    measure: Callable[[BoolArray], FloatArray],
    points: FloatArray,
    fitted: BoolArray,
    times: IndexArray | None = None,
    *,
    fewest_rows: int | None = None,
) -> FloatArray:
    """Each point's distance by `measure`, which fits without a fold and measures that fold.

    Given the points' `times`, a fold is a stretch of time. Otherwise their order has no say, and
    the folds share out the `fitted` points evenly, with copies together. Where fits are costly,
    there are fewer folds. If `fewest_rows` will do, most are instead skipped, and get NaN.
    """
    n_rows, affordable = len(points), int(_FOLD_WORK / (points.size * min(points.shape)))
    n_folds = min(n_rows, _N_FOLDS if fewest_rows else int(np.clip(10 * affordable, 4, _N_FOLDS)))
    folds, distances = np.empty(n_rows, np.intp), np.full(n_rows, np.nan)
    if times is None:
        order = np.lexsort([squared_lengths(np.nan_to_num(points)), ~fitted])
        is_new = np.diff(row_keys(points[order]), prepend=np.inf) != 0
        folds[order] = is_new.cumsum() % n_folds
    else:
        folds[times.argsort()] = np.arange(n_rows) * n_folds // n_rows
    numbers = np.unique(folds)
    count = max(affordable, math.ceil(n_folds * (fewest_rows or n_rows) / n_rows))
    for number in numbers[:: max(len(numbers) // count, 1)]:
        distances[folds == number] = measure(folds == number)
    return distances


def rows_per_observation(points: FloatArray, times: IndexArray) -> float:
    """How many standardised points are worth one independent point: 1, unless they vary slowly.

    In a series, rows drift apart with the lag. In a table that is sorted by group they do not, and
    a table with a column that only rises or falls is taken to be sorted by that.
    """
    order = times.argsort()
    starts = np.arange(0, len(order) - _FAR[-1], max(len(order) // _MOST_ROWS, 1))
    if len(starts) < _SURE**2 or not points.size:
        return 1.0
    columns = points[:, :: -(-points.shape[1] // _MOST_COLUMNS)]

    def later(lags: tuple[int, ...]) -> FloatArray:
        some: FloatArray = columns[order[starts + np.array(lags)[:, None]]]
        np.clip(some, -_CLIP, _CLIP, out=some)[np.isnan(some)] = 0
        return some

    these, following = later(_NEAR[:2])
    spread = 2 * these.var(axis=0).sum()
    if squared_lengths(following - these).mean() >= (1 - _FAINT) * spread:
        return 1.0
    squares = np.array([squared_lengths(each - these) for each in later(_NEAR + _FAR[1:])])
    near, far, worth = squares[:3], squares[2:], 1.0
    # In groups, the correlation would fade by the share of the steps that jump to the next group.
    first, second, *_, last = np.maximum(spread - squares[1:].mean(axis=1), 1e-100)
    if _grow(near[1], near[2], explained=1 - first / max(2 * first - second, first)):
        worth = _worth(near, 1, spread)
    # Many of the far steps would, so only the shorter ones can show a drift.
    larger = np.maximum(far[0], far[2])
    is_counted = larger < np.quantile(larger, min(last / second, 1) * 2 / 3)
    if _grow(far[0, is_counted], far[2, is_counted]):
        worth = max(worth, _worth(far, _FAR[1] - _FAR[0], spread))
    if worth == 1 or _is_sorted(points[order]):
        return 1.0
    return min(worth, len(points) / _LEAST_WORTH)


def thinned(times: IndexArray, step: int) -> IndexArray:
    """One row of each `step` in order of time. A fixed stride could meet one season only."""
    count = max(len(times) // step, 1)
    places = (np.arange(count) + golden_steps(count)) * len(times) / count
    rows: IndexArray = times.argsort()[places.astype(np.intp)]
    return rows


def _grow(short: FloatArray, long: FloatArray, explained: float = 0.0) -> bool:
    """A sign test: more of the steps grow than chance does, or the `explained` share."""
    signs = np.sign(long - short)
    chance = _SURE * math.sqrt(np.count_nonzero(signs))
    return bool(signs.sum() > max(chance, explained * len(signs) + chance / 2))


def _worth(squares: FloatArray, gap: int, spread: float) -> float:
    """1 plus twice the sum of the squared correlations (Bartlett), if they fade geometrically.

    `squares` are of the steps over three lags that are `gap` apart, and level off at `spread`.
    """
    noise, step, stride = np.minimum(squares, np.quantile(squares[2], 0.95)).mean(axis=1)
    growth, signal = max(step - noise, 1e-100), max(spread - noise, 1e-100)
    # Groups widen the spread too, so the correlation must also show in how the steps grow.
    fading = max(min(1 - growth / signal, (stride - step) / growth + _NOISE), 0.0)
    rate = fading ** (2 / gap)
    return float(1 + 2 * (signal / (signal + noise)) ** 2 * rate / max(1 - rate, 1e-9))


def _is_sorted(points: FloatArray) -> bool:
    steps = np.diff(points, axis=0)
    return not ((steps > 0).any(axis=0) & (steps < 0).any(axis=0)).all()
