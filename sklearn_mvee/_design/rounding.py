"""From a design's weights to whole numbers of runs."""

import numpy as np

from .._dual import State, kumar_yildirim
from .._utils.blocks import squared_lengths
from .._utils.typing import FloatArray, IndexArray

# A smaller weight, relative to the largest, is what a loose tolerance leaves behind.
_NEGLIGIBLE = 1e-2
_MIN_GAIN = 1e-9


def efficient_rounding(points: FloatArray, weights: FloatArray, n_runs: int) -> IndexArray:
    """Counts that sum to `n_runs` and can estimate the model. `points` are well scaled.

    Pukelsheim and Rieder's apportionment gives every point a run, and the best guaranteed
    efficiency. With too few runs for that, runs are placed greedily and then exchanged.
    """
    is_needed = (weights > _NEGLIGIBLE * weights.max()) | (weights * n_runs >= 0.5)
    if n_runs < is_needed.sum() or np.linalg.matrix_rank(points[is_needed]) < points.shape[1]:
        return _exchanged(points, _greedy(points, weights, n_runs))
    counts = np.zeros(len(weights), np.intp)
    counts[is_needed] = _apportioned(weights[is_needed] / weights[is_needed].sum(), n_runs)
    return counts


def _apportioned(weights: FloatArray, n_runs: int) -> IndexArray:
    counts: IndexArray = np.ceil((n_runs - len(weights) / 2) * weights).astype(np.intp)
    while counts.sum() < n_runs:
        counts[(counts / weights).argmin()] += 1
    while counts.sum() > n_runs:
        counts[((counts - 1) / weights).argmax()] -= 1
    return counts


def _greedy(points: FloatArray, weights: FloatArray, n_runs: int) -> IndexArray:
    """A basis of heavy points, and then each run where the prediction varies most."""
    counts = (kumar_yildirim(points * np.sqrt(weights)[:, None]) > 0).astype(np.intp)
    while counts.sum() < n_runs:
        counts[State.regular(points, counts.astype(float)).kappa.argmax()] += 1
    return counts


def _exchanged(points: FloatArray, counts: IndexArray) -> IndexArray:
    """Fedorov's exchange: move the one run that raises the determinant most, while any does."""
    while True:
        whitened = State.regular(points, counts.astype(float)).whitened / np.sqrt(counts.sum())
        variances, used = squared_lengths(whitened), counts.nonzero()[0]
        ratios = np.outer(1 - variances[used], 1 + variances) + (whitened[used] @ whitened.T) ** 2
        source, target = np.unravel_index(ratios.argmax(), ratios.shape)
        if ratios[source, target] <= 1 + _MIN_GAIN:
            return counts
        counts[used[source]] -= 1
        counts[target] += 1
