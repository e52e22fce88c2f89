"""Copies of a user's table with some columns changed, in its own library and types."""

import importlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from ..._input import Column, as_array, as_frame, column_names, columns_of, nullable_type
from ..._utils.typing import FloatArray, Table
from .cell_values import NO_ROOM, as_text, types_in
from .raw import RawColumn


def library_of(X: Table) -> str:
    """Which library suits a frame of results: `X`'s own, or else pandas."""
    if nw.dependencies.is_polars_dataframe(X):
        return "polars"
    return "pyarrow" if hasattr(type(X), "column_names") else "pandas"


def table_like(X: Table, values: FloatArray) -> Table:
    """With one float for each cell of `X`. It is not copied, if it is stored by columns."""
    if hasattr(X, "iloc"):
        return importlib.import_module("pandas").DataFrame(values, X.index, X.columns, copy=False)
    return values if column_names(X) is None else with_columns(X, dict(enumerate(values.T)))


def with_columns(X: Table, columns: Mapping[int, Any], *, keeps_type: bool = False) -> Table:
    """With these columns in place of the old ones. An array is of floats unless it `keeps_type`."""
    if hasattr(X, "iloc"):
        result = X.copy(deep=False)
        for k, values in columns.items():
            result.isetitem(k, values)
        return result
    if column_names(X) is None:
        array = as_array(X)
        is_numeric = array.dtype.kind in "biuf" or len(columns) == array.shape[1]
        types = {getattr(each, "dtype", object) for each in columns.values()}
        plain = float if is_numeric else object
        result = np.empty(array.shape, np.result_type(array, *types) if keeps_type else plain)
        for k in range(array.shape[1]):
            result[:, k] = columns[k] if k in columns else array[:, k]
        return result
    if library_of(X) == "polars":
        polars = importlib.import_module("polars")
        return X.with_columns(polars.Series(X.columns[k], each) for k, each in columns.items())
    arrow = importlib.import_module("pyarrow")
    arrays = [columns.get(k, column) for k, column in enumerate(X.columns)]
    arrays = [each if hasattr(each, "type") else arrow.array(each) for each in arrays]
    fields = [
        field.with_type(array.type).with_nullable(field.nullable or array.null_count > 0)
        for field, array in zip(X.schema, arrays, strict=True)
    ]
    schema = arrow.schema(fields, X.schema.metadata if keeps_type else None)
    return type(X).from_arrays(arrays, schema=schema)


def in_library(X: Table, library: str) -> Table:
    """A frame in "pandas" or "polars", with the nearest types that hold every cell."""
    if (frame := as_frame(X)) is None or library_of(X) == library:
        return X
    convert = _pandas_series if library == "pandas" else _polars_series
    columns = zip(column_names(X) or (), columns_of(frame), strict=True)
    data = {str(name): convert(column) for name, column in columns}
    return importlib.import_module(library).DataFrame(data)


def _pandas_series(column: Column) -> Any:
    pandas, dtype = importlib.import_module("pandas"), column.dtype
    if dtype == nw.Boolean or (dtype.is_integer() and "128" not in str(dtype)):
        plain = column.head(0).drop_nulls().to_numpy().dtype
        has_gaps = column.null_count() > 0  # With those, either library would give floats.
        cells = column.to_list() if has_gaps else column.to_numpy()
        return pandas.Series(cells, dtype=nullable_type(plain) if has_gaps else plain)
    if not dtype.is_integer():
        with suppress(ImportError, *NO_ROOM):  # polars needs Arrow for this.
            return column.to_native().to_pandas()
    return pandas.Series(column.to_numpy() if dtype.is_float() else RawColumn.of(column).entries())


def _polars_series(column: Column) -> Any:
    polars, native = importlib.import_module("polars"), column.to_native()
    native = native.sparse.to_dense() if hasattr(native, "sparse") else native
    convert = polars.from_pandas if hasattr(native, "iloc") else polars.from_arrow
    if not hasattr(getattr(native, "dtype", None), "freq"):  # Periods would become bare integers.
        with suppress(ImportError, polars.exceptions.PolarsError, *NO_ROOM):
            return convert(native)
    entries = RawColumn.of(column).entries()
    return polars.Series(entries, dtype=polars.Object if len(types_in(entries)) > 1 else None)


def frame_of(library: str, columns: Mapping[str, list[Any]]) -> Table:
    """Outside pandas a column has one type, so one that mixes numbers and text becomes text."""
    try:
        module = importlib.import_module(library)
    except ImportError as error:
        raise ImportError("For an array, to_frame needs pandas. Install it.") from error
    data = {}
    for name, values in columns.items():
        kinds = types_in(values)
        if library == "pandas":
            # Integers beside gaps would become floats, and no longer name their columns.
            is_plain = kinds == {float} or (len(kinds) == 1 and None not in values)
            data[name] = module.Series(values, dtype=None if is_plain else object)
        else:
            data[name] = as_text(values) if len(kinds) > 1 else values
    return module.table(data) if library == "pyarrow" else module.DataFrame(data)
