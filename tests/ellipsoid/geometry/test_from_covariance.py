import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_mvee import Ellipsoid

COVARIANCE = np.array([[4, 1.2], [1.2, 1]])


@pytest.mark.parametrize("level", [1e-20, 0.5, 0.95, 1 - 1e-12])
@pytest.mark.parametrize("units", [[1, 1], [1e-100, 1e120]])
def test_two_dimensions_have_a_closed_form(level, units):
    scales = np.outer(units, units)
    ellipse = Ellipsoid.from_covariance([1, 2], COVARIANCE * scales, level)
    expected = np.linalg.inv(COVARIANCE) / (-2 * math.log1p(-level))
    assert_allclose(ellipse.shape_matrix * scales, expected)
    assert list(ellipse.center) == [1, 2]


@pytest.mark.parametrize(("dim", "rank"), [(1, 1), (5, 5), (3, 2), (40, 3)])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_it_holds_its_share_of_a_gaussian(dim, rank, dtype, rng):
    X = 7 + rng.standard_normal((20_000, rank)) @ rng.standard_normal((rank, dim))
    covariance = np.atleast_2d(np.cov(X.T)).astype(dtype)
    ellipsoid = Ellipsoid.from_covariance(X.mean(axis=0), covariance, level=0.8)
    assert ellipsoid.rank == rank
    assert ellipsoid.contains(X).mean() == pytest.approx(0.8, abs=0.01)


def test_constant_columns_and_thin_directions():
    segment = Ellipsoid.from_covariance([0, 5], np.diag([1, 0]))
    assert list(segment.contains([[1.95, 5], [1.97, 5], [0, 5 + 1e-9]])) == [True, False, False]
    assert Ellipsoid.from_covariance([0, 5], np.zeros((2, 2))).rank == 0
    assert Ellipsoid.from_covariance([0, 0], [[1, 1 - 1e-13], [1 - 1e-13, 1]]).rank == 2


@pytest.mark.parametrize(
    ("covariance", "level", "message"),
    [
        *((COVARIANCE, level, "'level' parameter") for level in (0, 1, 95, np.nan, "0.9", None)),
        ([[1, 2], [2, 1]], 0.9, "semi-definite"),
        ([[1, 0], [0, -1e-30]], 0.9, "semi-definite"),
        ([[1, 1e-9], [1e-9, 0]], 0.9, "semi-definite"),
        ([[1e-300, 1e300], [1e300, 1e-300]], 0.9, "semi-definite"),
        ([[1, 0.5], [0, 1]], 0.9, "covariance is not symmetric"),
        (np.eye(3), 0.9, r"covariance must have shape \(2, 2\)"),
        ([[1, 0], [0, np.nan]], 0.9, "covariance contains NaN"),
    ],
)
def test_mistakes(covariance, level, message):
    with pytest.raises(ValueError, match=message):
        Ellipsoid.from_covariance([0, 0], covariance, level)
