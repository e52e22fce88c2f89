"""The robust centre and shape: raw, reweighted, and widened where few rows hold it up."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._geometry import Whitening
from .._rows import ArrayRows, Rows
from .._utils.threads import blas_threads
from .._utils.typing import BoolArray, FloatArray, IndexArray
from .laws import EDGE_RATE, fresh_row_cutoff, gaussian_radius
from .reweighting import Reweighting
from .sample import Sample
from .scatter import Scatter, nearest
from .ties import MIN_EVIDENCE, Ties
from .trimming import Searcher, subset_size

# A category this common is always normal. Without a share of outliers, so is any tied value.
_COMMON_SHARE = 0.1
# A row is gross if it stands apart, and is this many times as far out as the bulk's edge.
_GROSS = 2.0


@dataclass(frozen=True, eq=False)
class RobustShape:
    """Distances by `whitening` are in standard deviations. Masks are over the sample."""

    whitening: Whitening
    #: Without a share: the distance that the false-alarm rate of fresh Gaussian rows pass.
    cutoff: float
    #: The tight subset that it grew from, and that subset's scatter of standardised points.
    subset: IndexArray
    raw: Scatter
    kept: BoolArray
    gross: BoolArray
    distances: FloatArray

    def radius_holding(self, share: float) -> float:
        return max(float(nearest(self.distances, subset_size(share, len(self.distances)))[1]), 1.0)

    def excess_over(self, share: float, is_whole: bool) -> float | None:
        """The share of gross rows, if a boundary that leaves out `share` takes in several."""
        n_gross, n_rows = int(self.gross.sum()), len(self.gross)
        doubt = MIN_EVIDENCE / 2 + (0 if is_whole else 3 * math.sqrt(n_gross))
        return n_gross / n_rows if n_gross >= max(share * n_rows + doubt, MIN_EVIDENCE) else None


def ties_of(sample: Sample, share: float | None, rate: float) -> Ties:
    if sample.is_too_small:
        return Ties.none(ridge=np.eye(sample.points.shape[1]))
    category_share = min(rate if share is None else share, _COMMON_SHARE)
    share = max(_COMMON_SHARE, rate) if share is None else share
    return Ties.of(sample.points, sample.standardiser.rounding, share, category_share)


def robust_shape(
    rows: Rows,
    sample: Sample,
    share: float | None,
    rate: float,
    searcher: Searcher,
    size: int | None = None,
) -> RobustShape:
    """Grown from a tight subset of the sample: `size` rows, or a little over half.

    `share` and `rate` are as in `Reweighting`.
    """
    ties = ties_of(sample, share, rate)
    subset = searcher.clean_subset(sample, size or sample.half, ties)
    raw = Scatter.of(sample.plugged[subset], sample.centered).plus(sample.gap_allowance)
    ties = ties.with_relations(sample.points, raw)
    raw = raw.plus(ties.allowance)
    reweighting = Reweighting(sample, ties, share, rate)
    plain, choice = reweighting.settled(subset, raw)
    n_kept, rank = int(choice.kept.sum()), sample.hull.rank
    if not sample.is_whole:
        plain, n_kept = reweighting.over(rows, choice)
    scatter = ties.widened(plain, sample.points, choice.kept)
    if share is not None:
        scatter = _unbiased_in_thin_directions(scatter, rank / n_kept)
    distances = scatter.fair_distances(sample.points, rate)
    edge = max(
        float(np.quantile(distances[~choice.apart], 1 - EDGE_RATE)),
        gaussian_radius(EDGE_RATE, rank),
    )
    gross = choice.apart & (distances > _GROSS * edge)
    if share is not None and ties.copies:
        # Beyond every normal row, but short of a glaring error.
        scatter = ties.holding_copies(
            scatter, sample.points, gaussian_radius(0.01 / len(sample), rank)
        )
        distances = scatter.fair_distances(sample.points, rate)
    cutoff = (
        max(choice.cutoff, 1.0) if sample.is_too_small else fresh_row_cutoff(rate, n_kept, rank)
    )
    cutoff *= ties.categories.tightening(scatter, sample.points, rate)
    return RobustShape(
        sample.whitening(scatter), cutoff, subset, raw, choice.kept, gross, distances
    )


def shape_of_rows(
    values: FloatArray, share: float | None, rate: float, generator: np.random.Generator
) -> RobustShape | None:
    """For a second opinion on a few complete rows. None if they are too few to give one."""
    rows = ArrayRows(values)
    with blas_threads.single():
        sample = Sample.of(rows.take(np.arange(len(values))), 0.0, False, is_whole=True)
        if sample.hull.rank == 0 or sample.is_too_small:
            return None
        return robust_shape(rows, sample, share, rate, Searcher(generator))


def _unbiased_in_thin_directions(scatter: Scatter, columns_per_row: float) -> Scatter:
    """With few rows a column, the least variances come out too small, by chance alone.

    A ridge mends that. It is capped by the most that chance explains (Marchenko and Pastur, 1967),
    so a direction that is truly thin stays so.
    """
    deviations = np.sqrt(scatter.covariance.diagonal())
    variances, axes = np.linalg.eigh(scatter.covariance / deviations / deviations[:, None])
    most = (1 - math.sqrt(min(columns_per_row, 0.9))) ** -2 - 1
    added = axes * np.sqrt(np.clip(most * variances, 0, columns_per_row)) * deviations[:, None]
    return replace(scatter, covariance=scatter.covariance + added @ added.T)
