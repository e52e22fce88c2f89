"""The mixture itself, against SciPy's densities and against fitting again."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_t

from sklearn_mvee._detection.mixture import Mixture, fit_mixture
from sklearn_mvee._detection.mixture.merging import merged
from sklearn_mvee._detection.robust import FREEDOM, Scatter, weighted_step

from .shapes import SHARES, three_clouds, with_gaps

X, LABELS = three_clouds(600)
FLOOR = np.full(3, 1e-12)


def fitted(points, count, steps=8):
    return fit_mixture(points, count, FLOOR, steps)


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_densities_are_those_of_the_cells_that_a_row_has(gaps):
    mixture, points = fitted(X, 3).mixture, with_gaps(X[::20], gaps)
    points = points[~np.isnan(points).all(axis=1)]
    parts = np.array(
        [
            [
                multivariate_t.logpdf(x[has], s.center[has], s.covariance[has][:, has], FREEDOM)
                for x, has in zip(points, ~np.isnan(points), strict=True)
            ]
            for s in mixture.scatters
        ]
    )
    parts += np.log(mixture.shares)[:, None]
    seen = mixture.place(points)
    assert seen.log_densities() == pytest.approx(logsumexp(parts, axis=0))
    assert seen.memberships == pytest.approx(np.exp(parts - logsumexp(parts, axis=0)))


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_it_finds_the_clouds(gaps):
    mixture = fitted(with_gaps(X, gaps), 3).mixture
    mixture = mixture.only((-mixture.shares).argsort())
    assert mixture.shares == pytest.approx(SHARES, abs=0.01)
    assert np.array([each.center for each in mixture.scatters]) == pytest.approx(
        np.array([X[k == LABELS].mean(axis=0) for k in range(3)]), abs=0.15
    )


def test_leaving_a_row_out_is_as_fitting_without_it():
    fit = fitted(X[:25], 1)
    for row in range(25):
        others = np.arange(25) != row
        without = weighted_step(X[:25][others], fit.weights[0, others], FLOOR)
        assert fit.left_out.squares[0, row] == pytest.approx(without.distances(X[[row]])[0] ** 2)
        assert fit.left_out.heights[0, row] == pytest.approx(-without.log_volume, abs=0.01)


def test_merging_joins_the_nearest_and_keeps_their_moments():
    parts = X[:100], X[LABELS == 1], X[100:360]
    sizes = np.array([len(part) for part in parts])
    mixture = merged(
        Mixture(sizes / sizes.sum(), Scatter.stacked([Scatter.of(p, False) for p in parts])), 2
    )
    assert mixture.shares == pytest.approx([2 / 3, 1 / 3])
    assert mixture.scatters[0].covariance == pytest.approx(np.cov(X[:360].T, bias=True))
