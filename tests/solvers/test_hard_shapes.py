"""Data on which very many rows touch the surface, or all but touch it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from sklearn_mvee import enclosing_ellipsoid
from sklearn_mvee.datasets import make_ball, make_gaussian, make_sphere
from sklearn_mvee.solvers import _gradient
from tests.truth import true_epsilon


def shell(n_rows, n_columns, thickness, seed=0):
    radii = np.random.default_rng(seed).normal(1, thickness, (n_rows, 1))
    return radii * make_sphere(n_rows, n_columns, random_state=seed + 1)


@pytest.mark.parametrize("X", [make_ball(4000, 32, random_state=0), shell(14_000, 40, 1e-3)])
def test_a_large_support_is_found_by_runs_of_gradient_steps(X):
    result = enclosing_ellipsoid(X)
    assert "gradient" in result.history["step"]
    assert "interior" not in result.history["step"]
    assert result.n_iter < 60
    assert true_epsilon(X, result.support, result.weights) <= 1.001e-7


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("gap", [1e-7, 1e-8, 1e-9, 3e-10])
def test_near_ties_are_settled_to_a_tight_tolerance(gap, seed):
    twins = make_gaussian(9, 3, random_state=seed).repeat(5, axis=0)
    twins += gap * make_gaussian(45, 3, random_state=seed + 1)
    for X in (twins, shell(22, 2, gap, seed)):
        result = enclosing_ellipsoid(X, tol=1e-10)
        assert true_epsilon(X, result.support, result.weights) <= 1.001e-10


@pytest.mark.parametrize("seed", range(5))
def test_a_run_finds_the_best_move_within_the_bounds(seed):
    rng = np.random.default_rng(seed)
    root, slope = rng.standard_normal((90, 60)) / 90**0.5, rng.standard_normal(60)
    floor = -np.maximum(rng.standard_normal(60), 0)
    move = _gradient.best_move(lambda step: root.T @ root @ step, slope, floor, 1e-6, 500)
    target = np.linalg.lstsq(root.T, slope, rcond=None)[0]
    expected = lsq_linear(root, target, bounds=(floor, np.inf), method="bvls").x
    assert_allclose(move, expected, atol=1e-4)
    assert (move == floor).sum() == np.isclose(expected, floor).sum() > 5
