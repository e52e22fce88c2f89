"""Copies of a user's table with some cells or columns changed, in its own library and types."""

import importlib
from collections.abc import Collection, Mapping
from decimal import Decimal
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
    """Each column keeps its type, so a whole number's replacement is rounded.

    Only a type with no room for a value is widened, as an empty column of floats is for text.
    """
    if hasattr(X, "iloc"):
        result = X.copy()
        for k, (rows, values) in changes.items():
            result.isetitem(k, _pandas_column(X.iloc[:, k], rows, values))
        return result
    if column_names(X) is None:
        return _array_with(as_objects_if_mixed(X), changes)
    if library_of(X) == "polars":
        return X.with_columns(_polars_column(X[:, k], *each) for k, each in changes.items())
    columns = {k: _arrow_column(X.column(k), *each) for k, each in changes.items()}
    return _arrow_with(X, columns).replace_schema_metadata(X.schema.metadata)


def table_like(X: Table, values: FloatArray) -> Table:
    """With one float for each cell of `X`. It is not copied, if it is stored by columns."""
    if hasattr(X, "iloc"):
        return importlib.import_module("pandas").DataFrame(values, X.index, X.columns, copy=False)
    return values if column_names(X) is None else with_columns(X, dict(enumerate(values.T)))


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
    arrow = importlib.import_module("pyarrow")
    return _arrow_with(X, {k: arrow.array(each) for k, each in columns.items()})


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
    if dtype.kind != "f" and None in values:
        raise ValueError("Integers have no gaps.")
    if dtype.kind != "f" and all(isinstance(each, int) for each in values):
        return np.array(values, dtype)
    limits: Any = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    numbers = np.clip(np.array(values, float), limits.min, np.nextafter(float(limits.max), 0))
    fitted: Block = (numbers if dtype.kind == "f" else numbers.round()).astype(dtype)
    return fitted


def _as_text(values: list[Any], gap: str | None = None) -> list[Any]:
    return [gap if each is None else str(each) for each in values]


def _array_with(array: Block, changes: Changes) -> Block:
    is_text = array.dtype.kind in "US"
    result = array.astype(object) if is_text else array.copy()
    for k, (rows, values) in changes.items():
        try:
            result[rows, k] = _as_text(values, "") if is_text else _fitting(values, result.dtype)
        except ValueError:
            result = result.astype(object)
            result[rows, k] = values
    return result.astype(str) if array.dtype.kind == "U" else result


def _pandas_column(column: Any, rows: IndexArray, values: list[Any]) -> Any:
    pandas, dtype = importlib.import_module("pandas"), column.dtype
    if not len(rows):
        return column
    if isinstance(dtype, pandas.SparseDtype):
        dense = _pandas_column(column.sparse.to_dense(), rows, values)
        return dense.astype(dtype) if dense.dtype == dtype.subtype else dense
    if isinstance(dtype, pandas.ArrowDtype):
        # pandas' own assignment moves the other cells of a dictionary.
        cells = _arrow_column(importlib.import_module("pyarrow").array(column.array), rows, values)
        return pandas.Series(pandas.arrays.ArrowExtensionArray(cells), column.index)
    if isinstance(dtype, pandas.CategoricalDtype):
        # A level such as an interval is known by its text.
        known = {str(each): each for each in dtype.categories}
        values = [known.get(str(each), each) for each in values]
        if new := [each for each in dict.fromkeys(values) if each not in (None, *known.values())]:
            column = column.cat.add_categories(new)
            if isinstance(dtype.categories.dtype, pandas.StringDtype):
                as_before = column.cat.categories.astype(dtype.categories.dtype)
                column = column.cat.rename_categories(as_before)
    elif isinstance(dtype, pandas.StringDtype):
        values = _as_text(values)
    plain, result = getattr(dtype, "numpy_dtype", dtype), column.copy()
    is_number = isinstance(plain, np.dtype) and plain.kind in "iuf"
    if (is_number and None in values) or (dtype.kind == "M" and not any(values)):
        return column.mask(np.isin(np.arange(len(column)), rows))
    try:
        result.iloc[rows] = _fitting(values, plain) if is_number else values
    except (TypeError, ValueError):
        result = column.astype(object)
        result.iloc[rows] = values
    return result


def _polars_column(column: Any, rows: IndexArray, values: list[Any]) -> Any:
    polars = importlib.import_module("polars")
    entries = _entries_with(column.to_list(), rows, values, column.dtype.is_integer())
    result = polars.Series(column.name, entries, column.dtype, strict=False)
    has_room = result.null_count() == entries.count(None)
    return result if has_room else polars.Series(column.name, _as_text(entries))


def _arrow_column(column: Any, rows: IndexArray, values: list[Any]) -> Any:
    arrow = importlib.import_module("pyarrow")
    if arrow.types.is_dictionary(column.type):
        # Older Arrow builds few types of dictionary directly.
        plain = _arrow_column(column.cast(column.type.value_type), rows, values)
        # The old levels come first, and so keep their order.
        old = [chunk.dictionary.cast(plain.type) for chunk in getattr(column, "chunks", [column])]
        encoded = arrow.concat_arrays([*old, plain]).dictionary_encode()[sum(map(len, old)) :]
        has_room = len(encoded.dictionary) <= np.iinfo(str(column.type.index_type)).max + 1
        indices = encoded.indices.cast(column.type.index_type) if has_room else encoded.indices
        return arrow.DictionaryArray.from_arrays(
            indices, encoded.dictionary, ordered=column.type.ordered
        )
    if arrow.types.is_decimal(column.type):
        values = [Decimal(f"{each:.{column.type.scale}f}") for each in map(float, values)]
    entries = _entries_with(column.to_pylist(), rows, values, arrow.types.is_integer(column.type))
    try:
        return arrow.array(entries, column.type)
    except (TypeError, ValueError, NotImplementedError, OverflowError):
        return arrow.array(_as_text(entries), column.type if "string" in str(column.type) else None)


def _entries_with(
    entries: list[Any], rows: IndexArray, values: list[Any], is_whole: bool
) -> list[Any]:
    for row, value in zip(rows.tolist(), values, strict=True):
        entries[row] = round(value) if is_whole and isinstance(value, float) else value
    return entries


def _arrow_with(X: Table, columns: Mapping[int, Any]) -> Table:
    arrays = [columns.get(k, column) for k, column in enumerate(X.columns)]
    fields = [field.with_type(array.type) for field, array in zip(X.schema, arrays, strict=True)]
    return type(X).from_arrays(arrays, schema=importlib.import_module("pyarrow").schema(fields))
