"""The compiled densities of cells, against their NumPy twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee._detection.mixture.mixture import completed
from sklearn_mvee._screen.checks.row.views import Components
from tests.native.paths import INSTRUCTION_SETS, instructions, needs_core, numpy_path

pytestmark = needs_core


def mixture_and_points(rng, count, n_columns, gap_share, n_rows=110):
    roots = rng.normal(size=(count, n_columns, n_columns + 3)) * rng.lognormal(size=(count, 1, 1))
    precisions = np.linalg.inv(roots @ roots.transpose(0, 2, 1))
    heights = np.linalg.slogdet(precisions)[1] / 2
    points = rng.standard_t(2, (n_rows, n_columns))
    # Runs of rows share their gaps, as they do in sorted blocks.
    points[
        (rng.random((n_rows, n_columns)) < gap_share)[np.sort(rng.integers(40, size=n_rows))]
    ] = np.nan
    return Components(heights, rng.normal(size=(count, n_columns)), precisions, 12), points


def results(mixture, points):
    is_known = ~np.isnan(points)
    squares, logs = mixture.see(points, is_known.sum(axis=1))
    single = Components(mixture.heights[:1], mixture.centers[:1], mixture.precisions[:1], 12)
    return squares, logs[is_known], single.shifted_squares(points, mixture.centers)


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
@pytest.mark.parametrize("gap_share", [0, 0.2, 0.9, 1])
@pytest.mark.parametrize(("count", "n_columns"), [(1, 1), (12, 2), (3, 7), (4, 8), (5, 41)])
def test_it_agrees_with_its_twin(count, n_columns, gap_share, name, rng):
    mixture, points = mixture_and_points(rng, count, n_columns, gap_share)
    with numpy_path():
        expected, (means, variances) = results(mixture, points), mixture.expectations(points)
    with instructions(name):
        own_means, own_variances = mixture.expectations(points)
        # The twin weighs the components by logs in single precision.
        assert_allclose((own_means - means) / np.sqrt(variances), 0, atol=2e-4)
        assert_allclose(own_variances, variances, rtol=2e-4)
        for found, right in zip(results(mixture, points), expected, strict=True):
            assert_allclose(found, right, rtol=1e-6, atol=2e-4)


def test_a_row_reads_the_same_wherever_it_stands(rng):
    mixture, points = mixture_and_points(rng, 4, 6, 0.2)
    order, n_cells = rng.permutation(len(points)), (~np.isnan(points)).sum(axis=1)
    whole, shuffled = mixture.see(points, n_cells), mixture.see(points[order], n_cells[order])
    assert_array_equal(whole.squares[:, order], shuffled.squares)
    assert_array_equal(whole.log_densities[order], shuffled.log_densities)


def test_no_rows(rng):
    mixture, points = mixture_and_points(rng, 2, 3, 0)
    assert mixture.see(points[:0], np.zeros(0, int)).log_densities.shape == (0, 3)


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
@pytest.mark.parametrize("gap_share", [0, 0.2, 0.9, 1])
@pytest.mark.parametrize("n_columns", [1, 7, 8, 41])
def test_gaps_are_completed_as_a_gaussian_expects(n_columns, gap_share, name, rng):
    mixture, offsets = mixture_and_points(rng, 1, n_columns, gap_share)
    precision, weights = mixture.precisions[0], rng.random(len(offsets))
    covariance = np.linalg.inv(precision)
    filled, log_volumes, hidden = offsets.copy(), [], np.zeros_like(precision)
    for row, gaps, weight in zip(filled, np.isnan(offsets), weights, strict=True):
        slopes = covariance[gaps][:, ~gaps] @ np.linalg.inv(covariance[~gaps][:, ~gaps])
        row[gaps] = slopes @ row[~gaps]
        rest = covariance[gaps][:, gaps] - slopes @ covariance[~gaps][:, gaps]
        log_volumes.append(np.linalg.slogdet(rest)[1] / 2)
        hidden[np.ix_(gaps, gaps)] += weight * rest
    for path in (numpy_path(), instructions(name)):
        with path:
            found = completed(offsets, precision, weights)
        for own, right in zip(found, (filled, log_volumes, hidden), strict=True):
            assert_allclose(own, right, rtol=1e-6, atol=1e-7)
