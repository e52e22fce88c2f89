"""Weights to start from."""

import numpy as np
from scipy.linalg.blas import dgemv

from ..._utils.blocks import squared_lengths
from ..._utils.typing import FloatArray


def uniform(points: FloatArray) -> FloatArray:
    """Khachiyan's start: the same weight on every point."""
    return np.full(len(points), 1 / len(points))


def kumar_yildirim(points: FloatArray) -> FloatArray:
    """Equal weights on `n` points, each the extreme one in a direction that the others miss.

    Any such direction will do. Taking the one towards the point farthest from their span
    needs no random numbers.
    """
    n = points.shape[1]
    weights = np.zeros(len(points))
    basis = np.zeros((n, n))
    heights = squared_lengths(points)
    for k in range(n):
        row = heights.argmax()
        weights[row] = 1 / n
        direction = points[row] - dgemv(1.0, basis.T, dgemv(1.0, basis.T, points[row], trans=1))
        basis[k] = direction / np.linalg.norm(direction)
        heights -= dgemv(1.0, points.T, basis[k], trans=1) ** 2
    return weights


STARTS = {"kumar-yildirim": kumar_yildirim, "uniform": uniform}
