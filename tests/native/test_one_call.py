"""A small fit in one call gives the general path's answer, or leaves the fit to it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import MVEE, datasets, enclosing_ellipsoid
from sklearn_mvee._ellipsoid.enclosure import Options, WarmStart
from sklearn_mvee._ellipsoid.enclosure.small_fit import small_fit
from sklearn_mvee._ellipsoid.geometry import whitening_of
from sklearn_mvee._ellipsoid.rows import ArrayRows, rows_of
from sklearn_mvee._input import CheckedTable
from sklearn_mvee.solvers import CoordinateDescent, ProjectedNewton, WolfeAtwood
from tests.native.paths import instruction_sets, instructions, needs_core, numpy_path
from tests.truth import KNOWN, assert_same_ellipsoid, cube, rotation, true_epsilon

pytestmark = needs_core


def one_call(X, solver=None, earlier=None, **options):
    options = Options(solver or ProjectedNewton(), 1e-7, **options)
    return small_fit(rows_of(CheckedTable.of(X), None), options, earlier)


@st.composite
def tables(draw):
    """Of any shape, unit and offset, with or without repeated rows."""
    kind = draw(st.sampled_from(["gaussian", "cube", "ball", "cauchy", "sphere"]))
    rng, d = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(2, 12))
    n_rows = d + draw(st.sampled_from([1, 3, 30, 300, 3000, 9000]))
    X = getattr(datasets, f"make_{kind}")(n_rows, d, random_state=rng)
    X = X * np.logspace(0, draw(st.sampled_from([0, -1.5])), d) @ rotation(d)
    X = X.repeat(rng.integers(1, draw(st.sampled_from([2, 12])), n_rows), axis=0)
    return (X + draw(st.sampled_from([0, 5]))) * 10.0 ** rng.integers(-30, 30, d)


@settings(max_examples=100)
@given(tables(), st.booleans(), instruction_sets)
def test_it_agrees_with_the_general_path(X, centered, name):
    with instructions(name):
        found = one_call(X, centered=centered)
    with numpy_path():
        expected = enclosing_ellipsoid(X, assume_centered=centered)
    if found is None:
        spread = X - X.mean(axis=0) * (not centered)
        assert np.linalg.cond(spread / np.abs(spread).max(axis=0)) > 1e4
        return
    assert found.certificate.converged
    assert true_epsilon(X, found.support, found.weights, centered) <= 1.01e-7
    excess = found.ellipsoid.log_volume - expected.ellipsoid.log_volume
    assert -expected.certificate.log_volume_gap <= excess <= found.certificate.log_volume_gap
    assert found.history["objective"][-1] == pytest.approx(
        expected.history["objective"][-1], abs=1e-5
    )
    assert len(np.unique(X[found.support], axis=0)) == len(found.support)
    assert found.ellipsoid.contains(X).all()
    with numpy_path():
        assert found.ellipsoid.contains(X).all()


@pytest.mark.parametrize("solver", ["cd", "wa", "rcd", "fwk", "newton"])
def test_on_all_rows_it_takes_the_general_paths_steps(solver):
    X = datasets.make_cauchy(300, 6, random_state=0) * np.arange(1, 7) + 50
    found = enclosing_ellipsoid(X, solver=solver, working_set=False)
    with numpy_path():
        expected = enclosing_ellipsoid(X, solver=solver, working_set=False)
    assert_array_equal(found.history["step"], expected.history["step"])
    assert_allclose(found.history["objective"], expected.history["objective"], atol=1e-7)
    assert_array_equal(found.support, expected.support)


@pytest.mark.parametrize("offset", [0, 1e6, 2.0**30])
def test_the_margin_covers_the_rounding_that_the_ellipsoid_reports(offset):
    X = (
        datasets.make_gaussian(200, 8, random_state=0) * np.logspace(0, -3, 8) @ rotation(8)
        + offset
    )
    found = one_call(X)
    whitening = whitening_of(found.ellipsoid)
    assert found.ellipsoid.distance(X).max() <= 1 - 2 * whitening.rounding
    assert true_epsilon(X, found.support, found.weights) <= 1.01e-7


@pytest.mark.parametrize("name", KNOWN)
def test_it_is_right_or_gives_up(name):
    known = KNOWN[name]
    found = one_call(known.points[:30_000])
    is_doubtful = known.rank == 0 or name in ("tiny", "huge", "thin", "remote row", "wide")
    assert (found is None) == is_doubtful
    if found is not None:
        assert found.ellipsoid.hull_log_volume == pytest.approx(known.log_volume, abs=1e-5)


def test_seeds_that_do_not_span_are_added_to():
    # The rows with the highest leverage all lie in the plane of the first two columns.
    X = np.zeros((3000, 3))
    X[:200, :2] = datasets.make_sphere(200, 2, random_state=0)
    X[200:1600, 2], X[1600:, 2] = 1, -1
    X[:, 2] *= np.random.default_rng(0).uniform(0.9, 1, 3000)
    for solver in (ProjectedNewton(), CoordinateDescent(), WolfeAtwood()):
        found = one_call(X, solver)
        assert true_epsilon(X, found.support, found.weights) <= 1.01e-7


def _with_rows(X, rows, values):
    X[rows] = values
    return X


def _gaussian(n_columns=6):
    return datasets.make_gaussian(20_000, n_columns, random_state=0)


#: Tables whose sample, or whose first ranking, misleads.
LONG = {
    "a rare value": _with_rows(_gaussian() * [0, 1, 1, 1, 1, 1], [4321, 9876], 1.0),
    "a remote row": _with_rows(_gaussian(), 777, [1e4, 0, 1e4, 0, 0, 0]),
    "one row off a near-total": _with_rows(
        _gaussian(3) @ [[1, 0, 1], [0, 1, 1], [0, 0, 1e-3]], 5, 1
    ),
    "sorted by length": _gaussian() * np.linspace(0.01, 1, 20_000)[:, None],
    "few distinct rows": _gaussian()[np.arange(20_000) % 11],
    "all equally far": np.sign(_gaussian(10)),
    "mostly one row": _with_rows(_gaussian(), np.arange(20_000) % 50 > 0, 0.0),
    "a drift": _gaussian().cumsum(axis=0),
    "by columns": np.asfortranarray(_gaussian(9)),
    "float32, reversed": _gaussian(9).astype(np.float32)[::-1, ::-1],
}


@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize("name", LONG)
def test_rows_that_go_unmeasured_are_inside(name, centered):
    X = LONG[name]
    found = one_call(X, centered=centered)
    assert found.certificate.converged
    assert true_epsilon(X.astype(float), found.support, found.weights, centered) <= 1.01e-7
    assert found.ellipsoid.contains(X).all()


@pytest.mark.parametrize("options", [{"max_iter": 1}, {"listener": lambda error, size: True}])
def test_a_long_fit_that_stops_early_holds_every_row(options):
    X = _gaussian(25)
    found = one_call(X, **options)
    assert not found.certificate.converged
    assert found.ellipsoid.distance(X).max() == pytest.approx(1, abs=1e-9)
    assert found.ellipsoid.contains(X).all()


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
@pytest.mark.parametrize("is_flat", [False, True])
def test_it_gives_up_on_a_wild_cell_that_its_sample_missed(value, is_flat):
    X = _gaussian() * [not is_flat, 1, 1, 1, 1, 1]
    for column in (0, 5):
        assert one_call(_with_rows(X.copy(), (12_345, column), value)) is None


@st.composite
def flat_tables(draw):
    """With constants, totals, copied columns or one-hot columns, in any units."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n_rows, d = draw(st.sampled_from([12, 200, 4000])), draw(st.integers(2, 8))
    X = rng.standard_normal((n_rows, d)) + draw(st.sampled_from([0, 30]))
    extras = {
        "constant": np.full((n_rows, 1), 0.1),
        "total": X.sum(axis=1, keepdims=True),
        "copy": X[:, :1] * 1.8 + 32,
        "one-hot": np.eye(3)[np.arange(n_rows) % 3],
    }
    chosen = draw(st.lists(st.sampled_from(list(extras)), min_size=1, max_size=3, unique=True))
    X = rng.permutation(np.hstack([X, *(extras[name] for name in chosen)]), axis=1)
    X = X * 10.0 ** (rng.integers(-8, 8, X.shape[1]) * draw(st.booleans()))
    return X.astype(draw(st.sampled_from([np.float64, np.float32])))


@pytest.mark.slow
@settings(max_examples=150)
@given(flat_tables(), st.booleans(), instruction_sets)
def test_a_flat_table_gets_the_general_paths_hull_and_ellipsoid(X, centered, name):
    with instructions(name):
        found = one_call(X, centered=centered)
    with numpy_path():
        expected = enclosing_ellipsoid(X, assume_centered=centered)
    if found is None:
        assert X.dtype == np.float32 or len(X) <= X.shape[1]
        return
    assert found.certificate.converged
    assert found.ellipsoid.rank == expected.ellipsoid.rank
    # Each path tilts its hull within the rounding of the data.
    tol = 1e-5 if X.dtype == np.float64 else 1e-3
    assert_allclose(found.ellipsoid.distance(X), expected.ellipsoid.distance(X), atol=100 * tol)
    assert found.ellipsoid.contains(X).all()
    assert found.ellipsoid.distance(X).max() <= 1 - 2 * whitening_of(found.ellipsoid).rounding
    if X.dtype == np.float64:
        assert found.history["objective"][-1] == pytest.approx(
            expected.history["objective"][-1], abs=tol
        )


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("gap", 10.0 ** np.arange(-17, 0))
def test_one_row_off_a_total_gets_the_general_paths_rank(gap, dtype):
    X = datasets.make_gaussian(1000, 3, random_state=0)
    X = np.column_stack([X, X.sum(axis=1), np.ones(1000)])
    X[501, 3] += gap
    X = X.astype(dtype)
    found = enclosing_ellipsoid(X).ellipsoid
    with numpy_path():
        assert found.rank == enclosing_ellipsoid(X).ellipsoid.rank
    assert found.contains(X).all()


def test_selected_rows_keep_their_numbers():
    X, selection = datasets.make_gaussian(300, 3, random_state=0), np.arange(1, 300, 3)
    rows = ArrayRows(X, selection=selection, first_number=1000)
    found = small_fit(rows, Options(ProjectedNewton(), 1e-7), None)
    assert_array_equal(found.support, 1000 + selection[one_call(X[selection]).support])


@pytest.mark.parametrize("working_set", [True, False])
def test_a_warm_start_saves_steps_and_a_useless_one_does_no_harm(working_set):
    X = datasets.make_gaussian(500, 5, random_state=0)
    cold = one_call(X, working_set=working_set)
    earlier = WarmStart(cold.ellipsoid, cold.support, cold.weights)
    assert one_call(X, earlier=earlier, working_set=working_set).n_iter == 1
    other = X[::-1][:200]
    found = one_call(other, earlier=earlier, working_set=working_set)
    assert_same_ellipsoid(found.ellipsoid, one_call(other).ellipsoid)


def test_a_listener_hears_each_round_and_can_stop_or_fail():
    X, heard = datasets.make_gaussian(3000, 8, random_state=0), []
    found = one_call(X, listener=lambda *round_: heard.append(round_))
    assert len(heard) > 1
    assert heard[-1] == (pytest.approx(found.certificate.epsilon, abs=1e-12), len(found.support))
    stopped = one_call(X, listener=lambda error, size: True)
    assert not stopped.certificate.converged
    assert stopped.ellipsoid.contains(X).all()
    with pytest.raises(ZeroDivisionError):
        one_call(X, listener=lambda error, size: 1 / 0)


def test_the_estimators_take_it():
    X = cube(3)
    assert MVEE(contamination=0).fit(X).ellipsoid_ == one_call(X).ellipsoid
