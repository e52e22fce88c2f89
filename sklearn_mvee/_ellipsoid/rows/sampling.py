"""A sample that depends only on which rows a table has: not on a seed, their order or the units."""

import functools

import numpy as np

from ..._input import FiniteCheck
from ..._utils.typing import Block, FloatArray, IndexArray
from ..geometry import AffineHull
from .array_rows import ArrayRows
from .numbered_rows import NumberedRows
from .rows import Rows, golden_steps

# Up to these sizes, two more passes and a sort take a few milliseconds.
_MAX_ROWS, _MAX_CELLS = 2**16, 2**21
# A sum may lose a step that is this share of its column's range.
_LOST = 1e-9


def even_sample(rows: Rows, count: int, generator: np.random.Generator) -> NumberedRows:
    """One row from each of `count` stretches of the sorted rows. Of a large table, a random one."""
    if not count < rows.n_rows <= min(_MAX_ROWS, _MAX_CELLS // rows.n_columns):
        return rows.sample(count, generator)
    if isinstance(rows, ArrayRows):
        return rows.take(_positions(rows, count))
    everything = rows.take(np.arange(rows.n_rows))
    in_memory = ArrayRows(everything.values, check=FiniteCheck(allow_nan=True))
    return everything[_positions(in_memory, count)]


def _positions(rows: ArrayRows, count: int) -> IndexArray:
    """The rows are sorted by a sum with irrational weights, which unlike rows seldom share."""
    low, high = np.nan_to_num(rows.ranges())
    box = AffineHull(np.clip(0, low, high), np.where(high / 2 > low / 2, high / 2 - low / 2, 1))
    middle = (low / 2 + high / 2 - box.origin) / box.unit
    # Each column counts towards its longer tail, so that its sign has no say.
    totals = rows.fold(functools.partial(_sums, box, middle, None), np.add.reduce)
    lean = totals / rows.n_rows - middle
    weights = np.copysign(2 + np.cos(np.arange(1, len(low) + 1)), 1e-9 - lean)
    keys = rows.measure(functools.partial(_sums, box, middle, weights), width=1)
    order, edges = keys.argsort(), np.arange(count + 1) * rows.n_rows // count
    ranks = edges[:-1] + (golden_steps(count) * np.diff(edges)).astype(np.intp)
    steps = np.abs(np.diff(rows.take(order[ranks[::8]]).values / 4, axis=0))
    if ((steps > 0) & (steps < _LOST * box.unit)).any():
        # A remote cell has flattened the rest of its column, so ties are sorted on a log scale.
        logs = np.nan_to_num(np.arcsinh(rows.take(order).values), nan=np.pi)
        order = order[np.lexsort([np.einsum("ij,j->i", logs, weights), keys[order]])]
    return np.sort(order[ranks])


def _sums(
    box: AffineHull, middle: FloatArray, weights: FloatArray | None, rows: Block
) -> FloatArray:
    """Of each row by these weights, or else of each column. A gap counts as the `middle`."""
    points = box.clipped_coordinates(rows, 2.0)
    if (missing := np.isnan(points)).any():
        np.copyto(points, middle, where=missing)
    if weights is None:
        return np.ones(len(points)) @ points
    sums: FloatArray = np.einsum("ij,j->i", points, weights)  # BLAS rounds a row by its place.
    return sums
