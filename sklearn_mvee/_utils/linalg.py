"""Dense linear algebra on SciPy's BLAS and LAPACK.

The routines are called directly: the checked wrappers cost more than the work on small
matrices, and NumPy's products would wake a second thread pool. Rows are C-ordered, so their
transposes reach Fortran without a copy.
"""

import math

import numpy as np
from scipy.linalg import blas, lapack, qr

from .typing import FloatArray

EPS = float(np.finfo(np.float64).eps)
#: The rounding of numbers too small to have a relative precision.
TINY = 4 * float(np.finfo(np.float64).smallest_subnormal)
# Rows whose scales differ by less than this, in logs, need no special care.
_MILD_GRADING = 10.0
_MAX_JACOBI_ROWS = 1000
# Room for LAPACK's blocks. Asking it how much takes longer than a small factorisation.
_QR_BLOCK = 64
# OpenBLAS wakes its threads for even a tiny triangular product, which can take milliseconds.
_MIN_TRIANGULAR_PRODUCTS = 10**6


def gram(rows: FloatArray) -> FloatArray:
    """The upper triangle of `rows' rows`."""
    product: FloatArray = blas.dsyrk(1.0, rows.T)
    return product


def cholesky(matrix: FloatArray) -> FloatArray | None:
    """The upper-triangular `R` with `R' R = matrix`, or None if there is none."""
    factor, failed = lapack.dpotrf(matrix)
    return None if failed else factor


def moment_factor(
    rows: FloatArray, weights: FloatArray, ridge: FloatArray | None = None
) -> FloatArray | None:
    """The Cholesky factor of `sum_i weights_i rows_i rows_i' + diag(ridge)`, if there is one."""
    support = weights.nonzero()[0]
    if ridge is None and len(support) < rows.shape[1]:
        return None
    weighted = rows.take(support, axis=0)
    weighted *= np.sqrt(weights[support])[:, None]
    return cholesky(gram(weighted) if ridge is None else gram(weighted) + np.diag(ridge))


def invert_triangular(factor: FloatArray) -> FloatArray:
    """The inverse of a regular upper-triangular matrix."""
    inverse: FloatArray = lapack.dtrtri(factor)[0] if factor.size else factor
    return inverse


def times(rows: FloatArray, matrix: FloatArray) -> FloatArray:
    """`rows @ matrix`."""
    product: FloatArray = blas.dgemm(1.0, matrix.T, rows.T).T
    return product


def times_triangular(rows: FloatArray, triangular: FloatArray) -> FloatArray:
    """`rows @ triangular` for an upper-triangular matrix, in half the operations."""
    if rows.size * len(triangular) < _MIN_TRIANGULAR_PRODUCTS:
        return times(rows, triangular)
    product: FloatArray = blas.dtrmm(1.0, triangular, rows.T, trans_a=1).T
    return product


def triangular_factor(rows: FloatArray) -> FloatArray:
    """The `R` of `rows = Q R`, with a non-negative diagonal. It keeps thin directions."""
    factor = qr(rows, mode="r", check_finite=False)[0][: rows.shape[1]]
    signed: FloatArray = factor * np.where(factor.diagonal() < 0, -1.0, 1.0)[:, None]
    return signed


def log_diagonal(triangular: FloatArray) -> float:
    """The log of the absolute determinant of a triangular matrix."""
    return math.fsum(np.log(np.abs(triangular.diagonal())).tolist())


def graded_svd(tall: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """`(U, s, V)` with `tall = U diag(s) V'`, accurate whatever the scales of the rows.

    The usual SVD loses every singular value below 1e-16 of the largest. Jacobi's does not.
    """
    if len(tall) > max(_MAX_JACOBI_ROWS, tall.shape[1]):
        # LAPACK sorts the rows in quadratic time. A sorted, pivoted QR is as accurate.
        order = np.argsort(-np.abs(tall).max(axis=1))
        basis, factor, pivots = qr(tall[order], mode="economic", pivoting=True, check_finite=False)
        turn, sizes, axes = graded_svd(factor)
        return (basis @ turn)[order.argsort()], sizes, axes[pivots.argsort()]
    values, left, right, work, _, failed = lapack.dgejsv(tall, joba=2, jobr=0, jobt=0, jobp=1)
    if failed:
        raise np.linalg.LinAlgError("The Jacobi SVD did not converge.")
    return left, values * (work[0] / work[1]), right


def graded_log_volume(basis: FloatArray, log_scales: FloatArray, noise: FloatArray) -> float:
    """The log-volume that orthonormal columns span, once each row is scaled by any factor.

    A large row's rounding could outweigh a small row. So rows are eliminated largest first, in
    logs, and what is left of a row within its `noise` counts as nothing.
    """
    rank, top = basis.shape[1], log_scales.max()
    if top - log_scales.min() < _MILD_GRADING:
        scaled = basis * np.exp(log_scales - top)[:, None]
        factor = lapack.dgeqrf(scaled, lwork=_QR_BLOCK * rank)[0]
        return log_diagonal(factor) + float(rank * top)
    residuals, reduced, total = basis.copy(), np.zeros_like(basis), 0.0
    for k in range(rank):
        lengths = np.linalg.norm(residuals, axis=1)
        live = (lengths > np.clip(noise, 1e-13, 1e-4)).nonzero()[0]
        log_sizes = log_scales[live] + np.log(lengths[live])
        pivot = live[log_sizes.argmax()]
        direction = residuals[pivot] / lengths[pivot]
        parts = residuals @ direction
        reduced[live, k] = parts[live] / lengths[live] * np.exp(log_sizes - log_sizes.max())
        residuals -= np.outer(parts, direction)
        total += float(log_sizes.max())
    return total + log_diagonal(triangular_factor(reduced))


def spectral_norm(matrix: FloatArray) -> float:
    """The largest singular value of a square matrix, or infinity if it cannot be found."""
    values, _, failed = lapack.dsyevd(gram(matrix), compute_v=0, overwrite_a=1)
    return math.inf if failed or not values[-1] >= 0 else math.sqrt(values[-1])
