"""Coordinates in which a few rows are well scaled, whatever their units and offsets."""

from dataclasses import replace

import numpy as np

from ..._utils import constants
from ..._utils.linalg import cholesky, gram, invert_triangular, triangular_factor
from ..._utils.typing import FloatArray
from ..geometry import AffineHull, Whitening


def whitening_of_rows(values: FloatArray, hull: AffineHull, centered: bool) -> Whitening | None:
    """A whitening on `hull` that gives these rows unit covariance. None if they do not span it."""
    if not centered:
        hull = replace(hull, origin=hull.points(hull.coordinates(values).mean(axis=0)))
    coordinates = hull.coordinates(values)
    if len(values) < hull.rank + (not centered):
        return None
    coordinates /= np.sqrt(len(values))
    moments = gram(coordinates)
    factor = cholesky(moments)
    if factor is not None:
        whitener = invert_triangular(factor)
        if moments.diagonal() @ np.square(whitener).sum(axis=1) < constants.MAX_GRAM_CONDITION**2:
            return Whitening(hull, whitener)
    factor = triangular_factor(coordinates)
    return Whitening(hull, invert_triangular(factor)) if factor.diagonal().all() else None


def spanned_whitening(values: FloatArray, hull: AffineHull, centered: bool) -> Whitening:
    """`whitening_of_rows`, for rows that are known to span the hull."""
    whitening = whitening_of_rows(values, hull, centered)
    if whitening is None:
        raise np.linalg.LinAlgError("Rows that span the data's hull could not be whitened.")
    return whitening


def solver_points(whitening: Whitening, values: FloatArray, centered: bool) -> FloatArray:
    """Whitened rows, lifted by a first entry of 1 unless the centre is fixed."""
    points = np.ones((len(values), whitening.hull.rank + (not centered)))
    points[:, -whitening.hull.rank :] = whitening.whiten_many(values)
    return points
