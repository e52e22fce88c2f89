"""Accelerated projected gradient steps, for supports so large that a Newton step is dear.

A step needs no Hessian, so it costs about as much as finding the kappas. This is Beck and
Teboulle's FISTA on the simplex, with the gradient restart of O'Donoghue and Candes.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from .._dual import State
from .._utils.typing import FloatArray

# With no more free points than this for each dimension, Newton's steps are cheap.
_MIN_FREE_PER_DIMENSION = 5
# Each `_CUT` of the error may cost as much as this many Newton steps.
_NEWTON_STEPS_PER_CUT = 8
_CUT = 0.1
# The Lipschitz constant follows the curvature met: up at once, and down slowly.
_RELAXATION = 0.97
_OVERSHOOT = 1.3


def gradient_budget(n_points: int, n: int, n_free: int) -> int:
    """How many gradient steps a cut of the error may take. 0 where Newton's are cheap."""
    order = min(n_free, n * (n + 1) // 2)
    if order <= _MIN_FREE_PER_DIMENSION * n:
        return 0
    cost_ratio = order**2 * (order / 3 + n) / ((n_points + order) * n**2)
    return int(_NEWTON_STEPS_PER_CUT * (1 + cost_ratio))


def gradient_runs(best: State, tol: float, budget: int) -> Iterator[State]:
    """The state each time that the error is cut, until `tol` is met or the budget is spent."""
    steps = _steps(best)
    while best.progress.error > tol:
        state, wanted = best, _CUT * best.progress.error
        for state in itertools.islice(steps, budget):
            error = state.progress.error
            if error <= tol or (error <= wanted and state.objective <= best.objective):
                break
        else:
            if state.objective < best.objective:
                yield state
            return
        yield (best := state)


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
