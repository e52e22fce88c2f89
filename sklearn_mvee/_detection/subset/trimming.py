"""Choosing the rows whose enclosing ellipsoid is smallest, after Rousseeuw (1985).

The exact choice is NP-hard, so this is a search from many starts.
"""

import sys
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._ellipsoid.enclosure import Options, enclose, solver_points
from ..._ellipsoid.geometry import Ellipsoid, whitening_of
from ..._ellipsoid.rows import ArrayRows, Rows
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ...solvers import ProjectedNewton
from ..cells import marginals_of
from ..robust import (
    TIE,
    Aim,
    Moments,
    Sample,
    Scatter,
    frequent_values,
    nearest,
    subset_size,
)
from .search import SubsetSearch
from .swaps import Swapper

# As in FAST-MCD, the starts compete on part of the rows, and only the winner sees them all.
_SEARCHED_ROWS = 1000
_SEARCHED_ROWS_PER_COLUMN = 10
# The random starts share about this many products a step.
_BUDGET, _MAX_STARTS, _N_SWAPPED = 5e6, 500, 4
# Swaps matter when rows are few, which is also when they are cheap.
_MAX_SWAP_TRIALS = 80
_SWAP_FLOPS = 1e6
_MAX_SWAP_DISTANCE = 1e3
# Swaps take a subset for flat when it is this thin, in spreads.
_SWAP_PRECISION = 1e-7


@dataclass(frozen=True, eq=False)
class Searcher:
    """Runs the search on a sample without gaps. `earlier` is an ellipsoid to start from too."""

    sample: Sample
    aim: Aim
    generator: np.random.Generator
    n_jobs: int | None
    earlier: Ellipsoid | None

    @property
    def is_short_of_rows(self) -> bool:
        """Whether even three quarters of the rows cannot span the columns."""
        return 0.75 * len(self.sample) < len(self.sample.standardiser.rounding)

    def tightest_subset(self, share: float) -> BoolArray:
        """At least this share of a whole sample. Tied rows stay together."""
        size = subset_size(share, len(self.sample))
        if size == len(self.sample):
            return np.ones(size, bool)
        masks = [nearest(fit.distances(self._points), size)[0] for fit in self._tight_fits(size)]
        return _swapped(self._points, np.array(masks), size, self.sample.centered)

    def tightest_rows(self, rows: Rows, share: float) -> Rows:
        """The same, of the rows that the sample was drawn from."""
        if share == 1:
            return rows
        size = subset_size(share, len(self._points))
        best = self._tight_fits(size)[0]
        cutoff = TIE * float(nearest(best.distances(self._points), size)[1])
        standardise = self.sample.standardiser

        def moments_within(block: Block) -> Moments:
            points = standardise(block)
            return Moments.of(points[best.distances(points) <= cutoff])

        # One more step of concentration, on all the rows.
        moments = rows.fold(moments_within, Moments.total)
        scatter = moments.scatter(1.0, self.sample.centered).plus(self._rounding)

        def distance(block: Block) -> FloatArray:
            distances = scatter.distances(standardise(block))
            return np.where(np.isnan(block).any(axis=1), np.inf, distances)

        reach = rows.order_statistics(distance, subset_size(share, rows.n_rows))[0]
        # A row with a gap counts as infinitely far, and cannot be enclosed.
        return rows.within(distance, min(TIE * reach, sys.float_info.max))

    @cached_property
    def _points(self) -> FloatArray:
        """With more columns than rows, they are turned to the rows' span."""
        points = self.sample.points[self.sample.is_fair]
        return points @ np.linalg.qr(points.T)[0] if len(points) < points.shape[1] else points

    @cached_property
    def _rounding(self) -> FloatArray:
        rounding, size = self.sample.standardiser.rounding, self._points.shape[1]
        return np.diag(rounding**2) if size == len(rounding) else rounding.max() ** 2 * np.eye(size)

    def _allowance(self) -> FloatArray:
        """Added to each subset's covariance, so that none gains by sharing a frequent value."""
        if self.is_short_of_rows:
            return np.eye(self._points.shape[1])
        columns, aim = self.sample.standardiser, self.aim
        variances = columns.floor
        for value in frequent_values(self._points, columns, aim.level_share, aim.far_share):
            variances[value.coordinate] += value.has_group * max(abs(value.value), 1.0) ** 2
        return np.diag(variances)

    def _tight_fits(self, size: int) -> list[Scatter]:
        """The scatters of the best few subsets of this size, best first."""
        points, centered = self._points, self.sample.centered
        n_rows, n_columns = points.shape
        whole = SubsetSearch(points, size, self._allowance(), centered, self.n_jobs)
        n_searched = max(_SEARCHED_ROWS, _SEARCHED_ROWS_PER_COLUMN * n_columns)
        part = np.arange(n_rows)
        if n_searched < n_rows:
            part = self.generator.choice(n_rows, n_searched, replace=False)
        n_starts = min(int(_BUDGET / (len(part) * (n_columns + 3) ** 2)), _MAX_STARTS)
        search = replace(whole, points=points[part], size=subset_size(size / n_rows, len(part)))
        subsets = part[search.run(n_starts, self.generator, self._known(part))[:_N_SWAPPED]]
        if len(part) < n_rows:
            subsets = whole.finish(subsets, n_steps=2)
        # Allowing for ties has chosen the region. It must not bend the final shape.
        subsets = SubsetSearch(points, size, self._rounding, centered, self.n_jobs).finish(subsets)
        return [Scatter.of(points[subset], centered).plus(self._rounding) for subset in subsets]

    def _known(self, part: IndexArray) -> list[FloatArray]:
        values = self.sample.rows.values[self.sample.is_fair]
        if self.earlier is None or len(self.earlier.center) != values.shape[1]:
            return []
        return [marginals_of(whitening_of(self.earlier)).distance(values[part])]


def _swapped(points: FloatArray, subsets: BoolArray, size: int, centered: bool) -> BoolArray:
    """The best subset after swaps, which stay in the hull of the first one."""
    n_rows, n = len(points), points.shape[1] + 1
    n_trials = min(int(_SWAP_FLOPS / (n_rows * n**2 + n**6 / 200)), _MAX_SWAP_TRIALS)
    best: BoolArray = subsets[0]
    if n_trials == 0:
        return best
    rough = Options(ProjectedNewton(), tol=1e-2, centered=centered)
    whitening = whitening_of(
        enclose(ArrayRows(points[best], precisions=_SWAP_PRECISION), rough).ellipsoid
    )
    if whitening.hull.rank == 0:
        return best
    with np.errstate(over="ignore", invalid="ignore"):
        in_hull = whitening.lengths(points)
    usable = best | (whitening.distance(points) <= TIE * np.minimum(in_hull, _MAX_SWAP_DISTANCE))
    starts = [subset[usable] for subset in subsets if usable[subset].all()]
    found = Swapper(solver_points(whitening, points[usable], centered), size, n_trials).best(starts)
    if found is not None:
        best = np.zeros(n_rows, bool)
        best[usable] = found
    return best
