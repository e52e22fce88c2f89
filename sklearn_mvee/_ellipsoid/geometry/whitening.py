"""The affine map that takes an ellipsoid to the unit ball."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import _native
from ..._utils.blocks import column_lengths, mapped_lengths, squared_lengths
from ..._utils.linalg import (
    EPS,
    invert_triangular,
    log_diagonal,
    times,
    times_triangular,
    triangular_factor,
)
from ..._utils.threads import blas_threads
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .affine_hull import AffineHull

_LARGEST = float(np.finfo(np.float64).max)
_LARGEST_OFFSET = 1e250
# Keeps a row that is barely off the hull outside, whatever rounding follows.
SMALLEST_OFFSET = 1e-9
# A larger matrix leaves the cache, and BLAS is then faster than the core's loop.
_MAX_FUSED_COLUMNS = 512
_MAX_SQUARE_COLUMNS = 10_000


def check_square(n_columns: int, what: str = "This") -> None:
    """Refuse a columns-by-columns matrix of more than 800 MB."""
    if n_columns > _MAX_SQUARE_COLUMNS:
        raise ValueError(
            f"{what} needs a matrix of {n_columns:,} x {n_columns:,}, and the limit is "
            f"{_MAX_SQUARE_COLUMNS:,} columns. Reduce the columns first, for example with PCA. "
            "MVEE's fit, scores and cell scores need no such matrix."
        )


@dataclass(frozen=True, eq=False)
class Whitening:
    """The ellipsoid `|hull.coordinates(x) @ whitener| <= 1`, centred on the hull's origin.

    `whitener` is upper triangular. Methods take blocks of finite rows and check nothing.
    """

    hull: AffineHull
    whitener: FloatArray

    def __reduce__(self) -> tuple[type["Whitening"], tuple[AffineHull, FloatArray]]:
        # Whitenings travel to Dask workers, and the cached matrices need not.
        return Whitening, (self.hull, self.whitener)

    @cached_property
    def matrix(self) -> FloatArray:
        """Whitens `hull.offsets` in one product."""
        basis = self.hull.basis
        matrix = self.whitener if basis is None else basis @ self.whitener
        return np.ascontiguousarray(matrix / self.hull.offset_unit[:, None])

    @cached_property
    def factor(self) -> FloatArray:
        """The inverse of `whitener`: takes the unit ball to hull coordinates."""
        return invert_triangular(self.whitener)

    @cached_property
    def generator(self) -> FloatArray:
        """Takes the unit ball to offsets from the centre, in units."""
        return self.hull.directions(self.factor)

    def generator_of(self, linear: FloatArray) -> FloatArray:
        """Takes the unit ball to the image of the offsets, in the data's units, under a matrix."""
        return (self.generator * self.hull.unit) @ linear.T

    def generator_in(self, columns: IndexArray) -> FloatArray:
        """The same, for some of the columns."""
        return self.generator[:, columns] * self.hull.unit[columns]

    @cached_property
    def half_widths(self) -> FloatArray:
        """Half the sides of the bounding box, in units."""
        return column_lengths(self.generator)

    @cached_property
    def log_volume(self) -> float:
        """The log-volume inside the hull."""
        rank = self.hull.rank
        log_ball = rank / 2 * math.log(math.pi) - math.lgamma(rank / 2 + 1)
        return log_ball + self.hull.log_stretch - self.log_determinant

    @cached_property
    def log_determinant(self) -> float:
        return log_diagonal(self.whitener)

    @property
    def is_in_range(self) -> bool:
        """Whether float64 can hold every axis."""
        is_finite = np.isfinite(self.whitener).all() and np.isfinite(self.half_widths).all()
        return bool(is_finite and self.whitener.diagonal().all())

    def covariance(self) -> FloatArray:
        """The matrix by which the surface lies one deviation out, in the data's units."""
        generator = self.generator * self.hull.unit
        return generator.T @ generator

    def precision(self) -> FloatArray:
        """Its inverse, or if the ellipsoid is flat a generalised inverse."""
        root = self.matrix * (self.hull.offset_unit / self.hull.unit)[:, None]
        return root @ root.T

    def gain(self, errors: FloatArray) -> float:
        """The most that a distance can move when each column moves by `errors`, in units."""
        moves = np.einsum("i,ij->j", errors * self.hull.offset_unit, np.abs(self.matrix))
        return math.hypot(*moves)

    @cached_property
    def rounding(self) -> float:
        """A bound on the relative error of a computed distance, in any order of summation."""
        return (len(self.hull.origin) + 2) * EPS / 2 * (self.gain(self.half_widths) + 1)

    def whiten(self, rows: Block, rotation: FloatArray | None = None) -> FloatArray:
        """Coordinates in which the ellipsoid is the unit ball, turned by `rotation` if given."""
        whitened = self.hull.offsets(rows) @ self.matrix
        return whitened if rotation is None else whitened @ rotation

    def whiten_many(self, rows: Block) -> FloatArray:
        """As `whiten`, in one product that BLAS may spread over threads. For use inside a fit."""
        offsets = self.hull.offsets(rows)
        with blas_threads.lent(flops=offsets.size * self.hull.rank):
            if self.hull.basis is None:
                return times_triangular(offsets, self.matrix)
            return times(offsets, self.matrix)

    def unwhiten(self, whitened: FloatArray, rotation: FloatArray | None = None) -> FloatArray:
        """The points of the hull that `whiten` maps to these rows."""
        unturned = whitened if rotation is None else whitened @ rotation.T
        return self.hull.points(unturned @ self.factor)

    @property
    def is_fused(self) -> bool:
        """Whether the compiled core finds `distance`, in one read and with no copy."""
        return self.hull.basis is None and self.has_fused_lengths

    @property
    def has_fused_lengths(self) -> bool:
        is_narrow = len(self.hull.origin) <= _MAX_FUSED_COLUMNS
        return _native.is_enabled() and is_narrow and self.hull.offset_unit is self.hull.unit

    def lengths(self, rows: Block, nudge: FloatArray | None = None) -> FloatArray:
        """The lengths of `whiten(rows) - nudge`. They may overflow."""
        if self.has_fused_lengths:
            is_triangular = self.hull.basis is None
            return _native.mapped_lengths(rows, self.hull.origin, self.matrix, is_triangular, nudge)
        whitened = self.whiten(rows)
        return np.sqrt(squared_lengths(whitened if nudge is None else whitened - nudge))

    def distance(self, rows: Block) -> FloatArray:
        """0 at the centre, 1 on the surface, above 1 off the hull, and always finite."""
        if not self.has_fused_lengths:
            return self._careful_distance(rows)
        distances = self.lengths(rows)
        if not (is_plain := (distances < np.inf) & self.is_plainly_on_hull(rows)).all():
            distances[~is_plain] = self._careful_distance(rows[~is_plain])
        return distances

    def is_plainly_on_hull(self, rows: Block) -> BoolArray:
        """Whether each row is well within the hull's thickness, where one read can tell."""
        if self.hull.basis is None or not self.has_fused_lengths:
            return np.full(len(rows), self.hull.basis is None)
        return _native.mapped_lengths(rows, self.hull.origin, self._to_thicknesses) < 0.5

    @cached_property
    def _to_thicknesses(self) -> FloatArray:
        """Takes offsets to their residuals in thicknesses, less those that are always 0."""
        assert self.hull.thickness is not None
        residuals = self.hull.residuals(np.diag(1 / self.hull.unit))
        with np.errstate(all="ignore"):
            matrix: FloatArray = np.nan_to_num(residuals / self.hull.thickness)
        return np.ascontiguousarray(matrix[:, matrix.any(axis=0)])

    def _careful_distance(self, rows: Block) -> FloatArray:
        with np.errstate(over="ignore", invalid="ignore"):
            offsets = self.hull.offsets(rows)
            distances = mapped_lengths(offsets, self.matrix)
            if self.hull.basis is not None:
                residuals = self.hull.residuals(offsets / self.hull.offset_unit)
                distances = np.hypot(distances, self.off_hull_distance(residuals, distances))
            overflowed = ~np.isfinite(distances)
            if overflowed.any():
                distances[overflowed] = self._remote_distance(offsets[overflowed])
        return distances

    def off_hull_distance(self, residuals: FloatArray, in_hull: FloatArray) -> FloatArray:
        """0 for rows within rounding of the hull, and 1 plus their offset for the others."""
        if self.hull.thickness is None:
            return np.zeros(len(residuals))
        allowed = self.hull.thickness * np.maximum(in_hull, 1.0)[:, None]
        is_on = (np.abs(residuals) <= allowed).all(axis=1)
        offset = np.maximum(np.sqrt(squared_lengths(residuals)), SMALLEST_OFFSET)
        return np.where(is_on, 0.0, 1.0 + offset)

    def _remote_distance(self, offsets: FloatArray) -> FloatArray:
        """Distances whose squares overflow, found on shrunken rows."""
        scaled = np.clip(offsets / self.hull.offset_unit, -_LARGEST_OFFSET, _LARGEST_OFFSET)
        sizes = np.abs(scaled).max(axis=1)
        scaled /= sizes[:, None]
        parts = [(scaled * self.hull.offset_unit) @ self.matrix, self.hull.residuals(scaled)]
        distances: FloatArray = np.fmin(np.hypot.reduce(np.hstack(parts), axis=1) * sizes, _LARGEST)
        return distances

    def scaled(self, factor: float) -> "Whitening":
        """The same shape with `factor` times the axes."""
        hull = self.hull
        if hull.thickness is not None and factor > 1:
            thickness = np.minimum(hull.thickness, _LARGEST / 2 / factor) * factor
            hull = replace(hull, thickness=thickness)
        return Whitening(hull, self.whitener / factor)

    @classmethod
    def generated(cls, center: FloatArray, generator: FloatArray, noise: FloatArray) -> "Whitening":
        """The image `center + ball @ generator`, flat wherever it is within `noise` of flat."""
        widths = column_lengths(generator)
        noise = noise + 8 * max(generator.shape) * EPS * widths
        varying = widths > noise
        unit = np.where(varying, widths, 1.0)
        directions = np.zeros((len(center), 0))
        if varying.any():
            _, extents, axes = np.linalg.svd(
                generator[:, varying] / noise[varying], full_matrices=False
            )
            directions = np.zeros((len(center), int((extents > 1).sum())))
            directions[varying] = axes[extents > 1].T * (noise / unit)[varying, None]
        hull = AffineHull(center, unit)
        if directions.shape[1] < len(center):
            hull = AffineHull.flat(
                center, unit, directions, 2 * (noise + EPS * np.abs(center)) / unit
            )
        if hull.rank == 0:
            return cls(hull, np.zeros((0, 0)))
        spanning = generator / unit if hull.basis is None else (generator / unit) @ hull.basis
        return cls(hull, invert_triangular(triangular_factor(spanning)))
