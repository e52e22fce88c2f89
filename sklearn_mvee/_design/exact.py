"""An exact design over every candidate, with a bounded number of them in memory."""

import math
from dataclasses import dataclass

import numpy as np

from .._ellipsoid.enclosure import Enclosure
from .._ellipsoid.geometry import Whitening, whitening_of
from .._ellipsoid.rows import Rows
from .._input import CheckedTable
from .._utils.blocks import squared_lengths
from .._utils.linalg import EPS, triangular_factor
from .._utils.threads import blas_threads
from .._utils.typing import Block, FloatArray, IndexArray, Measure
from .exchange import MIN_GAIN, Budget, descend
from .pool import Pool, Runs, largest
from .request import Request
from .rounding import rounded, shares_without_replacement
from .search import RunSearch

# About a second of one core. Rounding, the first descent and the last may each take a few times it.
_SEARCH_WORK = 8e8
_STAGE_WORK = 3 * _SEARCH_WORK
_POOL_ENTRIES = 2**20
_MAX_PASSES = 8


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every row of the model matrix, in memory or not, and the best weights for them."""

    table: CheckedTable
    rows: Rows
    enclosure: Enclosure
    n_jobs: int | None

    @property
    def whitening(self) -> Whitening:
        return whitening_of(self.enclosure.ellipsoid)

    def top(self, score: Measure, count: int) -> tuple[IndexArray, FloatArray]:
        """The numbers of the rows whose whitened points score highest, and those scores."""
        whitening = self.whitening

        def measure(rows: Block) -> FloatArray:
            return score(whitening.whiten(rows)) if len(rows) else np.zeros(0)

        scores = np.asarray(self.table.map(measure, n_jobs=self.n_jobs))
        numbers = largest(scores, count)
        return numbers, scores[numbers]

    def pool(self, numbers: IndexArray, request: Request) -> Pool:
        """The rows with these sorted numbers, which include the fixed ones."""
        points = self.whitening.whiten(self.rows.take(numbers).values)
        fixed = np.bincount(numbers.searchsorted(request.fixed), minlength=len(numbers))
        room = np.full(len(numbers), request.n_runs) if request.replace else (fixed == 0) * 1
        return Pool(np.ascontiguousarray(points), fixed, room)


def exact_design(
    candidates: Candidates, request: Request, generator: np.random.Generator
) -> tuple[IndexArray, IndexArray, float]:
    """The numbers of the rows to run, how often to run each, and a bound on that efficiency.

    It rounds the weights, searches among a pool of candidates, and then checks all the others.
    """
    # The search mixes NumPy's products with SciPy's, whose threads would slow each other down.
    blas_threads.expect(flops=_SEARCH_WORK)
    numbers = _first_numbers(candidates, request, generator)
    pool = candidates.pool(numbers, request)
    shares: FloatArray = np.zeros(len(numbers))
    if request.replace:
        weights = candidates.enclosure.weights
        shares[numbers.searchsorted(candidates.enclosure.support)] = request.n_runs * weights
        shares = np.maximum(shares - pool.fixed, 0)
    elif request.n_new:
        shares = shares_without_replacement(pool, request.n_new, Budget(_STAGE_WORK))
    runs = rounded(pool, shares, request.n_new, generator)
    if request.n_new:
        runs = descend(runs, Budget(_STAGE_WORK))
        runs = RunSearch(Budget(_SEARCH_WORK), generator).best_from(runs)
        if len(numbers) < candidates.rows.n_rows:
            numbers, runs = _polished(numbers, runs, candidates, request)
    counts = runs.pool.fixed + runs.new
    used = counts > 0
    efficiency = efficiency_bound(runs.pool.points[used], counts[used], candidates.whitening)
    return numbers[used], counts[used], efficiency


def efficiency_bound(points: FloatArray, counts: IndexArray, whitening: Whitening) -> float:
    """A lower bound on the D-efficiency of runs at these whitened points.

    Every candidate lies in the unit ball. So any design's moments have a trace of at most 1, and
    the geometric mean of their eigenvalues is at most `1 / n_terms`.
    """
    n_terms = points.shape[1]
    factor = triangular_factor(points * np.sqrt(counts / counts.sum())[:, None])
    # No singular value moves by more than the rounding of a point.
    extents = np.linalg.svd(factor, compute_uv=False) - whitening.rounding - 4 * n_terms * EPS
    if extents.min() <= 0:
        return 0.0
    return min(1.0, n_terms * math.exp(2 * np.log(extents).mean()))


def _pool_size(n_terms: int, request: Request) -> int:
    return max(_POOL_ENTRIES // n_terms, 4 * (n_terms if request.replace else request.n_new))


def _first_numbers(
    candidates: Candidates, request: Request, generator: np.random.Generator
) -> IndexArray:
    """Every row if there is room. Otherwise the farthest out, and as many drawn at random."""
    n_rows, size = candidates.rows.n_rows, _pool_size(candidates.rows.n_columns, request)
    if n_rows <= size + len(request.fixed):
        return np.arange(n_rows)
    farthest, _ = candidates.top(squared_lengths, size // 2)
    drawn = generator.choice(n_rows, size // 2 + len(request.fixed), replace=False)
    return np.unique(np.concatenate([candidates.enclosure.support, request.fixed, farthest, drawn]))


def _polished(
    numbers: IndexArray, runs: Runs, candidates: Candidates, request: Request
) -> tuple[IndexArray, Runs]:
    """Pass over every candidate for better exchanges, until there is none."""
    budget, (n_rows, n_terms) = Budget(_STAGE_WORK), (candidates.rows.n_rows, runs.pool.n_terms)
    for _ in range(_MAX_PASSES):
        used = runs.pool.fixed + runs.new > 0
        kept, new = numbers[used], runs.new[used]
        runs = Runs(Pool(runs.pool.points[used], runs.pool.fixed[used], runs.pool.room[used]), new)
        entering, ratios = candidates.top(runs.best_ratios, _POOL_ENTRIES // n_terms + len(kept))
        is_open = request.replace | ~np.isin(entering, kept)
        if ratios[is_open].max(initial=0) <= 1 + MIN_GAIN:
            return kept, runs
        numbers = np.union1d(kept, entering)
        spread = np.zeros(len(numbers), np.int64)
        spread[numbers.searchsorted(kept)] = new
        runs = descend(Runs(candidates.pool(numbers, request), spread), budget)
        width = 2 * n_terms + len(runs.leaving)
        budget.spend(entries=n_rows * width, products=n_rows * n_terms * width)
        if budget.left <= 0:
            break
    return numbers, runs
