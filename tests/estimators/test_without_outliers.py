import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin, clone, is_classifier, is_regressor
from sklearn.cluster import KMeans
from sklearn.compose import make_column_transformer
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.ensemble import IsolationForest
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, SGDRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import LocalOutlierFactor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import KBinsDiscretizer, OneHotEncoder, StandardScaler, TargetEncoder
from sklearn.svm import SVC, OneClassSVM
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from sklearn.utils import estimator_checks

from sklearn_mvee import MVEE, WithoutOutliers
from sklearn_mvee.datasets import make_contaminated

X, TRUTH = make_contaminated(300, 3, contamination=0.1, random_state=0)
IS_NORMAL = TRUTH == 1
Y = np.where(IS_NORMAL, X @ [1, 2, 3] + np.sin(np.arange(300)), -50)
WEIGHTS = 1.0 + np.arange(300) % 5
FRAME = pd.DataFrame(X, index=np.arange(300)[::-1], columns=["a", "b", "c"])
DETECTOR = MVEE(contamination=0.1)


def without(estimator, detector=DETECTOR):
    return WithoutOutliers(estimator, detector=detector)


def clean_coefficients(weights=WEIGHTS):
    return LinearRegression().fit(X[IS_NORMAL], Y[IS_NORMAL], weights[IS_NORMAL]).coef_


CHECKED = [
    WithoutOutliers(Ridge()),
    WithoutOutliers(LogisticRegression()),
    WithoutOutliers(DecisionTreeClassifier(random_state=0)),
    without(PCA()),
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The detector (would have dropped|drops)")
@estimator_checks.parametrize_with_checks(CHECKED)
def test_estimator_checks(estimator, check):
    check(estimator)


# A tree gives some probabilities of 0.
@pytest.mark.filterwarnings("ignore:divide by zero encountered in log")
@pytest.mark.parametrize("estimator", CHECKED, ids=repr)
def test_column_names(estimator):
    estimator_checks.check_dataframe_column_names_consistency("WithoutOutliers", estimator)


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (X, np.array),
        (X.tolist(), tuple),
        (FRAME, lambda values: pd.Series(values, FRAME.index)),
        (pl.DataFrame(X, list("abc")), pl.Series),
        (pa.table(dict(zip("abc", X.T, strict=True))), np.array),
    ],
    ids=["array", "list", "pandas", "polars", "arrow"],
)
def test_rows_targets_and_weights_stay_aligned(table, column):
    model = without(LinearRegression()).fit(table, column(Y), sample_weight=column(WEIGHTS))
    assert_array_equal(model.inlier_mask_, IS_NORMAL)
    assert_allclose(model.estimator_.coef_, clean_coefficients())
    assert len(model.predict(table)) == 300


@pytest.mark.parametrize(
    "detector",
    [
        IsolationForest(n_estimators=10, random_state=0),
        LocalOutlierFactor(50),
        LocalOutlierFactor(50, novelty=True),
        make_pipeline(StandardScaler(), DETECTOR),
    ],
    ids=repr,
)
def test_any_detector(detector):
    model = without(Ridge(), detector).fit(X, Y)
    kept = model.inlier_mask_
    assert 0 < kept.sum() < 300
    assert_allclose(model.estimator_.coef_, Ridge().fit(X[kept], Y[kept]).coef_)


@pytest.mark.parametrize("has_gaps", [False, True])
def test_the_default_detector_finds_the_outliers(has_gaps):
    table = np.where(has_gaps & (np.arange(X.size).reshape(X.shape) % 10 == 0), np.nan, X)
    kept = WithoutOutliers(DecisionTreeRegressor()).fit(table, Y).inlier_mask_
    assert not kept[~IS_NORMAL].any()
    assert kept[IS_NORMAL].mean() > 0.95


def test_sparse_rows_if_both_take_them():
    model = without(Ridge(), OneClassSVM(nu=0.2)).fit(sparse.coo_matrix(X), Y)
    assert model.predict(X).shape == (300,)


def test_it_offers_what_the_estimator_has():
    regressor, classifier = without(Ridge()), without(LogisticRegression())
    assert is_regressor(regressor)
    assert is_classifier(classifier)
    for name in ("predict", "predict_proba", "decision_function", "transform", "fit_predict"):
        for model in (regressor, classifier, without(KMeans()), without(StandardScaler())):
            assert hasattr(model, name) == hasattr(model.estimator, name)


def test_a_search_over_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), without(Ridge())).set_output(transform="pandas")
    grid = {"withoutoutliers__detector__contamination": [0, 0.15]}
    search = GridSearchCV(pipeline, grid, scoring="neg_median_absolute_error", cv=3).fit(FRAME, Y)
    assert search.best_params_ == {"withoutoutliers__detector__contamination": 0.15}
    assert list(search.best_estimator_[-1].feature_names_in_) == ["a", "b", "c"]


def test_a_transformer_keeps_every_row_and_its_output_setting():
    pipeline = make_pipeline(without(StandardScaler())).set_output(transform="pandas")
    clean = FRAME[IS_NORMAL]
    expected = (FRAME - clean.mean()) / clean.std(ddof=0)
    pd.testing.assert_frame_equal(pipeline.fit_transform(FRAME), expected)


def test_metadata_routing():
    with config_context(enable_metadata_routing=True):
        with pytest.raises(UnsetMetadataPassedError):
            without(SGDRegressor()).fit(X, Y, intercept_init=[0.0])
        inner = LinearRegression().set_fit_request(sample_weight=True)
        inner.set_score_request(sample_weight=True)
        pipeline = make_pipeline(without(inner)).fit(X, Y, sample_weight=WEIGHTS)
        score = pipeline.score(X, Y, sample_weight=WEIGHTS)
        detector = OneClassSVM(nu=0.2).set_fit_request(sample_weight="w")
        model = without(Ridge(), detector).fit(X, Y, w=WEIGHTS)
    fitted = pipeline[-1].estimator_
    assert_allclose(fitted.coef_, clean_coefficients())
    assert score == pytest.approx(fitted.score(X, Y, WEIGHTS))
    weighted = OneClassSVM(nu=0.2).fit(X, sample_weight=WEIGHTS)
    assert_array_equal(model.inlier_mask_, weighted.predict(X) == 1)


@pytest.mark.parametrize("n_outputs", [1, 2])
def test_a_wholly_flagged_class_is_named_and_kept(n_outputs):
    labels = np.where(IS_NORMAL, np.where(X[:, 0] > 0, "up", "down"), "rare")
    y = labels if n_outputs == 1 else np.column_stack([np.where(X[:, 1] > 0, "a", "b"), labels])
    with pytest.warns(UserWarning, match="every row of class 'rare'") as record:
        model = without(DecisionTreeClassifier()).fit(X, y)
    assert_array_equal(model.predict(X), y)
    assert record[0].filename == __file__


def test_a_class_that_loses_most_rows_is_named():
    y = np.where(IS_NORMAL, "common", "rare")
    y[IS_NORMAL.argmax()] = "rare"
    with pytest.warns(UserWarning, match="drops 30 of the 31 rows of class 'rare'"):
        without(DecisionTreeClassifier()).fit(X, y)


def test_the_default_detector_keeps_a_large_group():
    groups = X[IS_NORMAL] + 20 * (np.arange(270) < 105)[:, None]
    assert WithoutOutliers(Ridge()).fit(groups, groups[:, 0]).inlier_mask_.mean() > 0.95


def test_a_search_reaches_the_default_detector():
    model = WithoutOutliers(LinearRegression())
    grid = {"detector__contamination": [0.1, 0.2]}
    search = GridSearchCV(model, grid, cv=2).fit(X[IS_NORMAL], Y[IS_NORMAL])
    share = search.best_params_["detector__contamination"]
    assert (~search.best_estimator_.inlier_mask_).sum() == round(270 * share)
    assert model.detector is None


def test_preprocessing_inside_the_wrapper_is_pointed_out():
    inner = make_pipeline(SimpleImputer(), Ridge())
    with pytest.raises(ValueError, match=r"(?s)NaN.*Put the preprocessing first"):
        WithoutOutliers(inner).fit(np.where(X > 2, np.nan, X), Y)


def test_a_failed_refit_leaves_the_old_model_whole():
    model = without(Ridge()).fit(X, Y)
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X[:100], Y[:100] * np.nan)
    assert_array_equal(model.inlier_mask_, IS_NORMAL)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


@pytest.mark.parametrize(
    ("model", "table", "message"),
    [
        (without(Ridge), X, "'estimator'.*instance"),
        (without(Ridge(), "mvee"), X, "'detector'.*instance"),
        (without(Ridge(), StandardScaler()), X, "'detector'.*outlier detector"),
        (without(Ridge(), KMeans(3, n_init=1)), X, "labels rows"),
        (without(SVC(kernel="precomputed")), X, "precomputed"),
        (without(Ridge()), X[:200], "inconsistent numbers of samples"),
        (without(Ridge()), da.from_array(X), "in memory"),
    ],
)
def test_refusals(model, table, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(table, Y)


TOWNS = FRAME.assign(town=[f"town {row % 7}" for row in range(300)])
NUMBERS_ONLY = make_pipeline(make_column_transformer(("passthrough", ["a", "b", "c"])), DETECTOR)


@pytest.mark.filterwarnings("ignore:.*TargetEncoder.*deprecated:FutureWarning")
@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_text_is_cross_fitted_as_by_the_bare_encoder(output, convert):
    encoder = make_column_transformer((TargetEncoder(random_state=0), ["town"]))
    expected, bare = np.empty((300, 1)), clone(encoder)
    expected[IS_NORMAL] = bare.fit_transform(TOWNS[IS_NORMAL], Y[IS_NORMAL])
    expected[~IS_NORMAL] = bare.transform(TOWNS[~IS_NORMAL])
    assert not np.allclose(expected, bare.transform(TOWNS))
    model = make_pipeline(without(encoder, NUMBERS_ONLY)).set_output(transform=output)
    found = model.fit_transform(convert(TOWNS), Y)
    assert_allclose(found, expected)
    assert type(found) is type(model.transform(convert(TOWNS)))
    if output == "pandas":
        assert found.index.equals(model.transform(convert(TOWNS)).index)


@pytest.mark.parametrize(
    "transformer",
    [
        make_pipeline(KBinsDiscretizer(strategy="uniform", encode="ordinal"), OneHotEncoder()),
        PLSRegression(),
        FrozenEstimator(StandardScaler().fit(X)),
    ],
    ids=["sparse", "tuple", "frozen"],
)
@pytest.mark.parametrize("share", [0, 0.1])
def test_other_transformers_give_what_transform_does(transformer, share):
    model = without(transformer, MVEE(contamination=share))
    found, expected = model.fit_transform(X, Y), model.transform(X)
    assert type(found) is type(expected)
    assert abs(found - expected).max() < 1e-12


def test_fit_predict_labels_every_row():
    model = without(KMeans(3, n_init=1, random_state=0))
    assert_array_equal(model.fit_predict(X), model.predict(X))


@pytest.mark.parametrize("is_routing", [False, True])
@pytest.mark.parametrize(
    "detector",
    [MVEE(contamination=0), make_pipeline(StandardScaler(), LocalOutlierFactor(novelty=True))],
    ids=["plain", "pipeline"],
)
def test_a_frozen_detector_is_not_fitted_again(detector, is_routing):
    fitted = clone(detector).fit(X[IS_NORMAL][:50])
    expected = fitted.predict(X) == 1
    with config_context(enable_metadata_routing=is_routing):
        model = clone(without(Ridge(), FrozenEstimator(fitted))).fit(X, Y)
    assert_array_equal(model.inlier_mask_, expected)


@pytest.mark.parametrize(
    ("estimator", "change", "allow_nan"),
    [
        (Ridge(), {"estimator": DecisionTreeRegressor()}, True),
        (Ridge(), {"estimator": DecisionTreeRegressor(), "detector": None}, True),
        (DecisionTreeRegressor(), {"estimator": Ridge()}, False),
        (GridSearchCV(Ridge(), {}), {"estimator__estimator": Ridge(2)}, False),
        (without(Ridge(), None), {"estimator__estimator": DecisionTreeRegressor()}, True),
    ],
)
def test_the_default_detector_follows_the_new_estimator(estimator, change, allow_nan):
    model = WithoutOutliers(estimator).set_params(detector__false_alarm_rate=0.05, **change)
    assert (model.detector.allow_nan, model.detector.false_alarm_rate) == (allow_nan, 0.05)


class Recorder(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None, **params):
        self.params_ = params
        return self

    def transform(self, X, shift=0):
        return X + np.reshape(shift, (-1, 1))


@pytest.mark.parametrize("step", ["", "val__"])
def test_only_arguments_about_the_training_rows_lose_rows(step):
    whole = ["X_val", "y_val", "sample_weight_val", "eval_set", "coef_init", "feature_weights"]
    by_row = ["sample_weight", "groups", "init_score", "interval"]
    params = {step + name: WEIGHTS for name in whole + by_row} | {f"{step}pair": (1, 2)}
    recorder = Pipeline([("val", Recorder())]) if step else Recorder()
    fitted = without(recorder).fit(X, Y, **params).estimator_
    seen = (fitted[0] if step else fitted).params_
    assert [len(seen[name]) for name in whole + by_row] == [300] * 6 + [270] * 4
    assert seen["pair"] == (1, 2)


def test_fit_transform_routes_to_transform_too():
    class Shifter(Recorder):
        def fit_transform(self, X, y=None, shift=0):
            return self.fit(X).transform(X, shift)

    with config_context(enable_metadata_routing=True):
        model = without(Shifter().set_transform_request(shift=True))
        assert_allclose(model.fit_transform(X, shift=WEIGHTS), X + WEIGHTS[:, None])
