"""Projected Newton, the solver behind `solver="auto"`."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .. import _core
from .._dual import History, State, join, kumar_yildirim, uniform
from .._utils.linalg import EPS
from .._utils.threads import blas_threads
from .._utils.typing import FloatArray, IndexArray
from . import _gradient, _hessian, _interior
from ._base import Solution, Solver, compiled_solution

_MAX_HALVINGS = 30
# Newton has stalled when this many steps have not cut the error by `_EXPECTED_CUT`.
_PATIENCE = 5
_EXPECTED_CUT = 0.25
_RECIPE = _core.Recipe("free points", "newton", "by size")


class ProjectedNewton(Solver):
    """Newton's method on the weights that are free to move, projected onto `u >= 0`.

    It minimises `h(u)`, whose Hessian is `(y_i' M^-1 y_j)^2`, in a few dozen steps. See `Solver`
    for the problem and the stopping rule. Where so many weights are free that the Hessian is
    dear, it first tries runs of accelerated gradient steps. When so many rows nearly touch the
    surface that it stalls, it turns to interior-point steps.
    """

    def initial_weights(self, points: FloatArray) -> FloatArray:
        if _core.is_enabled():
            return _core.initial_weights(_RECIPE, points)
        n_points, n = points.shape
        return uniform(points) if n_points <= 8 * n else kumar_yildirim(points)

    def default_max_iter(self, n: int) -> int:
        return 1000 + 20 * n

    def solve(
        self,
        points: FloatArray,
        weights: FloatArray,
        *,
        tol: float,
        max_iter: int,
        random_state: np.random.Generator,
    ) -> Solution:
        with blas_threads.lent(flops=2 * points.size * points.shape[1]):
            if not _core.is_enabled():
                return _continued(Solution(weights, 0, False), points, tol, max_iter)
            found = compiled_solution(_RECIPE, points, weights, tol, max_iter, random_state)
            # The core stops short of a Hessian that is too large to store.
            is_over = found.converged or found.n_iter == max_iter
            return found if is_over else _continued(found, points, tol, max_iter)

    def _compiled_recipe(self) -> _core.Recipe:
        return _RECIPE


def _continued(so_far: Solution, points: FloatArray, tol: float, max_iter: int) -> Solution:
    history, n_iter = History(), so_far.n_iter
    state = State.regular(points, so_far.weights)
    steps = _steps(state, tol, may_use_gradients=n_iter == 0)
    for state, kind in itertools.islice(steps, max_iter - n_iter):
        n_iter += 1
        history.record(n_iter, state.progress, kind)
    columns = history.columns()
    columns = so_far.history if columns is None else join(so_far.history, columns)
    return Solution(state.weights, n_iter, state.progress.error <= tol, columns)


def _steps(state: State, tol: float, may_use_gradients: bool) -> Iterator[tuple[State, str]]:
    """The state after each step, until it is optimal or no step helps."""
    may_go_inside = _hessian.order(state.points) <= _interior.MAX_ORDER
    errors = [state.progress.error]
    while errors[-1] > tol:
        free = _free_points(state)
        budget = _gradient.gradient_budget(state.points, len(free))
        if budget and may_use_gradients:
            for state in _gradient.gradient_runs(state, tol, budget):  # noqa: B020
                yield state, "gradient"
            may_use_gradients, errors = False, [state.progress.error]
            continue
        is_slow = len(errors) > _PATIENCE and errors[-1] > _EXPECTED_CUT * errors[-1 - _PATIENCE]
        skips = is_slow and may_go_inside
        moved = None if skips else _line_search(state, _direction(state, free, tol))
        if moved is not None:
            state = moved
            yield state, "newton"
        elif may_go_inside:
            may_go_inside = may_use_gradients = False
            for state in _interior.interior_steps(state, tol):  # noqa: B020
                yield state, "interior"
        else:
            return
        errors.append(state.progress.error)


def _direction(state: State, free: IndexArray, tol: float) -> FloatArray:
    n, error = state.n, state.progress.error
    kappa = state.kappa[free]
    directions = state.whitened.take(free, axis=0)
    directions /= np.sqrt(kappa)[:, None]
    # With sqrt(n kappa) in place of kappa, a point far outside gets its exact coordinate step.
    scale = np.sqrt(n * kappa)
    right_side = (kappa - n) / scale
    damping = math.sqrt(right_side @ right_side / len(free))
    if len(free) > n * (n + 1) // 2:
        # The Hessian is singular. Along its null space, move no further than the weights are large.
        damping *= len(free) / n
    damping = min(damping, 0.5) + 1e-12
    # A residual in proportion to the error keeps the convergence quadratic.
    rtol = min(0.1, max(error, 0.1 * tol / error, 1e-4))
    change = -state.weights
    change[free] = _hessian.solve(directions, damping, right_side, rtol) / scale
    return change


def _free_points(state: State) -> IndexArray:
    """The points that a step along their own coordinate would leave with some weight."""
    kappa, weights = state.kappa, state.weights
    free = (weights * kappa * state.n + kappa > state.n).nonzero()[0]
    limit = 2 * (state.progress.support_size + state.n)
    if len(free) > limit:
        priority = np.where(weights[free] > 0, np.inf, kappa[free])
        free = free[np.argpartition(priority, -limit)[-limit:]]
    return free


def _line_search(state: State, change: FloatArray) -> State | None:
    # Near the optimum the objective changes by less than its own rounding.
    allowed = state.objective + 16 * EPS * (state.n + abs(state.objective))
    for halvings in range(_MAX_HALVINGS):
        trial = State.at(state.points, np.maximum(state.weights + change / 2**halvings, 0))
        if trial is not None and trial.objective <= allowed:
            return trial
    return None
