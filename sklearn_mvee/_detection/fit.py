"""One fit of some rows, by whichever method their coverage calls for."""

from dataclasses import replace

from .._ellipsoid.enclosure import Options, WarmStart, check_rank, enclose
from .._ellipsoid.geometry import whitening_of
from .._ellipsoid.rows import ArrayRows, NumberedRows, Rows
from .._utils.threads import blas_threads
from .robust import Boundary, Coverage, Sample, placed, robust_boundary
from .subset import trimmed_boundary


def fit_boundary(
    rows: Rows, coverage: Coverage, options: Options, warm_start: WarmStart | None = None
) -> Boundary:
    """By the exact fit, the robust fit, or the search for a tight subset.

    It warns if the solver stops short of `tol`.
    """
    check_rank(rows)
    fetched: list[NumberedRows] = []
    if not isinstance(rows, ArrayRows):
        options = replace(options, on_last_rows=fetched.append)
    with blas_threads.single():
        if coverage.is_exact:
            boundary = _exact_boundary(rows, coverage, options, warm_start)
        else:
            sample = Sample.drawn(rows, options.centered, options.generator)
            if coverage.support_fraction is None or not sample.points.size:
                boundary = robust_boundary(rows, sample, coverage, options)
            else:
                earlier = None if warm_start is None else warm_start.ellipsoid
                boundary = trimmed_boundary(rows, sample, coverage, options, earlier)
            boundary = replace(boundary, sample=sample)
    options.warn_unless_converged(boundary.raw)
    return replace(boundary, fetched=tuple(fetched)) if fetched else boundary


def _exact_boundary(
    rows: Rows, coverage: Coverage, options: Options, warm_start: WarmStart | None
) -> Boundary:
    raw = enclose(rows, options, warm_start)
    if not coverage.contamination:
        return Boundary(raw.ellipsoid, raw)
    return placed(whitening_of(raw.ellipsoid), raw, rows, coverage)
