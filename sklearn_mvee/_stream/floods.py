"""Telling a batch of outliers from a batch with some outliers, and from a drift."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc

from .._cells import shadows_of
from .._geometry import Ellipsoid, whitening_of
from .._rows import Rows
from .._utils.typing import Block, Measure
from .reservoir import Reservoir

# A batch is one of outliers if this share of it lies outside, and normal rows would do that with
# less than this chance. A robust fit withstands the odd rows in any other batch.
_FLOOD_SHARE, _FLOOD_CHANCE = 0.8, 1e-6
# The median distance of this many rows is known to about 5%.
_LATEST_ROWS = 200


def is_flood(batch: Rows, ellipsoid: Ellipsoid, rate: float, learnt: Reservoir) -> bool:
    """Outliers come suddenly, so the boundary is first grown as far as the latest rows have moved.

    A robust fit lags behind a drift, whose batches would otherwise come to look like outliers.
    """

    def is_mostly_beyond(radius: float) -> bool:
        n_outside = count_outside(ellipsoid, rate, batch, radius)
        is_most = n_outside >= _FLOOD_SHARE * batch.n_rows
        return bool(is_most and bdtrc(n_outside - 1, batch.n_rows, rate) < _FLOOD_CHANCE)

    if not is_mostly_beyond(1.0):
        return False
    distances = _distance(ellipsoid, rate)(learnt.rows.values)
    usual, latest = float(np.median(distances)), float(np.median(distances[-_LATEST_ROWS:]))
    return not 0 < usual < latest or is_mostly_beyond(latest / usual)


def count_outside(ellipsoid: Ellipsoid, rate: float, rows: Rows, radius: float = 1.0) -> int:
    return rows.fold(functools.partial(_n_beyond, radius, _distance(ellipsoid, rate)), _total)


def _distance(ellipsoid: Ellipsoid, rate: float) -> Measure:
    return shadows_of(whitening_of(ellipsoid), rate).distance


def _total(counts: Sequence[int]) -> int:
    return sum(counts)


def _n_beyond(radius: float, distance: Measure, rows: Block) -> int:
    return int(np.count_nonzero(distance(rows) > radius))
