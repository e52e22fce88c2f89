"""Each cell's density and moments, against SciPy's multivariate t on the cells that a row has."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_t

from sklearn_mvee._mixture import Mixture
from sklearn_mvee._robust import FREEDOM, Scatter
from sklearn_mvee._screen.conditionals import Components
from sklearn_mvee._screen.scales import QuantileScale, Scale, scaled_by

N_COLUMNS = 13
RNG = np.random.default_rng(0)
ROOTS = RNG.normal(size=(3, N_COLUMNS, 30)) / 5
MIXTURE = Mixture(
    np.array([0.5, 0.3, 0.2]),
    tuple(Scatter(RNG.normal(0, 0.3, N_COLUMNS), root @ root.T) for root in ROOTS),
)


def density(row, kept):
    return sum(
        share
        * multivariate_t(s.center[kept], s.covariance[np.ix_(kept, kept)], FREEDOM).pdf(
            row[..., kept]
        )
        for share, s in zip(MIXTURE.shares, MIXTURE.scatters, strict=True)
    )


@pytest.mark.parametrize("gap_share", [0, 0.3])
def test_densities_and_moments(gap_share, rng):
    points = np.where(
        rng.random((6, N_COLUMNS)) < gap_share, np.nan, rng.normal(size=(6, N_COLUMNS))
    )
    components = Components.of(MIXTURE)
    logs = components.see(points, (~np.isnan(points)).sum(axis=1)).log_densities
    means, variances = components.expectations(points)
    grid = np.linspace(-15, 15, 1501)
    for line, row in enumerate(points):
        for k in range(0, N_COLUMNS, 3):
            is_k = np.arange(N_COLUMNS) == k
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
