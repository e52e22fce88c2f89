"""Whole numbers of runs, against proven optima and against trying every design."""

import itertools
import math
import pickle
import tracemalloc

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sklearn_mvee import Design, d_optimal_design
from sklearn_mvee._design import exact


def grid(levels, n_factors):
    return np.array(list(itertools.product(levels, repeat=n_factors)), float)


def linear(X):
    return np.column_stack([np.ones(len(X)), X])


def quadratic(X):
    pairs = itertools.combinations_with_replacement(X.T, 2)
    return np.column_stack([linear(X), *(a * b for a, b in pairs)])


def runs_of(design):
    return design.support.repeat(design.counts)


def log_det(runs):
    return np.linalg.slogdet(np.swapaxes(runs, -1, -2) @ runs)[1]


def best_exchange(F, design, replace=True, fixed=()):
    """The largest factor on the determinant from moving one run, over every candidate."""
    counts = np.bincount(design.support, design.counts, len(F))
    inverse = np.linalg.inv(F.T * counts @ F)
    leaving = F[counts > np.bincount(np.array(fixed, int), minlength=len(F))]
    entering = F if replace else F[counts == 0]
    ours, theirs = ((rows @ inverse * rows).sum(axis=1) for rows in (leaving, entering))
    return (np.outer(1 - ours, 1 + theirs) + (leaving @ inverse @ entering.T) ** 2).max()


SQUARE = quadratic(grid([-1, 0, 1], 2))


@pytest.fixture
def brief_search(monkeypatch):
    monkeypatch.setattr(exact, "_SEARCH_WORK", 2e7)


@pytest.mark.parametrize(("n_factors", "n_runs"), [(6, 8), (7, 12), (11, 12), (12, 16), (10, 20)])
def test_orthogonal_arrays(n_factors, n_runs):
    F = linear(grid([-1, 1], n_factors))
    design = d_optimal_design(F, n_runs=n_runs)
    runs = F[runs_of(design)]
    assert_array_equal(runs.T @ runs, n_runs * np.eye(n_factors + 1))
    assert 1 - 1e-6 < design.counts_efficiency <= 1


@pytest.mark.parametrize(("n_levels", "n_factors"), [(3, 3), (4, 4), (5, 3)])
def test_latin_squares(n_levels, n_factors):
    X = grid(range(n_levels), n_factors)
    F = linear(np.hstack([column[:, None] == np.arange(1, n_levels) for column in X.T]))
    runs = X[runs_of(d_optimal_design(F, n_runs=n_levels**2))]
    for pair in itertools.combinations(range(n_factors), 2):
        assert len(np.unique(runs[:, pair], axis=0)) == n_levels**2


def test_the_largest_determinant_of_ten_by_ten_signs():
    F = linear(grid([-1, 1], 9))
    assert abs(np.linalg.det(F[runs_of(d_optimal_design(F, n_runs=10))])) == pytest.approx(73728)


def test_runs_leave_the_support_of_the_weights():
    F = quadratic(grid(np.linspace(-1, 1, 11), 2))
    design = d_optimal_design(F, n_runs=6)
    assert design.counts[design.weights == 0].sum() > 0
    assert (np.diff(design.support) > 0).all()
    assert ((design.weights > 0) | (design.counts > 0)).all()
    assert_array_equal(design.weights[design.weights > 0], d_optimal_design(F).weights)


@pytest.mark.usefixtures("brief_search")
def test_one_more_run_never_lowers_the_determinant():
    F = quadratic(grid([-1, 0, 1], 3))
    sizes = [log_det(F[runs_of(d_optimal_design(F, n_runs=n))]) for n in range(24, 30)]
    assert (np.diff(sizes) > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("replace", [True, False])
@pytest.mark.parametrize("fixed", [[], [3], [2, 2, 7], [0, 1, 2, 3]])
@pytest.mark.parametrize("seed", range(3))
def test_against_every_design(replace, fixed, seed):
    rng = np.random.default_rng(seed)
    F = linear(rng.integers(-2, 3, (12, 3))) * [1, 1e-6, 1, 1e7]
    design = d_optimal_design(F, n_runs=len(fixed) + 5, replace=replace, fixed=fixed)
    if replace:
        choices = list(itertools.combinations_with_replacement(range(12), 5))
    else:
        choices = list(itertools.combinations(sorted(set(range(12)) - set(fixed)), 5))
    new = runs_of(design).tolist()
    for row in fixed:
        new.remove(row)
    assert tuple(new) in choices
    best = log_det(F[[[*fixed, *choice] for choice in choices]]).max()
    assert log_det(F[runs_of(design)]) == pytest.approx(best)


@pytest.mark.parametrize("tol", [0.3, 1e-9])
@pytest.mark.parametrize("n_runs", [6, 7, 13, 1000])
def test_counts_efficiency_is_a_bound_as_tight_as_that_of_the_weights(n_runs, tol):
    best = d_optimal_design(SQUARE, tol=1e-12)
    optimum = log_det(SQUARE[best.support] * np.sqrt(best.weights * n_runs)[:, None])
    design = d_optimal_design(SQUARE, n_runs=n_runs, solver="wa", tol=tol)
    truth = math.exp((log_det(SQUARE[runs_of(design)]) - optimum) / 6)
    assert truth * design.efficiency - 1e-9 <= design.counts_efficiency <= truth
    assert best.counts_efficiency is None


def test_no_freedom_left():
    assert_array_equal(runs_of(d_optimal_design(SQUARE, n_runs=9, replace=False)), range(9))
    made = [0, 0, 1, 2, 3, 4, 6]
    for replace in (True, False):
        design = d_optimal_design(SQUARE, n_runs=7, fixed=made, replace=replace)
        assert_array_equal(runs_of(design), made)


def test_many_copies_of_one_fixed_run_leave_just_enough():
    design = d_optimal_design(SQUARE, n_runs=100_005, fixed=np.full(100_000, 4))
    runs = SQUARE[design.support[design.counts > 0]]
    best = max(abs(np.linalg.det(SQUARE[[4, *c]])) for c in itertools.combinations(range(9), 5))
    assert abs(np.linalg.det(runs)) == pytest.approx(best)


@pytest.mark.usefixtures("brief_search")
def test_a_seed_gives_one_answer(rng):
    F = rng.standard_normal((300, 12))
    for seed in (None, 5):
        first, second = (d_optimal_design(F, n_runs=14, random_state=seed) for _ in range(2))
        assert_array_equal(runs_of(first), runs_of(second))


@pytest.mark.parametrize("n_runs", [10**6, 10**12])
def test_very_many_runs(n_runs):
    design = d_optimal_design(SQUARE, n_runs=n_runs)
    assert design.counts.sum() == n_runs
    assert design.counts_efficiency > 1 - 1e-6


def test_many_new_runs_make_up_for_lopsided_fixed_ones():
    F = np.vander(np.linspace(-1, 1, 5), 2)
    design = d_optimal_design(F, n_runs=100_000, fixed=np.repeat([0, 2], [30_000, 20_000]))
    assert_array_equal(np.bincount(runs_of(design)), [40_000, 0, 20_000, 0, 40_000])


@pytest.mark.usefixtures("brief_search")
def test_half_of_a_line_without_replacement():
    x = np.linspace(-1, 1, 4000)
    runs = runs_of(d_optimal_design(np.vander(x, 2), n_runs=2000, replace=False))
    assert_array_equal(runs, np.r_[:1000, 3000:4000])


@pytest.mark.usefixtures("brief_search")
def test_copies_of_a_candidate_count_apart():
    F = np.vander(np.repeat([-1.0, 0, 0.5, 1], 500), 3)
    runs = runs_of(d_optimal_design(F, n_runs=900, replace=False))
    assert len(set(runs)) == 900
    assert_array_equal(np.bincount(runs // 500), [300, 300, 0, 300])


@pytest.mark.usefixtures("brief_search")
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("options", [{}, {"replace": False}, {"fixed": [5, 5, 70]}])
def test_candidates_outside_the_pool_are_tried_too(options, lazy, monkeypatch):
    monkeypatch.setattr(exact, "_POOL_ENTRIES", 600)
    F = quadratic(grid(np.linspace(-1, 1, 60), 2))
    design = d_optimal_design(da.from_array(F, (1000, 6)) if lazy else F, n_runs=8, **options)
    assert design.counts.sum() == 8
    assert best_exchange(F, design, **options) < 1 + 1e-6


@pytest.mark.slow
@pytest.mark.usefixtures("brief_search")
def test_a_large_table_is_not_copied(rng):
    F = rng.standard_t(5, (400_000, 30))
    tracemalloc.start()
    design = d_optimal_design(F, n_runs=40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert design.counts.sum() == 40
    assert peak < F.nbytes * 0.6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_runs": 10**19}, "'n_runs' parameter must be at most 1,000,000,000,000"),
        ({"n_runs": 7.0}, "'n_runs' parameter"),
        ({"n_runs": 7, "replace": "no"}, "'replace' parameter"),
        ({"replace": False}, "replace=False applies.*Pass n_runs"),
        ({"fixed": [1]}, "fixed applies.*Pass n_runs"),
        ({"n_runs": 10, "replace": False}, "at most 9 runs"),
        ({"n_runs": 11, "replace": False, "fixed": [0, 0]}, "at most 10 runs"),
        ({"n_runs": 6, "fixed": range(7)}, "fixed lists 7 runs"),
        ({"n_runs": 7, "fixed": [4, 4, 4]}, "rank 1.*n_runs=8 or more"),
        ({"n_runs": 6, "fixed": range(6)}, "rank 5.*n_runs=7 or more"),
        ({"n_runs": 7, "fixed": [9]}, "from 0 to 8. Got 9"),
        ({"n_runs": 7, "fixed": [-1]}, "from 0 to 8. Got -1"),
        *(
            ({"n_runs": 7, "fixed": bad}, "row numbers of F as integers")
            for bad in (3, [0.5], [True] * 9, SQUARE[:2], ["a"], [[1], [1, 2]], [10**30])
        ),
    ],
)
def test_impossible_requests(options, message):
    with pytest.raises(ValueError, match=message):
        d_optimal_design(SQUARE, **options)


def test_too_few_candidates_are_refused_unread():
    with pytest.raises(ValueError, match=r"only 1500 rows.*at least 3000 rows"):
        d_optimal_design(np.broadcast_to(np.nan, (1500, 3000)))


def test_a_design_stored_without_counts_efficiency():
    state = {"support": [0], "weights": [1.0], "efficiency": 1.0, "counts": [2]}
    as_0_1_0_wrote_it = b"\x80\x02csklearn_mvee._enclosure.design\nDesign\n)\x81"
    design = pickle.loads(as_0_1_0_wrote_it + pickle.dumps(state, 2)[2:-1] + b"b.")
    assert isinstance(design, Design)
    assert vars(design) == state | {"counts_efficiency": None}


def test_rows_without_a_fixed_order_are_refused():
    frame = dd.from_pandas(pd.DataFrame(SQUARE, columns=list("abcdef")), npartitions=3)
    assert d_optimal_design(frame[frame.a > 0], n_runs=9).counts.max() == 1
    with pytest.raises(ValueError, match="another order"):
        d_optimal_design(frame.shuffle("b"), n_runs=9)
