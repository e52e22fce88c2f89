"""Values that too many rows share for those rows to be the outliers: a yes, a dry day, "off".

A sample names the candidates. Where it leaves any doubt, all the rows are counted, so that the
answer does not depend on which rows were drawn.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._rows import Rows
from .._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .standardiser import Standardiser, distinct

# Fewer rows than this share a value by chance, as six do in Campbell's bushfire table.
_FEWEST = 10
# A value within this many steps of the median is a level, as in a rating or a count.
_LEVEL_STEPS = 5
# A sample's count is in doubt within this many standard errors of its limit.
_DOUBT = 4


@dataclass(frozen=True)
class FrequentValue:
    """A value of one coordinate of standardised points."""

    coordinate: int
    value: float
    tolerance: float
    #: Whether most cells have it. Its *group* is then the rows that do not.
    is_usual: bool
    #: Whether that group is itself too large to be the outliers.
    has_group: bool

    def group(self, points: FloatArray) -> BoolArray:
        steps = np.abs(points[:, self.coordinate] - self.value)
        members: BoolArray = steps > self.tolerance if self.is_usual else steps <= self.tolerance
        return members


def frequent_values(
    points: FloatArray,
    standardiser: Standardiser,
    level_share: float,
    far_share: float,
    source: Rows | None = None,
) -> list[FrequentValue]:
    """The levels that over `level_share` of a column has, and other values over `far_share`.

    `points` are all the rows, or else a uniform sample of `source`.
    """
    tied = np.flatnonzero(standardiser.tied_share > min(level_share, far_share) / 2).tolist()
    columns = [_Tally.of(points[:, k], k, standardiser, level_share, far_share) for k in tied]
    if source is not None and (doubtful := [tally for tally in columns if tally.doubts.size]):
        totals = source.fold(functools.partial(_count, doubtful, standardiser), _added)
        for tally, counts in zip(doubtful, totals, strict=True):
            tally.counts[tally.doubts] = counts[1:] * (tally.n_known / counts[0])
    return [value for tally in columns for value in tally.frequent()]


@dataclass(frozen=True, eq=False)
class _Tally:
    """One column's values, and the counts above which each, or its absence, is frequent."""

    coordinate: int
    tolerance: float
    values: FloatArray
    counts: FloatArray
    n_known: int
    limits: FloatArray
    #: The cells of each value's group that do not count: see `of`.
    discounts: FloatArray

    @classmethod
    def of(
        cls, cells: FloatArray, k: int, columns: Standardiser, level_share: float, far_share: float
    ) -> "_Tally":
        ordered, tolerance = np.sort(cells[~np.isnan(cells)]), float(columns.rounding[k])
        values, counts = distinct(ordered, tolerance)
        step, is_usual = columns.resolution[k], counts > len(ordered) / 2
        is_level = np.abs(values) < (_LEVEL_STEPS + 0.5) * step
        # Beside the usual value, the typical other cell lies one spread away.
        is_level[is_usual] = has_levels = bool((_LEVEL_STEPS + 0.5) * step > 1)
        limits = np.maximum(np.where(is_level, level_share, far_share) * len(ordered), _FEWEST - 1)
        # Rounding alone gives a value under twice the geometric mean of its neighbours' counts.
        # A tenth of its own keeps that mean from vanishing where a tail ends.
        are_neighbours = values[1:] - values[:-1] < 1.5 * step
        left, right = counts / 10, counts / 10
        left[1:] += counts[:-1] * are_neighbours
        right[:-1] += counts[1:] * are_neighbours
        discounts = 2 * (np.sqrt(left * right) - counts / 10)
        # A stray far cell is no level.
        discounts[is_usual] = has_levels * (counts[~is_level] == 1).sum()
        return cls(k, tolerance, values, counts.astype(float), len(ordered), limits, discounts)

    @property
    def sizes(self) -> FloatArray:
        return np.minimum(self.counts, self.n_known - self.counts) - self.discounts

    @functools.cached_property
    def doubts(self) -> IndexArray:
        is_close = np.abs(self.sizes - self.limits) < _DOUBT * np.sqrt(self.limits)
        # A value with neighbours is near the others, so it hardly matters whether it is frequent.
        return np.flatnonzero(is_close & (self.counts > 2 * self.discounts + 2))

    def frequent(self) -> list[FrequentValue]:
        is_usual, has_group = self.counts > self.n_known / 2, self.sizes > self.limits
        return [
            FrequentValue(
                self.coordinate, self.values[k], self.tolerance, is_usual[k], has_group[k]
            )
            for k in np.flatnonzero(is_usual | has_group)
        ]


def _count(tallies: list[_Tally], standardiser: Standardiser, rows: Block) -> list[IndexArray]:
    """For each tally: the cells that are filled, and those that have each value in doubt."""
    points, counts = standardiser(rows), []
    for tally in tallies:
        cells = points[:, tally.coordinate]
        matches = np.abs(cells - tally.values[tally.doubts, None]) <= tally.tolerance
        counts.append(np.append(np.isfinite(cells).sum(), matches.sum(axis=1)))
    return counts


def _added(parts: Sequence[list[IndexArray]]) -> list[IndexArray]:
    return [np.sum(counts, axis=0) for counts in zip(*parts, strict=True)]
