"""A Newton direction that respects `u >= 0`, for supports too large to factorise their Hessian.

It maximises the gain of the quadratic model by Polak and Ribiere's conjugate gradients. Each trial
is projected onto the bounds, so one product with the Hessian can free or hold many weights. The
line search along the trial may overshoot a bound, which the next projection mends.
"""

import math
from typing import NamedTuple

import numpy as np

from .._utils import constants
from .._utils.linalg import EPS
from .._utils.typing import FloatArray, IndexArray
from . import _hessian
from ._dual import State


class _Place(NamedTuple):
    """A move, the model's slope there, and how far above its floor the last trial left it."""

    move: FloatArray
    slope: FloatArray
    room: FloatArray

    @property
    def free_slope(self) -> FloatArray:
        return np.where(np.maximum(self.room, self.slope) > 0, self.slope, 0.0)


def gradient_direction(state: State, free: IndexArray, tol: float) -> FloatArray:
    """The change of the weights. Only those that are `free` take part."""
    n, error, kappa = state.n, state.progress.error, state.kappa[free]
    scale = np.sqrt(n * np.maximum(kappa, EPS))
    slope, floor = (kappa - n) / scale, -state.weights[free] * scale
    typical = math.sqrt(np.square(np.maximum(slope, floor)).mean())
    damping = min(constants.RUN_DAMPING * typical, constants.MAX_DAMPING)
    product = _hessian.product(_hessian.directions(state, free))

    def curve(step: FloatArray) -> FloatArray:
        # Scaling all the weights changes nothing, so that part of the Hessian goes.
        image: FloatArray = product(step) - step.sum() / n + damping * step
        return image

    cut = min(max(constants.MODEL_ERROR * error, constants.RUN_CUT), constants.LEAST_CUT)
    target = max(constants.RUN_TOL * tol, cut * error)
    move = best_move(curve, slope, floor, target, _run_limit(state.points, len(free)))
    change = np.zeros(len(state.weights))
    change[free] = np.where(move > floor, move / scale, -state.weights[free])
    return change


def _run_limit(points: FloatArray, n_free: int) -> int:
    n_points, n = points.shape
    order = min(_hessian.order(*points.shape), constants.MAX_INTERIOR_ORDER)
    interior = order**2 * (order / 3 + (n_points if order < n_points else n))
    return max(constants.MIN_RUN_LIMIT, int(interior / (n_free * n**2)))


def best_move(
    curve: _hessian.Operator, slope: FloatArray, floor: FloatArray, target: float, limit: int
) -> FloatArray:
    """The `x >= floor` that maximises `slope' x - x' curve(x) / 2`, to a slope of `target`."""
    here = best = _Place(np.zeros(len(slope)), slope, -floor)
    length, best_gain = constants.FIRST_LENGTH, 0.0
    earlier, taken = None, here.move
    for _ in range(limit):
        free_slope = here.free_slope
        wanted = here.move + length * free_slope
        if earlier is not None and (earlier_size := float(earlier @ earlier)) > 0:
            wanted += max(float(free_slope @ (free_slope - earlier)), 0) / earlier_size * taken
        move = np.where(np.maximum(here.room, here.slope) > 0, np.maximum(wanted, floor), floor)
        step = move - here.move
        image = curve(step)
        if not (curvature := step @ image) > 0:
            break
        trial = _Place(move, here.slope - image, move - floor)
        stretch = float(step @ here.slope / curvature)
        stretch = min(max(stretch, constants.MIN_STRETCH), constants.MAX_STRETCH)
        if not (gain := float(move @ (slope + trial.slope))) > best_gain:
            here, earlier = best, None
            length *= min(stretch, constants.RETREAT)
            continue
        best, best_gain = trial, gain
        if np.abs(best.free_slope).max() <= target:
            break
        earlier, taken = free_slope, stretch * step
        here = _Place(here.move + taken, here.slope - stretch * image, trial.room)
        length *= stretch
    return best.move
