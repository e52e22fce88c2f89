"""The two scales on which an ensemble sees a column: standardised, and by its ranks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from ... import _native
from ..._utils.typing import Block, FloatArray

#: Rows on both scales.
Scaled = tuple[FloatArray, FloatArray]

# No point lies more deviations out than this, so that float32 holds its square.
_LIMIT = 1e4
_MAX_KNOTS, _ROWS_PER_KNOT = 65, 2
# A value this many times as far out as nine in ten of its column, such as -9999, sets no scale.
_REMOTE = 50
# A constant column's unit, as a share of its value, which a cast to float32 stays well within.
_CONSTANT_UNIT = 1e-4
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Scales:
    """Each array has a row for each column. A gap stays a gap on both scales."""

    center: FloatArray
    unit: FloatArray
    #: Standardised values are clipped to this size.
    limit: FloatArray
    #: Standardised values in order, and the normal scores of their ranks: (n_columns, n_knots).
    knots: FloatArray
    heights: FloatArray
    #: Beyond the last knot, a rank goes on growing by this times the arcsinh of the excess.
    reach: FloatArray

    @classmethod
    def of(cls, rows: FloatArray) -> "Scales":
        """Every column has some value."""
        ordered = np.sort(rows.T, axis=1)
        center, spread = _mean_and_spread(ordered)
        # A new value in a constant column counts as one that was seen once, whatever its size.
        is_constant, once = spread <= _ROUNDING * np.abs(center), np.sqrt(len(rows))
        unit = np.where(is_constant, np.maximum(_CONSTANT_UNIT * np.abs(center), _ROUNDING), spread)
        limit = np.where(is_constant, once, _LIMIT)
        points = _standardised(ordered.T, center, unit, limit).T * ~is_constant[:, None]
        count = int(np.clip(len(rows) // _ROWS_PER_KNOT, 2, _MAX_KNOTS))
        # Values that differ only by rounding, as 0.1 + 0.2 and 0.3 do, share a rank.
        columns = (column[column == column] for column in points.round(11))
        knots, heights = np.stack([_knots(column, count) for column in columns], axis=1)
        reach = np.where(is_constant, once / np.arcsinh(once), 1.0)
        scales = cls(center, unit, limit, knots, heights, reach)
        ranks = scales.ranked(points.T)
        mean, spread = np.nanmean(ranks, axis=0), np.nanstd(ranks, axis=0)
        spread[spread < 1e-6] = 1
        heights = (heights - mean[:, None]) / spread[:, None]
        return replace(scales, heights=heights, reach=reach / spread)

    def __call__(self, rows: Block) -> Scaled:
        points = _standardised(rows, self.center, self.unit, self.limit)
        return points, self.ranked(points)

    def ranked(self, points: FloatArray) -> FloatArray:
        if _native.is_enabled():
            ranks = _native.interpolated(points, self.knots, self.heights)
        else:
            ranks = np.column_stack(list(map(np.interp, points.T, self.knots, self.heights)))
        low, high = self.knots[:, 0], self.knots[:, -1]
        rows, columns = np.divmod(np.flatnonzero((points < low) | (points > high)), len(low))
        far = points[rows, columns]
        excess = far - far.clip(low[columns], high[columns])
        ranks[rows, columns] += self.reach[columns] * np.arcsinh(excess)
        return ranks


def _standardised(
    rows: Block, center: FloatArray, unit: FloatArray, limit: FloatArray
) -> FloatArray:
    with np.errstate(over="ignore"):
        points: FloatArray = np.subtract(rows, center, dtype=np.float64, order="C")
        points /= unit
    return np.minimum(np.maximum(points, -limit, out=points), limit, out=points)


def _mean_and_spread(ordered: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of each sorted column, without its remote values. No step overflows."""
    columns, n_filled = np.arange(len(ordered)), (ordered == ordered).sum(axis=1)
    median = ordered[columns, n_filled // 2]
    halves = ordered / 2 - median[:, None] / 2
    sizes = np.sort(np.abs(halves), axis=1)
    n_tied = (sizes == 0).sum(axis=1)
    usual = sizes[
        columns, np.maximum(n_tied + np.ceil(0.9 * (n_filled - n_tied)).astype(int), 1) - 1
    ]
    with np.errstate(over="ignore"):
        offsets = halves / np.where(usual > 0, usual, 1)[:, None]
    offsets[np.abs(offsets) > _REMOTE] = np.nan
    mean = 2 * (median / 2 + usual * np.nanmean(offsets, axis=1))
    return mean, usual * np.nanstd(offsets, axis=1) * 2


def _knots(ordered: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """Evenly spaced in normal scores. Each lies between two values, so only a tie is stored."""
    n = len(ordered)
    edge = ndtri(1 / max(n, 2))
    above = np.rint(n * ndtr(np.linspace(edge, -edge, count))).astype(int).clip(0, n - 1)
    knots = (ordered[np.maximum(above - 1, 0)] + ordered[above]) / 2
    ranks = (ordered.searchsorted(knots, "left") + ordered.searchsorted(knots, "right")) / 2
    return knots, ndtri(ranks / n)
