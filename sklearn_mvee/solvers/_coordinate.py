"""The one loop behind every method that changes a single weight a step."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from scipy.linalg.blas import daxpy, dgemm, dgemv, dger

from .. import _native
from .._utils import constants
from .._utils.parameters import check_choice
from .._utils.threads import blas_threads
from .._utils.typing import FloatArray
from ._base import Solution, Solver, compiled_recipe, compiled_solution
from ._dual import STARTS, History, Progress, State, kumar_yildirim

_FLOPS_PER_STEP_ENTRY = 30


class Iterate:
    """Weights, with `M^-1` and `kappa` kept up to date in O(mn) a step."""

    def __init__(self, points: FloatArray, weights: FloatArray) -> None:
        self.points = points
        self.n: int = points.shape[1]
        self.weights = weights
        self.n_steps = 0
        self.refresh()

    def refresh(self) -> None:
        """Recompute everything from the weights, which removes the drift of the updates."""
        self.total = float(self.weights.sum())
        state = State.regular(self.points, self.weights)
        self.inverse = dgemm(1 / self.total, state.whitener, state.whitener, trans_b=1)
        self.kappa = state.kappa / self.total
        self.log_det = self.n * math.log(self.total) - state.objective
        self.support = self.weights.nonzero()[0]
        self.drift = 0
        self._find_extremes()

    def _find_extremes(self) -> None:
        self.highest = int(self.kappa.argmax())
        self.lowest = int(self.support[self.kappa[self.support].argmin()])

    def most_violated(self) -> int:
        """The row with the largest projected gradient."""
        above, below = self.kappa[self.highest] - self.n, self.n - self.kappa[self.lowest]
        return self.highest if above >= below else self.lowest

    def progress(self) -> Progress:
        return Progress.of(
            self.n * (self.total - 1) - self.log_det,
            self.total * self.kappa.item(self.highest),
            self.total * self.kappa.item(self.lowest),
            len(self.support),
            self.n,
        )

    def move(self, row: int, step: float, *, renormalise: bool) -> str:
        """Add `step` to one weight, stopping at 0, and name the kind of step."""
        weight = self.weights.item(row)
        step = max(step, -weight)
        growth = 1 + step * self.kappa.item(row)
        column = dgemv(1.0, self.inverse, self.points[row])
        overlaps = dgemv(1.0, self.points.T, column, trans=1)
        overlaps *= overlaps
        self.kappa = daxpy(overlaps, self.kappa, a=-step / growth)
        self.inverse = dger(-step / growth, column, column, a=self.inverse, overwrite_a=1)
        self.weights[row] = weight + step
        self.total += step
        self.log_det += math.log(growth)
        if renormalise:
            self.weights /= self.total
            self.kappa *= self.total
            self.inverse *= self.total
            self.log_det -= self.n * math.log(self.total)
            self.total = 1.0
        if weight == 0 or step == -weight:
            self.support = (self.weights > 0).nonzero()[0]
        self.n_steps += 1
        self.drift += 1
        self._find_extremes()
        if step > 0:
            return "increase" if weight else "add"
        return "none" if step == 0 else "drop" if step == -weight else "decrease"


class CoordinateSolver(Solver):
    """A method is its choice of row, `_pick`, and its step along that row, `_step`."""

    init: str
    #: Whether the weights are scaled back to a sum of 1 after each step.
    _on_simplex: ClassVar[bool] = False

    @abstractmethod
    def _step(self, kappa: float, iterate: Iterate) -> float: ...

    def _pick(self, iterate: Iterate, random_state: np.random.Generator) -> int:
        return iterate.most_violated()

    def _progress(self, iterate: Iterate) -> Progress:
        return iterate.progress()

    def default_tol(self) -> float:
        check_choice("init", self.init, STARTS)
        return super().default_tol()

    def initial_weights(self, points: FloatArray) -> FloatArray:
        if recipe := compiled_recipe(self):
            return _native.initial_weights(recipe, points)
        return STARTS[self.init](points)

    def solve(
        self,
        points: FloatArray,
        weights: FloatArray,
        *,
        tol: float,
        max_iter: int,
        random_state: np.random.Generator,
    ) -> Solution:
        if points.shape[1] == 1:
            # The longest point takes all the weight. The simplex step would divide by 0.
            return Solution(kumar_yildirim(points), n_iter=0, converged=True)
        if recipe := compiled_recipe(self):
            return compiled_solution(recipe, points, weights, tol, max_iter, random_state)
        n = points.shape[1]
        max_drift = constants.STEPS_PER_REFRESH + constants.REFRESH_STEPS_PER_DIMENSION * n
        with blas_threads.lent(_FLOPS_PER_STEP_ENTRY * points.size):
            iterate, history = Iterate(points, weights), History()
            progress = self._progress(iterate)
            while progress.error > tol and iterate.n_steps < max_iter:
                row = self._pick(iterate, random_state)
                step = self._step(iterate.kappa.item(row), iterate)
                kind = iterate.move(row, step, renormalise=self._on_simplex)
                progress = self._progress(iterate)
                if progress.error <= tol or iterate.drift >= max_drift:
                    iterate.refresh()
                    progress = self._progress(iterate)
                history.record(iterate.n_steps, progress, kind)
        return Solution(iterate.weights, iterate.n_steps, progress.error <= tol, history.columns())
