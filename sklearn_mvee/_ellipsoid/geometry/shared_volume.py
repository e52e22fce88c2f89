"""The volume that two ellipsoids share, in any dimension, as one integral along a line.

In the right coordinates one ellipsoid is `|z|^2 <= 1`, and the other `|scales z + offsets|^2 <= 1`.
Adding `a` times the first inequality to `b` times the second gives a blend: an ellipsoid around
the shared part, whose volume `V(a, b)` has a closed form. Write each inequality as an inverse
Laplace transform, and the integral over `z` is Gaussian, as in Imhof (1961). What remains is

    shared volume = Im (integral of V(r, 1) dr / r) / pi

from any positive ratio `r = a / b` to the complex one at which the blend shrinks to a point. On
the arc between them that leaves the real line at a right angle, `|V|` is largest at the start and
every root is the principal one. Starting from the smallest blend, little cancels.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize_scalar

from ..._utils.linalg import EPS, graded_svd
from ..._utils.typing import FloatArray
from .whitening import Whitening

ComplexArray: TypeAlias = NDArray[np.inexact[Any]]

# Across an axis this much thinner than the other ellipsoid, that one does not change.
_MAX_SCALE = 1e30
# The integrand's tails fall as exp(-reach), where the reach is in logs.
_REACH = 33.0
_BLOCK_ENTRIES = 2**18


def shared_log_volume(first: Whitening, second: Whitening) -> float:
    """The log of the volume inside both. Neither is flat."""
    small, large = sorted((first, second), key=lambda whitening: whitening.log_volume)
    with np.errstate(over="ignore", invalid="ignore"):
        to_large = (small.generator * (small.hull.unit / large.hull.unit)) @ large.whitener
        step = large.whiten(small.hull.origin[None])[0]
    if not (np.isfinite(to_large).all() and np.isfinite(step).all()):
        return -math.inf
    _, scales, axes = graded_svd(to_large)
    offsets = step @ axes
    if (np.abs(offsets) >= 1 + scales).any():
        return -math.inf
    widening = np.maximum(scales / _MAX_SCALE, 1.0)
    blends = _Blends(np.maximum(scales / widening, 1 / _MAX_SCALE) ** 2, (offsets / widening) ** 2)
    return small.log_volume + min(blends.log_share() - float(np.log(widening).sum()), 0.0)


def _arc(
    start: float, end: complex, step: float
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Nodes `(a, b)` on the arc between two ratios, and the trapezoid rule's weights for `dr / r`.

    The arc is `(a, b) = (start, 1) + i t (a_rate, b_rate)`, for `t` from 0 to `1 / end.imag`.
    """
    b_rate = end.real - start
    a_rate = end.imag**2 + end.real * b_rate
    rates = abs(a_rate) / start, abs(b_rate)
    fastest, slowest = max(*rates, end.imag), max(min(rates), end.imag)
    u = np.exp(np.arange(-math.log(fastest) - _REACH, _REACH - math.log(slowest), step))
    squeeze = 1 / np.hypot(1, end.imag * u)
    t, dt = u * squeeze, u * squeeze**3 * step
    a, b = start + 1j * t * a_rate, 1 + 1j * t * b_rate
    return a, b, 1j * abs(end - start) ** 2 * dt / a / b


@dataclass(frozen=True, eq=False)
class _Blends:
    """Blends of the unit ball with the ellipsoid that has these squared scales and offsets."""

    scales: FloatArray
    offsets: FloatArray

    def log_share(self) -> float:
        """The log of the share of the ball that lies in the ellipsoid."""
        end = self._vanishing_ratio()
        if end.imag == 0 and end.real > 0:
            return -math.inf  # A real blend is empty, so the two lie apart.
        if end.imag == 0 and end.real <= -self.scales.max():
            return 0.0  # The ball lies inside, by the S-lemma.
        start = self._tightest_ratio(near=abs(end))
        height = float(self._log_volume(np.array([start + 0j]), np.ones(1))[0].real)
        # `V` turns at a rate of up to about 5 sqrt(dimension) before it dies away.
        a, b, weights = _arc(start, end, step=0.25 / math.sqrt(len(self.scales) + 5))
        blocks = np.array_split(np.arange(len(a)), 1 + len(a) * len(self.scales) // _BLOCK_ENTRIES)
        logs = np.concatenate([self._log_volume(a[some], b[some]) for some in blocks]) - height
        # Only rounding, where `V` is 0 / 0 at the end, can take it above its starting height.
        volumes = np.exp(np.minimum(logs.real, 0) + 1j * logs.imag)
        integral = (volumes @ weights).imag / math.pi
        return height + math.log(integral) if integral > 0 else -math.inf

    def _log_volume(self, a: ComplexArray, b: ComplexArray) -> ComplexArray:
        """`log V(a, b)`, where the ball's volume is 1. About its centre, a blend is the set
        `sum(curvatures * z**2) <= level`."""
        curvatures = a[:, None] + b[:, None] * self.scales
        level = a + b - a * b * (self.offsets / curvatures).sum(axis=1)
        level = np.where(level == 0, EPS * (a + b) + np.finfo(float).tiny, level)
        logs: ComplexArray = (len(self.scales) * np.log(level) - np.log(curvatures).sum(axis=1)) / 2
        return logs

    def _tightest_ratio(self, near: float) -> float:
        def cost(shifts: FloatArray) -> FloatArray:
            ratios = near * np.exp(shifts) + 0j
            return self._log_volume(ratios, np.ones(len(ratios))).real

        grid = np.arange(-2 * _REACH, 2 * _REACH + 1)
        rough = grid[cost(grid).argmin()]
        refined = minimize_scalar(
            lambda shift: cost(np.array([shift]))[0],
            bounds=(rough - 1, rough + 1),
            method="bounded",
        )
        shifts = np.array([rough, refined.x])
        return near * math.exp(shifts[cost(shifts).argmin()])

    def _vanishing_ratio(self) -> complex:
        """The root of `level(r, 1)` above the real line, or else the one at which it rises.

        The level is real on a curve over the real line, and rises all along it (Biane, 1997).
        """
        is_pole = self.offsets * self.scales > 0
        poles, offsets = self.scales[is_pole], self.offsets[is_pole]
        masses = offsets * poles

        def on_curve(x: float) -> complex:
            return complex(x, _curve_height(x, poles, masses))

        def level(x: float) -> float:
            ratio = on_curve(x)
            return float((1 + ratio - ratio * (offsets / (ratio + poles)).sum()).real)

        reach = 2 * (1 + offsets.sum() + math.sqrt(masses.sum()))
        return on_curve(brentq(level, -reach, reach, xtol=_MAX_SCALE**-3, maxiter=2000))


def _curve_height(x: float, poles: FloatArray, masses: FloatArray) -> float:
    """The least `y >= 0` at which `sum(masses / |x + i y + poles|^2) <= 1`."""
    gaps = (x + poles) ** 2
    # A far pole's term hardly depends on the point, so its constant part is kept apart.
    constants = np.where(poles > max(1, 2 * abs(x)), masses / poles**2, 0.0)
    constant = constants.sum() - 1
    square = (masses * (1 - 8 * EPS) - gaps).max(initial=0.0)
    while True:
        sums = gaps + square
        varying = np.where(constants > 0, -constants * (x * (x + 2 * poles) + square), masses)
        excess = constant + (varying / sums).sum()
        # Newton's steps on the reciprocal of the sum rise to the root.
        step = excess * (1 + excess) / (masses / sums / sums).sum() if excess > 0 else 0.0
        if step <= 4 * EPS * square:
            return math.sqrt(square)
        square += step
