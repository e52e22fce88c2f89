"""The core's loops over many ellipsoids, against plain formulas and against the NumPy path."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_mvee import MVEE, MixtureMVEE
from sklearn_mvee._detection.mixture import Mixture
from sklearn_mvee._detection.mixture.merging import merged
from sklearn_mvee._detection.robust import Scatter
from sklearn_mvee.datasets import make_contaminated
from tests.detection.mixture.shapes import three_clouds

from .paths import INSTRUCTION_SETS, instruction_sets, instructions, needs_core, numpy_path

pytestmark = needs_core


def random_stack(count, n_columns):
    rng = np.random.default_rng(count)
    roots = rng.normal(size=(count, n_columns, 2 * n_columns + 1))
    return Scatter(3 * rng.normal(size=(count, n_columns)), roots @ roots.swapaxes(1, 2))


@given(st.integers(1, 5), st.integers(1, 700), st.integers(1, 30), instruction_sets)
def test_distances_and_volumes(count, n_rows, n_columns, name):
    stack = random_stack(count, n_columns)
    points = np.random.default_rng(0).normal(size=(n_rows, n_columns))
    offsets = points - stack.center[:, None]
    truth = (offsets @ np.linalg.inv(stack.covariance) * offsets).sum(axis=2)
    with instructions(name):
        assert_allclose(stack.squares(points), truth, rtol=1e-8)
        assert_allclose(stack[0].squares(points), truth[0], rtol=1e-8)
        assert_allclose(2 * stack.log_volume, np.linalg.slogdet(stack.covariance)[1], atol=1e-8)


@given(st.integers(1, 5), st.integers(1, 700), st.integers(1, 30), instruction_sets)
def test_weighted_covariances(count, n_rows, n_columns, name):
    rng = np.random.default_rng(n_rows)
    points = rng.normal(size=(n_rows, n_columns))
    weights = np.maximum(rng.normal(size=(count, n_rows)), np.eye(1, n_rows))
    with instructions(name):
        stack = Scatter.of_shares(points, weights / weights.sum(axis=1, keepdims=True))
    for each, own in zip(stack, weights, strict=True):
        offsets = points - np.average(points, axis=0, weights=own)
        assert_allclose(each.covariance, offsets.T * own @ offsets / own.sum(), atol=1e-12)


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("contamination", ["estimate", 0.1])
def test_both_paths_trust_the_same_rows_of_a_long_table(contamination, dtype, name):
    X = make_contaminated(9001, 7, contamination=0.05, random_state=0)[0]
    X = ((X + 50) * np.logspace(-12, 12, 7)).astype(dtype)
    with instructions(name):
        found = MVEE(contamination=contamination, tol=1e-10).fit(X).score_samples(X)
    with numpy_path():
        model = MVEE(contamination=contamination, tol=1e-10).fit(X)
    assert_allclose(found, model.score_samples(X), rtol=1e-8)


def test_a_singular_matrix_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        Scatter(np.zeros(2), np.diag([1.0, 0.0])).factor  # noqa: B018


@given(st.integers(2, 20), st.integers(1, 12), st.floats(0, 1), instruction_sets)
def test_both_paths_join_the_same_pairs(count, n_columns, part, name):
    shares, left = np.random.default_rng(0).dirichlet(np.ones(count)), max(int(part * count), 1)
    with instructions(name):
        found = merged(Mixture(shares, random_stack(count, n_columns)), left)
    with numpy_path():
        twin = merged(Mixture(shares, random_stack(count, n_columns)), left)
    assert_allclose(found.shares, twin.shares)
    assert_allclose(found.scatters.center, twin.scatters.center, atol=1e-12)
    assert_allclose(found.scatters.covariance, twin.scatters.covariance, atol=1e-10)


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
def test_both_paths_fit_the_same_mixture(name):
    X = np.exp(three_clouds(500)[0] / 8)
    with instructions(name):
        found = MixtureMVEE().fit(X).score_samples(X)
    with numpy_path():
        assert_allclose(found, MixtureMVEE().fit(X).score_samples(X), rtol=1e-6)
