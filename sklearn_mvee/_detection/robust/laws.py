"""What Mahalanobis distances would be, if the normal rows were Gaussian."""

import functools
import math

import numpy as np
from scipy.special import betaincinv, chdtr, chdtri

#: By custom, the edge of the bulk is where this share of Gaussian rows lie beyond.
EDGE_RATE = 0.025
#: The false-alarm rate of a look that nobody has asked a rate of.
USUAL_RATE = 0.01
#: Of the Student-t weights. From 4 to 30, the mean ROC AUC on labelled sets moves by under 0.3.
FREEDOM = 10
_MIDPOINTS = (np.arange(64) + 0.5) / 64


def gaussian_radius(rate: float, rank: int) -> float:
    """The distance, by the true covariance, that a share `rate` of the rows pass."""
    return math.sqrt(chdtri(rank, rate))


def gaussian_share(radius: float, rank: int) -> float:
    """The share of the rows within `radius`."""
    return float(chdtr(rank, radius**2))


def trimming_correction(kept_share: float, rank: int) -> float:
    """Makes the covariance of the nearest rows consistent (Croux and Haesbroeck, 1999)."""
    return float(kept_share / chdtr(rank + 2, chdtri(rank, 1 - kept_share)))


@functools.lru_cache(maxsize=256)
def student_correction(kept_share: float, rank: int) -> float:
    """The same for rows that have Student-t weights, by the midpoint rule."""
    squares = chdtri(rank, 1 - kept_share * _MIDPOINTS)
    weights = 1 / (FREEDOM + squares)
    return float(rank * weights.sum() / (weights @ squares))


def fresh_row_cutoff(rate: float, n_rows: int, rank: int) -> float:
    """The distance, by `n_rows` rows' covariance, that a share `rate` of other rows pass.

    Its square is a scaled F (Cerioli, 2010).
    """
    inside = max(float(betaincinv(max(n_rows - rank, 1) / 2, rank / 2, rate)), 1e-100)
    return math.sqrt((n_rows + 1) * (1 - inside) / inside)
