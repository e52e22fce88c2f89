"""A whole fit: choose the rows to trust, enclose their core, and place the boundary."""

from dataclasses import dataclass, replace

import numpy as np

from ..._ellipsoid.enclosure import Enclosure, Options, margin
from ..._ellipsoid.geometry import Ellipsoid, Whitening, WideWhitening, from_whitening, whitening_of
from ..._ellipsoid.rows import NumberedRows, Rows
from ..cells import marginals_of
from .aim import Aim
from .core import core_shape, enclosure_among
from .sample import Sample, safe_in_float32
from .scatter import nearest, subset_size
from .shape import robust_shape
from .thresholds import CAST_MARGIN, radius_leaving

# With this many sampled rows for each entry of the shape, the solver adds little noise to the
# covariance that chose the core. Only then does it pay to take that from all the rows.
_STEADY = 20
_VAST, _LARGEST_UNIT = 1e20, 1e300


@dataclass(frozen=True)
class Coverage:
    """Which rows shape the ellipsoid, and how many it finally leaves outside."""

    #: The share of the rows to enclose, or None for Student-t reweighting.
    support_fraction: float | None = 1.0
    #: The share to leave outside. With neither this nor a rate, the ellipsoid is not resized.
    contamination: float | None = None
    #: In place of a share: leave out the outliers, and this share of the normal rows.
    false_alarm_rate: float | None = None
    #: With a rate: a far group of more than this share of the rows is normal.
    normal_group: float = 1.0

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
    """A row is an outlier if it lies outside `ellipsoid`."""

    ellipsoid: Ellipsoid
    #: The certified ellipsoid around the rows that the fit chose.
    raw: Enclosure
    #: The share of the rows that stand far apart, if that is plainly more than `contamination`.
    excess_share: float | None = None
    #: Whether it is flat only because the rows were too few to span the columns.
    lacks_rows: bool = False
    #: About what share of the normal rows lie outside.
    rate: float = 0.0
    #: What the fit brought into memory, so that a stream can start without another pass.
    sample: Sample | None = None
    fetched: tuple[NumberedRows, ...] = ()


def robust_boundary(rows: Rows, sample: Sample, coverage: Coverage, options: Options) -> Boundary:
    """By Student-t reweighting, whatever `support_fraction` is."""
    share, rate = coverage.contamination, coverage.rate
    if not sample.points.size:
        point = np.broadcast_to(sample.hull.origin, sample.rows.values.shape)
        values = np.where(np.isnan(sample.rows.values), point, sample.rows.values)
        raw = enclosure_among(sample, sample.is_fair, values, options)
        return Boundary(from_whitening(safe_in_float32(whitening_of(raw.ellipsoid))), raw)
    aim = Aim(share, rate, normal_group=coverage.normal_group, n_jobs=options.n_jobs)
    robust = robust_shape(rows, sample, aim, len(sample) >= _STEADY * rows.n_columns**2)
    shape = core_shape(sample, robust, rate, options)
    if share is None:
        sized = safe_in_float32(shape.whitening.scaled(shape.cutoff(rate)))
        return Boundary(from_whitening(sized), shape.raw, rate=rate)
    # A row off a flat hull counts as just outside, so the shape needs about its final size.
    radius = float(nearest(shape.distances, subset_size(1 - share, len(sample)))[1])
    sized = safe_in_float32(shape.whitening.scaled(max(radius, 1.0)))
    boundary = placed(sized, shape.raw, rows, coverage)
    return replace(boundary, excess_share=robust.excess_over(share, sample.is_whole))


def placed(shape: Whitening, raw: Enclosure, rows: Rows, coverage: Coverage) -> Boundary:
    """The shape, resized to leave out the share that `coverage` asks for, if any."""
    if coverage.contamination is None:
        is_raw = shape is whitening_of(raw.ellipsoid)
        return Boundary(raw.ellipsoid if is_raw else from_whitening(shape), raw, rate=coverage.rate)
    distance = marginals_of(shape, coverage.rate).distance
    room = 0.0 if coverage.is_exact else CAST_MARGIN
    radius = radius_leaving(coverage.contamination, rows, distance, margin(shape), room)
    growth = min(radius, _LARGEST_UNIT / float(shape.hull.unit.max()))
    if growth > _VAST and not coverage.is_exact:
        return placed(_in_larger_units(shape, growth), raw, rows, coverage)
    return Boundary(from_whitening(shape.scaled(radius)), raw, rate=coverage.rate)


def _in_larger_units(shape: Whitening, factor: float) -> Whitening:
    """Grown by its units. A vast radius would leave gaps a precision that underflows."""
    if isinstance(shape, WideWhitening):
        return shape.scaled(factor)
    hull = shape.hull
    thickness = None if hull.thickness is None else hull.thickness / factor
    return Whitening(replace(hull, unit=hull.unit * factor, thickness=thickness), shape.whitener)
