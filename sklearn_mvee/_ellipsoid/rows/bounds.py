"""An upper bound on every row's distance, carried from one metric to the next."""

import math
from dataclasses import dataclass

import numpy as np

from ..._utils.linalg import EPS
from ..._utils.typing import FloatArray, IndexArray


@dataclass(frozen=True, eq=False)
class Bounds:
    """The bounds are `growth * stored + shift`, so a new metric need not rewrite them."""

    stored: FloatArray
    growth: float = 1.0
    shift: float = 0.0

    def grown(self, growth: float, shift: float) -> "Bounds":
        """The bounds for a metric that is at most `growth` times this one, plus `shift`."""
        return Bounds(self.stored, growth * self.growth, growth * self.shift + shift)

    def above_one(self) -> IndexArray:
        """The positions of the rows that may lie outside."""
        if not (self.shift < 1 and 0 < self.growth < math.inf):
            return np.arange(len(self.stored))
        # The allowance covers the rounding here and in `tighten`.
        return (self.stored > (1 - 16 * EPS - self.shift) / self.growth).nonzero()[0]

    def tighten(self, positions: IndexArray, bounds: FloatArray) -> None:
        with np.errstate(over="ignore"):
            self.stored[positions] = (bounds - self.shift) / self.growth
