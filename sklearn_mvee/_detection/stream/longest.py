"""Upper bounds on `|center + u @ image|` over the unit ball, or over its part within some slabs.

Each constraint is a quadratic in `u` that is at most 0. Take any positive multiples of those from
the squared length. If the result is concave, its maximum is a bound. So the search for the best
multiples may stop anywhere, and still have a proof.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from ..._utils.linalg import EPS, TINY
from ..._utils.typing import FloatArray

# Both searches are Newton's method, which needs far fewer steps than this.
_MAX_STEPS = 60
# Where they stop. A bound in the ball is then off by the square of this share, and one in slabs
# by the share itself.
_CLOSE_IN_BALL, _CLOSE_IN_SLABS = 1e-4, 2e-3
# The barrier's weight falls by this factor whenever a step has found its minimum.
_BARRIER_FALL = 0.15


@dataclass(frozen=True, eq=False)
class Slabs:
    """The points with `low <= normals @ u <= high`. The normals have unit length."""

    normals: FloatArray
    low: FloatArray
    high: FloatArray


def longest_in_balls(centers: FloatArray, images: FloatArray) -> FloatArray:
    """For a stack of centres and of images. These bounds are exact (the S-lemma)."""
    squares, axes = np.linalg.eigh(images @ images.swapaxes(1, 2))
    top = squares[:, -1] * (1 + squares.shape[1] * EPS) + EPS**2
    pulls = (centers[:, None] @ images.swapaxes(1, 2) @ axes)[:, 0]
    # The multiple is `top + excess`, and the steps rise to it (More and Sorensen, 1983).
    gaps = top[:, None] - squares
    excess = np.maximum((np.abs(pulls) - gaps).max(axis=1), EPS * top)
    for _ in range(_MAX_STEPS):
        sums = excess[:, None] + gaps
        parts = (pulls / sums) ** 2
        total = parts.sum(axis=1)
        if total.max() <= 1 + _CLOSE_IN_BALL:
            break
        slopes = (parts / sums).sum(axis=1) + TINY
        excess += np.maximum(np.sqrt(total) - 1, 0) * total / slopes
    gains = (pulls**2 / (excess[:, None] + gaps)).sum(axis=1)
    longest: FloatArray = np.sqrt(top + excess + (centers**2).sum(axis=1) + gains)
    return longest


def longest_in_slabs(
    center: FloatArray, image: FloatArray, slabs: Slabs, known: float, enough: float
) -> float:
    """Improves on the ball's bound, `known`, by a barrier method. It stops at `enough`."""
    dual = _Dual(center / known, image / known, slabs)
    n_barriers = len(image) + len(slabs.low) + 1
    multiples = np.append(1.25, np.full(len(slabs.low), 1 / n_barriers))
    best, barrier = 1.0, 0.25 / n_barriers
    point = dual.at(multiples)
    for _ in range(_MAX_STEPS):
        if point is None:
            break
        best = min(best, point.bound)
        if best <= (enough / known) ** 2 or barrier * n_barriers < _CLOSE_IN_SLABS * best:
            break
        point, is_settled = dual.stepped(point, barrier)
        barrier *= _BARRIER_FALL if is_settled else 1
    return known * math.sqrt(best)


@dataclass(frozen=True, eq=False)
class _Point:
    """Multiples of the ball and of each slab, and the concave quadratic that they leave."""

    multiples: FloatArray
    inverse_curvature: FloatArray
    peak: FloatArray
    bound: float
    log_barrier: float


class _Dual:
    def __init__(self, center: FloatArray, image: FloatArray, slabs: Slabs) -> None:
        self._slabs, self._middle = slabs, (slabs.low + slabs.high) / 2
        self._square, self._pull, self._offset = image @ image.T, image @ center, center @ center
        self._constants = np.append(1.0, -slabs.low * slabs.high)
        self._identity = np.eye(len(image))

    def at(self, multiples: FloatArray) -> _Point | None:
        """None unless the multiples are positive, and leave a concave quadratic."""
        if not multiples.min() > 0:
            return None
        weighted = self._slabs.normals.T * multiples[1:]
        curvature = weighted @ self._slabs.normals + multiples[0] * self._identity - self._square
        factor, inverse, failure = dposv(curvature, self._identity)
        if failure:
            return None
        pull = self._pull + weighted @ self._middle
        peak = inverse @ pull
        # The second term covers the error of `peak`, and the third all other rounding, on the ball.
        bound = self._offset + self._constants @ multiples + peak @ curvature @ peak
        bound += 2 * math.hypot(*(curvature @ peak - pull))
        bound += 16 * len(pull) ** 2 * EPS * (1 + multiples.sum()) * (1 + peak @ peak)
        log_barrier = 2 * np.log(factor.diagonal()).sum() + np.log(multiples).sum()
        return _Point(multiples, inverse, peak, float(bound), float(log_barrier))

    def stepped(self, point: _Point, barrier: float) -> tuple[_Point | None, bool]:
        """A damped step on `bound - barrier * log_barrier`, and whether that is near its least."""
        normals, inverse, peak = self._slabs.normals, point.inverse_curvature, point.peak
        along, turned = normals @ peak, normals @ inverse
        slopes = np.vstack([peak, normals * (along - self._middle)[:, None]])
        crossed = turned @ normals.T
        hessian = np.diag(point.multiples**-2)
        hessian[0, 0] += np.vdot(inverse, inverse)
        hessian[0, 1:] = hessian[1:, 0] = np.einsum("ij,ij->i", turned, turned)
        hessian[1:, 1:] += crossed**2
        hessian += slopes @ inverse @ slopes.T * (2 / barrier)
        descent = 1 / point.multiples
        descent[0] += inverse.trace() + (peak @ peak - 1) / barrier
        descent[1:] += crossed.diagonal()
        descent[1:] += (along - self._slabs.low) * (along - self._slabs.high) / barrier
        _, step, failure = dposv(hessian, descent)
        value, decrement = point.bound - barrier * point.log_barrier, float(step @ descent)
        length = min(1.0, 0.9 / max(float((-step / point.multiples).max()), EPS))
        # In exact arithmetic, any length up to 1 / (1 + sqrt(decrement)) gains.
        while not failure and length * (1 + math.sqrt(abs(decrement))) > 0.25:
            moved = self.at(point.multiples + length * step)
            if moved is not None and moved.bound - barrier * moved.log_barrier <= value:
                return moved, decrement < 4
            length /= 2
        return None, False
