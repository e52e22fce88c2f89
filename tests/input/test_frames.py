"""Frames of every library and column type give the numbers that they hold."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from sklearn_mvee import MVEE, EllipsoidDistance
from sklearn_mvee._input import CheckedTable

POLARS_TYPES = ["Int8", "UInt64", "Int128", "UInt128", "Float16", "Float32", "Decimal"]


def read(frame):
    return CheckedTable.of(frame, allow_nan=True)


@pytest.mark.parametrize("name", [name for name in POLARS_TYPES if hasattr(pl, name)])
@pytest.mark.parametrize("other", [None, pl.Int64, pl.Boolean])
def test_polars_types(name, other):
    dtype = pl.Decimal(9, 2) if name == "Decimal" else getattr(pl, name)
    frame = pl.DataFrame({"a": [3, None, 7], "b": [1, 0, 1]})
    table = read(frame.cast({"a": dtype, "b": other or dtype}))
    assert_array_equal(table.values, [[3, 1], [np.nan, 0], [7, 1]])
    assert table.precisions[0] == {"Float16": 2**-10, "Float32": 2**-23}.get(name, 0)


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (pl.DataFrame({"a": pl.Series([2**100], dtype=pl.Int128)}), [2.0**100]),
        (pl.DataFrame({"a": pl.Series([2**63], dtype=pl.UInt64), "b": [-1]}), [2.0**63, -1]),
        (pl.DataFrame({"a": pl.Series([1.5], dtype=pl.Object), "b": [None]}), [1.5, np.nan]),
        (pa.table([[2**60 + 1], [None], [True]], names=["a", "a", "b"]), [2.0**60, np.nan, 1]),
        (pd.DataFrame([[True, 2.5, None]], columns=["a", "a", None]), [1, 2.5, np.nan]),
        (pd.DataFrame({"a": pd.arrays.SparseArray([2.0]), "b": [True]}), [2, 1]),
    ],
)
def test_odd_columns(frame, expected):
    assert_array_equal(read(frame).values, [expected])


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, lambda frame: dd.from_pandas(frame, npartitions=1)]
)
@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (pd.Categorical([1, 2]), "categories"),
        (pd.period_range("2020", periods=2), "dates"),
        (pd.interval_range(0, 2), "several values"),
        ([1j, 2], "complex"),
    ],
)
def test_columns_that_only_look_like_numbers(convert, column, cause):
    with pytest.raises(ValueError, match=f"column 'odd' .*{cause}"):
        MVEE().fit(convert(pd.DataFrame({"a": [1, 2], "odd": column})))


def test_wide_integers_in_lists_and_as_classes():
    frame = pl.DataFrame({"a": [0, 2, 10, 14], "y": [5, 5, 6, 6]}).cast(pl.Int128)
    model = EllipsoidDistance(per_class=True).fit(frame[["a"]], frame["y"])
    assert_array_equal(model.classes_, [5, 6])
    with pytest.raises(ValueError, match="several values"):
        read(pl.DataFrame({"a": [[1]]}).cast(pl.List(pl.Int128)))


def test_the_frame_keeps_its_names_and_a_square_one_its_rows():
    frame = pd.DataFrame({"a": [True, False], "b": [1.0, 2]})
    read(frame)
    assert list(frame.columns) == ["a", "b"]
    square = pl.from_pandas(frame)
    assert_array_equal(
        MVEE(contamination=0).fit(square).expected_values(square).to_numpy().round(9),
        [[1, 1], [0, 2]],
    )
