"""Fitting members: cut half of the rows into cells, and give each cell an ellipsoid."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..._ellipsoid.enclosure import Options
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from ..robust import FREEDOM, Scatter
from .members import Members
from .solving import cell_weights

#: The most columns, rows and cells of a local member.
WIDEST, _MOST_ROWS, _MOST_CELLS = 24, 1600, 40
# Rows for each seed of a cell, and the fewest that are left with an ellipsoid.
_ROWS_PER_SEED, _FEWEST_ROWS = 8, 3
# A cell borrows this many rows' worth of the usual cell's variances, and gets a floor under them.
_PRIOR_ROWS, _RIDGE = 3, 3e-3


def local_members(
    parts: Sequence[tuple[FloatArray, IndexArray]],
    columns: IndexArray,
    is_new: BoolArray,
    options: Options,
) -> Members:
    """A member for each part, which is complete points and the numbers of some in a random order.

    `is_new` is False for the points that are copies.
    """
    n_rows = min(max(len(rows) for _, rows in parts), _MOST_ROWS)
    n_cells = int(np.clip(n_rows // _ROWS_PER_SEED, 1, _MOST_CELLS))
    sizes = np.zeros((len(parts), n_cells), np.intp)
    # All the members' rows, cell after cell.
    packed, ends = np.empty((len(parts) * n_rows, columns.shape[1])), [0]
    for k, (points, rows) in enumerate(parts):
        own = points[rows[:n_rows]].take(columns[k], axis=1)
        order, labels = _cells(own, is_new[rows[:n_rows]], n_cells)
        ends.append(ends[-1] + len(order))
        packed[ends[-2] : ends[-1]], sizes[k] = own[order], np.bincount(labels, minlength=n_cells)
    weights = cell_weights(packed[: ends[-1]], sizes[sizes > 0], options)
    members = []
    for k, (start, end) in enumerate(pairwise(ends)):
        labels = np.arange(n_cells).repeat(sizes[k])
        cells = _moments(packed[start:end], labels, weights[start:end], n_cells)
        members.append(_steadied(cells, sizes[k]))
    del packed  # It is as large as all the rest.
    return Members.of(columns, Scatter.stacked(members), sizes / sizes.sum(axis=1, keepdims=True))


def _cells(points: FloatArray, is_new: BoolArray, n_cells: int) -> tuple[IndexArray, IndexArray]:
    """As `_in_large_cells`. The points go to the nearest seed, and then to the likeliest cell."""
    seeds = points[:n_cells]
    # Rounding must not choose among seeds that are equally near.
    squares = points @ (-2 * seeds.T)
    squares += (seeds**2).sum(axis=1) + 1e-9 * np.arange(len(seeds))
    rows, labels = _in_large_cells(squares.argmin(axis=1), is_new)
    sizes = np.bincount(labels)
    cells = _steadied(_moments(points[rows], labels, 1 / sizes[labels], len(sizes)), sizes)
    logs = (cells.log_volume - np.log(sizes)) * 2 / (FREEDOM + points.shape[1])
    costs = cells.squares(points) + FREEDOM
    costs *= np.exp(logs + 1e-9 * np.arange(len(sizes)))[:, None]
    return _in_large_cells(costs.argmin(axis=0), is_new)


def _in_large_cells(labels: IndexArray, is_new: BoolArray) -> tuple[IndexArray, IndexArray]:
    """The rows of the cells that have enough, in order, and those cells numbered afresh."""
    is_large = np.bincount(labels, is_new) >= _FEWEST_ROWS
    if not is_large.any():
        return np.arange(len(labels)), np.zeros_like(labels)
    order = labels.astype(np.uint8).argsort(kind="stable")
    rows = order[is_large[labels[order]]]
    return rows, (is_large.cumsum() - 1)[labels[rows]]


def _moments(points: FloatArray, labels: IndexArray, weights: FloatArray, n_cells: int) -> Scatter:
    shares = np.zeros((n_cells, len(points)))
    shares[labels, np.arange(len(points))] = weights
    return Scatter.of_shares(points, shares)


def _steadied(cells: Scatter, sizes: IndexArray) -> Scatter:
    """Shrunk towards their member's usual variances, so that a few rows make no flat cell."""
    variances = cells.covariance.diagonal(axis1=-2, axis2=-1)
    shares = sizes / np.maximum(sizes.sum(axis=-1, keepdims=True), 1)
    # One remote row must not widen every cell beyond its whole column.
    usual = np.minimum((shares[..., None] * variances).sum(axis=-2, keepdims=True), 1)
    prior = (_PRIOR_ROWS / (sizes + _PRIOR_ROWS))[..., None]
    covariance = (1 - prior[..., None]) * cells.covariance
    np.einsum("...ii->...i", covariance)[:] += prior * usual + _RIDGE
    return Scatter(cells.center, covariance)


def column_members(halves: Sequence[FloatArray], n_cells: int) -> Members:
    """A member for each column of each half, whose cells are intervals around its quantiles."""
    n_cells = int(np.clip(min(map(len, halves)) // _ROWS_PER_SEED, 1, n_cells))
    sizes, sums, squares = np.hstack([_intervals(half, n_cells) for half in halves])
    sizes *= sizes >= np.minimum(sizes.max(axis=1, keepdims=True), _FEWEST_ROWS)
    # A column that a half lacks gets one cell, as wide as the whole column.
    is_empty = ~sizes.any(axis=1)
    sizes[is_empty, 0] = squares[is_empty, 0] = 1
    means, squares = np.divide([sums, squares], np.maximum(sizes, 1)) * (sizes > 0)
    cells = Scatter(means[..., None], np.maximum(squares - means**2, 0)[..., None, None])
    columns = np.tile(np.arange(halves[0].shape[1]), len(halves))[:, None]
    return Members.of(columns, _steadied(cells, sizes), sizes / sizes.sum(axis=1, keepdims=True))


def _intervals(points: FloatArray, n_cells: int) -> FloatArray:
    """The count, sum and sum of squares in each cell of each column: (3, n_columns, n_cells)."""
    ordered = np.sort(points.T, axis=1)
    n_filled = (ordered == ordered).sum(axis=1, keepdims=True)
    seeds = np.take_along_axis(ordered, n_filled * (2 * np.arange(n_cells) + 1) // (2 * n_cells), 1)
    # Tied seeds share a cell. A value that lies midway, as on a grid, goes down whatever rounding.
    cuts = np.where(np.diff(seeds) > 0, seeds[:, :-1] + np.diff(seeds) * (0.5 + 1e-9), np.inf)
    inner = np.array(list(map(np.searchsorted, ordered, np.sort(cuts)))).reshape(cuts.shape)
    ends = np.hstack([0 * n_filled, np.minimum(inner, n_filled), n_filled])
    totals = np.zeros((2, len(ordered), len(points) + 1))
    np.cumsum([ordered, ordered**2], axis=2, out=totals[..., 1:])
    return np.diff([ends, *np.take_along_axis(totals, ends[None], 2)], axis=2)
