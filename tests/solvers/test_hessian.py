import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_mvee.datasets import make_sphere
from sklearn_mvee.solvers import _hessian


@pytest.mark.parametrize(("n_points", "n"), [(40, 10), (300, 5)], ids=["cholesky", "low rank"])
def test_either_factorisation_solves_the_system(n_points, n, rng):
    directions, right_side = make_sphere(n_points, n, random_state=0), rng.standard_normal(n_points)
    matrix = (directions @ directions.T) ** 2 + 0.1 * np.eye(n_points)
    assert_allclose(matrix @ _hessian.factorise(directions, 0.1)(right_side), right_side)


@pytest.mark.parametrize("n_points", [100, 300], ids=["stored", "by moments"])
def test_either_product_is_the_hessians(n_points, rng):
    directions, vector = make_sphere(n_points, 30, random_state=0), rng.standard_normal(n_points)
    expected = (directions @ directions.T) ** 2 @ vector
    assert_allclose(_hessian.product(directions)(vector), expected, atol=1e-5)
