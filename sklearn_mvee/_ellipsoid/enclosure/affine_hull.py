"""The affine hull of the data, told apart from the rounding of the data.

A direction is flat only if every row's extent along it is within that rounding. One row is
enough to make a direction real, so the hull of a few rows grows until no row lies off it.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import svd

from ..._utils import constants
from ..._utils.blocks import squared_lengths
from ..._utils.linalg import EPS, TINY, times
from ..._utils.threads import blas_threads
from ..._utils.typing import Block, BoolArray, FloatArray
from ..geometry import AffineHull, Whitening
from ..rows import NumberedRows, Rows


@dataclass(frozen=True, eq=False)
class RoundingNoise:
    """How far rounding may have moved the entries of each column.

    `box` holds the middle and the half-range of each column. A column that does not vary
    has a unit of 1. The other arrays are in the box's units.
    """

    box: AffineHull
    varying: BoolArray
    magnitude: FloatArray
    level: FloatArray
    #: The share of `level` that comes from our own arithmetic, and so affects small rows too.
    floor: float

    @classmethod
    def of(
        cls, low: FloatArray, high: FloatArray, precisions: FloatArray | float, centered: bool
    ) -> "RoundingNoise":
        magnitude = np.maximum(np.abs(low), np.abs(high))
        if centered:
            low, high = -magnitude, magnitude
        half_range = high / 2 - low / 2
        own, summed = constants.FLOAT64_ULPS * EPS, constants.ULPS_PER_COLUMN * len(low) * EPS
        stored = (constants.STORED_ULPS * precisions + own) * magnitude + TINY
        varying = half_range > stored
        unit = np.where(varying, half_range, 1.0)
        arithmetic = (own * magnitude + TINY) / unit + summed
        level = stored / unit + varying * (constants.SPREAD_ULPS * precisions + summed)
        floor = (arithmetic[varying] / level[varying]).max(initial=EPS)
        return cls(
            AffineHull(low + half_range, unit), varying, magnitude / unit, level, float(floor)
        )

    def resolves(self, whitening: Whitening) -> bool:
        """Whether a full-rank whitening is far thicker than the noise, in every direction."""
        with np.errstate(over="ignore", invalid="ignore"):
            blur = np.square(whitening.matrix * (self.level * self.box.unit)[:, None]).sum()
        return bool(self.varying.all() and blur < constants.MAX_BLUR)

    def standardise(self, rows: Block) -> tuple[FloatArray, FloatArray]:
        """The varying columns in multiples of their noise, and each row's share of that noise.

        A narrow float's rounding is in proportion to its size, so small rows are sharper.
        """
        coordinates = self.box.coordinates(rows)[:, self.varying]
        shares = np.ones(len(rows))
        if self.floor < constants.MAX_GRADED_FLOOR:
            sizes = coordinates + (self.box.origin / self.box.unit)[self.varying]
            shares = (np.abs(sizes) / self.magnitude[self.varying]).max(axis=1, initial=self.floor)
        return coordinates / self.level[self.varying], shares


@dataclass(frozen=True, eq=False)
class _Subspace:
    """An anchor and orthonormal directions as rows, in multiples of the noise."""

    anchor: FloatArray
    directions: FloatArray

    @property
    def n_flat(self) -> int:
        return int(self.directions.shape[1] - self.directions.shape[0])

    @classmethod
    def through(cls, rows: FloatArray, noise: RoundingNoise, centered: bool) -> "_Subspace":
        """The smallest subspace that leaves every one of these rows within its noise."""
        points, shares = noise.standardise(rows)
        n_varying = points.shape[1]
        anchor = np.zeros(n_varying)
        if n_varying == 0:
            return cls(anchor, np.zeros((0, 0)))
        if not centered:
            anchor = (shares**-2 / (shares**-2).sum()) @ points
        offsets = (points - anchor) / shares[:, None]
        with blas_threads.lent(flops=points.size * min(points.shape)):
            right = svd(offsets, full_matrices=False, check_finite=False)[2]
            # Projected afresh: the left vectors gather the rounding of all rows into a few.
            extents = times(offsets, right.T)
        residuals = np.cumsum(extents[:, ::-1] ** 2, axis=1).max(axis=0)[::-1]
        is_flat = np.append(residuals <= n_varying - np.arange(len(right)), True)
        return cls(anchor, right[: min(int(is_flat.argmax()), len(rows) - (not centered))])

    def offset(self, rows: Block, noise: RoundingNoise) -> FloatArray:
        """How far each row lies off the subspace, where 1 is as far as noise can explain."""
        points, shares = noise.standardise(rows)
        points -= self.anchor
        points -= (points @ self.directions.T) @ self.directions
        return np.sqrt(squared_lengths(points) / self.n_flat) / shares


def find_hull(rows: Rows, centered: bool) -> tuple[AffineHull, NumberedRows]:
    """The hull of all the rows, and a few rows that span it."""
    noise = RoundingNoise.of(*rows.ranges(), rows.precisions, centered)
    least = max(
        constants.SPANNING_PER_COLUMN * int(noise.varying.sum()), constants.MIN_SPANNING_ROWS
    )
    spanning = rows.glance(max(least, min(rows.n_rows // 100, 2048)))
    has_seen_all = len(spanning) == rows.n_rows
    spanning = spanning[spanning.first_copies()]
    subspace = _Subspace.through(spanning.values, noise, centered)
    while subspace.n_flat and not has_seen_all:
        offset = functools.partial(subspace.offset, noise=noise)
        farthest = rows.top(offset, 64 + 2 * subspace.n_flat)
        grown = NumberedRows.joined([spanning, farthest.rows[farthest.scores > constants.OFF_HULL]])
        new = grown.first_copies()
        if new[-1] < len(spanning):
            break
        spanning = grown[new]
        subspace = _Subspace.through(spanning.values, noise, centered)
    return _as_hull(subspace, noise), spanning


def _as_hull(subspace: _Subspace, noise: RoundingNoise) -> AffineHull:
    box, varying, rank = noise.box, noise.varying, len(subspace.directions)
    anchor = np.zeros(len(varying))
    anchor[varying] = subspace.anchor * noise.level[varying]
    origin = box.points(anchor)
    if rank == len(varying):
        return AffineHull(origin, box.unit)
    directions = np.zeros((len(varying), rank))
    directions[varying] = subspace.directions.T * noise.level[varying, None]
    # A row and the centre may lie on opposite sides, and the centre is itself rounded.
    spread = 2 * constants.OFF_HULL * math.sqrt(subspace.n_flat) + math.sqrt(varying.sum())
    return AffineHull.flat(origin, box.unit, directions, noise.level * np.where(varying, spread, 2))
