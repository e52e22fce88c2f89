"""Covariances that few rows a column can support: the correlations, shrunk by a ridge.

The ridge is the one that makes left-out rows likeliest. It fades as the rows a column grow.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._ellipsoid.geometry import AffineHull, WideWhitening
from ..._utils.blocks import squared_lengths
from ..._utils.typing import FloatArray
from .copies import row_keys
from .sample import Sample
from .scatter import Scatter

# A coarse grid, in shares of a column's variance, and then a fine one around the best.
_SEARCH = np.geomspace(1e-12, 100, 29), np.geomspace(1 / 3, 3, 23)
# Each column borrows this many rows' worth of its robust spread.
_PRIOR_ROWS = 2
# A Gaussian's deviation in median absolute deviations.
_DEVIATION = 1.4826
# An axis with less than this share of the largest variance is rounding.
_NEGLIGIBLE = 1e-13


def best_ridge(variances: FloatArray, n_rows: int, n_columns: int) -> float:
    """For a correlation matrix with these eigenvalues, and zeros for any that are not given.

    It is generalised cross-validation (Golub, Heath and Wahba, 1979) of the Gaussian likelihood.
    """
    variances, ridge = np.maximum(variances, 0), 1.0
    for factors in _SEARCH:
        ridges = ridge * factors
        widened = variances + ridges[:, None]
        own = (variances / widened).sum(axis=1)
        left_out = own / np.maximum(1 - own / max(n_rows - 1, 1), 1e-100)
        log_volumes = np.log(widened).sum(axis=1) + (n_columns - len(variances)) * np.log(ridges)
        ridge = float(ridges[(n_columns * np.log(left_out + 1e-100) + log_volumes).argmin()])
    return ridge


def shrunk(scatter: Scatter, n_rows: int) -> Scatter:
    """The scatter of this many rows, with its variances kept and its correlations shrunk."""
    covariance, variances = scatter.covariance, scatter.covariance.diagonal()
    correlations = covariance / np.sqrt(variances) / np.sqrt(variances)[:, None]
    ridge = best_ridge(np.linalg.eigvalsh(correlations), n_rows, len(variances))
    return Scatter(scatter.center, (covariance + ridge * np.diag(variances)) / (1 + ridge))


@dataclass(frozen=True, eq=False)
class Shrinker:
    """Fits shrunk covariances to some of a sample's points, at a cost linear in the columns."""

    floor: FloatArray
    prior: FloatArray
    centered: bool
    #: None is the best for the points at hand.
    ridge: float | None = None

    @classmethod
    def of(cls, sample: Sample) -> "Shrinker":
        columns = sample.standardiser
        prior = _PRIOR_ROWS * (1 - columns.tied_share / 2) * _DEVIATION**2
        return cls(columns.floor, prior, sample.centered)

    def __call__(self, points: FloatArray) -> WideWhitening:
        """Its distances are in standard deviations."""
        hull, offsets = self.scaled(points)
        variances, axes = _principal_axes(offsets / math.sqrt(len(points)))
        ridge = max(self.ridge or _ridge_for(points, variances), self.rounding(hull))
        hull = replace(hull, unit=hull.unit * math.sqrt(ridge / (1 + ridge)))
        return WideWhitening(hull, axes, np.sqrt(1 + variances / ridge))

    def as_for(self, points: FloatArray) -> "Shrinker":
        """With the ridge that suits these points, so that fits to parts of them have one scale."""
        offsets = self.scaled(points)[1] / math.sqrt(len(points))
        gram = offsets @ offsets.T if len(points) < points.shape[1] else offsets.T @ offsets
        return replace(self, ridge=_ridge_for(points, np.linalg.eigvalsh(gram)))

    def scaled(self, points: FloatArray) -> tuple[AffineHull, FloatArray]:
        """The columns' means and deviations, and the points by those. A gap counts as the mean."""
        missing = np.isnan(points)
        offsets, counts = np.where(missing, 0.0, points), len(points) - missing.sum(axis=0)
        center = offsets.sum(axis=0) / np.maximum(counts, 1) * (not self.centered)
        offsets -= center
        offsets[missing] = 0
        squares = squared_lengths(offsets.T) + self.prior
        unit = np.sqrt(squares / (counts + _PRIOR_ROWS) + self.floor)
        return AffineHull(center, unit), np.divide(offsets, unit, out=offsets)

    def rounding(self, hull: AffineHull) -> float:
        """The mean rounding variance, in its units."""
        return float(np.mean(self.floor / hull.unit**2))


def _ridge_for(points: FloatArray, variances: FloatArray) -> float:
    """Copies count once. Each would explain the others perfectly, with no ridge at all."""
    return best_ridge(variances, len(np.unique(row_keys(points))), points.shape[1])


def _principal_axes(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The eigenvalues of `rows.T @ rows` that are not 0, and their axes as columns."""
    is_wide = rows.shape[0] < rows.shape[1]
    squares, vectors = np.linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows)
    is_real = squares > squares[-1] * (math.sqrt(_NEGLIGIBLE) if is_wide else _NEGLIGIBLE)
    squares, vectors = squares[is_real], vectors[:, is_real]
    if not is_wide:
        return squares, vectors
    # The product squares the condition number, so the axes are made orthonormal again.
    return squares, np.linalg.qr(rows.T @ vectors)[0]
