"""Fitting a `KernelEllipsoid`: trim, map to features, solve, and place the boundary."""

import math
from dataclasses import dataclass

import numpy as np

from ..._ellipsoid.rows import NumberedRows, Rows
from ..._utils.threads import blas_threads
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from ..._utils.warn import warn_unconverged
from ...solvers._dual import uniform
from ..robust import (
    EDGE_RATE,
    NORMAL_GROUP,
    USUAL_RATE,
    Aim,
    Standardiser,
    gaussian_radius,
    large_group,
    left_out,
    nearest,
    radius_leaving,
    rows_per_observation,
    shape_of_rows,
    subset_size,
    tail_cutoff,
    thinned,
)
from .feature_map import FeatureMap, Kernel, KernelName
from .kernel_ellipsoid import KernelEllipsoid
from .soft_frank_wolfe import soft_frank_wolfe

# The shape is fitted to a sample of this many rows a feature. The boundary sees every row.
_ROWS_PER_COMPONENT = 10
_MIN_SAMPLE = 4000
# Trimming uses a few features and a stiff ridge, so that no outlier can explain itself.
_TRIMMING_COMPONENTS = 200
_TRIMMING_RIDGES = (1e-2, 1e-3)
# A stated share is a guess, so a cluster must be this many times as large to count as normal.
_NORMAL_CLUSTER = 1.5
# The share of rows that carry the weight. It is larger after trimming, as the rows at the edge
# are then the likeliest outliers.
_NU, _TRIMMED_NU = 0.5, 0.9
# With no share, outliers are told by so stiff a fit that distances still grow evenly with sparsity.
_STIFF_RIDGE = 0.1
# A series is thinned to no fewer rows. Each above its worth is a near copy, and raises alarms.
_FEWEST_ROWS = 20
# A frequent row has more copies than this. Among more levels than this, it has more than most.
_MOST_TWINS, _MOST_LEVELS = 8, 20
# At this `r`, a row is within a thousandth of the ceiling.
_FARTHEST = 2.6


@dataclass(frozen=True)
class KernelSettings:
    kernel: KernelName
    gamma: float | None
    n_components: int
    ridge: float
    tol: float
    max_iter: int
    #: None leaves out the rows that are too far out for the tail that the others show.
    contamination: float | None


def fit_kernel(
    rows: Rows, settings: KernelSettings, generator: np.random.Generator
) -> tuple[KernelEllipsoid, int, float]:
    """The boundary, the solver's steps, and its relative duality gap."""
    sample = rows.sample(max(_MIN_SAMPLE, _ROWS_PER_COMPONENT * settings.n_components), generator)
    if (share := settings.contamination) is None:
        sample = _independent(sample)
    sample = sample[generator.permutation(len(sample))]
    kernel = Kernel.fitted(settings.kernel, settings.gamma, sample.values)
    level = _kernel_level(kernel, sample.values)
    if share is None:
        is_kept = _normal_rows(sample, kernel, level, settings)
        kept = sample[is_kept]
    else:
        kept = _trimmed(sample, kernel, level, settings, share) if share else sample
    features, points = _features(kept, kernel, settings.n_components)
    lifted = np.column_stack([np.ones(len(points)), points / np.sqrt(level)])
    nu = _TRIMMED_NU if share else _NU
    with blas_threads.single():
        weights, n_iter, gap = soft_frank_wolfe(
            lifted, ridge=settings.ridge, nu=nu, tol=settings.tol, max_iter=settings.max_iter
        )
    if gap > settings.tol:
        warn_unconverged(
            f"KernelMVEE stopped after {n_iter} steps with an error of {gap:.2g}, "
            f"short of tol={settings.tol:g}. Raise max_iter, tol or ridge."
        )
    shape = KernelEllipsoid.of_weights(features, points, weights, settings.ridge * level, level)
    if share is None:
        # A supple fit levels the distances inside, and they soar at the edge, unlike any tail.
        distances, cutoff = _held_out(shape, sample, is_kept, weights)
        edge = nearest(distances[is_kept], subset_size(1 - USUAL_RATE, len(kept)))[1]
        radius = max(cutoff, float(edge) * (1 + shape.margin))
    else:
        radius = radius_leaving(share, rows, shape, shape.margin)
    return shape.scaled(radius), max(n_iter, 1), gap


def _independent(sample: NumberedRows) -> NumberedRows:
    """Of rows in order of time, only as many as they are worth: neighbours are near copies."""
    points = Standardiser.of(sample.values, 0.0, False)(sample.values)
    step = min(
        round(2 * rows_per_observation(points, sample.indices) - 1), len(sample) // _FEWEST_ROWS
    )
    return sample[thinned(sample.indices, step)] if step > 1 else sample


def _normal_rows(
    sample: NumberedRows, kernel: Kernel, level: float, settings: KernelSettings
) -> BoolArray:
    """All but a far cluster, and the rows that are too far out from a rough fit of the others."""
    shape = shape_of_rows(sample.values, Aim(None, USUAL_RATE, normal_group=NORMAL_GROUP))
    is_gross = is_far = np.zeros(len(sample), bool)
    if shape is not None:  # Several far rows would hide each other, but not from this.
        cutoff = tail_cutoff(shape.distances, shape.whitening.hull.rank, USUAL_RATE**2)
        is_gross, is_far = shape.gross, shape.distances > cutoff
    is_kept = ~(is_gross | is_far)
    n_components = min(settings.n_components, _TRIMMING_COMPONENTS)
    features, points = _features(sample[is_kept], kernel, n_components)
    ridge, weights = _STIFF_RIDGE * level, uniform(points)
    rough = KernelEllipsoid.of_weights(features, points, weights, ridge, level)
    distances, cutoff = _held_out(rough, sample, is_kept, weights)
    is_frequent = _copies(sample)[1]
    is_normal: BoolArray = is_frequent & (is_frequent.mean() > NORMAL_GROUP)
    is_normal |= ~is_gross & (distances <= cutoff)
    if (~is_normal).mean() > NORMAL_GROUP:  # To a kernel, a wide group is as sparse as outliers.
        offsets = kernel.standardise(sample.values)
        offsets -= offsets[is_normal].mean(axis=0)
        is_normal |= large_group(offsets, ~is_normal, NORMAL_GROUP)
    return is_normal


def _copies(sample: NumberedRows) -> tuple[IndexArray, BoolArray]:
    """For each row, a number that its copies share, and whether they are frequent."""
    _, kinds, counts = np.unique(sample.values, axis=0, return_inverse=True, return_counts=True)
    repeats = 2 * np.median(counts) if len(counts) > _MOST_LEVELS else 0
    kinds = kinds.ravel()
    return kinds, counts[kinds] > max(_MOST_TWINS, USUAL_RATE * len(sample), repeats)


def _held_out(
    shape: KernelEllipsoid, sample: NumberedRows, is_kept: BoolArray, weights: FloatArray
) -> tuple[FloatArray, float]:
    """Each row's distance had it had no weight, and the cutoff that their tail calls for."""
    squares, own = shape(sample.values) ** 2, shape.along_features(sample.values[is_kept])
    # A rare row's twins are held out with it, as a fresh row would have none in the fit.
    kinds, is_frequent = (each[is_kept] for each in _copies(sample))
    shares = np.where(is_frequent, weights, np.bincount(kinds, weights)[kinds])
    squares[is_kept] += left_out(own, shares) - own
    rank = sample.values.shape[1]
    if (ceiling := shape.ceiling) is None:
        return np.sqrt(squares), tail_cutoff(np.sqrt(squares), rank, USUAL_RATE, apart=~is_kept)
    # Far rows level off at the ceiling, as `1 - exp(-r^2)` does. The tail is that of `r`.
    radii = np.sqrt(-np.log1p(-np.minimum(squares / ceiling, 1 - 1e-12)))
    radius = min(tail_cutoff(radii, rank, USUAL_RATE, apart=~is_kept), _FARTHEST)
    return np.sqrt(squares), math.sqrt(-math.expm1(-(radius**2)) * ceiling)


def _kernel_level(kernel: Kernel, values: FloatArray) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        level = float(kernel.diagonal(kernel.prepare(values)).mean())
    if not 0 <= level < 1e100:
        raise ValueError(
            f"The kernel of a row with itself averages {level:.3g}. Scale the columns, for "
            "example with StandardScaler, and use a positive definite kernel."
        )
    return level or 1.0


def _features(
    sample: NumberedRows, kernel: Kernel, n_components: int
) -> tuple[FeatureMap, FloatArray]:
    """The map whose landmarks are the first distinct rows, and the features of all the rows."""
    features = FeatureMap.fitted(kernel, sample.values[sample.first_copies()[:n_components]])
    return features, features(kernel.prepare(sample.values))


def _trimmed(
    sample: NumberedRows, kernel: Kernel, level: float, settings: KernelSettings, share: float
) -> NumberedRows:
    """Drop twice the expected share of outliers, judged in feature space to suit any shape."""
    n_kept = int(np.ceil(max(1 - 2 * share, 0.5) * len(sample)))
    kept = sample = sample[~_linear_outliers(sample.values, share)]
    n_kept = min(n_kept, len(sample))
    for ridge in _TRIMMING_RIDGES:
        features, points = _features(kept, kernel, min(settings.n_components, _TRIMMING_COMPONENTS))
        rough = KernelEllipsoid.of_weights(features, points, uniform(points), ridge * level, level)
        kept = sample[nearest(rough(sample.values), n_kept)[0]]
    return kept


def _linear_outliers(values: FloatArray, share: float) -> BoolArray:
    """The rows, up to about `share` of them, that one robust ellipsoid plainly leaves out.

    A small, tight cluster explains itself in feature space, but cannot hide from this. The rim
    of a ring is not far by it, and a cluster well above that share is normal.
    """
    shape = shape_of_rows(values, Aim(share, share))
    if shape is None or shape.gross.mean() > _NORMAL_CLUSTER * share:
        return np.zeros(len(values), bool)
    edge = gaussian_radius(EDGE_RATE, shape.whitening.hull.rank)
    return shape.gross | (shape.distances > max(shape.radius_holding(1 - share), edge))
