"""Measuring a row with gaps against the ellipsoid's shadow on the cells that it has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._geometry import ColumnShares, Whitening
from .._utils.blocks import squared_lengths
from .._utils.typing import Block, FloatArray, IndexArray
from .gaps import fill, stacks, to_full_rank

_REMOTE = 1e100
# Less than this, in a flat ellipsoid's units, is what solving for a gap leaves behind.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Shadows:
    """An ellipsoid whose boundary leaves about `rate` of the normal rows outside.

    Offsets here are from the centre, in the units of the ellipsoid's hull.
    """

    whitening: Whitening
    rate: float = 0.0

    @cached_property
    def root(self) -> FloatArray:
        """Whitens offsets."""
        return self.whitening.matrix * self.whitening.hull.offset_unit[:, None]

    @cached_property
    def precision(self) -> FloatArray:
        return self.root @ self.root.T

    @cached_property
    def shares(self) -> ColumnShares:
        return ColumnShares.of(self.whitening)

    def offsets(self, rows: Block) -> FloatArray:
        hull = self.whitening.hull
        with np.errstate(over="ignore"):
            offsets: FloatArray = np.clip(hull.offsets(rows) / hull.offset_unit, -_REMOTE, _REMOTE)
        return offsets

    def points(self, offsets: FloatArray) -> FloatArray:
        hull = self.whitening.hull
        return hull.origin + offsets * hull.unit

    def completed(self, offsets: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The nearest way to fill each row, and the factor that its distance then takes."""
        hull, missing = self.whitening.hull, np.isnan(offsets)
        if not missing.any():
            return offsets, np.ones(len(offsets))
        if hull.basis is None:
            filled, n_free = fill(offsets, self.precision), missing.sum(axis=1)
        else:
            filled, n_free = self._completed_in(hull.basis, offsets)
        return filled, to_full_rank(hull.rank - n_free, hull.rank, self.rate)

    def _completed_in(
        self, basis: FloatArray, offsets: FloatArray
    ) -> tuple[FloatArray, IndexArray]:
        """Gaps first bring a row onto the hull. Only the freedom left can bring it nearer."""
        missing = np.isnan(offsets)
        filled, n_free = np.where(missing, 0.0, offsets), np.zeros(len(offsets), np.intp)
        for rows, columns in stacks(missing):
            gaps, identity = (rows[:, None], columns), np.eye(columns.shape[1])
            in_hull = basis[columns]
            sizes, axes = np.linalg.eigh(identity - in_hull @ in_hull.swapaxes(1, 2))
            is_free = sizes < _NEGLIGIBLE
            residuals = np.take_along_axis(self.whitening.hull.residuals(filled[rows]), columns, 1)
            bound = np.einsum("rij,ri->rj", axes, residuals) / np.where(is_free, np.inf, sizes)
            filled[gaps] = -np.einsum("rij,rj->ri", axes, bound)
            moves = (axes * is_free[:, None]).swapaxes(1, 2) @ self.root[columns]
            normal = (
                moves @ moves.swapaxes(1, 2) * (1 + 1e-14 * identity) + identity * ~is_free[:, None]
            )
            steps = np.linalg.solve(normal, moves @ (filled[rows] @ self.root)[..., None])
            filled[gaps] -= (axes @ steps)[..., 0]
            n_free[rows] = is_free.sum(axis=1)
        return filled, n_free

    def parts(self, filled: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row's distance inside the hull, and what lying off the hull adds to that."""
        inside = np.sqrt(squared_lengths(filled @ self.root))
        residuals = self.whitening.hull.residuals(filled)
        residuals[
            np.abs(residuals) <= _NEGLIGIBLE * np.abs(filled).max(axis=1, initial=1)[:, None]
        ] = 0
        return inside, self.whitening.off_hull_distance(residuals, inside)

    def off_hull(self, rows: Block) -> FloatArray:
        """0 for a row that can be filled so as to lie on the hull, and otherwise above 1."""
        return self.parts(self.completed(self.offsets(rows))[0])[1]

    def filled(self, rows: Block) -> FloatArray:
        """The rows, with each gap at its expected value."""
        return np.where(np.isnan(rows), self.points(self.completed(self.offsets(rows))[0]), rows)

    def distance(self, rows: Block) -> FloatArray:
        """As `Whitening.distance`, which is what a complete row gets. An empty row gets 0."""
        has_gaps = np.isnan(rows).any(axis=1)
        if not has_gaps.any():
            return self.whitening.distance(rows)
        distances = np.empty(len(rows))
        distances[~has_gaps] = self.whitening.distance(rows[~has_gaps])
        filled, factors = self.completed(self.offsets(rows[has_gaps]))
        inside, off = self.parts(filled)
        distances[has_gaps] = np.hypot(factors * inside, off)
        return distances
