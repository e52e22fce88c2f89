"""Sizing a mixture's ellipsoids together, by the distances that rows get when they are held out."""

import numpy as np

from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ..cells import to_full_rank
from ..robust import by_folds, tail_cutoff
from .fitting import Fit, fit_from
from .mixture import Placement

# A component hugs its own rows. In a column that is constant among them, other normal rows lie very
# far out, so the tail may be as heavy as Cauchy's.
_HEAVIEST = 1
# Of Student's tails, at most about half lies this many times as far out as an edge.
_CLEAR, _MOSTLY = 1.4, 0.6


def union_cutoff(
    fit: Fit, radii: FloatArray, points: FloatArray, times: IndexArray, lag: float, rate: float
) -> float:
    """What `radii` must be multiplied by. `fit` rests on some of the `points`.

    `lag` of them in a row are worth one independent point.
    """

    def least(seen: Placement, radii: FloatArray = radii) -> FloatArray:
        distances: FloatArray = np.sqrt((seen.squares / radii[:, None] ** 2).min(axis=0))
        return distances * to_full_rank(seen.n_cells, points.shape[1], rate)

    def without(fold: BoolArray) -> FloatArray:
        others = fit_from(fit.mixture, points[is_fitted & ~fold], fit.floor, pooling=False)
        mixture = others.stepped(1, pooling=False, is_robust=False).mixture
        nearest = fit.mixture.place(mixture.scatters.center).squares.argmin(axis=0)
        return least(mixture.place(points[fold]), radii[nearest])

    is_fitted = np.isin(_keys(points), _keys(fit.points))
    if lag > 1:
        distances = by_folds(without, points, is_fitted, times)
        own, strays = distances[is_fitted], distances[~is_fitted]
    else:
        own, strays = least(fit.left_out), least(fit.mixture.place(points))[~is_fitted]
    distances = np.append(own, strays)
    rank = round(float(fit.mixture.shares @ fit.ranks))
    if rank < points.shape[1]:
        # Levels make steps in the distances, which no tail describes. The components' own sizes do.
        return max(tail_cutoff(distances, rank, rate, len(distances) / lag, None, _HEAVIEST), 1.0)
    if (strays > _CLEAR * own.max()).sum() > _MOSTLY * len(strays):
        distances = own  # A tail would crowd the groups' edges. These strays are scattered noise.
    return tail_cutoff(distances, rank, rate, len(distances) / lag)


def _keys(points: FloatArray) -> Block:
    return np.ascontiguousarray(points).view(f"V{points.itemsize * points.shape[1]}").ravel()
