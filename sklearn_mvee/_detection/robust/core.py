"""The last step of a robust fit: the solver's smallest ellipsoid around the core of the rows.

The core is the nearest three quarters. All the trusted rows would not do, because the few that
are nearly outliers would bend the ellipsoid. Ties and few rows can leave a core thin, so the
robust covariance sets a floor on the width.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from ..._ellipsoid.enclosure import Enclosure, Options, enclose
from ..._ellipsoid.geometry import Whitening, WideWhitening
from ..._ellipsoid.rows import ArrayRows
from ..._utils.blocks import squared_lengths
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from ...solvers import ProjectedNewton
from ..cells import marginals_of
from .held_out import by_folds, left_out, rows_per_observation
from .sample import Sample
from .scatter import Moments, Scatter, nearest, subset_size
from .shape import RobustShape
from .shrinkage import Shrinker, shrunk
from .tail import tail_cutoff
from .thresholds import CAST_MARGIN
from .wide import dense_if_narrow

_CORE_SHARE = 0.75
# A tiny table has no row to spare: the core takes up to this many trusted rows in any case.
_FEWEST_ROWS = 30
# No axis is narrower than this share of the covariance's ellipsoid around the core.
_NARROWEST = 0.7
# A column is one of few levels if rounding explains this share of its variance.
_COARSE = 0.05
# From this many rows a column, a formula tells how much farther a held-out row lies. It
# does not know of neighbours in time, so those must be so many that it hardly matters.
_MANY_ROWS, _MANY_IN_TIME = 10, 100
# The folds only measure the noise in the shape, so any solver and a rough solution will do.
_ROUGH_TOL = 0.01
# This many held-out rows show the tail well enough.
_TAIL_ROWS = 120
_REMOTE = 1e50


@dataclass(frozen=True, eq=False)
class CoreShape:
    """Distances by `whitening` are about in standard deviations. Arrays are over the sample."""

    sample: Sample
    robust: RobustShape
    #: The certified ellipsoid around the core.
    raw: Enclosure
    whitening: Whitening
    distances: FloatArray
    #: The squared distances by the covariance, along the axes that took their width from it.
    borrowed: FloatArray | float = 0.0

    def cutoff(self, rate: float) -> float:
        """The distance that this `rate` of fresh normal rows pass."""
        sample, counted, kept = self.sample, self.robust.counted, self.robust.kept
        times = sample.rows.indices
        lag = rows_per_observation(sample.points, times)
        if kept.sum() >= (_MANY_ROWS if lag == 1 else _MANY_IN_TIME * lag) * sample.points.shape[1]:
            held_out = self._left_out()[counted]
        else:
            held_out = self._by_folds(times[counted] if lag > 1 else None)
        rank, apart, known = (
            self.whitening.hull.rank,
            self.robust.apart[counted],
            ~np.isnan(held_out),
        )
        cutoff = tail_cutoff(held_out[known], rank, rate, known.sum() / lag, apart[known])
        if self.robust.has_ties:
            # Levels make steps in the distances, which no tail describes. The covariance does.
            n_normal = int((self.robust.distances[counted] <= self.robust.cutoff).sum())
            size = min(n_normal, round((1 - rate) * len(held_out)))
            last = float(nearest(self.distances[counted], max(size, 1))[1])
            cutoff = max(cutoff, last * (1 + CAST_MARGIN))
        return cutoff

    def _left_out(self) -> FloatArray:
        """A row has a say in the shape only if it is in the support, or by way of the floor."""
        kept, rank = self.robust.kept, max(self.raw.ellipsoid.rank, 1)
        squares, weights = self.distances**2, np.minimum(self.raw.weights, 0.5 / (rank + 1))
        squares[_positions(self.sample, self.raw)] *= left_out(rank, weights) / rank
        squares += (left_out(self.borrowed, kept / kept.sum()) - self.borrowed) / _NARROWEST**2
        return np.sqrt(squares)

    def _by_folds(self, times: IndexArray | None) -> FloatArray:
        """The counted rows' distances by shapes that were fitted without them, or NaN."""
        sample, counted = self.sample, self.robust.counted
        points, kept = np.clip(sample.points[counted], -_REMOTE, _REMOTE), self.robust.kept[counted]
        shrinker = Shrinker.of(sample).as_for(points[kept])

        def measure(fold: BoolArray, measured: BoolArray | None = None) -> FloatArray:
            others = ~fold if (kept & ~fold).any() else np.ones_like(fold)
            shape = _rough_shape(points[others], kept[others], shrinker)
            return marginals_of(shape).distance(points[fold if measured is None else measured])

        held_out = by_folds(measure, points, kept, times, fewest_rows=_TAIL_ROWS)
        if sample.is_wide:
            return held_out
        # The folds know nothing of frequent values, so they tell only how much a distance grows.
        own = measure(np.zeros_like(kept), np.ones_like(kept))
        return self.distances[counted] * ((held_out + 1e-100) / (own + 1e-100))


def core_shape(sample: Sample, robust: RobustShape, rate: float, options: Options) -> CoreShape:
    """Rows with gaps are put on a par with complete ones where this `rate` of them lie beyond."""
    kept, bulk, values = robust.kept, sample.is_fair & ~robust.apart, filled_by(robust, sample)
    if not isinstance(fitted := robust.fitted, Scatter):
        assert isinstance(fitted, WideWhitening)
        core, radius = _core(robust.distances, kept, bulk, sample.points.shape[1])
        raw = enclosure_among(sample, core, values, options)
        support = values[_positions(sample, raw)]
        wide = _around(
            fitted, support, raw.weights, raw.ellipsoid.rank / radius**2, sample.centered
        )
        distances = marginals_of(wide, rate).distance(sample.rows.values)
        return CoreShape(sample, robust, raw, dense_if_narrow(wide), distances)
    frame = shrunk(fitted, int(kept.sum()))
    distances = np.sqrt(frame.fair_squares(sample.points, rate))
    core, radius = _core(distances, kept, bulk, sample.hull.rank)
    raw = enclosure_among(sample, core, values, options)
    moments = Moments.of(sample.points[_positions(sample, raw)], raw.weights, fitted)
    own = moments.scatter(raw.ellipsoid.rank / radius**2, sample.centered)
    scatter, thin_axes = _widened(own, frame, sample.standardiser.floor)
    scatter = robust.with_room(scatter)
    distances = np.sqrt(scatter.fair_squares(sample.points, rate))
    points = sample.standardiser(values) if sample.has_gaps else sample.points
    borrowed = squared_lengths(points @ thin_axes - frame.center @ thin_axes)
    return CoreShape(sample, robust, raw, sample.whitening(scatter), distances, borrowed)


def enclosure_among(
    sample: Sample, subset: BoolArray, values: FloatArray, options: Options
) -> Enclosure:
    """Around some of the sample's rows, whose complete `values` these are."""
    rows = ArrayRows(values, precisions=sample.precisions, selection=subset.nonzero()[0])
    found = enclose(rows, options)
    support = sample.rows.indices[found.support]
    order = support.argsort()
    return replace(found, support=support[order], weights=found.weights[order])


def filled_by(shape: RobustShape, sample: Sample) -> FloatArray:
    values = sample.rows.values
    return marginals_of(shape.whitening).filled(values) if sample.has_gaps else values


def _core(
    distances: FloatArray, kept: BoolArray, bulk: BoolArray, rank: int
) -> tuple[BoolArray, float]:
    """The `kept` rows among the nearest of the `bulk`, and how far they reach."""
    reach = nearest(distances[bulk], subset_size(_CORE_SHARE, int(bulk.sum())))[1]
    n_kept, n_near = int(kept.sum()), int((kept & (distances <= reach)).sum())
    # Copies of one row could be all of the nearest.
    size = min(max(n_near, n_kept // 2, _FEWEST_ROWS, rank + 1), n_kept)
    core, radius = nearest(np.where(kept, distances, np.inf), size)
    return core, max(float(radius), 1e-50)


def _widened(own: Scatter, frame: Scatter, rounding: FloatArray) -> tuple[Scatter, FloatArray]:
    """`own`, nowhere too narrow beside `frame`, and what whitens the axes that were."""
    own = own.plus(np.diag(rounding * (rounding > _COARSE * frame.covariance.diagonal())))
    variances, axes = eigh(own.covariance, frame.factor.T @ frame.factor, check_finite=False)
    is_thin = variances < _NARROWEST**2
    added = frame.covariance @ axes[:, is_thin] * np.sqrt(_NARROWEST**2 - variances[is_thin])
    return own.plus(added @ added.T), axes[:, is_thin]


def _positions(sample: Sample, raw: Enclosure) -> IndexArray:
    order = sample.rows.indices.argsort()
    return order[sample.rows.indices.searchsorted(raw.support, sorter=order)]


def _around(
    frame: WideWhitening, support: FloatArray, weights: FloatArray, scale: float, centered: bool
) -> WideWhitening:
    """`scale` times the weighted covariance, nowhere too narrow beside `frame`, which spans it."""
    center = frame.hull.origin if centered else weights @ support
    is_near = np.abs(frame.coordinates(center[None])[0]) < _REMOTE
    hull = replace(frame.hull, origin=np.where(is_near, center, frame.hull.origin))
    offsets = np.clip(frame.coordinates(support), -_REMOTE, _REMOTE)
    offsets -= weights @ offsets * (not centered)
    spokes = offsets @ frame.axes / frame.stretches
    variances, turn = np.linalg.eigh((spokes.T * weights) @ spokes)
    widths = np.sqrt(np.maximum(scale * variances / _NARROWEST**2, 1))
    axes, stretches, _ = np.linalg.svd(frame.stretches[:, None] * turn * widths)
    return WideWhitening(replace(hull, unit=hull.unit * _NARROWEST), frame.axes @ axes, stretches)


def _rough_shape(points: FloatArray, kept: BoolArray, shrinker: Shrinker) -> WideWhitening:
    """The last step in brief, for standardised points."""
    frame = shrinker(points[kept])
    points = np.where(np.isnan(points), frame.hull.origin, points)
    is_core, radius = _core(frame.distance(points), kept, np.ones_like(kept), points.shape[1])
    core, centered = points[is_core], shrinker.centered
    rank = len(frame.stretches)
    if len(core) <= rank + 1 and not centered:  # The corners of a simplex have equal weights.
        return _around(frame, core, np.full(len(core), 1 / len(core)), rank / radius**2, False)
    raw = enclose(ArrayRows(core), Options(ProjectedNewton(), _ROUGH_TOL, centered=centered))
    return _around(frame, core[raw.support], raw.weights, raw.ellipsoid.rank / radius**2, centered)
