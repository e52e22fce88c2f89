"""Dask collections as arrays of whole rows. Dask is imported only when one is passed."""

import importlib
from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._utils.typing import Block, Table
from .checks import check_dimensions, check_table, is_dask
from .frames import (
    as_frame,
    column_names,
    columns_of,
    entries_of,
    is_category,
    no_rows,
    numpy_types,
)
from .not_numeric import not_numeric
from .wording import ColumnNames


def lazy_collection(X: Table, name: str = "X") -> Any:
    """The Dask array, DataFrame or Series that `X` is, or wraps as xarray does."""
    # The type is asked, because a delayed value has every attribute.
    if hasattr(type(X), "to_delayed") and hasattr(type(X), "ndim"):
        return X
    if hasattr(type(X), "dims") and is_dask(getattr(X, "data", None)):
        return X.data
    raise TypeError(
        f"{name} is a lazy {type(X).__name__}, whose rows and columns are unknown. Pass "
        f"{name}.compute(), or make it a Dask array or DataFrame, for example with from_delayed."
    )


def lazy_table(X: Table) -> Any:
    """The same, if it has rows and columns."""
    X = lazy_collection(X)
    if X.ndim != 2:
        check_dimensions(X.shape if X.ndim > 2 else (1,) * X.ndim, type(X).__name__)
    return X


def as_row_chunks(X: Table) -> Any:
    """`X` as a lazy Dask array whose chunks hold whole rows. Nothing is computed.

    A chunk keeps the type that it turns out to have, which may not be the one declared.
    """
    X = lazy_table(X)
    names = column_names(X)
    n_columns = X.shape[1] if names is None else len(names)
    if np.isnan(n_columns):
        raise ValueError("The number of columns is unknown. Call X.compute_chunk_sizes() first.")
    check_dimensions((X.shape[0] if names is None else 1, n_columns))
    if names is not None:
        _check_column_types(X)
        return X.map_partitions(read_chunk, names, n_columns, meta=np.empty((0, n_columns)))
    if X.dtype.kind not in "biufO":
        raise not_numeric(
            range(n_columns), None, n_columns, lambda _: np.empty(0, X.dtype), (), True
        )
    meta = check_table(np.zeros((1, 1), X.dtype))[:0, :0]
    # Unlike `rechunk`, this also joins columns when the numbers of rows are unknown.
    return importlib.import_module("dask.array").blockwise(
        _read_pieces, "ik", X, "ij", new_axes={"k": n_columns}, meta=meta, n_columns=n_columns
    )


def _check_column_types(frame: Table) -> None:
    """Refuse text, categories and dates. Only then is a partition computed, to show the cause."""
    if numpy_types(frame) is not None or (header := as_frame(no_rows(frame))) is None:
        return
    columns = columns_of(header)
    # A column of objects may hold numbers, which only its entries can tell.
    declared = [k for k, dtype in enumerate(frame.dtypes) if str(dtype) != "object"]
    if bad := [k for k in declared if not _may_hold_numbers(columns[k].dtype)]:
        categories = [k for k in bad if is_category(columns[k])]
        first = as_frame(frame.partitions[0].compute())
        cells = list(map(entries_of, columns if first is None else columns_of(first)))
        raise not_numeric(bad, column_names(frame), len(cells), cells.__getitem__, categories, True)


def _may_hold_numbers(dtype: nw.dtypes.DType) -> bool:
    return dtype.is_numeric() or dtype in (nw.Boolean, nw.Unknown)


def as_declared(chunk: Table, names: ColumnNames) -> Table:
    """A computed partition with its columns in the declared order, which Dask does not check."""
    found = column_names(chunk)
    if names is None or found is None or found == list(names):
        return chunk
    if len(chunk) and set(found) != set(names):
        raise ValueError(
            f"A partition of X has the columns {found}, but X declares {list(names)}. Correct "
            "the meta that X was built with."
        )
    return chunk.reindex(columns=list(names))


def read_chunk(chunk: Table, names: ColumnNames, n_columns: int) -> Block:
    """A computed chunk as numbers. Dask does not check that it has the columns declared."""
    if chunk.shape[0] == 0:
        return np.empty((0, n_columns))
    values = check_table(as_declared(chunk, names), is_chunk=True)
    if values.shape[1] != n_columns:
        raise ValueError(
            f"A chunk of X has {values.shape[1]} columns, but X declares {n_columns}. Correct the "
            "shape or the chunks that X was built with."
        )
    return values


def _read_pieces(pieces: Sequence[Table], n_columns: int) -> Block:
    """Dask's own join would drop the masks, and cast every piece to the first one's type."""
    is_masked = any(np.ma.is_masked(piece) for piece in pieces)
    join: Any = np.ma.hstack if is_masked else np.hstack
    return read_chunk(pieces[0] if len(pieces) == 1 else join(pieces), None, n_columns)
