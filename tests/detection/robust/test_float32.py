"""A row keeps its label when it is cast to float32, and a broken relation is still seen."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_mvee import MVEE, EllipsoidDistance, EllipticEnvelope, MixtureMVEE

from .planted import one_hot, with_total

TABLES = {
    "total": lambda parts, rng: with_total(parts),
    "constant": lambda parts, rng: np.column_stack([parts, np.full(len(parts), 1e6 + 0.1)]),
    "total of large parts": lambda parts, rng: with_total(parts + np.array([1e4, 1e5, 0])),
    "total that three rows break": lambda parts, rng: with_total(parts, np.arange(len(parts)) < 3),
    "nearly a total": lambda parts, rng: with_total(parts, rng.normal(0, 1e-6, len(parts))),
    "proportions": lambda parts, rng: parts / parts.sum(axis=1, keepdims=True),
    "one-hot": lambda parts, rng: np.hstack([parts, 0.3 * one_hot(rng, [3, 2, 1], len(parts))]),
}
DETECTORS = [
    MVEE(contamination="estimate"),
    MVEE(contamination=0.05),
    MVEE(contamination=0.05, support_fraction=0.8),
    EllipticEnvelope(),
]


def assert_labels_stay(detector, X):
    labels = detector.fit(X).predict(X)
    # A share's boundary touches one row, which can fall either way.
    assert (labels != detector.predict(X.astype(np.float32))).sum() <= 2
    assert (labels == -1).mean() < 0.11


@pytest.mark.parametrize("detector", DETECTORS, ids=repr)
@pytest.mark.parametrize("name", TABLES)
def test_labels_stay(name, detector, rng):
    assert_labels_stay(detector, TABLES[name](rng.normal(50, 8, (300, 3)), rng))


@pytest.mark.parametrize("fraction", ["auto", 0.8])
@pytest.mark.parametrize("name", ["total", "constant", "total of large parts"])
def test_labels_stay_among_gaps(name, fraction, rng):
    X = TABLES[name](rng.normal(50, 8, (300, 3)), rng)
    X[rng.random(X.shape) < 0.05] = np.nan
    assert_labels_stay(MVEE(contamination=0.05, support_fraction=fraction, allow_nan=True), X)


@pytest.mark.parametrize("shape", [(40, 100), (40, 300), (6000, 3)])
def test_labels_stay_in_wide_and_tall_tables(shape, rng):
    X = np.column_stack([with_total(rng.normal(50, 8, shape)), np.full(shape[0], 1e9 + 0.1)])
    assert_labels_stay(MVEE(contamination="estimate"), X)


@pytest.mark.parametrize("detector", DETECTORS, ids=repr)
def test_a_total_that_is_a_cent_out_is_still_flagged(detector, rng):
    detector.fit(with_total(rng.normal(50, 8, (300, 3))))
    rows = np.array([[50.1, 50.1, 50.1, 150.3], [50.1, 50.1, 50.1, 150.31]], np.float32)
    assert detector.predict(rows).tolist() == [1, -1]


def test_a_frame_of_mixed_types_and_a_transformer(rng):
    frame = pd.DataFrame(with_total(rng.normal(50, 8, (300, 3))), columns=list("abcd"))
    mixed = frame.astype({"a": "float32", "d": "float32"})
    for training in (frame, mixed):
        distance = EllipsoidDistance(contamination="estimate").fit(training)
        assert_allclose(distance.transform(mixed), distance.transform(frame), atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("contamination", [0.05, "estimate"])
@pytest.mark.parametrize("detector", [MVEE, MixtureMVEE])
def test_the_rows_beside_the_boundary_keep_their_labels_too(detector, contamination, seed):
    X = np.random.default_rng(seed).uniform(5, 6, (1000, 2))
    model = detector(contamination=contamination).fit(X)
    assert (model.predict(X) == model.predict(X.astype(np.float32))).all()
