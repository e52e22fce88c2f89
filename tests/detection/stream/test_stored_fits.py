"""A stored plain fit holds no rows, and `partial_fit` goes on from it all the same."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_mvee import MVEE, EllipsoidDistance, EllipsoidWhitener, enclosing_ellipsoid
from tests.truth import kappas

pytestmark = pytest.mark.filterwarnings("ignore:partial_fit enlarged")


def opened(model):
    return pickle.loads(pickle.dumps(model))


def n_rows_in(model, X):
    data = pickle.dumps(model)
    return sum(row[0].tobytes() in data for row in X)


@pytest.mark.parametrize("shape", [(9000, 4), (300, 4), (40, 30), (20, 300)])
@pytest.mark.parametrize(
    "model",
    [
        MVEE(),
        MVEE(contamination=0),
        MVEE(contamination=0.05),
        MVEE(contamination=0.05, support_fraction=1),
        EllipsoidWhitener(),
        EllipsoidDistance(per_class=True),
    ],
    ids=repr,
)
def test_no_row_is_stored(model, shape, rng):
    X, y = rng.normal(size=shape), np.arange(shape[0]) % 2
    model = opened(model).fit(X, y)
    assert n_rows_in(model, X) == n_rows_in(opened(model), X) == 0
    assert shape[1] > 4 or len(pickle.dumps(model)) < 20_000
    assert opened(opened(model)).partial_fit(X[:10], y[:10]).n_samples_seen_ == len(X) + 10


def test_a_stream_stores_its_rows(rng):
    X = rng.normal(size=(200, 3))
    assert n_rows_in(MVEE().partial_fit(X), X) == n_rows_in(MVEE(window=500).fit(X), X) == 200


@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize(("scale", "shift"), [(0.3, 0), (1, 0), (1, 2), (20, 0)])
def test_an_exact_fit_encloses_every_row_with_an_honest_gap(scale, shift, centered, rng):
    X = rng.normal(size=(400, 4))
    model = MVEE(contamination=0, assume_centered=centered).fit(X)
    for _ in range(3):
        X = np.vstack([X, batch := rng.normal(shift, scale, (300, 4))])
        model = opened(model).partial_fit(batch)
        assert model.ellipsoid_.contains(X).all()
        smallest = enclosing_ellipsoid(X, assume_centered=centered).ellipsoid.log_volume
        gap = model.certificate_.log_volume_gap
        assert model.ellipsoid_.log_volume - smallest <= gap + 1e-9 < 1
        assert_allclose(model.weights_.sum(), 1)
        if not centered:
            farthest = kappas(X, model.support_, model.weights_).max()
            assert farthest / 5 - 1 <= model.certificate_.epsilon + 1e-9
    assert model.certificate_.converged == (scale < 1) or scale > 1


@pytest.mark.parametrize("rank", [0, 2])
def test_a_flat_fit_gains_dimensions(rank, rng):
    X = rng.normal(size=(50, rank)) @ rng.normal(size=(rank, 4)) + 5
    model = opened(MVEE(contamination=0).fit(X)).partial_fit(X[:5])
    assert model.ellipsoid_.rank == rank
    X = np.vstack([X, rng.normal(size=(50, 4))])
    assert opened(model).partial_fit(X[50:]).ellipsoid_.contains(X).all()


@pytest.mark.parametrize("freedom", [3, 1000])
@pytest.mark.parametrize("contamination", ["auto", 0.05])
def test_a_robust_fit_keeps_its_flags(contamination, freedom, rng):
    X = rng.normal(size=(7000, 4)) / np.sqrt(rng.chisquare(freedom, (7000, 1)))
    X[:60] += 50
    model = MVEE(contamination=contamination).fit(X[:3000])
    later = opened(model).partial_fit(X[3000:3100])
    assert (later.predict(X) == model.predict(X)).mean() > 0.98
    assert (later.predict(X[:60]) == -1).all()


@pytest.mark.parametrize("contamination", ["auto", 0.05])
@pytest.mark.parametrize("shape", [(30, 20), (50, 80), (200, 80), (30, 210)])
def test_a_wide_robust_fit_does_not_flood(shape, contamination, rng):
    X = rng.normal(size=(shape[0] + 500, shape[1]))
    model = MVEE(contamination=contamination).fit(X[: shape[0]])
    before = (model.predict(X[shape[0] :]) == -1).mean()
    model = opened(model).partial_fit(X[-1:])
    assert (model.predict(X[shape[0] :]) == -1).mean() < before + 0.06
    assert (model.predict(3 * X) == -1).mean() > 0.95
