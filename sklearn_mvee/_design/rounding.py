"""A first exact design: the best shares of the runs, rounded."""

import itertools

import numpy as np
from scipy.special import logit

from .._utils.blocks import squared_lengths
from .._utils.typing import FloatArray, IndexArray
from ..solvers._dual import kumar_yildirim
from .exchange import Budget
from .pool import Pool, Runs, largest

# Points of the unit ball that reach less far than this in a direction do not span it.
_FLAT = 1e-7
# Exchanges make up a loss of efficiency this small sooner than more steps would.
_NEAR_ENOUGH = 1e-3


def rounded(pool: Pool, shares: FloatArray, n_new: int, generator: np.random.Generator) -> Runs:
    """`n_new` runs, about `shares` of them on each candidate, that can estimate the model."""
    new = _completion(pool, shares)
    n_left = n_new - int(new.sum())
    if n_left < 0:
        n_fixed, n_missing = pool.fixed.sum(), new.sum()
        raise ValueError(
            f"The {n_fixed} fixed runs have rank {pool.n_terms - n_missing}, and the model has "
            f"{pool.n_terms} terms. Ask for n_runs={n_fixed + n_missing} or more, or drop terms."
        )
    if n_left > 0:
        shares = np.maximum(shares - new, 0)
        new += _apportioned(shares * (n_left / shares.sum()), n_left, pool.room - new, generator)
    return Runs(pool, new)


def shares_without_replacement(pool: Pool, n_new: int, budget: Budget) -> FloatArray:
    """Nearly the best shares of at most one run each, by Frank-Wolfe steps from equal ones."""
    shares: FloatArray = pool.room * (n_new / pool.room.sum())
    free, size, n_terms = pool.room.nonzero()[0], pool.points.size, pool.n_terms
    for step in itertools.count():
        variances = squared_lengths(Runs(pool, shares).whiten(pool.points))
        best = free[largest(variances[free], n_new)]
        budget.spend(calls=30, entries=8 * size + 20 * len(shares), products=2 * size * n_terms)
        # The left side bounds what the log-determinant can still gain.
        if variances[best].sum() - variances @ shares <= _NEAR_ENOUGH * n_terms or budget.left <= 0:
            break
        length = 2 / (step + 3)
        shares *= 1 - length
        shares[best] += length
    return shares


def _completion(pool: Pool, shares: FloatArray) -> IndexArray:
    """One run, on a heavy candidate if there is one, for each direction that fixed runs miss."""
    points = pool.points
    if pool.fixed.any():
        made = np.linalg.qr(points[pool.fixed > 0], mode="r")
        _, extents, axes = np.linalg.svd(made)
        points = points @ axes[(extents > _FLAT).sum() :].T
    if points.shape[1] == 0:
        return np.zeros(len(points), np.int64)
    preference = np.sqrt(shares + shares.mean() + 1e-3) * (pool.room > 0)
    return (kumar_yildirim(points * preference[:, None]) > 0).astype(np.int64)


def _apportioned(
    shares: FloatArray, total: int, room: IndexArray, generator: np.random.Generator
) -> IndexArray:
    """Round up by lot, with the remainders as odds (Rosen's Pareto sampling).

    Taking the largest remainders would treat all the copies of a candidate alike.
    """
    counts: IndexArray = np.minimum(shares.astype(np.int64), room)
    lots = logit(np.clip(shares - counts, 1e-15, 1 - 1e-15)) + generator.logistic(size=len(counts))
    counts[largest(np.where(counts < room, lots, -np.inf), total - int(counts.sum()))] += 1
    return counts
