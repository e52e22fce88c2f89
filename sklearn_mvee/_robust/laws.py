"""What Mahalanobis distances would be, if the normal rows were Gaussian."""

import functools
import math

import numpy as np
from scipy.special import betainc, betaincinv, chdtr, chdtri

from .._utils.typing import FloatArray

#: By custom, the edge of the bulk is where this share of Gaussian rows lie beyond.
EDGE_RATE = 0.025
#: The false-alarm rate of a look that nobody has asked a rate of.
USUAL_RATE = 0.01
#: Of the Student-t weights. From 4 to 30, the mean ROC AUC on labelled sets moves by under 0.3.
FREEDOM = 10
# With this many false alarms due, the chance of seeing none is one in twenty.
_OVERDUE = 3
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


def is_alarm_overdue(rate: float, n_rows: int, n_fitted: int, rank: int) -> bool:
    """Whether some of `n_rows` Gaussian training rows should pass `fresh_row_cutoff`.

    Not with few rows a column, which lie far nearer to their own fit than fresh ones do. Their
    squared distances are a scaled beta (Wilks, 1963), and must pass a third as often.
    """
    if round(rate * n_rows) < _OVERDUE or n_fitted <= rank + 1:
        return False
    inside = max(1 - fresh_row_cutoff(rate, n_fitted, rank) ** 2 / (n_fitted - 1), 0)
    return bool(_OVERDUE * betainc((n_fitted - rank - 1) / 2, rank / 2, inside) >= rate)


def left_out(squares: FloatArray, shares: FloatArray | float) -> FloatArray:
    """Squared distances, had each row been left out of a covariance in which it has this share."""
    others: FloatArray = squares / np.maximum(1 - shares * (1 + squares), 1e-4)
    return others
