"""The point of an ellipsoid that is nearest to a given one."""

import numpy as np

from ..._utils.blocks import squared_lengths
from ..._utils.linalg import EPS
from ..._utils.typing import Block, FloatArray
from .axes import PrincipalAxes
from .whitening import Whitening


def nearest_points(whitening: Whitening, axes: PrincipalAxes, rows: Block) -> FloatArray:
    """Each row's nearest point of the solid ellipsoid, by Euclidean distance."""
    nearest = np.array(rows, dtype=np.float64)
    is_outside = whitening.distance(nearest) > 1
    if whitening.hull.rank == 0:
        nearest[is_outside] = whitening.hull.origin
    elif is_outside.any():
        whitened = _whitened(whitening, axes, nearest[is_outside])
        nearest[is_outside] = _held(whitening, axes, whitened)
    return nearest


def _whitened(whitening: Whitening, axes: PrincipalAxes, rows: FloatArray) -> FloatArray:
    """The nearest points along the axes, each in units of its own length."""
    halves = rows / 2 - whitening.hull.origin / 2
    sizes = np.abs(halves).max(axis=1, initial=np.finfo(float).tiny)
    along = axes.directions @ (halves / sizes[:, None]).T
    log_lengths = np.log(axes.lengths)[:, None]
    with np.errstate(divide="ignore"):
        log_along = np.log(2 * np.abs(along)) + (np.log(sizes) - log_lengths[0])
        shares = _secular_solution(log_along, log_lengths - log_lengths[0])
    whitened: FloatArray = np.copysign(shares, along).T
    return whitened


def _held(whitening: Whitening, axes: PrincipalAxes, whitened: FloatArray) -> FloatArray:
    """The points, drawn in by as little as it takes for `contains` to hold despite rounding."""
    margin = min(2 * whitening.rounding, 0.5)
    points = np.empty((len(whitened), len(whitening.hull.origin)))
    pending, pull = np.arange(len(whitened)), 2 * margin
    while len(pending):
        pulled = whitened[pending] * max(1 - pull, 0)
        points[pending] = whitening.unwhiten(pulled, axes.rotation)
        pending, pull = pending[whitening.distance(points[pending]) > 1 - margin], 2 * pull
    return points


def _secular_solution(log_y: FloatArray, log_a: FloatArray) -> FloatArray:
    """`u = a y / (a^2 + t)` for each column `y`, with the least `t >= 0` that makes `|u| <= 1`.

    Newton's steps on `1 / |u| = 1` rise to the root (More and Sorensen, 1983). They are taken in
    logs, because the squares of the lengths `a` may be out of range.
    """
    # No entry of `u` is above 1, so `t >= a (y - a)`.
    log_t = (log_a + log_y + np.log(-np.expm1(np.minimum(log_a - log_y, 0)))).max(axis=0)
    solution, pending = np.empty_like(log_y), np.arange(len(log_t))
    while len(pending):
        log_sums = np.logaddexp(2 * log_a, log_t)
        log_u = log_a + log_y - log_sums
        solution[:, pending] = u = np.exp(log_u)
        squares = squared_lengths(u.T)
        is_far = squares > 1 + 4 * EPS
        squares, log_terms = squares[is_far], (2 * log_u - log_sums)[:, is_far]
        top = log_terms.max(axis=0)
        log_step = np.log((np.sqrt(squares) - 1) * squares / np.exp(log_terms - top).sum(axis=0))
        stepped = np.logaddexp(log_t[is_far], log_step - top)
        is_far[is_far] = has_moved = stepped > log_t[is_far]
        pending, log_y, log_t = pending[is_far], log_y[:, is_far], stepped[has_moved]
    return solution / np.maximum(np.sqrt(squared_lengths(solution.T)), 1)
