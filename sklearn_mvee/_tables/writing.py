"""Copies of a user's table with some cells or columns changed, in its own library and types."""

import importlib
from collections.abc import Collection, Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._utils.typing import Block, FloatArray, IndexArray, Table
from .checks import as_objects_if_mixed
from .frames import column_names

#: For a column's number: some rows, and their new values.
Changes = Mapping[int, tuple[IndexArray, list[Any]]]


def library_of(X: Table) -> str:
    """Which library suits a frame of results: `X`'s own, or else pandas."""
    if nw.dependencies.is_polars_dataframe(X):
        return "polars"
    return "pyarrow" if hasattr(type(X), "column_names") else "pandas"


def with_cells(X: Table, changes: Changes) -> Table:
    """Each column keeps its type, so a whole number's replacement is rounded."""
    if hasattr(X, "iloc"):
        result = X.copy()
        for k, (rows, values) in changes.items():
            result.isetitem(k, _pandas_column(X.iloc[:, k], rows, values))
        return result
    if column_names(X) is None:
        array = as_objects_if_mixed(X)
        array = array.astype(object) if array.dtype.kind in "US" else array.copy()
        for k, (rows, values) in changes.items():
            array[rows, k] = _fitting(values, array.dtype)
        return array
    if library_of(X) == "polars":
        return X.with_columns(_polars_column(X[:, k], *each) for k, each in changes.items())
    return _arrow_with(X, {k: _arrow_column(X.column(k), *each) for k, each in changes.items()})


def with_columns(X: Table, columns: Mapping[int, FloatArray]) -> Table:
    """With these columns of floats in place of the old ones."""
    if hasattr(X, "iloc"):
        result = X.copy(deep=False)
        for k, values in columns.items():
            result.isetitem(k, values)
        return result
    if column_names(X) is None:
        array = as_objects_if_mixed(X)
        is_numeric = array.dtype.kind in "biuf" or len(columns) == array.shape[1]
        result = np.empty(array.shape, float if is_numeric else object)
        for k in range(array.shape[1]):
            result[:, k] = columns[k] if k in columns else array[:, k]
        return result
    if library_of(X) == "polars":
        polars = importlib.import_module("polars")
        return X.with_columns(polars.Series(X.columns[k], each) for k, each in columns.items())
    return _arrow_with(X, columns)


def frame_of(library: str, columns: Mapping[str, list[Any]], floats: Collection[str]) -> Table:
    """Outside pandas a column has one type, so one that mixes numbers and text becomes text."""
    try:
        module = importlib.import_module(library)
    except ImportError as error:
        raise ImportError("For an array, to_frame needs pandas. Install it.") from error
    data: dict[str, Any] = {name: np.array(columns[name], float) for name in floats}
    for name, values in columns.items():
        kinds = {type(each) for each in values if each is not None}
        if name in floats:
            continue
        if library == "pandas":
            # Integers beside gaps would become floats, and no longer name their columns.
            is_plain = kinds == {float} or (len(kinds) == 1 and None not in values)
            data[name] = module.Series(values, dtype=None if is_plain else object)
        else:
            is_mixed = len(kinds) > 1
            data[name] = [str(each) if is_mixed and each is not None else each for each in values]
    data = {name: data[name] for name in columns}
    return module.table(data) if library == "pyarrow" else module.DataFrame(data)


def _fitting(values: list[Any], dtype: np.dtype[Any]) -> Block:
    """The nearest values that a NumPy type can hold."""
    if dtype.kind not in "iuf":
        return np.fromiter(values, object, len(values))
    if dtype.kind != "f" and all(isinstance(each, int) for each in values):
        return np.array(values, dtype)
    limits: Any = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    numbers = np.clip(np.array(values, float), limits.min, np.nextafter(float(limits.max), 0))
    fitted: Block = (numbers if dtype.kind == "f" else numbers.round()).astype(dtype)
    return fitted


def _pandas_column(column: Any, rows: IndexArray, values: list[Any]) -> Any:
    pandas, dtype = importlib.import_module("pandas"), column.dtype
    if isinstance(dtype, pandas.SparseDtype):
        return _pandas_column(column.sparse.to_dense(), rows, values).astype(dtype)
    if isinstance(dtype, pandas.CategoricalDtype):
        new = [each for each in set(values) if each is not None and each not in dtype.categories]
        column = column.cat.add_categories(new)
    plain = getattr(dtype, "numpy_dtype", dtype)
    is_number = isinstance(plain, np.dtype) and plain.kind in "iuf"
    column = column.copy()
    if len(rows):
        column.iloc[rows] = _fitting(values, plain) if is_number else values
    return column


def _polars_column(column: Any, rows: IndexArray, values: list[Any]) -> Any:
    polars, entries = importlib.import_module("polars"), column.to_list()
    for row, value in zip(rows.tolist(), values, strict=True):
        entries[row] = round(value) if column.dtype.is_integer() else value
    return polars.Series(column.name, entries, column.dtype, strict=False)


def _arrow_column(column: Any, rows: IndexArray, values: list[Any]) -> Any:
    arrow, entries = importlib.import_module("pyarrow"), column.to_pylist()
    for row, value in zip(rows.tolist(), values, strict=True):
        if arrow.types.is_decimal(column.type):
            value = round(type(entries[row])(value), column.type.scale)
        entries[row] = round(value) if arrow.types.is_integer(column.type) else value
    return arrow.array(entries, column.type)


def _arrow_with(X: Table, columns: Mapping[int, Any]) -> Table:
    arrays = [columns.get(k, column) for k, column in enumerate(X.columns)]
    return type(X).from_arrays(arrays, names=X.column_names)
