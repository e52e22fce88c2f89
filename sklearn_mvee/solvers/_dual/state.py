"""Everything that follows from a set of weights, computed from scratch."""

from functools import cached_property

import numpy as np

from ... import _native
from ..._utils import constants
from ..._utils.blocks import squared_lengths
from ..._utils.linalg import (
    cholesky,
    invert_triangular,
    log_diagonal,
    moment_factor,
    times_triangular,
)
from ..._utils.typing import FloatArray
from .history import Progress


def _is_fused(points: FloatArray) -> bool:
    return _native.is_enabled() and points.shape[1] <= constants.MAX_OWN_ORDER


def singular_weights() -> ValueError:
    return ValueError(
        "The weights do not span the points. A solver must keep enough of them above 0 for their "
        "moment matrix to be regular."
    )


class State:
    """Weights that sum to 1, and the Cholesky factor of their `M`. Kappas are found on demand."""

    def __init__(self, points: FloatArray, weights: FloatArray, factor: FloatArray) -> None:
        self.points, self.weights, self.factor = points, weights, factor
        self.n = len(factor)
        self.objective = -2 * log_diagonal(factor)
        #: `W` with `W W' = M^-1`.
        self.whitener = invert_triangular(factor)

    @classmethod
    def at(
        cls, points: FloatArray, weights: FloatArray, ridge: FloatArray | None = None
    ) -> "State | None":
        """The state at these weights, once scaled. None if `M + diag(ridge)` is singular."""
        total = weights.sum()
        if not total > 0:
            return None
        weights = weights / total
        if ridge is None and _is_fused(points) and np.count_nonzero(weights) >= points.shape[1]:
            factor = cholesky(_native.moments(points, np.zeros(points.shape[1]), weights))
        else:
            factor = moment_factor(points, weights, ridge)
        return None if factor is None else cls(points, weights, factor)

    @classmethod
    def regular(
        cls, points: FloatArray, weights: FloatArray, ridge: FloatArray | None = None
    ) -> "State":
        """As `at`, where a singular `M` is an error."""
        state = cls.at(points, weights, ridge)
        if state is None:
            raise singular_weights()
        return state

    @cached_property
    def whitened(self) -> FloatArray:
        return times_triangular(self.points, self.whitener)

    @cached_property
    def kappa(self) -> FloatArray:
        if _is_fused(self.points):
            return _native.mapped_lengths(self.points, np.zeros(self.n), self.whitener, True) ** 2
        return squared_lengths(self.whitened)

    @cached_property
    def progress(self) -> Progress:
        on_support = self.kappa[self.weights > 0]
        # On a few numbers, `argmax` takes a fraction of the time of `max`.
        highest, lowest = self.kappa.item(self.kappa.argmax()), on_support.item(on_support.argmin())
        return Progress.of(self.objective, highest, lowest, len(on_support), self.n)
