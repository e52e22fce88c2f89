"""The linear algebra of missing cells, for offsets from a centre and a precision matrix.

Each row can have its own pattern of gaps, so rows are stacked by their number of gaps instead.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from ..._utils.typing import BoolArray, FloatArray, IndexArray

_MAX_STACK_ENTRIES = 2**20
# Keeps a block regular when its columns are bound by a nearly exact relation.
_JITTER = 1e-14


def stacks(missing: BoolArray) -> Iterator[tuple[IndexArray, IndexArray]]:
    """Rows with equally many gaps, and the missing columns of each."""
    counts = missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]).tolist():
        alike = (counts == count).nonzero()[0]
        height = max(1, _MAX_STACK_ENTRIES // (count * missing.shape[1]))
        for rows in np.split(alike, range(height, len(alike), height)):
            yield rows, missing[rows].nonzero()[1].reshape(-1, count)


def patterns_of(columns: IndexArray) -> tuple[IndexArray, IndexArray]:
    """The distinct patterns of a stack's missing columns, and which of them each row has."""
    keys = np.ascontiguousarray(columns).view(f"V{columns.itemsize * columns.shape[1]}").ravel()
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    return columns[firsts], which


def blocks_of(precision: FloatArray, columns: IndexArray) -> FloatArray:
    blocks = precision[columns[:, :, None], columns[:, None, :]]
    return blocks * (1 + _JITTER * np.eye(columns.shape[1]))


def fill(offsets: FloatArray, precision: FloatArray) -> FloatArray:
    """The offsets, with each gap at the value that brings its row nearest to the centre."""
    missing = np.isnan(offsets)
    filled = np.where(missing, 0.0, offsets)
    pulls = filled @ precision
    for rows, columns in stacks(missing):
        gaps = rows[:, None], columns
        moves = np.linalg.solve(blocks_of(precision, columns), pulls[gaps][..., None])
        filled[gaps] = -moves[..., 0]
    return filled


def hidden_scatter(missing: BoolArray, precision: FloatArray, weights: FloatArray) -> FloatArray:
    """The weighted covariances of the gaps around their filled values, which EM adds back."""
    size = len(precision)
    total = np.zeros(size * size)
    for rows, columns in stacks(missing):
        places = columns[:, :, None] * size + columns[:, None, :]
        spread = np.linalg.inv(blocks_of(precision, columns)) * weights[rows, None, None]
        total += np.bincount(places.ravel(), spread.ravel(), size * size)
    square = total.reshape(size, size)
    return (square + square.T) / 2


def to_full_rank(ranks: IndexArray, rank: int, rate: float) -> FloatArray:
    """Factors for distances in fewer dimensions, so that the same `rate` of Gaussian rows pass.

    With a rate of 0 they are 1: a row is then outside only if every way to fill it is.
    """
    if not 0 < rate < 1 or rank == 0:
        return np.ones(len(ranks))
    fewest = int(np.clip(ranks.min(initial=rank), 1, rank))
    cutoffs = chdtri(np.arange(fewest, rank + 1), rate)
    factors: FloatArray = np.sqrt(cutoffs[-1] / cutoffs)[np.clip(ranks, fewest, rank) - fewest]
    return factors
