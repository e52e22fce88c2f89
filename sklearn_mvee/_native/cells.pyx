"""Each cell's density given the rest of its row. Its twin is `_screen/conditionals.py`."""

cimport numpy as cnp
from libc.math cimport exp
from libc.string cimport memcmp, memcpy

import numpy as np

from .._utils import constants
from .linalg cimport TILE, Components, Gaps, simd
from .passes cimport float_array
from .scratch cimport Scratch, padded

cnp.import_array()

cdef double NEGLIGIBLE_LOG = constants.NEGLIGIBLE_LOG
cdef double LEAST_PIVOT = constants.LEAST_PIVOT


def shifted_squares(points, centers, precisions, shifts):
    """Of each point less each shift, on the cells that it has, by a mixture of one component."""
    cdef _Reader reader = _Reader(points, centers, precisions, np.zeros(1), 1)
    cdef Py_ssize_t n = reader.mixture.n, count = len(shifts), width = padded(count), i, g, k
    cdef cnp.ndarray squares = np.empty((reader.n_rows, count))
    # The shifts by coordinate, and under them their squares.
    cdef cnp.ndarray lines = np.zeros((n + 1, width))
    lines[:n, :count] = shifts.T
    lines[n, :count] = (shifts @ precisions[0] * shifts).sum(axis=1)
    cdef const double* by_column = <double*>lines.data
    cdef double* on_known = reader.scratch.vector(width)
    cdef double* sums = reader.scratch.vector(width)
    cdef double* out = <double*>squares.data
    cdef const double* pulls
    cdef double own
    with nogil:
        for i in range(reader.n_rows):
            pulls = reader.read(i)
            if reader.has_new_gaps:
                memcpy(on_known, by_column + n * width, width * sizeof(double))
                for g in range(reader.gaps.count):
                    simd.combine(
                        reader.gaps.ties + g * reader.mixture.width, 1, by_column, width, n, width,
                        1, False, sums,
                    )
                    for k in range(count):
                        on_known[k] -= sums[k] * sums[k]
            simd.combine(pulls, 1, by_column, width, n, width, -2, False, sums)
            own = (<double*>reader.squares.data)[i]
            for k in range(count):
                out[i * count + k] = own + sums[k] + on_known[k]
    return squares


def squares_and_logs(points, centers, precisions, heights, Py_ssize_t freedom):
    """The squared distances, and the log of each row's density over that without each cell."""
    cdef _Reader reader = _Reader(points, centers, precisions, heights, freedom)
    cdef Py_ssize_t n = reader.mixture.n, i, j
    cdef cnp.ndarray ratios = np.empty((2, reader.n_rows, n), np.float32)
    cdef cnp.ndarray powers = np.empty((reader.n_rows, 1), np.float32)
    cdef float* of_bases = <float*>ratios.data
    cdef float* of_totals = of_bases + reader.n_rows * n
    cdef const float* least = reader.least
    cdef const float* totals = reader.totals
    with nogil:
        for i in range(reader.n_rows):
            reader.weigh(i)
            for j in range(n):
                of_bases[i * n + j] = least[j] / least[n]
                of_totals[i * n + j] = totals[n] / totals[j]
            (<float*>powers.data)[i] = reader.gaps.halves / 2.0
    np.log(ratios, out=ratios)
    return reader.squares.T.copy(), powers * ratios[0] + ratios[1]


def expectations(points, centers, precisions, heights, Py_ssize_t freedom):
    """The mean and the variance of each cell, or gap, given the others."""
    cdef _Reader reader = _Reader(points, centers, precisions, heights, freedom)
    cdef const Components* mixture = &reader.mixture
    cdef const Gaps* gaps = &reader.gaps
    cdef Py_ssize_t n = mixture.n, width = mixture.width, size = mixture.count * width, i, j, k, g
    cdef cnp.ndarray moments = np.empty((2, reader.n_rows, n))
    cdef double* means = reader.scratch.vector(size)
    cdef double* variances = reader.scratch.vector(size)
    cdef double* of_gaps = reader.scratch.vector(size)
    cdef double* spare = reader.scratch.vector(n)
    cdef float* weights = reader.work + size
    cdef const double* pulls
    cdef double* out = <double*>moments.data
    cdef double whole, left, step, total, mean, variance
    with nogil:
        for i in range(reader.n_rows):
            pulls, left = reader.weigh(i), freedom + n - gaps.count - 3
            for k in range(mixture.count):
                whole = freedom + (<double*>reader.squares.data)[i * mixture.count + k]
                for j in range(k * width, k * width + n):
                    step = pulls[j] * gaps.variances[j]
                    means[j] = reader.point[j - k * width] - step
                    variances[j] = max(whole - pulls[j] * step, freedom) * gaps.variances[j] / left
                if reader.has_new_gaps:
                    _gap_variances(mixture, gaps, k, spare, 0, of_gaps + k * width)
                _fill(mixture, gaps, k, means + k * width)
                for g in range(gaps.count):
                    j = k * width + gaps.columns[g]
                    weights[j] = weights[k * width + n]
                    variances[j] = whole * of_gaps[j] / (left + 1)
            for j in range(n):
                total = mean = variance = 0
                for k in range(mixture.count):
                    total += weights[k * width + j]
                    mean += weights[k * width + j] * means[k * width + j]
                mean /= total
                for k in range(mixture.count):
                    step = means[k * width + j] - mean
                    variance += weights[k * width + j] * (variances[k * width + j] + step * step)
                out[i * n + j], out[(reader.n_rows + i) * n + j] = mean, variance / total
    return moments[0], moments[1]


def completed(offsets, precision, weights):
    """The twin of `mixture.mixture.completed`."""
    cdef Py_ssize_t n = len(precision), i, g, h, j
    cdef _Reader reader = _Reader(offsets, np.zeros((1, n)), precision[None], np.zeros(1), 1)
    cdef const Gaps* gaps = &reader.gaps
    cdef cnp.ndarray shares = float_array(weights, reader.n_rows), filled = reader.points.copy()
    cdef cnp.ndarray heights = np.empty(reader.n_rows), hidden = np.zeros((n, n))
    cdef double* inverse = reader.scratch.vector(n * n)
    cdef double* spare = reader.scratch.vector(n)
    cdef double* total = <double*>hidden.data
    cdef double part
    with nogil:
        for i in range(reader.n_rows):
            reader.read(i)
            _fill(&reader.mixture, gaps, 0, <double*>filled.data + i * n)
            (<double*>heights.data)[i] = gaps.heights[0]
            if reader.has_new_gaps:
                _gap_variances(&reader.mixture, gaps, 0, inverse, n, spare)
            for g in range(gaps.count):
                for h in range(gaps.count):
                    part = 0
                    for j in range(max(g, h), gaps.count):
                        part += inverse[g * n + j] * inverse[h * n + j]
                    total[gaps.columns[g] * n + gaps.columns[h]] += (<double*>shares.data)[i] * part
    return filled, heights, hidden


cdef void _fill(
    const Components* mixture, const Gaps* gaps, Py_ssize_t k, double* cells
) noexcept nogil:
    """Put component `k`'s expected values in the latest row's gaps, by back substitution."""
    cdef Py_ssize_t g, h
    cdef const double* ties
    cdef double total
    for g in reversed(range(gaps.count)):
        ties = gaps.ties + (g * mixture.count + k) * mixture.width
        total = gaps.steps[g * mixture.count + k]
        for h in range(g + 1, gaps.count):
            total += ties[gaps.columns[h]] * cells[gaps.columns[h]]
        cells[gaps.columns[g]] = -total * gaps.scales[g * mixture.count + k]


cdef void _gap_variances(
    const Components* mixture, const Gaps* gaps, Py_ssize_t k, double* column, Py_ssize_t step,
    double* cells,
) noexcept nogil:
    """The squared lengths of the columns, left `step` apart, of `k`'s inverse Cholesky factor."""
    cdef Py_ssize_t first, g, h
    cdef const double* ties
    cdef double total
    for first in range(gaps.count):
        total = 0
        for g in range(first, gaps.count):
            column[g] = g == first
        for g in range(first, gaps.count):
            ties = gaps.ties + (g * mixture.count + k) * mixture.width
            column[g] *= gaps.scales[g * mixture.count + k]
            total += column[g] * column[g]
            for h in range(g + 1, gaps.count):
                column[h] -= ties[gaps.columns[h]] * column[g]
        cells[gaps.columns[first]] = total
        column += step


cdef class _Reader:
    """Takes the rows in turn. A row with the same gaps as the one before reuses their solution."""

    cdef Scratch scratch
    cdef Components mixture
    cdef Gaps gaps
    cdef cnp.ndarray points, lines, heights, squares
    cdef Py_ssize_t n_rows
    cdef bint has_new_gaps
    cdef Py_ssize_t* columns
    cdef double* point
    cdef double* tile
    cdef double* pulls
    cdef float* least
    cdef float* totals
    cdef float* work

    def __init__(self, points, centers, precisions, heights, Py_ssize_t freedom):
        cdef Py_ssize_t count = centers.shape[0], n = centers.shape[1], width = padded(n + 1)
        cdef Py_ssize_t size = count * width
        self.n_rows = len(points)
        self.points = float_array(points, self.n_rows * n)
        self.heights, self.squares = float_array(heights, count), np.empty((self.n_rows, count))
        lines = np.zeros((n + 3, count, width))
        lines[0, :, :n], lines[1, :, :n] = centers, (precisions @ centers[:, :, None])[:, :, 0]
        lines[2, :, :n], lines[2, :, n:] = precisions.diagonal(0, 1, 2), 1
        lines[3:, :, :n] = precisions.transpose(1, 0, 2)
        self.lines = lines
        cdef const double* first = <double*>self.lines.data
        self.mixture = Components(
            count, n, width, freedom, LEAST_PIVOT, <double*>self.heights.data,
            first, first + size, first + 2 * size, first + 3 * size,
        )
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t most = self.most_gaps()
        self.scratch, self.columns = scratch, scratch.indices(n)
        self.gaps = Gaps(
            -1, 0, 0, scratch.indices(n), scratch.vector(most * size), scratch.vector(most * count),
            scratch.vector(most * count), scratch.vector(count), scratch.vector(count),
            scratch.vector(size), <float*>scratch.vector(size),
        )
        self.point, self.tile = scratch.vector(width), scratch.vector(n * TILE)
        self.pulls = scratch.vector(TILE * size)
        self.least, self.totals = <float*>scratch.vector(width), <float*>scratch.vector(width)
        self.work = <float*>scratch.vector(size)

    cdef Py_ssize_t most_gaps(self) noexcept nogil:
        cdef const double* row = <double*>self.points.data
        cdef Py_ssize_t most = 0, count, i, j
        for i in range(self.n_rows):
            count = 0
            for j in range(self.mixture.n):
                count += row[j] != row[j]
            most, row = max(most, count), row + self.mixture.n
        return most

    cdef double* read(self, Py_ssize_t i) noexcept nogil:
        """The pulls of the next row, whose squares it stores."""
        cdef Py_ssize_t n = self.mixture.n, count = 0, j
        cdef const double* row = <double*>self.points.data + i * n
        cdef double* pulls = self.pulls + i % TILE * self.mixture.count * self.mixture.width
        if i % TILE == 0:
            self.multiply(row, min(<Py_ssize_t>TILE, self.n_rows - i))
        for j in range(n):
            self.point[j] = row[j] if row[j] == row[j] else 0
            self.columns[count] = j
            count += row[j] != row[j]
        self.has_new_gaps = count != self.gaps.count or memcmp(
            self.columns, self.gaps.columns, count * sizeof(Py_ssize_t)
        )
        if self.has_new_gaps:
            self.solve_gaps(count)
        simd.sweep(
            &self.mixture, &self.gaps, self.point, pulls,
            <double*>self.squares.data + i * self.mixture.count,
        )
        return pulls

    cdef double* weigh(self, Py_ssize_t i) noexcept nogil:
        """As `read`, and it also finds the row's densities."""
        cdef double* pulls = self.read(i)
        simd.densities(
            &self.mixture, &self.gaps, pulls, <double*>self.squares.data + i * self.mixture.count,
            self.work, self.least, self.totals,
        )
        return pulls

    cdef void multiply(self, const double* rows, Py_ssize_t n_rows) noexcept nogil:
        """A gap may hold any value here, since it is swept out."""
        cdef Py_ssize_t n = self.mixture.n, size = self.mixture.count * self.mixture.width, i, j
        for i in range(n_rows):
            for j in range(n):
                self.tile[j * TILE + i] = rows[j] if rows[j] == rows[j] else 0
            rows += n
        simd.transform(
            self.tile, TILE, n_rows, False, NULL, self.mixture.precisions, size, n, size,
            self.pulls, NULL,
        )

    cdef void solve_gaps(self, Py_ssize_t count) noexcept nogil:
        cdef Gaps* gaps = &self.gaps
        cdef Py_ssize_t k
        gaps.count = count
        memcpy(gaps.columns, self.columns, count * sizeof(Py_ssize_t))
        simd.eliminate(&self.mixture, gaps)
        gaps.halves = max(<Py_ssize_t>self.mixture.freedom + self.mixture.n - count - 1, 1)
        gaps.smallest_ratio = exp(2 * NEGLIGIBLE_LOG / gaps.halves)
        cdef double highest = gaps.heights[0]
        for k in range(self.mixture.count):
            highest = max(highest, gaps.heights[k])
        for k in range(self.mixture.count):
            gaps.handicaps[k] = exp(2 * (highest - gaps.heights[k]) / gaps.halves)
