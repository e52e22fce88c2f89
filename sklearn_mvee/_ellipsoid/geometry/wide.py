"""An ellipsoid in very many columns: a ball, in units, that is stretched along a few axes."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cholesky, lapack, qr

from ..._utils.blocks import squared_lengths
from ..._utils.linalg import EPS, invert_triangular
from ..._utils.typing import Block, FloatArray, IndexArray
from .affine_hull import AffineHull
from .whitening import Whitening, check_square

# Coordinates up to this size can be squared and summed.
_REMOTE = 1e140


class WideWhitening(Whitening):
    """The ball of radius 1 in the hull's units, `stretches` times as long along each of `axes`.

    `axes` has orthonormal columns. Distances cost a few products a cell. The triangular `whitener`
    is columns by columns, and is built only for the methods that need it.
    """

    axes: FloatArray
    stretches: FloatArray

    def __init__(self, hull: AffineHull, axes: FloatArray, stretches: FloatArray) -> None:
        vars(self).update(hull=hull, axes=np.ascontiguousarray(axes), stretches=stretches)

    def __reduce__(self) -> Any:
        return WideWhitening, (self.hull, self.axes, self.stretches)

    def power(self, coordinates: FloatArray, exponent: float) -> FloatArray:
        """Stretches coordinates this many times over. -1 whitens them, and -2 gives their pull."""
        along = coordinates @ self.axes * (self.stretches**exponent - 1)
        return coordinates + along @ self.axes.T

    def diagonal(self, exponent: float) -> FloatArray:
        """Of the matrix that `power` multiplies by."""
        return 1 + self.axes**2 @ (self.stretches**exponent - 1)

    def _square(self, exponent: float) -> FloatArray:
        check_square(len(self.axes))
        matrix = self.axes * (self.stretches**exponent - 1) @ self.axes.T
        matrix[np.diag_indices(len(matrix))] += 1
        return matrix

    @cached_property
    def whitener(self) -> FloatArray:
        return invert_triangular(cholesky(self._square(2), check_finite=False))

    def generator_of(self, linear: FloatArray) -> FloatArray:
        return self.power(linear * self.hull.unit, 1).T

    def generator_in(self, columns: IndexArray) -> FloatArray:
        check_square(len(columns))
        return self.generator_of(np.asarray(columns[:, None] == np.arange(len(self.axes)), float))

    def covariance(self) -> FloatArray:
        return self._square(2) * self.hull.unit * self.hull.unit[:, None]

    def precision(self) -> FloatArray:
        return self._square(-2) / self.hull.unit / self.hull.unit[:, None]

    @cached_property
    def half_widths(self) -> FloatArray:
        return np.sqrt(self.diagonal(2))

    @cached_property
    def log_determinant(self) -> float:
        return -float(np.log(self.stretches).sum())

    @cached_property
    def rounding(self) -> float:
        condition = self.stretches.max(initial=1) / self.stretches.min(initial=1)
        return float((len(self.axes) + 2) * EPS * (condition + 1))

    @property
    def has_fused_lengths(self) -> bool:
        return False

    @property
    def is_in_range(self) -> bool:
        return bool(np.isfinite(self.hull.unit * self.half_widths).all() and self.hull.unit.all())

    def coordinates(self, rows: Block) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.clip(self.hull.coordinates(rows), -_REMOTE, _REMOTE)

    def distance(self, rows: Block) -> FloatArray:
        return np.sqrt(squared_lengths(self.power(self.coordinates(rows), -1)))

    def shares(self, rows: Block) -> FloatArray:
        """Each column's part of the squared distance, by the symmetric whitening."""
        return self.power(self.coordinates(rows), -1) ** 2

    def scaled(self, factor: float) -> "WideWhitening":
        hull = replace(self.hull, unit=self.hull.unit * factor)
        return WideWhitening(hull, self.axes, self.stretches)

    def to_ball(self, rows: Block, count: int) -> FloatArray:
        """The first `count` whitened coordinates: along the axes, and then across them."""
        return self._turned(self.power(self.coordinates(rows), -1), "N")[:, :count]

    def from_ball(self, whitened: Block) -> FloatArray:
        padded = np.zeros((len(whitened), len(self.axes)))
        padded[:, : whitened.shape[1]] = whitened
        return self.hull.points(self.power(self._turned(padded, "T"), 1))

    def _turned(self, points: FloatArray, transposed: str) -> FloatArray:
        """By Householder reflections that take the first coordinates onto the axes."""
        if not self.axes.size or not len(points):
            return points
        reflectors = qr(self.axes, mode="raw", check_finite=False)[0]
        result = lapack.dormqr("R", transposed, *reflectors, points, lwork=64 * len(points))
        turned: FloatArray = result[0]
        return turned
