"""Choosing the rows whose enclosing ellipsoid is smallest, after Rousseeuw (1985).

The exact choice is NP-hard, so this is a search from many starts.
"""

import math
import sys
from dataclasses import dataclass, replace

import numpy as np

from .._cells import Shadows
from .._enclosure import Enclosure, Options, enclose, solver_points
from .._geometry import Ellipsoid, whitening_of
from .._rows import ArrayRows, Rows
from .._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ..solvers import ProjectedNewton
from .sample import Sample
from .scatter import TIE, Moments, Scatter, nearest
from .search import Search
from .standardiser import Standardiser
from .swaps import Swapper
from .ties import Ties

# As in FAST-MCD, the starts compete on part of the rows, and only the winner sees them all.
_SEARCHED_ROWS = 1000
_SEARCHED_ROWS_PER_COLUMN = 10
_MAX_STARTS, _QUICK_BUDGET, _THOROUGH_BUDGET, _N_SWAPPED = 500, 2e5, 5e6, 4
# Swaps matter when rows are few, which is also when they are cheap.
_MAX_SWAP_TRIALS = 80
_SWAP_FLOPS = 1e6
_MAX_SWAP_DISTANCE = 1e3
# Swaps take a subset for flat when it is this thin, in spreads.
_SWAP_PRECISION = 1e-7


@dataclass(frozen=True, eq=False)
class ChosenRows:
    rows: Rows
    #: If the rows are numbered within a sample: the sample's numbers in the data.
    numbers: IndexArray | None = None

    @classmethod
    def among(cls, sample: Sample, subset: IndexArray, values: FloatArray) -> "ChosenRows":
        rows = ArrayRows(values, precisions=sample.precisions, selection=np.sort(subset))
        return cls(rows, sample.rows.indices)

    def enclosure(self, options: Options) -> Enclosure:
        found = enclose(self.rows, options)
        return (
            found if self.numbers is None else replace(found, support=self.numbers[found.support])
        )


@dataclass(frozen=True, eq=False)
class Searcher:
    """Runs the search on a sample. `earlier` is an earlier fit's ellipsoid, to start from too."""

    generator: np.random.Generator
    n_jobs: int | None = None
    earlier: Ellipsoid | None = None

    def clean_subset(self, sample: Sample, size: int, ties: Ties) -> IndexArray:
        """`size` rows that are free of outliers. Reweighting does not need the very tightest."""
        subset: IndexArray = self.subsets(sample, size, ties, _QUICK_BUDGET, n_best=1)[0]
        return subset

    def subsets(
        self, sample: Sample, size: int, ties: Ties, budget: float, n_best: int
    ) -> IndexArray:
        """Best first. The random starts share about `budget` products a step."""
        n_rows, n_columns = sample.points.shape
        allowance = ties.allowance + sample.gap_allowance
        whole = Search(sample.plugged, size, allowance, sample.centered, self.n_jobs)
        n_searched, part = (
            max(_SEARCHED_ROWS, _SEARCHED_ROWS_PER_COLUMN * n_columns),
            np.arange(n_rows),
        )
        if n_searched < n_rows:
            part = self.generator.choice(n_rows, n_searched, replace=False)
        known = []
        if self.earlier is not None and len(self.earlier.center) == len(sample.hull.origin):
            known.append(Shadows(whitening_of(self.earlier)).distance(sample.rows.values[part]))
        n_starts = min(int(budget / (len(part) * (n_columns + 3) ** 2)), _MAX_STARTS)
        search = whole.among(part, subset_size(size / n_rows, len(part)))
        subsets = part[search.run(n_starts, self.generator, known)[:n_best]]
        return subsets if len(part) == n_rows else whole.finish(subsets, n_steps=2)


def tightest_rows(
    rows: Rows, sample: Sample, share: float, ties: Ties, searcher: Searcher
) -> ChosenRows:
    """At least this share of the rows, where the sample has no gaps. Tied rows stay together."""
    size = subset_size(share, len(sample))
    if share == 1 or (sample.is_whole and size == len(sample)):
        return ChosenRows(rows)
    points, rounding = sample.points, np.diag(sample.standardiser.rounding**2)
    subsets = searcher.subsets(sample, size, ties, _THOROUGH_BUDGET, _N_SWAPPED)
    # Allowing for ties has chosen the region. It must not bend the final shape.
    subsets = Search(points, size, rounding, sample.centered, searcher.n_jobs).finish(subsets)
    scatters = [Scatter.of(points[subset], sample.centered).plus(rounding) for subset in subsets]
    if sample.is_whole:
        masks = np.array([nearest(scatter.distances(points), size)[0] for scatter in scatters])
        best = _swapped(points, masks, size, sample.centered).nonzero()[0]
        return ChosenRows.among(sample, best, sample.rows.values)
    cutoff = TIE * float(nearest(scatters[0].distances(points), size)[1])
    distance = _Distance(sample.standardiser, scatters[0]).concentrated(
        rows, cutoff, rounding, sample.centered
    )
    reach = rows.order_statistics(distance, subset_size(share, rows.n_rows))[0]
    # A row with a gap counts as infinitely far, and cannot be enclosed.
    return ChosenRows(rows.within(distance, min(TIE * reach, sys.float_info.max)))


def subset_size(share: float, n_rows: int) -> int:
    return max(math.ceil(round(share * n_rows, 6)), min(2, n_rows))


@dataclass(frozen=True, eq=False)
class _Distance:
    """The Mahalanobis distance of one scatter, for rows as the caller gave them."""

    standardise: Standardiser
    scatter: Scatter

    def __call__(self, rows: Block) -> FloatArray:
        distances = self.scatter.distances(self.standardise(rows))
        return np.where(np.isnan(rows).any(axis=1), np.inf, distances)

    def concentrated(
        self, rows: Rows, cutoff: float, ridge: FloatArray, centered: bool
    ) -> "_Distance":
        """By the rows within `cutoff` of this one, found in one pass."""

        def summarise(block: Block) -> Moments:
            points = self.standardise(block)
            return Moments.of(points[self.scatter.distances(points) <= cutoff], self.scatter)

        scatter = rows.fold(summarise, Moments.total).scatter(1.0, centered)
        return _Distance(self.standardise, scatter.plus(ridge))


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
