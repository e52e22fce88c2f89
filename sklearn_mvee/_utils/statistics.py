"""Summaries of columns that may have gaps."""

import numpy as np

from .constants import NEGLIGIBLE_LOG
from .typing import FloatArray, IndexArray


def quantiles(columns: FloatArray, levels: list[float]) -> FloatArray:
    """A row for each level, of each column's cells that are not NaN. An empty column gives NaN."""
    ordered = columns.T.copy()
    ordered.sort(axis=1)
    last = np.maximum(len(columns) - 1 - np.isnan(ordered).sum(axis=1), 0)
    positions = np.round(np.outer(levels, last)).astype(np.intp)
    return ordered[np.arange(len(ordered)), positions]


def spreads(offsets: FloatArray, level: float) -> FloatArray:
    """A quantile of the sizes that are not 0, or else 1."""
    sizes = np.abs(offsets)
    found: FloatArray = np.nan_to_num(
        quantiles(np.where(sizes > 1e-300, sizes, np.nan), [level])[0], nan=1.0
    )
    return found


def tally(column: FloatArray) -> tuple[FloatArray, IndexArray]:
    """The distinct values in order, and their counts."""
    return np.unique(column[~np.isnan(column)], return_counts=True)


def count_distinct(codes: IndexArray) -> int:
    """Of whole numbers, which `np.unique` hashes many times as slowly as they are sorted."""
    return int(np.count_nonzero(np.diff(np.sort(codes)))) + bool(len(codes))


def log_sum(logs: FloatArray) -> FloatArray:
    """The log of the sum of the powers, along the first axis."""
    if len(logs) == 1:
        first: FloatArray = logs[0]
        return first
    logs = np.ascontiguousarray(logs)
    highest = logs.max(axis=0)
    powers = logs - highest
    np.maximum(powers, NEGLIGIBLE_LOG, out=powers)
    total: FloatArray = highest + np.log(np.exp(powers, out=powers).sum(axis=0))
    return total
