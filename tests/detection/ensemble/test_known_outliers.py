"""`EnsembleMVEE.fit(X, known_outliers=mask)`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mvee import EnsembleMVEE

# One row in twenty is shifted too little to stand out by itself.
IS_ODD = np.arange(2000) % 20 == 0
X = np.random.default_rng(0).normal(size=(2000, 12)) + IS_ODD[:, None]
KNOWN = np.isin(np.arange(1000), [0, 340, 700])


def test_they_are_flagged_and_so_are_their_like_and_far_rows():
    alone, taught = EnsembleMVEE().fit(X[:1000]), EnsembleMVEE().fit(X[:1000], known_outliers=KNOWN)
    before, after = (
        roc_auc_score(~IS_ODD[1000:], m.score_samples(X[1000:])) for m in (alone, taught)
    )
    assert after > max(before + 0.05, 0.95)
    assert (taught.predict(X[:1000][KNOWN]) == -1).all()
    assert (taught.predict(X[~IS_ODD]) == -1).mean() < 0.05
    assert (taught.predict(np.vstack([X[:100] - 6, X[:100] - 30 * np.eye(12)[3]])) == -1).all()


def test_a_known_row_beyond_the_sample_counts(rng):
    rows, known = rng.normal(size=(70_000, 3)), np.arange(70_000) > 69_996
    rows[known] = [[2, 2, 0], [1.9, 2.1, 0], [2.1, 1.8, 0.3]]
    model = EnsembleMVEE(n_estimators=2).fit(rows, known_outliers=known)
    assert model.predict([[2, 2, 0], [-2, -2, 0]]).tolist() == [-1, 1]


def test_a_plainly_normal_mark_warns_and_floods_nothing(rng):
    rows = np.vstack([[[0.7, 0.7]], 6 * np.eye(2), -6 * np.eye(2), rng.normal(size=(500, 2))])
    with pytest.warns(UserWarning, match="1 of the 5 known outliers"):
        labels = EnsembleMVEE().fit_predict(rows, known_outliers=np.arange(505) < 5)
    assert labels[:5].tolist() == [1, -1, -1, -1, -1]
    assert (labels == -1).mean() < 0.1


def test_no_contamination_accepts_all_the_others(rng):
    rows, known = rng.normal(size=(300, 3)), np.arange(300) < 2
    rows[known] += 9
    labels = EnsembleMVEE(contamination=0).fit_predict(rows, known_outliers=known)
    assert_array_equal(labels == -1, known)


@pytest.mark.parametrize(
    "marks", [[False] * 200, np.zeros(200), pd.Series([False] * 200, dtype="boolean")]
)
def test_no_mark_is_as_none(marks):
    scores = EnsembleMVEE().fit(X[:200], known_outliers=marks).score_samples(X)
    assert_array_equal(scores, EnsembleMVEE().fit(X[:200]).score_samples(X))


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ([3, 7], "one boolean for each of the 20 rows"),
        ([-1] + [1] * 19, "labels == -1"),
        (["no"] * 20, "must be True"),
        ([np.nan] + [0] * 19, "must be True"),
        (pd.Series([None] + [False] * 19, dtype="boolean"), "must be True"),
        ([True] * 20, "every row"),
    ],
)
def test_bad_marks_are_refused(marks, message):
    with pytest.raises(ValueError, match=message):
        EnsembleMVEE().fit(X[:20], known_outliers=marks)


@pytest.mark.slow
@pytest.mark.parametrize("routing", [False, True])
def test_they_pass_through_a_pipeline_and_a_search(routing):
    with config_context(enable_metadata_routing=routing):
        model = EnsembleMVEE().set_fit_request(known_outliers=True) if routing else EnsembleMVEE()
        pipeline, grid = make_pipeline(StandardScaler(), model), {"ensemblemvee__n_estimators": [2]}
        search = GridSearchCV(pipeline, grid, scoring="roc_auc", cv=3, error_score="raise")
        name = "known_outliers" if routing else "ensemblemvee__known_outliers"
        search.fit(X[:1000], np.where(IS_ODD, -1, 1)[:1000], **{name: KNOWN})
    assert search.best_score_ > 0.95
    assert (search.predict(X[:1000][KNOWN]) == -1).all()
