"""Accelerated projected gradient steps, for supports so large that a Newton step is dear.

A step needs no Hessian, so it costs about as much as finding the kappas. This is Beck and
Teboulle's FISTA on the simplex, with the gradient restart of O'Donoghue and Candes.
"""

from collections.abc import Iterator

import numpy as np

from .._dual import State
from .._utils.typing import FloatArray
from . import _hessian

# In operations: what a step costs beside its products, and a solve for each entry of the Hessian.
_OVERHEAD = 2e6
_CG_OPERATIONS_PER_ENTRY = 100
# Gradient steps are tried where a Newton step costs this many of them.
_MIN_COST_RATIO = 5
# They are given up when halving the error costs more than this many interior-point steps.
_STEPS_PER_HALVING = 5
# A run that cuts the error to this share counts as one step of the solver.
_CUT = 0.1
# The Lipschitz constant follows the curvature met: up at once, and down slowly.
_RELAXATION = 0.97
_OVERSHOOT = 1.3


def gradient_budget(points: FloatArray, n_free: int) -> int:
    """How many gradient steps halving the error may take. 0 where Newton's are cheap."""
    n_points, n = points.shape
    order = min(n_free, n * (n + 1))
    gradient = (n_points + order) * n**2 + _OVERHEAD
    newton = order**2 * (min(order / 3, _CG_OPERATIONS_PER_ENTRY) + n / 2)
    if newton < _MIN_COST_RATIO * gradient:
        return 0
    order = _hessian.order(points)
    interior = gradient + order**2 * (order / 3 + (n_points if order < n_points else n))
    return int(_STEPS_PER_HALVING * interior / gradient)


def gradient_runs(best: State, tol: float, budget: int) -> Iterator[State]:
    """The state each time that the error is cut, until `tol` is met or the budget is spent."""
    state, to_halve, spent = best, best.progress.error, 0
    for state in _steps(best):
        error, spent = state.progress.error, spent + 1
        if error <= to_halve / 2:
            to_halve, spent = error, 0
        is_cut = error <= _CUT * best.progress.error and state.objective <= best.objective
        if is_cut or error <= tol:
            yield (best := state)
        if error <= tol or spent == budget:
            break
    if state.objective < best.objective:
        yield state


def _steps(state: State) -> Iterator[State]:
    """The state after each attempt at a step."""
    previous, streak, lipschitz = state, 0, 2.0 * state.n**2
    while True:
        momentum = streak / (streak + 3)
        ahead = state.weights + momentum * (state.weights - previous.weights)
        # The kappas there are extrapolated too, which halves the work.
        slope = state.kappa + momentum * (state.kappa - previous.kappa)
        moved = State.at(state.points, _onto_simplex(ahead + (slope - state.n) / lipschitz))
        if moved is None:
            lipschitz, streak = 2 * lipschitz, 0
        elif (shift := moved.weights - ahead).any():
            curvature = float(shift @ (slope - moved.kappa) / (shift @ shift))
            if curvature > _OVERSHOOT * lipschitz and moved.objective > state.objective:
                lipschitz, streak = curvature, 0
            else:
                lipschitz = max(_RELAXATION * lipschitz, curvature)
                streak = streak + 1 if shift @ (moved.weights - state.weights) >= 0 else 0
                previous, state = state, moved
        else:
            return
        yield state


def _onto_simplex(values: FloatArray) -> FloatArray:
    """The nearest weights that sum to 1, by Michelot's method."""
    positive = values
    while True:
        level = (positive.sum() - 1) / len(positive)
        if positive.min() > level:
            weights: FloatArray = np.maximum(values - level, 0)
            return weights
        positive = positive[positive > level]
