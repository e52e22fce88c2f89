"""A cell that Python's own types cannot hold is a finding, and no crash."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sklearn_mvee import TableScreen

N = 100
AMOUNTS = np.random.default_rng(0).uniform(40, 60, N).round(1)
LIBRARIES = {
    "Arrow": lambda table: table,
    "polars": pl.from_arrow,
    "pandas": lambda table: table.to_pandas(),
    "Arrow-backed": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
}


def _check(X, column):
    screen = TableScreen(repair="all").fit(X)
    report = screen.report(X)
    assert list(np.asarray(report.to_frame()["row"])) == [20]
    assert column in str(report)
    assert column in report._repr_html_()
    return screen.transform(X)[column]


@pytest.mark.slow
@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(
    ("moment", "unit", "zone"),
    [
        ("20244-01-21", "ms", None),
        ("20244-01-21", "us", "Europe/Paris"),
        ("-0044-03-15", "ms", None),
        ("9999-12-31T23:59:59", "us", "Asia/Tokyo"),
        ("10000-01-01T04:00", "us", "America/New_York"),
        ("0001-01-01", "us", "America/New_York"),
        ("2262-04-11T23:47", "ns", "Asia/Tokyo"),
    ],
)
def test_a_far_date(moment, unit, zone, library):
    days = np.arange("2024-01-01", N, dtype="M8[D]").astype(f"M8[{unit}]")
    days[20] = np.datetime64(moment)
    cells = pa.array(days.view(np.int64)).cast(pa.timestamp(unit, zone))
    X = LIBRARIES[library](pa.table({"day": cells, "amount": AMOUNTS}))
    repaired = _check(X, "day")
    gaps = repaired.isna() if isinstance(X, pd.DataFrame) else repaired.is_null()
    assert np.flatnonzero(np.asarray(gaps)).tolist() == [20]


@pytest.mark.parametrize("library", ["Arrow", "polars", "Arrow-backed"])
def test_a_far_day(library):
    days = pa.array([7_000_000 if k == 20 else 19_000 + k for k in range(N)], pa.date32())
    assert len(_check(LIBRARIES[library](pa.table({"day": days, "amount": AMOUNTS})), "day")) == N


@pytest.mark.parametrize("power", [400, 5000])
def test_a_huge_integer(power):
    cells = AMOUNTS.astype(object)
    cells[20] = -(10**power)
    repaired = _check(
        pd.DataFrame({"amount": pd.Series(cells, dtype=object), "other": AMOUNTS[::-1]}), "amount"
    )
    assert set(map(type, repaired)) == {float}
