"""The columns of pandas, polars, Arrow and Dask tables, which have no interface in common."""

import importlib
import re
from typing import Any

import numpy as np

from .._utils.typing import Block, FloatArray, Table
from .wording import ColumnNames

_NUMERIC_TYPE = re.compile(r"(u?int|float|double|halffloat|bool|boolean|decimal|null)\d*\b")
_NARROW_TYPES = {"float16": "f2", "halffloat": "f2", "float32": "f4", "float": "f4"}


def column_names(X: Table) -> ColumnNames:
    # An Arrow table's `columns` are its data.
    names = X.column_names if _is_arrow(X) else getattr(X, "columns", None)
    return None if names is None else list(names)


def column_types(X: Table) -> list[Any] | None:
    """Each column's type in its own library's terms, or None if `X` is no known DataFrame."""
    if _is_arrow(X) and hasattr(X, "schema"):
        return list(X.schema.types)
    return list(X.dtypes) if hasattr(X, "columns") and hasattr(X, "dtypes") else None


def column_values(frame: Table, index: int) -> Block:
    if hasattr(frame, "iloc"):
        return np.asarray(frame.iloc[:, index])
    return np.asarray(frame.column(index) if _is_arrow(frame) else frame[:, index])


def framed_like(X: Table, values: FloatArray) -> Table:
    """One value for each cell of `X`: in a frame like it if it is one, and else as they are."""
    names = column_names(X)
    if names is None or not hasattr(X, "dtypes"):
        return values
    if hasattr(X, "iloc"):
        return importlib.import_module("pandas").DataFrame(values, X.index, X.columns)
    return type(X)(dict(zip(names, values.T, strict=True)))


def is_numeric(dtype: Any) -> bool:
    is_numpy_number = getattr(dtype, "kind", "O") in "biuf"
    return is_numpy_number or _NUMERIC_TYPE.match(str(dtype).lower()) is not None


def may_be_numeric(dtype: Any) -> bool:
    """Plain object columns may hold numbers, which only their entries can tell."""
    return is_numeric(dtype) or str(dtype) == "object"


def column_precisions(X: Table, values: Table) -> FloatArray:
    """The relative rounding of each column that is stored in a narrow float type, or else 0."""
    types = column_types(X)
    if types is None:
        return np.full(values.shape[1], _precision(values.dtype))
    return np.array([_precision(dtype) for dtype in types])


def _precision(dtype: Any) -> float:
    # pandas wraps a NumPy type in its nullable, Arrow and sparse ones.
    dtype = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    if not isinstance(dtype, np.dtype):
        dtype = np.dtype(_NARROW_TYPES.get(str(dtype).lower(), "f8"))
    return (
        float(np.finfo(f"f{dtype.itemsize}").eps)
        if dtype.kind == "f" and dtype.itemsize < 8
        else 0.0
    )


def _is_arrow(X: Table) -> bool:
    return hasattr(type(X), "column_names")
