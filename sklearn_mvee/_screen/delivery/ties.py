"""Pairs of columns that move together. A column that was sorted on its own loses all its ties."""

from dataclasses import dataclass

import numpy as np

from ..._utils.typing import FloatArray, IndexArray
from ..columns import AnyColumn, CategoryColumn
from .summaries import FEWEST_CELLS, Readings

#: A column's number, and one of its levels or None for its numbers.
Side = tuple[int, int | None]

_LEVELS, _TIES_A_COLUMN, _WEAKEST, _SEARCHED_ROWS = 4, 3, 0.3, 2000


@dataclass(frozen=True, eq=False)
class ColumnTie:
    sides: tuple[Side, Side]
    #: The correlation of their ranks over all the fitted rows.
    usual: float
    #: For each length of stretch, the least that it may be, with `usual` taken as positive.
    least: FloatArray


def ranks_of(readings: Readings, level: int | None) -> FloatArray:
    """Centred and scaled, with NaN for a gap."""
    values = readings.numbers if level is None else (readings.keys == level) + 0 * readings.keys
    is_known = ~np.isnan(values)
    _, places, counts = np.unique(values[is_known], return_inverse=True, return_counts=True)
    ranks = np.full(len(values), np.nan)
    if len(counts) > 1:
        centred = (counts.cumsum() - counts / 2 - len(places) / 2)[places]
        ranks[is_known] = centred / np.sqrt(np.mean(centred**2))
    return ranks


def correlations(first: FloatArray, second: FloatArray, stretches: IndexArray) -> FloatArray:
    """In each stretch. It is NaN where it would rest on a few rows."""
    pairs = (np.array([first, second]) + 0 * (first + second)).take(stretches, axis=1)
    pairs[is_gap := np.isnan(pairs)] = 0
    counts = np.maximum(stretches.shape[1] - is_gap[0].sum(axis=1, keepdims=True), 1)
    pairs -= pairs.sum(axis=2, keepdims=True) / counts
    pairs[is_gap] = 0
    squares = pairs**2
    sums = squares.sum(axis=2)
    is_spread = (sums**2 > FEWEST_CELLS * (squares**2).sum(axis=2) + 1e-9).all(axis=0)
    found: FloatArray = (pairs[0] * pairs[1]).sum(axis=1)
    return found / np.sqrt(np.where(is_spread, sums[0] * sums[1], np.nan))


def closest_pairs(ranks: dict[Side, FloatArray]) -> list[tuple[Side, Side]]:
    """For each column, its best few partners."""
    if len(sides := list(ranks)) < 2:
        return []
    step = len(ranks[sides[0]]) // _SEARCHED_ROWS + 1
    columns = np.nan_to_num(np.array([each[::step] for each in ranks.values()], np.float32))
    strengths = np.abs(columns @ columns.T) / columns.shape[1]
    pairs: dict[frozenset[int], tuple[Side, Side]] = {}
    owners = np.array([k for k, _ in sides])
    for k in dict.fromkeys(owners.tolist()):
        own = np.flatnonzero(owners == k)
        best = np.where(owners == k, 0, strengths[own].max(axis=0))
        for _ in range(_TIES_A_COLUMN):
            if best[other := int(best.argmax())] < _WEAKEST:
                break
            pair = sides[own[strengths[own, other].argmax()]], sides[other]
            pairs.setdefault(frozenset([k, sides[other][0]]), pair)
            best[owners == owners[other]] = 0
    return list(pairs.values())


def sides_of(k: int, column: AnyColumn) -> list[Side]:
    if not isinstance(column, CategoryColumn):
        return [(k, None)] if column.kind == "number" else []
    n_levels = len(column.levels)
    return [(k, level) for level in range(1 if n_levels == 2 else min(n_levels, _LEVELS))]
