import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from sklearn_mvee import enclosing_ellipsoid
from sklearn_mvee.datasets import make_gaussian
from sklearn_mvee.solvers._dual.history import MAX_ROWS
from tests.truth import KNOWN, kappas

COLUMNS = [
    *("iteration", "objective", "error", "max_kappa", "min_support_kappa", "support_size", "step")
]
X = make_gaussian(400, 4, random_state=0) * [1, 10, 100, 0.1] + 3


@pytest.mark.parametrize("solver", ["cd", "wa", "rcd", "newton"])
@pytest.mark.parametrize("working_set", [True, False])
def test_one_row_a_step_that_ends_at_the_answer(solver, working_set):
    result = enclosing_ellipsoid(X, solver=solver, working_set=working_set)
    history = pd.DataFrame(result.history)
    assert list(history) == COLUMNS
    assert list(history["iteration"]) == list(range(1, result.n_iter + 1))
    # An interior-point step starts by moving away from the boundary, which may cost.
    assert not (history["objective"].diff()[history["step"] != "interior"] > 1e-9).any()

    lifted = np.column_stack([X, np.ones(len(X))])[result.support]
    kappa, last = kappas(X, result.support, result.weights), history.iloc[-1]
    assert last["objective"] == pytest.approx(
        -np.linalg.slogdet((lifted.T * result.weights) @ lifted)[1]
    )
    assert last["max_kappa"] == pytest.approx(kappa.max())
    assert last["min_support_kappa"] == pytest.approx(kappa[result.support].min())
    assert last["support_size"] == len(result.support)
    assert last["error"] <= 1e-7


def test_the_kind_of_step_matches_the_support():
    history = enclosing_ellipsoid(X, solver="cd", working_set=False).history
    changes = {"add": 1, "increase": 0, "decrease": 0, "drop": -1}
    assert set(history["step"]) == set(changes)
    assert list(np.diff(history["support_size"])) == [changes[s] for s in history["step"][1:]]


@pytest.mark.parametrize("working_set", [True, False])
def test_a_long_run_is_thinned_evenly(working_set):
    with pytest.warns(ConvergenceWarning):
        result = enclosing_ellipsoid(
            X, solver="fwk", tol=1e-9, max_iter=40_000, working_set=working_set
        )
    steps = result.history["iteration"]
    assert len(steps) <= MAX_ROWS
    assert (steps[0], steps[-1]) == (1, 40_000)
    assert 0 < np.diff(steps).min() <= np.diff(steps).max() <= 8


@pytest.mark.parametrize("name", ["one row", "triangle"])
def test_a_fit_that_needs_no_step_has_one_row(name):
    result = enclosing_ellipsoid(KNOWN[name].points)
    assert result.n_iter == 1
    assert list(result.history) == COLUMNS
    assert list(result.history["step"]) == ["none"]
