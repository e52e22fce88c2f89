"""Where to put a boundary, given each row's distance."""

import functools
import math
import sys
from collections.abc import Sequence

import numpy as np

from ..._ellipsoid.rows import Rows
from ..._utils.typing import Block, FloatArray, Measure

#: A cast to float32 moves a distance by less than this share, within 1,000 deviations of zero.
CAST_MARGIN = 1e-4


def radius_leaving(
    share: float, rows: Rows, distance: Measure, margin: float, room: float = 0.0
) -> float:
    """The radius that leaves this share of the rows outside, ties aside, and at least one."""
    n_outside = max(round(share * rows.n_rows), share > 0)
    last, following = rows.order_statistics(distance, max(rows.n_rows - n_outside, 1))
    if n_outside and not last * (1 + 4 * margin) < following < math.inf:
        # The boundary falls among tied rows. If those are the farthest of all, they are outside.
        below, farthest = rows.fold(
            functools.partial(_ends, distance, last * (1 - 4 * margin)), _highest
        )
        if farthest <= last * (1 + 4 * margin) and below >= 0:
            last, following = below, last
    return radius_between(last, following, margin, room)


def _ends(distance: Measure, limit: float, rows: Block) -> FloatArray:
    """The largest distance below `limit`, or -1, and the largest of all."""
    distances = distance(rows)
    return np.array([distances[distances < limit].max(initial=-1.0), distances.max()])


def _highest(parts: Sequence[FloatArray]) -> FloatArray:
    highest: FloatArray = np.max(parts, axis=0)
    return highest


def radius_between(
    last_inside: float, first_outside: float, margin: float, room: float = 0.0
) -> float:
    """Just beyond the last row inside: `margin` covers the rounding of a distance.

    It leaves the larger share `room`, but goes at most halfway to the next row.
    """
    if last_inside > 1e-12 * min(first_outside, 1.0):
        margin = max(margin, min(room, (float(first_outside) / float(last_inside) - 1) / 2))
        return min(last_inside * (1 + margin), sys.float_info.max)
    # Most rows sit at the very centre, and a boundary needs some size.
    return min(first_outside / 2, 1.0)


def conformal_rank(n_rows: int, rate: float) -> int:
    """A fresh row passes the distance of this rank with a probability of at most `rate`."""
    rank = math.ceil(round((n_rows + 1) * (1 - rate), 9))
    if rank > n_rows:
        needed = np.ceil(round(1 / float(rate), 9)) - 1
        raise ValueError(
            f"Calibrating to a false-alarm rate of {rate:g} needs at least {needed:.15g} rows, but "
            f"X has {n_rows}. Pass more held-out normal rows, or raise false_alarm_rate."
        )
    return max(rank, 1)
