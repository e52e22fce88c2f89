"""Coordinates in which rows are well scaled. It mirrors `enclosure/preconditioning.py`."""

from libc.float cimport DBL_EPSILON as EPS
from libc.math cimport exp, fabs, log, sqrt
from libc.string cimport memset

from .._utils import constants

from .linalg cimport add_moments, cholesky, clear, invert_triangular, move_highest_first, simd
from .passes cimport entry, load, measure, picked
from .scratch cimport line, padded

cdef double LEAST_ORDINARY = constants.LEAST_ORDINARY
cdef double MOST_ORDINARY = constants.MOST_ORDINARY
cdef double MAX_GRAM_CONDITION = constants.MAX_GRAM_CONDITION
cdef double MAX_BLUR = constants.MAX_BLUR
cdef double STORED_ULPS = constants.STORED_ULPS
cdef double FLOAT64_ULPS = constants.FLOAT64_ULPS
cdef double SPREAD_ULPS = constants.SPREAD_ULPS
cdef double ULPS_PER_COLUMN = constants.ULPS_PER_COLUMN
cdef double SAMPLING_ERROR = constants.SAMPLING_ERROR
# One pair of columns adds this much to the condition if its correlation is 0.2.
cdef double MAX_IGNORED_CORRELATION = 0.1

cdef enum:
    BATCH = 256
    # This many rows give a first guess at the mean, and this many at the deviations.
    ROWS_FOR_MEAN = 8
    ROWS_FOR_DEVIATIONS = 64
    # A row counts as if it were at most this many times as long as the median.
    MAX_TEMPERED_LENGTH = 2


cdef int new_preconditioner(
    Preconditioner* self, Py_ssize_t rank, const double* precisions, bint centered, Scratch scratch
) except -1 nogil:
    self.mean, self.deviations = scratch.vector(rank), scratch.vector(rank)
    self.precisions, self.centered = precisions, centered
    return scratch.matrix(&self.whitener, rank, rank)


cdef bint precondition(
    Preconditioner* self, const Table* rows, const double* weights, double leverage, Scratch scratch
) except -1 nogil:
    """Whiten by these rows. False unless they are far thicker than their rounding.

    `weights` sum to 1, or are NULL if equal. No entry is over `sqrt(leverage)` deviations out.
    """
    cdef Py_ssize_t rank = rows.n_columns, j
    cdef Matrix* whitener = &self.whitener
    cdef double blur = 0, square, reach, noise
    find_moments(self, rows, weights, scratch)
    for j in range(rank):
        # NaN and infinity stop here too.
        if not LEAST_ORDINARY < self.deviations[j] < MOST_ORDINARY:
            return False
    if not cholesky(whitener, scratch):
        return False
    invert_triangular(whitener, scratch)
    self.condition = 0
    for j in range(rank):
        # As `RoundingNoise`, where no entry is farther from the mean than `reach`.
        reach = sqrt(leverage) * self.deviations[j]
        noise = STORED_ULPS * self.precisions[j] + FLOAT64_ULPS * EPS
        noise *= fabs(self.mean[j]) + reach
        noise += (SPREAD_ULPS * self.precisions[j] + ULPS_PER_COLUMN * rank * EPS) * reach
        square = simd.dot(line(whitener, j), line(whitener, j), whitener.width)
        self.condition += self.deviations[j] ** 2 * square
        blur += noise * noise * square
    return self.condition < MAX_GRAM_CONDITION**2 and blur < MAX_BLUR


cdef int find_moments(
    Preconditioner* self, const Table* rows, const double* weights, Scratch scratch
) except -1 nogil:
    """The mean and covariance, in one pass around the mean of a few rows."""
    cdef Py_ssize_t rank = rows.n_columns, m = rows.n_rows, i, j, start = 0
    cdef Matrix* covariance = &self.whitener
    cdef void* mark = scratch.last
    cdef Matrix batch
    scratch.matrix(&batch, rank, min(<Py_ssize_t>BATCH, m))
    cdef double* shares = scratch.vector(batch.m)
    cdef double* shift = scratch.vector(rank)
    cdef double total = 0, share
    clear(covariance)
    memset(self.mean, 0, rank * sizeof(double))
    for i in range(0 if self.centered else min(m, <Py_ssize_t>ROWS_FOR_MEAN)):
        share = weights[i] if weights else 1
        total += share
        for j in range(rank):
            self.mean[j] += (entry(rows, i, j) - self.mean[j]) * (share / total)
    while start < m:
        batch.m = min(<Py_ssize_t>BATCH, m - start)
        batch.width = padded(batch.m)
        for i in range(batch.m):
            shares[i] = weights[start + i] if weights else 1.0 / m
        load(rows, start, batch.m, self.mean, &batch)
        add_moments(&batch, shares, covariance, scratch)
        for j in range(0 if self.centered else rank):
            shift[j] += simd.dot(shares, line(&batch, j), batch.width)
        start += BATCH
    for i in range(rank):
        self.mean[i] += shift[i]
        for j in range(i, rank):
            line(covariance, i)[j] -= shift[i] * shift[j]
        self.deviations[i] = sqrt(line(covariance, i)[i])
    scratch.release(mark)
    return 0


cdef double* tempering_weights(
    Preconditioner* self, const Table* rows, Scratch scratch
) except NULL nogil:
    """Weights under which no few far rows of a sample decide its shape."""
    cdef Py_ssize_t m = rows.n_rows, count = min(m, <Py_ssize_t>ROWS_FOR_DEVIATIONS), i
    cdef double* weights = scratch.vector(m)
    cdef void* mark = scratch.last
    cdef Py_ssize_t* order = scratch.indices(count)
    cdef Table few = picked(rows, order, count)
    cdef Map map
    cdef double longest = 0, total = 0
    for i in range(count):
        order[i] = rows.picks[i * m // count]
    find_moments(self, &few, NULL, scratch)
    diagonal_map(self, &map, scratch)
    measure(rows, &map, weights, scratch)
    for i in range(count):
        order[i] = i * m // count
    move_highest_first(order, count, count // 2, weights)
    for i in range(count // 2, count):
        longest = max(longest, MAX_TEMPERED_LENGTH * weights[order[i]])
    for i in range(m):
        weights[i] = (longest / weights[i]) ** 2 if weights[i] > longest > 0 else 1
        total += weights[i]
    for i in range(m):
        weights[i] /= total
    scratch.release(mark)
    return weights


cdef int diagonal_map(const Preconditioner* self, Map* map, Scratch scratch) except -1 nogil:
    """Standardises the columns, which costs about one read. It leaves out constant ones."""
    cdef Py_ssize_t j
    map[0] = Map(self.mean, Matrix(scratch.vector(self.whitener.n), 0, 0, 0, 0), True, NULL)
    for j in range(self.whitener.n):
        map.matrix.data[j] = 1 / self.deviations[j] if self.deviations[j] > 0 else 0
    return 0


cdef int first_map(
    const Preconditioner* self, Py_ssize_t count, Map* map, Scratch scratch
) except -1 nogil:
    """The cheapest map that ranks a long table well, given that `count` rows gave the whitener."""
    cdef Py_ssize_t rank = self.whitener.n, j
    cdef double error = SAMPLING_ERROR / count, shift = 0, mean_log = 0, mean_square = 0, size
    map[0] = Map(self.mean, self.whitener, True, NULL)
    # Independent columns add about `rank^2 / count` to the condition, by chance alone.
    if self.condition > rank + MAX_IGNORED_CORRELATION + error * rank * rank:
        return 0
    diagonal_map(self, map, scratch)
    for j in range(rank):
        size = log(self.deviations[j])
        shift += (self.mean[j] / self.deviations[j]) ** 2 / rank
        mean_log, mean_square = mean_log + size / rank, mean_square + size * size / rank
    # Shifts and scales within the sample's own error would only add noise.
    if shift < error:
        map.origin = scratch.vector(rank)
    for j in range(rank if mean_square - mean_log * mean_log < error else 0):
        map.matrix.data[j] = exp(-mean_log)
    return 0


cdef int weighted_sums(
    const Table* rows, const double* weights, const double* origin, double* sums, double* squares,
    Scratch scratch,
) except -1 nogil:
    """Add the weighted `rows - origin` to `sums`, and their weighted squares to `squares`."""
    cdef Py_ssize_t start = 0, count, i, j
    cdef void* mark = scratch.last
    cdef Matrix batch
    scratch.matrix(&batch, rows.n_columns, min(<Py_ssize_t>BATCH, rows.n_rows))
    cdef double* offsets
    while start < rows.n_rows:
        count = min(<Py_ssize_t>BATCH, rows.n_rows - start)
        load(rows, start, count, origin, &batch)
        for j in range(rows.n_columns):
            offsets = line(&batch, j)
            sums[j] += simd.dot(weights + start, offsets, padded(count))
            for i in range(count):
                offsets[i] *= offsets[i]
            squares[j] += simd.dot(weights + start, offsets, padded(count))
        start += BATCH
    scratch.release(mark)
    return 0
