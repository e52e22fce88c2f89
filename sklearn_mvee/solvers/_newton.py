"""Projected Newton, the solver behind `solver="auto"`."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .. import _native
from .._utils import constants
from .._utils.linalg import EPS
from .._utils.threads import blas_threads
from .._utils.typing import BoolArray, FloatArray, IndexArray
from . import _gradient, _hessian, _interior
from ._base import Solution, Solver, compiled_solution
from ._dual import History, State, kumar_yildirim, uniform

_RECIPE = _native.Recipe("free points", "newton", "by size")


class ProjectedNewton(Solver):
    """Newton's method on the weights that are free to move, projected onto `u >= 0`.

    It minimises `h(u)`, whose Hessian is `(y_i' M^-1 y_j)^2`, in a few dozen steps. See `Solver`
    for the problem and the stopping rule. Where so many weights are free that the Hessian is
    dear, a step comes from a run of projected conjugate gradients. When so many rows nearly
    touch the surface that it stalls, it turns to interior-point steps.

    References
    ----------
    Bertsekas (1982). Projected Newton methods for optimization problems with simple constraints.
    SIAM Journal on Control and Optimization 20, 221-246.

    Todd (2016). Minimum-Volume Ellipsoids: Theory and Algorithms. SIAM.
    """

    def initial_weights(self, points: FloatArray) -> FloatArray:
        if _native.is_enabled():
            return _native.initial_weights(_RECIPE, points)
        n_points, n = points.shape
        are_few = n_points <= constants.MAX_UNIFORM_POINTS * n
        return uniform(points) if are_few else kumar_yildirim(points)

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
        if _native.is_enabled():
            return compiled_solution(_RECIPE, points, weights, tol, max_iter, random_state)
        history, n_iter = History(), 0
        with blas_threads.lent(flops=2 * points.size * points.shape[1]):
            state = State.regular(points, weights)
            steps = itertools.islice(_steps(state, tol), max_iter)
            for n_iter, (state, kind) in enumerate(steps, start=1):
                history.record(n_iter, state.progress, kind)
            return Solution(state.weights, n_iter, state.progress.error <= tol, history.columns())

    def _compiled_recipe(self) -> _native.Recipe:
        return _RECIPE


def _steps(state: State, tol: float) -> Iterator[tuple[State, str]]:
    """The state after each step, until it is optimal or no step helps."""
    may_go_inside = _hessian.order(*state.points.shape) <= constants.MAX_INTERIOR_ORDER
    errors = [state.progress.error]
    while errors[-1] > tol:
        step = None if may_go_inside and _has_stalled(errors) else _step(state, tol)
        if step is not None:
            state = step[0]
            yield step
        elif may_go_inside:
            may_go_inside = False
            for state in _interior.interior_steps(state, tol):  # noqa: B020
                yield state, "interior"
        else:
            return
        errors.append(state.progress.error)


def _has_stalled(errors: list[float]) -> bool:
    patience = constants.PATIENCE
    return len(errors) > patience and errors[-1] > constants.EXPECTED_CUT * errors[-1 - patience]


def _step(state: State, tol: float) -> tuple[State, str] | None:
    weights, kappa, n = state.weights, state.kappa, state.n
    # A step along their own coordinate would leave these points with some weight.
    change, kind = _direction(state, _limited(state, weights * kappa * n + kappa > n)), "newton"
    if change is None:
        free = _limited(state, (weights > 0) | (kappa > n * (1 - state.progress.error)))
        change, kind = _gradient.gradient_direction(state, free, tol), "gradient"
    moved = _line_search(state, change)
    return None if moved is None else (moved, kind)


def _direction(state: State, free: IndexArray) -> FloatArray | None:
    """None if the Hessian is too large to factorise, or singular."""
    n, kappa = state.n, state.kappa[free]
    if len(free) == 0 or not _is_factorised(len(free), n):
        return None
    # With sqrt(n kappa) in place of kappa, a point far outside gets its exact coordinate step.
    scale = np.sqrt(n * kappa)
    right_side = (kappa - n) / scale
    damping = math.sqrt(right_side @ right_side / len(free))
    if len(free) > n * (n + 1) // 2:
        # The Hessian is singular. Along its null space, move no further than the weights are large.
        damping *= len(free) / n
    damping = min(damping, constants.MAX_DAMPING) + constants.MIN_DAMPING
    solve = _hessian.factorise(_hessian.directions(state, free), damping)
    if solve is None:
        return None
    change = -state.weights
    change[free] = solve(right_side) / scale
    return change


def _is_factorised(n_free: int, n: int) -> bool:
    return _hessian.order(n_free, n) <= constants.MAX_NUMPY_CHOLESKY_ORDER


def _limited(state: State, is_free: BoolArray) -> IndexArray:
    """The free points: all that have weight, and not too many of the others."""
    free = is_free.nonzero()[0]
    limit = constants.MAX_FREE_GROWTH * (state.progress.support_size + state.n)
    if len(free) > limit:
        priority = np.where(state.weights[free] > 0, np.inf, state.kappa[free])
        free = free[np.argpartition(priority, -limit)[-limit:]]
    return free


def _line_search(state: State, change: FloatArray) -> State | None:
    allowed = state.objective + constants.OBJECTIVE_ULPS * EPS * (state.n + abs(state.objective))
    for halvings in range(constants.MAX_HALVINGS):
        trial = State.at(state.points, np.maximum(state.weights + change / 2**halvings, 0))
        if trial is not None and trial.objective <= allowed:
            return trial
    return None
