"""Each graph runs in onnxruntime, and is compared with the model in Python."""

import pickle
import subprocess
import sys

import numpy as np
import onnx
import pandas as pd
import polars as pl
import pytest
import skl2onnx
from numpy.testing import assert_allclose, assert_array_equal
from onnxruntime import InferenceSession
from sklearn.base import clone, is_outlier_detector
from sklearn.compose import make_column_transformer
from sklearn.ensemble import IsolationForest
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import (
    MinMaxScaler,
    OneHotEncoder,
    PowerTransformer,
    RobustScaler,
    StandardScaler,
)

from sklearn_mvee import (
    MVEE,
    EllipsoidDistance,
    EllipsoidWhitener,
    EllipticEnvelope,
    EnsembleMVEE,
    KernelMVEE,
    MixtureMVEE,
    TableScreen,
    WithoutOutliers,
)
from sklearn_mvee.export import to_onnx
from sklearn_mvee.metrics import outlier_scorer
from tests.stored_models import FIXTURES
from tests.test_stored_models import expected_in

pytestmark = pytest.mark.slow
RNG = np.random.default_rng(0)
X = RNG.standard_t(5, (150, 4)) @ RNG.normal(size=(4, 4))
Y = np.arange(150) % 2
FRAME = pd.DataFrame(X, columns=list("abcd"))
TABLES = {
    "plain": X,
    "far": X + 1e6,
    "flat": np.c_[X[:, :2], X[:, 0] + X[:, 1], np.full(150, 7.0)] + 100,
    "one column": X[:, :1],
    "one point": np.ones((150, 2)),
    "ties": X.round(),
    "units": X * [1e-20, 1, 1e9, 1e20],
    "wide": RNG.normal(size=(30, 3)) @ RNG.normal(size=(3, 210)) + RNG.normal(size=(30, 210)),
}
MODELS = [
    MVEE(contamination=0),
    MVEE(contamination=0.1),
    EnsembleMVEE(n_estimators=2, contamination=0.1),
    MixtureMVEE(n_ellipsoids=2, contamination=0.1),
    EllipticEnvelope(),
    EllipsoidWhitener(contamination=0),
    EllipsoidWhitener(contamination=0.1),
    EllipsoidDistance(per_class=True, contamination=0),
]


def run(graph, rows):
    onnx.checker.check_model(graph, full_check=True)
    session = InferenceSession(graph.SerializeToString())
    return session.run(None, rows if isinstance(rows, dict) else {"X": rows})


def assert_same(model, rows, graph=None, feed=None):
    """`rows` are as Python takes them, and `feed` as the graph does."""
    feed = rows if feed is None else feed
    *labels, found = run(graph or to_onnx(model, rows), feed)
    is_single = found.dtype == np.float32 or "Ensemble" in repr(model)
    tolerance = dict.fromkeys(["rtol", "atol"], 2e-5 if is_single else 1e-10)
    assert found.dtype == getattr(feed, "dtype", found.dtype)
    if is_outlier_detector(model):
        assert_array_equal(labels[0], model.predict(rows)[:, None])
        assert_allclose(found, model.decision_function(rows)[:, None], **tolerance)
    else:
        assert_allclose(found, model.transform(rows), **tolerance)


def with_fresh_rows(rows):
    """Rows between the training rows, far beyond them, and off their hull."""
    noise = np.random.default_rng(1).normal(size=rows.shape) * np.maximum(rows.std(axis=0), 1e-30)
    fresh = [(rows + rows[::-1]) / 2, rows + noise, rows + 300 * noise, rows * 1.01]
    return np.vstack([rows, *fresh]).astype(rows.dtype)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_labels_and_scores_are_pythons(model, table, dtype):
    rows = TABLES[table].astype(dtype)
    assert_same(
        clone(model).fit(rows, Y[: len(rows)]), with_fresh_rows(rows.astype(float)).astype(dtype)
    )


@pytest.mark.parametrize("table", ["plain", "flat"])
@pytest.mark.parametrize("model", MODELS[:4], ids=repr)
def test_a_calibration_is_exported(model, table):
    rows = with_fresh_rows(TABLES[table])
    assert_same(clone(model).fit(rows[:150]).calibrate(rows[150:450]), rows)


def test_known_outliers_and_a_class_with_no_rows():
    assert_same(EnsembleMVEE(n_estimators=2).fit(X, known_outliers=X[:, 0] > 5), with_fresh_rows(X))
    assert_same(EllipsoidDistance(per_class=True).partial_fit(X, Y, classes=[0, 1, 2]), X)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "first", [StandardScaler(), RobustScaler(), MinMaxScaler(clip=True), *MODELS[-2:]], ids=repr
)
@pytest.mark.parametrize("model", MODELS[1:5], ids=repr)
def test_a_pipeline_far_from_the_origin(first, model, dtype):
    pipeline = clone(make_pipeline(first, model)).fit(TABLES["far"], Y)
    assert_same(pipeline, with_fresh_rows(TABLES["far"]).astype(dtype))


@pytest.mark.parametrize(
    "first",
    [EllipsoidWhitener(), StandardScaler(), StandardScaler(with_mean=False), MinMaxScaler()],
    ids=repr,
)
def test_support_rows_stay_inside_after_a_transformer(first):
    rows = X.astype(np.float32)
    assert_same(make_pipeline(first, MVEE(contamination=0)).fit(rows), rows)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("method", ["yeo-johnson", "box-cox"])
@pytest.mark.parametrize("standardize", [True, False])
def test_a_pipeline_that_fills_gaps_and_takes_powers(method, standardize, dtype):
    rows = (np.exp(X / X.std(axis=0)) - (method == "yeo-johnson")).astype(dtype)
    rows[::9, 1] = np.nan
    powers = PowerTransformer(method, standardize=standardize)
    pipeline = make_pipeline(SimpleImputer(), powers, MVEE(contamination=0.1)).fit(rows[::2])
    assert_same(pipeline, rows[1::2])
    powers.lambdas_[:2] = 0, 2
    assert_same(pipeline, rows[1::2])


def test_wrappers_and_a_classifier_at_the_end():
    distances = FrozenEstimator(EllipsoidDistance(per_class=True).fit(X, Y))
    model = make_pipeline("passthrough", distances, WithoutOutliers(LogisticRegression())).fit(X, Y)
    labels, shares = run(to_onnx(model, X, options={"zipmap": False}), X)
    assert_array_equal(labels, model.predict(X))
    assert_allclose(shares, model.predict_proba(X), atol=1e-6)


@pytest.mark.parametrize("opset", [13, 17, 18])
def test_plain_skl2onnx_knows_the_estimators(opset):
    model = make_pipeline(StandardScaler(), EnsembleMVEE(n_estimators=2)).fit(X)
    graph = skl2onnx.to_onnx(model, X[:1], target_opset=opset)
    assert [each.name for each in graph.graph.output] == ["label", "scores"]
    assert_same(model, X, graph)


def test_scikit_learns_own_detector():
    rows = X.astype(np.float32)
    assert_same(IsolationForest(n_estimators=3, random_state=0).fit(rows), rows)


def test_frames_lists_and_integers():
    model = MVEE(contamination=0.1).fit(FRAME)
    for frame in (FRAME, pl.DataFrame(X, list("abcd"), orient="row")):
        assert_same(model, frame, feed=X)
    with pytest.raises(ValueError, match="same order"):
        to_onnx(model, FRAME[list("bacd")])
    model = MVEE(contamination=0.1).fit(X)
    assert_same(model, X.tolist(), feed=X)
    assert_same(model, X.astype(int), feed={"X": X.astype(int)})


def test_columns_by_name():
    frame = FRAME.astype(np.float32).assign(kind=np.array(["x", "y"], object)[Y])
    parts = make_column_transformer((StandardScaler(), ["b", "a"]), (OneHotEncoder(), ["kind"]))
    model, used = make_pipeline(parts, MVEE(contamination=0.1)), frame[["a", "b", "kind"]]
    assert_same(model.fit(used), used, feed={name: used[[name]].to_numpy() for name in used})


@pytest.mark.parametrize("model", MODELS[1:5], ids=repr)
def test_a_row_that_python_refuses_is_never_normal(model):
    model, rows = clone(model).fit(X), X[:4].copy()
    rows[:3, 1] = np.nan, np.inf, 1e300
    labels, scores, samples = run(to_onnx(model, X, options={"score_samples": True}), rows)
    assert labels[:3].ravel().tolist() == [-1] * 3
    assert np.isnan(scores).ravel().tolist() == [True, True, False, False]
    assert_allclose(samples[3], model.score_samples(rows[3:]), rtol=2e-5)


@pytest.mark.parametrize(
    "model",
    [
        MVEE(contamination=0.1, allow_nan=True),
        MixtureMVEE(n_ellipsoids=1, allow_nan=True),
        EnsembleMVEE(n_estimators=1, allow_nan=True),
        KernelMVEE(n_components=5),
        TableScreen(),
    ],
    ids=repr,
)
def test_what_cannot_be_exported_is_named(model):
    with pytest.raises(ValueError, match=f"{type(model).__name__} .*cannot be exported"):
        to_onnx(make_pipeline(StandardScaler(), model).fit(X), X)


def test_other_mistakes_are_named():
    with pytest.raises(ValueError, match="TableScreen cannot be exported"):
        to_onnx(TableScreen().fit(FRAME.assign(text="x")), FRAME.assign(text="x"))
    with pytest.raises(NotFittedError):
        to_onnx(MVEE(), X)
    with pytest.raises(ValueError, match="X has 3 columns"):
        to_onnx(MVEE().fit(X), X[:, :3])
    with pytest.raises(ValueError, match="at least 13"):
        to_onnx(MVEE().fit(X), X, target_opset=11)


@pytest.mark.parametrize(
    "path",
    [
        each
        for each in sorted(FIXTURES.glob("*/*.pickle"))
        if not {"gaps", "kernel"} & set(each.stem.split("_"))
    ],
    ids=lambda path: str(path.relative_to(FIXTURES)),
)
def test_stored_models_export(path):
    assert_same(pickle.loads(path.read_bytes()), np.array(expected_in(path.parent)["rows"]))


def test_a_search_picks_one_winner_by_either_label_and_it_exports():
    # The outliers lie between two groups, where one ellipsoid finds them the most normal.
    is_outlier = np.arange(150) % 15 == 0
    rows = X + np.where(is_outlier, 0, 80 * Y - 40)[:, None]
    grid = [
        {"detector": [MVEE(contamination=0.1)], "detector__solver": ["newton", "cd"]},
        {"detector": [MixtureMVEE(n_ellipsoids=2, contamination=0.1)]},
    ]
    pipeline = Pipeline([("scale", StandardScaler()), ("detector", MVEE())])
    for y in (is_outlier.astype(int), np.where(is_outlier, -1, 1)):
        search = GridSearchCV(pipeline, grid, scoring=outlier_scorer(), cv=2).fit(rows, y)
        assert isinstance(search.best_estimator_[-1], MixtureMVEE)
        assert search.best_score_ > 0.8
        assert_same(search, rows.astype(np.float32))


def test_onnx_is_imported_late_and_a_missing_extra_is_named():
    code = """if True:
        import sys, sklearn_mvee
        assert "onnx" not in sys.modules
        sys.modules["skl2onnx"] = None
        sklearn_mvee.export.to_onnx(None, None)
    """
    errors = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "`onnx` extra" in errors.splitlines()[-1]
