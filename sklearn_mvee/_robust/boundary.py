"""A whole fit: choose the rows, enclose them, and place the boundary."""

from dataclasses import dataclass, replace

from .._enclosure import (
    Enclosure,
    Options,
    WarmStart,
    check_rank,
    enclose,
    margin,
    touching_distance,
)
from .._geometry import Whitening, from_whitening, whitening_of
from .._rows import Rows
from .._utils.threads import blas_threads
from .thickening import thickened
from .thresholds import radius_leaving
from .trimming import tightest_rows


@dataclass(frozen=True)
class Coverage:
    """Which rows shape the ellipsoid, and how many it finally leaves outside."""

    #: None for a little over half.
    support_fraction: float | None = 1.0
    #: None leaves the ellipsoid as it was fitted.
    contamination: float | None = None


@dataclass(frozen=True, eq=False)
class Boundary:
    """An enclosure, and the distance beyond which a row counts as an outlier."""

    enclosure: Enclosure
    threshold: float = 1.0


def fit_boundary(
    rows: Rows, coverage: Coverage, options: Options, warm_start: WarmStart | None
) -> Boundary:
    check_rank(rows, options.centered)
    with blas_threads.single():
        chosen = rows
        if coverage.support_fraction != 1:
            earlier = None if warm_start is None else warm_start.ellipsoid
            chosen = tightest_rows(rows, coverage.support_fraction, options, earlier)
        is_trimmed = chosen is not rows
        enclosure = enclose(chosen, options, None if is_trimmed else warm_start)
        whitening = whitening_of(enclosure.ellipsoid)
        if is_trimmed:
            whitening = _thickened(whitening, rows, chosen, options.centered)
        threshold = 1.0
        if coverage.contamination is None:
            threshold = touching_distance(enclosure, options.tol, options.centered)
        elif coverage.contamination > 0 or is_trimmed:
            radius = radius_leaving(
                coverage.contamination, rows, whitening.distance, margin(whitening)
            )
            whitening = whitening.scaled(radius)
        return Boundary(replace(enclosure, ellipsoid=from_whitening(whitening)), threshold)


def _thickened(flat: Whitening, rows: Rows, chosen: Rows, centered: bool) -> Whitening:
    whitening = thickened(flat, rows, centered)
    if whitening is flat:
        return flat
    # Rows that were within rounding of the flat ellipsoid must stay inside.
    farthest = float(chosen.top(whitening.distance, 1).scores[0])
    return whitening.scaled(max(farthest * (1 + margin(whitening)), 1.0))
