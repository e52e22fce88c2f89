"""scikit-learn's own checks, and its tools."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from sklearn_mvee import (
    MVEE,
    EllipsoidDistance,
    EllipsoidWhitener,
    EllipticEnvelope,
    EnsembleMVEE,
    KernelMVEE,
    MixtureMVEE,
    TableScreen,
)
from sklearn_mvee.datasets import make_contaminated
from sklearn_mvee.solvers import CoordinateDescent, WolfeAtwood

TRANSFORMERS = [
    EllipsoidWhitener(),
    EllipsoidWhitener(n_components=1),
    EllipsoidWhitener(contamination="estimate"),
    EllipsoidDistance(contamination=0.1),
    EllipsoidDistance(),
    EllipsoidDistance(per_class=True),
    TableScreen(contamination=0.1),
]
DETECTORS = [
    MVEE(),
    MVEE(contamination=0.1),
    MVEE(contamination="estimate"),
    MVEE(contamination=0.1, support_fraction=0.8),
    MVEE(contamination=0.1, allow_nan=True),
    EllipticEnvelope(),
    EnsembleMVEE(),
    EnsembleMVEE(contamination=0.1, allow_nan=True, n_estimators=2),
    KernelMVEE(),
    KernelMVEE(contamination=0.1),
    MixtureMVEE(),
    MixtureMVEE(contamination=0.1, allow_nan=True),
]
X, Y = make_contaminated(300, 3, random_state=0)


# Some checks fit so few rows that most of them touch.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:contamination='auto' flags")
@estimator_checks.parametrize_with_checks(DETECTORS + TRANSFORMERS)
def test_estimator_checks(estimator, check):
    check(estimator)


def _need_an_outlier(_):
    reason = "They demand an outlier in clean blobs, where nothing is wrong."
    return dict.fromkeys(["check_outliers_fit_predict", "check_outliers_train"], reason)


@pytest.mark.slow
@estimator_checks.parametrize_with_checks([TableScreen()], expected_failed_checks=_need_an_outlier)
def test_estimator_checks_of_the_default_screen(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", DETECTORS + TRANSFORMERS, ids=repr)
def test_column_names(estimator):
    estimator_checks.check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


# These checks mix arrays and frames on purpose.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_global_output_transform_pandas,
        estimator_checks.check_set_output_transform_polars,
        estimator_checks.check_global_set_output_transform_polars,
    ],
)
def test_output_checks(transformer, check, request):
    if isinstance(transformer, TableScreen) and check.__name__.endswith("output_transform_pandas"):
        reason = "They expect an array by default, and reindex the frame that a screen gives."
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))
    check(type(transformer).__name__, transformer)


def test_clone_pickle_and_pipeline():
    pipeline = make_pipeline(StandardScaler(), MVEE(contamination=0.1, solver=WolfeAtwood()))
    restored = pickle.loads(pickle.dumps(clone(pipeline).fit(X)))
    assert np.array_equal(restored.predict(X), Y)


def test_a_search_without_labels_avoids_the_outliers():
    search = GridSearchCV(MVEE(), {"support_fraction": [1.0, 0.85]}, cv=3)
    sparse_outliers = make_contaminated(600, 3, contamination=0.03, random_state=0)[0]
    assert search.fit(sparse_outliers).best_params_ == {"support_fraction": 0.85}


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.05, 0.2, 0.3])
@pytest.mark.parametrize("spread", [0.1, 1.0])
def test_a_search_without_labels_finds_the_outliers(share, spread, rng):
    rows = rng.standard_normal((600, 4))
    is_odd = rng.permutation(600) < share * 600
    rows[is_odd] = spread * rows[is_odd] + 5
    grid = {"support_fraction": [0.6, 0.7, 0.8, 0.9, 1.0]}
    search = GridSearchCV(MVEE(contamination=share), grid, cv=3).fit(rows)
    assert (search.predict(rows)[is_odd] == -1).mean() >= 0.95


def test_a_search_with_labels():
    search = GridSearchCV(MVEE(), {"contamination": ["auto", 0.1]}, scoring="roc_auc", cv=3)
    assert search.fit(X, Y).best_score_ == 1


@pytest.mark.parametrize(
    "grid",
    [{"solver": ["wa", CoordinateDescent(step="exact")]}, {"solver__step": ["constant", "exact"]}],
)
def test_solvers_can_be_searched(grid):
    search = GridSearchCV(MVEE(solver=CoordinateDescent()), grid, cv=2, error_score="raise").fit(X)
    first, second = search.cv_results_["mean_test_score"]
    assert first == pytest.approx(second, abs=1e-4)
