import numpy as np
import pytest
from scipy.optimize import minimize

from sklearn_mvee._detection.kernel.soft_frank_wolfe import SoftFrankWolfe


def test_it_agrees_with_a_general_solver(rng):
    points = np.column_stack([np.ones(30), rng.standard_normal((30, 3))])

    def cost(weights):
        return -np.linalg.slogdet((points.T * weights) @ points + np.diag([0, 0.1, 0.1, 0.1]))[1]

    start, solver = np.full(30, 1 / 30), SoftFrankWolfe(ridge=0.1, nu=0.5)
    sums_to_one = {"type": "eq", "fun": lambda weights: weights.sum() - 1}
    expected = minimize(cost, start, bounds=[(0, 1 / 15)] * 30, constraints=sums_to_one, tol=1e-12)
    solution = solver.solve(points, start, tol=1e-4, max_iter=10_000, random_state=rng)
    assert solution.converged
    assert solution.weights.max() <= 1 / 15 + 1e-12
    assert cost(solution.weights) == pytest.approx(expected.fun, abs=4e-4)
