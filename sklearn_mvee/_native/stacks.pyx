"""Many small ellipsoids in one call. Its twins: `robust/scatter.py`, `mixture/merging.py`."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, log
from libc.string cimport memcpy

import numpy as np

from .._utils import constants
from .linalg cimport Table, add_moments, cholesky, clear, invert_triangular, log_diagonal, simd
from .passes cimport float_array, load, new_tiles, picked, read_as_table
from .scratch cimport Matrix, Scratch, line, padded

cnp.import_array()

cdef double JITTER = constants.JITTER

cdef enum:
    BATCH = 240


def triangles(matrices, bint inverts=False):
    """Each matrix's Cholesky factor, or else each such factor's inverse."""
    cdef Py_ssize_t n = matrices.shape[matrices.ndim - 1], k, j
    cdef cnp.ndarray stack = np.array(matrices, float, order="C")
    cdef Py_ssize_t count = cnp.PyArray_SIZE(stack) // max(n * n, 1)
    cdef double* entries = <double*>stack.data
    cdef Scratch scratch = Scratch()
    cdef Matrix square
    scratch.matrix(&square, n, n)
    for k in range(count):
        clear(&square)
        for j in range(n):
            memcpy(line(&square, j) + j, entries + j * n + j, (n - j) * sizeof(double))
        if inverts:
            invert_triangular(&square, scratch)
        else:
            _log_volume(&square, scratch)
        for j in range(n):
            memcpy(entries + j * n, line(&square, j), n * sizeof(double))
        entries += n * n
    return stack


def squared_distances(rows, centers, whiteners):
    """Of the rows from each centre, by its upper-triangular whitener."""
    cdef Table table, loaded
    cdef Scratch scratch = Scratch()
    cdef cnp.ndarray source = read_as_table(rows, &table)
    cdef Py_ssize_t m = table.n_rows, n = table.n_columns, count = centers.size // n, start = 0, k
    cdef cnp.ndarray origins = float_array(centers, count * n)
    cdef cnp.ndarray maps = float_array(whiteners, count * n * n)
    cdef cnp.ndarray squares = np.empty(centers.shape[: centers.ndim - 1] + (m,))
    cdef Matrix* tiles = new_tiles(&table, 2, scratch)
    cdef double* zeros = scratch.vector(n)
    with nogil:
        while start < m:
            # The rows are turned into lines once, and from there they load at full speed.
            loaded = Table(
                <char*>tiles[1].data, min(tiles.m, m - start), n, 8, 8 * tiles.stride, False, NULL
            )
            if count > 1:
                load(&table, start, loaded.n_rows, zeros, tiles + 1)
            for k in range(count):
                load(
                    &loaded if count > 1 else &table, 0 if count > 1 else start, loaded.n_rows,
                    <double*>origins.data + k * n, tiles,
                )
                simd.transform(
                    <double*>maps.data + k * n * n, n, n, True, NULL, tiles.data, tiles.stride, n,
                    padded(loaded.n_rows), NULL, line(tiles, n),
                )
                memcpy(<double*>squares.data + k * m + start, line(tiles, n), 8 * loaded.n_rows)
            start += tiles.m
    return squares


def moments(rows, origins, weights):
    """For each origin, `sum_i weights_i (rows_i - origin) (rows_i - origin)'`. It skips a 0."""
    cdef Table table, some
    cdef Matrix batch, sums
    cdef Scratch scratch = Scratch()
    cdef cnp.ndarray source = read_as_table(rows, &table)
    cdef Py_ssize_t m = table.n_rows, n = table.n_columns, count = origins.size // n, turn, i, j, k
    cdef cnp.ndarray centers = float_array(origins, count * n)
    cdef cnp.ndarray shares = float_array(weights, count * m)
    cdef cnp.ndarray matrices = np.zeros(origins.shape + (n,))
    cdef double* batch_shares = scratch.vector(BATCH)
    cdef Py_ssize_t* picks = scratch.indices(m)
    cdef const double* own
    with nogil:
        scratch.matrix(&batch, n, min(<Py_ssize_t>BATCH, m))
        for k in range(count):
            sums, own = Matrix(<double*>matrices.data + k * n * n, n, n, n, n), <double*>shares.data
            some = picked(&table, picks, simd.above(own + k * m, 0, m, 0, picks))
            for turn in range((some.n_rows + BATCH - 1) // BATCH):
                i = turn * BATCH
                batch.m = min(<Py_ssize_t>BATCH, some.n_rows - i)
                batch.width = padded(batch.m)
                load(&some, i, batch.m, <double*>centers.data + k * n, &batch)
                for j in range(batch.m):
                    batch_shares[j] = own[k * m + picks[i + j]]
                add_moments(&batch, batch_shares, &sums, scratch)
            for i in range(n):
                for j in range(i):
                    sums.data[i * n + j] = sums.data[j * n + i]
    return matrices


def near_moments(rows, origin, whitener, double cutoff):
    """The upper triangle of the moments of `(1, row - origin)`, within a squared distance."""
    cdef Table table
    cdef Scratch scratch = Scratch()
    cdef cnp.ndarray source = read_as_table(rows, &table)
    cdef Py_ssize_t n = table.n_columns, turn, i
    cdef cnp.ndarray center = float_array(origin, n), map = float_array(whitener, n * n)
    cdef cnp.ndarray lifted = np.zeros((n + 1, n + 1))
    cdef Matrix batch, sums = Matrix(<double*>lifted.data, n + 1, n + 1, n + 1, n + 1)
    cdef double* weights = scratch.vector(BATCH)
    with nogil:
        scratch.matrix(&batch, n + 1, BATCH)
        for turn in range((table.n_rows + BATCH - 1) // BATCH):
            batch.m = min(<Py_ssize_t>BATCH, table.n_rows - turn * BATCH)
            batch.width = padded(batch.m)
            load(&table, turn * BATCH, batch.m, <double*>center.data, &batch)
            simd.transform(
                <double*>map.data, n, n, True, NULL, line(&batch, 1), batch.stride, n, batch.width,
                NULL, weights,
            )
            for i in range(batch.width):
                batch.data[i], weights[i] = i < batch.m, weights[i] <= cutoff
            add_moments(&batch, weights, &sums, scratch)
    return lifted


def joined(shares, centers, covariances, log_volumes, is_near, Py_ssize_t n_joins, double apart):
    """The shares, centres and covariances after that many of the cheapest joins."""
    cdef Py_ssize_t count = len(shares), n = centers.shape[1], one, other, best, i, j
    cdef cnp.ndarray weights = float_array(shares.copy(), count)
    cdef cnp.ndarray means = float_array(centers.copy(), count * n)
    cdef cnp.ndarray scatters = float_array(covariances.copy(), count * n * n)
    cdef cnp.ndarray volumes = float_array(log_volumes.copy(), count)
    # A cost of NaN is yet to be found.
    cdef cnp.ndarray table = float_array(np.where(is_near, np.nan, np.inf), count * count)
    cdef double* costs = <double*>table.data
    cdef double* share = <double*>weights.data
    cdef double* mean = <double*>means.data
    cdef double* scatter = <double*>scatters.data
    cdef double* volume = <double*>volumes.data
    cdef double both, loss, entropy, part
    cdef Scratch scratch = Scratch()
    cdef double* step = scratch.vector(n)
    cdef Matrix pair, own
    scratch.matrix(&pair, n, n)
    for _ in range(n_joins):
        best = 0
        for i in range(count * count):
            if costs[i] != costs[i]:
                one, other = i // count, i % count
                part = _pool(share, mean, scatter, one, other, step, &pair)
                both = _log_volume(&pair, scratch)
                loss = share[one] * (both - volume[one]) + share[other] * (both - volume[other])
                entropy = -share[one] * log(1 - part) - share[other] * log(part)
                costs[i] = loss + apart * max(loss - entropy, 0)
            best = i if costs[i] < costs[best] else best
        one, other = best // count, best % count
        own = Matrix(scatter + one * n * n, n, n, n, n)
        part = _pool(share, mean, scatter, one, other, step, &own)
        share[one], share[other] = share[one] + share[other], 0
        for j in range(n):
            mean[one * n + j] += part * step[j]
            memcpy(line(&pair, j), line(&own, j), n * sizeof(double))
        volume[one] = _log_volume(&pair, scratch)
        for j in range(count):
            costs[j * count + one] = costs[j * count + other] = costs[other * count + j] = INFINITY
            costs[one * count + j] = NAN if share[j] and j != one else INFINITY
    return weights, means, scatters


cdef double _pool(
    const double* share, const double* mean, const double* scatter, Py_ssize_t one,
    Py_ssize_t other, double* step, Matrix* out,
) noexcept:
    """Find the step between two components, their joint covariance, and the other's part in it."""
    cdef Py_ssize_t n = out.n, i, j
    cdef double part = share[other] / (share[one] + share[other])
    for j in range(n):
        step[j] = mean[other * n + j] - mean[one * n + j]
    for i in range(n):
        for j in range(n):
            line(out, i)[j] = part * scatter[(other * n + i) * n + j] + (1 - part) * (
                scatter[(one * n + i) * n + j] + part * (step[i] * step[j])
            )
    return part


cdef double _log_volume(Matrix* covariance, Scratch scratch) except? -1:
    """It leaves the Cholesky factor in the upper triangle."""
    cdef Py_ssize_t j
    for j in range(covariance.n):
        line(covariance, j)[j] *= 1 + JITTER
    if not cholesky(covariance, scratch):
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return log_diagonal(covariance)
