"""Ellipsoids as sets of points. Nothing here knows how one is fitted."""

from .affine_hull import AffineHull
from .axes import ColumnShares
from .ellipsoid import Ellipsoid, from_whitening, principal_rotation, whitening_of
from .whitening import Whitening

__all__ = [
    "AffineHull",
    "ColumnShares",
    "Ellipsoid",
    "Whitening",
    "from_whitening",
    "principal_rotation",
    "whitening_of",
]
