import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import median_abs_deviation

from sklearn_mvee._detection.robust import (
    Standardiser,
    far_codes,
    frequent_values,
    resolution,
    scarce_rows,
)
from sklearn_mvee._ellipsoid.rows import ArrayRows
from sklearn_mvee._input import FiniteCheck


def standardiser_of(X):
    return Standardiser.of(X, 0.0, False)


def frequent_in(column, *, n_sampled=None):
    """Each frequent value in the column's units, and whether its group is normal."""
    X = np.asarray(column, float)[:, None]
    columns, source = standardiser_of(X[:n_sampled]), n_sampled and ArrayRows(X)
    found = frequent_values(columns(X[:n_sampled]), columns, 0.01, 0.1, source)
    in_units = columns.scaling.points
    return {round(in_units(np.array([each.value]))[0], 6): each.has_group for each in found}


def test_a_measurement_is_scaled_by_its_median_and_median_deviation(rng):
    X = rng.lognormal(size=(200, 3)) * [1e-200, 1, 1e200]
    X[:20, 1] = np.nan
    spread = median_abs_deviation(X, nan_policy="omit")
    assert_allclose(standardiser_of(X)(X), (X - np.nanmedian(X, axis=0)) / spread)


def test_a_constant_is_dropped_and_a_rare_yes_lies_four_deviations_out():
    X = np.column_stack([np.full(100, 0.1), 7.0 * (np.arange(100) < 3)])
    columns = standardiser_of(X)
    assert_array_equal(columns.varying, [False, True])
    assert_allclose(columns(X)[0] / np.sqrt(columns.floor), 4)


@pytest.mark.parametrize("strays", [[], [99], [1e-3], [1.0001, 0.5, -1e12], [-999] * 30])
@pytest.mark.parametrize("counts", [[950, 50], [500, 500], [20, 30, 50, 200, 700]])
def test_stray_cells_and_codes_do_not_change_the_resolution(counts, strays):
    column = np.append(np.arange(len(counts)).repeat(counts), strays)
    assert resolution(*np.unique(column, return_counts=True)) == 1


def test_the_resolution_of_rounded_readings(rng):
    values, counts = np.unique(rng.normal(20, 3, 2000).round(1), return_counts=True)
    assert resolution(values, counts) == pytest.approx(0.1)


@pytest.mark.parametrize(("n_yes", "is_normal"), [(15, False), (25, True)])
def test_a_level_needs_the_level_share(n_yes, is_normal):
    assert frequent_in(np.arange(2000) < n_yes) == {0: is_normal}


@pytest.mark.parametrize(("n_off", "expected"), [(150, {}), (250, {0: True})])
def test_another_value_needs_the_far_share(n_off, expected, rng):
    assert frequent_in(np.append(np.zeros(n_off), rng.normal(120, 10, 2000 - n_off))) == expected


def test_rounding_makes_no_value_frequent(rng):
    assert frequent_in(rng.normal(40, 3, 5000).round()) == {}


@pytest.mark.parametrize(("n_off", "expected"), [(1999, {}), (2001, {0: True})])
def test_near_the_limit_every_row_is_counted(n_off, expected, rng):
    column = np.append(np.zeros(n_off), rng.normal(120, 10, 20_000 - n_off))
    for _ in range(6):
        assert frequent_in(rng.permutation(column), n_sampled=4000) == expected


def test_a_code_lies_beyond_an_empty_space_and_a_heap_does_not(rng):
    X = np.column_stack([rng.integers(1, 6, 1000), rng.normal(40, 10, 1000).round()])
    X[:200, 0], X[500:600, 1] = 99, 60
    columns = standardiser_of(X)
    assert_array_equal(far_codes(columns(X), columns), np.arange(1000) < 200)


def test_one_pass_finds_the_cells_that_the_sample_lacks(rng):
    X = np.column_stack([rng.normal(size=50_000), np.zeros(50_000), np.full(50_000, np.nan)])
    X[1000:1030, 1], X[2000:2100, 2] = 1, rng.normal(size=100)
    rows = ArrayRows(X, check=FiniteCheck(allow_nan=True))
    more, is_seldom_filled = scarce_rows(rows, rows.take(np.arange(1000)))
    assert set(more.indices[is_seldom_filled]) == set(range(2000, 2100))
    assert set(more.indices[~is_seldom_filled]) == set(range(1000, 1030))
