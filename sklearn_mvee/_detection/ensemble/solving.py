"""The smallest ellipsoids around many small cells of rows, by any solver."""

import numpy as np

from ... import _native
from ..._ellipsoid.enclosure import Options
from ..._utils.constants import FLAT_CELL
from ..._utils.typing import FloatArray, IndexArray
from ...solvers import compiled_recipe


def cell_weights(rows: FloatArray, sizes: IndexArray, options: Options) -> FloatArray:
    """For each run of `sizes` rows, the weights whose mean and covariance give its ellipsoid."""
    limit = options.step_limit(rows.shape[1] + 1)
    if recipe := compiled_recipe(options.solver):
        return _native.cell_weights(recipe, rows, sizes, options.tol, limit, options.generator)
    cells = np.split(rows, sizes.cumsum()[:-1])
    return np.concatenate([_weights(_span(cell), options, limit) for cell in cells])


def _weights(points: FloatArray, options: Options, limit: int) -> FloatArray:
    # A simplex has equal weights, and so have copies of one row.
    if points.shape[1] in (1, len(points)):
        return np.full(len(points), 1 / len(points))
    solver, generator = options.solver, options.generator
    start = solver.initial_weights(points)
    found = solver.solve(points, start, tol=options.tol, max_iter=limit, random_state=generator)
    weights: FloatArray = found.weights / found.weights.sum()
    return weights


def _span(cell: FloatArray) -> FloatArray:
    """A column of ones, and the rows in orthonormal coordinates of their hull (Gram-Schmidt)."""
    basis, n = np.ones((cell.shape[1] + 1, len(cell))), 1
    for column in cell.T:
        rest = column
        # The second turn takes off what rounding left of the first.
        for _ in range(2):
            rest = rest - basis[:n] @ rest / len(cell) @ basis[:n]
        if (spread := np.sqrt(rest @ rest / len(cell))) > FLAT_CELL:
            basis[n], n = rest / spread, n + 1
    return np.ascontiguousarray(basis[:n].T)
