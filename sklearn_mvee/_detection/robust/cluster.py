"""One look from the tightest half, for a far cluster that soft weights would take in.

It is the classical reweighted fit (Rousseeuw and Van Driessen, 1999). The rows outside it are set
apart only if they grow denser farther out. A tail, however heavy, thins out.
"""

import numpy as np

from ... import _native
from ..._utils.blocks import squared_lengths
from ..._utils.linalg import TINY
from ..._utils.threads import map_in_threads
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from .aim import Aim
from .frequent import FrequentValue
from .laws import USUAL_RATE, fresh_row_cutoff, gaussian_radius
from .scatter import Moments, Scatter
from .standardiser import Standardiser

# As in FAST-MCD, the starts compete on part of the rows.
_LOOK_ROWS, _LOOK_ROWS_PER_COLUMN = 500, 8
_STEPS, _REGRESSIONS = 4, 3
# A stray cell beyond this many spreads would take over its column's regression.
_FAR_MARK = 20
# Rows picked for lying close count as this many fewer. That halves the false clusters at 30 x 5.
_PICKED_ROWS = 3
# Of two groups of about one size, neither is the outliers.
_MOST_APART = 0.47
# A group of a quarter of the rows is sure to hold some of this many.
_HEADS = 30
# The cosine of 60 degrees. At one distance, such rows are nearer to each other than to the bulk.
_ALONG = 0.5
# So few rows cannot show a cluster by its density, and reweighting keeps nearly all of them.
_TINY = 30
# A correlation matrix with an eigenvalue below this holds an exact relation.
_EXACT = 1e-10


def rows_apart(
    points: FloatArray, columns: Standardiser, frequent: list[FrequentValue], aim: Aim
) -> BoolArray:
    """The far cluster in the columns without a frequent value, less what the others predict."""
    is_free = np.ones(points.shape[1], bool)
    is_free[[value.coordinate for value in frequent]] = False
    # Neither one step of a rounded column is a sign of a cluster, nor a gap at the median.
    floor, plugged = 4 * columns.floor[is_free], points
    if (missing := np.isnan(points)).any():
        floor, plugged = floor + missing.mean(axis=0)[is_free], np.where(missing, 0.0, points)
    free = plugged.compress(is_free, axis=1) if frequent else plugged
    if frequent and free.size:
        marks = [value.group(points) for value in frequent if not value.is_usual]
        usual = [value.coordinate for value in frequent if value.is_usual]
        free = _unexplained(free, np.column_stack([plugged[:, usual], *marks]))
    apart = far_cluster(free, floor, aim.tight_share, aim.far_share, aim.n_jobs)
    if len(points) <= _TINY and free.size:
        is_remote = np.abs(free).max(axis=1) > _FAR_MARK
        apart |= is_remote & ((apart | is_remote).mean() < _MOST_APART)
    if apart.mean() > aim.normal_group:
        bulk = Moments.of(free[~apart]).scatter().plus(np.diag(floor))
        apart &= ~large_group((free - bulk.center) @ bulk.whitener, apart, aim.normal_group)
    return apart


def large_group(offsets: FloatArray, apart: BoolArray, share: float) -> BoolArray:
    """Those `apart` that lie together, if they are over this `share`. The bulk is at 0."""
    lengths = np.sqrt(squared_lengths(offsets))
    rows = apart.nonzero()[0][lengths[apart].argsort()]
    directions = offsets[rows] / (lengths[rows, None] + TINY)
    # A group lies in one direction, however long it is, and ends where the distance doubles.
    runs: list[IndexArray] = []
    for is_along in directions[:: max(len(rows) // _HEADS, 1)] @ directions.T > _ALONG:
        along = lengths[rows[is_along]]
        runs += np.split(rows[is_along], np.flatnonzero(along[1:] > 2 * along[:-1]) + 1)
    group = np.isin(np.arange(len(apart)), max(runs, key=len))
    return group if group.mean() > share else np.zeros_like(group)


def far_cluster(
    points: FloatArray, floor: FloatArray, share: float, tied: float, n_jobs: int | None = 1
) -> BoolArray:
    """The rows that stand apart from the tightest `share` of some complete points.

    If over `tied` of them break a relation that the others keep, that is a tie and no cluster.
    """
    n_rows, rank = points.shape
    best, most = np.zeros(n_rows, bool), 0
    if not 0 < rank < n_rows / 3:
        return best
    lengths = squared_lengths(points)
    # Evenly spaced ranks, so that the order of the rows has no say.
    count = min(n_rows, max(_LOOK_ROWS, _LOOK_ROWS_PER_COLUMN * rank))
    some = points[lengths.argsort()[np.linspace(0, n_rows - 1, count).round().astype(np.intp)]]
    size = min(max(round(share * count), (count + rank + 1) // 2), count)
    whole = Moments.of(some).scatter()
    rounding = np.diag(floor)

    def look(start: FloatArray) -> tuple[Scatter, FloatArray]:
        fit, n_kept = _reweighted(some, start, size, floor)
        edge = fresh_row_cutoff(USUAL_RATE, max(n_kept - _PICKED_ROWS, rank + 1), rank)
        return fit, fit.plus(rounding).distances(points) / edge

    starts = _starts(some, whole.plus(rounding))
    flops = len(starts) * (n_rows + 4 * _STEPS * count) * rank**2
    for fit, beyond in map_in_threads(look, starts, n_jobs=n_jobs, flops=flops):
        is_outside = beyond > 1
        evidence = _evidence(np.sort(np.log(beyond[is_outside])))
        if evidence > most and is_outside.mean() < _MOST_APART:
            is_tie = _n_relations(fit.covariance) > _n_relations(whole.covariance)
            if not (is_tie and is_outside.mean() > tied + USUAL_RATE):
                best, most = is_outside, evidence
    return best


def _unexplained(points: FloatArray, marks: FloatArray) -> FloatArray:
    """The points less a robust linear fit on `marks`, so that a marked group is no cluster."""
    design = np.column_stack([np.ones(len(marks)), np.clip(marks, -_FAR_MARK, _FAR_MARK)])
    rest = points
    for _ in range(_REGRESSIONS):
        weighted = design.T / (points.shape[1] + squared_lengths(rest))
        normal = weighted @ design
        normal[np.diag_indices(len(normal))] += 1e-8 * normal.diagonal() + 1e-300
        rest = points - design @ np.linalg.solve(normal, weighted @ points)
    return rest


def _starts(points: FloatArray, whole: Scatter) -> list[FloatArray]:
    """Orders of the rows: from the medians, and from each end of the direction of most skew."""
    whitened = (points - whole.center) @ whole.whitener
    skew = whitened @ (squared_lengths(whitened) @ whitened)
    return [squared_lengths(points), skew, -skew]


def _reweighted(
    points: FloatArray, distances: FloatArray, size: int, floor: FloatArray
) -> tuple[Scatter, int]:
    """The plain moments of the rows that a start ends with, and their number."""
    rank, count = points.shape[1], 0
    growth = gaussian_radius(USUAL_RATE, rank) / gaussian_radius(0.5, rank)
    if _native.is_enabled():
        center, covariance, count = _native.reweighted(
            points, distances, size, floor, growth, _STEPS
        )
        return Scatter(center, covariance), count
    for step in range(2 * _STEPS + 1):
        ordered = np.sort(distances)
        reach = max(ordered[size - 1], growth * ordered[count // 2] if step >= _STEPS else -np.inf)
        kept = points[distances <= reach]
        fit, count = Scatter.of(kept, centered=False), len(kept)
        if step < 2 * _STEPS:
            distances = fit.plus(np.diag(floor)).distances(points)
    return fit, count


def _evidence(logs: FloatArray) -> int:
    """By how many rows a far band beats twice a nearer band as wide, if it holds a third.

    `logs` are the sorted logs of distances beyond the edge. Two rows can do that by chance.
    """
    # The nearer band leaves the edge, where the bulk's own tail lies, as the far one moves out.
    starts = np.clip(logs - 2, 0, logs / 4)
    near = logs.searchsorted(starts + logs / 2) - logs.searchsorted(starts)
    far = logs.searchsorted(1.25 * logs) - logs.searchsorted(0.75 * logs)
    return int((far - 2 * near - 2)[far > len(logs) / 3].max(initial=0))


def _n_relations(covariance: FloatArray) -> int:
    deviations = np.sqrt(covariance.diagonal()) + 1e-100
    return int((np.linalg.eigvalsh(covariance / deviations / deviations[:, None]) < _EXACT).sum())
