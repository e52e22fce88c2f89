"""Values that too many rows share for those rows to be the outliers: a yes, a dry day, "off".

A sample names the candidates. Where it leaves any doubt, all the rows are counted, so that the
answer does not depend on which rows were drawn.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._ellipsoid.rows import Rows
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .standardiser import Standardiser, distinct

# Fewer rows than this share a value by chance, as six do in Campbell's bushfire table.
_FEWEST = 10
# A value within five steps of the median is a level, as all of a rating from 0 to 5 are.
_LEVEL_STEPS = 5.5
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
    #: Whether the column is a yes/no, a rating or a small count, and not a measurement.
    is_among_levels: bool

    def differs(self, points: FloatArray) -> BoolArray:
        return self._steps(points) > self.tolerance

    def group(self, points: FloatArray) -> BoolArray:
        return self.differs(points) if self.is_usual else self._steps(points) <= self.tolerance

    def _steps(self, points: FloatArray) -> FloatArray:
        steps: FloatArray = np.abs(points[:, self.coordinate] - self.value)
        return steps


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
    tallies = [_Tally(points, k, standardiser, level_share, far_share) for k in tied]
    if source is not None and (doubtful := [tally for tally in tallies if tally.doubts.size]):
        totals = source.fold(functools.partial(_count, doubtful, standardiser), _added)
        for tally, counts in zip(doubtful, totals, strict=True):
            tally.counts[tally.doubts] = counts[1:] * (tally.n_known / counts[0])
    return [value for tally in tallies for value in tally.frequent()]


def far_codes(points: FloatArray, standardiser: Standardiser) -> BoolArray:
    """The points that have a code: a repeated value beyond an empty space, like -9999."""
    has_code = np.zeros(len(points), bool)
    for k in np.flatnonzero(standardiser.tied_share):
        ordered, tolerance = np.sort(points[:, k]), standardiser.rounding[k]
        values, counts = distinct(ordered, tolerance)
        # The space is from half of the way out to nearly all of it. Stray cells may lie there.
        n_before = np.abs(ordered.searchsorted(0.9 * values) - ordered.searchsorted(0.5 * values))
        is_far = np.abs(values) > max(_LEVEL_STEPS * standardiser.resolution[k], 0.99)
        is_many = (counts >= _FEWEST * (n_before + 1)) & (counts < len(points) / 2)
        for code in values[is_far & is_many]:
            has_code |= np.abs(points[:, k] - code) <= tolerance
    # A covariance of the other rows needs several of them for each column.
    are_enough = (~has_code).sum() > max(len(points) / 4, 3 * points.shape[1])
    return has_code if are_enough else np.zeros_like(has_code)


class _Tally:
    """One column's values, their counts, and how large a group each needs to be frequent."""

    def __init__(
        self, points: FloatArray, k: int, columns: Standardiser, level_share: float, share: float
    ) -> None:
        cells, step = points[:, k], columns.resolution[k]
        ordered = np.sort(cells[~np.isnan(cells)])
        self.coordinate, self.tolerance, self.n_known = k, float(columns.rounding[k]), len(ordered)
        self.values, counts = distinct(ordered, self.tolerance)
        self.counts = counts.astype(float)
        # The typical cell that is off the median lies 1 away, so this asks if that is a level.
        self.has_levels = bool(_LEVEL_STEPS * step > 1)
        is_level, is_usual = np.abs(self.values) < _LEVEL_STEPS * step, counts > len(ordered) / 2
        #: The cells of each value's group that do not count: rounding's, or stray far ones.
        self.discounts = _due_to_rounding(self.values, counts, step)
        self.discounts[is_usual] = self.has_levels * (counts[~is_level] == 1).sum()
        is_level[is_usual] = self.has_levels
        self.limits = np.maximum(np.where(is_level, level_share, share) * len(ordered), _FEWEST - 1)

    @property
    def sizes(self) -> FloatArray:
        """Of each value's group."""
        sizes: FloatArray = np.minimum(self.counts, self.n_known - self.counts) - self.discounts
        return sizes

    @functools.cached_property
    def doubts(self) -> IndexArray:
        is_close = np.abs(self.sizes - self.limits) < _DOUBT * np.sqrt(self.limits)
        # A value with neighbours is near the others, so it hardly matters whether it is frequent.
        return np.flatnonzero(is_close & (self.counts > 2 * self.discounts + 2))

    def frequent(self) -> list[FrequentValue]:
        is_usual, has_group = self.counts > self.n_known / 2, self.sizes > self.limits
        value = functools.partial(FrequentValue, self.coordinate, is_among_levels=self.has_levels)
        return [
            value(self.values[k], self.tolerance, is_usual[k], has_group[k])
            for k in np.flatnonzero(is_usual | has_group)
        ]


def _due_to_rounding(values: FloatArray, counts: IndexArray, step: float) -> FloatArray:
    """The most cells that rounding gives a value: twice the geometric mean of its neighbours'.

    A tenth of its own count on each side keeps that mean from vanishing where a tail ends.
    """
    are_neighbours = values[1:] - values[:-1] < 1.5 * step
    left, right = counts / 10, counts / 10
    left[1:] += counts[:-1] * are_neighbours
    right[:-1] += counts[1:] * are_neighbours
    due: FloatArray = 2 * (np.sqrt(left * right) - counts / 10)
    return due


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
