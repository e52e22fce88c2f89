"""Beside scikit-learn's class of the same name."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import covariance
from sklearn.datasets import load_iris
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError

from sklearn_mvee import EllipticEnvelope
from sklearn_mvee.datasets import make_contaminated, make_gaussian

MIXING = np.triu(np.ones((3, 3)))
X, Y = make_contaminated(500, 3, random_state=0)
X = X @ MIXING


def test_it_has_all_that_the_original_has():
    ours, theirs = EllipticEnvelope().fit(X), covariance.EllipticEnvelope().fit(X)
    assert ours.get_params() == theirs.get_params()
    for name in (name for name in vars(theirs) if name.endswith("_")):
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name))
    assert np.array_equal(ours.predict(X), theirs.predict(X))
    assert ours.score(X, Y) == 1
    assert ours.error_norm(MIXING.T @ MIXING) < 0.1


@pytest.mark.parametrize("n_rows", [500, 9000])
@pytest.mark.parametrize("fraction", [None, 0.75])
def test_the_attributes_mean_what_they_do_there(n_rows, fraction):
    rows, truth = make_contaminated(n_rows, 3, random_state=0)
    fitted = EllipticEnvelope(support_fraction=fraction).fit(rows)
    offsets, raw = rows - fitted.location_, rows[fitted.raw_support_]
    assert_allclose(fitted.precision_, np.linalg.inv(fitted.covariance_))
    assert_allclose(fitted.dist_, np.einsum("ij,jk,ik->i", offsets, fitted.precision_, offsets))
    assert_allclose(fitted.score_samples(rows), -fitted.mahalanobis(rows))
    assert_allclose(fitted.raw_location_, raw.mean(axis=0))
    assert_allclose(fitted.raw_covariance_, np.cov(raw.T, bias=True))
    assert_allclose(fitted.location_, rows[fitted.support_].mean(axis=0), atol=2e-3)
    assert_allclose(fitted.correct_covariance(rows), np.eye(3), atol=0.6)
    assert fitted.reweight_covariance(rows)[2] is fitted.support_
    assert len(raw) == (n_rows * 3 // 4 if fraction else (n_rows + 4) // 2)
    assert not fitted.support_[truth == -1].any()


@pytest.mark.parametrize("centered", [False, True])
def test_the_covariance_is_consistent_whatever_the_contamination(centered):
    rows = make_gaussian(100_000, 3, random_state=0) @ MIXING
    first, second = (
        EllipticEnvelope(contamination=share, assume_centered=centered).fit(rows)
        for share in (0.01, 0.4)
    )
    assert_allclose(first.covariance_, MIXING.T @ MIXING, atol=0.04)
    assert np.array_equal(first.covariance_, second.covariance_)
    assert (second.predict(rows) == -1).sum() == 40_000


def test_constant_repeated_and_tied_columns_in_any_unit(rng):
    rows = np.column_stack([X * [1e-9, 1, 1e9], X[:, 1], np.full(500, 7), rng.random(500) < 0.1])
    fitted = EllipticEnvelope(store_precision=False).fit(rows)
    assert np.array_equal(pickle.loads(pickle.dumps(fitted)).predict(rows), Y)
    assert fitted.precision_ is None
    assert fitted.covariance_[4, 4] == 0
    offsets = rows - fitted.location_
    assert_allclose(
        np.einsum("ij,jk,ik->i", offsets, fitted.get_precision(), offsets), fitted.dist_, rtol=1e-5
    )


@pytest.mark.parametrize("rows", [[[1, 1], [1, 2], [2, 1]], [[3, 4]] * 5, [[1], [2], [4], [99]]])
def test_the_fewest_rows(rows):
    fitted = EllipticEnvelope().fit(rows)
    assert np.isfinite(fitted.decision_function(rows)).all()
    assert fitted.covariance_.shape == (len(rows[0]),) * 2


def test_as_a_covariance_estimator():
    rows, labels = load_iris(return_X_y=True)
    classifier = LinearDiscriminantAnalysis(solver="lsqr", covariance_estimator=EllipticEnvelope())
    assert classifier.fit(rows, labels).score(rows, labels) > 0.95


def test_mistakes():
    with pytest.raises(NotFittedError):
        EllipticEnvelope().mahalanobis(X)
    for name, value in [("contamination", 0), ("support_fraction", 2), ("store_precision", "no")]:
        with pytest.raises(ValueError, match=f"'{name}' parameter"):
            EllipticEnvelope(**{name: value}).fit(X)
