"""Two ways to turn whitened coordinates: onto the principal axes, and onto the columns."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._utils.blocks import squared_lengths
from ..._utils.linalg import graded_svd
from ..._utils.typing import Block, FloatArray
from .whitening import Whitening
from .wide import WideWhitening

# Entries this close count as equal, so that rounding does not pick an axis's sign.
_TIE = 1e-6
# A squared distance above this would overflow when its contributions are summed.
_LARGEST_DISTANCE = 1e150


@dataclass(frozen=True, eq=False)
class PrincipalAxes:
    """The axes, longest first. `rotation` turns whitened coordinates onto them."""

    lengths: FloatArray
    directions: FloatArray
    rotation: FloatArray

    @classmethod
    def of(cls, whitening: Whitening) -> "PrincipalAxes":
        if whitening.hull.rank == 0:
            return cls(np.zeros(0), whitening.generator, np.zeros((0, 0)))
        directions, lengths, rotation = graded_svd((whitening.generator * whitening.hull.unit).T)
        sizes = np.abs(directions)
        leading = (sizes >= (1 - _TIE) * sizes.max(axis=0)).argmax(axis=0)
        signs = np.sign(directions[leading, np.arange(len(lengths))])
        return cls(lengths, (directions * signs).T, rotation * signs)

    def frame(self) -> FloatArray:
        """The directions as columns, completed to a square matrix with determinant +1."""
        rank, n_columns = self.directions.shape
        frame = np.eye(n_columns)
        if 0 < rank < n_columns:
            frame = np.linalg.qr(self.directions.T, mode="complete")[0]
        frame[:, :rank] = self.directions.T
        frame[:, -1] *= np.linalg.slogdet(frame)[0]
        return frame

    def relative_area(self, on_sphere: FloatArray) -> FloatArray:
        """How much the surface is stretched at these whitened points, with 1 the most."""
        return np.sqrt(
            squared_lengths(on_sphere @ (self.rotation * (self.lengths[-1] / self.lengths)))
        )


def column_shares(whitening: Whitening) -> Callable[[Block], FloatArray]:
    """What splits the squared distances of rows among the columns.

    Of all the rotations of the whitened coordinates, it takes the one that stays closest to the
    standardised columns. The squares of the result are never negative, and sum to the whole.
    """
    if isinstance(whitening, WideWhitening):
        return whitening.shares
    rotation = whitening.generator / np.where(whitening.half_widths > 0, whitening.half_widths, 1.0)
    if whitening.hull.rank:
        left, _, right = np.linalg.svd(rotation, full_matrices=False)
        rotation = left @ right
    return functools.partial(_shares, whitening, rotation)


def _shares(whitening: Whitening, rotation: FloatArray, rows: Block) -> FloatArray:
    hull = whitening.hull
    with np.errstate(over="ignore"):
        scaled = np.nan_to_num(hull.offsets(rows) / hull.offset_unit)
    distances = whitening.distance(rows)
    is_remote = distances > _LARGEST_DISTANCE
    scaled[is_remote] /= np.abs(scaled[is_remote]).max(axis=1, keepdims=True) / 1e100
    whitened = (scaled * hull.offset_unit) @ whitening.matrix
    shares: FloatArray = (whitened @ rotation) ** 2
    if hull.basis is not None:
        residuals = hull.residuals(scaled)
        extra = whitening.off_hull_distance(residuals, np.sqrt(squared_lengths(whitened)))
        is_off = extra > 0
        parts = residuals[is_off] / np.abs(residuals[is_off]).max(axis=1, keepdims=True)
        shares[is_off] += parts**2 * (extra[is_off] ** 2 / squared_lengths(parts))[:, None]
    shares[is_remote] *= _LARGEST_DISTANCE**2 / shares[is_remote].sum(axis=1, keepdims=True)
    return shares
