"""Columns scaled by their median and spread, so that a fit ignores units and outliers."""

from dataclasses import dataclass, replace

import numpy as np

from .._enclosure import RoundingNoise
from .._geometry import AffineHull
from .._utils.linalg import EPS, TINY
from .._utils.typing import Block, BoolArray, FloatArray

# Beyond this many spreads, a value is simply remote. The cap keeps moments finite.
_REMOTE = 1e100
# A covariance squares the condition number, so it cannot resolve a thinner direction.
_THINNEST = 1e-6


@dataclass(frozen=True, eq=False)
class Standardiser:
    """Drops constant columns. With more columns than rows, it also turns to the rows' span."""

    #: Each column's median and spread.
    scaling: AffineHull
    varying: BoolArray
    #: For each coordinate, the deviation below which variation is only rounding.
    rounding: FloatArray
    span: FloatArray | None = None

    @classmethod
    def of(cls, rows: FloatArray, precisions: FloatArray | float, centered: bool) -> "Standardiser":
        """A column's spread is the median of its deviations that are not 0. Gaps are skipped."""
        # Halved, so that no difference overflows.
        halves = np.sort(rows.T, axis=1) / 2
        n_known = len(rows) - np.isnan(halves).sum(axis=1)
        low, high = np.fmin.reduce(rows, axis=0), np.fmax.reduce(rows, axis=0)
        noise = RoundingNoise.of(low, high, precisions, centered)
        median = np.zeros(len(low)) if centered else _median(halves, 0, n_known)
        rounding = (precisions + 4 * EPS) * np.abs(median) + TINY
        deviations = np.sort(np.abs(halves - median[:, None]), axis=1)
        n_tied = (deviations <= rounding[:, None]).sum(axis=1)
        spread = _median(deviations, np.minimum(n_tied, n_known - 1), n_known)
        varying = noise.varying & (spread > 0)
        spread = np.where(varying, np.minimum(spread, np.finfo(float).max / 2), 0.5)
        least = np.maximum(_THINNEST, np.minimum(rounding / spread + 4 * precisions, 1.0))
        standardiser = cls(AffineHull(2 * median, 2 * spread), varying, least[varying])
        if varying.sum() <= len(rows) or n_known.min() < len(rows):
            return standardiser
        span = np.linalg.qr(standardiser(rows).T)[0]
        return replace(standardiser, span=span, rounding=np.full(len(rows), least.max()))

    def __call__(self, rows: Block) -> FloatArray:
        with np.errstate(over="ignore"):
            scaled = self.scaling.coordinates(rows)
        if not self.varying.all():
            scaled = scaled[:, self.varying]
        scaled = np.clip(scaled, -_REMOTE, _REMOTE, out=scaled)
        return scaled if self.span is None else scaled @ self.span

    def directions(self, points: FloatArray) -> FloatArray:
        """Standardised points as offsets from the medians, over all columns, in spreads."""
        offsets = np.zeros((len(points), len(self.varying)))
        offsets[:, self.varying] = points if self.span is None else points @ self.span.T
        return offsets


def _median(ordered: FloatArray, start: Block | int, stop: Block) -> FloatArray:
    """Of each sorted row, between these positions."""
    rows, middle = np.arange(len(ordered)), start + stop - 1
    median: FloatArray = ordered[rows, middle // 2] / 2 + ordered[rows, (middle + 1) // 2] / 2
    return median
