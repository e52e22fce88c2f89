"""Rows for the columns that a uniform sample says too little about.

Such a column is seldom filled, or nearly always has one value. One pass finds more of its other
cells, as a weighted reservoir (Efraimidis and Spirakis, 2006) in which the columns share alike.
"""

import functools

import numpy as np

from ..._ellipsoid.rows import NumberedRows, Rows
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray

# With 200 cells, a spread has a standard error of under a tenth.
_ENOUGH = 200
_MAX_ROWS = 4000


def scarce_rows(rows: Rows, sample: NumberedRows) -> tuple[NumberedRows, BoolArray]:
    """Rows that `sample` lacks, and whether each is there for a column that is seldom filled."""
    # Each cell that is off the median makes at most two changes, which spares most tables a sort.
    head = sample.values[: 4 * _ENOUGH]
    if ((head[1:] < head[:-1]) | (head[1:] > head[:-1])).sum(axis=0).min() >= 2 * _ENOUGH:
        return sample[:0], np.zeros(0, bool)
    ordered = np.sort(sample.values.T, axis=1)
    n_filled = len(sample) - np.isnan(ordered).sum(axis=1)
    medians = ordered[np.arange(len(ordered)), n_filled // 2]
    counts = n_filled - (ordered == medians[:, None]).sum(axis=1)
    columns = np.flatnonzero(counts < _ENOUGH)
    if not len(columns):
        return sample[:0], np.zeros(0, bool)
    priority = functools.partial(_priority, columns, medians[columns], 1 / (counts[columns] + 1))
    found = rows.top(priority, min(2 * _ENOUGH * len(columns), _MAX_ROWS))
    more = found.rows[(found.scores > 0) & ~np.isin(found.rows.indices, sample.indices)]
    return more, np.isfinite(more.values[:, n_filled < _ENOUGH]).sum(axis=1) > 0


def _priority(
    columns: IndexArray, medians: FloatArray, weights: FloatArray, rows: Block
) -> FloatArray:
    cells = rows[:, columns]
    priority: FloatArray = ((cells != medians) & (cells == cells)) @ weights
    chosen = priority.nonzero()[0]
    priority[chosen] /= -np.log(_lots(rows[chosen]))
    return priority


def _lots(rows: Block) -> FloatArray:
    """Uniform numbers that depend on a row's cells, and not on its place."""
    bits = np.nan_to_num(np.ascontiguousarray(rows, np.float64)).view(np.uint64)
    odd = np.random.default_rng(0).integers(2**64, size=bits.shape[1], dtype=np.uint64) | 1
    hashes = (bits ^ (bits >> np.uint64(29))) @ odd
    lots: FloatArray = ((hashes >> np.uint64(12)) + 0.5) / 2**52
    return lots
