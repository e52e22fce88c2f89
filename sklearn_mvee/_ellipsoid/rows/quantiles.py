"""An exact order statistic of scores that are spread over chunks, in one pass or two.

Each chunk tallies the scores around its own quantile. If the chunks are alike, the answer lies in
all of those brackets. If not, every `stride`-th score of each sorted chunk gives a bracket that is
sure to hold it, and a second pass tallies that.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._utils.typing import FloatArray, IndexArray

# A chunk's bracket reaches this many standard errors from its quantile, so chance never spoils it.
_STANDARD_ERRORS = 6
# For chunks that differ a little, it takes in this share of their rows too, up to this many.
_DRIFT, _MAX_DRIFT_ROWS = 0.02, 8192


@dataclass(frozen=True, eq=False)
class Tally:
    """How many scores lie below a bracket, those in it, and the least one above it."""

    bracket: "Bracket"
    n_below: int
    values: FloatArray
    counts: IndexArray
    least_above: float

    def holds(self, k: int) -> bool:
        return bool(self.n_below < k <= self.n_below + self.counts.sum())

    def kth_and_next(self, k: int) -> tuple[float, float]:
        values, groups = np.unique(self.values, return_inverse=True)
        ranks = self.n_below + np.bincount(groups, self.counts).cumsum()
        place = int(ranks.searchsorted(k))
        kth, following = np.append(values, [self.least_above, np.inf])[place : place + 2]
        return float(kth), float(following)

    @classmethod
    def merged(cls, tallies: Sequence["Tally"]) -> "Tally":
        """In the bracket that they all share."""
        low = max(tally.bracket.low for tally in tallies)
        high = min(tally.bracket.high for tally in tallies)
        values = np.concatenate([tally.values for tally in tallies])
        counts = np.concatenate([tally.counts for tally in tallies])
        is_below, is_above = values < low, values > high
        is_inside = ~(is_below | is_above)
        return cls(
            Bracket(low, high),
            sum(tally.n_below for tally in tallies) + int(counts[is_below].sum()),
            values[is_inside],
            counts[is_inside],
            values[is_above].min(initial=min(tally.least_above for tally in tallies)),
        )


@dataclass(frozen=True)
class Bracket:
    low: float
    high: float

    @classmethod
    def between(cls, ordered: FloatArray, first: int, last: int) -> "Bracket":
        """From one place among sorted scores to another. Past either end, it is open."""
        low = -math.inf if first < 0 else ordered[min(first, len(ordered) - 1)]
        return cls(float(low), math.inf if last >= len(ordered) else float(ordered[last]))

    @classmethod
    def around(cls, k: int, marks: FloatArray, stride: int, n_chunks: int) -> "Bracket":
        """Each mark stands for `stride` scores, and each chunk hides fewer than `stride` more."""
        lowest = (k - 1 - n_chunks * (stride - 1)) // stride
        return cls.between(np.sort(marks), lowest, -(-k // stride) - 1)

    def tally(self, scores: FloatArray) -> Tally:
        is_below, is_above = scores < self.low, scores > self.high
        values, counts = np.unique(scores[~(is_below | is_above)], return_counts=True)
        least_above = scores[is_above].min(initial=np.inf)
        return Tally(self, int(is_below.sum()), values, counts, least_above)


@dataclass(frozen=True, eq=False)
class Sketch:
    """What the first pass keeps: evenly spaced `marks`, and a tally that may hold the answer."""

    marks: FloatArray
    tally: Tally

    @classmethod
    def of(cls, scores: FloatArray, share: float, stride: int) -> "Sketch":
        """Of one chunk, for the score that this `share` of all the scores do not pass."""
        ordered, place = np.sort(scores), share * len(scores)
        reach = _STANDARD_ERRORS * (1 + math.sqrt(place * (1 - share)))
        reach += min(_DRIFT * len(scores), _MAX_DRIFT_ROWS)
        bracket = Bracket.between(ordered, math.floor(place - reach), math.ceil(place + reach))
        return cls(ordered[stride - 1 :: stride].copy(), bracket.tally(ordered))

    @classmethod
    def merged(cls, sketches: Sequence["Sketch"]) -> "Sketch":
        marks = np.concatenate([sketch.marks for sketch in sketches])
        return cls(marks, Tally.merged([sketch.tally for sketch in sketches]))
