"""What Tao, Zhang and Lu prove and report."""

import numpy as np
import pytest

from sklearn_mvee import enclosing_ellipsoid
from sklearn_mvee.datasets import make_cauchy
from sklearn_mvee.solvers import CoordinateDescent


def test_lemma_2_bounds_each_decrease():
    points = np.column_stack([make_cauchy(200, 5, random_state=1), np.ones(200)])
    solver, n, kinds = CoordinateDescent(), 6, set()

    def objective_and_kappa(weights):
        moments = (points.T * weights) @ points
        kappa = np.einsum("ij,ji->i", points, np.linalg.solve(moments, points.T))
        return -np.linalg.slogdet(moments)[1] + n * (weights.sum() - 1), kappa

    start = before = np.full(200, 1 / 200)
    for n_steps in range(1, 250):
        solution = solver.solve(points, start.copy(), tol=1e-9, max_iter=n_steps, random_state=None)
        (row,) = np.flatnonzero(solution.weights != before)
        objective, kappa = objective_and_kappa(before)
        after = objective_and_kappa(solution.weights)[0]
        kind, k = solution.history["step"][-1], kappa[row]
        bound = {"drop": 0, "decrease": (n - k) ** 2 / (2 * n * k)}.get(
            kind, (n - k) ** 2 / (2 * k**2)
        )
        assert objective - after >= bound - 1e-10
        assert solution.history["objective"][-1] == pytest.approx(after, abs=1e-8)
        before = solution.weights
        kinds.add(kind)
    assert kinds >= {"increase", "decrease", "drop"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "n_columns", "n_rows", "published"),
    [
        ("cd", 10, 500, 138),
        ("wa", 10, 500, 125.4),
        ("cd", 30, 1800, 292.9),
        ("wa", 30, 1800, 268.6),
        ("cd", 100, 30_000, 731),
        ("wa", 100, 30_000, 767.1),
    ],
)
def test_iteration_counts_are_near_the_papers(solver, n_columns, n_rows, published):
    # Counts vary most on the small sets, where repeats are also cheapest.
    seeds = range(25 if n_rows < 10_000 else 3)
    sets = (make_cauchy(n_rows, n_columns, random_state=seed) for seed in seeds)
    counts = [enclosing_ellipsoid(X, solver=solver, working_set=False).n_iter for X in sets]
    assert np.median(counts) == pytest.approx(published, rel=0.5)
