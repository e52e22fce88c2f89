"""Candidates in memory, and what some runs on them determine."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dger

from .._utils.blocks import squared_lengths
from .._utils.linalg import cholesky, gram, invert_triangular, log_diagonal, times_triangular
from .._utils.typing import FloatArray, IndexArray

# Added to the information of each run, so that exchanges can lead out of a singular design.
_RIDGE = 1e-9
# Exchanges look at this many runs to give up, or at two a term if that is more.
_MAX_LEAVING = 128


@dataclass(frozen=True, eq=False)
class Pool:
    """Candidates as points of the unit ball, where the best weights' moments are `I / n_terms`.

    Each has had `fixed` runs already, and has `room` for that many new ones.
    """

    points: FloatArray
    fixed: IndexArray
    room: IndexArray

    @property
    def n_terms(self) -> int:
        return int(self.points.shape[1])


class Runs:
    """The fixed runs and `new` ones, with the factor of their information matrix `M`.

    A point's variance is `x' M^-1 x`: that of the response predicted there.
    """

    def __init__(self, pool: Pool, new: NDArray[Any]) -> None:
        self.pool, self.new = pool, new
        counts = pool.fixed + new
        used, n_runs = (counts > 0).nonzero()[0], float(counts.sum())
        moments = gram(pool.points[used] * np.sqrt(counts[used])[:, None])
        moments.flat[:: pool.n_terms + 1] += _RIDGE * n_runs
        factor = cholesky(moments)
        assert factor is not None
        self._whitener = invert_triangular(factor)
        #: As `efficiency_bound`, but quick, and with the ridge.
        self.efficiency = pool.n_terms / n_runs * math.exp(2 * log_diagonal(factor) / pool.n_terms)

    def moved(self, source: int, target: int) -> "Runs":
        new = self.new.copy()
        new[source] -= 1
        new[target] += 1
        return Runs(self.pool, new)

    def whiten(self, points: FloatArray) -> FloatArray:
        """Coordinates in which a point's variance is its squared length."""
        return times_triangular(points, self._whitener)

    @cached_property
    def leaving(self) -> IndexArray:
        """The rows whose new runs could be given up at the least loss."""
        rows, most = (self.new > 0).nonzero()[0], max(_MAX_LEAVING, 2 * self.pool.n_terms)
        if len(rows) <= most:
            return rows
        return rows[largest(-squared_lengths(self.whiten(self.pool.points[rows])), most)]

    @cached_property
    def whitened_leaving(self) -> FloatArray:
        return self.whiten(self.pool.points[self.leaving])

    def ratios(self, whitened: FloatArray) -> FloatArray:
        """`exchange_ratios` from each of the `leaving` rows to each of these points."""
        leaving = self.whitened_leaving
        return exchange_ratios(
            leaving @ whitened.T, squared_lengths(leaving), squared_lengths(whitened)
        )

    def best_ratios(self, points: FloatArray) -> FloatArray:
        """For each point of the unit ball, the highest ratio for moving a run there."""
        best: FloatArray = self.ratios(self.whiten(points)).max(axis=0)
        return best


def exchange_ratios(
    covariances: FloatArray, leaving: FloatArray, entering: FloatArray
) -> FloatArray:
    """The factor on `det M` when one run moves from a row's point to a column's (Fedorov, 1972).

    `leaving` and `entering` are those points' variances. `covariances` is overwritten.
    """
    squares = np.square(covariances, out=covariances)
    ratios: FloatArray = dger(1.0, 1 + entering, 1 - leaving, a=squares.T, overwrite_a=True).T
    return ratios


def largest(scores: FloatArray, count: int) -> IndexArray:
    """The positions of up to `count` of the largest scores, in no order."""
    if count >= len(scores):
        return np.arange(len(scores))
    return np.argpartition(-scores, count)[:count]
