"""What `partial_fit` promises on every estimator: storage, refusals, and classes."""

import pickle
import pickletools

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.exceptions import NotFittedError

from sklearn_mvee import MVEE, EllipsoidDistance, EllipsoidWhitener
from tests.detection.stream.streams import fed, stream
from tests.stored_models import FIXTURES

MODELS = [
    MVEE(contamination=0),
    MVEE(contamination="estimate"),
    MVEE(contamination=0.1, window=3000),
    EllipsoidWhitener(),
    EllipsoidDistance(contamination=0.1),
    EllipsoidDistance(per_class=True),
]
X, Y = stream("drifting", 36_000, 3), np.arange(36_000) % 2
IRIS, SPECIES = load_iris(return_X_y=True)


def output(model, rows=X[::50]):
    return model.transform(rows) if hasattr(model, "transform") else model.decision_function(rows)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.filterwarnings("ignore:partial_fit enlarged")
def test_a_stored_stream_goes_on_where_it_stopped(model):
    model = clone(model).partial_fit(X[:12_000], Y[:12_000])
    stored = model
    for batch in (X[12_000:24_000], X[:900] + 50, X[:4000] + 50, X[24_000:]):
        data = pickle.dumps(stored)
        words = {word for _, word, _ in pickletools.genops(data) if isinstance(word, str)}
        assert {word for word in words if word.startswith("sklearn_mvee")} == {"sklearn_mvee"}
        stored = pickle.loads(data).partial_fit(batch, Y[: len(batch)])
        assert_array_equal(output(stored), output(model.partial_fit(batch, Y[: len(batch)])))


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("0.[12].0/*.pickle")), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_an_earlier_release_kept_no_rows_and_says_so(path):
    model = pickle.loads(pickle.dumps(pickle.loads(path.read_bytes())))
    if not isinstance(model, MVEE | EllipsoidWhitener | EllipsoidDistance):
        assert not hasattr(model, "partial_fit")
        return
    with pytest.raises(ValueError, match=r"release before 0\.3.*Call fit"):
        model.partial_fit(IRIS, SPECIES)
    assert model.fit(IRIS, SPECIES).partial_fit(IRIS, SPECIES).n_samples_seen_ == 300


@pytest.mark.parametrize("fault", [np.nan, np.inf, "columns", "empty"])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_refused_batch_changes_nothing(model, fault):
    model, batch = clone(model).partial_fit(X[:500], Y[:500]), X[:25_000].copy()
    if isinstance(fault, str):
        batch = batch[:, :2] if fault == "columns" else batch[:0]
    else:
        batch[7, 1] = fault
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=r"NaN|infinity|features|0 sample|no rows"):
        model.partial_fit(batch, Y[: len(batch)])
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_refused_first_batch_leaves_it_unfitted(model):
    model, batch = clone(model), X.copy()
    batch[7, 1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        model.partial_fit(batch, Y)
    with pytest.raises(NotFittedError):
        output(model)


@pytest.mark.parametrize("start", ["fit", "partial_fit"])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_caller_may_reuse_its_buffer(model, start):
    buffer, model, twin = X[:500].copy(), clone(model), clone(model)
    getattr(model, start)(buffer, Y[:500])
    buffer[:] = X[500:1000]
    getattr(twin, start)(X[:500], Y[:500]).partial_fit(X[500:1000], Y[:500])
    assert_array_equal(output(model.partial_fit(buffer, Y[:500])), output(twin))


def test_columns_are_known_by_name():
    frame = pd.DataFrame(X[:100], columns=["a", "b", "c"])
    with pytest.raises(ValueError, match="same order"):
        MVEE(contamination=0).partial_fit(frame).partial_fit(frame[["b", "a", "c"]])


@pytest.mark.parametrize("setting", [0, "estimate"])
def test_a_calibration_is_dropped_with_a_warning(setting):
    model = MVEE(contamination=setting).fit(X[:500]).calibrate(X[500:999], false_alarm_rate=0.2)
    with pytest.raises(UserWarning, match="calibration"):  # Warnings are errors here.
        model.partial_fit(X[1000:1500])
    assert model.p_values(X[:5]).shape == (5,)
    with pytest.warns(UserWarning, match="partial_fit drops the calibration"):
        model.partial_fit(X[1000:1500])
    with pytest.raises(NotFittedError, match="calibrate"):
        model.p_values(X)
    plain = MVEE(contamination=setting).fit(X[:500]).partial_fit(X[1000:1500])
    assert_array_equal(output(model), output(plain))


@pytest.mark.parametrize("method", ["fit", "partial_fit"])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 100, "contamination": 0}, "needs a robust fit"),
        ({"window": 100, "contamination": 0.1, "support_fraction": 1}, "needs a robust fit"),
        *(({"window": bad, "contamination": 0.1}, "window") for bad in (0, -5, 2.5, "9", True)),
    ],
)
def test_bad_windows(settings, message, method):
    with pytest.raises(ValueError, match=message):
        getattr(MVEE(**settings), method)(X[:200])


@pytest.mark.parametrize(
    ("model", "change"),
    [
        (MVEE(contamination=0), {"contamination": 0.1}),
        (MVEE(contamination=0), {"assume_centered": True}),
        (MVEE(contamination=0.1), {"contamination": 0}),
        (EllipsoidDistance(), {"per_class": True}),
        (EllipsoidDistance(per_class=True), {"per_class": False}),
    ],
)
def test_another_kind_of_fit_cannot_go_on(model, change):
    model.partial_fit(X[:200], Y[:200]).set_params(**change)
    with pytest.raises(ValueError, match=f"{next(iter(change))}.* has changed"):
        model.partial_fit(X[:200], Y[:200])


def test_a_share_or_a_window_may_change():
    model = MVEE(contamination=0.1).fit(X[:900]).set_params(contamination=0.2, window=600)
    one = MVEE(contamination=0.2).fit(X[400:1000])
    assert model.partial_fit(X[900:1000]).ellipsoid_ == one.ellipsoid_


@pytest.mark.parametrize("n_components", [None, 2])
def test_the_whitener(n_components):
    model = EllipsoidWhitener(n_components=n_components).partial_fit(X[:10]).partial_fit(X[10:11])
    one = EllipsoidWhitener(n_components=n_components).fit(X)
    assert_allclose(fed(model, X[11:], 6000).transform(X), one.transform(X), atol=1e-4)


@pytest.mark.parametrize("contamination", [0, 0.1])
def test_classes_that_come_one_after_another(contamination):
    names = np.array(["c", "a", "b"])[SPECIES]
    model = EllipsoidDistance(per_class=True, contamination=contamination)
    model.partial_fit(IRIS[:30], names[:30], classes=["c", "a", "b"])
    assert model.classes_.tolist() == ["a", "b", "c"]
    assert (model.transform(IRIS).argmin(axis=1) == 2).all()
    assert np.isnan(model.center_[0]).all()
    assert np.isnan(model.shape_[1]).all()
    model = pickle.loads(pickle.dumps(model))
    for start in range(30, 150, 60):
        model.partial_fit(IRIS[start : start + 60], names[start : start + 60])
    one = clone(model).fit(IRIS, names)
    assert_allclose(model.transform(IRIS), one.transform(IRIS), rtol=1e-4)
    assert [names[support].tolist()[-1] for support in model.support_] == ["a", "b", "c"]


@pytest.mark.parametrize("wrap", [np.asarray, lambda rows: da.from_array(rows, chunks=7000)])
@pytest.mark.filterwarnings("ignore:partial_fit enlarged")
def test_classes_go_on_from_a_large_fit(wrap):
    model = EllipsoidDistance(per_class=True).fit(wrap(X[:20_000]), wrap(Y[:20_000]))
    model.partial_fit(wrap(X[20_000:]), wrap(Y[20_000:]))
    assert model.transform(X)[np.arange(len(X)), Y].max() <= 1
    assert [set(Y[support]) for support in model.support_] == [{0}, {1}]
    assert model.n_samples_seen_ == len(X)


def test_the_first_call_settles_the_classes():
    model = EllipsoidDistance(per_class=True).partial_fit(IRIS[:100], SPECIES[:100])
    with pytest.raises(ValueError, match=r"labels \[2\].*first call"):
        model.partial_fit(IRIS, SPECIES)
    with pytest.raises(ValueError, match="not the same as in the first call"):
        model.partial_fit(IRIS, SPECIES, classes=[0, 1, 2])
    assert model.partial_fit(IRIS[:9], SPECIES[:9], classes=[1, 0]).n_samples_seen_ == 109
