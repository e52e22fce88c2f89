"""The rows to trust when they are few a column, and their shrunk covariance.

They are chosen by probabilistic PCA (Tipping and Bishop, 1999), fitted to the nearest rows as in
ROBPCA (Hubert, Rousseeuw and Vanden Branden, 2005). With only a few axes, outliers cannot explain
each other. Rows lie far too near a fit of their own, so each fold of them is measured against the
others. Time and memory are linear in the columns.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit
from sklearn.utils.extmath import randomized_svd

from ..._ellipsoid.geometry import AffineHull, Whitening, WideWhitening
from ..._utils.blocks import squared_lengths
from ..._utils.typing import BoolArray, FloatArray
from ..cells import marginals_of
from .aim import Aim
from .cluster import far_cluster, large_group
from .held_out import by_folds, left_out
from .sample import FLOAT32, Sample
from .scatter import nearest
from .shrinkage import Shrinker

# An axis needs several rows to hold it up.
_ROWS_PER_AXIS, _MAX_AXES = 5, 10
# The first round starts from half of the rows, and the later ones grow that to all that fit.
_ROUNDS = 3
# With more rows, one has so little say in the columns' scales that a formula can leave it out.
_FEW_ROWS = 200
# A Gaussian's deviation in median absolute deviations, and the efficiency of that estimate.
_DEVIATION, _EFFICIENCY = 1.4826, 0.37
_REMOTE = 1e50
# Up to this many columns, a full matrix is cheap, and every method of an ellipsoid is quick on it.
_MAX_DENSE_COLUMNS = 200


def wide_fit(
    sample: Sample, used: BoolArray, aim: Aim
) -> tuple[WideWhitening, float, BoolArray, BoolArray]:
    """The shape, about how far out it trusts a row, the rows that it rests on, and those apart.

    It rests on the nearest of the `used` rows: as many as a share asks for, or all but those apart.
    """
    n_kept = aim.n_kept(len(sample)) - int((~used).sum())
    if not used.all():
        # The median of many copies is their own value, and would leave the others no spread.
        sample = Sample.of(sample.rows[used.nonzero()[0]], sample.precisions, sample.centered)
    points, shrinker = np.clip(sample.points, -_REMOTE, _REMOTE), Shrinker.of(sample)
    half = len(sample) // 2 + 1
    kept = nearest(_outlyingness(points), half)[0]

    def held_out(fit: Callable[[FloatArray], WideWhitening]) -> FloatArray:
        def measure(fold: BoolArray) -> FloatArray:
            others = kept & ~fold if (kept & ~fold).any() else kept
            return marginals_of(fit(points[others]), aim.rate).distance(points[fold])

        return by_folds(measure, points, kept)

    def chosen(beyond: FloatArray) -> BoolArray:
        if aim.share is None:
            return nearest(beyond, half)[0] | (beyond <= 1)
        return nearest(beyond, max(n_kept, half))[0]

    for _ in range(_ROUNDS):
        distances = held_out(
            functools.partial(_few_axes, shrinker, _n_axes(shrinker, points[kept]))
        )
        beyond = distances / _cutoff(distances, aim.rate)
        last, kept = kept, chosen(beyond)
        if (kept == last).all():
            break
    # A row can also break a relation that the few axes do not see.
    if len(points) <= _FEW_ROWS:
        distances = held_out(shrinker.as_for(points[kept]))
    else:
        squares = marginals_of(shrinker(points[kept]), aim.rate).distance(points) ** 2
        distances = np.sqrt(left_out(squares, kept / kept.sum()))
    cutoff = _cutoff(distances, aim.rate)
    beyond = np.maximum(beyond, distances / cutoff)
    shape, apart = shrinker(points[kept := chosen(beyond)]), beyond > 1
    if apart.mean() > aim.normal_group:
        offsets = shape.power(np.nan_to_num(shape.coordinates(points)), -1)
        group = large_group(offsets, apart, aim.normal_group)
        shape, apart = shrinker(points[kept := kept | group]), apart & ~group
    masks = np.zeros((2, len(used)), bool)
    masks[:, used] = kept, apart
    return _in_units(shape, sample), cutoff, masks[0], masks[1]


def dense_if_narrow(shape: Whitening) -> Whitening:
    is_narrow = len(shape.hull.origin) <= _MAX_DENSE_COLUMNS
    return Whitening(shape.hull, shape.whitener) if is_narrow else shape


def _n_axes(shrinker: Shrinker, points: FloatArray) -> int:
    """The leading axes that stand above noise in the rest (Marchenko and Pastur, 1967)."""
    offsets, (n_rows, n_columns) = shrinker.scaled(points)[1], points.shape
    most = min(n_rows // _ROWS_PER_AXIS, n_columns // 2, _MAX_AXES)
    squares = _leading(offsets, most)[0]
    left = squared_lengths(offsets).sum() - squares.cumsum()
    taken = np.arange(1, most + 1)
    noise = left / ((n_rows - 1 - taken) * (n_columns - taken))
    edge = (math.sqrt(n_rows) + math.sqrt(n_columns) + 1) ** 2
    return int(taken[squares > edge * noise].max(initial=0))


def _few_axes(shrinker: Shrinker, n_axes: int, points: FloatArray) -> WideWhitening:
    """So many axes, and one variance for all the rest."""
    (hull, offsets), (n_rows, n_columns) = shrinker.scaled(points), points.shape
    squares, axes = _leading(offsets, n_axes)
    left = (squared_lengths(offsets).sum() - squares.sum()) / (n_columns - n_axes)
    rest = max(left / max(n_rows - 1 - n_axes, 1), shrinker.rounding(hull))
    # Thousands of columns would drown the axes. They get a third of the rest's scatter.
    rest *= max(math.sqrt(n_columns / max(n_axes, 1)) / 3, 1)
    stretches = np.sqrt(np.maximum(squares / n_rows, 1e-12) / rest)
    return WideWhitening(replace(hull, unit=hull.unit * math.sqrt(rest)), axes, stretches)


def _leading(offsets: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """The sums of squares along the leading axes, and those axes as columns."""
    if count == 0:
        return np.zeros(0), np.zeros((offsets.shape[1], 0))
    _, sizes, axes = randomized_svd(offsets, count, n_iter=2, random_state=0)
    return sizes**2, axes.T


def _outlyingness(points: FloatArray) -> FloatArray:
    """Distances along and off the spherical axes (Locantore et al., 1999)."""
    points = np.nan_to_num(points)
    lengths = np.sqrt(squared_lengths(points))
    count = min(len(points) // _ROWS_PER_AXIS, points.shape[1] // 2, _MAX_AXES)
    scores = points @ _leading(points / np.maximum(lengths, 1e-100)[:, None], count)[1]
    parts = np.column_stack([scores, np.sqrt(np.abs(lengths**2 - squared_lengths(scores)))])
    parts -= np.median(parts, axis=0)
    parts /= np.maximum(np.median(np.abs(parts), axis=0), 1e-50)
    # A cluster can lie between the axes, and so look central on each.
    apart = far_cluster(parts[:, :-1], np.full(count, 1e-6), 0.5, 0.5)
    return np.where(apart, np.inf, squared_lengths(parts))


def _cutoff(distances: FloatArray, rate: float) -> float:
    """Takes the logs of the distances to be normal, with a robust centre and spread."""
    logs = np.log(np.maximum(distances, 1e-3))
    center = np.median(logs)
    spread = _DEVIATION * np.median(np.abs(logs - center))
    reach = -stdtrit(max(_EFFICIENCY * len(logs), 1), rate) * spread
    return math.exp(min(center + max(reach, 1e-6), 200))


def _in_units(fit: WideWhitening, sample: Sample) -> WideWhitening:
    """A fit to points, for rows. So few rows prove no constant, so one gets a typical width."""
    columns, scaling = sample.standardiser, sample.standardiser.scaling
    with np.errstate(over="ignore"):
        center = scaling.points(columns.directions(fit.hull.origin[None])[0])
        widths = np.clip(scaling.unit[columns.varying] * fit.hull.unit, 1e-300, 1e300)
    center = np.where(np.isfinite(center), center, scaling.origin)
    unit = np.maximum(np.median(widths), 100 * FLOAT32 * np.abs(center))
    unit[columns.varying] = widths
    return WideWhitening(AffineHull(center, unit), columns.directions(fit.axes.T).T, fit.stretches)
