"""Linear systems in the Hessian of `h`, scaled to a unit diagonal.

For whitened points of unit length, the scaled Hessian is the entrywise square of their Gram
matrix.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from .._utils import constants
from .._utils.linalg import EPS
from .._utils.typing import FloatArray, IndexArray
from ._dual import State

Operator = Callable[[FloatArray], FloatArray]


def directions(state: State, some: IndexArray) -> FloatArray:
    """Some of the whitened points, at unit length."""
    points: FloatArray = state.whitened.take(some, axis=0)
    points /= np.sqrt(np.maximum(state.kappa[some], EPS))[:, None]
    return points


def factorise(directions: FloatArray, diagonal: FloatArray | float) -> Operator | None:
    """A function that solves systems in `Hessian + diagonal`. None if that is singular."""
    if order(*directions.shape) < len(directions):
        return _factorise_low_rank(directions, diagonal)
    matrix = blas.dsyrk(1.0, directions.T, trans=1)
    matrix *= matrix
    return _cholesky_solver(matrix, diagonal)


def order(n_points: int, n: int) -> int:
    """The order of the matrix to factorise: the Hessian's, or its rank if that is far lower."""
    rank = n * (n + 1) // 2
    return rank if n_points > 2 * rank else n_points


def _cholesky_solver(matrix: FloatArray, diagonal: FloatArray | float) -> Operator | None:
    matrix.T.ravel()[:: len(matrix) + 1] += diagonal
    factor, failed = lapack.dpotrf(matrix, overwrite_a=1, clean=0)
    return None if failed else lambda right_side: lapack.dpotrs(factor, right_side)[0]


def _factorise_low_rank(directions: FloatArray, diagonal: FloatArray | float) -> Operator | None:
    """Woodbury's identity: the Hessian is the Gram matrix of the products of pairs of entries."""
    first, second = np.tri(directions.shape[1], dtype=bool).nonzero()
    scale = np.maximum(diagonal, constants.MIN_LOW_RANK_DIAGONAL) ** -0.5
    pairs = directions.T[first] * directions.T[second]
    pairs *= np.where(first == second, 1.0, 2**0.5)[:, None]
    pairs *= scale
    inner = _cholesky_solver(blas.dsyrk(1.0, pairs.T, trans=1), 1.0)
    if inner is None:
        return None

    def solve_once(vector: FloatArray) -> FloatArray:
        moments = inner(blas.dgemv(1.0, pairs.T, vector, trans=1))
        solution: FloatArray = vector - blas.dgemv(1.0, pairs.T, moments)
        return solution

    def solve_and_refine(right_side: FloatArray) -> FloatArray:
        vector = right_side * scale
        solution = solve_once(vector)
        image = solution + blas.dgemv(1.0, pairs.T, blas.dgemv(1.0, pairs.T, solution, trans=1))
        refined: FloatArray = (solution + solve_once(vector - image)) * scale
        return refined

    return solve_and_refine


def product(directions: FloatArray) -> Operator:
    """A function that multiplies by the Hessian. A direction needs few digits: float32 will do."""
    n_points, n = directions.shape
    rough = directions.astype(np.float32)
    if n_points <= min(constants.MAX_STORED_PER_DIMENSION * n, constants.MAX_STORED_ROWS):
        matrix = blas.ssyrk(1.0, rough.T, trans=1)
        matrix *= matrix
        return lambda vector: blas.ssymv(1.0, matrix, vector).astype(np.float64)

    def by_moments(vector: FloatArray) -> FloatArray:
        weighted = rough * vector.astype(np.float32)[:, None]
        images = blas.sgemm(1.0, blas.sgemm(1.0, rough.T, weighted.T, trans_b=1), rough.T).T
        forms: FloatArray = np.einsum("ij,ij->i", images, rough).astype(np.float64)
        return forms

    return by_moments
