"""Means and covariances of subsets, for many subsets at once."""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import BoolArray, FloatArray

#: Keeps the covariance of a flat subset regular. Less variance than this counts as none.
TINY_RIDGE = 1e-8
#: Distances this close count as equal, so that rounding does not choose among tied rows.
TIE = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Scatters:
    """A stack of centres, and of matrices that whiten around them."""

    centers: FloatArray
    whiteners: FloatArray

    @classmethod
    def of_subsets(
        cls, points: FloatArray, subsets: BoolArray, centered: bool, ridge: float = TINY_RIDGE
    ) -> "Scatters":
        weights = subsets / subsets.sum(axis=1, keepdims=True)
        centers = np.zeros((len(subsets), points.shape[1])) if centered else weights @ points
        spread = (points.T - centers[:, :, None]) * np.sqrt(weights)[:, None]
        return cls.of_moments(centers, spread @ spread.transpose(0, 2, 1), ridge)

    @classmethod
    def of_moments(
        cls, centers: FloatArray, covariances: FloatArray, ridge: float = TINY_RIDGE
    ) -> "Scatters":
        diagonal = np.eye(centers.shape[1]) * (ridge + 1e-11 * covariances)
        return cls(centers, np.linalg.inv(np.linalg.cholesky(covariances + diagonal)))

    def distances(self, points: FloatArray) -> FloatArray:
        """One row of Mahalanobis distances for each scatter."""
        whitened = self.whiteners @ (points.T - self.centers[:, :, None])
        distances: FloatArray = np.sqrt(np.einsum("sij,sij->sj", whitened, whitened))
        return distances

    @property
    def log_volumes(self) -> FloatArray:
        """Of the ellipsoids at distance 1, up to a constant."""
        logs: FloatArray = -np.log(self.whiteners.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return logs

    @property
    def n_flat(self) -> FloatArray:
        """How many directions have little more variance than the tiny ridge gives."""
        counts: FloatArray = (self.whiteners.diagonal(axis1=1, axis2=2) ** -2 < 3 * TINY_RIDGE).sum(
            axis=1
        )
        return counts


def nearest(distances: FloatArray, count: int) -> tuple[BoolArray, FloatArray]:
    """Along the last axis: the `count` nearest with their ties, and how far they reach."""
    reach = np.partition(distances, count - 1, axis=-1)[..., count - 1]
    return distances <= TIE * reach[..., None], reach
