"""A sample that depends only on which rows a table has: not on a seed, their order or the units."""

import functools

import numpy as np

from .._geometry import AffineHull
from .._tables import FiniteCheck
from .._utils.typing import Block, FloatArray, IndexArray
from .array_rows import ArrayRows
from .numbered_rows import NumberedRows
from .rows import Rows, golden_steps

# Up to these sizes, two more passes and a sort add about a fifth to a robust fit.
_MAX_ROWS, _MAX_CELLS = 2**16, 2**21


def even_sample(rows: Rows, count: int, generator: np.random.Generator) -> NumberedRows:
    """One row from each of `count` stretches of the sorted rows. Of a large table, a random one."""
    if not count < rows.n_rows <= min(_MAX_ROWS, _MAX_CELLS // rows.n_columns):
        return rows.sample(count, generator)
    if isinstance(rows, ArrayRows):
        return rows.take(_positions(rows, count))
    everything = rows.take(np.arange(rows.n_rows))
    return everything[
        _positions(ArrayRows(everything.values, check=FiniteCheck(allow_nan=True)), count)
    ]


def _positions(rows: ArrayRows, count: int) -> IndexArray:
    """The rows are sorted by a sum with irrational weights, which unlike rows seldom share."""
    low, high = np.nan_to_num(rows.ranges())
    box = AffineHull(np.clip(0, low, high), np.where(high / 2 > low / 2, high / 2 - low / 2, 1))
    middle = (low / 2 + high / 2 - box.origin) / box.unit
    # Each column counts towards its longer tail, so that its sign has no say.
    totals = rows.fold(functools.partial(_sums, box, middle, None), np.add.reduce)
    lean = totals / rows.n_rows - middle
    weights = np.copysign(2 + np.cos(np.arange(1, len(low) + 1)), 1e-9 - lean)
    order = rows.fold(functools.partial(_sums, box, middle, weights), np.concatenate).argsort()
    edges = np.arange(count + 1) * rows.n_rows // count
    return np.sort(order[edges[:-1] + (golden_steps(count) * np.diff(edges)).astype(np.intp)])


def _sums(
    box: AffineHull, middle: FloatArray, weights: FloatArray | None, rows: Block
) -> FloatArray:
    """Of each row by these weights, or else of each column. A gap counts as the `middle`."""
    points = box.clipped_coordinates(rows, 2.0)
    if (missing := np.isnan(points)).any():
        np.copyto(points, middle, where=missing)
    return np.ones(len(points)) @ points if weights is None else points @ weights
