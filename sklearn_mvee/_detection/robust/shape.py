"""The rows to trust and their covariance, in five steps around Student-t reweighting."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._ellipsoid.geometry import Whitening
from ..._ellipsoid.rows import ArrayRows, Rows
from ..._input import FiniteCheck
from ..._utils.threads import blas_threads
from ..._utils.typing import BoolArray, FloatArray
from ..cells import marginals_of
from .aim import Aim
from .cluster import rows_apart
from .copies import Copies
from .frequent import far_codes, frequent_values
from .laws import EDGE_RATE, fresh_row_cutoff, gaussian_radius
from .reweighting import Reweighting, Trust
from .room import GROUP_DISTANCE, tightening, with_groups_near, with_spread_of_readings
from .sample import Sample
from .scatter import Moments, Scatter, nearest, subset_size
from .wide import wide_fit

# A row is gross if it stands apart, and is this many times as far out as the bulk's edge.
_GROSS = 2.0
_FEWEST_GROSS = 10
# A pass over all the rows counts every copy. This share of them moves a variance by about as much.
_FEW_COPIES = 0.01


@dataclass(frozen=True, eq=False)
class RobustShape:
    """Distances by `whitening` are in standard deviations. Arrays are over the sample."""

    sample: Sample
    rate: float
    #: Of the standardised points, or if they are wide of the rows themselves.
    fitted: Scatter | Whitening
    #: About how far out the trusted rows end.
    cutoff: float
    #: The rows that count, those of them in a far cluster, and those that are trusted.
    counted: BoolArray
    apart: BoolArray
    kept: BoolArray
    gross: BoolArray
    #: Stretches a scatter until it holds the frequent values.
    with_room: Callable[[Scatter], Scatter] = lambda scatter: scatter
    has_ties: bool = False
    #: What chose the rows, if they were not all in the sample.
    trust: Trust | None = None

    @functools.cached_property
    def whitening(self) -> Whitening:
        fitted = self.fitted
        return self.sample.whitening(fitted) if isinstance(fitted, Scatter) else fitted

    @functools.cached_property
    def distances(self) -> FloatArray:
        if isinstance(self.fitted, Scatter):
            return np.sqrt(self.fitted.fair_squares(self.sample.points, self.rate))
        return marginals_of(self.fitted, self.rate).distance(self.sample.rows.values)

    def radius_holding(self, share: float) -> float:
        return max(float(nearest(self.distances, subset_size(share, len(self.distances)))[1]), 1.0)

    def excess_over(self, share: float, is_whole: bool) -> float | None:
        """The share of gross rows, if a boundary that leaves out `share` takes in several."""
        n_gross, n_rows = int(self.gross.sum()), len(self.gross)
        doubt = _FEWEST_GROSS / 2 + (0 if is_whole else 3 * math.sqrt(n_gross))
        return n_gross / n_rows if n_gross >= max(share * n_rows + doubt, _FEWEST_GROSS) else None


def robust_shape(rows: Rows, sample: Sample, aim: Aim, reads_all: bool = False) -> RobustShape:
    """`sample` is drawn from `rows`, and at least one of its columns varies.

    With `reads_all`, the covariance is that of all the trusted rows, and not only the sample's.
    """
    points, columns = sample.points, sample.standardiser
    copies = Copies.among(points, columns)
    if sample.is_wide:
        whitening, cutoff, kept, apart = wide_fit(sample, ~copies.surplus, aim)
        gross = np.zeros_like(kept)
        return RobustShape(sample, aim.rate, whitening, cutoff, ~copies.surplus, apart, kept, gross)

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

    # 3. Student-t reweighting.
    kept, near = used & ~apart, used & ~apart
    n_kept = min(aim.n_kept(int(used.sum())), int(kept.sum()))
    reweighting = Reweighting(
        _some(points, kept), columns.floor, groups, n_kept, aim, sample.centered
    )
    trust, kept[kept] = reweighting.settled()

    # 4. The plain moments of every row that it trusts.
    if source is None or not reads_all:
        moments = Moments.of(points, kept.astype(float), trust.scatter)
    else:
        moments = source.fold(functools.partial(trust.moments, columns), Moments.total)
    scatter = moments.scatter(trust.correction, sample.centered).plus(np.diag(columns.floor))
    scatter = reweighting.thickened(scatter, moments.weight)

    # 5. Room for frequent values, and for copies that are most of the table.
    cutoff = fresh_row_cutoff(aim.rate, int(moments.weight), sample.hull.rank)

    def with_groups(scatter: Scatter) -> Scatter:
        scatter = with_groups_near(scatter, reweighting.points, kept[near], groups)
        return scatter.holding(copies.offsets(scatter, 0.5), GROUP_DISTANCE)

    def with_repeats(scatter: Scatter) -> Scatter:
        if aim.share is None:
            return with_spread_of_readings(scatter, reweighting.points, groups, cutoff, aim.rate)
        # Too many copies to flag would blow the boundary up. They lie beyond every normal row.
        beyond = gaussian_radius(0.01 / len(sample), sample.hull.rank)
        return scatter.holding(copies.offsets(scatter, aim.share), beyond)

    scatter = with_groups(scatter)
    gross = _gross(scatter.fair_squares(points, aim.rate) ** 0.5, apart) if apart.any() else apart
    scatter = with_repeats(scatter)
    is_tightened = frequent and aim.share is None
    return RobustShape(
        sample,
        aim.rate,
        scatter,
        cutoff * tightening(scatter, points[kept], frequent, aim.rate) if is_tightened else cutoff,
        used & ~copies.surplus,
        apart,
        kept,
        gross,
        lambda scatter: with_repeats(with_groups(scatter)),
        bool(frequent),
        trust,
    )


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
