"""Regions that hold the rows that a stream has let go, and how far out they reach."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._ellipsoid.enclosure import margin
from ..._ellipsoid.geometry import Ellipsoid, Whitening, from_whitening, whitening_of
from ..._utils.linalg import TINY, spectral_norm
from ..._utils.typing import BoolArray, FloatArray
from .longest import Slabs, longest_in_balls, longest_in_slabs

# The bound with slabs costs their number cubed, so only those that cut deepest count.
_MAX_SLABS = 32
# A constant column has a unit of 1, whatever size its values later turn out to have.
_LARGEST_RATIO = 1e300
_FOLD = 64


@dataclass(frozen=True, eq=False)
class Cover:
    """The part of an ellipsoid that lies in a box.

    Skewed rows crowd a corner, right at the ellipsoid's surface. The box says that it is a corner.
    """

    ellipsoid: Ellipsoid
    low: FloatArray
    high: FloatArray
    #: On its rows' distances by the stream's smallest ellipsoid.
    bound: float = math.inf
    #: How many covers it stands for.
    n_merged: int = 1

    @classmethod
    def whole(cls, ellipsoid: Ellipsoid) -> "Cover":
        ends = np.full(len(ellipsoid.center), np.inf)
        return cls(ellipsoid, -ends, ends, 1.0)

    @classmethod
    def around(cls, covers: Sequence["Cover"], shape: Whitening, bound: float) -> "Cover":
        """For the rows of some covers, whose distances by `shape` are known to be at most 1."""
        return cls(
            from_whitening(thick_enough(shape, covers)),
            np.min([cover.low for cover in covers], axis=0),
            np.max([cover.high for cover in covers], axis=0),
            bound,
            sum(cover.n_merged for cover in covers),
        )

    @property
    def whitening(self) -> Whitening:
        return whitening_of(self.ellipsoid)

    @property
    def has_box(self) -> bool:
        return bool(self.low[0] > -np.inf)

    def lacks(self, rows: FloatArray) -> BoolArray:
        return (self.whitening.distance(rows) > 1) | are_outside_box(rows, self.low, self.high)

    def trimmed(self, reach: float, outer: Whitening, enough: float) -> float:
        """The ellipsoid's own `reach`, less what the box cuts off. It stops at `enough`."""
        if reach <= enough or not len((slabs := self._slabs()).low):
            return reach
        slack, blur = _rounding(self.whitening, outer)
        center, image = _seen_by(self.whitening, outer)
        longest = longest_in_slabs(center, image, slabs, reach, max(enough / slack - blur, 0))
        return min((longest + blur) * slack, reach)

    def tips(self, outer: Whitening) -> FloatArray:
        """Points of the ellipsoid that are far out by `outer`: one near each end of each axis."""
        center, image = _seen_by(self.whitening, outer)
        axes = np.linalg.eigh(image @ image.T)[1].T
        # One step uphill, because the centres differ.
        steps = (center + np.vstack([axes, -axes]) @ image) @ image.T
        lengths = np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), TINY)
        return self.whitening.unwhiten(steps / lengths)

    def _slabs(self) -> Slabs:
        """The sides of the box, in the coordinates in which the ellipsoid is the unit ball."""
        whitening, hull = self.whitening, self.whitening.hull
        varying = (whitening.half_widths > 0).nonzero()[0]
        widths = whitening.half_widths[varying]
        with np.errstate(over="ignore"):
            ends = hull.offsets(np.array([self.low, self.high])) / hull.offset_unit
            if hull.thickness is not None:
                ends += [-hull.thickness, hull.thickness]
            low, high = np.clip(ends[:, varying] / widths, -1, 1)
        deepest = np.argsort(high - low)[: min(_MAX_SLABS, np.count_nonzero(high - low < 2))]
        normals = (whitening.generator[:, varying[deepest]] / widths[deepest]).T
        return Slabs(normals, low[deepest] - margin(whitening), high[deepest] + margin(whitening))


def are_outside_box(rows: FloatArray, low: FloatArray, high: FloatArray) -> BoolArray:
    """NumPy is slow along short rows, so many of them are compared as one."""
    n_rows, n_columns = rows.shape
    cut, width = n_rows - n_rows % _FOLD, _FOLD * n_columns
    folded, rest = rows[:cut].reshape(-1, width), rows[cut:]
    lows, highs = np.repeat([[low], [high]], _FOLD, axis=1).reshape(2, width)
    is_outside = np.zeros(n_rows, bool)
    is_outside[np.flatnonzero((folded < lows) | (folded > highs)) // n_columns] = True
    is_outside[cut:] = ((rest < low) | (rest > high)).any(axis=1)
    return is_outside


def reaches(covers: Sequence[Cover], outer: Whitening) -> FloatArray:
    """Bounds on the distances of the covers' ellipsoids, within `outer`'s hull."""
    most = max(1, *(cover.whitening.hull.rank for cover in covers))
    centers = np.empty((len(covers), outer.hull.rank))
    images = np.zeros((len(covers), most, outer.hull.rank))
    for k, cover in enumerate(covers):
        centers[k], images[k, : cover.whitening.hull.rank] = _seen_by(cover.whitening, outer)
    slacks, blurs = np.transpose([_rounding(cover.whitening, outer) for cover in covers])
    bounds: FloatArray = (longest_in_balls(centers, images) + blurs) * slacks
    return bounds


def remeasured(covers: Sequence[Cover], earlier: Whitening, shape: Whitening) -> list[Cover]:
    """The covers, with bounds by `shape` in place of `earlier`. The largest is tight, if above 1.

    One comparison of the two shapes carries every bound over. Only a cover that may then be
    outside is measured afresh.
    """
    bounds, afresh = np.full((2, len(covers)), np.inf)
    if covers and earlier.hull.basis is None and shape.hull.basis is None:
        center, image = _seen_by(earlier, shape)
        bounds = np.array([cover.bound for cover in covers]) * spectral_norm(image)
        bounds = (bounds + math.hypot(*center)) * (1 + margin(earlier) + margin(shape))
    if len(stale := np.flatnonzero(~(bounds <= 1))):
        afresh[stale] = reaches([covers[k] for k in stale.tolist()], shape)
        bounds = np.fmin(bounds, afresh)
    growth = 1.0
    for k in np.argsort(-bounds).tolist():
        if bounds[k] > growth:
            bounds[k] = min(covers[k].trimmed(afresh[k], shape, growth), bounds[k])
            growth = max(growth, bounds[k])
    return [replace(cover, bound=float(bounds[k])) for k, cover in enumerate(covers)]


def thick_enough(outer: Whitening, covers: Sequence[Cover]) -> Whitening:
    """`outer`, with the covers' rows on its hull. Their hulls lie in it, but for rounding."""
    hull = outer.hull
    if hull.basis is None or hull.thickness is None:
        return outer
    thickness = hull.thickness
    for inner in (cover.whitening for cover in covers):
        old, ratios = inner.hull, _unit_ratios(inner, outer)
        needed = np.abs(hull.residuals(hull.offsets(old.origin[None]) / hull.offset_unit)[0])
        needed += np.hypot.reduce(hull.residuals(inner.generator * ratios), axis=0, initial=0.0)
        if old.thickness is not None:
            # An old residual is square to the old hull, so little of it lies along the new one.
            along = np.abs(old.residuals(hull.basis.T * ratios)) @ old.thickness
            needed += old.thickness * ratios + np.abs(hull.basis) @ along
        thickness = np.maximum(thickness, needed)
    return Whitening(replace(hull, thickness=thickness), outer.whitener)


def _seen_by(inner: Whitening, outer: Whitening) -> tuple[FloatArray, FloatArray]:
    """`inner` as `center + ball @ image`, in the coordinates where `outer` is the unit ball."""
    scales = _unit_ratios(inner, outer) * outer.hull.offset_unit
    return outer.whiten(inner.hull.origin[None])[0], (inner.generator * scales) @ outer.matrix


def _rounding(inner: Whitening, outer: Whitening) -> tuple[float, float]:
    """A factor for the distances' rounding, and a term for the thickness of a flat hull."""
    thickness = inner.hull.thickness
    blur = 0.0 if thickness is None else outer.gain(thickness * _unit_ratios(inner, outer))
    return 1 + margin(inner) + margin(outer), blur


def _unit_ratios(inner: Whitening, outer: Whitening) -> FloatArray:
    with np.errstate(over="ignore"):
        return np.minimum(inner.hull.unit / outer.hull.unit, _LARGEST_RATIO)
