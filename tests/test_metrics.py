import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from sklearn import metrics
from sklearn.ensemble import IsolationForest
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.neighbors import LocalOutlierFactor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mvee import MVEE
from sklearn_mvee.metrics import outlier_scorer

METRICS = ["average_precision", "roc_auc", "f1", "precision", "recall", "matthews_corrcoef"]
IS_OUTLIER = np.arange(120) % 10 == 0
X = np.random.default_rng(0).normal(size=(120, 3)) * np.where(IS_OUTLIER, 3, 1)[:, None]
SIGNS = np.where(IS_OUTLIER, -1, 1)
SPELLINGS = [
    IS_OUTLIER,
    IS_OUTLIER.astype(int),
    SIGNS,
    SIGNS.astype(float)[:, None],
    SIGNS.tolist(),
    pd.Series(IS_OUTLIER, dtype="boolean"),
    pl.Series(SIGNS),
]


def expected(metric, model, **options):
    function = getattr(metrics, f"{metric}_score", metrics.matthews_corrcoef)
    found = -model.score_samples(X) if metric in METRICS[:2] else model.predict(X) == -1
    return pytest.approx(function(IS_OUTLIER, found, **options))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(StandardScaler(), MVEE(contamination=0.1)),
        IsolationForest(n_estimators=5, random_state=0),
        LocalOutlierFactor(novelty=True),
    ],
)
def test_every_spelling_of_the_labels_scores_the_outliers(metric, model):
    scorer = pickle.loads(pickle.dumps(outlier_scorer(metric)))
    truth = expected(metric, model.fit(X))
    assert [scorer(model, X, y) for y in SPELLINGS] == [truth] * len(SPELLINGS)


@pytest.mark.parametrize(
    "labels", [[0, -1], [1, 2], [-1, 0, 1], ["a", "b"], [1, np.nan], [1, None]]
)
def test_other_labels_are_refused(labels):
    with pytest.raises(ValueError, match=r"-1 beside \+1, or 1 or True beside 0"):
        outlier_scorer()(MVEE().fit(X), X, labels * (120 // len(labels)))


def test_other_mistakes_are_named():
    with pytest.raises(ValueError, match="'roc_auc'"):
        outlier_scorer("accuracy")
    with pytest.raises(ValueError, match="needs labels"):
        outlier_scorer()(MVEE().fit(X), X)
    with pytest.raises(TypeError, match="For a classifier"):
        outlier_scorer()(LogisticRegression().fit(X, IS_OUTLIER), X, IS_OUTLIER)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("label", [0, False, 1])
def test_a_fold_with_no_known_outlier_favours_no_model(metric, label):
    with pytest.warns(UndefinedMetricWarning, match="one class"):
        score = outlier_scorer(metric)(MVEE(contamination=0.1).fit(X), X, [label] * 120)
    assert score == (0.5 if metric == "roc_auc" else 0)


@pytest.mark.parametrize("label", [-1, True])
def test_a_fold_of_outliers_has_a_recall(label):
    model = MVEE(contamination=0.1).fit(X)
    assert outlier_scorer("recall")(model, X, [label] * 120) == pytest.approx(0.1)


@pytest.mark.parametrize("routing", [False, True])
def test_several_metrics_in_one_search(routing):
    scoring = {metric: outlier_scorer(metric) for metric in METRICS}
    search = GridSearchCV(MVEE(), {"contamination": [0.45, 0.1]}, scoring=scoring, refit="f1", cv=2)
    with sklearn.config_context(enable_metadata_routing=routing):
        assert search.fit(X, SIGNS).best_params_ == {"contamination": 0.1}


def test_weights_are_routed():
    weights, rows, model = np.linspace(1, 9, 120), np.arange(120), MVEE(contamination=0.1)
    with sklearn.config_context(enable_metadata_routing=True):
        scoring = {"f1": outlier_scorer("f1").set_score_request(sample_weight=True)}
        scores = cross_validate(
            model, X, SIGNS, scoring=scoring, cv=[(rows, rows)], params={"sample_weight": weights}
        )
    assert scores["test_f1"][0] == expected("f1", model.fit(X), sample_weight=weights)
