import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from sklearn_mvee import enclosing_ellipsoid
from sklearn_mvee._ellipsoid.enclosure import hull_of
from sklearn_mvee._ellipsoid.rows import rows_of
from sklearn_mvee._input import CheckedTable
from sklearn_mvee.datasets import make_ball, make_cauchy, make_gaussian, make_sphere
from sklearn_mvee.solvers import Solution, Solver
from tests.truth import KNOWN, QUADRILATERAL, cube, log_cube, peak_bytes, rotation, true_epsilon

LAYOUTS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "strided": lambda X: X.repeat(2, axis=1)[:, ::2],
    "reversed": lambda X: X[::-1],
    "big-endian": lambda X: X.astype(X.dtype.newbyteorder()),
}


def test_the_quadrilateral():
    result = enclosing_ellipsoid(QUADRILATERAL)
    assert_allclose(result.weights, np.array([9, 4, 9, 10]) / 32, atol=1e-6)
    assert_allclose(result.ellipsoid.center, [0.5, 0.5], atol=1e-6)
    assert_allclose(result.ellipsoid.shape_matrix, [[1 / 3, -1 / 9], [-1 / 9, 1 / 3]], atol=1e-6)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.n_iter = 0


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", "g", "i1", "u1", "i8", "u8", "O"])
@pytest.mark.parametrize("is_flat", [False, True])
def test_every_dtype_and_layout(dtype, layout, is_flat):
    X = 8 * cube(3, n_inner=3000) + 100
    X = LAYOUTS[layout]((np.insert(X, 1, 7, axis=1) if is_flat else X).astype(dtype))
    X.flags.writeable = False
    ellipsoid = enclosing_ellipsoid(X).ellipsoid
    assert ellipsoid.hull_log_volume == pytest.approx(log_cube(3) + 3 * np.log(8), abs=1e-6)
    assert ellipsoid.contains(X).all()


@pytest.mark.parametrize("ratio", [1e3, 1e6, 1e12, 1e250])
def test_a_repeated_column_among_mixed_units(ratio):
    X = cube(3)[:, [0, 0, 1, 2]] * [3 * ratio, 4 * ratio, 1, 1 / ratio]
    ellipsoid = enclosing_ellipsoid(X).ellipsoid
    assert ellipsoid.hull_log_volume == pytest.approx(log_cube(3) + np.log(5), abs=1e-6)


def test_booleans():
    ellipsoid = enclosing_ellipsoid(cube(3, n_inner=0) > 0).ellipsoid
    assert_allclose(ellipsoid.semi_axes, np.sqrt(3) / 2)


def test_a_remote_float32_row_does_not_flatten_the_rest():
    known = KNOWN["remote row"]
    ellipsoid = enclosing_ellipsoid(known.points.astype(np.float32)).ellipsoid
    assert ellipsoid.hull_log_volume == pytest.approx(known.log_volume, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_many_repeats_of_flat_rows_stay_flat(seed):
    rng = np.random.default_rng(seed)
    levels = np.eye(7)[rng.geometric(0.4, 300_000).clip(max=7) - 1]
    X = levels @ rng.integers(0, 3, (7, 10)) * rng.random(10)
    assert enclosing_ellipsoid(X).ellipsoid.rank == 6


def _rare_columns():
    X = np.zeros((30_000, 12))
    X[:, :2] = make_gaussian(30_000, 2, random_state=0)
    X[np.arange(10) * 2999 + 7, np.arange(2, 12)] = 1e-3
    return X


HARD = {
    "ball": lambda: make_ball(30_000, 10, random_state=0),
    "sphere": lambda: make_sphere(30_000, 10, random_state=0),
    "noisy sphere": lambda: make_sphere(30_000, 7, random_state=0) @ np.triu(np.ones((7, 7))) + 1e8,
    "correlated": lambda: (
        make_gaussian(20_000, 30, random_state=0) * np.logspace(0, -4, 30) @ rotation(30)
    ),
    "heavy tails": lambda: make_cauchy(20_000, 40, random_state=0),
    "binary": lambda: (make_gaussian(100_000, 9, random_state=0) > 0.8).astype(float),
    "rare columns": _rare_columns,
    "sorted": lambda: np.sort(make_gaussian(30_000, 1, random_state=0), axis=0) ** [1, 2, 3],
    "few rows a column": lambda: make_gaussian(300, 150, random_state=0),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_data_converges(name):
    X = HARD[name]()
    result = enclosing_ellipsoid(X)
    assert result.ellipsoid.rank == X.shape[1]
    assert true_epsilon(X, result.support, result.weights) <= 1.001e-7
    assert result.ellipsoid.contains(X).all()
    assert result.n_iter < 200


@pytest.mark.parametrize("solver", ["auto", "cd", "fwk"])
@pytest.mark.parametrize("max_iter", [1, 3])
def test_a_stopped_fit_warns_and_keeps_its_promises(solver, max_iter):
    X = make_gaussian(20_000, 6, random_state=0) @ np.triu(np.ones((6, 6)))
    with pytest.warns(ConvergenceWarning, match="Raise max_iter") as caught:
        result = enclosing_ellipsoid(X, solver=solver, max_iter=max_iter)
    assert caught[0].filename == __file__
    assert not result.certificate.converged
    assert result.n_iter == max_iter
    assert result.ellipsoid.contains(X).all()
    epsilon = true_epsilon(X, result.support, result.weights)
    assert result.certificate.epsilon == pytest.approx(epsilon)
    excess = result.ellipsoid.log_volume - enclosing_ellipsoid(X).ellipsoid.log_volume
    assert 0 < excess <= result.certificate.log_volume_gap


@pytest.mark.parametrize("solver", ["auto", "wa"])
def test_a_tolerance_below_rounding_still_ends(solver):
    X = make_gaussian(300, 3, random_state=0)
    with pytest.warns(ConvergenceWarning, match="tol=1e-30"):
        result = enclosing_ellipsoid(X, solver=solver, tol=1e-30)
    assert result.certificate.log_volume_gap < 1e-10


@pytest.mark.slow
def test_the_default_fit_is_deterministic_and_ignores_n_jobs():
    X = make_gaussian(150_000, 60, random_state=0) * np.arange(1, 61)
    first, *others = (enclosing_ellipsoid(X, n_jobs=n).ellipsoid for n in (None, None, 1, 3))
    assert all(other == first for other in others)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("order", "CF")
def test_a_read_only_memory_map_is_never_copied(tmp_path, dtype, order):
    np.save(tmp_path / "X.npy", make_cauchy(200_000, 64, random_state=0).astype(dtype, order=order))
    X = np.load(tmp_path / "X.npy", mmap_mode="r")
    assert peak_bytes(lambda: enclosing_ellipsoid(X).ellipsoid.contains(X)) < X.nbytes / 4


def test_too_high_a_rank_is_refused_at_once():
    X = np.broadcast_to(0.0, (20_000, 10_001))

    def fit():
        with pytest.raises(ValueError, match=r"limit of 10000.*PCA"):
            enclosing_ellipsoid(X)

    assert peak_bytes(fit) < 10**6


def test_verbose_prints_each_round(capsys):
    enclosing_ellipsoid(make_gaussian(5000, 20, random_state=0), verbose=1)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) > 1
    assert lines[0].startswith("round 1: error ")
    assert float(lines[-1].split()[3].rstrip(",")) <= 1e-7


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Solution(np.full(4, np.nan), 1, True), "non-negative"),
        (Solution(np.zeros(4), 1, True), "do not span"),
        (Solution(np.ones(4), 1, True, {"error": np.ones(1)}), "have the columns"),
        (np.ones(4), "must return a solvers.Solution"),
    ],
)
def test_a_faulty_solver_is_named(answer, message):
    class Faulty(Solver):
        def solve(self, points, weights, *, tol, max_iter, random_state):
            return answer

    with pytest.raises((ValueError, TypeError), match=message):
        enclosing_ellipsoid(QUADRILATERAL, solver=Faulty())


def test_a_solvers_claim_is_not_trusted():
    class Idle(Solver):
        def solve(self, points, weights, *, tol, max_iter, random_state):
            return Solution(weights, 0, True)

    X = make_gaussian(3000, 3, random_state=0)
    with pytest.warns(ConvergenceWarning):
        assert enclosing_ellipsoid(X, solver=Idle()).ellipsoid.contains(X).all()


@pytest.mark.parametrize("name", KNOWN)
def test_the_hull_alone_has_the_known_rank(name):
    rows = rows_of(CheckedTable.of(KNOWN[name].points), None)
    assert hull_of(rows, centered=False).rank == KNOWN[name].rank
