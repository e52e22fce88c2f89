"""Giving a flat ellipsoid some thickness in the directions where the whole data has any."""

from dataclasses import replace

import numpy as np

from .._enclosure import initial_core_set
from .._geometry import AffineHull, Whitening
from .._rows import Rows
from .._utils.blocks import column_lengths
from .._utils.linalg import invert_triangular, triangular_factor
from .._utils.typing import FloatArray
from .moments import mean_and_covariance

# In standard deviations of the whole data's columns. The other axes span several.
_THICKNESS = 0.5


def thickened(whitening: Whitening, rows: Rows, centered: bool) -> Whitening:
    """`whitening`, which was fitted to some of the rows, widened to the hull of them all."""
    if whitening.hull.rank == rows.n_columns:
        return whitening
    core_set = initial_core_set(rows, centered)
    if isinstance(core_set, AffineHull) or core_set.preconditioner.hull.rank <= whitening.hull.rank:
        return whitening
    hull = replace(core_set.preconditioner.hull, origin=whitening.hull.origin)
    basis = np.eye(hull.rank) if hull.basis is None else hull.basis
    # Takes the hull's coordinates to ones in which standardised columns measure length.
    metric = triangular_factor(
        basis / _deviations(rows, core_set.preconditioner, centered)[:, None]
    ).T
    along = (whitening.generator * (whitening.hull.unit / hull.unit)) @ basis
    across = np.linalg.qr((along @ metric).T, mode="complete")[0].T[whitening.hull.rank :]
    generator = np.vstack([along, _THICKNESS * across @ invert_triangular(metric.T).T])
    return Whitening(hull, invert_triangular(triangular_factor(generator)))


def _deviations(rows: Rows, preconditioner: Whitening, centered: bool) -> FloatArray:
    """Each column's standard deviation in the hull's units, or 1 for a constant column."""
    variances, axes = np.linalg.eigh(mean_and_covariance(rows, preconditioner.whiten, centered)[1])
    deviations = column_lengths((axes * np.sqrt(np.abs(variances))).T @ preconditioner.generator)
    return np.where(deviations > 0, deviations, 1.0)
