"""Checks of input tables, with errors that name the column and the remedy."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import check_array

from .._utils.typing import Block, FloatArray, Table

ColumnNames = Sequence[Any] | None

_NARROW_EPS = {name: float(np.finfo(name).eps) for name in ("float16", "float32")}


def is_dask(X: Table) -> bool:
    """Whether `X` is a Dask collection. Dask is not imported to find out."""
    return "dask" in sys.modules and bool(sys.modules["dask"].is_dask_collection(X))


def column_names(X: Table) -> ColumnNames:
    # An Arrow table's `columns` are its data.
    names = X.column_names if hasattr(type(X), "column_names") else getattr(X, "columns", None)
    return None if names is None else list(names)


def column_precisions(X: Table, values: Table) -> FloatArray:
    """The relative rounding of each column that is stored in a narrow float type, or else 0."""
    if not (hasattr(X, "columns") and hasattr(X, "dtypes")):
        is_narrow = values.dtype.kind == "f" and values.dtype.itemsize < 8
        return np.full(values.shape[1], float(np.finfo(values.dtype).eps) if is_narrow else 0.0)
    # By name, because pandas, its extension types and polars have no dtype class in common.
    names = (str(getattr(dtype, "numpy_dtype", dtype)).lower() for dtype in X.dtypes)
    return np.array([_NARROW_EPS.get(name, 0.0) for name in names])


def check_table(X: Table, *, is_chunk: bool = False) -> Block:
    """`X` as a non-empty 2-D array of real numbers.

    A numeric array is neither copied nor read, so that each pass can look for NaN and infinity
    in the blocks that it reads anyway: see `FiniteCheck`.
    """
    if hasattr(type(X), "collect"):
        raise TypeError(f"X is a {type(X).__name__}, which holds no rows yet. Pass X.collect().")
    names = column_names(X)
    if issparse(X) or (names and hasattr(X, "sparse")):
        raise TypeError(
            "Sparse data was passed, but an ellipsoid needs dense data. Convert it with "
            "X.toarray(), or reduce it first with TruncatedSVD."
        )
    if names is not None:
        X = _frame_to_array(X)
    elif np.ma.isMaskedArray(X) and np.ma.is_masked(X):
        X = np.ma.filled(X.astype(np.float64), np.nan)
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise ValueError("The rows of X differ in length. Give each one value a column.") from error
    check_dimensions(array.shape)
    if array.dtype.kind in "biuf" and array.dtype.itemsize <= 8:
        return array
    if array.dtype.kind == "c":
        raise ValueError(
            "Complex data not supported. Pass the real and imaginary parts as columns."
        )
    for index, column in enumerate(array.T):
        if column.dtype.kind == "O":
            text = next((entry for entry in column if isinstance(entry, str | bytes)), None)
        else:
            text = None if column.dtype.kind == "f" else _first_word(column)
        if text is not None:
            raise _not_numeric(index, names, f"holds {text!r}")
    if array.dtype.kind not in "fO":
        raise _not_numeric(0, names, f"has dtype {array.dtype}")
    if array.dtype.kind == "O" and "pandas" in sys.modules:
        array = np.where(sys.modules["pandas"].isna(array), np.nan, array)
    with np.errstate(over="ignore"):
        return array.astype(np.float64)


def check_dimensions(shape: tuple[int, ...], kind: str = "") -> None:
    if len(shape) != 2:
        raise ValueError(
            f"Expected a 2D array with one row per point, got a {len(shape)}D array. Reshape your "
            "data with X.reshape(-1, 1) if it is one column, or X.reshape(1, -1) if it is one row."
        )
    for length, what, remedy in zip(shape, ("sample", "feature"), ("row", "column"), strict=True):
        if length == 0:
            raise ValueError(
                f"X is empty: found 0 {what}(s) (shape={shape}) while a minimum of 1 is required. "
                f"Pass at least one {remedy}."
            )


def check_column_types(frame: Table) -> None:
    """Refuse a DataFrame with a column of text, categories or dates. No row is read."""
    for index, dtype in enumerate(frame.dtypes):
        if hasattr(dtype, "is_numeric"):  # polars
            is_valid = dtype.is_numeric() or str(dtype) == "Boolean"
        else:
            # Plain object columns may hold numbers, so their entries are checked later.
            is_valid = dtype.kind in "biufc" or str(dtype) == "object"
        if not is_valid:
            raise _not_numeric(index, column_names(frame), f"has dtype {dtype}")


def _frame_to_array(frame: Table) -> Block:
    if not hasattr(frame, "dtypes"):
        return np.asarray(frame)
    check_column_types(frame)
    array: Block = np.asarray(frame)
    if array.dtype.kind == "O" and not any(str(dtype) == "object" for dtype in frame.dtypes):
        # Booleans beside numbers, or nullable columns, whose missing values become NaN.
        array = check_array(frame, dtype=np.float64, ensure_all_finite=False, ensure_min_samples=0)
    return array


def _first_word(column: Block) -> str | None:
    """An entry that does not read as a number: NumPy makes all of a mixed list text."""
    for entry in column[:100]:
        try:
            float(str(entry))
        except ValueError:
            return str(entry)
    return None


def _not_numeric(index: int, names: ColumnNames, fault: str) -> ValueError:
    return ValueError(
        f"X must be numeric, but {_describe(index, names)} {fault}. Drop that column, convert it "
        "to numbers, or encode its text or categories with OneHotEncoder."
    )


def _describe(index: int, names: ColumnNames) -> str:
    return f"column {index if names is None else names[index]!r}"
