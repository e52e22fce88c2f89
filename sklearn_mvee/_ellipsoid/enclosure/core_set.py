"""The first look at the data: its affine hull, and the few rows that the solver starts from."""

from dataclasses import dataclass

import numpy as np

from ..._utils import constants
from ..._utils.blocks import column_ranges
from ..._utils.typing import FloatArray
from ...solvers._dual import kumar_yildirim
from ..geometry import AffineHull, Whitening
from ..rows import DiagonalMetric, Metric, NumberedRows, Rows, Shortlist, merge_ranges
from .affine_hull import RoundingNoise, find_hull
from .preconditioning import solver_points, spanned_whitening, whitening_of_rows

# With this many rows it pays to rank by a whitened sample, if that rounds no worse than this.
_MANY_ROWS = 20_000
_SHARP = 1e-9


@dataclass(frozen=True, eq=False)
class CoreSet:
    """Far-out `seeds` that span the hull, a map that whitens them, and some ordinary rows."""

    seeds: NumberedRows
    preconditioner: Whitening
    shortlist: Shortlist
    sample: NumberedRows


def initial_core_set(rows: Rows, centered: bool) -> CoreSet | AffineHull:
    """Where to start, or only the hull if that is a single point."""
    return _quick_core_set(rows, centered) or _careful_core_set(rows, centered)


def hull_of(rows: Rows, centered: bool) -> AffineHull:
    """The affine hull alone. A glance is enough if it plainly spans every column."""
    count = constants.SAMPLED_PER_COLUMN * rows.n_columns
    if rows.n_rows >= count:
        values = rows.glance(count).values
        noise = RoundingNoise.of(*column_ranges(values), rows.precisions, centered)
        whitening = whitening_of_rows(values, noise.box, centered) if noise.varying.all() else None
        if whitening is not None and noise.resolves(whitening):
            return whitening.hull
    found = initial_core_set(rows, centered)
    return found if isinstance(found, AffineHull) else found.preconditioner.hull


def _quick_core_set(rows: Rows, centered: bool) -> CoreSet | None:
    """One cheap pass, which is enough when a few rows plainly span every column."""
    if rows.n_rows <= rows.n_columns:
        return None
    sample = rows.glance(min(max(rows.n_rows // 200, 128), 2048))
    metric = _diagonal_metric(sample.values, centered)
    if metric is None:
        return None
    if rows.n_rows > _MANY_ROWS and _is_correlated(metric.whitening.whiten(sample.values)):
        # Lengths in standardised columns would rank the rows badly, and cost a second pass.
        whitening = whitening_of_rows(sample.values, metric.whitening.hull, centered)
        if whitening is not None and whitening.rounding < _SHARP:
            metric = Metric(whitening, metric.nudge)
    shortlist = rows.shortlist(metric)
    if not shortlist.ranking.scores[0] < constants.MOST_ORDINARY:
        return None

    def sharp_whitening(some: NumberedRows) -> Whitening | None:
        whitening = whitening_of_rows(some.values, metric.whitening.hull, centered)
        noise = RoundingNoise.of(
            *merge_ranges([column_ranges(some.values)]), rows.precisions, centered
        )
        return whitening if whitening is not None and noise.resolves(whitening) else None

    seeds = _farthest(shortlist)
    preconditioner = sharp_whitening(seeds)
    if preconditioner is None and (sample_whitening := sharp_whitening(sample)) is not None:
        seeds = _with_basis(seeds, sample, sample_whitening, centered)
        preconditioner = sharp_whitening(seeds)
    return None if preconditioner is None else CoreSet(seeds, preconditioner, shortlist, sample)


def _careful_core_set(rows: Rows, centered: bool) -> CoreSet | AffineHull:
    hull, spanning = find_hull(rows, centered)
    if hull.rank == 0:
        return hull
    whitening = spanned_whitening(spanning.values, hull, centered)
    shortlist = rows.shortlist(Metric(whitening, np.zeros(hull.rank)))
    seeds = _farthest(shortlist)
    if len(seeds) < len(shortlist.ranking.rows) or not shortlist.ranking.is_complete:
        seeds = _with_basis(seeds, spanning, whitening, centered)
    return CoreSet(seeds, spanned_whitening(seeds.values, hull, centered), shortlist, spanning)


def _with_basis(
    seeds: NumberedRows, spanning: NumberedRows, whitening: Whitening, centered: bool
) -> NumberedRows:
    """Add just enough rows to span the hull: the farthest rows can be flat when the data is not."""
    basis = kumar_yildirim(solver_points(whitening, spanning.values, centered)) > 0
    joined = NumberedRows.joined([seeds, spanning[basis]])
    return joined[joined.first_copies()]


def _farthest(shortlist: Shortlist) -> NumberedRows:
    n = shortlist.metric.whitening.hull.rank + 1
    extra = constants.EXTRA_SEEDS + constants.SEEDS_FOR_PYTHON_ROUNDS
    return shortlist.ranking.rows[: constants.SEEDS_PER_DIMENSION * n + extra]


def _is_correlated(standardised: FloatArray) -> bool:
    """Whether the sample is large enough to whiten by, and its columns' signs plainly agree."""
    count, n_columns = standardised.shape
    if count < constants.SAMPLED_PER_COLUMN * n_columns:
        return False
    signs = np.sign(standardised)
    agreement = np.triu(signs.T @ signs, 1)
    # Each pair of independent columns adds about `count`.
    return bool(np.square(agreement).sum() > count * (n_columns**2 + 10))


def _diagonal_metric(sample: FloatArray, centered: bool) -> Metric | None:
    """Standardises by the sample's quartiles. None if a column is constant there, or extreme."""
    count, n_columns = sample.shape
    if not np.abs(sample).max() < constants.MOST_ORDINARY:
        return None
    ordered = np.sort(np.vstack([sample, -sample]) if centered else sample, axis=0)
    low, lower, origin, upper, high = ordered[np.arange(5) * (len(ordered) - 1) // 4]
    unit = np.where(upper - lower > 1e-6 * (high - low), upper - lower, (high - low) / 2)
    if not unit.min() > constants.LEAST_ORDINARY:
        return None
    # Shifts and scales within the sample's own error would only add noise, and cost time.
    error = constants.SAMPLING_ERROR / count
    if centered or np.square(origin / unit).mean() < error:
        origin = np.zeros(n_columns)
    if np.log(unit).var() < error:
        unit = np.full(n_columns, unit.mean())
    return DiagonalMetric.of(origin, unit)
