"""Which cell makes a row odd: what each view's score would lose, were that cell free to move."""

import numpy as np

from ..._ellipsoid.geometry import Ellipsoid, WideWhitening, whitening_of
from ..._utils.blocks import squared_lengths
from ..._utils.typing import Block, FloatArray
from .. import cells
from ..robust import FREEDOM
from .ensemble import NEAREST, Ensemble, Views, bounded, marginals
from .members import Members, batches


def expected_values(ensemble: Ensemble, rows: Block) -> FloatArray:
    scales = ensemble.scales
    parts = [_look(ensemble.views[0], scales(some)[0])[1] for some in _batches(ensemble, rows)]
    with np.errstate(over="ignore"):
        values: FloatArray = np.nan_to_num(scales.center + scales.unit * np.concatenate(parts))
    return values


def cell_scores(ensemble: Ensemble, rows: Block) -> FloatArray:
    return np.concatenate([_cell_scores(ensemble, some) for some in _batches(ensemble, rows)])


def _batches(ensemble: Ensemble, rows: Block) -> list[Block]:
    return batches(rows, ensemble.views[0].local.shifts[0].size)


def _cell_scores(ensemble: Ensemble, rows: Block) -> FloatArray:
    points, ranks = scaled = ensemble.scales(rows)
    (falls, expected), (more, _) = map(_look, ensemble.views, scaled)
    losses = np.einsum("hv,vij->hij", ensemble.score_weights, falls + more)
    losses += ensemble.rank_weights[:, None] * bounded(ranks)
    losses = np.vstack([losses, ensemble.extremes(points).clip(0)[None]])
    sums = ensemble.sums(scaled)[..., None]
    before, after = ensemble.distances(sums), ensemble.distances(sums - losses)
    sizes = np.sqrt(np.maximum(before**2 - after**2, 0))
    return np.where(np.isnan(points), 0.0, np.copysign(sizes, points - expected))


def _look(views: Views, points: FloatArray) -> tuple[list[FloatArray], FloatArray]:
    """How far each cell's repair lowers each view's score, and the cells' expected values.

    Those are the median of the ellipsoids' guesses, which count by their precision.
    """
    local, whole, n_local = views.local, views.whole, len(views.local)
    falls, guesses, precisions = np.zeros((3, n_local + len(whole), *points.shape))
    for k, columns in enumerate(local.columns):
        answers = _by_member(local, k, points[:, columns])
        falls[k][:, columns], guesses[k][:, columns], precisions[k][:, columns] = answers
    n_guesses = np.maximum(np.bincount(local.columns.ravel(), minlength=points.shape[1]), 1)
    precisions /= n_guesses
    for k, ellipsoid in enumerate(whole, n_local):
        falls[k], guesses[k], precision = _by_ellipsoid(ellipsoid, points)
        precisions[k] = precision / len(whole)
    order = guesses.argsort(axis=0)
    totals = np.take_along_axis(precisions, order, 0).cumsum(axis=0)
    middle = np.take_along_axis(order, (totals < totals[-1] / 2).sum(axis=0)[None], 0)
    by_view = [
        falls[:n_local].mean(axis=0),
        _by_column(views.columns, points),
        falls[n_local:].mean(axis=0),
    ]
    return by_view, np.take_along_axis(guesses, middle, 0)[0]


def _by_member(members: Members, k: int, own: FloatArray) -> tuple[FloatArray, ...]:
    """For each of its columns: the fall, and the likeliest cell's guess with its precision."""
    precisions, missing = members.precisions(k), np.isnan(own)
    own = np.nan_to_num(own)
    for rows, gaps in cells.stacks(missing):
        best = members.costs_with_gaps(k, np.where(missing[rows], np.nan, own[rows])).argmin(axis=1)
        pulls = members.costs_and_pulls(k, own[rows])[1][
            best[:, None], gaps, np.arange(len(rows))[:, None]
        ]
        ties = precisions[best[:, None, None], gaps[:, :, None], gaps[:, None]]
        own[rows[:, None], gaps] = -np.linalg.solve(ties, pulls[..., None])[..., 0]
    costs, pulls = members.costs_and_pulls(k, own)
    stiffness = precisions.diagonal(axis1=1, axis2=2)
    left = costs[:, None] - pulls**2 / stiffness[..., None]
    best = left.argmin(axis=0)[None]
    least = np.maximum(np.take_along_axis(left, best, 0)[0], members.constants[k, best[0]]).T
    stiffness = np.take_along_axis(stiffness, best[0].T, 0)
    guesses = own - np.take_along_axis(pulls, best, 0)[0].T / stiffness
    falls = np.log(costs.min(axis=0)[:, None] / least)
    return falls, guesses, stiffness * (FREEDOM + own.shape[1] - 1) / least


def _by_column(members: Members, points: FloatArray) -> FloatArray:
    """The falls down to a usual cost, which is 1."""
    images = points[:, members.columns] * members.whiteners[..., 0, 0] - members.shifts[..., 0]
    logs = np.nan_to_num(np.log((members.constants + images**2).min(axis=2)))
    falls: FloatArray = np.maximum(logs, 0).reshape(len(points), 2, points.shape[1]).sum(axis=1)
    return falls / len(members)


def _by_ellipsoid(ellipsoid: Ellipsoid, points: FloatArray) -> tuple[FloatArray, ...]:
    """As `_by_member`."""
    shape, measure = whitening_of(ellipsoid), marginals(ellipsoid)
    before = measure.distance(points)[:, None]
    after = np.sqrt(np.maximum(before**2 - cells.scores_of_cells(measure, points) ** 2, 0))
    stiffness = (
        shape.diagonal(-2) / shape.hull.unit**2
        if isinstance(shape, WideWhitening)
        else squared_lengths(shape.matrix)
    )
    precisions = stiffness * (FREEDOM + len(stiffness)) / (FREEDOM / len(stiffness) + after**2)
    falls = np.log((NEAREST + before) / (NEAREST + after))
    return falls, cells.expected_values(measure, points), precisions
