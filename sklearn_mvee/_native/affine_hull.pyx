"""The hull of a table that is plainly flat. It mirrors `enclosure/affine_hull.py`.

Gram-Schmidt stands in for the SVD. That is only as sure where every direction is either within the
rounding or far beyond it, so anything between is left to the twin.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON as EPS
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from .._utils import constants, linalg as _numpy_linalg

from .linalg cimport Extremes, Table, simd
from .passes cimport Map, column_precisions, entry, load, measure, picked, read_as_table, spread_out
from .scratch cimport Matrix, Scratch, line, new_array, padded

cnp.import_array()

cdef double TINY = _numpy_linalg.TINY
cdef double LEAST_ORDINARY = constants.LEAST_ORDINARY
cdef double MOST_ORDINARY = constants.MOST_ORDINARY
cdef double MAX_BLUR = constants.MAX_BLUR
cdef double STORED_ULPS = constants.STORED_ULPS
cdef double FLOAT64_ULPS = constants.FLOAT64_ULPS
cdef double SPREAD_ULPS = constants.SPREAD_ULPS
cdef double ULPS_PER_COLUMN = constants.ULPS_PER_COLUMN
cdef double MAX_GRADED_FLOOR = constants.MAX_GRADED_FLOOR
cdef double OFF_HULL = constants.OFF_HULL
cdef Py_ssize_t MIN_SPANNING_ROWS = constants.MIN_SPANNING_ROWS
cdef Py_ssize_t SPANNING_PER_COLUMN = constants.SPANNING_PER_COLUMN

cdef enum:
    BATCH = 240
    # Rows that lie off the sample's hull join it, at most this many times.
    MAX_ROUNDS = 4


def flat_hull(rows, precisions, bint centered):
    """The finished `FlatHull`, or None unless the rows are plainly flat and not all the same."""
    cdef FlatHull hull = FlatHull()
    cdef cnp.ndarray source = read_as_table(rows, &hull.table)
    cdef cnp.ndarray noise = column_precisions(precisions, hull.table.n_columns)
    cdef bint is_flat
    hull.n, hull.centered = hull.table.n_columns, centered
    hull.origin, hull.unit = new_array(hull.n, cnp.NPY_DOUBLE), new_array(hull.n, cnp.NPY_DOUBLE)
    with nogil:
        is_flat = hull.find_noise(<double*>noise.data) and hull.grow()
    if not is_flat:
        return None
    hull.write_answer()
    return hull


cdef class FlatHull(Scratch):
    cdef Table table
    cdef Py_ssize_t n, n_varying, rank
    cdef bint centered
    # As in `RoundingNoise`. `sharpness` is 1 over a varying column's noise, and 0 for the others.
    cdef double* level
    cdef double* magnitude
    cdef double* sharpness
    cdef double floor
    # Orthonormal lines, in multiples of the noise: `rank` along the hull, and then those across it.
    cdef Matrix directions
    # The answer: the fields of an `AffineHull`, and the rows' coordinates in it.
    cdef readonly cnp.ndarray origin, unit, basis, thickness, coordinates

    cdef bint find_noise(self, const double* precisions) except -1 nogil:
        """False if any column is extreme."""
        cdef Py_ssize_t n = self.n, j
        cdef double* origin = <double*>self.origin.data
        cdef double* unit = <double*>self.unit.data
        cdef double* low = self.vector(n)
        cdef double* high = self.vector(n)
        cdef double stored, summed = ULPS_PER_COLUMN * n * EPS
        self.level, self.magnitude, self.sharpness = self.vector(n), self.vector(n), self.vector(n)
        self.floor = EPS
        self.find_ranges(low, high)
        for j in range(n):
            self.magnitude[j] = max(fabs(low[j]), fabs(high[j]))
            if self.centered:
                low[j], high[j] = -self.magnitude[j], self.magnitude[j]
            if not self.magnitude[j] < MOST_ORDINARY:
                return False
            unit[j] = high[j] / 2 - low[j] / 2
            origin[j] = low[j] + unit[j]
            stored = (STORED_ULPS * precisions[j] + FLOAT64_ULPS * EPS) * self.magnitude[j] + TINY
            if not unit[j] > stored:
                unit[j], self.level[j] = 1, stored
                continue
            if not unit[j] > LEAST_ORDINARY:
                return False
            self.level[j] = stored / unit[j] + SPREAD_ULPS * precisions[j] + summed
            self.sharpness[j] = 1 / (self.level[j] * unit[j])
            stored = FLOAT64_ULPS * EPS * self.magnitude[j] + TINY
            self.floor = max(self.floor, (stored / unit[j] + summed) / self.level[j])
            self.n_varying += 1
        return True

    cdef int find_ranges(self, double* low, double* high) except -1 nogil:
        cdef Py_ssize_t start = 0, count, i, j
        cdef void* mark = self.last
        cdef Matrix batch
        cdef Extremes found
        self.matrix(&batch, self.n, min(<Py_ssize_t>BATCH, self.table.n_rows))
        cdef double* first = self.vector(self.n)
        cdef double* ones = self.vector(batch.m)
        for i in range(batch.m):
            ones[i] = 1
        # From the first row, the zeros that pad a line are within range.
        for j in range(self.n):
            first[j] = low[j] = high[j] = entry(&self.table, 0, j)
        while start < self.table.n_rows:
            count = min(batch.m, self.table.n_rows - start)
            load(&self.table, start, count, first, &batch)
            for j in range(self.n):
                found = simd.extremes(line(&batch, j), ones, padded(count))
                low[j] = min(low[j], first[j] + found.lowest)
                high[j] = max(high[j], first[j] + found.highest)
            start += count
        self.release(mark)
        return 0

    cdef double share_of(self, Py_ssize_t row) noexcept nogil:
        """A row's share of the noise. Small rows of a narrow float are sharper."""
        cdef Py_ssize_t j
        cdef double share = self.floor
        if self.floor >= MAX_GRADED_FLOOR:
            return 1
        for j in range(self.n):
            if self.sharpness[j]:
                share = max(share, fabs(entry(&self.table, row, j)) / self.magnitude[j])
        return share

    cdef bint grow(self) except -1 nogil:
        """Find the hull of a sample, and add the rows that lie off it, until none does."""
        cdef Py_ssize_t m = self.table.n_rows, size, n_off
        size = min(max(SPANNING_PER_COLUMN * self.n_varying, MIN_SPANNING_ROWS), m)
        cdef Py_ssize_t* picks = self.indices((1 + MAX_ROUNDS) * size)
        cdef Table spanning = picked(&self.table, picks, size)
        spread_out(m, size, picks)
        for _ in range(MAX_ROUNDS):
            if not self.span(&spanning) or not 0 < self.rank < self.n:
                return False
            n_off = self.list_rows_off(picks + spanning.n_rows, size)
            if n_off == 0:
                return True
            spanning.n_rows += n_off
        return False

    cdef bint span(self, const Table* rows) except -1 nogil:
        """Move the origin onto these rows' hull, and find its directions. False if in doubt."""
        cdef Py_ssize_t n = self.n, pivot, i, j
        cdef Matrix points
        self.matrix(&self.directions, n, n)
        cdef void* mark = self.last
        self.matrix(&points, n, rows.n_rows)
        cdef Py_ssize_t* is_pivot = self.indices(n)
        cdef double* direction
        cdef double size, largest
        self.standardise(rows, &points)
        self.rank = 0
        while self.rank < self.n_varying:
            pivot, largest = 0, 0
            for j in range(n):
                size = simd.dot(line(&points, j), line(&points, j), points.width)
                if size > largest and not is_pivot[j]:
                    pivot, largest = j, size
            if not MAX_BLUR * largest > self.n_varying * points.m:
                break
            # What the pivot predicts of each column is a direction of the hull.
            direction, is_pivot[pivot] = line(&self.directions, self.rank), True
            direction[pivot] = 1
            for j in range(n):
                if not is_pivot[j]:
                    direction[j] = take_out(
                        line(&points, pivot), largest, line(&points, j), points.width
                    )
            self.rank += 1
        i = self.rank
        for j in range(n):
            if self.sharpness[j] and not is_pivot[j]:
                line(&self.directions, i)[j] = 1
                i += 1
        self.release(mark)
        return orthonormalise(&self.directions, self.n_varying)

    cdef int standardise(self, const Table* rows, Matrix* points) except -1 nogil:
        """The rows in multiples of their own noise, from their weighted mean: the new origin."""
        cdef double* origin = <double*>self.origin.data
        cdef double* scales = self.vector(points.m)
        cdef double* weights = self.vector(points.m)
        cdef double* values
        cdef double total = 0, mean = 0
        cdef Py_ssize_t i, j
        for i in range(points.m):
            scales[i] = 1 / self.share_of(rows.picks[i])
            weights[i] = scales[i] * scales[i]
            total += weights[i]
        load(rows, 0, points.m, origin, points)
        for j in range(self.n):
            values = line(points, j)
            if self.sharpness[j] and not self.centered:
                mean = simd.dot(weights, values, points.width) / total
                origin[j] += mean
            for i in range(points.m):
                values[i] = (values[i] - mean) * self.sharpness[j] * scales[i]
        return 0

    cdef Py_ssize_t list_rows_off(self, Py_ssize_t* off, Py_ssize_t room) except -1 nogil:
        """List up to `room` rows that are farther from the hull than noise can explain."""
        cdef Py_ssize_t m = self.table.n_rows, n_flat = self.n_varying - self.rank, count = 0, i, j
        if n_flat == 0:
            return 0
        cdef void* mark = self.last
        cdef Map across = Map(<double*>self.origin.data, self.directions, False, NULL)
        cdef double* offsets = self.vector(m)
        cdef double limit = sqrt(n_flat)
        self.matrix(&across.matrix, self.n, n_flat)
        for j in range(self.n):
            for i in range(n_flat):
                line(&across.matrix, j)[i] = (
                    self.sharpness[j] * line(&self.directions, self.rank + i)[j]
                )
        measure(&self.table, &across, offsets, self)
        for i in range(m):
            if not offsets[i] <= limit * min(self.floor, 1) and count < room:
                off[count] = i
                count += not offsets[i] <= limit * self.share_of(i)
        self.release(mark)
        return count

    cdef int write_answer(self) except -1:
        """As `_as_hull` and `AffineHull.flat`."""
        cdef Py_ssize_t n = self.n, rank = self.rank, j, k = 0
        cdef double spread = 2 * OFF_HULL * sqrt(self.n_varying - rank) + sqrt(self.n_varying)
        cdef double leak = 0, square
        self.basis = cnp.PyArray_ZEROS(2, [n, rank], cnp.NPY_DOUBLE, False)
        self.thickness = new_array(n, cnp.NPY_DOUBLE)
        cdef double* basis = <double*>self.basis.data
        cdef double* thickness = <double*>self.thickness.data
        for j in range(n):
            thickness[j] = self.level[j] * (spread if self.sharpness[j] else 2)
            if self.sharpness[j] and rank == self.n_varying:
                basis[j * rank + k] = 1
                k += 1
            elif self.sharpness[j]:
                leak = max(leak, thickness[j])
        if rank < self.n_varying:
            for k in range(rank):
                for j in range(n):
                    line(&self.directions, k)[j] *= self.level[j]
            orthonormalise(&self.directions, rank)
            for j in range(n):
                square = 0
                for k in range(rank):
                    basis[j * rank + k] = line(&self.directions, k)[j]
                    square += basis[j * rank + k] ** 2
                thickness[j] += sqrt(square) * leak
        self.write_coordinates()
        self.release(NULL)
        return 0

    cdef int write_coordinates(self) except -1:
        cdef Py_ssize_t m = self.table.n_rows, n = self.n, rank = self.rank, start = 0, count, j, k
        cdef Matrix matrix, batch, images
        self.coordinates = cnp.PyArray_EMPTY(2, [m, rank], cnp.NPY_DOUBLE, True)
        cdef const double* basis = <double*>self.basis.data
        cdef double* columns = <double*>self.coordinates.data
        self.matrix(&matrix, n, rank)
        self.matrix(&batch, n, min(<Py_ssize_t>BATCH, m))
        self.matrix(&images, rank, batch.m)
        for j in range(n):
            for k in range(rank):
                line(&matrix, j)[k] = basis[j * rank + k] / (<double*>self.unit.data)[j]
        with nogil:
            while start < m:
                count = min(batch.m, m - start)
                load(&self.table, start, count, <double*>self.origin.data, &batch)
                simd.transform(
                    matrix.data, matrix.stride, rank, False, NULL, batch.data, batch.stride, n,
                    padded(count), images.data, NULL,
                )
                for k in range(rank):
                    memcpy(columns + k * m + start, line(&images, k), count * sizeof(double))
                start += count
        return 0


cdef inline double take_out(
    const double* direction, double square, double* vector, Py_ssize_t width
) noexcept nogil:
    """Remove from `vector` its part along a direction of this squared length, and return that."""
    cdef double part = simd.dot(direction, vector, width) / square
    simd.combine(&part, 0, direction, 0, 1, width, -1, True, vector)
    return part


cdef bint orthonormalise(Matrix* matrix, Py_ssize_t count) noexcept nogil:
    """Gram-Schmidt on the first lines. Twice is enough. False if they are not independent."""
    cdef Py_ssize_t j, k
    cdef double* vector
    cdef double length
    for k in range(count):
        vector = line(matrix, k)
        for j in range(2 * k):
            take_out(line(matrix, j % k), 1, vector, matrix.width)
        length = sqrt(simd.dot(vector, vector, matrix.width))
        if not length > 0:
            return False
        for j in range(matrix.m):
            vector[j] /= length
    return True
