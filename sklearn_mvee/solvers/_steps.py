"""Step lengths along one coordinate, from its `kappa`, the dimension `n` and the step count `k`.

A step `t` changes the objective by exactly `n t - log(1 + t kappa)`.
"""

import math
from collections.abc import Callable

from .._utils import constants


def exact(kappa: float, n: int, k: int) -> float:
    """The minimiser along the coordinate."""
    return (kappa - n) / (n * max(kappa, constants.SMALLEST_KAPPA))


def constant(kappa: float, n: int, k: int) -> float:
    """The gradient over a Lipschitz constant, which is `kappa^2` up and `n kappa` down."""
    return (kappa - n) / kappa**2 if kappa > n else exact(kappa, n, k)


def diminishing(kappa: float, n: int, k: int) -> float:
    """`2 / (k + 2)`. Downwards it stops at half the step that would make `M` singular."""
    size = 2 / (k + 2)
    return size if kappa > n else -min(size, 0.5 / max(kappa, constants.SMALLEST_KAPPA))


def backtracking(kappa: float, n: int, k: int) -> float:
    """Halve the step until the objective falls by half of what its slope promises."""
    step = math.copysign(1.0, kappa - n)
    while step * kappa <= -1 or n * step - math.log1p(step * kappa) > step * (n - kappa) / 2:
        step /= 2
    return step


def on_simplex(kappa: float, n: int, k: int) -> float:
    """The minimiser when the weights are then scaled back to a sum of 1."""
    return exact(kappa, n, k) * n / (n - 1)


STEPS: dict[str, Callable[[float, int, int], float]] = {
    "constant": constant,
    "diminishing": diminishing,
    "backtracking": backtracking,
    "exact": exact,
}
