"""A sample that depends only on which rows a table has."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_mvee._ellipsoid.rows import even_sample, rows_of
from sklearn_mvee._input import CheckedTable


def drawn(X, seed=0):
    rows = rows_of(CheckedTable.of(X, allow_nan=True), None)
    return even_sample(rows, 500, np.random.default_rng(seed))


def awkward(rng):
    """Skewed, tied, constant and gappy columns, with a remote cell and many copies."""
    X = np.c_[rng.lognormal(size=3000), rng.random(3000) < 0.2, np.ones(3000), rng.random(3000)]
    X[::7, 3], X[5, 0], X[2000:] = np.nan, -1e300, X[1]
    return X


def test_neither_seed_nor_order_has_a_say(rng):
    X = awkward(rng)
    first, second = (np.nan_to_num(drawn(rng.permutation(X), seed).values) for seed in (1, 2))
    assert_array_equal(first[np.lexsort(first.T)], second[np.lexsort(second.T)])


def test_units_offsets_and_signs_have_no_say(rng):
    X = rng.lognormal(size=(3000, 3))
    assert_array_equal(drawn(X).indices, drawn((X + 100) * [1e-150, -3, 1e150]).indices)


def test_copies_and_far_groups_keep_their_shares(rng):
    X = rng.normal(size=(3000, 3))
    X[:600], X[600:1500] = X[0], X[600:1500] + 50
    numbers = drawn(X).indices
    assert len(set(numbers)) == 500
    assert np.histogram(numbers, [0, 600, 1500])[0] == pytest.approx([100, 150], abs=1)


def test_dask_gives_what_memory_gives(rng):
    X = awkward(rng)
    lazy = pytest.importorskip("dask.array").from_array(X, chunks=(700, 4))
    assert_array_equal(drawn(lazy).values, drawn(X).values)


def test_a_large_table_gets_a_random_sample(rng):
    X = rng.normal(size=(70_000, 1))
    assert len(np.intersect1d(drawn(X, 1).indices, drawn(X, 2).indices)) < 20
