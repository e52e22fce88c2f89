"""The start of a mixture. scikit-learn's `KMeans` takes no gaps, and longer than the whole fit."""

import numpy as np

from .._utils.blocks import squared_lengths
from .._utils.typing import FloatArray, IndexArray

# EM moves the centres again, so more steps gain nothing.
_STEPS = 4
# Beyond three deviations a column is read on a log scale, or gross values would take every seed.
_KNEE = 4.5


def k_means(
    points: FloatArray, count: int, generator: np.random.Generator
) -> tuple[FloatArray, IndexArray]:
    """At most `count` centres for standardised points, and each point's. Gaps are skipped."""
    known = 1.0 - np.isnan(points)
    tame = np.arcsinh(np.where(known, points, 0) / _KNEE)
    has_gaps, centers = not known.all(), tame[_seeds(tame, count, generator)]
    for _ in range(_STEPS):
        costs = tame @ (-2 * centers.T)
        costs += known @ (centers**2).T if has_gaps else squared_lengths(centers)
        labels = costs.argmin(axis=1)
        members = (np.bincount(labels).nonzero()[0][:, None] == labels) * 1.0
        centers = members @ tame / np.maximum(members @ known, 1)
    return np.sinh(centers) * _KNEE, (np.bincount(labels) > 0).cumsum()[labels] - 1


def _seeds(points: FloatArray, count: int, generator: np.random.Generator) -> list[int]:
    """Each is drawn by its squared distance from the others (Arthur and Vassilvitskii, 2007)."""
    lengths, nearest = squared_lengths(points), np.full(len(points), np.inf)
    seeds = [int(generator.integers(len(points)))]
    for draw in generator.random(count - 1):
        squares = lengths + lengths[seeds[-1]] - points @ (2 * points[seeds[-1]])
        nearest = np.minimum(nearest, squares)
        totals = np.maximum(nearest, 0).cumsum()
        seeds.append(int(totals.searchsorted(draw * totals[-1])))
    return seeds
