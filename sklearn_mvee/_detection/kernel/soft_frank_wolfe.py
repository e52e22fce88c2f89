"""The soft, regularised problem behind `KernelMVEE`."""

import math

import numpy as np
from scipy.linalg import eigvalsh
from scipy.optimize import brentq

from ..._utils.linalg import EPS, gram
from ..._utils.threads import blas_threads
from ..._utils.typing import BoolArray, FloatArray
from ...solvers import Solution, Solver
from ...solvers._dual import State, uniform


class SoftFrankWolfe(Solver):
    """Frank-Wolfe on lifted points, with a ridge on `M` and a cap on each weight::

        maximise  log det (M + ridge)    subject to  sum u = 1,  0 <= u_i <= 1 / ceil(nu m)

    The cap lets up to a share `nu` of the points lie outside. The best vertex puts equal weights
    on the points of highest kappa, and by concavity no weights gain more than its slope
    promises. The solver stops when that promise, relative to `sum u kappa`, is at most `tol`.
    """

    def __init__(self, *, ridge: float, nu: float) -> None:
        self.ridge = ridge
        self.nu = nu

    def initial_weights(self, points: FloatArray) -> FloatArray:
        return uniform(points)

    def default_tol(self) -> float:
        return 1e-3

    def default_max_iter(self, n: int) -> int:
        return 2000

    def state(self, points: FloatArray, weights: FloatArray) -> State:
        return State.regular(points, weights, self._diagonal(points))

    def error(self, state: State) -> float:
        """What the stopping rule compares with `tol`."""
        best, current = state.kappa[self._vertex(state)].mean(), state.weights @ state.kappa
        return max(float(best / current) - 1, 0.0)

    def solve(
        self,
        points: FloatArray,
        weights: FloatArray,
        *,
        tol: float,
        max_iter: int,
        random_state: np.random.Generator,
    ) -> Solution:
        with blas_threads.lent(flops=points.size * points.shape[1]):
            state, n_iter = self.state(points, weights), 0
            while self.error(state) > tol and n_iter < max_iter:
                vertex = self._vertex(state)
                step = self._line_search(state, vertex)
                state = self.state(
                    points, (1 - step) * state.weights + step * vertex / vertex.sum()
                )
                n_iter += 1
            return Solution(state.weights, n_iter, self.error(state) <= tol)

    def _diagonal(self, points: FloatArray) -> FloatArray:
        """The lifting entry gets no ridge, so the centre is free."""
        return np.where(np.arange(points.shape[1]) > 0, self.ridge, 0.0)

    def _vertex(self, state: State) -> BoolArray:
        count = math.ceil(self.nu * len(state.kappa))
        vertex = np.zeros(len(state.kappa), bool)
        vertex[np.argpartition(state.kappa, -count)[-count:]] = True
        return vertex

    def _line_search(self, state: State, vertex: BoolArray) -> float:
        """Along the way, the objective is `sum log(1 + step * changes)`."""
        ridge = state.whitener * np.sqrt(self._diagonal(state.points))[:, None]
        target = gram(state.whitened[vertex]) / vertex.sum() + gram(ridge)
        changes = np.maximum(eigvalsh(target, lower=False, check_finite=False), EPS) - 1

        def slope(step: float) -> float:
            return float((changes / (1 + step * changes)).sum())

        if slope(0) <= 0 or slope(1) >= 0:
            return float(slope(0) > 0)
        return float(brentq(slope, 0, 1))
