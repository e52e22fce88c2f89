"""Memory and dense linear algebra: our own loops on small matrices, and SciPy's BLAS on large."""

from libc.math cimport INFINITY, log, nextafter, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dsyev

from .._utils import constants

from .blocked cimport (
    blocked_cholesky, blocked_inverse, blocked_moments, blocked_premultiply, blocked_projection,
    blocked_whitening,
)
from .scratch cimport line, part_start, share_out

cdef extern from "simd.h":
    int usable_loops(const Loops** found)

cdef Py_ssize_t MAX_OWN_ORDER = constants.MAX_OWN_ORDER
cdef Py_ssize_t MAX_OWN_PRODUCT_ORDER = constants.MAX_OWN_PRODUCT_ORDER

cdef enum:
    # BLAS whitens this many points at a time.
    BLAS_TILE = 384
    # Beyond this many numbers, BLAS streams the points from memory faster.
    MAX_CACHED_ENTRIES = 1 << 18

cdef const Loops* usable[3]
cdef int n_usable = usable_loops(usable)
simd = usable[n_usable - 1]


def instruction_sets():
    """The names of the sets of vector instructions that this CPU can run. The last is in use."""
    return [usable[k].name.decode() for k in range(n_usable)]


def use_instruction_set(name):
    """Lets the tests run the loops that other CPUs would."""
    global simd
    simd = usable[<int>instruction_sets().index(name)]


cdef inline bint is_own_product(Py_ssize_t n) noexcept nogil:
    return n <= (MAX_OWN_ORDER if simd == usable[0] else MAX_OWN_PRODUCT_ORDER)


cdef void clear(Matrix* matrix) noexcept nogil:
    memset(matrix.data, 0, matrix.n * matrix.stride * sizeof(double))


cdef bint cholesky(Matrix* matrix, Scratch scratch) except -1 nogil:
    """Overwrite an upper triangle with the `R` of `R' R`. False if there is none."""
    cdef Py_ssize_t n = matrix.n, stride = matrix.stride, j, k, start
    cdef double* row
    cdef double scale
    if n > MAX_OWN_ORDER:
        return blocked_cholesky(matrix, scratch)
    for k in range(n):
        row, start = line(matrix, k), k & ~7
        simd.combine(
            matrix.data + k, stride, matrix.data + start, stride, k, matrix.width - start,
            -1, True, row + start,
        )
        if not row[k] > 0:
            return False
        scale = 1 / sqrt(row[k])
        for j in range(start, n):
            row[j] *= scale if j >= k else 0
    return True


cdef void cholesky_solve(const Matrix* factor, double* vector) noexcept nogil:
    """Overwrite `vector` with the solution of `R' R x = vector`."""
    cdef Py_ssize_t k, start
    cdef double* row
    cdef double entry
    for k in range(factor.n):
        row, start = line(factor, k), k & ~7
        entry = vector[k] / row[k]
        simd.combine(&entry, 0, row + start, 0, 1, factor.width - start, -1, True, vector + start)
        vector[k] = entry
    for k in reversed(range(factor.n)):
        row, start = line(factor, k), k & ~7
        entry, vector[k] = vector[k], 0
        vector[k] = (entry - simd.dot(row + start, vector + start, factor.width - start)) / row[k]


cdef int invert_triangular(Matrix* factor, Scratch scratch) except -1 nogil:
    """Overwrite a regular upper-triangular matrix with its inverse."""
    cdef Py_ssize_t n = factor.n, k
    cdef void* mark = scratch.last
    cdef double* old
    if n > MAX_OWN_ORDER:
        return blocked_inverse(factor, scratch)
    old = scratch.vector(n + 1)
    for k in reversed(range(n)):
        memcpy(old, line(factor, k), n * sizeof(double))
        combine_rows(old, factor, k + 1, -1 / old[k], line(factor, k))
        line(factor, k)[k] = 1 / old[k]
    scratch.release(mark)
    return 0


cdef int premultiply(const Matrix* left, Matrix* right, Scratch scratch) except -1 nogil:
    """`right = left @ right`, for upper-triangular matrices of one size."""
    cdef Py_ssize_t n = left.n, k
    if n > MAX_OWN_ORDER:
        return blocked_premultiply(left, right, scratch)
    for k in range(n):
        combine_rows(line(left, k), right, k, 1, line(right, k))
    return 0


cdef inline void combine_rows(
    const double* factors, const Matrix* triangle, Py_ssize_t first, double scale, double* out
) noexcept nogil:
    """Combine the rows from `first` on. A stretch of columns skips the rows that are 0 there."""
    cdef Py_ssize_t start = first & ~7, stop
    while start < triangle.width and first < triangle.n:
        stop = min(start + TILE // 2, triangle.width)
        simd.combine(
            factors + first, 1, line(triangle, first) + start, triangle.stride,
            min(stop, triangle.n) - first, stop - start, scale, False, out + start,
        )
        start = stop


cdef double log_diagonal(const Matrix* triangular) noexcept nogil:
    """The log-determinant of a triangular matrix with a positive diagonal."""
    cdef double total = 0, product = 1
    cdef Py_ssize_t k
    for k in range(triangular.n):
        product *= line(triangular, k)[k]
        if not 1e-100 < product < 1e100:
            total, product = total + log(product), 1
    return total + log(product)


cdef double spectral_norm(const Matrix* matrix, Scratch scratch) except -1 nogil:
    """The largest singular value of a square matrix, or infinity if it cannot be found."""
    cdef void* mark = scratch.last
    cdef Matrix gram
    scratch.matrix(&gram, matrix.n, matrix.n)
    cdef int n = gram.n, stride = gram.stride, size = 3 * n, failed
    cdef double* values = scratch.vector(n)
    cdef Py_ssize_t k
    for k in range(n):
        values[k] = 1
    add_moments(matrix, values, &gram, scratch)
    dsyev("N", "L", &n, gram.data, &stride, values, scratch.vector(size), &size, &failed)
    cdef double norm = sqrt(values[n - 1]) if not failed and values[n - 1] >= 0 else INFINITY
    scratch.release(mark)
    return norm


cdef struct Moments:
    const Matrix* points
    const double* weights
    Matrix* sums


cdef int add_moments(
    const Matrix* points, const double* weights, Matrix* moments, Scratch scratch
) except -1 nogil:
    """Add `sum_i weights_i y_i y_i'` to the upper triangle of `moments`."""
    cdef Moments job = Moments(points, weights, moments)
    if not is_own_product(points.n):
        return blocked_moments(points, weights, moments, scratch)
    return scratch.share(moments_part, &job, <double>points.m * points.n * points.n)


cdef void moments_part(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Moments* job = <Moments*>given
    simd.moments(
        job.weights, job.points.data, job.points.stride, job.points.n, job.points.width,
        job.sums.data, job.sums.stride, part, n_parts,
    )


cdef struct Whitening:
    const Matrix* points
    const Matrix* whitener
    double* images
    double* squares
    # One for each part, if the points are too long to use where they lie.
    Matrix* tiles


cdef int whiten(
    const Matrix* points, const Matrix* whitener, double* images, double* squares, Scratch scratch
) except -1 nogil:
    """`points @ whitener`, for an upper triangle, and its squared lengths. Either may be NULL.

    `images` are laid out as the points are, and may be the points themselves.
    """
    cdef Whitening job = Whitening(points, whitener, images, squares, NULL)
    cdef Py_ssize_t n_parts = scratch.parts_for(<double>points.m * points.n * points.n), part
    cdef void* mark = scratch.last
    cdef bint is_own = is_own_product(points.n)
    if points.n > MAX_OWN_ORDER:
        job.tiles = <Matrix*>scratch.take(n_parts * sizeof(Matrix))
        for part in range(n_parts):
            scratch.matrix(job.tiles + part, points.n, TILE if is_own else BLAS_TILE)
    share_out(&scratch.crew, whitening_part, &job, n_parts)
    scratch.release(mark)
    return 0


cdef void whitening_part(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Whitening* job = <Whitening*>given
    cdef const Matrix* points = job.points
    cdef Py_ssize_t n = points.n, start, count, size, j, k
    cdef Matrix* tile
    if job.tiles == NULL:
        start = part_start(points.width, part, n_parts)
        simd.transform(
            job.whitener.data, job.whitener.stride, n, True, NULL, points.data + start,
            points.stride, n, part_start(points.width, part + 1, n_parts) - start,
            job.images + start if job.images else NULL,
            job.squares + start if job.squares else NULL,
        )
        return
    tile = job.tiles + part
    count = (points.width + tile.m - 1) // tile.m
    for k in range(count * part // n_parts, count * (part + 1) // n_parts):
        start = k * tile.m
        tile.width = min(tile.m, points.width - start)
        size = tile.width * sizeof(double)
        for j in range(n):
            memcpy(line(tile, j), line(points, j) + start, size)
        if is_own_product(n):
            simd.transform(
                job.whitener.data, job.whitener.stride, n, True, NULL, tile.data, tile.stride, n,
                tile.width, tile.data, NULL,
            )
        else:
            blocked_whitening(tile, job.whitener)
        if job.squares:
            simd.squares(NULL, tile.data, tile.stride, n, tile.width, job.squares + start)
        for j in range(n if job.images else 0):
            memcpy(job.images + j * points.stride + start, line(tile, j), size)


cdef int project(
    const Matrix* points, const double* direction, double* out, Scratch scratch
) except -1 nogil:
    """Each point's product with `direction`."""
    if points.m * points.n > MAX_CACHED_ENTRIES:
        return blocked_projection(points, direction, out, scratch)
    simd.combine(direction, 1, points.data, points.stride, points.n, points.width, 1, False, out)
    return 0


cdef void move_highest_first(
    Py_ssize_t* indices, Py_ssize_t length, Py_ssize_t count, const double* scores
) noexcept nogil:
    """Reorder `indices`, so that the first `count` have the highest scores. This is quickselect."""
    cdef Py_ssize_t n_above, n_level
    cdef double low, pivot, high
    while 0 < count < length:
        low, pivot = scores[indices[length // 4]], scores[indices[length // 2]]
        high = scores[indices[length - 1 - length // 4]]
        pivot = max(min(low, pivot), min(max(low, pivot), high))
        n_above = move_first(indices, length, scores, pivot)
        if count <= n_above:
            length = n_above
            continue
        n_level = n_above or move_first(indices, length, scores, nextafter(pivot, -INFINITY))
        if n_level == 0:  # The pivot is NaN or minus infinity.
            return
        indices, length, count = indices + n_level, length - n_level, count - n_level


cdef inline Py_ssize_t move_first(
    Py_ssize_t* indices, Py_ssize_t length, const double* scores, double level
) noexcept nogil:
    """Put those above `level` first, and count them. It has no branch for the CPU to guess."""
    cdef Py_ssize_t k, index, count = 0
    for k in range(length):
        index = indices[k]
        indices[k], indices[count] = indices[count], index
        count += scores[index] > level
    return count
