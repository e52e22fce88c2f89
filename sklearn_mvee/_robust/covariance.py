"""The robust fit in a statistician's terms: raw and reweighted estimates, and their rows."""

from dataclasses import dataclass

import numpy as np

from .._enclosure import check_rank
from .._geometry import Whitening
from .._rows import ArrayRows, rows_of
from .._tables import CheckedTable
from .._utils.threads import blas_threads
from .._utils.typing import Block, BoolArray, FloatArray
from .sample import Sample
from .scatter import Moments
from .shape import robust_shape
from .trimming import Searcher, subset_size

_RATE = 0.01


@dataclass(frozen=True, eq=False)
class RobustCovariance:
    """Distances by `whitening` are in standard deviations, and `support` reaches to `radius`."""

    whitening: Whitening
    radius: float
    support: BoolArray
    raw_mean: FloatArray
    raw_covariance: FloatArray
    raw_support: BoolArray


def robust_covariance(
    table: CheckedTable, fraction: float | None, centered: bool, generator: np.random.Generator
) -> RobustCovariance:
    """Of a table in memory. The raw estimate takes this share of the rows, or about half."""
    rows, values = rows_of(table, None), table.values
    check_rank(rows, centered)
    with blas_threads.single():
        sample = Sample.drawn(rows, centered, generator)
        if sample.hull.rank == 0:
            everything, point = np.ones(len(values), bool), Whitening(sample.hull, np.zeros((0, 0)))
            return RobustCovariance(
                point, 1.0, everything, *_moments(values, everything, centered), everything
            )
        size = sample.half if fraction is None else subset_size(fraction, len(sample))
        shape = robust_shape(rows, sample, None, _RATE, Searcher(generator), size=size)
        if sample.is_whole:
            support, subset = shape.kept, shape.subset
        else:
            support = table.map(shape.whitening.distance) <= shape.cutoff
            half = (len(values) + sample.hull.rank + 1) // 2
            size = half if fraction is None else subset_size(fraction, len(values))
            subset = np.argpartition(table.map(sample.whitening(shape.raw).distance), size - 1)[
                :size
            ]
        raw_support = np.zeros(len(values), bool)
        raw_support[subset] = True
        raw = _moments(values, raw_support, centered)
    return RobustCovariance(shape.whitening, shape.cutoff, support, *raw, raw_support)


def _moments(values: Block, mask: BoolArray, centered: bool) -> tuple[FloatArray, FloatArray]:
    rows = ArrayRows(values, n_jobs=None, selection=mask.nonzero()[0])
    scatter = rows.fold(Moments.of, Moments.total).scatter(1.0, centered)
    return scatter.center, scatter.covariance
