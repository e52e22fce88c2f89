"""Gaps and wrong cells for a wide ellipsoid, by way of its few axes (Woodbury's identity)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._ellipsoid.geometry import Whitening, WideWhitening
from ..._utils.blocks import squared_lengths
from ..._utils.typing import BoolArray, FloatArray
from .gaps import to_full_rank
from .marginals import Marginals


def marginals_of(whitening: Whitening, rate: float = 0.0) -> Marginals:
    """The `Marginals` that suit this ellipsoid."""
    if isinstance(whitening, WideWhitening):
        return WideMarginals(whitening, rate)
    return Marginals(whitening, rate)


@dataclass(frozen=True, eq=False)
class WideMarginals(Marginals):
    """The precision is `I - axes @ diag(losses) @ axes.T`."""

    whitening: WideWhitening

    @cached_property
    def _losses(self) -> FloatArray:
        return 1 - self.whitening.stretches**-2.0

    def _coupling(self, missing: BoolArray) -> FloatArray:
        """What takes the place of `diag(losses)` for the other cells of a row with these gaps."""
        hidden = self.whitening.axes[missing]
        matrix = np.eye(len(self._losses)) - self._losses[:, None] * (hidden.T @ hidden)
        return np.linalg.solve(matrix, np.diag(self._losses))

    def completed(self, offsets: FloatArray) -> tuple[FloatArray, FloatArray]:
        missing, axes = np.isnan(offsets), self.whitening.axes
        filled = np.where(missing, 0.0, offsets)
        for row in np.flatnonzero(missing.any(axis=1)):
            gaps = missing[row]
            if gaps.sum() < len(self._losses):  # Whichever system is the smaller.
                pulls = axes[gaps] * self._losses
                among_gaps = np.eye(len(pulls)) - pulls @ axes[gaps].T
                filled[row, gaps] = np.linalg.solve(among_gaps, pulls @ (filled[row] @ axes))
            else:
                filled[row, gaps] = axes[gaps] @ (self._coupling(gaps) @ (filled[row] @ axes))
        return filled, to_full_rank(len(axes) - missing.sum(axis=1), len(axes), self.rate)

    def parts(self, filled: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.sqrt(squared_lengths(self.whitening.power(filled, -1))), np.zeros(len(filled))

    def pulls_and_stiffness(
        self, filled: FloatArray, missing: BoolArray
    ) -> tuple[FloatArray, FloatArray]:
        """The gradient and the curvature in each cell, as a row's gaps follow it."""
        axes = self.whitening.axes
        stiffness = np.tile(self.whitening.diagonal(-2), (len(filled), 1))
        for row in np.flatnonzero(missing.any(axis=1)):
            stiffness[row] = 1 - np.einsum("jk,jk->j", axes @ self._coupling(missing[row]), axes)
        return self.whitening.power(filled, -2), stiffness * ~missing
