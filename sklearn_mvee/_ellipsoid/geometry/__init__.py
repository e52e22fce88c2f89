"""Ellipsoids as sets of points. Nothing here knows how one is fitted."""

from .affine_hull import AffineHull
from .axes import column_shares
from .ellipsoid import Ellipsoid, from_whitening, principal_rotation, whitening_of, with_names
from .whitening import SMALLEST_OFFSET, Whitening, check_square
from .wide import WideWhitening

__all__ = [
    "SMALLEST_OFFSET",
    "AffineHull",
    "Ellipsoid",
    "Whitening",
    "WideWhitening",
    "check_square",
    "column_shares",
    "from_whitening",
    "principal_rotation",
    "whitening_of",
    "with_names",
]
