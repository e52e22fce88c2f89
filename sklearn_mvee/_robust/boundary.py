"""A whole fit: find the shape, certify its nearest rows, and place the boundary."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._cells import shadows_of
from .._enclosure import Enclosure, Options, enclose, margin, touching_distance
from .._geometry import Ellipsoid, Whitening, WideWhitening, from_whitening, whitening_of
from .._rows import ArrayRows, Rows
from .._utils.typing import BoolArray, FloatArray
from .aim import Aim
from .laws import is_alarm_overdue
from .sample import Sample, safe_in_float32
from .scatter import nearest
from .shape import RobustShape, robust_shape
from .thresholds import CAST_MARGIN, radius_between, radius_leaving

_VAST, _LARGEST_UNIT = 1e20, 1e300


@dataclass(frozen=True)
class Coverage:
    """Which rows shape the ellipsoid, and how many it finally leaves outside."""

    #: The share of the rows to enclose, or None for the one rule.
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

    @property
    def is_exact(self) -> bool:
        return self.support_fraction == 1 and self.false_alarm_rate is None


@dataclass(frozen=True, eq=False)
class Boundary:
    """A row is an outlier beyond a distance of `threshold` from `ellipsoid`."""

    ellipsoid: Ellipsoid
    #: The certified ellipsoid around the rows that the fit chose.
    raw: Enclosure
    threshold: float = 1.0
    #: The share of the rows that stand far apart, if that is plainly more than `contamination`.
    excess_share: float | None = None
    #: Whether it is flat only because the rows were too few to span the columns.
    lacks_rows: bool = False
    #: About what share of the normal rows lie outside.
    rate: float = 0.0


def robust_boundary(rows: Rows, sample: Sample, coverage: Coverage, options: Options) -> Boundary:
    """By the one rule, whatever `support_fraction` is."""
    share, rate = coverage.contamination, coverage.rate
    if not sample.points.size:
        point = np.broadcast_to(sample.hull.origin, sample.rows.values.shape)
        values = np.where(np.isnan(sample.rows.values), point, sample.rows.values)
        raw = enclosure_among(sample, sample.is_fair, values, options)
        return Boundary(from_whitening(safe_in_float32(whitening_of(raw.ellipsoid))), raw)
    shape = robust_shape(rows, sample, Aim(share, rate))
    # Three standard errors more than half of a sample hold half of all the rows.
    size = sample.half + (0 if sample.is_whole else math.ceil(1.5 * math.sqrt(len(sample))))
    half = nearest(shape.distances, min(size, len(sample)))[0]
    raw = enclosure_among(sample, half, filled_by(shape, sample), options)
    if share is None:
        return Boundary(from_whitening(_at_cutoff(shape, rows, rate)), raw, rate=rate)
    # A row off a flat hull counts as just outside, so the shape needs about its final size.
    sized = safe_in_float32(shape.whitening.scaled(shape.radius_holding(1 - share)))
    boundary = placed(sized, raw, rows, coverage, options)
    return replace(boundary, excess_share=shape.excess_over(share, sample.is_whole))


def _at_cutoff(shape: RobustShape, rows: Rows, rate: float) -> Whitening:
    """Sized for Gaussian rows, unless so few lie outside that these cannot be Gaussian.

    The tails are then lighter, and the boundary moves in until the farthest row is outside.
    """
    sized = safe_in_float32(shape.whitening.scaled(shape.cutoff))
    n_rows, rank = len(shape.distances), sized.hull.rank
    if shape.distances.max() > shape.cutoff or not is_alarm_overdue(rate, n_rows, n_rows, rank):
        return sized
    ends = rows.order_statistics(shadows_of(sized, rate).distance, rows.n_rows - 1)
    return sized.scaled(min(radius_between(*ends, margin(sized), CAST_MARGIN), 1.0))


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
    return shadows_of(shape.whitening).filled(values) if sample.has_gaps else values


def placed(
    shape: Whitening, raw: Enclosure, rows: Rows, coverage: Coverage, options: Options
) -> Boundary:
    """The shape, resized to leave out the share that `coverage` asks for, if any."""
    if coverage.contamination is None:
        threshold = touching_distance(raw, options.tol, options.centered)
        is_raw = shape is whitening_of(raw.ellipsoid)
        return Boundary(
            raw.ellipsoid if is_raw else from_whitening(shape), raw, threshold, rate=coverage.rate
        )
    distance = shadows_of(shape, coverage.rate).distance
    room = 0.0 if coverage.is_exact else CAST_MARGIN
    radius = radius_leaving(coverage.contamination, rows, distance, margin(shape), room)
    growth = min(radius, _LARGEST_UNIT / float(shape.hull.unit.max()))
    if growth > _VAST and not coverage.is_exact:
        return placed(_in_larger_units(shape, growth), raw, rows, coverage, options)
    return Boundary(from_whitening(shape.scaled(radius)), raw, rate=coverage.rate)


def _in_larger_units(shape: Whitening, factor: float) -> Whitening:
    """Grown by its units. A vast radius would leave gaps a precision that underflows."""
    if isinstance(shape, WideWhitening):
        return shape.scaled(factor)
    hull = shape.hull
    thickness = None if hull.thickness is None else hull.thickness / factor
    return Whitening(replace(hull, unit=hull.unit * factor, thickness=thickness), shape.whitener)
