"""Dask collections as arrays of whole rows. Dask is imported only when one is passed."""

import importlib
from typing import Any

import numpy as np

from .._utils.typing import Block, Table
from .checks import check_column_types, check_dimensions, check_table, column_names


def as_row_chunks(X: Table) -> Any:
    """`X` as a lazy, numeric Dask array whose chunks hold whole rows. Nothing is computed."""
    if column_names(X) is not None:
        return _frame_to_chunks(X)
    check_dimensions(tuple(X.shape) if X.ndim == 2 else (1,) * X.ndim)
    if np.isnan(X.shape[1]):
        raise ValueError("The number of columns is unknown. Call X.compute_chunk_sizes() first.")
    dtype = check_table(np.zeros((1, 1), X.dtype)).dtype
    if X.numblocks[1] > 1:
        # Unlike `rechunk`, this also joins columns when the numbers of rows are unknown.
        array = importlib.import_module("dask.array")
        X = X.map_blocks(_unmasked, meta=np.empty((0, 0), X.dtype))
        joined = array.blockwise(
            np.asarray, "i", X, "ij", concatenate=True, meta=np.empty(0, X.dtype)
        )
        X = joined.map_blocks(
            np.asarray,
            new_axis=1,
            chunks=(X.chunks[0], X.shape[1:]),
            meta=np.empty((0, 0), X.dtype),
        )
    return X.map_blocks(_read_chunk, meta=np.empty((0, 0), dtype))


def _unmasked(chunk: Block) -> Block:
    return np.ma.filled(chunk.astype(np.float64), np.nan) if np.ma.is_masked(chunk) else chunk


def _frame_to_chunks(frame: Table) -> Any:
    check_dimensions((1, len(frame.columns)))
    check_column_types(frame)
    narrow = all(dtype == np.float32 for dtype in frame.dtypes)
    dtype = np.dtype(np.float32 if narrow else np.float64)
    meta = np.empty((0, len(frame.columns)), dtype)
    return frame.map_partitions(_read_chunk, meta=meta)


def _read_chunk(chunk: Table) -> Block:
    if chunk.shape[0] == 0:
        return np.empty(chunk.shape)
    return check_table(chunk)
