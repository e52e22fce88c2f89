"""The robust centre and shape, in five steps around the one rule."""

import math
from dataclasses import dataclass

import numpy as np

from .._cells import shadows_of
from .._columns import FrequentValue, frequent_values
from .._geometry import Whitening
from .._rows import ArrayRows, Rows
from .._tables import FiniteCheck
from .._utils.threads import blas_threads
from .._utils.typing import BoolArray, FloatArray
from .cluster import far_cluster, unexplained
from .copies import Copies
from .laws import EDGE_RATE, fresh_row_cutoff, gaussian_radius
from .rule import Rule, Trust
from .sample import FLOAT32, Sample
from .scatter import Moments, Scatter, nearest, subset_size
from .wide import wide_fit

# The rule drops this multiple of the share. From 1 to 2, the mean ROC AUC moves by under a point.
_TRIMMING = 1.5
# Without a share, the rule drops this share at most, and any value with more rows is frequent.
_USUAL_SHARE = 0.1
# A value that this share of the rows has is frequent, whatever share of outliers is stated.
_ALWAYS_FREQUENT = 0.25
# A group is centred within this distance. In 3 columns, 96% of it then passes a 1% cutoff.
_GROUP_DISTANCE = math.sqrt(5)
# A row is gross if it stands apart, and is this many times as far out as the bulk's edge.
_GROSS = 2.0
_FEWEST_GROSS = 10


@dataclass(frozen=True)
class Aim:
    """Expects a `share` of outliers, or if that is None leaves out a `rate` of Gaussian rows."""

    share: float | None
    rate: float
    #: If False, a far value such as -9999 is an outlier in however many rows, up to half.
    far_values_are_normal: bool = True
    #: The share of the rows from which to look for a far cluster.
    tight_share: float = 0.5

    @property
    def trimmed(self) -> float:
        return (
            max(_USUAL_SHARE, self.rate) if self.share is None else min(_TRIMMING * self.share, 0.5)
        )

    @property
    def level_share(self) -> float:
        return min(self.rate if self.share is None else self.share, _USUAL_SHARE)

    @property
    def far_share(self) -> float:
        share = self.trimmed if self.share is None else self.share
        return min(share, _ALWAYS_FREQUENT) if self.far_values_are_normal else 0.5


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
    if sample.is_wide:
        whitening, cutoff, kept = wide_fit(sample, aim.share and aim.trimmed, aim.rate)
        distances = shadows_of(whitening, aim.rate).distance(sample.rows.values)
        return RobustShape(whitening, cutoff, distances, kept, np.zeros_like(kept))
    points, columns = sample.points, sample.standardiser
    # 1. Facts: copies of one row, and values that many distinct rows share.
    copies = Copies.among(points, columns)
    counted = sample.is_fair & ~copies.surplus
    source = None if sample.is_whole or copies.surplus.any() else rows
    frequent = frequent_values(points[counted], columns, aim.level_share, aim.far_share, source)
    groups = [value for value in frequent if value.has_group]
    # 2. One look for a far cluster.
    used = counted if aim.share is None else sample.is_fair
    apart = np.zeros(len(sample), bool)
    apart[used] = _apart(points[used], sample, frequent, aim)
    # 3. The rule.
    kept = used & ~apart
    n_kept = min(subset_size(1 - aim.trimmed, int(used.sum())), int(kept.sum()))
    has_cutoff = aim.share is None
    rule = Rule(points[kept], columns.floor, groups, n_kept, aim.rate, has_cutoff, sample.centered)
    trust, kept[kept] = rule.settled()
    # 4. The plain moments of every row that it trusts.
    if source is None:
        moments = Moments.of(points, kept.astype(float), trust.scatter)
    else:
        moments = source.fold(lambda block: trust.moments(columns(block)), Moments.total)
    plain = moments.scatter(trust.correction, sample.centered)
    scatter = rule.thickened(plain.plus(np.diag(columns.floor)), moments.weight)
    # 5. Room for each frequent value.
    scatter = _holding_groups(scatter, points[kept], groups)
    scatter = scatter.holding(copies.offsets(scatter, 0.5), _GROUP_DISTANCE)
    gross = _gross(scatter.fair_distances(points, aim.rate), apart) if apart.any() else apart
    if aim.share is not None:
        # Too many to flag would blow the boundary up. They lie beyond every normal row instead.
        beyond = gaussian_radius(0.01 / len(sample), sample.hull.rank)
        scatter = scatter.holding(copies.offsets(scatter, aim.share), beyond)
    scatter = scatter.plus(_float32_errors(scatter, sample))
    cutoff = fresh_row_cutoff(aim.rate, int(moments.weight), sample.hull.rank)
    cutoff *= _tightening(scatter, points[used], frequent, aim.rate) if has_cutoff else 1
    distances = scatter.fair_distances(points, aim.rate)
    return RobustShape(sample.whitening(scatter), cutoff, distances, kept, gross, trust)


def shape_of_rows(values: FloatArray, aim: Aim) -> RobustShape | None:
    """For a second opinion on a few rows. None if they are too few to give one."""
    rows = ArrayRows(values, check=FiniteCheck(allow_nan=True))
    with blas_threads.single():
        sample = Sample.of(rows.take(np.arange(len(values))), 0.0, False)
        return (
            robust_shape(rows, sample, aim) if sample.points.size and not sample.is_wide else None
        )


def _apart(
    points: FloatArray, sample: Sample, frequent: list[FrequentValue], aim: Aim
) -> BoolArray:
    """The far cluster in the columns without a frequent value, less what the others predict."""
    is_free = np.ones(points.shape[1], bool)
    is_free[[value.coordinate for value in frequent]] = False
    missing = np.isnan(points)
    # Neither one step of a rounded column is a sign of a cluster, nor a gap at the median.
    floor = (4 * sample.standardiser.floor + missing.mean(axis=0))[is_free]
    plugged = np.where(missing, 0.0, points)
    free = plugged[:, is_free]
    if frequent and free.size:
        marks = [value.group(points) for value in frequent if not value.is_usual]
        usual = [value.coordinate for value in frequent if value.is_usual]
        free = unexplained(free, np.column_stack([plugged[:, usual], *marks]))
    return far_cluster(free, floor, aim.tight_share, aim.far_share)


def _gross(distances: FloatArray, apart: BoolArray) -> BoolArray:
    edge = max(float(np.quantile(distances[~apart], 1 - EDGE_RATE)), gaussian_radius(EDGE_RATE, 1))
    return apart & (distances > _GROSS * edge)


def _holding_groups(scatter: Scatter, kept: FloatArray, groups: list[FrequentValue]) -> Scatter:
    if not groups:
        return scatter
    members = np.array([group.group(kept) for group in groups], float)
    means = members @ scatter.filled_offsets(kept) / np.maximum(members.sum(axis=1), 1)[:, None]
    return scatter.holding(means, _GROUP_DISTANCE)


def _tightening(
    scatter: Scatter, points: FloatArray, frequent: list[FrequentValue], rate: float
) -> float:
    """What a Gaussian cutoff must be multiplied by: 1, or less.

    A row has one level of a one-hot table, however many columns that takes. So columns with a
    usual value can add far less to a distance than Gaussian ones would.
    """
    tied = [value.coordinate for value in frequent if value.is_usual]
    if not tied:
        return 1.0
    own = Scatter(scatter.center[tied], scatter.covariance[np.ix_(tied, tied)])
    reach = np.quantile(own.fair_distances(points[:, tied], rate), 1 - rate)
    rank = len(scatter.center)
    measured = gaussian_radius(rate, max(rank - len(tied), 1))
    return min(math.hypot(reach, measured) / gaussian_radius(rate, rank), 1.0)


def _float32_errors(scatter: Scatter, sample: Sample) -> FloatArray | float:
    """The variance that a cast to float32 would add to the relations that hold exactly."""
    columns, scaling = sample.standardiser, sample.standardiser.scaling
    deviations = np.sqrt(scatter.covariance.diagonal())
    variances, axes = np.linalg.eigh(scatter.covariance / deviations / deviations[:, None])
    normals = axes[:, variances < 2 * (columns.rounding / deviations) ** 2 @ axes**2]
    if not normals.size:
        return 0.0
    with np.errstate(over="ignore"):
        sizes = np.abs(scaling.origin / scaling.unit)[columns.varying] / deviations
    errors: FloatArray = (
        (normals @ normals.T) * deviations[:, None] * np.minimum(FLOAT32 * (sizes + 3), 1)
    )
    return errors @ errors.T
