"""An ensemble's cells, all in one call. Its twins are in `_detection/ensemble`."""

cimport numpy as cnp
from libc.math cimport log, sqrt
from libc.string cimport memcpy

import numpy as np

from .._utils import constants
from .dual cimport Problem, Run, State, new_problem, new_state, normalise, uniform
from .linalg cimport Table, simd
from .methods cimport SINGULAR, Method, read_method, run_method, start_weights
from .passes cimport float_array, load, read_as_table
from .scratch cimport Matrix, Scratch, line

cnp.import_array()

cdef double FLAT_CELL = constants.FLAT_CELL

cdef enum:
    # This many rows fill the registers evenly, at any width of vector.
    BATCH = 96
    # A product of this many costs is well within the range of a double.
    COSTS_PER_LOG = 8


def cell_weights(recipe, rows, sizes, double tol, max_iter, generator):
    """For each run of `sizes` rows, the weights of its smallest ellipsoid."""
    cdef Method method
    cdef Table table
    cdef Run run = Run()
    cdef cnp.ndarray source = read_as_table(rows, &table), weights = np.empty(table.n_rows)
    cdef cnp.ndarray counts = np.ascontiguousarray(sizes, np.intp)
    cdef Py_ssize_t n_cells = len(counts), limit = min(max_iter, 1 << 30), start = 0, k, m
    if counts.sum() != table.n_rows or counts.min(initial=1) < 1:
        raise ValueError("The cells do not add up to the rows.")
    with read_method(recipe, generator, &method), nogil:
        for k in range(n_cells):
            m = (<Py_ssize_t*>counts.data)[k]
            _solve(&method, &table, start, m, tol, limit, <double*>weights.data + start, run)
            start += m
    return weights


cdef int _solve(
    const Method* method, const Table* table, Py_ssize_t start, Py_ssize_t m, double tol,
    Py_ssize_t max_iter, double* weights, Run run,
) except -1 nogil:
    cdef void* mark = run.last
    cdef Problem problem
    cdef State state
    cdef Matrix columns
    new_problem(&problem, table.n_columns + 1, m, True, run)
    columns = problem.points
    columns.data, columns.n = line(&columns, 1), table.n_columns
    load(table, start, m, run.vector(columns.n), &columns)
    cdef Py_ssize_t n = _span(&problem.points, run.vector(problem.points.n))
    uniform(&problem.points, weights)
    # A simplex has equal weights, and so have copies of one row.
    if 1 < n < m:
        problem.points.n = n
        run.matrix(&problem.whitener, n, n)
        new_state(&state, &problem, run)
        start_weights(method, &problem, state.weights, run)
        run.n_steps = run.n_entries = 0
        if run_method(method, &problem, &state, tol, max_iter, run) != SINGULAR:
            normalise(state.weights, m)
            memcpy(weights, state.weights, m * sizeof(double))
    run.release(mark)
    return 0


cdef Py_ssize_t _span(Matrix* points, double* parts) noexcept nogil:
    """Make the first line ones, and the next an orthonormal basis of the rest. Count them."""
    cdef Py_ssize_t m = points.m, n = 1, i, j, k
    cdef double* column
    cdef double spread
    for i in range(m):
        points.data[i] = 1
    for j in range(1, points.n):
        column = line(points, j)
        # The second turn takes off what rounding left of the first.
        for _ in range(2):
            for k in range(n):
                parts[k] = simd.dot(line(points, k), column, points.width) / m
            simd.combine(parts, 1, points.data, points.stride, n, points.width, -1, True, column)
        spread = sqrt(simd.dot(column, column, points.width) / m)
        if spread > FLAT_CELL:
            for i in range(m):
                line(points, n)[i] = column[i] * (1 / spread)
            n += 1
    return n


def log_costs(points, columns, whiteners, shifts, constants):
    """For each point, the sum of the logs of its members' least costs. A gap skips a member."""
    cdef Py_ssize_t n_members = len(columns), count = shifts.shape[1], n = shifts.shape[2]
    cdef Py_ssize_t m = len(points), d = points.shape[1], start = 0, size, width, member, i, j
    cdef cnp.ndarray rows = float_array(points, m * d), totals = np.zeros(m)
    cdef cnp.ndarray picks = _sized(columns, np.intp, n_members * n)
    cdef cnp.ndarray maps = _sized(whiteners, np.float32, n_members * count * n * n)
    cdef cnp.ndarray moves = _sized(shifts, np.float32, n_members * count * n)
    cdef cnp.ndarray floors = _sized(constants, np.float32, n_members * count)
    cdef const Py_ssize_t* pick = <Py_ssize_t*>picks.data
    for j in range(n_members * n):
        if not 0 <= pick[j] < d:
            raise ValueError("A member names a column that the points lack.")
    cdef Scratch scratch = Scratch()
    cdef float* lines = <float*>scratch.take((d + n + 2) * BATCH * sizeof(float))
    cdef float* own = lines + d * BATCH
    cdef float* least = own + n * BATCH
    cdef double* products = scratch.vector(BATCH)
    with nogil:
        while start < m:
            size = min(<Py_ssize_t>BATCH, m - start)
            width = (size + 15) & ~15
            for i in range(size):
                products[i] = 1
                for j in range(d):
                    lines[j * BATCH + i] = <float>(<double*>rows.data)[(start + i) * d + j]
            for member in range(n_members):
                for j in range(n):
                    memcpy(own + j * width, lines + pick[member * n + j] * BATCH, 4 * width)
                simd.least_costs(
                    <float*>maps.data + member * count * n * n,
                    <float*>moves.data + member * count * n, <float*>floors.data + member * count,
                    count, n, own, width, least + BATCH, least,
                )
                for i in range(size):
                    products[i] *= least[i] if least[i] == least[i] else 1
                if (n_members - 1 - member) % COSTS_PER_LOG == 0:
                    for i in range(size):
                        (<double*>totals.data)[start + i] += log(products[i])
                        products[i] = 1
            start += size
    return totals


cdef cnp.ndarray _sized(values, dtype, Py_ssize_t size):
    """As `float_array`, for other types."""
    cdef cnp.ndarray array = np.ascontiguousarray(values, dtype)
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"Expected {size} numbers, but got {cnp.PyArray_SIZE(array)}.")
    return array


def interpolated(points, knots, heights):
    """`numpy.interp` in each column, by its own row of `knots` and `heights`."""
    cdef Py_ssize_t m = len(points), d = points.shape[1], count = knots.shape[1]
    cdef Py_ssize_t start = 0, size, left, half, i, j, k
    cdef cnp.ndarray rows = float_array(points, m * d), results = np.empty((m, d))
    cdef cnp.ndarray all_xs = float_array(knots, d * count)
    cdef cnp.ndarray all_ys = float_array(heights, d * count)
    cdef Py_ssize_t places[BATCH]
    cdef double values[BATCH]
    cdef const double* xs
    cdef const double* ys
    cdef double x, gap
    if count < 2:
        raise ValueError("Interpolation needs two knots.")
    with nogil:
        while start < m:
            size = min(<Py_ssize_t>BATCH, m - start)
            for j in range(d):
                xs, ys = <double*>all_xs.data + j * count, <double*>all_ys.data + j * count
                for i in range(size):
                    x = (<double*>rows.data)[(start + i) * d + j]
                    x = xs[0] if x < xs[0] else x
                    values[i], places[i] = xs[count - 1] if x > xs[count - 1] else x, 0
                # A batch bisects in step, so that no row waits for its own last answer.
                left = count - 1
                while left > 1:
                    half = left // 2
                    for i in range(size):
                        places[i] += half & -<Py_ssize_t>(xs[places[i] + half] <= values[i])
                    left -= half
                for i in range(size):
                    k = places[i]
                    gap = xs[k + 1] - xs[k]
                    (<double*>results.data)[(start + i) * d + j] = (
                        ys[k] + (ys[k + 1] - ys[k]) * (values[i] - xs[k]) / (gap if gap else 1)
                    )
            start += size
    return results
