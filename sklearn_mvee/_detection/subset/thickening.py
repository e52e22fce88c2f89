"""Giving a flat ellipsoid some thickness in the directions where the whole data has any."""

from dataclasses import replace

import numpy as np

from ..._ellipsoid.geometry import Whitening
from ..._utils.linalg import invert_triangular, triangular_factor


def thickened(flat: Whitening, solid: Whitening) -> Whitening:
    """`flat` with its own axes, and across them those of `solid`, whose hull holds its own."""
    hull = solid.hull
    along = hull.along(flat.generator, flat.hull.unit)
    across = np.linalg.qr((along @ solid.whitener).T, mode="complete")[0].T[flat.hull.rank :]
    factor = triangular_factor(np.vstack([along, across @ solid.factor]))
    return Whitening(replace(hull, origin=flat.hull.origin), invert_triangular(factor))
