"""Telling a batch of outliers from a batch with some outliers, and from a drift."""

import math

import numpy as np
from scipy.special import bdtrc

from ..._ellipsoid.geometry import Ellipsoid, whitening_of
from ..._ellipsoid.rows import Rows
from ..._utils.typing import Measure
from ..cells import marginals_of
from .reservoir import Reservoir

# Batches are outliers if this share of them lies outside, and normal rows would do that with
# less than this chance. A robust fit withstands the odd rows in any other batch.
_FLOOD_SHARE, _FLOOD_CHANCE = 0.8, 1e-6
# The median distance of this many rows is known to about 5%.
_LATEST_ROWS = 200


def is_flood(n_rows: int, rate: float) -> bool:
    """Whether so many rows, if they are mostly outside, are more than chance explains."""
    n_outside = math.ceil(_FLOOD_SHARE * n_rows)
    return bool(n_rows and bdtrc(n_outside - 1, n_rows, rate) < _FLOOD_CHANCE)


def is_mostly_outside(batch: Rows, ellipsoid: Ellipsoid, rate: float, learnt: Reservoir) -> bool:
    """Outliers come suddenly, so the boundary is first grown as far as the latest rows have moved.

    A robust fit lags behind a drift, whose batches would otherwise come to look like outliers.
    """

    def is_mostly_beyond(radius: float) -> bool:
        return count_outside(ellipsoid, rate, batch, radius) >= _FLOOD_SHARE * batch.n_rows

    if not is_mostly_beyond(1.0):
        return False
    distances = _distance(ellipsoid, rate)(learnt.rows.values)
    usual, latest = float(np.median(distances)), float(np.median(distances[-_LATEST_ROWS:]))
    return not 0 < usual < latest or is_mostly_beyond(latest / usual)


def count_outside(ellipsoid: Ellipsoid, rate: float, rows: Rows, radius: float = 1.0) -> int:
    distance = _distance(ellipsoid, rate)
    return int(rows.fold(lambda block: (distance(block) > radius).sum(), np.sum))


def _distance(ellipsoid: Ellipsoid, rate: float) -> Measure:
    return marginals_of(whitening_of(ellipsoid), rate).distance
