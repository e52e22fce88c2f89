"""A number for `support_fraction`: the smallest ellipsoid found around a share of the rows."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_mvee import MVEE, enclosing_ellipsoid
from sklearn_mvee._detection.subset.boundary import thickened
from sklearn_mvee._ellipsoid.geometry import Whitening
from sklearn_mvee.datasets import make_contaminated


@pytest.mark.parametrize("seed", range(3))
def test_small_data_reaches_the_exhaustive_optimum(seed):
    X = np.random.default_rng(seed).standard_normal((11, 2))
    subsets = itertools.combinations(range(11), 8)
    best = min(enclosing_ellipsoid(X[list(rows)]).ellipsoid.log_volume for rows in subsets)
    assert MVEE(support_fraction=8 / 11).fit(X).ellipsoid_.log_volume <= best + 1e-4


@pytest.mark.parametrize("n_rows", [400, 6000])
def test_support_fraction_gives_a_tight_ellipsoid(n_rows):
    X, y = make_contaminated(n_rows, 3, contamination=0.04, random_state=0)
    model = MVEE(support_fraction=0.95).fit(X)
    assert 0.95 <= model.ellipsoid_.contains(X).mean() <= 0.955
    assert_allclose(model.ellipsoid_.distance(X[model.support_]), 1, atol=1e-6)
    # The true model's ball around as many rows.
    nearest = X[np.argsort((X**2).sum(axis=1))[: int(0.95 * n_rows)]]
    assert model.ellipsoid_.log_volume <= enclosing_ellipsoid(nearest).ellipsoid.log_volume + 0.02
    assert (model.predict(X[y == -1]) == -1).all()


def test_zero_contamination_covers_the_trimmed_rows_too():
    X = make_contaminated(300, 3, random_state=0)[0]
    assert (MVEE(contamination=0, support_fraction=0.8).fit_predict(X) == 1).all()


def test_a_flat_subset_keeps_its_axes_and_borrows_the_others():
    flat = Whitening.generated(np.zeros(3), np.diag([2.0, 3, 0]), np.zeros(3))
    solid = Whitening.generated(np.ones(3), np.diag([7.0, 7, 5]), np.zeros(3))
    assert_allclose(thickened(flat, solid).covariance(), np.diag([4, 9, 25]), atol=1e-12)


def test_a_subset_with_gaps_holds_its_share_and_no_outlier(rng):
    X, y = make_contaminated(500, 4, contamination=0.1, random_state=0)
    X[rng.random(500) < 0.2, 0] = np.nan
    inside = MVEE(support_fraction=0.8, allow_nan=True).fit(X).score_samples(X) >= -1 - 1e-6
    assert inside.mean() == pytest.approx(0.8, abs=0.03)
    assert not inside[y == -1].any()
