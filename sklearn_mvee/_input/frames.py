"""The columns of any DataFrame, read through narwhals."""

import importlib
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from .._utils.typing import Block, FloatArray, Table
from .wording import ColumnNames

Frame = nw.DataFrame[Any]
Column = nw.Series[Any]

# NumPy has no such integers.
_WIDE_INTEGERS = (nw.Int128, nw.UInt128)


def column_names(X: Table) -> ColumnNames:
    """Of a Dask frame too. Unlike narwhals' names, these may repeat."""
    # An Arrow table's `columns` are its data.
    names = X.column_names if _is_arrow(X) else getattr(X, "columns", None)
    return None if names is None else list(names)


def as_frame(X: Table) -> Frame | None:
    """None unless `X` is a DataFrame in memory. Read its columns by position, not by name."""
    if _is_arrow(X):
        names = list(map(str, range(X.num_columns)))
        X = importlib.import_module("pyarrow").table(X.columns, names=names)
    elif nw.dependencies.is_pandas_like_dataframe(X):
        X = X.copy(deep=False)
        X.columns = range(X.shape[1])
    frame = nw.from_native(X, eager_only=True, pass_through=True)
    return frame if isinstance(frame, nw.DataFrame) else None


def no_rows(X: Any) -> Table:
    """The columns of a Dask array or frame, in memory."""
    if not hasattr(X, "columns"):
        return np.empty((0, X.shape[1]), X.dtype)
    return importlib.import_module("dask.dataframe.utils").make_meta(X)


def numpy_types(X: Table) -> list[np.dtype[Any]] | None:
    """The columns' types, if NumPy holds them all as plain numbers.

    Such a frame is as good as an array, and narwhals would take 50 times as long over its types.
    """
    types = list(X.dtypes) if hasattr(type(X), "iloc") and X.ndim == 2 else [None]
    is_plain = all(isinstance(each, np.dtype) and each.kind in "iuf" for each in set(types))
    return types if is_plain else None  # type: ignore[return-value]


def columns_of(frame: Frame) -> list[Column]:
    return [frame.get_column(name) for name in frame.columns]


def entries_of(column: Column) -> Block:
    """One entry a row, in whichever NumPy type suits them."""
    if column.dtype.is_nested():
        return np.fromiter(column.to_list(), object)
    return np.asarray((column.cast(nw.Float64) if _is_wide(column) else column).to_numpy())


def nullable_type(dtype: Any) -> Any:
    """pandas' type of the same width for NumPy's integers and booleans, which have no gap."""
    if not isinstance(dtype, np.dtype) or dtype.kind not in "biu":
        return dtype
    return {"b": "boolean", "i": "Int{}", "u": "UInt{}"}[dtype.kind].format(8 * dtype.itemsize)


def is_category(column: Column) -> bool:
    """Categories are no numbers, even if they are named by numbers."""
    return column.dtype in (nw.Categorical, nw.Enum)


def labels_of(y: Any) -> NDArray[Any]:
    """A column of labels as an array."""
    if nw.dependencies.is_polars_dataframe(y) and y.width == 1:
        return labels_of(y.to_series())[:, None]
    is_wide = nw.dependencies.is_polars_series(y) and _is_wide(nw.from_native(y, series_only=True))
    return np.asarray(y.to_list() if is_wide else y)


def framed_like(X: Table, values: FloatArray) -> Table:
    """One value for each cell of `X`: in a pandas or polars frame if it is one."""
    if nw.dependencies.is_pandas_like_dataframe(X):
        return importlib.import_module("pandas").DataFrame(values, X.index, X.columns)
    if nw.dependencies.is_polars_dataframe(X):
        return type(X)(values, X.columns, orient="row")
    return values


def column_precisions(X: Table, values: Table) -> FloatArray:
    """The relative rounding of each column that is stored in a narrow float type, or else 0."""
    if column_names(X) is not None:
        if (types := numpy_types(X)) is not None:
            return np.array(list(map(_precision, types)))
        if (frame := as_frame(X if isinstance(values, np.ndarray) else no_rows(X))) is not None:
            return np.array([_column_precision(frame, *each) for each in frame.schema.items()])
    return np.full(values.shape[1], _precision(values.dtype))


def _column_precision(frame: Frame, name: str, dtype: nw.dtypes.DType) -> float:
    if dtype == nw.Float32:
        return _precision(np.dtype(np.float32))
    # narwhals does not know sparse or big-endian floats, nor in older releases float16.
    if dtype != nw.Float64 and (dtype.is_float() or dtype == nw.Unknown):
        return _precision(entries_of(frame.get_column(name).head(0)).dtype)
    return 0.0


def _precision(dtype: np.dtype[Any]) -> float:
    is_narrow = dtype.kind == "f" and dtype.itemsize < 8
    return float(np.finfo(f"f{dtype.itemsize}").eps) if is_narrow else 0.0


def _is_wide(column: Column) -> bool:
    return column.dtype in _WIDE_INTEGERS


def _is_arrow(X: Table) -> bool:
    return hasattr(type(X), "column_names") and hasattr(type(X), "num_columns")
