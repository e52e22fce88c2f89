"""Turning a table into a 2-D array of numbers, or refusing it with the cause and the remedy."""

import os
import re
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._utils.typing import Block, FloatArray, Table
from .frames import Frame, as_frame, column_names, columns_of, entries_of, is_category, numpy_types
from .not_numeric import is_missing, not_numeric
from .wording import ColumnNames, shown

# NumPy would read these as numbers, or drop a part of them.
_NO_NUMBERS = (str, bytes, np.datetime64, np.timedelta64, np.complexfloating, np.ndarray)
_SEPARATOR_LINE = re.compile(r'\ufeff?"?(?i:sep)=(.?)"?')


def is_dask(X: Table) -> bool:
    """Whether `X` is a Dask collection. Dask is not imported to find out."""
    return "dask" in sys.modules and bool(sys.modules["dask"].is_dask_collection(X))


def in_memory(X: Table) -> Table:
    return X.compute() if is_dask(X) else X


def check_table(X: Table, *, is_chunk: bool = False) -> Block:
    """`X` as a non-empty 2-D array of real numbers, with NaN for any kind of missing cell.

    A numeric array is neither copied nor read, so that each pass can look for NaN and infinity
    in the blocks that it reads anyway: see `FiniteCheck`.
    """
    if type(X) is np.ndarray and _is_real(X):
        check_dimensions(X.shape)
        return X
    names = checked_names(X)
    if names is not None and numpy_types(X) is None and (frame := as_frame(X)) is not None:
        return _frame_to_array(frame, names, is_chunk)
    array = as_array(X)
    check_dimensions(array.shape, type(X).__name__)
    if _is_real(array):
        return array
    return _joined(array.T.__getitem__, array.shape, names, (), is_chunk)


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
        return "Reshape your data with X.to_frame() if it is one column. Take a row as iloc[[k]]."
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


def checked_names(X: Table) -> ColumnNames:
    """Its columns' names, if it has any. What is no table, or a misread one, is refused."""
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
    if isinstance(X, list) and X and isinstance(X[0], Mapping):
        raise ValueError("X is a list of dicts, with a record a row. Pass pd.DataFrame(X).")
    if isinstance(X, np.ndarray) and X.dtype.names:
        raise ValueError("X is a structured array, with a record a row. Pass pd.DataFrame(X).")
    if names := column_names(X):
        _refuse_if_misread(X, names)
    return names


def _is_real(array: Block) -> bool:
    return array.dtype.kind in "biuf" and array.dtype.itemsize <= 8


def as_array(X: Table) -> Block:
    """A masked cell becomes NaN, and a list that mixes numbers and text keeps both."""
    if np.ma.isMaskedArray(X) and np.ma.is_masked(X):
        holds_nan = X.dtype if X.dtype.kind == "f" else float if X.dtype.kind in "biu" else object
        return np.asarray(np.ma.filled(X.astype(holds_nan), np.nan))
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise ValueError("The rows of X differ in length. Give each one value a column.") from error
    is_mixed = array.dtype.kind in "US" and not isinstance(X, np.ndarray)
    return np.array(X, object) if is_mixed else array


def _frame_to_array(frame: Frame, names: ColumnNames, is_chunk: bool) -> Block:
    check_dimensions(frame.shape)
    first, *others = set(frame.schema.dtypes())
    # Floats of one type keep it, and may need no copy. pandas would make objects of nullable ones.
    is_whole = first.is_float() and not others and not frame.implementation.is_pandas_like()
    if is_whole and _is_real(array := frame.to_numpy()):
        return array
    columns = columns_of(frame)
    categories = [index for index, column in enumerate(columns) if is_category(column)]
    return _joined(lambda k: entries_of(columns[k]), frame.shape, names, categories, is_chunk)


def _refuse_if_misread(frame: Table, names: Sequence[Any]) -> None:
    """Two ways in which `read_csv` misreads a whole file, and may yet give only numbers."""
    first = str(names[0])
    if declared := _SEPARATOR_LINE.fullmatch(first):
        # The delimiter is gone from the name if the line was split at it.
        option = f" and sep={declared[1]!r}" if declared[1] else ""
        raise ValueError(
            f"X has a column named {shown(first)}, so its file starts with a sep= line, which "
            f"tells Excel the delimiter. Pass skiprows=1{option} to read_csv."
        )
    # "1,5;2,5" is split at its commas, and all but the last piece become the index.
    for delimiter in ";\t" if len(names) == 1 and numpy_types(frame) else "":
        labels = "".join(map(str, np.ravel(frame.index[:20].tolist())))
        if delimiter in first and delimiter in labels:
            raise ValueError(
                f"X has the one column {shown(first)}, and the rest of each line in its index. "
                f'If it is from read_csv, pass sep={delimiter!r} and decimal=",".'
            )


def _joined(
    read: Callable[[int], Block],
    shape: tuple[int, ...],
    names: ColumnNames,
    categories: Collection[int],
    is_chunk: bool,
) -> Block:
    """The columns that `read` gives, converted one by one."""
    array, bad = np.empty(shape, order="F"), []
    for index in range(shape[1]):
        column = None if index in categories else _as_floats(read(index))
        if column is None:
            bad.append(index)
        else:
            array[:, index] = column
    if bad:
        raise not_numeric(bad, names, shape[1], read, categories, is_chunk)
    return array


def _as_floats(column: Block) -> FloatArray | None:
    if column.dtype.kind not in "biufO":
        return None
    if column.dtype.kind == "O":
        if any(issubclass(kind, _NO_NUMBERS) for kind in set(map(type, column))):
            return None
        column = np.where(is_missing(column), np.nan, column)
    with suppress(TypeError, ValueError, OverflowError), np.errstate(over="ignore"):
        return column.astype(np.float64, copy=False)
    return None
