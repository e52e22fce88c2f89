"""Splitting rows in two, so that each half is new to the members that are fitted to the other."""

from dataclasses import dataclass, replace

import numpy as np

from ..._utils.typing import BoolArray, FloatArray, IndexArray

# A row with more copies than this is a common one, which every member should know.
_MOST_COPIES = 8
# Fewer distinct rows than this are levels, whose copies are natural.
_MOST_LEVELS = 20
# Rows in order of time are cut into this many stretches.
_STRETCHES = 4
# A sign test compares the steps over these two lags, and must pass by this many standard errors.
_SHORT, _LONG, _SURE = 2, 10, 4.5


@dataclass(frozen=True, eq=False)
class Halves:
    """Rows of one bundle, such as a few copies, go to the same half."""

    #: For each row: its bundle, whether it is the first copy there, and how many copies it has.
    bundles: IndexArray
    is_new: BoolArray
    n_copies: IndexArray
    #: The rows in an order that depends on their values alone, with copies side by side.
    order: IndexArray
    #: The first copy of each distinct row, in that order.
    firsts: IndexArray

    @classmethod
    def of(cls, ranks: FloatArray) -> "Halves":
        # Unlike rows all but never have the same sum with irrational weights.
        weights = 2 + np.cos(np.arange(1, ranks.shape[1] + 1))
        keys = np.einsum("ij,j->i", np.where(np.isnan(ranks), np.pi, ranks), weights)
        order = keys.argsort(kind="stable")
        _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        is_new = (np.arange(len(keys)) - starts.repeat(counts)) % _MOST_COPIES == 0
        back = order.argsort()
        bundles, n_copies = is_new.cumsum() - 1, counts.repeat(counts)
        return cls(bundles[back], is_new[back], n_copies[back], order, order[starts])

    def stricter(self, ranks: FloatArray) -> "Halves | None":
        """Larger bundles, if a row has near copies in the other half that a later row would lack.

        Those are its neighbours in time, or the many copies in a table that was repeated.
        """
        distinct, counts = ranks[np.sort(self.firsts)], self.n_copies[self.firsts]
        if _varies_slowly(np.where(np.isnan(distinct), 0.0, distinct)):
            labels = self.firsts.argsort().argsort() * _STRETCHES // len(distinct)
        elif np.median(counts) > _MOST_COPIES / 2 and _are_measurements(distinct):
            labels = np.arange(len(distinct))
        else:
            return None
        return replace(self, bundles=labels.repeat(counts)[self.order.argsort()])

    def even(self) -> list[IndexArray]:
        """The rows of two halves, which take the bundles in turn."""
        return self._split(self.bundles % 2 == 0, self.order)

    def drawn(self, generator: np.random.Generator) -> list[IndexArray]:
        """The rows of two random halves, in a random order."""
        sides = generator.permutation(self.bundles.max() + 1) % 2 == 0
        return self._split(sides[self.bundles], generator.permutation(self.order))

    def _split(self, is_first: BoolArray, order: IndexArray) -> list[IndexArray]:
        return [order] * 2 if is_first.all() else [order[is_first[order]], order[~is_first[order]]]


def _varies_slowly(points: FloatArray) -> bool:
    """Whether rows drift apart with the lag, in the columns that resemble their last value.

    In a table that is sorted by group they do not, and one that is sorted by a column is no series.
    """
    steps = np.diff(points, axis=0)
    if len(points) <= _LONG or ((steps > 0).any(axis=0) != (steps < 0).any(axis=0)).any():
        return False
    weights = np.maximum(np.einsum("ij,ij->j", points[1:], points[:-1]), 0) ** 2
    short, long = (
        (points[lag:][: len(points) - _LONG] - points[:-_LONG]) ** 2 @ weights
        for lag in (_SHORT, _LONG)
    )
    signs = np.sign(long - short)
    return bool(signs.sum() > _SURE * np.sqrt(np.count_nonzero(signs)))


def _are_measurements(distinct: FloatArray) -> bool:
    """Whether these rows seldom share a value, so that none would come twice by chance."""
    n_values = (np.diff(np.sort(distinct, axis=0), axis=0) > 0).sum(axis=0)
    return bool(np.median(n_values) > max(len(distinct) / 2, _MOST_LEVELS))
