import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_diabetes

from sklearn_mvee import MVEE
from sklearn_mvee.datasets import make_gaussian

X = make_gaussian(400, 4, random_state=0) @ np.triu(np.ones((4, 4))) * [1, 1e3, 1e-3, 1] + 5
TOTALLED = np.column_stack([X[:, [0, 3]], X[:, 0] + X[:, 3], X[:, 1], np.full(400, 7.0)])


@pytest.mark.parametrize("contamination", [0, 0.05, "estimate"])
def test_against_a_regression_and_the_fall_in_distance(contamination):
    model = MVEE(contamination=contamination).fit(X)
    covariance, expected = np.linalg.inv(model.shape_), model.expected_values(X)
    for column in range(4):
        others = np.arange(4) != column
        slopes = np.linalg.solve(covariance[others][:, others], covariance[others, column])
        assert_allclose(
            expected[:, column], model.center_[column] + (X - model.center_)[:, others] @ slopes
        )
        repaired = np.where(others, X, expected)
        fall = model.score_samples(X) ** 2 - model.score_samples(repaired) ** 2
        signs = np.sign(X - expected)[:, column]
        assert_allclose(model.cell_scores(X)[:, column], signs * np.sqrt(np.abs(fall)), atol=1e-6)


def test_the_wrong_cell_among_collinear_columns():
    frame = load_diabetes(scaled=False, as_frame=True).data
    frame.loc[10, "s3"] = 160
    model = MVEE(contamination=0.05).fit(frame)
    scores = model.cell_scores(frame).loc[10]
    assert scores.abs().idxmax() == "s3"
    assert scores["s3"] > 1
    assert model.expected_values(frame).loc[10, "s3"] < 100


def test_exact_relations_fix_their_cells():
    model = MVEE(contamination=0.05).fit(TOTALLED)
    assert_allclose(model.expected_values(TOTALLED)[:, [0, 1, 2, 4]], TOTALLED[:, [0, 1, 2, 4]])
    for column, error in [(0, 30), (2, -30), (3, 1e5), (4, 0.5)]:
        rows = TOTALLED[:20].copy()
        rows[:, column] += error
        scores = model.cell_scores(rows)
        assert (np.abs(scores).argmax(axis=1) == column).all()
        assert (np.sign(scores[:, column]) == np.sign(error)).all()
        if column != 3:
            assert_allclose(model.expected_values(rows)[:, column], TOTALLED[:20, column])


@pytest.mark.parametrize("has_gap", [False, True])
def test_a_mistyped_category_is_blamed(has_gap, rng):
    kinds = rng.choice(["fog", "rain", "sun"], 400)
    kinds[:1] = "Rain"
    frame = pd.get_dummies(pd.DataFrame(X, columns=list("abcd")).assign(kind=kinds), dtype=float)
    model, row = MVEE(contamination="estimate", allow_nan=True).fit(frame), frame[:1]
    scores = model.cell_scores(row.assign(a=np.nan) if has_gap else row).iloc[0]
    assert scores.abs().idxmax() == "kind_Rain"
    assert scores["kind_Rain"] > 1


def test_a_huge_part_of_a_true_total_is_blamed():
    rows = TOTALLED[:20] + np.array([30, 0, 30, 0, 0])
    scores = MVEE(contamination=0.05).fit(TOTALLED).cell_scores(rows)
    assert (np.abs(scores).argmax(axis=1) == 0).all()
    assert (scores[:, 0] > 1).all()


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("method", ["cell_scores", "expected_values"])
def test_a_frame_gives_a_frame(library, method):
    frame = library.DataFrame(dict(zip("abcd", X.T, strict=True)))
    result = getattr(MVEE(contamination=0).fit(frame), method)(frame)
    assert isinstance(result, library.DataFrame)
    assert list(result.columns) == list("abcd")
    assert_allclose(
        result.to_numpy(), getattr(MVEE(contamination=0).fit(X), method)(X), rtol=1e-6, atol=1e-9
    )


@pytest.mark.parametrize("training", [X, TOTALLED, X[:1]], ids=["solid", "flat", "point"])
def test_remote_rows_get_finite_scores(training):
    rows = np.full((2, training.shape[1]), 1e308) * [[1], [-1]]
    assert np.isfinite(MVEE(contamination=0).fit(training).cell_scores(rows)).all()
