"""Columns scaled by their median and spread, so that a fit ignores units and outliers."""

from dataclasses import dataclass

import numpy as np

from ... import _native
from ..._ellipsoid.enclosure import RoundingNoise
from ..._ellipsoid.geometry import AffineHull
from ..._utils.linalg import EPS, TINY
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray

# Beyond this many spreads, a value is simply remote. The cap keeps moments finite.
_REMOTE = 1e100
# A covariance squares the condition number, so it cannot resolve a thinner direction.
_THINNEST = 1e-6
# One step of a column that is otherwise flat lies this many deviations out. Sheppard's correction
# gives 3.5, but one Gaussian row in 500 passes that, and then outranks a rare code.
STEP_DEVIATIONS = 4.0
# A Gaussian's deviation, in median absolute deviations.
_DEVIATION = 1.4826


@dataclass(frozen=True, eq=False)
class Standardiser:
    """Takes rows to *points*: without the constant columns, and in spreads from the medians."""

    #: Each column's median and spread.
    scaling: AffineHull
    varying: BoolArray
    #: For each coordinate, the deviation below which variation is only a float's rounding.
    rounding: FloatArray
    #: For each coordinate, the step between its values, and the share of cells that are tied.
    resolution: FloatArray
    tied_share: FloatArray

    @classmethod
    def of(cls, rows: FloatArray, precisions: FloatArray | float, centered: bool) -> "Standardiser":
        """A column's spread is the median of its deviations that are not 0. Gaps are skipped."""
        read = _native.ordered_halves if _native.is_enabled() else _ordered_halves
        halves, n_known, median, rounding, spread, has_ties = read(rows, precisions, centered)
        low, high = 2 * halves[:, 0], 2 * halves[np.arange(len(halves)), n_known - 1]
        noise = RoundingNoise.of(low, high, precisions, centered)
        varying = noise.varying & (spread > 0)
        spread = np.where(varying, np.minimum(spread, np.finfo(float).max / 2), 0.5)
        least = np.maximum(_THINNEST, np.minimum(rounding / spread + 4 * precisions, 1.0))
        steps, tied_share = np.zeros((2, len(low)))
        for column in np.flatnonzero(varying & has_ties):
            values, counts = distinct(halves[column, : n_known[column]], rounding[column])
            step = min(resolution(values, counts) / _DEVIATION, spread[column])
            steps[column] = _DEVIATION * (step / spread[column])
            tied_share[column] = counts[counts > 1].sum() / n_known[column]
        scaling = AffineHull(2 * median, 2 * spread)
        return cls(scaling, varying, least[varying], steps[varying], tied_share[varying])

    @property
    def floor(self) -> FloatArray:
        """Each coordinate's rounding variance. It keeps a yes/no or a count from going flat."""
        return self.tied_share * (self.resolution / STEP_DEVIATIONS) ** 2 + self.rounding**2

    def __call__(self, rows: Block) -> FloatArray:
        points = self.scaling.clipped_coordinates(rows, _REMOTE)
        return points if self.varying.all() else points[:, self.varying]

    def directions(self, points: FloatArray) -> FloatArray:
        """Points as offsets from the medians, over all columns, in spreads."""
        offsets = np.zeros((len(points), len(self.varying)))
        offsets[:, self.varying] = points
        return offsets


def distinct(ordered: FloatArray, tolerance: float) -> tuple[FloatArray, IndexArray]:
    """The values of a sorted column, and their counts. Values within `tolerance` are one."""
    is_edge = np.ones(len(ordered) + 1, bool)
    np.greater(ordered[1:] - ordered[:-1], tolerance, out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    return ordered[edges[:-1]], edges[1:] - edges[:-1]


def resolution(values: FloatArray, counts: IndexArray) -> float:
    """The usual step between sorted, distinct values: 1 for counts, next to 0 for measurements.

    It is the lower quartile of the steps, each weighted by the root of the count on its rarer
    side, so a far code does not change it. A few stray cells between levels are left out.
    """
    is_single = counts == 1
    if len(counts) > 2 and 4 * is_single.sum() <= np.partition(counts, -2)[-2]:
        values, counts = values[~is_single], counts[~is_single]
    if len(values) < 2:
        return 0.0
    steps = values[1:] - values[:-1]
    order = steps.argsort()
    weights = np.sqrt(np.minimum(counts[1:], counts[:-1]))[order].cumsum()
    return float(steps[order[weights.searchsorted(weights[-1] / 4)]])


def _ordered_halves(
    rows: FloatArray, precisions: FloatArray | float, centered: bool
) -> tuple[FloatArray, IndexArray, FloatArray, FloatArray, FloatArray, BoolArray]:
    """The columns, sorted and halved so that no difference overflows, and what they show."""
    halves = np.multiply(rows.T, 0.5, order="C")
    halves.sort(axis=1)
    n_known = len(rows) - np.isnan(halves).sum(axis=1)
    median = np.zeros(len(halves)) if centered else _median(halves, 0, n_known)
    rounding = (precisions + 4 * EPS) * np.abs(median) + TINY
    deviations = halves - median[:, None]
    np.abs(deviations, out=deviations).sort(axis=1)
    n_tied = (deviations <= rounding[:, None]).sum(axis=1)
    spread = _median(deviations, np.minimum(n_tied, n_known - 1), n_known)
    has_ties = np.count_nonzero(np.diff(halves, axis=1) <= rounding[:, None], axis=1) > 0
    return halves, n_known, median, rounding, spread, has_ties


def _median(ordered: FloatArray, start: Block | int, stop: Block) -> FloatArray:
    """Of each sorted row, between these positions."""
    rows, middle = np.arange(len(ordered)), start + stop - 1
    median: FloatArray = ordered[rows, middle // 2] / 2 + ordered[rows, (middle + 1) // 2] / 2
    return median
