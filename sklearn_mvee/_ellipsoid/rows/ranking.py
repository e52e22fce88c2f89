"""The rows with the highest scores, without the copies that would crowd out the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._utils.typing import FloatArray, IndexArray
from .numbered_rows import NumberedRows

# Among duplicates, look this many times deeper for distinct rows.
_DIG = 32


@dataclass(frozen=True, eq=False)
class Ranking:
    """Distinct rows with high scores, highest first.

    No row outside `rows`, copies aside, scores above `rest`. Those above `depth` tie with a
    row of `rows`, so they are probably copies. Both are minus infinity if no row is left.
    """

    rows: NumberedRows
    scores: FloatArray
    rest: float = -np.inf
    depth: float = -np.inf

    @property
    def is_complete(self) -> bool:
        return self.rest == -np.inf

    def beside(self, rest: float, depth: float) -> "Ranking":
        """The ranking once more rows, with these bounds, are known to be left out."""
        return Ranking(self.rows, self.scores, max(self.rest, rest), max(self.depth, depth))

    @classmethod
    def merged(cls, rankings: Sequence["Ranking"], count: int) -> "Ranking":
        rows = NumberedRows.joined([ranking.rows for ranking in rankings])
        scores = np.concatenate([ranking.scores for ranking in rankings])
        distinct = rows.first_copies()
        merged = top_rows(scores[distinct], count, lambda positions: rows[distinct[positions]])
        for ranking in rankings:
            merged = merged.beside(ranking.rest, ranking.depth)
        return merged


def top_rows(scores: FloatArray, count: int, take: Callable[[IndexArray], NumberedRows]) -> Ranking:
    """About `count` distinct rows with the highest scores. `take` fetches rows by position."""
    positions = _at_least(scores, count + 1)
    if len(positions) > count + 1:
        positions = positions[np.argpartition(scores[positions], -count - 1)[-count - 1 :]]
    positions = positions[np.argsort(-scores[positions])]
    rest = depth = float(scores[positions[count]]) if len(positions) > count else -np.inf
    rows = take(positions[:count])
    ordered = scores[positions[:count]]
    # Copies share a score, so without ties there is no need to look for them.
    if (ordered[1:] != ordered[:-1]).all():
        return Ranking(rows, ordered, rest, depth)
    distinct = rows.first_copies()
    if len(distinct) < count / 2 and rest > -np.inf:
        deeper = _one_per_score(scores, count)
        deeper = deeper[scores[deeper] < rest]
        depth = float(scores[deeper].min(initial=rest))
        rows = NumberedRows.joined([rows[distinct], take(deeper)])
        positions, distinct = np.append(positions[distinct], deeper), rows.first_copies()
    if len(distinct) < len(rows):
        rows = rows[distinct]
    return Ranking(rows, scores[positions[distinct]], rest, depth)


def _at_least(scores: FloatArray, count: int) -> IndexArray:
    """Positions that include the `count` highest scores. A sample spares a full partition."""
    stride = count // 64
    if stride > 1 and len(scores) > 3 * count:
        cutoff = float(np.partition(scores[::stride], -96)[-96])
        positions = (scores >= cutoff).nonzero()[0]
        if len(positions) >= count:
            return positions
    return np.arange(len(scores))


def _one_per_score(scores: FloatArray, count: int) -> IndexArray:
    """One position for each of the `count` highest distinct scores. Copies share a score."""
    positions = _at_least(scores, _DIG * count)
    # Non-negative floats sort as their bits do, and a plain sort is the fastest.
    low = len(positions).bit_length()
    keys = np.sort(scores[positions].view(np.int64) >> low << low | np.arange(len(positions)))
    is_last = np.append(np.diff(keys >> low) != 0, True)
    chosen: IndexArray = positions[keys[is_last][: -count - 1 : -1] % (1 << low)]
    return chosen
