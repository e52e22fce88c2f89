"""The twins of `Whitening` and `WideWhitening`. Rows are float64, and a distance is a column."""

import numpy as np

from .._ellipsoid.geometry import (
    SMALLEST_OFFSET,
    AffineHull,
    Ellipsoid,
    WideWhitening,
    whitening_of,
)
from .._utils.typing import FloatArray
from ._tensor import Tensor

# Coordinates up to this size can be whitened, squared and summed.
_REMOTE = 1e100


def distance(ellipsoid: Ellipsoid, rows: Tensor) -> Tensor:
    whitening = whitening_of(ellipsoid)
    hull, points = whitening.hull, _in_units(whitening.hull, rows)
    if isinstance(whitening, WideWhitening):
        shrinking = whitening.axes * (1 / whitening.stretches - 1)
        return (points + _through(points, shrinking, whitening.axes.T)).lengths()
    if hull.basis is None:
        return (points @ whitening.whitener).lengths()
    inside = (points @ (hull.basis @ whitening.whitener) if hull.rank else points * 0.0).lengths()
    residuals = points - _through(points, hull.basis, hull.basis.T)
    is_on = (inside.apply("Max", 1.0) * hull.thickness - residuals.apply("Abs")).min() >= 0.0
    off = residuals.lengths().apply("Max", SMALLEST_OFFSET) + 1.0
    return is_on.apply("Where", inside, (inside * inside + off * off).apply("Sqrt"))


def whitened(ellipsoid: Ellipsoid, rows: Tensor, rotation: FloatArray | None, count: int) -> Tensor:
    """The first `count` coordinates in which the ellipsoid is the unit ball."""
    whitening = whitening_of(ellipsoid)
    hull, points = whitening.hull, _in_units(whitening.hull, rows)
    if not isinstance(whitening, WideWhitening):
        matrix = hull.directions(whitening.whitener.T).T
        return points @ (matrix if rotation is None else matrix @ rotation)
    # The map moves only the span of the axes and of as many first coordinates, so the graph needs
    # no columns-by-columns matrix.
    n_columns, n_axes = whitening.axes.shape
    span = np.linalg.qr(np.hstack([whitening.axes, np.eye(n_columns, n_axes)]))[0]
    bare = AffineHull(np.zeros(n_columns), np.ones(n_columns))
    images = WideWhitening(bare, whitening.axes, whitening.stretches).to_ball(span.T, count)
    first = points.apply("Gather", np.arange(count), axis=1)
    return first + _through(points, span, images - span.T[:, :count]) if n_axes else first


def _in_units(hull: AffineHull, rows: Tensor) -> Tensor:
    return ((rows - hull.origin) / hull.unit).clip(-_REMOTE, _REMOTE)


def _through(points: Tensor, left: FloatArray, right: FloatArray) -> Tensor:
    """`points @ left @ right`, also where they meet in no dimension."""
    return points @ left @ right if len(right) else points.constant(0.0)
