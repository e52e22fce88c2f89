"""The whole view: one robust ellipsoid in all the columns."""

import numpy as np

from ..._ellipsoid.geometry import AffineHull, Ellipsoid, Whitening, WideWhitening, from_whitening
from ..._ellipsoid.rows import ArrayRows
from ..._input import FiniteCheck
from ..._utils.typing import FloatArray
from ..robust import Aim, Sample, Scatter, robust_shape

_AIM = Aim(share=0.1, rate=0.1)
# Added to each variance, as a share of it, and to that of a column that these rows hold constant.
_RIDGE, _CONSTANT = 1e-6, 3e-3


def whole_ellipsoid(points: FloatArray) -> Ellipsoid:
    """It holds over half of the rows. It is never flat, so a distance never jumps."""
    return from_whitening(_shape(points).scaled((points.shape[1] + 1) ** 0.5))


def _shape(points: FloatArray) -> Whitening:
    points = np.where(np.isnan(points).all(axis=0), 0.0, points)
    rows = ArrayRows(points, check=FiniteCheck(allow_nan=True))
    sample = Sample.of(rows.take(np.arange(len(points))), 0.0, False)
    n_columns = points.shape[1]
    if not sample.points.size:
        hull = AffineHull(np.nanmean(points, axis=0), np.full(n_columns, _CONSTANT**0.5))
        return WideWhitening(hull, np.zeros((n_columns, 0)), np.zeros(0))
    shape = robust_shape(rows, sample, _AIM).whitening
    if isinstance(shape, WideWhitening):
        return shape
    covariance = shape.covariance()
    ridge = np.where(sample.standardiser.varying, _RIDGE * covariance.diagonal(), _CONSTANT)
    whitener = Scatter(shape.hull.origin, covariance + np.diag(ridge + 1e-12)).whitener
    return Whitening(AffineHull(shape.hull.origin, np.ones(n_columns)), whitener)
