"""Room for frequent values: the rows that have one are normal, and so are those that do not."""

import math

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.special import chdtrc

from ..._utils.constants import JITTER
from ..._utils.typing import BoolArray, FloatArray
from .frequent import FrequentValue
from .laws import gaussian_radius
from .scatter import Scatter

#: A group is centred within this distance. In 3 columns, 96% of it then passes a 1% cutoff.
GROUP_DISTANCE = math.sqrt(5)
# Columns are stuck together if they move in the same rows, but for one in ten that rounding hides.
_TOGETHER = 0.9
_STRETCHES = 3


def with_groups_near(
    scatter: Scatter, points: FloatArray, kept: BoolArray, groups: list[FrequentValue]
) -> Scatter:
    """A group is centred on its `kept` rows. The fit may have trimmed them all, with a share."""
    if not groups:
        return scatter
    offsets, members = scatter.filled_offsets(points), np.array([g.group(points) for g in groups])
    trusted = (members & kept).astype(float)
    centers = trusted @ offsets / np.maximum(trusted.sum(axis=1), 1)[:, None]
    for k in np.flatnonzero(members.any(axis=1) & ~trusted.any(axis=1)):
        centers[k] = np.median(offsets[members[k]], axis=0)
    return scatter.holding(centers, GROUP_DISTANCE)


def with_spread_of_readings(
    scatter: Scatter, points: FloatArray, groups: list[FrequentValue], cutoff: float, rate: float
) -> Scatter:
    """A sensor that sticks at one value must not shrink the variance of its real readings."""
    stuck = [group for group in groups if not group.is_among_levels]
    # The shrunken scatter hides the outer readings, and each stretch shows more of them.
    for _ in range(_STRETCHES if stuck else 0):
        scatter = _stretched(
            scatter, points[scatter.fair_squares(points, rate) <= cutoff**2], stuck
        )
    return scatter


def _stretched(scatter: Scatter, kept: FloatArray, stuck: list[FrequentValue]) -> Scatter:
    """The other columns follow by their regression on the stuck ones, so no relation loosens."""
    by_column = np.asfortranarray(kept)
    moves = np.array([value.differs(by_column) for value in stuck], np.float32)
    shared = (moves @ moves.T).astype(float)
    together = shared > _TOGETHER * np.maximum.outer(shared.diagonal(), shared.diagonal())
    offsets, covariance = scatter.filled_offsets(by_column), scatter.covariance.copy()
    # Values that have the same partners are stretched once.
    for partners in sorted({tuple(row) for row in together.tolist() if any(row)}):
        numbers = np.flatnonzero(partners)
        columns = sorted({stuck[k].coordinate for k in numbers})
        readings = offsets[:, columns][moves[numbers].any(axis=0)]
        own = covariance[columns][:, columns] * (1 + JITTER * np.eye(len(columns)))
        ratios, axes = eigh(readings.T @ readings / len(readings), own, check_finite=False)
        added = covariance[:, columns] @ axes * np.sqrt(np.maximum(ratios - 1, 0))
        covariance += added @ added.T
    return Scatter(scatter.center, covariance)


def tightening(
    scatter: Scatter, kept: FloatArray, frequent: list[FrequentValue], rate: float
) -> float:
    """What a Gaussian cutoff must be multiplied by: 1, or less.

    A row has one level of a one-hot table, however many columns that takes. So columns with a
    usual level count as one Gaussian column, plus what they are seen to add to a distance.
    """
    tied = [value.coordinate for value in frequent if value.is_usual and value.is_among_levels]
    if len(tied) < 2:
        return 1.0
    own = Scatter(scatter.center[tied], scatter.covariance[np.ix_(tied, tied)])
    added, counts = np.unique(own.fair_squares(kept[:, tied], rate), return_counts=True)
    rank = len(scatter.center)
    gaussian = gaussian_radius(rate, rank) ** 2

    def excess(square: float) -> float:
        beyond = chdtrc(rank - len(tied) + 1, np.maximum(square - added, 0))
        return float(beyond @ counts) / len(kept) - rate

    return math.sqrt(brentq(excess, 0, gaussian) / gaussian) if excess(gaussian) < 0 else 1.0
