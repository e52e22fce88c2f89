"""Choosing the rows whose enclosing ellipsoid is smallest, after Rousseeuw.

The exact choice is NP-hard. This searches a sample from many starts, and then polishes the
result on all the rows.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._enclosure import Options, enclose, solver_points
from .._geometry import Ellipsoid, whitening_of
from .._rows import ArrayRows, Rows
from .._utils.typing import Block, BoolArray, FloatArray
from ..solvers import ProjectedNewton
from .moments import mean_and_covariance
from .scatter import TIE, Scatters, nearest
from .search import Search
from .standardiser import PRECISION, Standardiser
from .swaps import Swapper

_MIN_SAMPLE = 4000
_SAMPLE_PER_COLUMN = 10
_POLISH_STEPS = 2
# Swaps matter when rows are few, which is also when they are cheap.
_MAX_SWAP_TRIALS = 80
_SWAP_FLOPS = 1e6
_MAX_SWAP_DISTANCE = 1e3


def tightest_rows(
    rows: Rows, share: float | None, options: Options, earlier: Ellipsoid | None
) -> Rows:
    """At least this share of the rows, or a little over half for None. Tied rows stay together.

    `earlier` is the ellipsoid of an earlier fit, to try as one more start.
    """
    centered = options.centered
    sample = rows.sample(max(_MIN_SAMPLE, _SAMPLE_PER_COLUMN * rows.n_columns), options.generator)
    standardiser = Standardiser.of(rows, sample.values, centered)
    points = standardiser(sample.values)
    size = _subset_size(rows.n_rows, share, points.shape[1])
    if size >= rows.n_rows or points.shape[1] == 0:
        return rows
    sample_size = math.ceil(size * len(sample) / rows.n_rows)
    known = []
    if earlier is not None and len(earlier.center) == rows.n_columns:
        known.append(nearest(whitening_of(earlier).distance(sample.values), sample_size)[0])
    subsets = Search(points, sample_size, centered, options.n_jobs).run(options.generator, known)
    if len(sample) == rows.n_rows:
        chosen = _swapped(points, subsets, size, centered).nonzero()[0]
        return ArrayRows(sample.values, precisions=rows.precisions, selection=chosen)

    metric = _SubsetDistance(standardiser, Scatters.of_subsets(points, subsets[:1], centered))
    for _ in range(_POLISH_STEPS):
        cutoff = float(nearest(metric(sample.values), sample_size)[1])
        metric = metric.concentrated(rows, TIE * cutoff, centered)
    return rows.within(metric, TIE * rows.order_statistics(metric, size)[0])


def _subset_size(n_rows: int, share: float | None, n_columns: int) -> int:
    if share is not None:
        return max(math.ceil(round(share * n_rows, 6)), min(2, n_rows))
    # This size withstands the most outliers. Wide data is capped, or nothing would be trimmed.
    return (n_rows + min(n_columns, n_rows // 2) + 1) // 2


@dataclass(frozen=True, eq=False)
class _SubsetDistance:
    """The Mahalanobis distance of one scatter, for rows as the caller gave them."""

    standardiser: Standardiser
    scatter: Scatters

    def __call__(self, rows: Block) -> FloatArray:
        distances: FloatArray = self.scatter.distances(self.standardiser(rows))[0]
        return distances

    def concentrated(self, rows: Rows, cutoff: float, centered: bool) -> "_SubsetDistance":
        """The metric of the rows within `cutoff` of this one, found in one pass."""
        center = self.scatter.centers[0]

        def near_offsets(block: Block) -> FloatArray:
            points = self.standardiser(block)
            offsets: FloatArray = points[self.scatter.distances(points)[0] <= cutoff] - center
            return offsets

        mean, covariance = mean_and_covariance(rows, near_offsets, centered)
        return replace(self, scatter=Scatters.of_moments((center + mean)[None], covariance[None]))


def _swapped(points: FloatArray, subsets: BoolArray, size: int, centered: bool) -> BoolArray:
    """The best subset after swaps, which stay in the hull of the first one."""
    n_rows, n = len(points), points.shape[1] + 1
    n_trials = min(int(_SWAP_FLOPS / (n_rows * n**2 + n**6 / 200)), _MAX_SWAP_TRIALS)
    best: BoolArray = subsets[0]
    if n_trials == 0:
        return best
    rough = Options(ProjectedNewton(), tol=1e-2, centered=centered)
    whitening = whitening_of(
        enclose(ArrayRows(points[best], precisions=PRECISION), rough).ellipsoid
    )
    if whitening.hull.rank == 0:
        return best
    in_hull = np.linalg.norm(whitening.whiten(points), axis=1)
    usable = best | (whitening.distance(points) <= TIE * np.minimum(in_hull, _MAX_SWAP_DISTANCE))
    starts = [subset[usable] for subset in subsets if usable[subset].all()]
    found = Swapper(solver_points(whitening, points[usable], centered), size, n_trials).best(starts)
    if found is not None:
        best = np.zeros(n_rows, bool)
        best[usable] = found
    return best
