"""The start of a mixture. scikit-learn's `KMeans` takes no gaps, and longer than the whole fit."""

import numpy as np

from ..._utils.blocks import squared_lengths
from ..._utils.linalg import TINY
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from ..robust import Scatter

# EM moves the centres again, so more steps gain nothing.
_STEPS = 4
# Beyond three deviations a column is read on a log scale, or gross values would take every seed.
_KNEE = 4.5


def k_means(points: FloatArray, count: int) -> tuple[FloatArray, IndexArray]:
    """At most `count` centres for standardised points, and each point's. Gaps are skipped.

    Neither chance nor the order of the rows has a say.
    """
    missing, tame = np.isnan(points), np.arcsinh(points / _KNEE)
    known = 1.0 - missing if missing.any() else None
    tame[missing] = 0
    centers = _cell_means(tame, count)
    for _ in range(_STEPS if count > 1 else 1):
        costs = tame @ (-2 * centers.T)
        costs += squared_lengths(centers) if known is None else known @ (centers**2).T
        labels = costs.argmin(axis=1)
        sizes = np.bincount(labels)
        members = (sizes.nonzero()[0][:, None] == labels).astype(float)
        n_known = sizes[sizes > 0, None] if known is None else np.maximum(members @ known, 1)
        centers = members @ tame / n_known
    return np.sinh(centers) * _KNEE, (sizes > 0).cumsum()[labels] - 1


def _cell_means(points: FloatArray, count: int) -> FloatArray:
    """Cut the points into at most `count` cells. Each round cuts the half that gains most by it."""
    labels, sizes = np.zeros(len(points), np.intp), np.array([len(points)])
    while True:
        numbers = np.arange(len(sizes))
        cells = Scatter.of_shares(points, (numbers[:, None] == labels) / sizes[:, None])
        if len(sizes) == count:
            return cells.center
        gains, is_beyond = _best_cuts(points, labels, sizes, cells)
        n_cuts = min(count - len(sizes), (len(sizes) + 1) // 2, int((gains > 0).sum()))
        if not n_cuts:
            return cells.center
        numbers[(-gains).argsort()[:n_cuts]] = len(sizes) + np.arange(n_cuts)
        labels = np.where(is_beyond, numbers[labels], labels)
        sizes = np.bincount(labels)


def _best_cuts(
    points: FloatArray, labels: IndexArray, sizes: IndexArray, cells: Scatter
) -> tuple[FloatArray, BoolArray]:
    """Across each cell's long axis: the most squares that a cut saves, and the points beyond."""
    # A cut needs only a rough axis: two steps of the power method, from the widest column.
    widest = cells.covariance.diagonal(0, 1, 2).argmax(axis=1)
    axes = np.einsum(
        "kij,kj->ki", cells.covariance, cells.covariance[np.arange(len(sizes)), widest]
    )
    axes /= np.sqrt(squared_lengths(axes))[:, None] + TINY
    offsets = points - cells.center.take(labels, axis=0)
    along = np.einsum("ij,ij->i", offsets, axes.take(labels, axis=0))
    order = along.argsort()
    order = order[labels[order].astype(np.int16).argsort(kind="stable")]
    ordered, starts, n_all = along[order], sizes.cumsum() - sizes, sizes.repeat(sizes)
    n_before = np.arange(1, len(points) + 1) - starts.repeat(sizes)
    # A cell's offsets sum to 0, so one running sum serves them all. Equal points stay together.
    gains = ordered.cumsum() ** 2 * n_all / np.maximum(n_before * (n_all - n_before), 1)
    gains[(n_before == n_all) | (np.append(ordered[1:], 0) <= ordered)] = 0
    best = np.maximum.reduceat(gains, starts)
    cuts = np.minimum.reduceat(np.where(gains == best.repeat(sizes), ordered, np.inf), starts)
    return best, along > cuts[labels]
