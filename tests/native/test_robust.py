"""The core's first looks of a robust fit, against plain formulas and against the NumPy path."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import MVEE
from sklearn_mvee._detection.robust.cluster import _reweighted
from sklearn_mvee._detection.robust.standardiser import Standardiser

from .paths import instruction_sets, instructions, needs_core, numpy_path

pytestmark = needs_core


@given(st.integers(2, 700), st.integers(1, 19), instruction_sets)
def test_medians_and_spreads(n_rows, n_columns, name):
    X = np.random.default_rng(n_rows).standard_cauchy((n_rows, n_columns))
    deviations = np.abs(X - np.median(X, axis=0))
    with instructions(name):
        scaling = Standardiser.of(X, 0.0, False).scaling
    assert_allclose(scaling.origin, np.median(X, axis=0))
    assert_allclose(scaling.unit, np.nanmedian(np.where(deviations, deviations, np.nan), axis=0))


@given(st.integers(1, 300), st.booleans(), st.sampled_from([0.0, 1e-7]), instruction_sets)
def test_both_paths_standardise_ties_gaps_and_extremes_alike(n_rows, centered, precision, name):
    rng = np.random.default_rng(n_rows)
    normal, gaps = rng.normal(size=(2, n_rows)), np.arange(n_rows) % 3 == 1
    columns = [
        *(normal.round(decimals)[0] for decimals in range(3)),
        normal[0] > 1,
        np.full(n_rows, 7.0),
        np.where(gaps, np.nan, normal[1]),
        np.sign(normal[0]) * np.finfo(float).max,
        1e-320 * normal[1],
        1e6 + normal[1],
    ]
    X = np.asfortranarray(np.column_stack(columns))
    with instructions(name):
        found = Standardiser.of(X, precision, centered)
    with numpy_path():
        twin = Standardiser.of(X, precision, centered)
    assert_array_equal(found.varying, twin.varying)
    assert_allclose(found.floor, twin.floor, rtol=1e-12)
    assert_array_equal(found(X), twin(X))


@given(st.integers(1, 30), st.integers(0, 300), instruction_sets)
def test_both_paths_concentrate_on_the_same_rows(n_columns, n_more, name):
    rng = np.random.default_rng(n_more)
    points = rng.standard_t(3, size=(4 * n_columns + n_more, n_columns))
    arguments = points, points[:, 0], (len(points) + n_columns + 1) // 2, np.full(n_columns, 1e-6)
    with instructions(name):
        found, count = _reweighted(*arguments)
    with numpy_path():
        twin, twin_count = _reweighted(*arguments)
    assert count == twin_count
    assert_allclose(found.center, twin.center, atol=1e-12)
    assert_allclose(found.covariance, twin.covariance, atol=1e-11)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_far_cluster_in_many_columns_is_flagged_on_any_number_of_threads(n_jobs, rng):
    X = rng.normal(size=(1500, 50))
    X[:300] += 6
    flags = MVEE(n_jobs=n_jobs).fit_predict(X) == -1
    assert flags[:300].all()
    assert flags[300:].mean() < 0.03
