"""A repair changes its own cell, and nothing else, in every type of column."""

import copy
import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sklearn_mvee import TableScreen
from sklearn_mvee._screen.frames import with_cells

N = 12
COUNTS = list(range(N))
FLOATS = [k / 3 for k in COUNTS]
LEVELS = ["west", "east", "north"] * 4
DECIMALS = [Decimal(f"{k}234567890123456789.01") for k in COUNTS]
TIMES = np.datetime64("2024-01-01T00:00:00.123456789") + np.arange(N) * np.timedelta64(20, "D")
DAYS = TIMES.astype("M8[D]").tolist()
NOON = datetime.datetime(2024, 7, 1, 12)
PARIS = "Europe/Paris"
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]

# A column, a value to write, and the cell that it must become.
ARROW = [
    *((pa.array(COUNTS, each), 99.6, 100) for each in INTEGERS),
    (pa.array([2**62 + k for k in COUNTS]), 2**62 + 99, 2**62 + 99),
    *((pa.array(np.array(FLOATS, each)), 2.5, 2.5) for each in ("f2", "f4", "f8")),
    (pa.array(DECIMALS, pa.decimal128(25, 2)), 51.264, Decimal("51.26")),
    (pa.array([True, False] * 6), False, False),
    *((pa.array(LEVELS, each), "south", "south") for each in ("string", "large_string")),
    (pa.array(LEVELS).dictionary_encode(), "south", "south"),
    (pa.array(DAYS), NOON, NOON.date()),
    (pa.array(TIMES), NOON, NOON),
    (pa.array(TIMES.astype("M8[ms]")), NOON, NOON),
    (pa.array(TIMES, pa.timestamp("ns", PARIS)), NOON, pd.Timestamp(NOON, tz=PARIS)),
    (pa.array(TIMES - TIMES[0]), None, None),
    (pa.array([datetime.time(k) for k in COUNTS]), None, None),
    (pa.array([bytes([k]) for k in COUNTS]), None, None),
    (pa.array([[k, k] for k in COUNTS]), None, None),
    (pa.array([{"k": k} for k in COUNTS]), None, None),
    (pa.nulls(N), None, None),
]
ARROW_ONLY = [
    (pa.array(DECIMALS, pa.decimal256(45, 2)), 51.264, Decimal("51.26")),
    (pa.array(DAYS, pa.date64()), NOON, NOON.date()),
    (
        pa.chunked_array([pa.array(each).dictionary_encode() for each in (LEVELS[:2], LEVELS[2:])]),
        "north",
        "north",
    ),
]
if hasattr(pa, "string_view"):
    VIEWS = pa.array(LEVELS, pa.string_view())
    ARROW_ONLY += [
        (VIEWS, "south", "south"),
        (pa.DictionaryArray.from_arrays([0, 1, 2] * 4, VIEWS[:3]), "south", "south"),
        (pa.array([b"x"] * N, pa.binary_view()), None, None),
    ]
PANDAS = [
    *((pd.Series(COUNTS, dtype=each), 99.6, 100) for each in [*INTEGERS, "Int8", "UInt64", object]),
    *((pd.Series(FLOATS, dtype=each), 2.5, 2.5) for each in ("f2", "f4", "f8", "Float32", object)),
    (pd.Series(FLOATS, dtype="Sparse[float]"), 2.5, 2.5),
    (pd.Series([*FLOATS[1:], "n.d."]), "2.5", 2.5),
    (pd.Series(DECIMALS), 51.264, Decimal("51.26")),
    *((pd.Series([True, False] * 6, dtype=each), False, False) for each in (bool, "boolean")),
    *(
        (pd.Series(LEVELS, dtype=each), "east", "east")
        for each in (object, str, "string", "string[pyarrow]", "category")
    ),
    (pd.Series(pd.cut(COUNTS, [-1, 5, 20])), "(5, 20]", pd.Interval(5, 20)),
    (pd.Series(pd.interval_range(0.0, N)), "(1.0, 2.0]", pd.Interval(1.0, 2.0)),
    (pd.Series(pd.period_range("2020", periods=N, freq="M")), NOON, pd.Period("2024-07")),
    (pd.Series(DAYS), NOON, NOON.date()),
    (pd.Series(TIMES), NOON, NOON),
    (pd.Series(TIMES).astype(object), NOON, NOON),
    (pd.Series(TIMES.astype("M8[s]")), NOON, NOON),
    (pd.Series(TIMES).dt.tz_localize(PARIS), NOON, pd.Timestamp(NOON, tz=PARIS)),
    (pd.Series(TIMES - TIMES[0]), None, None),
]
POLARS = [
    *((pl.from_arrow(cells), *rest) for cells, *rest in ARROW),
    (pl.Series([2**100 + k for k in COUNTS], dtype=pl.Int128), 99.6, 100),
    (pl.Series(LEVELS, dtype=pl.Enum(["north", "east", "west"])), "east", "east"),
    (pl.Series(FLOATS, dtype=pl.Object), 2.5, 2.5),
]
CASES = [
    *(
        (pa.table({"x": cells, "y": FLOATS}, metadata={"a": "b"}), *rest)
        for cells, *rest in ARROW + ARROW_ONLY
    ),
    *((pa.record_batch([cells], ["x"]), *rest) for cells, *rest in ARROW[8:16]),
    *((pd.DataFrame({"x": pd.arrays.ArrowExtensionArray(cells)}), *rest) for cells, *rest in ARROW),
    *(
        (pd.DataFrame({"x": cells, "y": FLOATS}).set_axis([7] * N), *rest)
        for cells, *rest in PANDAS
    ),
    *((pl.DataFrame({"x": cells, "y": FLOATS}), *rest) for cells, *rest in POLARS),
]


def _type(X):
    return X["x"].dtype if isinstance(X, pd.DataFrame) else X.schema


def _name(case):
    X = case[0]
    return f"{type(X).__module__.split('.')[0]} {getattr(X['x'], 'dtype', None) or X['x'].type}"


def _cells(X):
    """Python's own dates would drop the nanoseconds."""
    cells = X["x"]
    if isinstance(X, pl.DataFrame):
        cells = cells.to_list() if cells.dtype != pl.Datetime else cells.to_arrow().to_pylist()
    else:
        cells = cells.tolist() if isinstance(X, pd.DataFrame) else cells.to_pylist()
    return [None if pd.isna(each) is True else each for each in cells]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=_name)
@settings(max_examples=6, deadline=None, derandomize=True)
@given(changes=st.dictionaries(st.integers(0, N - 1), st.booleans(), max_size=N))
def test_the_type_and_every_other_cell_come_back(case, changes):
    X, value, cell = case
    before = _cells(X)
    values = [None if is_gap else value for is_gap in changes.values()]
    result = with_cells(X, {0: (np.array(list(changes), np.intp), values)})
    after = _cells(result)
    assert after == [(None if changes[k] else cell) if k in changes else before[k] for k in COUNTS]
    assert len(set(map(type, after)) - set(map(type, before)) - {type(None)}) == 0
    assert (type(result), _cells(X)) == (type(X), before)
    if isinstance(_type(X), np.dtype) and _type(X).kind in "biu" and None in values:
        assert _type(result).numpy_dtype == _type(X)
    else:
        assert _type(result) == _type(X)
    assert not isinstance(X, pa.Table) or result.schema.metadata == X.schema.metadata


NARROW = [
    (pa.array(COUNTS, "int8"), 132.0, 7),
    (pa.array(COUNTS, "uint64"), -1.0, 7),
    (pa.array(COUNTS), "many", 7),
    (pa.array(np.array(COUNTS, "f4")), 1e40, 7),
    (pa.array(map(Decimal, COUNTS), pa.decimal128(4, 2)), 123.0, 7),
    (pa.array(TIMES), datetime.datetime(2400, 1, 1), NOON),
]
ORDERED = pd.Categorical(LEVELS, ordered=True)


@pytest.mark.parametrize(
    "case",
    [
        *(
            (convert(pa.table({"x": cells})), *rest)
            for cells, *rest in NARROW
            for convert in (
                copy.copy,
                pl.from_arrow,
                lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
                *[pa.Table.to_pandas] * (not pa.types.is_decimal(cells.type)),
            )
        ),
        (pd.DataFrame({"x": COUNTS}, dtype="Int8"), 132.0, 7),
        (pd.DataFrame({"x": COUNTS}, dtype="f2"), 1e5, 7),
        (pd.DataFrame({"x": ORDERED}), "south", "west"),
        (pa.table({"x": pa.array(ORDERED)}), "south", "west"),
        (pl.DataFrame({"x": LEVELS}, {"x": pl.Enum(LEVELS[:3])}), "south", "west"),
    ],
    ids=_name,
)
def test_a_value_that_the_type_cannot_hold_is_no_repair(case):
    X, too_much, fitting = case
    with pytest.warns(UserWarning, match="column 'x' cannot hold .* 1 of its cells"):
        result = with_cells(X, {0: (np.array([0, 1]), [too_much, fitting])})
    assert _cells(result) == [_cells(X)[0], fitting, *_cells(X)[2:]]
    assert _type(result) == _type(X)


@pytest.mark.parametrize(
    ("array", "value", "dtype", "cell"),
    [
        (np.ones((3, 2), "i1"), 7.4, "i1", 7),
        (np.ones((3, 2), "i1"), None, float, np.nan),
        (np.full((3, 2), 2**60 + 1), None, object, None),
        (np.ones((3, 2), "f2"), None, "f2", np.nan),
        (np.full((3, 2), "ab"), "abc", "U3", "abc"),
        (np.full((3, 2), TIMES[0]), None, "M8[ns]", np.datetime64("NaT", "ns")),
    ],
)
def test_an_array_is_widened_only_for_a_gap_or_longer_text(array, value, dtype, cell):
    result = with_cells(array, {1: (np.array([2]), [value])})
    assert result.dtype == dtype
    np.testing.assert_equal(result[2, 1], cell)
    assert result.ravel()[:5].tolist() == array.ravel()[:5].tolist()


def _spoilt(n=120):
    rng = np.random.default_rng(0)
    a = rng.normal(50, 10, n).round(2)
    b = (2 * a + rng.normal(0, 1, n)).round(2)
    b[7] = 999.5
    return {"a": a, "b": b}


def _beside(X):
    """The case's column, beside numbers with a mistake."""
    if isinstance(X, pd.DataFrame):
        return pd.concat([X[["x"]]] * 10, ignore_index=True).assign(**_spoilt())
    if isinstance(X, pl.DataFrame):
        return pl.concat([X.select("x")] * 10).with_columns(**_spoilt())
    return pa.table({"x": pa.chunked_array(getattr(X["x"], "chunks", [X["x"]]) * 10), **_spoilt()})


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=_name)
def test_a_column_of_any_type_passes_through_the_screen(case):
    X = _beside(case[0])
    screen = TableScreen(repair="all").fit(X)
    repaired = screen.transform(X)
    assert "999.5" in str(screen.report(X))
    assert np.asarray(repaired["b"])[7] < 200
    assert (_cells(repaired), _type(repaired)) == (_cells(X), _type(X))
    assert screen.expected_values(X).shape == X.shape
