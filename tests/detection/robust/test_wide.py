"""Robust fits with fewer than three rows a column."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import MVEE, EllipsoidWhitener, EllipticEnvelope


def spectra(rng, n_rows, n_columns):
    factors = rng.normal(size=(n_rows, 3)) @ rng.normal(size=(3, n_columns))
    return factors + 0.3 * rng.normal(size=(n_rows, n_columns))


def with_gaps(X, rng):
    return np.where(rng.random(X.shape) < 0.1, np.nan, X)


VARIANTS = {
    "plain": lambda X, rng: X,
    "gaps": with_gaps,
    "constants": lambda X, rng: np.where(np.arange(X.shape[1]) % 3, X, 7),
    "units": lambda X, rng: X * 10.0 ** rng.integers(-150, 150, X.shape[1]),
    "rounded": lambda X, rng: X.round(),
    "copies": lambda X, rng: np.insert(X, [10] * 12, X[10], axis=0),
}


@pytest.mark.slow
@pytest.mark.parametrize("n_columns", [60, 250])
@pytest.mark.parametrize("name", VARIANTS)
def test_outliers_are_found_and_fresh_rows_pass(name, n_columns, rng):
    rates = []
    for contamination in ["estimate", 0.1] * 3:
        X = spectra(rng, 200, n_columns)
        X[:2] += 3 * rng.normal(size=(2, n_columns))
        X = VARIANTS[name](X, rng)
        flagged = MVEE(contamination=contamination, allow_nan=True).fit(X[:50]).predict(X) == -1
        assert flagged[:2].all()
        rates.append(flagged[50:].mean())
    assert np.mean(rates[::2]) < 0.04
    assert np.mean(rates[1::2]) < 0.25


@pytest.mark.parametrize("n_columns", [60, 250])
def test_a_tight_cluster_does_not_become_an_axis(n_columns, rng):
    X = spectra(rng, 40, n_columns)
    X[:12] = 0.3 * X[:12] + 2
    assert (MVEE(contamination="estimate").fit(X).predict(X[:12]) == -1).all()


@pytest.mark.parametrize("n_rows", [2, 3, 5, 8])
def test_a_few_rows_give_finite_scores_and_no_flags(n_rows, rng):
    X = spectra(rng, n_rows, 250)
    decisions = MVEE(contamination="estimate").fit(X).decision_function(X)
    assert ((decisions >= 0) & (decisions <= 1)).all()


def test_a_centred_fit_and_the_largest_floats(rng):
    X = spectra(rng, 40, 250)
    X[0, 0], X[1, 1] = 1e308, -1e308
    model = MVEE(contamination="estimate", assume_centered=True).fit(X)
    assert not model.center_.any()
    assert (model.predict(X[:2]) == -1).all()
    assert (model.predict(X[2:]) == -1).mean() < 0.06


def test_cells_match_the_conditional_gaussian(rng):
    X = spectra(rng, 42, 210)
    model = MVEE(contamination="estimate", allow_nan=True).fit(X[2:])
    covariance, rows = np.linalg.inv(model.shape_), np.vstack([X[0], with_gaps(X[1], rng)])
    for row, expected, scores in zip(
        rows, model.expected_values(rows), model.cell_scores(rows), strict=True
    ):
        known, offsets = ~np.isnan(row), np.nan_to_num(row - model.center_)
        precision = np.linalg.inv(covariance[np.ix_(known, known)])
        pulls = precision @ offsets[known]
        assert_allclose(expected[known], row[known] - pulls / precision.diagonal(), atol=1e-8)
        assert_allclose(expected[~known], (model.center_ + pulls @ covariance[known])[~known])
        # A row with gaps has its scores scaled up as a whole, as its distance is.
        factor = -model.score_samples([row])[0] / np.sqrt(pulls @ offsets[known])
        assert_allclose(scores[known], factor * pulls / np.sqrt(precision.diagonal()), atol=1e-8)
    assert_allclose(model.explain(rows).sum(axis=1), model.score_samples(rows) ** 2)


def test_the_whitener_keeps_distances_and_can_be_undone(rng):
    X = spectra(rng, 60, 250)
    whitener = EllipsoidWhitener(contamination="estimate").fit(X[:40])
    whitened = whitener.transform(X)
    assert_allclose(np.linalg.norm(whitened, axis=1), whitener.ellipsoid_.distance(X))
    assert_allclose(whitener.inverse_transform(whitened), X, atol=1e-10)


def test_calibration_and_pickles(rng):
    X = spectra(rng, 139, 250)
    model = MVEE(contamination="estimate").fit(X[:40]).calibrate(X[40:], false_alarm_rate=0.1)
    assert (model.predict(X[40:]) == -1).sum() == 9
    assert_array_equal(pickle.loads(pickle.dumps(model)).p_values(X), model.p_values(X))


def test_dask_gives_the_scores_of_memory(rng):
    array, X = pytest.importorskip("dask.array"), spectra(rng, 40, 250)
    lazy, model = array.from_array(X, chunks=(15, 250)), MVEE(contamination=0.1)
    assert_allclose(model.fit(lazy).score_samples(lazy).compute(), model.fit(X).score_samples(X))


@pytest.mark.slow
def test_no_square_matrix_is_made_and_asking_for_one_is_refused(rng):
    X = with_gaps(spectra(rng, 20, 12_000), rng)
    tracemalloc.start()
    try:
        model = MVEE(contamination="estimate", allow_nan=True).fit(X)
        model.cell_scores(X)
        shadow, drawn = model.ellipsoid_.project([0, 1]), model.ellipsoid_.sample(2)
        assert tracemalloc.get_traced_memory()[1] < 30 * X.nbytes
    finally:
        tracemalloc.stop()
    assert shadow.contains(drawn[:, :2]).all()
    with pytest.raises(ValueError, match="limit is 10,000 columns"):
        _ = model.shape_
    with pytest.raises(ValueError, match=r"covariance_ .* limit is 10,000 columns"):
        EllipticEnvelope().fit(np.nan_to_num(X))


def test_the_envelope_accepts_most_fresh_rows(rng):
    X = spectra(rng, 300, 100)
    envelope = EllipticEnvelope().fit(X[:50])
    assert (envelope.predict(X[50:]) == -1).mean() < 0.3
    assert_allclose(envelope.covariance_ @ envelope.precision_, np.eye(100), atol=1e-8)
