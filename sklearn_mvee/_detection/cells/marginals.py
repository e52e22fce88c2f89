"""Measuring a row with gaps by the ellipsoid's marginal: its projection on the cells there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._ellipsoid.geometry import Whitening, column_shares
from ..._utils.blocks import squared_lengths
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .gaps import blocks_of, fill, stacks, to_full_rank

_REMOTE = 1e100
# Less than this, in a flat ellipsoid's units, is what solving for a gap leaves behind.
_NEGLIGIBLE = 1e-9
# A column with a smaller weight than this in every exact relation owes it to the basis's rounding.
_UNRELATED = 1e-12


@dataclass(frozen=True, eq=False)
class Marginals:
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
    def shares(self) -> Callable[[Block], FloatArray]:
        return column_shares(self.whitening)

    @cached_property
    def leverages(self) -> FloatArray:
        """The share of each column's direction that leaves the hull."""
        basis = self.whitening.hull.basis
        return np.zeros(len(self.root)) if basis is None else 1 - squared_lengths(basis)

    @cached_property
    def _is_related(self) -> BoolArray:
        is_related = self.leverages > _NEGLIGIBLE
        directions = _unit_rows((~is_related).nonzero()[0], len(is_related))
        weights = np.abs(self.whitening.hull.residuals(directions))
        is_related[~is_related] = weights.max(axis=1) > _UNRELATED
        return is_related

    def residuals(self, filled: FloatArray) -> FloatArray:
        """What leaves the hull. A cell in no relation adds no rounding to it, however large."""
        if self.whitening.hull.basis is None:
            return np.zeros_like(filled)
        return self.whitening.hull.residuals(filled * self._is_related) * self._is_related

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
            filled, n_free = self._completed_if_flat(offsets)
        return filled, to_full_rank(hull.rank - n_free, hull.rank, self.rate)

    def _completed_if_flat(self, offsets: FloatArray) -> tuple[FloatArray, IndexArray]:
        missing = np.isnan(offsets)
        filled, n_free = np.where(missing, 0.0, offsets), np.zeros(len(offsets), np.intp)
        residuals, pulls = self.residuals(filled), (filled @ self.root) @ self.root.T
        for rows, columns in stacks(missing):
            gaps = rows[:, None], columns
            moves, n_free[rows] = self._moves(
                columns, residuals[gaps][..., None], pulls[gaps][..., None]
            )
            filled[gaps] = moves[..., 0]
        return filled, n_free

    def _moves(
        self, columns: IndexArray, residuals: FloatArray, pulls: FloatArray
    ) -> tuple[FloatArray, IndexArray]:
        """How a stack's gaps answer the residuals and pulls on them, and how many are free.

        They first bring a row onto the hull. Only the freedom left can bring it nearer.
        """
        assert self.whitening.hull.basis is not None
        in_hull, root = self.whitening.hull.basis[columns], self.root[columns]
        identity = np.eye(columns.shape[1])
        sizes, axes = np.linalg.eigh(identity - in_hull @ in_hull.swapaxes(1, 2))
        is_free = sizes[:, None] < _NEGLIGIBLE
        onto = -(axes / np.where(is_free, np.inf, sizes[:, None])) @ axes.swapaxes(1, 2) @ residuals
        free = (axes * is_free).swapaxes(1, 2)
        whitened = free @ root
        normal = whitened @ whitened.swapaxes(1, 2) * (1 + 1e-14 * identity) + identity * ~is_free
        steps = np.linalg.solve(normal, free @ pulls + whitened @ root.swapaxes(1, 2) @ onto)
        return onto - axes @ steps, is_free.sum(axis=(1, 2))

    def responses(self, columns: IndexArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """How far each of a stack's gaps moves when a cell moves by 1, and what ties the two.

        Those are the gaps' rows of the precision and of the projection off the hull. All three
        have the shape (n_rows, n_gaps, n_columns).
        """
        if self.whitening.hull.basis is None:
            pulls = self.precision[columns]
            moves = -np.linalg.solve(blocks_of(self.precision, columns), pulls)
            return moves, pulls, np.broadcast_to(0.0, pulls.shape)
        # A flat ellipsoid can have too many columns for a square matrix.
        distinct, places = np.unique(columns, return_inverse=True)
        places = places.reshape(columns.shape)
        pulls = (self.root[distinct] @ self.root.T)[places]
        residuals = self.residuals(_unit_rows(distinct, len(self.root)))[places]
        return self._moves(columns, residuals, pulls)[0], pulls, residuals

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
        off, in_doubt = np.zeros(len(rows)), ~self.whitening.is_plainly_on_hull(rows)
        off[in_doubt] = self.parts(self.completed(self.offsets(rows[in_doubt]))[0])[1]
        return off

    def filled(self, rows: Block) -> FloatArray:
        """The rows, with each gap at its expected value."""
        return np.where(np.isnan(rows), self.points(self.completed(self.offsets(rows))[0]), rows)

    def distance(self, rows: Block) -> FloatArray:
        """As `Whitening.distance`, which is what a complete row gets. An empty row gets 0."""
        # A gap spreads to the length, which spares complete rows a pass to look for one.
        if self.whitening.is_fused and np.isfinite(lengths := self.whitening.lengths(rows)).all():
            return lengths
        missing = np.isnan(rows)
        if not missing.any():
            return self.whitening.distance(rows)
        has_gaps, distances = missing.any(axis=1), np.empty(len(rows))
        distances[~has_gaps] = self.whitening.distance(rows[~has_gaps])
        filled, factors = self.completed(self.offsets(rows[has_gaps]))
        inside, off = self.parts(filled)
        distances[has_gaps] = np.hypot(factors * inside, off)
        return distances


def _unit_rows(columns: IndexArray, n_columns: int) -> FloatArray:
    return np.asarray(columns[:, None] == np.arange(n_columns), np.float64)
