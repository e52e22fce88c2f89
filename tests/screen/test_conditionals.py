"""Each cell's density and moments, against SciPy's multivariate t on the cells that a row has."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_t

from sklearn_mvee._detection.mixture import Mixture
from sklearn_mvee._detection.robust import Scatter
from sklearn_mvee._screen.checks.row.views import Components, QuantileScale, Scale, scaled_by


def mixture_in(n_columns, rng):
    roots = rng.normal(size=(3, n_columns, 30)) / 5
    scatters = [Scatter(rng.normal(0, 0.3, n_columns), root @ root.T) for root in roots]
    return Mixture(np.array([0.5, 0.3, 0.2]), Scatter.stacked(scatters))


# A narrow table gets more degrees of freedom, so that a cell given the others has 21 or more.
@pytest.mark.parametrize(("n_columns", "freedom"), [(2, 20), (5, 17), (11, 11), (13, 10)])
@pytest.mark.parametrize("gap_share", [0, 0.3])
def test_densities_and_moments(n_columns, freedom, gap_share, rng):
    mixture = mixture_in(n_columns, rng)

    def density(row, kept):
        if not kept.any():
            return 1.0
        laws = (
            multivariate_t(s.center[kept], s.covariance[np.ix_(kept, kept)], freedom)
            for s in mixture.scatters
        )
        return mixture.shares @ np.array([law.pdf(row[..., kept]) for law in laws])

    points = rng.normal(size=(6, n_columns))
    points[rng.random(points.shape) < gap_share] = np.nan
    components = Components.of(mixture)
    logs = components.see(points, (~np.isnan(points)).sum(axis=1)).log_densities
    means, variances = components.expectations(points)
    grid = np.linspace(-15, 15, 1501)
    for line, row in enumerate(points):
        for k in range(0, n_columns, 3):
            is_k = np.arange(n_columns) == k
            others = ~np.isnan(row) & ~is_k
            if not np.isnan(row[k]):
                expected = np.log(density(row, others | is_k) / density(row, others))
                assert logs[line, k] == pytest.approx(expected, abs=1e-4)
            weights = density(np.where(is_k, grid[:, None], row), others | is_k)
            mean = np.average(grid, weights=weights)
            assert means[line, k] == pytest.approx(mean, abs=1e-4)
            assert variances[line, k] == pytest.approx(
                np.average((grid - mean) ** 2, weights=weights), rel=1e-3
            )


def test_each_scale_has_its_inverse_and_its_slope(rng):
    numbers = np.c_[rng.lognormal(size=500), rng.standard_cauchy(500), rng.poisson(1, 500)]
    plain, bent = (Scale.of(numbers, bent=each) for each in (False, True))
    scales, probes = (plain, bent, QuantileScale.of(numbers, bent)), rng.normal(1, 6, (50, 3))
    nudged = scaled_by(scales, probes + 1e-7)
    for scale, (points, log_slopes), (moved, _) in zip(
        scales, scaled_by(scales, probes), nudged, strict=True
    ):
        assert_allclose(scale.numbers(points), probes, atol=1e-8)
        assert_allclose((moved - points) / 1e-7, np.exp(log_slopes + 0 * points), rtol=1e-3)


def test_the_last_bit_of_a_fitted_value_does_not_change_its_slope(rng):
    numbers = rng.lognormal(size=(400, 1))
    scale = QuantileScale.of(numbers, Scale.of(numbers, bent=True))
    slopes = [scaled_by([scale.base, scale], numbers * factor)[1][1] for factor in (1, 1 + 1e-15)]
    assert_allclose(*slopes)
