"""One fit of some rows, by whichever method their coverage calls for."""

from collections.abc import Callable

from .._enclosure import Options, WarmStart, check_rank, enclose
from .._geometry import whitening_of
from .._robust import Boundary, Coverage, Sample, placed, robust_boundary
from .._rows import Rows
from .._subset import trimmed_boundary
from .._utils.threads import blas_threads


def fit_boundary(
    rows: Rows,
    coverage: Coverage,
    options: Options,
    warm_start: WarmStart | None = None,
    on_sample: Callable[[Sample], None] | None = None,
) -> Boundary:
    """By the exact fit, the one rule, or the search for a tight subset."""
    check_rank(rows)
    with blas_threads.single():
        if coverage.is_exact:
            raw = enclose(rows, options, warm_start)
            if coverage.contamination == 0:
                return Boundary(raw.ellipsoid, raw)
            return placed(whitening_of(raw.ellipsoid), raw, rows, coverage, options)
        sample = Sample.drawn(rows, options.centered, options.generator)
        if on_sample is not None:
            on_sample(sample)
        if coverage.support_fraction is None or not sample.points.size:
            return robust_boundary(rows, sample, coverage, options)
        earlier = None if warm_start is None else warm_start.ellipsoid
        return trimmed_boundary(rows, sample, coverage, options, earlier)
