"""A mean and a covariance, or a stack of them, and the Mahalanobis distances that they give."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _native
from ..._utils.blocks import mapped_lengths, subtract_row
from ..._utils.constants import JITTER
from ..._utils.linalg import invert_triangular
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from ..cells import fill, hidden_scatter, to_full_rank

#: Distances this close count as equal, so that rounding does not choose among tied rows.
TIE = 1 + 1e-7
# Up to this many columns, the core's loops are faster than BLAS on a copy.
_MAX_FUSED_COLUMNS = 160


@dataclass(frozen=True, eq=False)
class Scatter:
    """Leading axes, if any, run over a stack."""

    center: FloatArray
    covariance: FloatArray

    @classmethod
    def of(cls, points: FloatArray, centered: bool) -> "Scatter":
        """The mean and covariance along the last axis but one."""
        count = points.shape[-2]
        center = np.full(count, 0.0 if centered else 1 / count) @ points
        offsets = points - center[..., None, :]
        return cls(center, offsets.swapaxes(-1, -2) @ offsets / count)

    @classmethod
    def of_shares(cls, points: FloatArray, shares: FloatArray) -> "Scatter":
        """A stack, with the mean and covariance by each row of `shares`, which sums to 1."""
        center = shares @ points
        return cls(center, _squares(points, center, shares))

    @classmethod
    def stacked(cls, members: Sequence["Scatter"]) -> "Scatter":
        return cls(np.array([m.center for m in members]), np.array([m.covariance for m in members]))

    def __getitem__(self, members: int | IndexArray) -> "Scatter":
        return Scatter(self.center[members], self.covariance[members])

    def __iter__(self) -> Iterator["Scatter"]:
        return map(Scatter, self.center, self.covariance)

    def plus(self, covariance: FloatArray | float) -> "Scatter":
        return Scatter(self.center, self.covariance + covariance)

    def holding(self, offsets: FloatArray, distance: float) -> "Scatter":
        """Stretched along each of these offsets in turn, just until it is within `distance`."""
        if not len(offsets):
            return self
        covariance, precision = self.covariance.copy(), self.precision.copy()
        for offset in offsets:
            pull = precision @ offset
            if (square := offset @ pull) > distance**2:
                weight = distance**-2 - 1 / square
                covariance += weight * np.outer(offset, offset)
                precision -= weight / (1 + weight * square) * np.outer(pull, pull)
        return Scatter(self.center, covariance)

    @cached_property
    def factor(self) -> FloatArray:
        """The upper-triangular `R` with `R' R = covariance`."""
        if _is_fused(self.center):
            return _native.triangles(self.covariance)
        jitter = 1 + JITTER * np.eye(self.center.shape[-1])
        return np.linalg.cholesky(self.covariance * jitter).swapaxes(-1, -2)

    @cached_property
    def whitener(self) -> FloatArray:
        if _is_fused(self.center):
            return _native.triangles(self.factor, inverts=True)
        if self.factor.ndim == 2:
            return invert_triangular(self.factor)
        return np.array([invert_triangular(factor) for factor in self.factor])

    @property
    def log_volume(self) -> FloatArray:
        """Of the ellipsoid at distance 1, up to a constant."""
        logs: FloatArray = np.log(self.factor.diagonal(axis1=-2, axis2=-1)).sum(axis=-1)
        return logs

    def squares(self, points: FloatArray) -> FloatArray:
        """The squared distances. A point with a gap gets NaN."""
        if _is_fused(points):
            return _native.squared_distances(points, self.center, self.whitener)
        if self.center.ndim == 1:
            return mapped_lengths(subtract_row(points, self.center), self.whitener) ** 2
        members = zip(self.center, self.whitener, strict=True)
        return np.array([mapped_lengths(subtract_row(points, c), w) for c, w in members]) ** 2

    def distances(self, points: FloatArray) -> FloatArray:
        return np.sqrt(self.squares(points))

    @cached_property
    def precision(self) -> FloatArray:
        return self.whitener @ self.whitener.swapaxes(-1, -2)

    def filled_offsets(self, points: FloatArray) -> FloatArray:
        return fill(points - self.center, self.precision)

    def fair_squares(self, points: FloatArray, rate: float) -> FloatArray:
        """Squares that allow for gaps, so that a `rate` of any kind of row passes one cutoff."""
        squares, rank = self.squares(points), len(self.center)
        if len(rows := np.isnan(squares).nonzero()[0]):
            factors = to_full_rank(rank - np.isnan(points[rows]).sum(axis=1), rank, rate)
            squares[rows] = (
                mapped_lengths(self.filled_offsets(points[rows]), self.whitener) * factors
            ) ** 2
        return squares


@dataclass(frozen=True, eq=False)
class Moments:
    """Of weighted points: `squares` is summed around their mean, and gaps conceal `hidden`."""

    weight: float
    mean: FloatArray
    squares: FloatArray
    hidden: FloatArray | float = 0.0

    @classmethod
    def of(
        cls, points: FloatArray, weights: FloatArray | None = None, model: Scatter | None = None
    ) -> "Moments":
        """Gaps are filled by `model`, as in a step of EM."""
        weights = np.ones(len(points)) if weights is None else weights
        hidden: FloatArray | float = 0.0
        total = float(weights.sum())
        mean = weights @ points / (total or 1.0)
        if model is not None and np.isnan(mean).any():
            missing = np.isnan(points)
            points = np.where(missing, model.center + model.filled_offsets(points), points)
            hidden = hidden_scatter(missing, model.precision, weights)
            mean = weights @ points / (total or 1.0)
        return cls(total, mean, _squares(points, mean, weights), hidden)

    @classmethod
    def total(cls, parts: Sequence["Moments"]) -> "Moments":
        weights = np.array([part.weight for part in parts])
        means = np.array([part.mean for part in parts])
        mean = weights @ means / (weights.sum() or 1.0)
        between = (means - mean) * np.sqrt(weights)[:, None]
        squares = sum((part.squares for part in parts), start=between.T @ between)
        return cls(float(weights.sum()), mean, squares, sum(part.hidden for part in parts))

    def scatter(self, correction: float = 1.0, centered: bool = False) -> Scatter:
        """`correction` makes up for the weights, which see only the cells that are there."""
        covariance = (correction * self.squares + self.hidden) / self.weight
        if not centered:
            return Scatter(self.mean, covariance)
        return Scatter(0 * self.mean, covariance + correction * np.outer(self.mean, self.mean))


def _squares(points: FloatArray, mean: FloatArray, weights: FloatArray) -> FloatArray:
    """The weighted sum of the outer products of `points - mean`, or a stack of such sums."""
    if _is_fused(points):
        return _native.moments(points, mean, weights)
    if mean.ndim == 2:
        return np.array([_squares(points, *member) for member in zip(mean, weights, strict=True)])
    rows = weights.nonzero()[0]
    offsets = subtract_row(points.take(rows, axis=0), mean)
    offsets *= np.sqrt(weights[rows])[:, None]
    return offsets.T @ offsets


def _is_fused(points: FloatArray) -> bool:
    return _native.is_enabled() and points.size > 0 and points.shape[-1] <= _MAX_FUSED_COLUMNS


def nearest(distances: FloatArray, count: int) -> tuple[BoolArray, FloatArray]:
    """Along the last axis: the `count` nearest with their ties, and how far they reach."""
    reach = np.partition(distances, count - 1, axis=-1)[..., count - 1]
    return distances <= TIE * reach[..., None], reach


def subset_size(share: float, n_rows: int) -> int:
    return max(math.ceil(round(share * n_rows, 6)), min(2, n_rows))
