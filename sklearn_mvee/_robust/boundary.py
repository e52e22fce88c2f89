"""A whole fit: choose the rows, enclose them, reweight, and place the boundary."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from .._cells import Shadows
from .._enclosure import (
    Enclosure,
    Options,
    WarmStart,
    check_rank,
    enclose,
    margin,
    touching_distance,
)
from .._geometry import Ellipsoid, Whitening, from_whitening, whitening_of
from .._rows import Rows
from .._utils.threads import blas_threads
from .._utils.typing import FloatArray
from .sample import Sample
from .scatter import nearest
from .shape import RobustShape, robust_shape, ties_of
from .thickening import thickened
from .thresholds import radius_between, radius_leaving
from .trimming import ChosenRows, Searcher, subset_size, tightest_rows

# With this many false alarms due, the chance of seeing none is one in twenty.
_OVERDUE = 3


@dataclass(frozen=True)
class Coverage:
    """Which rows shape the ellipsoid, and how many it finally leaves outside."""

    #: The share of the rows to enclose, or None to reweight a little over half.
    support_fraction: float | None = 1.0
    #: The share to leave outside. With neither this nor a rate, the ellipsoid is not resized.
    contamination: float | None = None
    #: In place of a share: leave out the outliers, and this share of Gaussian rows.
    false_alarm_rate: float | None = None

    @property
    def rate(self) -> float:
        """About what share of the normal rows end up outside."""
        if self.contamination is not None:
            return self.contamination
        return self.false_alarm_rate or 1 - (self.support_fraction or 1.0)


@dataclass(frozen=True, eq=False)
class Boundary:
    """A row is an outlier beyond a distance of `threshold` from `ellipsoid`."""

    ellipsoid: Ellipsoid
    #: The certified ellipsoid that it came from.
    raw: Enclosure
    threshold: float = 1.0
    #: The share of the rows that stand far apart, if that is plainly more than `contamination`.
    excess_share: float | None = None
    #: Whether the rows of a robust fit were too few to span its columns.
    lacks_rows: bool = False
    #: About what share of the normal rows lie outside.
    rate: float = 0.0


def fit_boundary(
    rows: Rows, coverage: Coverage, options: Options, warm_start: WarmStart | None
) -> Boundary:
    check_rank(rows, options.centered)
    with blas_threads.single():
        if coverage.support_fraction == 1 and coverage.false_alarm_rate is None:
            raw = enclose(rows, options, warm_start)
            if coverage.contamination == 0:
                return Boundary(raw.ellipsoid, raw)
            return _placed(whitening_of(raw.ellipsoid), raw, rows, coverage, options)
        sample = Sample.drawn(rows, options.centered, options.generator)
        if sample.hull.rank == 0:
            values = np.broadcast_to(sample.hull.origin, sample.rows.values.shape)
            point = np.where(np.isnan(sample.rows.values), values, sample.rows.values)
            raw = ChosenRows.among(sample, np.arange(len(sample)), point).enclosure(options)
            return Boundary(raw.ellipsoid, raw)
        earlier = None if warm_start is None else warm_start.ellipsoid
        fit = _reweighted if coverage.support_fraction is None else _trimmed
        boundary = fit(
            rows, sample, coverage, options, Searcher(options.generator, options.n_jobs, earlier)
        )
        return replace(boundary, lacks_rows=sample.lacks_rows)


def _reweighted(
    rows: Rows, sample: Sample, coverage: Coverage, options: Options, searcher: Searcher
) -> Boundary:
    share = coverage.contamination
    shape = robust_shape(rows, sample, share, coverage.rate, searcher)
    raw = _raw_rows(sample, shape).enclosure(options)
    if share is None:
        return Boundary(
            from_whitening(_at_cutoff(shape, rows, coverage.rate)), raw, rate=coverage.rate
        )
    # A row off a flat hull counts as just outside, so the shape needs about its final size.
    sized = shape.whitening.scaled(shape.radius_holding(1 - share))
    boundary = _placed(sized, raw, rows, coverage, options)
    return replace(boundary, excess_share=shape.excess_over(share, sample.is_whole))


def _at_cutoff(shape: RobustShape, rows: Rows, rate: float) -> Whitening:
    """Sized for Gaussian rows, unless so few lie outside that these cannot be Gaussian.

    The tails are then lighter, and the boundary moves in until the farthest row is outside.
    """
    sized = shape.whitening.scaled(shape.cutoff)
    if shape.distances.max() > shape.cutoff or round(rate * len(shape.distances)) < _OVERDUE:
        return sized
    ends = rows.order_statistics(Shadows(sized, rate).distance, rows.n_rows - 1)
    return sized.scaled(min(radius_between(*ends, margin(sized)), 1.0))


def _raw_rows(sample: Sample, shape: RobustShape) -> ChosenRows:
    if sample.is_whole:
        return ChosenRows.among(sample, shape.subset, _filled(sample, shape))
    # Three standard errors more than half of a sample hold half of all the rows.
    size = sample.half + math.ceil(1.5 * math.sqrt(len(sample)))
    subset = nearest(shape.raw.fair_distances(sample.points, 0.5), min(size, len(sample)))[0]
    return ChosenRows.among(sample, subset.nonzero()[0], _filled(sample, shape))


def _filled(sample: Sample, shape: RobustShape) -> FloatArray:
    values = sample.rows.values
    return Shadows(shape.whitening).filled(values) if sample.has_gaps else values


def _trimmed(
    rows: Rows, sample: Sample, coverage: Coverage, options: Options, searcher: Searcher
) -> Boundary:
    """The raw ellipsoid is the shape. Reweighting only supplies what that cannot tell."""
    fraction = coverage.support_fraction or 1.0
    share = None if coverage.false_alarm_rate else coverage.contamination or min(1 - fraction, 0.5)
    shape = functools.cache(lambda: robust_shape(rows, sample, share, coverage.rate, searcher))
    if not sample.has_gaps:
        ties = ties_of(sample, share, coverage.rate)
        chosen = tightest_rows(rows, sample, fraction, ties, searcher)
    else:
        subset = nearest(shape().distances, subset_size(fraction, len(sample)))[0].nonzero()[0]
        chosen = ChosenRows.among(sample, subset, _filled(sample, shape()))
    raw = chosen.enclosure(options)
    whitening = whitening_of(raw.ellipsoid)
    if whitening.hull.rank < sample.hull.rank:
        whitening = thickened(whitening, shape().whitening.scaled(shape().radius_holding(fraction)))
        # Rows that were within rounding of the flat ellipsoid must stay inside.
        farthest = float(chosen.rows.top(whitening.distance, 1).scores[0])
        whitening = whitening.scaled(max(farthest * (1 + margin(whitening)), 1.0))
    if coverage.false_alarm_rate:
        estimated = float((shape().distances > shape().cutoff).mean())
        coverage = Coverage(fraction, contamination=estimated)
    return _placed(whitening, raw, rows, coverage, options)


def _placed(
    shape: Whitening, raw: Enclosure, rows: Rows, coverage: Coverage, options: Options
) -> Boundary:
    if coverage.contamination is None:
        threshold = touching_distance(raw, options.tol, options.centered)
        is_raw = shape is whitening_of(raw.ellipsoid)
        return Boundary(
            raw.ellipsoid if is_raw else from_whitening(shape), raw, threshold, rate=coverage.rate
        )
    distance = Shadows(shape, coverage.rate).distance
    radius = radius_leaving(coverage.contamination, rows, distance, margin(shape))
    return Boundary(from_whitening(shape.scaled(radius)), raw, rate=coverage.rate)
