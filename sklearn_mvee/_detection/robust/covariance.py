"""The robust fit in a statistician's terms: raw and reweighted estimates, and their rows."""

from dataclasses import dataclass

import numpy as np

from ..._ellipsoid.geometry import Whitening
from ..._ellipsoid.rows import ArrayRows, rows_of
from ..._input import CheckedTable
from ..._utils.threads import blas_threads
from ..._utils.typing import BoolArray, FloatArray
from .aim import Aim
from .laws import USUAL_RATE
from .sample import Sample, safe_in_float32
from .scatter import Moments, Scatter, subset_size
from .shape import robust_shape
from .wide import dense_if_narrow


@dataclass(frozen=True, eq=False)
class RobustCovariance:
    """The rows in `support` lie within about `boundary`, which is `radius` deviations out."""

    boundary: Whitening
    radius: float
    support: BoolArray
    raw: Scatter
    raw_support: BoolArray


def robust_covariance(
    table: CheckedTable,
    fraction: float | None,
    share: float,
    centered: bool,
    generator: np.random.Generator,
) -> RobustCovariance:
    """Of a table in memory. The raw estimate takes this `fraction` of the rows, or about half.

    Only wide data needs the `share` of outliers: see `wide_fit`.
    """
    rows, n_rows = rows_of(table, None), len(table.values)
    support = raw_support = np.ones(n_rows, bool)
    with blas_threads.single():
        sample = Sample.drawn(rows, centered, generator)
        if sample.points.size:
            aim = Aim(share if sample.is_wide else None, USUAL_RATE, False, fraction or 0.5)
            shape = robust_shape(rows, sample, aim, reads_all=True)
            whitening, radius = dense_if_narrow(shape.whitening), shape.cutoff
            distances = shape.distances if sample.is_whole else table.map(whitening.distance)
            support = shape.kept
            if not sample.is_whole and (trust := shape.trust):
                support = table.map(lambda block: trust.keeps(sample.standardiser(block)))
            half = sample.half if sample.is_whole else (n_rows + sample.hull.rank + 1) // 2
            size = half if fraction is None else subset_size(fraction, n_rows)
            raw_support = np.zeros(n_rows, bool)
            raw_support[np.argpartition(distances, size - 1)[:size]] = True
        else:
            whitening, radius = Whitening(sample.hull, np.zeros((0, 0))), 1.0
        chosen = ArrayRows(table.values, n_jobs=None, selection=raw_support.nonzero()[0])
        raw = chosen.fold(_moments, Moments.total).scatter(1.0, centered)
    boundary = safe_in_float32(whitening.scaled(radius))
    return RobustCovariance(boundary, radius, support, raw, raw_support)


def _moments(rows: FloatArray) -> Moments:
    return Moments.of(rows.astype(np.float64, copy=False))
