"""A whole fit whose shape is the smallest ellipsoid found around a share of the rows."""

import functools
from dataclasses import replace

import numpy as np

from ..._ellipsoid.enclosure import Options, enclose, margin
from ..._ellipsoid.geometry import Ellipsoid, Whitening, whitening_of
from ..._ellipsoid.rows import ArrayRows, NumberedRows, Rows
from ..._utils.linalg import invert_triangular, triangular_factor
from ..robust import (
    Aim,
    Boundary,
    Coverage,
    RobustShape,
    Sample,
    core_shape,
    enclosure_among,
    filled_by,
    nearest,
    placed,
    robust_shape,
    safe_in_float32,
    subset_size,
)
from .trimming import Searcher


def trimmed_boundary(
    rows: Rows, sample: Sample, coverage: Coverage, options: Options, earlier: Ellipsoid | None
) -> Boundary:
    """Reweighting supplies only what that ellipsoid cannot tell. `earlier` is one more start."""
    fraction = coverage.support_fraction or 1.0
    share = None if coverage.false_alarm_rate else coverage.contamination or min(1 - fraction, 0.5)
    aim = Aim(share, coverage.rate or 0.01)
    shape = functools.cache(functools.partial(robust_shape, rows, sample, aim))
    searcher = Searcher(sample, aim, options.generator, options.n_jobs, earlier)
    if sample.is_whole or sample.has_gaps:
        if sample.has_gaps:
            subset = nearest(shape().distances, subset_size(fraction, len(sample)))[0]
            values = filled_by(shape(), sample)
            if sample.is_wide:
                filled = NumberedRows(sample.rows.indices, values)
                sample = Sample.of(filled, sample.precisions, sample.centered)
        else:
            subset, values = searcher.tightest_subset(fraction), sample.rows.values
        raw = enclosure_among(sample, subset, values, options)
        chosen: Rows = ArrayRows(values, selection=subset.nonzero()[0])
    else:
        chosen = searcher.tightest_rows(rows, fraction)
        raw = enclose(chosen, options)
    whitening = whitening_of(raw.ellipsoid)
    if whitening.hull.rank < sample.hull.rank:
        if sample.is_wide:
            solid = _ball_holding(sample, fraction)
        else:
            solid = shape().whitening.scaled(shape().radius_holding(fraction))
        whitening = thickened(whitening, solid)
        # Rows that were within rounding of the flat ellipsoid must stay inside.
        farthest = float(chosen.top(whitening.distance, 1).scores[0])
        whitening = whitening.scaled(max(farthest * (1 + margin(whitening)), 1.0))
    if coverage.false_alarm_rate:
        estimated = _share_of_outliers(sample, shape(), coverage.rate, options)
        coverage = Coverage(fraction, contamination=estimated)
    boundary = placed(safe_in_float32(whitening), raw, rows, coverage)
    return replace(boundary, lacks_rows=searcher.is_short_of_rows)


def _share_of_outliers(sample: Sample, robust: RobustShape, rate: float, options: Options) -> float:
    shape = core_shape(sample, robust, rate, replace(options, listener=None))
    return float((shape.distances > shape.cutoff(rate))[sample.is_fair].mean())


def thickened(flat: Whitening, solid: Whitening) -> Whitening:
    """`flat` with its own axes, and across them those of `solid`, whose hull holds its own."""
    hull = solid.hull
    along = hull.along(flat.generator, flat.hull.unit)
    across = np.linalg.qr((along @ solid.whitener).T, mode="complete")[0].T[flat.hull.rank :]
    factor = triangular_factor(np.vstack([along, across @ solid.factor]))
    return Whitening(replace(hull, origin=flat.hull.origin), invert_triangular(factor))


def _ball_holding(sample: Sample, share: float) -> Whitening:
    ball = Whitening(sample.hull, np.eye(sample.hull.rank))
    radius = nearest(ball.distance(sample.rows.values), subset_size(share, len(sample)))[1]
    return ball.scaled(float(radius) or 1.0)
