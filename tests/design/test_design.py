import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_mvee import d_optimal_design
from tests.truth import kappas

X, Y = np.array(list(itertools.product([-1.0, 0, 1], repeat=2))).T
FULL_QUADRATIC = np.column_stack([X**0, X, Y, X * Y, X**2, Y**2])


def log_det(F, counts):
    return np.linalg.slogdet((F.T * counts) @ F)[1]


@pytest.mark.parametrize("solver", ["auto", "cd", "wa"])
@pytest.mark.parametrize("optimum", [[-1, 0, 1], [-1, -(5**-0.5), 5**-0.5, 1]])
def test_polynomial_regression(optimum, solver):
    x = np.union1d(np.linspace(-1, 1, 21), optimum)
    design = d_optimal_design(np.vander(x, len(optimum)), solver=solver)
    assert_allclose(x[design.support], optimum)
    assert_allclose(design.weights, 1 / len(optimum), atol=1e-6)
    assert 1 - 2e-7 <= design.efficiency <= 1
    assert design.counts is None


def test_a_fine_grid():
    x = np.linspace(-1, 1, 20_001)
    design = d_optimal_design(np.vander(x, 4), n_runs=8)
    runs = x[design.support].repeat(design.counts)
    assert_allclose(runs, np.repeat([-1, -(5**-0.5), 5**-0.5, 1], 2), atol=1e-3)


def test_the_full_quadratic_on_a_grid():
    expected = np.array([0.0962, 0.0802, 0.1458])[(X**2 + Y**2).astype(int)]
    assert_allclose(d_optimal_design(FULL_QUADRATIC).weights, expected, atol=1e-4)


def test_efficiency_is_a_lower_bound():
    rough, best = (d_optimal_design(FULL_QUADRATIC, solver="wa", tol=tol) for tol in (0.1, 1e-9))
    assert rough.efficiency == pytest.approx(
        6 / kappas(FULL_QUADRATIC, rough.support, rough.weights, centered=True).max()
    )
    loss = log_det(FULL_QUADRATIC[rough.support], rough.weights) - log_det(
        FULL_QUADRATIC, best.weights
    )
    assert rough.efficiency <= np.exp(loss / 6) < 1


@pytest.mark.parametrize("n_runs", [6, 7, 8, 9, 13, 100])
def test_counts_sum_to_n_runs_and_stay_efficient(n_runs):
    design = d_optimal_design(FULL_QUADRATIC, n_runs=n_runs)
    assert design.counts.sum() == n_runs
    loss = log_det(FULL_QUADRATIC, design.counts / n_runs) - log_det(FULL_QUADRATIC, design.weights)
    assert np.exp(loss / 6) > (0.99 if n_runs >= 13 else 0.88)


def test_what_cannot_be_estimated_says_so():
    with pytest.raises(ValueError, match=r"cannot estimate the model.*rank 2"):
        d_optimal_design(np.vander([-1.0, 1, 1, -1], 3))
    with pytest.raises(ValueError, match="at least 6 runs"):
        d_optimal_design(FULL_QUADRATIC, n_runs=5)


YEARS = np.arange(2000.0, 2021)


@pytest.mark.parametrize(
    ("x", "degree"), [(YEARS, 5), (YEARS, 9), (YEARS.astype("f4"), 3), (1.7e9 + YEARS, 2)]
)
def test_a_factor_far_from_zero_is_told_to_centre_and_that_works(x, degree):
    with pytest.raises(ValueError, match="Centre and scale each factor") as caught:
        d_optimal_design(np.vander(x, degree + 1).astype(x.dtype))
    assert "levels" not in str(caught.value)
    assert d_optimal_design(np.vander((x - x.mean()) / 10, degree + 1)).efficiency > 0.999


@pytest.mark.parametrize(
    "F",
    [
        np.vander(np.tile([2000.0, 2005, 2010, 2020], 5), 5),
        np.column_stack([np.vander(YEARS, 3), 2 * YEARS]),
        np.column_stack([np.vander(2000 + YEARS % 2, 3), YEARS]),
        np.zeros((3, 1)),
    ],
    ids=["four levels", "a multiple", "two levels beside many", "zeros"],
)
def test_a_rank_that_centring_cannot_mend(F):
    with pytest.raises(ValueError, match="more levels, or drop the terms"):
        d_optimal_design(F)
