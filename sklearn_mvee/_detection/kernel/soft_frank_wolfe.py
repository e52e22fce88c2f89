"""The soft, regularised problem behind `KernelMVEE`."""

import math

import numpy as np
from scipy.linalg import eigvalsh
from scipy.optimize import brentq

from ..._utils.linalg import EPS, gram
from ..._utils.threads import blas_threads
from ..._utils.typing import BoolArray, FloatArray
from ...solvers._dual import State, uniform


def soft_frank_wolfe(
    points: FloatArray, *, ridge: float, nu: float, tol: float, max_iter: int
) -> tuple[FloatArray, int, float]:
    """The weights on lifted points, the steps taken and the error left, for the problem::

        maximise  log det (M + ridge)    subject to  sum u = 1,  0 <= u_i <= 1 / ceil(nu m)

    The cap lets up to a share `nu` of the points lie outside. The best vertex puts equal weights
    on the points of highest kappa, and by concavity no weights gain more than its slope
    promises. The error is that promise, relative to `sum u kappa`.
    """
    # The lifting entry gets no ridge, so the centre is free.
    diagonal = np.where(np.arange(points.shape[1]) > 0, ridge, 0.0)
    weights, count, n_iter = uniform(points), math.ceil(nu * len(points)), 0
    with blas_threads.lent(flops=points.size * points.shape[1]):
        while True:
            state, vertex = State.regular(points, weights, diagonal), np.zeros(len(points), bool)
            vertex[np.argpartition(state.kappa, -count)[-count:]] = True
            error = max(float(state.kappa[vertex].mean() / (state.weights @ state.kappa)) - 1, 0.0)
            if error <= tol or n_iter == max_iter:
                return state.weights, n_iter, error
            step = _line_search(state, vertex, diagonal)
            weights, n_iter = (1 - step) * state.weights + step * vertex / count, n_iter + 1


def _line_search(state: State, vertex: BoolArray, diagonal: FloatArray) -> float:
    """Along the way, the objective is `sum log(1 + step * changes)`."""
    ridge = state.whitener * np.sqrt(diagonal)[:, None]
    target = gram(state.whitened[vertex]) / vertex.sum() + gram(ridge)
    changes = np.maximum(eigvalsh(target, lower=False, check_finite=False), EPS) - 1

    def slope(step: float) -> float:
        return float((changes / (1 + step * changes)).sum())

    if slope(0) <= 0 or slope(1) >= 0:
        return float(slope(0) > 0)
    return float(brentq(slope, 0, 1))
