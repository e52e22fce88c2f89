"""Which columns an `EllipsoidDisplay` shows when it is not told."""

from typing import Any

import numpy as np

from .._ellipsoid.geometry import Ellipsoid, whitening_of
from .._utils.blocks import column_lengths
from .._utils.typing import FloatArray, IndexArray
from ._names import literals
from ._scene import Scene

# Every pair of at most this many columns is tried, on at most this many flagged rows.
_MAX_COLUMNS, _MAX_ROWS = 150, 2000
# Gives the shadow on two columns that move as one a little width.
_MAX_CORRELATION = 1 - 1e-9


def default_columns(scene: Scene, ax: Any) -> list[int]:
    """Those of an earlier picture on these axes or on shared ones, or else the most telling."""
    if len(scene.names) == 3 and (ax is None or ax.name == "3d"):
        return [0, 1, 2]
    if len(scene.names) <= 2:
        return [0, 1]
    labels = literals(scene.names)
    for other in [] if ax is None else [ax, *ax.get_shared_x_axes().get_siblings(ax)]:
        if other.get_xlabel() in labels and other.get_ylabel() in labels:
            return [labels.index(other.get_xlabel()), labels.index(other.get_ylabel())]
    if scene.points is None or scene.outliers is None or not scene.outliers.any():
        return [0, 1]
    rows = np.flatnonzero(scene.outliers)
    rows = rows[:: 1 + (len(rows) - 1) // _MAX_ROWS]
    groups = np.full(len(rows), -1) if scene.groups is None else scene.groups[rows]
    return _telling_pair(scene.ellipsoids, scene.points[rows], groups)


def _telling_pair(ellipsoids: list[Ellipsoid], points: FloatArray, groups: IndexArray) -> list[int]:
    """The pair that leaves most points outside, and of several the one where the rest come nearest.

    A point must be outside its group's shadow, or outside them all if its group is -1.
    """
    offsets = [_in_half_widths(each, points) for each in ellipsoids]
    reach = np.minimum(np.abs(offsets).min(axis=0), 1)
    columns = np.sort(np.argsort(-(reach**4).sum(axis=0), kind="stable")[:_MAX_COLUMNS])
    shapes = [
        (own[:, columns], _correlations(each, columns))
        for each, own in zip(ellipsoids, offsets, strict=True)
    ]
    merits = np.full((len(columns), len(columns)), -1.0)
    for first in range(len(columns) - 1):
        squares = np.full((len(points), len(columns) - first - 1), np.inf)
        for group, (own, correlations) in enumerate(shapes):
            x, y, rho = own[:, [first]], own[:, first + 1 :], correlations[first, first + 1 :]
            counts = ((groups < 0) | (groups == group))[:, None]
            np.minimum(squares, x**2 + (y - rho * x) ** 2 / (1 - rho**2), out=squares, where=counts)
        merits[first, first + 1 :] = (squares > 1).sum(axis=0) + squares.clip(0, 1).mean(axis=0)
    return [int(columns[k]) for k in np.unravel_index(merits.argmax(), merits.shape)]


def _in_half_widths(ellipsoid: Ellipsoid, points: FloatArray) -> FloatArray:
    whitening = whitening_of(ellipsoid)
    hull = whitening.hull
    widths = whitening.half_widths + (0 if hull.thickness is None else hull.thickness)
    with np.errstate(all="ignore"):
        offsets: FloatArray = np.nan_to_num((points - hull.origin) / hull.unit / widths)
    return offsets.clip(-1e100, 1e100)


def _correlations(ellipsoid: Ellipsoid, columns: IndexArray) -> FloatArray:
    generator = whitening_of(ellipsoid).generator_in(columns)
    lengths = column_lengths(generator)
    directions = generator / np.where(lengths > 0, lengths, 1)
    return directions.T @ directions * _MAX_CORRELATION
