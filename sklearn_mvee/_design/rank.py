"""Why some candidates cannot estimate a model: too few levels, or factors far from 0."""

import numpy as np

from .._ellipsoid.geometry import Ellipsoid, whitening_of
from .._ellipsoid.rows import Rows
from .._utils.linalg import EPS

# A fit counts about this many roundings a column as flat: see `enclosure/affine_hull.py`.
_ROUNDINGS = 64
# With this much doubt about the next extent, years, kelvins and timestamps were all told to centre
# at every degree, up to 10, at which they lost rank.
_SLACK = 100
_MAX_LOOKED_AT = 10_000


def require_full_rank(ellipsoid: Ellipsoid, rows: Rows) -> None:
    if ellipsoid.rank == rows.n_columns:
        return
    advice = ". Add candidates with more levels, or drop the terms that are combinations of others."
    if _is_lost_to_rounding(ellipsoid, rows):
        advice = (
            ", to within rounding. Its columns are nearly parallel, as are the powers of a factor "
            "that lies far from 0. Centre and scale each factor to run from -1 to 1, and build F "
            "from those. If the rank is still too low, drop terms."
        )
    raise ValueError(
        f"These candidates cannot estimate the model: F has {rows.n_columns} columns but rank "
        f"{ellipsoid.rank}{advice}"
    )


def _is_lost_to_rounding(ellipsoid: Ellipsoid, rows: Rows) -> bool:
    """Whether one more direction would be too thin to see, even if the candidates had it.

    Each power of a factor adds a direction that is thinner than the last by about the factor's
    range over its size.
    """
    low, high = rows.ranges()
    n_distinct = len(np.unique(rows.glance(_MAX_LOOKED_AT).values, axis=0))
    if n_distinct < rows.n_columns or ellipsoid.rank == 0:
        return False
    varying, whitening = low < high, whitening_of(ellipsoid)
    spread = ((high / 2 - low / 2)[varying] / np.maximum(high, -low)[varying]).min()
    is_used = whitening.half_widths > 0
    spans = whitening.generator[:, is_used] / whitening.half_widths[is_used]
    extents = np.linalg.svd(spans, compute_uv=False)
    rounding = _ROUNDINGS * rows.n_columns * EPS + np.max(rows.precisions)
    return bool(extents[-1] / extents[0] * spread < _SLACK * rounding)
