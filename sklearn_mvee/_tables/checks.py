"""Turning a table into a 2-D array of numbers, or refusing it with the cause and the remedy."""

import functools
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._utils.typing import Block, FloatArray, Table
from .frames import column_names, column_types, column_values, is_numeric, may_be_numeric
from .not_numeric import is_missing, not_numeric
from .wording import ColumnNames, shown

# NumPy would read these as numbers, or drop a part of them.
_NO_NUMBERS = (str, bytes, np.datetime64, np.timedelta64, np.complexfloating, np.ndarray)


def is_dask(X: Table) -> bool:
    """Whether `X` is a Dask collection. Dask is not imported to find out."""
    return "dask" in sys.modules and bool(sys.modules["dask"].is_dask_collection(X))


def check_table(X: Table, *, is_chunk: bool = False) -> Block:
    """`X` as a non-empty 2-D array of real numbers, with NaN for any kind of missing cell.

    A numeric array is neither copied nor read, so that each pass can look for NaN and infinity
    in the blocks that it reads anyway: see `FiniteCheck`.
    """
    if type(X) is np.ndarray and _is_real(X):
        check_dimensions(X.shape)
        return X
    _check_container(X)
    names, types = column_names(X), column_types(X)
    if names is not None and types is not None:
        return _frame_to_array(X, names, types, is_chunk)
    array = _as_array(X)
    check_dimensions(array.shape, type(X).__name__)
    if _is_real(array):
        return array
    if array.dtype.kind in "US" and not isinstance(X, np.ndarray):
        array = np.array(X, object)  # NumPy has made text of a mixed list's numbers too.
    return _joined(
        array.T.__getitem__, array.shape, names, [array.dtype] * array.shape[1], is_chunk
    )


def check_dimensions(shape: tuple[int, ...], container: str = "") -> None:
    if len(shape) != 2:
        raise ValueError(
            f"Expected a 2D array with one row per point, got a {len(shape)}D array. "
            f"{_reshaping(shape, container)}"
        )
    for length, what, remedy in zip(shape, ("sample", "feature"), ("row", "column"), strict=True):
        if length == 0:
            raise ValueError(
                f"X is empty: found 0 {what}(s) (shape={shape}) while a minimum of 1 is required. "
                f"Pass at least one {remedy}."
            )


def _reshaping(shape: tuple[int, ...], container: str) -> str:
    if container == "Series":
        return "Reshape your data with X.to_frame() if it is one column."
    if len(shape) < 2:
        return (
            "Reshape your data with X.reshape(-1, 1) if it is one column, or X.reshape(1, -1) if "
            "it is one row."
        )
    long_axes = [length for length in shape if length != 1]
    if len(long_axes) <= 2:
        width = long_axes[1] if len(long_axes) == 2 else shape[-1]
        return f"Its shape is {shape}. Reshape your data with X.reshape(-1, {width})."
    return (
        f"Its shape is {shape}. Reshape your data with X.reshape(-1, {shape[-1]}) if the last axis "
        "holds a point, or X.reshape(len(X), -1) if each X[i] is one."
    )


def _check_container(X: Table) -> None:
    kind = type(X).__name__
    if hasattr(type(X), "collect"):
        raise TypeError(f"X is a {kind}, which holds no rows yet. Pass X.collect().")
    if issparse(X) or (hasattr(X, "iloc") and np.size(X) and hasattr(X, "sparse")):
        raise TypeError(
            "Sparse data was passed, but an ellipsoid needs dense data. Convert it with "
            "X.toarray(), or reduce it first with TruncatedSVD."
        )
    if isinstance(X, str | os.PathLike):
        raise ValueError(f"X is {shown(X)}, not a table. Read it first, as with pd.read_csv(X).")
    if isinstance(X, Mapping):
        raise ValueError(f"X is a {kind}, not a table. If it holds columns, pass pd.DataFrame(X).")
    if isinstance(X, np.ndarray) and X.dtype.names:
        raise ValueError("X is a structured array, with a record a row. Pass pd.DataFrame(X).")


def _is_real(array: Block) -> bool:
    return array.dtype.kind in "biuf" and array.dtype.itemsize <= 8


def _as_array(X: Table) -> Block:
    if np.ma.isMaskedArray(X) and np.ma.is_masked(X):
        holds_nan: Any = {"f": X.dtype, "b": float, "i": float, "u": float}.get(
            X.dtype.kind, object
        )
        return np.asarray(np.ma.filled(X.astype(holds_nan), np.nan))
    try:
        return np.asarray(X)
    except ValueError as error:
        raise ValueError("The rows of X differ in length. Give each one value a column.") from error


def _frame_to_array(frame: Table, names: Sequence[Any], types: list[Any], is_chunk: bool) -> Block:
    shape = len(frame), len(names)
    check_dimensions(shape)
    distinct = set(types)
    if len(names) == 1 and all(map(is_numeric, distinct)):
        _refuse_if_cut_at_decimal_commas(frame, names[0])
    # pandas would make Python objects of booleans beside numbers, and of its extension types.
    kinds = {each.kind if isinstance(each, np.dtype) else "O" for each in distinct}
    is_plain = kinds <= set("iuf") or not hasattr(frame, "iloc")
    if is_plain and all(map(is_numeric, distinct)) and _is_real(array := np.asarray(frame)):
        return array
    return _joined(functools.partial(column_values, frame), shape, names, types, is_chunk)


def _refuse_if_cut_at_decimal_commas(frame: Table, name: Any) -> None:
    """`read_csv` splits "1,5;2,5" at its commas, and makes an index of all but the last piece."""
    for delimiter in ";\t":
        is_suspect = delimiter in str(name) and hasattr(frame, "iloc")
        if is_suspect and delimiter in "".join(map(str, np.ravel(frame.index[:20].tolist()))):
            raise ValueError(
                f"X has the one column {shown(name)}, and the rest of each line in its index. "
                f'If it is from read_csv, pass sep={delimiter!r} and decimal=",".'
            )


def _joined(
    read: Callable[[int], Block],
    shape: tuple[int, ...],
    names: ColumnNames,
    types: Sequence[Any],
    is_chunk: bool,
) -> Block:
    """The columns that `read` gives, converted one by one."""
    array, bad = np.empty(shape, order="F"), []
    for index, dtype in enumerate(types):
        column = _as_floats(read(index)) if may_be_numeric(dtype) else None
        if column is None:
            bad.append(index)
        else:
            array[:, index] = column
    if bad:
        raise not_numeric(bad, names, types, read, is_chunk)
    return array


def _as_floats(column: Block) -> FloatArray | None:
    if column.dtype.kind == "O":
        if any(issubclass(kind, _NO_NUMBERS) for kind in set(map(type, column))):
            return None
        column = np.where(is_missing(column), np.nan, column)
    with suppress(TypeError, ValueError, OverflowError), np.errstate(over="ignore"):
        return column.astype(np.float64, copy=False)
    return None
