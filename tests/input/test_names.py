"""Columns are known by their names, in every library, and come out with their types."""

import datetime
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn import clone, config_context
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge

from sklearn_mvee import (
    MVEE,
    Ellipsoid,
    EllipticEnvelope,
    MixtureMVEE,
    TableScreen,
    WithoutOutliers,
    enclosing_ellipsoid,
)

N = 100
FRAME = pd.DataFrame(np.random.default_rng(0).normal(0, [1, 5, 9], (N, 3)), columns=list("abc"))
SWAPPED = FRAME[["b", "a", "c"]]


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
@pytest.mark.parametrize("model", [MVEE(), TableScreen()])
def test_swapped_columns_are_refused(model, convert):
    fitted = clone(model).fit(convert(FRAME))
    assert list(fitted.feature_names_in_) == ["a", "b", "c"]
    with pytest.raises(ValueError, match="same order"):
        fitted.predict(convert(SWAPPED))


def test_names_are_recorded_without_the_interchange_protocol(monkeypatch):
    monkeypatch.delattr(pl.DataFrame, "__dataframe__", raising=False)
    with pytest.raises(ValueError, match="same order"):
        MVEE().fit(pl.from_pandas(FRAME)).predict(pl.from_pandas(SWAPPED))


@pytest.mark.parametrize("name", ["c\x1b[2J", "c\nd", "c\u202e", "c\x9b"])
def test_control_characters_in_a_name_are_escaped(name):
    odd = FRAME.rename(columns={"c": name})
    for fitted, given in ((FRAME, odd), (odd, FRAME)):
        with pytest.raises(ValueError, match="feature names") as caught:
            MVEE().fit(fitted).predict(given)
        assert repr(name) in str(caught.value)
        assert name not in str(caught.value)


@pytest.mark.parametrize(
    "make",
    [
        lambda: MVEE().fit(FRAME).ellipsoid_,
        lambda: MVEE().partial_fit(pl.from_pandas(FRAME)).raw_ellipsoid_,
        lambda: MVEE(contamination=0.1).fit(FRAME).calibrate(FRAME).ellipsoid_,
        lambda: MixtureMVEE().fit(FRAME).ellipsoids_[0],
        lambda: Ellipsoid.from_covariance(FRAME.mean(), FRAME.cov()).scaled(2),
        lambda: Ellipsoid.from_dict(MVEE().fit(FRAME).ellipsoid_.to_dict()),
        lambda: pickle.loads(pickle.dumps(MVEE().fit(SWAPPED).ellipsoid_.project([1, 0, 2]))),
    ],
)
def test_an_ellipsoid_refuses_its_columns_in_another_order(make):
    ellipsoid = make()
    for method in ("distance", "contains", "nearest_point", "contributions"):
        with pytest.raises(ValueError, match="'b' at position 0, where the ellipsoid has 'a'"):
            getattr(ellipsoid, method)(SWAPPED)
    with pytest.raises(ValueError, match="other has the column 'b'"):
        ellipsoid.intersects(MVEE().fit(SWAPPED).ellipsoid_)
    for X in (FRAME, FRAME.add_prefix("new ")):
        np.testing.assert_array_equal(ellipsoid.distance(X), ellipsoid.distance(FRAME.to_numpy()))


def test_a_mean_and_a_covariance_must_agree():
    with pytest.raises(ValueError, match="The matrix has the column 'b'"):
        Ellipsoid.from_covariance(FRAME.mean(), SWAPPED.cov())


@pytest.mark.parametrize(
    "fit", [MVEE().fit, MVEE(contamination=0.1).fit, EllipticEnvelope().fit, enclosing_ellipsoid]
)
def test_a_square_table_just_over_the_limit_is_refused(fit):
    with pytest.raises(ValueError, match=r"10,?000"):
        fit(np.broadcast_to(np.arange(10_001.0), (10_001, 10_001)))


@pytest.mark.parametrize(
    "copied", [lambda model: model, clone, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_the_default_detector_goes_on_following_the_estimator(copied):
    model = copied(WithoutOutliers(Ridge()).set_params(detector__false_alarm_rate=0.05))
    assert model.set_params(estimator=HistGradientBoostingRegressor()).detector.allow_nan
    assert not model.set_params(estimator=Ridge()).detector.allow_nan
    assert model.detector.false_alarm_rate == 0.05
    assert (
        model.set_params(detector__allow_nan=True).set_params(estimator=Ridge()).detector.allow_nan
    )
    assert model.set_params(detector=MVEE(allow_nan=True), estimator=Ridge()).detector.allow_nan


MIXED = pa.table(
    {
        "a": FRAME["a"].astype("f4"),
        "id": pa.array([None, *range(2**60, 2**60 + N - 1)]),
        "count": pa.array(np.arange(N) % 5, "int8"),
        "paid": [None, *[True, False, True] * 33],
        "depot": pa.array(["North", "East"] * 50).dictionary_encode(),
        "price": [Decimal(k % 7) / 4 for k in range(N)],
        "at": pa.array(range(10**18, 10**18 + N), pa.timestamp("ns", "UTC")),
    }
)


@pytest.mark.parametrize("convert", [pa.table, pl.from_arrow])
def test_pandas_output_keeps_the_types(convert):
    screen = clone(TableScreen().set_output(transform="pandas"))
    result = screen.fit_transform(convert(MIXED))
    types = ["float32", "Int64", "int8", "boolean", "category", "object", "datetime64[ns, UTC]"]
    assert list(map(str, result.dtypes)) == types
    assert pa.table(result).to_pydict() == MIXED.to_pydict()


@pytest.mark.parametrize(
    "convert", [pa.table, lambda table: table.to_pandas(types_mapper=pd.ArrowDtype)]
)
def test_polars_output_keeps_the_types(convert):
    with config_context(transform_output="polars"):
        result = TableScreen().fit_transform(convert(MIXED))
    assert result.schema == pl.from_arrow(MIXED).schema
    assert result.to_arrow().to_pydict() == MIXED.to_pydict()


def test_polars_output_of_types_that_only_pandas_has():
    X = FRAME.assign(
        month=pd.period_range("2020", periods=N, freq="M"),
        day=[datetime.date(2024, 1, 1 + k % 9) for k in range(N)],
        mixed=[1, "one"] * 50,
        sparse=pd.arrays.SparseArray([0, 1] * 50),
    )
    result = TableScreen().set_output(transform="polars").fit_transform(X)
    for name in X:
        assert result[name].to_list() == X[name].tolist()


def test_a_record_batch_keeps_its_names(rng):
    batch = pa.RecordBatch.from_pydict({"a": rng.normal(size=50), "b": rng.normal(size=50)})
    with pytest.raises(ValueError, match="same order"):
        MVEE().fit(batch).predict(batch.select(["b", "a"]))
