"""Primal-dual interior-point steps, for problems where many points nearly touch the surface.

There, projected Newton changes the support a few points at a time. Following the central path
`weights * slacks = mu` settles them all at once. The corrector is Mehrotra's.
"""

from collections.abc import Iterator

import numpy as np

from .._utils import constants
from .._utils.linalg import EPS
from .._utils.typing import FloatArray
from ._dual import State
from ._hessian import factorise


def interior_steps(start: State, tol: float) -> Iterator[State]:
    """The state after each step. The last has weight only on points that touch."""
    n, spread = start.n, min(start.progress.error, constants.INTERIOR_SPREAD)
    state = State.at(start.points, start.weights + constants.INTERIOR_SPREAD / len(start.points))
    if state is None:
        return
    slacks: FloatArray = np.maximum(n - state.kappa, 0) + n * spread
    for _ in range(constants.MAX_INTERIOR_STEPS):
        moved = _step(state, slacks)
        if moved is None:
            break
        state, slacks = moved
        gap = float(state.weights @ slacks) / n
        if gap < tol:
            pure = _purified(state, tol)
            if pure is not None and pure.progress.error <= tol:
                break
        # A point that lies `tol` inside has a weight of `gap / tol`, which must be safe to drop.
        if gap < min(EPS, tol**2 / 100):
            break
        yield state
    yield _purified(state, tol) or start


def _purified(state: State, tol: float) -> State | None:
    # Dropping weights moves every kappa a little, so half of the tolerance is kept in hand.
    touches = state.kappa >= state.n * (1 - max(tol / 2, state.kappa.max() / state.n - 1))
    return State.at(state.points, state.weights * touches)


def _step(state: State, slacks: FloatArray) -> tuple[State, FloatArray] | None:
    weights, kappa = state.weights, np.maximum(state.kappa, EPS)
    directions = state.whitened / np.sqrt(kappa)[:, None]
    solve = factorise(directions, slacks / (weights * kappa**2) + len(kappa) * EPS)
    if solve is None:
        return None

    def towards(products: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        change = solve((kappa - state.n + products / weights) / kappa) / kappa
        slack_change = (products - slacks * change) / weights - slacks
        return change, slack_change

    def advance(change: FloatArray, slack_change: FloatArray) -> tuple[FloatArray, FloatArray]:
        shrinkage = -min((change / weights).min(), (slack_change / slacks).min())
        length = constants.TO_BOUNDARY / max(shrinkage, constants.TO_BOUNDARY)
        return weights + length * change, slacks + length * slack_change

    predictor = towards(0.0)
    gap = weights @ slacks
    centring = (np.dot(*advance(*predictor)) / gap) ** 3
    weights, slacks = advance(*towards(centring * gap / len(weights) - np.multiply(*predictor)))
    moved = State.at(state.points, weights)
    return None if moved is None else (moved, slacks)
