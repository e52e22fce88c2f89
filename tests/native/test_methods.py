"""The compiled solvers take the steps that the Python ones do."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import datasets, enclosing_ellipsoid
from sklearn_mvee._utils import constants
from sklearn_mvee.solvers import (
    CoordinateDescent,
    FrankWolfe,
    ProjectedNewton,
    RandomizedCoordinateDescent,
    WolfeAtwood,
    _newton,
)
from tests.native.paths import (
    INSTRUCTION_SETS,
    instruction_sets,
    instructions,
    needs_core,
    numpy_path,
)
from tests.truth import true_epsilon

pytestmark = needs_core

STARTS = st.sampled_from(["kumar-yildirim", "uniform"])
STEPS = st.sampled_from(["constant", "diminishing", "backtracking", "exact"])
SAMPLINGS = st.sampled_from(["projected", "gradient"])
coordinate_solvers = st.one_of(
    st.builds(CoordinateDescent, step=STEPS, init=STARTS),
    st.builds(WolfeAtwood, init=STARTS),
    st.builds(FrankWolfe, init=STARTS),
    st.builds(RandomizedCoordinateDescent, sampling=SAMPLINGS, init=STARTS),
)


def lifted(X):
    return np.column_stack([np.ones(len(X)), X])


def shell(n_rows, n_columns, thickness):
    radii = np.random.default_rng(1).normal(1, thickness, (n_rows, 1))
    return lifted(radii * datasets.make_sphere(n_rows, n_columns, random_state=0))


@st.composite
def point_sets(draw):
    make = draw(st.sampled_from([datasets.make_gaussian, datasets.make_cube, datasets.make_ball]))
    n_columns = draw(st.integers(2, 18))
    n_rows = 4 * n_columns + draw(st.integers(5, 90))
    return lifted(make(n_rows, n_columns, random_state=draw(st.integers(0, 10**6))))


def solved(solver, points, max_iter, tol=1e-7, weights=None):
    weights = solver.initial_weights(points) if weights is None else weights.copy()
    generator = np.random.default_rng(0)
    return solver.solve(points, weights, tol=tol, max_iter=max_iter, random_state=generator)


def assert_same_steps(solver, points, max_iter, name, atol=1e-8, **options):
    with instructions(name):
        found = solved(solver, points, max_iter, **options)
    with numpy_path():
        expected = solved(solver, points, max_iter, **options)
    assert (found.n_iter, found.converged) == (expected.n_iter, expected.converged)
    # A start that is already optimal leaves no history.
    assert list(found.history or {}) == list(expected.history or {})
    for key, column in (expected.history or {}).items():
        if column.dtype.kind == "f":
            assert_allclose(found.history[key], column, rtol=atol, atol=atol, err_msg=key)
        else:
            assert_array_equal(found.history[key], column, err_msg=key)
    assert_allclose(found.weights, expected.weights, atol=atol)
    return found


@settings(max_examples=200)
@given(coordinate_solvers, point_sets(), instruction_sets)
def test_coordinate_steps(solver, points, name):
    # A drop can leave a bare basis, whose equal kappas only rounding would tell apart.
    start = solver.initial_weights(points) + np.random.default_rng(0).random(len(points)) / 1e3
    assert_same_steps(solver, points, 60, name, weights=start / start.sum())


@pytest.mark.parametrize(
    "solver", [CoordinateDescent(), WolfeAtwood(), RandomizedCoordinateDescent()]
)
def test_a_whole_run_with_refreshes(solver):
    points = lifted(datasets.make_gaussian(400, 20, random_state=0))
    found = assert_same_steps(solver, points, 10**5, INSTRUCTION_SETS[-1], tol=1e-6)
    assert found.converged
    assert found.n_iter > 1300


def test_a_long_history_is_thinned_alike():
    points = lifted(datasets.make_gaussian(30, 3, random_state=0))
    found = solved(FrankWolfe(), points, 20_002, tol=1e-12)
    with numpy_path():
        expected = solved(FrankWolfe(), points, 20_002, tol=1e-12)
    assert_array_equal(found.history["iteration"], expected.history["iteration"])
    assert_allclose(found.history["objective"], expected.history["objective"], atol=1e-6)


@given(point_sets(), st.sampled_from([CoordinateDescent(), ProjectedNewton()]), instruction_sets)
def test_initial_weights(points, solver, name):
    with instructions(name):
        found = solver.initial_weights(points)
    with numpy_path():
        assert_array_equal(found, solver.initial_weights(points))


@pytest.fixture(scope="class")
def _compiled_costs():
    """The two paths choose a kind of step by their own overheads."""
    rule = lambda n_free, n: n_free <= constants.MAX_CHOLESKY_ROWS  # noqa: E731
    with mock.patch.object(_newton, "_is_factorised", rule):
        yield


@pytest.mark.usefixtures("_compiled_costs")
class TestNewton:
    @given(point_sets(), instruction_sets)
    def test_newton_steps(self, points, name):
        assert_same_steps(ProjectedNewton(), points, 100, name, tol=1e-5, atol=1e-6)

    @pytest.mark.parametrize("name", INSTRUCTION_SETS)
    @pytest.mark.parametrize(
        ("points", "kind"),
        [
            (shell(42, 5, 1e-4), "interior"),
            (shell(48, 3, 1e-4), "interior"),
            (lifted(datasets.make_gaussian(1000, 30, random_state=0)), "gradient"),
            (lifted(datasets.make_gaussian(700, 170, random_state=0)), "gradient"),
        ],
        ids=["interior", "low rank", "products by moments", "stored Hessian"],
    )
    def test_each_kind_of_step(self, points, kind, name):
        found = assert_same_steps(ProjectedNewton(), points, 100, name, atol=1e-4)
        assert found.converged
        assert kind in found.history["step"]


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
def test_interior_steps_on_matrices_of_several_blocks(name):
    # Long runs in float32 part ways with the twin's, so the end is checked and not the steps.
    for n_copies in (3, 7):
        X = datasets.make_gaussian(100, 20, random_state=0).repeat(n_copies, axis=0)
        points = lifted(X + 1e-5 * datasets.make_gaussian(len(X), 20, random_state=1))
        with instructions(name):
            found = solved(ProjectedNewton(), points, 200)
        assert "interior" in found.history["step"]
        assert true_epsilon(points[:, 1:], np.arange(len(points)), found.weights) <= 1.001e-7


def test_coordinate_steps_through_blas():
    points = lifted(datasets.make_gaussian(1700, 170, random_state=0))
    assert_same_steps(WolfeAtwood(), points, 40, INSTRUCTION_SETS[-1])


@pytest.mark.parametrize("solver", [CoordinateDescent(), ProjectedNewton()])
def test_bad_weights_are_refused(solver):
    points = lifted(datasets.make_gaussian(30, 3, random_state=0))
    with pytest.raises(ValueError, match="do not span"):
        solved(solver, points, 10, weights=np.eye(30)[0])
    with pytest.raises(ValueError, match="Expected 30 numbers"):
        solved(solver, points, 10, weights=np.ones(7))


@pytest.mark.parametrize("built_in", [CoordinateDescent, WolfeAtwood, RandomizedCoordinateDescent])
@pytest.mark.parametrize("method", ["_pick", "_step", "_progress", "initial_weights", "solve"])
@pytest.mark.parametrize("where", ["subclass", "object"])
def test_any_override_is_called(built_in, method, where):
    calls = []

    def override(self, *args, **kwargs):
        calls.append(method)
        return getattr(built_in, method)(self, *args, **kwargs)

    if where == "subclass":
        solver = type("Mine", (built_in,), {method: override})()
    else:
        solver = built_in()
        setattr(solver, method, override.__get__(solver))
    assert enclosing_ellipsoid(
        [[0, 0], [4, 0], [0, 3], [3, 3]], solver=solver
    ).certificate.converged
    assert calls


def test_a_subclass_of_newton_is_called():
    class Halted(ProjectedNewton):
        def solve(self, points, weights, **options):
            raise RuntimeError("mine")

    with pytest.raises(RuntimeError, match="mine"):
        enclosing_ellipsoid([[0, 0], [4, 0], [0, 3], [3, 3]], solver=Halted())
