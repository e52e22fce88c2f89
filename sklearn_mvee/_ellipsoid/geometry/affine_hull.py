"""An affine subspace, with coordinates that do not depend on the columns' units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _native
from ..._utils.blocks import squared_lengths, subtract_row
from ..._utils.linalg import graded_log_volume
from ..._utils.typing import Block, FloatArray, IndexArray

# Between these, a column's unit can be squared and inverted without overflow.
_SAFE_UNITS = (1e-100, 1e100)


@dataclass(frozen=True, eq=False)
class AffineHull:
    """The points `origin + unit * (coordinates @ basis.T)`.

    Attributes
    ----------
    origin, unit : ndarray of shape (n_columns,)
        A point of the subspace, and the scale of each column.
    basis : ndarray of shape (n_columns, rank) or None
        Orthonormal directions, in units. None stands for the whole space.
    thickness : ndarray of shape (n_columns,) or None
        How far rounding may put a point off the subspace, in units. None with `basis`.
    """

    origin: FloatArray
    unit: FloatArray
    basis: FloatArray | None = None
    thickness: FloatArray | None = None

    @property
    def rank(self) -> int:
        return len(self.origin) if self.basis is None else int(self.basis.shape[1])

    @property
    def noise(self) -> FloatArray:
        """The thickness in the data's units, which is 0 for the whole space."""
        return np.zeros(len(self.unit)) if self.thickness is None else self.thickness * self.unit

    @cached_property
    def _exponents(self) -> IndexArray | None:
        """Powers of two that bring extreme columns into range, exactly. Usually None."""
        if _SAFE_UNITS[0] < self.unit.min() and self.unit.max() < _SAFE_UNITS[1]:
            return None
        exponents: IndexArray = np.frexp(self.unit)[1]
        return exponents

    @cached_property
    def offset_unit(self) -> FloatArray:
        """What `offsets` must be divided by to be in units."""
        return self.unit if self._exponents is None else np.ldexp(self.unit, -self._exponents)

    def offsets(self, rows: Block) -> FloatArray:
        """`rows - origin`, with extreme columns rescaled. See `offset_unit`."""
        if self._exponents is None:
            return subtract_row(rows, self.origin)
        shrunk: FloatArray = np.ldexp(rows.astype(np.float64), -self._exponents)
        return shrunk - np.ldexp(self.origin, -self._exponents)

    def coordinates(self, rows: Block) -> FloatArray:
        """The coordinates of the rows' projections onto the subspace."""
        scaled = self.offsets(rows)
        scaled /= self.offset_unit
        return scaled if self.basis is None else scaled @ self.basis

    def clipped_coordinates(self, rows: Block, limit: float) -> FloatArray:
        """As `coordinates`, but none is larger in size than `limit`."""
        if _native.is_enabled() and self.basis is None and self._exponents is None:
            return _native.standardised(rows, self.origin, self.unit, limit)
        with np.errstate(over="ignore"):
            coordinates = self.coordinates(rows)
        return np.clip(coordinates, -limit, limit, out=coordinates)

    def points(self, coordinates: FloatArray) -> FloatArray:
        """The points that have these coordinates."""
        offsets = self.directions(coordinates) * self.offset_unit
        if self._exponents is None:
            return self.origin + offsets
        return np.ldexp(np.ldexp(self.origin, -self._exponents) + offsets, self._exponents)

    def directions(self, coordinates: FloatArray) -> FloatArray:
        """Coordinates as offsets from the origin, in units."""
        return coordinates if self.basis is None else coordinates @ self.basis.T

    def along(self, offsets: FloatArray, unit: FloatArray) -> FloatArray:
        """The coordinates of offsets given in another `unit`. Ratios of units are kept finite."""
        with np.errstate(over="ignore"):
            scaled = offsets * np.clip(unit / self.unit, *_SAFE_UNITS)
        return scaled if self.basis is None else scaled @ self.basis

    def residuals(self, scaled: FloatArray) -> FloatArray:
        """The parts of offsets, given in units, that leave the subspace."""
        if self.basis is None:
            return np.zeros_like(scaled)
        return scaled - (scaled @ self.basis) @ self.basis.T

    @cached_property
    def log_stretch(self) -> float:
        """The log of the volume, in the data's units, of a unit cube of coordinates."""
        if self.basis is None or self.thickness is None:
            return float(np.log(self.unit).sum())
        varying = squared_lengths(self.basis) > 0
        if varying.sum() == self.rank:
            return float(np.log(self.unit[varying]).sum())
        log_units = np.log(self.unit[varying])
        return graded_log_volume(self.basis[varying], log_units, self.thickness[varying])

    @classmethod
    def flat(
        cls, origin: FloatArray, unit: FloatArray, directions: FloatArray, noise: FloatArray
    ) -> "AffineHull":
        """The subspace along the columns of `directions`, thick enough for `noise`.

        Both are in units. A column that no direction moves stays exactly constant.
        """
        varying = directions.any(axis=1)
        rank = directions.shape[1]
        basis = np.zeros_like(directions)
        if varying.sum() == rank:
            basis[np.flatnonzero(varying), np.arange(rank)] = 1.0
            return cls(origin, unit, basis, noise)
        basis[varying] = np.linalg.qr(directions[varying])[0]
        # The projection carries one column's noise into the others.
        leak = np.sqrt(squared_lengths(basis)) * noise[varying].max()
        return cls(origin, unit, basis, noise + leak)
