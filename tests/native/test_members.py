"""An ensemble's loops on every path, against plain formulas and certificates."""

from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import EnsembleMVEE, _native
from sklearn_mvee._detection.ensemble.members import Members
from sklearn_mvee._detection.ensemble.solving import cell_weights
from sklearn_mvee._detection.robust import FREEDOM, Scatter
from sklearn_mvee._ellipsoid.enclosure import Options
from sklearn_mvee.solvers import CoordinateDescent, ProjectedNewton, WolfeAtwood

from .paths import INSTRUCTION_SETS, instructions, needs_core, numpy_path

paths = st.sampled_from(["numpy", *INSTRUCTION_SETS])


def on(path):
    return (
        numpy_path() if path == "numpy" else nullcontext() if path == "none" else instructions(path)
    )


@given(st.integers(1, 11), st.integers(1, 5), st.integers(1, 9), st.integers(1, 250), paths)
def test_a_member_scores_by_its_likeliest_student_density(count, n_cells, width, n_rows, path):
    rng = np.random.default_rng(n_rows)
    columns = np.array([rng.permutation(10)[:width] for _ in range(count)])
    roots = rng.normal(size=(count, n_cells, width, 2 * width + 2))
    cells = Scatter(rng.normal(size=(count, n_cells, width)), roots @ roots.swapaxes(2, 3))
    shares, points = rng.dirichlet(np.ones(n_cells), count), rng.normal(0, 4, (n_rows + 1, 10))
    offsets = points[:, columns][:, :, None] - cells.center
    squares = np.einsum("rmki,mkij,rmkj->rmk", offsets, np.linalg.inv(cells.covariance), offsets)
    heights = np.log(shares) - np.linalg.slogdet(cells.covariance)[1] / 2
    costs = np.log1p(squares / FREEDOM) - heights * 2 / (FREEDOM + width)
    with on(path):
        scores = Members.of(columns, cells, shares).scores(points, has_gaps=False)
    assert_allclose(np.diff(scores), np.diff(costs.min(axis=2).mean(axis=1)), atol=1e-5)


def test_gaps_leave_each_cell_its_marginal(rng):
    roots = rng.normal(size=(1, 3, 5, 9))
    cells = Scatter(rng.normal(size=(1, 3, 5)), roots @ roots.swapaxes(2, 3))
    members = Members.of(np.arange(5)[None], cells, np.full((1, 3), 1 / 3))
    points = np.where(rng.random((60, 5)) < 0.4, np.nan, rng.normal(0, 5, (60, 5)))
    for point, costs in zip(points, members.costs_with_gaps(0, points), strict=True):
        has = ~np.isnan(point)
        offsets = (point - cells.center[0])[:, has, None]
        pulls = np.linalg.solve(cells.covariance[0][:, has][:, :, has], offsets)
        squares = (offsets * pulls).sum(axis=(1, 2))
        assert_allclose(costs, members.constants[0] * (1 + squares / FREEDOM), rtol=1e-5)


@given(
    st.lists(st.tuples(st.integers(1, 70), st.integers(0, 6)), min_size=1, max_size=4),
    st.sampled_from([ProjectedNewton(), WolfeAtwood(), CoordinateDescent()]),
    paths,
)
def test_each_cell_is_solved_in_its_own_hull(shapes, solver, path):
    rng = np.random.default_rng(len(shapes))
    cells = [3 + rng.normal(size=(m, rank)) @ rng.normal(size=(rank, 6)) for m, rank in shapes]
    sizes = np.array([m for m, _ in shapes])
    with on(path):
        weights = cell_weights(np.vstack(cells), sizes, Options(solver, 1e-2))
    for cell, own, (m, rank) in zip(cells, np.split(weights, sizes.cumsum()), shapes, strict=False):
        lifted = np.column_stack([np.ones(m), cell - 3])
        kappa = (lifted @ np.linalg.pinv(lifted.T * own @ lifted, 1e-11) * lifted).sum(axis=1)
        assert own.sum() == pytest.approx(1)
        assert kappa.max() <= 1.0101 * min(rank + 1, m)


@needs_core
@given(st.integers(2, 70), st.integers(0, 200))
def test_interpolation_among_tied_knots(n_knots, n_rows):
    rng = np.random.default_rng(n_rows)
    knots, points = np.sort(rng.normal(size=(3, n_knots)).round(1)), rng.normal(size=(n_rows, 3))
    points[::2], points[::7] = points[::2].round(1), np.nan
    truth = np.column_stack(list(map(np.interp, points.T, knots, knots**3)))
    assert_allclose(_native.interpolated(points, knots, knots**3), truth, atol=1e-12)


@needs_core
@pytest.mark.slow
@pytest.mark.parametrize("name", INSTRUCTION_SETS)
@pytest.mark.parametrize("n_columns", [2, 30])
def test_both_paths_give_the_same_flags(n_columns, name, rng):
    X = rng.standard_t(3, (1500, n_columns))
    X[:, 0] = X[:, 0].round()
    with instructions(name):
        found = EnsembleMVEE(n_estimators=2).fit(X[:700]).score_samples(X)
    with numpy_path():
        twin = EnsembleMVEE(n_estimators=2).fit(X[:700]).score_samples(X)
    assert_allclose(found, twin, rtol=1e-3)
    assert_array_equal(found < -1, twin < -1)
