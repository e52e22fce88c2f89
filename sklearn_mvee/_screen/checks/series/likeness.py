"""How alike the rows are that follow each other, under some subject and time."""

from dataclasses import dataclass, replace

import numpy as np

from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .panel import usual_step

#: Neighbours are alike if they differ by less than this share of what other rows do.
ALIKE = 0.8
_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class Likeness:
    """Of the rows that follow each other. Arrays have an entry for each column of numbers."""

    n_rows: int
    n_subjects: int
    n_pairs: int
    tied_share: float
    #: The share of the steps that are the usual one, or that reach the table's next time.
    regularity: float
    #: How much neighbours differ in rank, against any two rows, and against two of one subject.
    overall: FloatArray
    within: FloatArray

    @classmethod
    def of(cls, keys: Block, times: FloatArray, ranks: FloatArray) -> "Likeness":
        """`ranks` are as `ranks_of` gives them."""
        order = np.lexsort((times, keys))
        order = order[~np.isnan(times[order])]
        keys, times, columns = keys[order], times[order], ranks.T.take(order, axis=1)
        is_same, steps = keys[1:] == keys[:-1], np.diff(times)
        pairs = np.flatnonzero(is_same & (steps > 0))
        # Each row gets partners in its subject and in the table, as if at random. Few get more.
        rows = np.tile(pairs, min(_DRAWS // (len(pairs) + 1) + 1, 10))
        draws = np.arange(len(rows)) ** 2 * 0.6180339887 % 1
        edges = np.flatnonzero(np.r_[True, ~is_same, True])
        subjects = np.r_[0, np.cumsum(~is_same)][rows]
        starts, sizes = edges[subjects], np.diff(edges)[subjects]
        own = starts + (rows - starts + 1 + (draws * (sizes - 1)).astype(np.intp)) % sizes
        anyone = (draws * len(keys)).astype(np.intp)
        near = _mean_distance(columns, pairs, pairs + 1)
        far, anywhere = (_mean_distance(columns, rows, each) for each in (own, anyone))
        is_regular = np.abs(steps[pairs] / usual_step(steps[pairs]) - 1) < 0.2
        if len(pairs) > 2 * len(grid := np.unique(times)):
            is_regular |= np.diff(grid.searchsorted(times))[pairs] == 1
        tied_share = (is_same.sum() - len(pairs)) / max(is_same.sum(), 1)
        regularity = is_regular.sum() / max(len(pairs), 1)
        counts = len(keys), len(edges) - 1, len(pairs)
        return cls(*counts, tied_share, regularity, near / anywhere, near / far)

    def only(self, is_kept: BoolArray) -> "Likeness":
        return replace(self, overall=self.overall[is_kept], within=self.within[is_kept])

    @property
    def score(self) -> float:
        """Lower is better. A number that never changes within a subject says nothing of time."""
        ratios = np.where(self.within == 1, 1, np.minimum(self.overall + 0.1, 1))
        ratios *= np.sqrt(np.clip(self.within, 0.1, 1))
        return float(np.exp(np.log(ratios).sum() / max(len(ratios), 1)))

    def is_ordered(self, most: float, deviations: float) -> BoolArray:
        """Of each column: whether time matters to it, by more than chance would have it."""
        is_ordered = self.within < min(most, 1 - deviations / np.sqrt(self.n_pairs + 1))
        return np.asarray(is_ordered & (self.overall < ALIKE))


def ranks_of(numbers: FloatArray) -> FloatArray:
    """From 0 to 1 in each column, with NaN for a gap."""
    ranks = np.empty(numbers.shape, np.float32, order="F")
    for k, column in enumerate(numbers.T):
        _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks[:, k] = (counts.cumsum() - counts / 2)[codes] / len(column)
    ranks[np.isnan(numbers)] = np.nan
    return ranks


def _mean_distance(columns: FloatArray, rows: IndexArray, others: IndexArray) -> FloatArray:
    """In each column. It is never 0, so that columns without differences have a ratio of 1."""
    distances = np.abs(columns.take(rows, axis=1) - columns.take(others, axis=1))
    is_gap = np.isnan(distances)
    distances[is_gap] = 0
    counts, totals = len(rows) - is_gap.sum(axis=1, dtype=np.int32), distances.sum(axis=1)
    sizes: FloatArray = np.where(counts > 4, totals, 0) / np.maximum(counts, 1) + 1e-9
    return sizes
