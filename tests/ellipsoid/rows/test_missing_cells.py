import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from sklearn_mvee._ellipsoid.rows import rows_of
from sklearn_mvee._input import CheckedTable

GAPPY = np.array([[1, np.nan], [np.nan, np.nan], [3, 4], [-5, 6]])


def nullable(X):
    return pd.DataFrame(X, columns=["a", "b"]).astype("Float64")


FORMS = {
    "array": lambda X: X,
    "none": lambda X: np.where(np.isnan(X), None, X).tolist(),
    "mask": lambda X: np.ma.array(np.where(np.isnan(X), 9, X), mask=np.isnan(X)),
    "pandas": nullable,
    "arrow": lambda X: pa.Table.from_pandas(nullable(X)),
    "polars": lambda X: pl.DataFrame(X).fill_nan(None),
    "dask mask": lambda X: da.from_array(FORMS["mask"](X), chunks=(2, 1), asarray=False),
    "dask frame": lambda X: dd.from_pandas(nullable(X), npartitions=2),
}


def size(block):
    return np.where(np.isfinite(block), np.abs(block), 0).sum(axis=1)


@pytest.mark.parametrize("form", FORMS)
def test_missing_cells_come_through_as_nan(form):
    table = CheckedTable.of(FORMS[form](GAPPY), allow_nan=True)
    rows = rows_of(table, 1)
    assert_array_equal(np.asarray(table.map(np.negative)), -GAPPY)
    assert_array_equal(rows.take(np.arange(4)).values, GAPPY)
    assert_array_equal(rows.fold(np.array, np.concatenate), GAPPY)
    assert_array_equal(rows.ranges(), [[-5, 4], [3, 6]])
    assert rows.order_statistics(size, 2) == (1, 7)


@pytest.mark.parametrize("form", ["array", "dask frame"])
@pytest.mark.parametrize(
    "read",
    [
        lambda table: np.asarray(table.map(size)),
        lambda table: rows_of(table, 1).take(np.arange(4)),
        lambda table: rows_of(table, 1).fold(len, sum),
        lambda table: rows_of(table, 1).ranges(),
        lambda table: rows_of(table, 1).order_statistics(size, 2),
    ],
)
def test_infinity_is_still_refused(form, read):
    X = np.where(GAPPY == 6, np.inf, GAPPY)
    with pytest.raises(ValueError, match="infinity in column"):
        read(CheckedTable.of(FORMS[form](X), allow_nan=True))
