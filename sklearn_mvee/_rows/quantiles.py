"""An exact order statistic of scores that are spread over chunks, in two passes.

The first pass keeps every `stride`-th score of each sorted chunk, which brackets the answer.
The second counts the scores below the bracket, and collects those inside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._utils.typing import FloatArray, IndexArray


def sketch(scores: FloatArray, stride: int) -> FloatArray:
    return np.sort(scores)[stride - 1 :: stride].copy()


@dataclass(frozen=True, eq=False)
class Tally:
    """How many scores lie below the bracket, those in it, and the least one above it."""

    n_below: int
    values: FloatArray
    counts: IndexArray
    least_above: float

    def kth_and_next(self, k: int) -> tuple[float, float]:
        values, groups = np.unique(self.values, return_inverse=True)
        ranks = self.n_below + np.bincount(groups, self.counts).cumsum()
        place = int(ranks.searchsorted(k))
        kth, following = np.append(values, [self.least_above, np.inf])[place : place + 2]
        return float(kth), float(following)


@dataclass(frozen=True)
class Bracket:
    low: float
    high: float

    @classmethod
    def around(cls, k: int, marks: FloatArray, stride: int, n_chunks: int) -> "Bracket":
        """Each mark stands for `stride` scores, and each chunk hides fewer than `stride` more."""
        padded = np.concatenate([[-np.inf], np.sort(marks), [np.inf]])
        lowest = (k - 1 - n_chunks * (stride - 1)) // stride + 1
        low, high = padded[np.clip([lowest, -(-k // stride)], 0, len(padded) - 1)]
        return cls(float(low), float(high))

    def tally(self, scores: FloatArray) -> Tally:
        is_below, is_above = scores < self.low, scores > self.high
        values, counts = np.unique(scores[~(is_below | is_above)], return_counts=True)
        return Tally(int(is_below.sum()), values, counts, scores[is_above].min(initial=np.inf))

    @staticmethod
    def merge(tallies: Sequence[Tally]) -> Tally:
        return Tally(
            sum(tally.n_below for tally in tallies),
            np.concatenate([tally.values for tally in tallies]),
            np.concatenate([tally.counts for tally in tallies]),
            min(tally.least_above for tally in tallies),
        )
