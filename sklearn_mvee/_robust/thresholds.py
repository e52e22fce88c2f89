"""Where to put a boundary, given each row's distance."""

import math

from .._rows import Rows
from .._utils.typing import Measure


def radius_leaving(share: float, rows: Rows, distance: Measure, margin: float) -> float:
    """The radius that leaves this share of the rows outside, ties aside."""
    n_inside = max(rows.n_rows - round(share * rows.n_rows), 1)
    return radius_between(*rows.order_statistics(distance, n_inside), margin)


def radius_between(last_inside: float, first_outside: float, margin: float) -> float:
    """Just beyond the last row inside: `margin` covers the rounding of a distance."""
    if last_inside > 0:
        return last_inside * (1 + margin)
    # Most rows sit at the very centre, and a boundary needs some size.
    return min(first_outside / 2, 1.0)


def conformal_rank(n_rows: int, rate: float) -> int:
    """A fresh row passes the distance of this rank with a probability of at most `rate`."""
    rank = math.ceil(round((n_rows + 1) * (1 - rate), 9))
    if rank > n_rows:
        raise ValueError(
            f"Calibrating to contamination={rate:g} needs at least "
            f"{math.ceil(round(1 / rate, 9)) - 1} rows, but X has {n_rows}. Pass more held-out "
            "normal rows, or raise contamination."
        )
    return max(rank, 1)
