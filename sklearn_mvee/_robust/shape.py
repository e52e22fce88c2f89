"""The robust centre and shape, in five steps around the one rule."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .._cells import shadows_of
from .._columns import far_codes, frequent_values
from .._geometry import Whitening
from .._rows import ArrayRows, Rows
from .._tables import FiniteCheck
from .._utils.threads import blas_threads
from .._utils.typing import BoolArray, FloatArray
from .aim import Aim
from .cluster import rows_apart
from .copies import Copies
from .laws import EDGE_RATE, fresh_row_cutoff, gaussian_radius
from .room import GROUP_DISTANCE, tightening, with_groups_near, with_spread_of_readings
from .rule import Rule, Trust
from .sample import Sample
from .scatter import Moments, nearest, subset_size
from .wide import wide_fit

# A row is gross if it stands apart, and is this many times as far out as the bulk's edge.
_GROSS = 2.0
_FEWEST_GROSS = 10
# A pass over all the rows counts every copy. This share of them moves a variance by about as much.
_FEW_COPIES = 0.01


@dataclass(frozen=True, eq=False)
class RobustShape:
    """Distances by `whitening` are in standard deviations. Arrays are over the sample."""

    whitening: Whitening
    #: The distance that the false-alarm rate of fresh Gaussian rows pass.
    cutoff: float
    distances: FloatArray
    kept: BoolArray
    gross: BoolArray
    #: What chose the rows, if they were not all in the sample.
    trust: Trust | None = None

    def radius_holding(self, share: float) -> float:
        return max(float(nearest(self.distances, subset_size(share, len(self.distances)))[1]), 1.0)

    def excess_over(self, share: float, is_whole: bool) -> float | None:
        """The share of gross rows, if a boundary that leaves out `share` takes in several."""
        n_gross, n_rows = int(self.gross.sum()), len(self.gross)
        doubt = _FEWEST_GROSS / 2 + (0 if is_whole else 3 * math.sqrt(n_gross))
        return n_gross / n_rows if n_gross >= max(share * n_rows + doubt, _FEWEST_GROSS) else None


def robust_shape(rows: Rows, sample: Sample, aim: Aim) -> RobustShape:
    """`sample` is drawn from `rows`, and at least one of its columns varies."""
    points, columns = sample.points, sample.standardiser
    copies = Copies.among(points, columns)
    if sample.is_wide:
        whitening, cutoff, kept = wide_fit(sample, ~copies.surplus, aim)
        distances = shadows_of(whitening, aim.rate).distance(sample.rows.values)
        return RobustShape(whitening, cutoff, distances, kept, np.zeros_like(kept))

    # 1. Facts: the values that many distinct rows share.
    source = None if sample.is_whole or copies.surplus.mean() > _FEW_COPIES else rows
    used = sample.is_fair & (aim.far_values_are_normal or ~far_codes(points, columns))
    distinct = _some(points, used & ~copies.repeated)
    frequent = frequent_values(distinct, columns, aim.level_share, aim.far_share, source)
    groups = [value for value in frequent if value.has_group]

    # 2. One look for a far cluster. A share counts every copy, because it has to flag them.
    used &= aim.share is not None or ~copies.surplus
    apart = np.zeros_like(used)
    apart[used] = rows_apart(_some(points, used), columns, frequent, aim)

    # 3. The rule.
    kept, near = used & ~apart, used & ~apart
    n_kept = min(aim.n_kept(int(used.sum())), int(kept.sum()))
    rule = Rule(_some(points, kept), columns.floor, groups, n_kept, aim, sample.centered)
    trust, kept[kept] = rule.settled()

    # 4. The plain moments of every row that it trusts.
    if source is None:
        moments = Moments.of(points, kept.astype(float), trust.scatter)
    else:
        moments = source.fold(functools.partial(trust.moments, columns), Moments.total)
    scatter = moments.scatter(trust.correction, sample.centered).plus(np.diag(columns.floor))
    scatter = rule.thickened(scatter, moments.weight)

    # 5. Room for frequent values, and for copies that are most of the table.
    scatter = with_groups_near(scatter, rule.points, kept[near], groups)
    scatter = scatter.holding(copies.offsets(scatter, 0.5), GROUP_DISTANCE)
    gross = _gross(scatter.fair_squares(points, aim.rate) ** 0.5, apart) if apart.any() else apart
    cutoff = fresh_row_cutoff(aim.rate, int(moments.weight), sample.hull.rank)
    if aim.share is None:
        scatter = with_spread_of_readings(scatter, rule.points, groups, cutoff, aim.rate)
        cutoff *= tightening(scatter, _some(points, kept), frequent, aim.rate)
    else:
        # Too many copies to flag would blow the boundary up. They lie beyond every normal row.
        beyond = gaussian_radius(0.01 / len(sample), sample.hull.rank)
        scatter = scatter.holding(copies.offsets(scatter, aim.share), beyond)
    distances = np.sqrt(scatter.fair_squares(points, aim.rate))
    return RobustShape(sample.whitening(scatter), cutoff, distances, kept, gross, trust)


def shape_of_rows(values: FloatArray, aim: Aim) -> RobustShape | None:
    """For a second opinion on a few rows. None if they are too few to give one."""
    rows = ArrayRows(values, check=FiniteCheck(allow_nan=True))
    with blas_threads.single():
        sample = Sample.of(rows.take(np.arange(len(values))), 0.0, False)
        return (
            robust_shape(rows, sample, aim) if sample.points.size and not sample.is_wide else None
        )


def _some(points: FloatArray, rows: BoolArray) -> FloatArray:
    return points if rows.all() else points.compress(rows, axis=0)


def _gross(distances: FloatArray, apart: BoolArray) -> BoolArray:
    edge = max(float(np.quantile(distances[~apart], 1 - EDGE_RATE)), gaussian_radius(EDGE_RATE, 1))
    return apart & (distances > _GROSS * edge)
