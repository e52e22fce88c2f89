"""From the largest distance over all rows to an ellipsoid that provably holds them.

The weights' own ellipsoid is no larger than any enclosing one. Scaled by the largest distance
it encloses every row, so the log of that factor, times the rank, bounds the excess log-volume.
"""

import math

from ..geometry import Ellipsoid, Whitening, from_whitening
from ..rows import Metric
from .results import Certificate

# Rows stay inside when a user recomputes their distances from the shape matrix.
_MIN_MARGIN = 1e-12


def radius_at(epsilon: float, rank: int, n: int) -> float:
    """The distance of a row whose kappa is `n (1 + epsilon)`."""
    return math.sqrt(max(1 + epsilon * n / rank, 0.0))


def epsilon_at(radius: float, rank: int, n: int) -> float:
    """The inverse of `radius_at`."""
    return (radius * radius - 1) * rank / n


def certify(
    metric: Metric, radius: float, n: int, tol: float, is_solved: bool
) -> tuple[Ellipsoid, Certificate]:
    """The ellipsoid and its certificate, given the largest distance by `metric` over all rows."""
    whitening = metric.whitening
    widening, certificate = widening_and_certificate(
        radius, metric.nudge_length, whitening.rounding, whitening.hull.rank, n, tol, is_solved
    )
    return from_whitening(whitening.scaled(widening)), certificate


def widening_and_certificate(
    radius: float, nudge: float, rounding: float, rank: int, n: int, tol: float, is_solved: bool
) -> tuple[float, Certificate]:
    """The factor by which the weights' ellipsoid must grow, and what that proves."""
    widening = (radius + nudge) * (1 + _margin_for(rounding))
    epsilon = max(epsilon_at(radius / (1 + rounding), rank, n), 0.0)
    gap = rank * (math.log(widening) + rounding)
    return widening, Certificate(bool(is_solved and epsilon <= tol), epsilon, gap)


def margin(whitening: Whitening) -> float:
    """Covers the rounding of a distance, now and later: BLAS rounds by the size of the batch."""
    return _margin_for(whitening.rounding)


def _margin_for(rounding: float) -> float:
    return max(3 * rounding, _MIN_MARGIN)
