"""With metadata routing on, every estimator works in scikit-learn's meta-estimators."""

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_mvee
from sklearn_mvee import EllipticEnvelope, WithoutOutliers
from sklearn_mvee.datasets import make_contaminated

X, Y = make_contaminated(120, 2, random_state=0)
ESTIMATORS = [
    each(Ridge()) if each is WithoutOutliers else each()
    for each in map(vars(sklearn_mvee).get, sklearn_mvee.__all__)
    if isinstance(each, type) and issubclass(each, BaseEstimator)
]


@pytest.fixture(autouse=True)
def routing():
    with config_context(enable_metadata_routing=True):
        yield


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize("in_pipeline", [False, True])
def test_cross_validation_is_as_without_routing(estimator, in_pipeline):
    steps = [clone(estimator)] + [Ridge()] * (not hasattr(estimator, "predict"))
    model = make_pipeline(StandardScaler(), *steps) if in_pipeline or steps[1:] else steps[0]
    scoring = None if hasattr(model, "score") else "accuracy"
    options = {"cv": GroupKFold(2), "scoring": scoring, "error_score": "raise"}
    groups = np.arange(120) % 4
    scores = cross_validate(model, X, Y, params={"groups": groups}, **options)["test_score"]
    with config_context(enable_metadata_routing=False):
        assert list(scores) == list(
            cross_validate(model, X, Y, groups=groups, **options)["test_score"]
        )


def test_weights_reach_the_score_of_an_envelope():
    model = EllipticEnvelope().set_score_request(sample_weight=True)
    weights, split = (Y == -1) * 1.0, [(np.arange(120), np.arange(120))]
    result = cross_validate(model, X, np.ones(120), cv=split, params={"sample_weight": weights})
    assert result["test_score"][0] == model.fit(X).score(X, np.ones(120), weights) < 0.5
