"""A robust fit's first looks. Its twins: `robust/standardiser.py`, `robust/cluster.py`."""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON as EPS
from libc.math cimport INFINITY, NAN, fabs

import numpy as np

from .._utils import constants, linalg as _numpy_linalg
from .linalg cimport (
    Table, add_moments, cholesky, clear, invert_triangular, move_highest_first, simd,
)
from .passes cimport (
    Map, column_precisions, entry, float_array, load, measure, picked, read_as_table,
)
from .scratch cimport Matrix, Scratch, line

cnp.import_array()

cdef double JITTER = constants.JITTER, TINY = _numpy_linalg.TINY


def ordered_halves(rows, precisions, bint centered):
    """The halved columns in order, and what `standardiser.py` reads off them."""
    cdef Table table
    cdef Scratch scratch = Scratch()
    cdef cnp.ndarray source = read_as_table(rows, &table)
    cdef Py_ssize_t m = table.n_rows, n = table.n_columns, size = 1, block, i, j
    cdef cnp.ndarray noise = column_precisions(precisions, n)
    cdef cnp.ndarray halves = np.empty((n, m)), n_known = np.zeros(n, np.intp)
    cdef cnp.ndarray found = np.zeros((4, n))
    cdef Py_ssize_t* counts = <Py_ssize_t*>n_known.data
    cdef double* column
    cdef double value
    while size < m:
        size *= 2
    cdef double* eight = scratch.vector(8 * size)
    with nogil:
        for block in range((n + 7) // 8):
            for i in range(8 * size):
                eight[i] = INFINITY
            for i in range(m):
                for j in range(8 * block, min(8 * block + 8, n)):
                    value = entry(&table, i, j)
                    if value == value:
                        eight[8 * i + j - 8 * block] = value / 2
                        counts[j] += 1
            simd.sort_columns(eight, size)
            for j in range(8 * block, min(8 * block + 8, n)):
                column = <double*>halves.data + j * m
                for i in range(m):
                    column[i] = eight[8 * i + j - 8 * block] if i < counts[j] else NAN
                if counts[j]:
                    _summarise(
                        column, counts[j], (<double*>noise.data)[j], centered,
                        <double*>found.data + j, n,
                    )
    return halves, n_known, found[0], found[1], found[2], found[3] > 0


cdef void _summarise(
    const double* column, Py_ssize_t m, double precision, bint centered, double* out,
    Py_ssize_t step,
) noexcept nogil:
    """A sorted column's median, its rounding, the spread, and how many neighbours are tied."""
    cdef double median = 0 if centered else column[(m - 1) // 2] / 2 + column[m // 2] / 2
    cdef double rounding = (precision + 4 * EPS) * fabs(median) + TINY
    cdef Py_ssize_t n_tied = 0, n_pairs = 0, i
    for i in range(m):
        n_tied += fabs(column[i] - median) <= rounding
    for i in range(1, m):
        n_pairs += column[i] - column[i - 1] <= rounding
    i = min(n_tied, m - 1) + m - 1
    out[0], out[step], out[3 * step] = median, rounding, n_pairs
    out[2 * step] = (
        _deviation(column, m, median, i // 2) / 2 + _deviation(column, m, median, (i + 1) // 2) / 2
    )


cdef double _deviation(
    const double* column, Py_ssize_t m, double median, Py_ssize_t k
) noexcept nogil:
    """The `k`th smallest. The nearest values are a stretch of the column, which bisection finds."""
    cdef Py_ssize_t low = 0, high = m - 1 - k, middle
    while low < high:
        middle = (low + high) // 2
        if median - column[middle] > column[middle + k + 1] - median:
            low = middle + 1
        else:
            high = middle
    return max(fabs(column[low] - median), fabs(column[low + k] - median))


def reweighted(rows, start, Py_ssize_t size, floor, double growth, Py_ssize_t n_steps):
    """The mean, the covariance and the count of the rows that this start ends with."""
    cdef Table table
    cdef Scratch scratch = Scratch()
    cdef cnp.ndarray source = read_as_table(rows, &table)
    cdef Py_ssize_t m = table.n_rows, n = table.n_columns, count = 0, before, step, i
    cdef cnp.ndarray order = float_array(start.copy(), m), variances = float_array(floor, n)
    cdef cnp.ndarray center = np.empty(n), covariance = np.empty((n, n))
    cdef double* distances = <double*>order.data
    cdef Py_ssize_t* ranks = scratch.indices(m)
    cdef Py_ssize_t* kept = scratch.indices(m)
    cdef Map map = Map(<double*>center.data, Matrix(NULL, 0, 0, 0, 0), True, NULL)
    cdef double reach
    cdef bint is_new
    scratch.matrix(&map.matrix, n, n)
    with nogil:
        for step in range(2 * n_steps + 1):
            reach = _ranked(distances, m, size - 1, ranks)
            if step >= n_steps:
                reach = max(reach, growth * _ranked(distances, m, count // 2, ranks))
            before, count, is_new = count, 0, False
            for i in range(m):
                if distances[i] <= reach:
                    is_new |= kept[count] != i
                    kept[count] = i
                    count += 1
            if not is_new and count == before:
                continue  # The same rows would give the same distances.
            _fit(picked(&table, kept, count), &map, <double*>covariance.data, scratch)
            if step < 2 * n_steps:
                _whiten(&map.matrix, <double*>variances.data, scratch)
                measure(&table, &map, distances, scratch)
    return center, covariance, count


cdef double _ranked(
    const double* values, Py_ssize_t m, Py_ssize_t rank, Py_ssize_t* order
) noexcept nogil:
    """The value that would be at this place, were they sorted."""
    cdef Py_ssize_t i
    cdef double least = INFINITY
    for i in range(m):
        order[i] = i
    move_highest_first(order, m, m - rank, values)
    for i in range(m - rank):
        least = min(least, values[order[i]])
    return least


cdef int _fit(Table rows, Map* map, double* covariance, Scratch scratch) except -1 nogil:
    """The rows' covariance. The map gets their mean, and its upper triangle."""
    cdef Py_ssize_t m = rows.n_rows, n = rows.n_columns, i, j
    cdef void* mark = scratch.last
    cdef double* shares = scratch.vector(m)
    cdef double* mean = <double*>map.origin
    cdef Matrix points
    scratch.matrix(&points, n, m)
    load(&rows, 0, m, scratch.vector(n), &points)
    for i in range(m):
        shares[i] = 1.0 / m
    for j in range(n):
        mean[j] = simd.dot(shares, line(&points, j), points.width)
        for i in range(m):
            line(&points, j)[i] -= mean[j]
    clear(&map.matrix)
    add_moments(&points, shares, &map.matrix, scratch)
    scratch.release(mark)
    for i in range(n):
        for j in range(i, n):
            covariance[i * n + j] = covariance[j * n + i] = line(&map.matrix, i)[j]
    return 0


cdef int _whiten(Matrix* covariance, const double* floor, Scratch scratch) except -1 nogil:
    """Overwrite an upper triangle with what whitens it, once `floor` is added to its diagonal."""
    cdef Py_ssize_t j
    for j in range(covariance.n):
        line(covariance, j)[j] = (line(covariance, j)[j] + floor[j]) * (1 + JITTER)
    if not cholesky(covariance, scratch):
        with gil:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
    return invert_triangular(covariance, scratch)
