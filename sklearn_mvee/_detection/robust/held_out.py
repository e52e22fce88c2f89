"""The distances that rows get from a fit that has not seen them, nor their neighbours in time.

A row lies too near a fit of its own, so a boundary that is placed by such distances is too tight.
"""

import math
from collections.abc import Callable

import numpy as np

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
# The ratio of two mean steps is known to about this.
_NOISE = 0.15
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

    That is `(1 + r^2) / (1 - r^2)` for a lag-one correlation `r`. In a series, a row is nearer to
    the next than to the one after. In a table that is sorted by group it is not, and a table with a
    column that only rises or falls is taken to be sorted by that.
    """
    order = times.argsort()
    starts = np.arange(0, len(order) - 2, max(len(order) // _MOST_ROWS, 1))
    if len(starts) < _SURE**2 or not points.size:
        return 1.0
    trios = points[:, :: -(-points.shape[1] // _MOST_COLUMNS)][
        order[starts + np.arange(3)[:, None]]
    ]
    np.clip(trios, -_CLIP, _CLIP, out=trios)[np.isnan(trios)] = 0
    first, second, third = trios
    short, long = squared_lengths(second - first), squared_lengths(third - first)
    signs = np.sign(long - short)
    if signs.sum() <= _SURE * math.sqrt(np.count_nonzero(signs)) or _is_sorted(points[order]):
        return 1.0
    most = np.quantile(long, 0.95)
    step, stride = (max(np.minimum(each, most).mean(), 1e-100) for each in (short, long))
    # Groups widen the spread too, so the correlation must also show in how the steps grow.
    lag_one = max(min(1 - step / (2 * first.var(axis=0).sum()), stride / step - 1 + _NOISE), 0.0)
    return float(min((1 + lag_one**2) / max(1 - lag_one**2, 1e-9), len(points)))


def _is_sorted(points: FloatArray) -> bool:
    steps = np.diff(points, axis=0)
    return not ((steps > 0).any(axis=0) & (steps < 0).any(axis=0)).all()
