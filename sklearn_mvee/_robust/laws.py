"""What Mahalanobis distances would be, if the normal rows were Gaussian."""

import math

import numpy as np
from scipy.special import betaincinv, chdtr, chdtri

from .._utils.typing import FloatArray

#: By custom, the edge of the bulk is where this share of Gaussian rows lie beyond.
EDGE_RATE = 0.025


def gaussian_radius(rate: float, rank: int) -> float:
    """The distance, by the true covariance, that a share `rate` of the rows pass."""
    return math.sqrt(chdtri(rank, rate))


def gaussian_share(radius: float, rank: int) -> float:
    """The share of the rows within `radius`."""
    return float(chdtr(rank, radius**2))


def trimming_correction(kept_share: float, rank: int) -> float:
    """Makes the covariance of the nearest rows consistent (Croux and Haesbroeck, 1999)."""
    return float(kept_share / chdtr(rank + 2, chdtri(rank, 1 - kept_share)))


def fresh_row_cutoff(rate: float, n_rows: int, rank: int) -> float:
    """The distance, by `n_rows` rows' covariance, that a share `rate` of other rows pass.

    Its square is a scaled F (Cerioli, 2010).
    """
    inside = max(float(betaincinv(max(n_rows - rank, 1) / 2, rank / 2, rate)), 1e-100)
    return math.sqrt((n_rows + 1) * (1 - inside) / inside)


def left_out(distances: FloatArray, n_rows: int) -> FloatArray:
    """What the distances of a covariance's own rows would be, had each been left out of it."""
    room = np.maximum(n_rows - 1 - distances**2, 1e-3)
    others: FloatArray = distances * np.sqrt(n_rows / room)
    return others
