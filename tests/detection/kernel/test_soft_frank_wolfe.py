import numpy as np
import pytest
from scipy.optimize import minimize

from sklearn_mvee._detection.kernel.soft_frank_wolfe import soft_frank_wolfe


def test_it_agrees_with_a_general_solver(rng):
    points = np.column_stack([np.ones(30), rng.standard_normal((30, 3))])

    def cost(weights):
        return -np.linalg.slogdet((points.T * weights) @ points + np.diag([0, 0.1, 0.1, 0.1]))[1]

    start = np.full(30, 1 / 30)
    sums_to_one = {"type": "eq", "fun": lambda weights: weights.sum() - 1}
    expected = minimize(cost, start, bounds=[(0, 1 / 15)] * 30, constraints=sums_to_one, tol=1e-12)
    weights, _, error = soft_frank_wolfe(points, ridge=0.1, nu=0.5, tol=1e-4, max_iter=10_000)
    assert error <= 1e-4
    assert weights.max() <= 1 / 15 + 1e-12
    assert cost(weights) == pytest.approx(expected.fun, abs=4e-4)
