"""The functions of `linalg` on large matrices: SciPy's BLAS, on blocks that threads take in turn.

The blocks do not depend on the threads, so neither do the results. To Fortran, our rows are
columns, and our upper triangles are lower ones.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dgemv, dsyrk, dtrmm, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf

from .scratch cimport line, take_next

cdef enum:
    # Wide enough for BLAS to run near full speed.
    BLOCK = 96
    # Points go through a product this many at a time.
    BATCH = 512
    # A projection is bound by memory, which takes as long as this many operations a number.
    READ = 10


# `target` is changed by way of `source`. Threads take the blocks from `next`.
cdef struct Job:
    Matrix source, target
    Py_ssize_t next


cdef inline Matrix corner(const Matrix* matrix, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    """What lies below and to the right of an entry."""
    cdef Py_ssize_t m = matrix.m - column
    return Matrix(line(matrix, row) + column, matrix.n - row, m, m, matrix.stride)


cdef bint blocked_cholesky(Matrix* matrix, Scratch scratch) except -1 nogil:
    cdef int stride = matrix.stride, size, failed
    cdef Py_ssize_t start, k
    cdef Job job
    for k in range((matrix.n + BLOCK - 1) // BLOCK):
        start = k * BLOCK
        job.source, size = corner(matrix, start, start), min(<Py_ssize_t>BLOCK, matrix.n - start)
        dpotrf("L", &size, job.source.data, &stride, &failed)
        if failed or not line(&job.source, size - 1)[size - 1] > 0:
            return False
        if size < job.source.n:
            job.target, job.next = corner(&job.source, 0, size), 0
            scratch.share(solve_panel, &job, <double>size * size * job.target.m)
            job = Job(job.target, corner(&job.source, size, size), 0)
            scratch.share(subtract_panel, &job, <double>size * job.target.n * job.target.n)
    return True


cdef void solve_panel(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Job* job = <Job*>given
    cdef int stride = job.source.stride, size = BLOCK, count
    cdef Py_ssize_t start
    cdef double one = 1
    while (start := BLOCK * take_next(&job.next)) < job.target.m:
        count = min(<Py_ssize_t>BLOCK, job.target.m - start)
        dtrsm(
            "R", "L", "T", "N", &count, &size, &one, job.source.data, &stride,
            job.target.data + start, &stride,
        )


cdef void subtract_panel(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    update(<Job*>given, "N", "T", BLOCK, 1, -1)


cdef void add_batch(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Job* job = <Job*>given
    update(job, "T", "N", job.source.m, job.source.stride, 1)


cdef void update(
    Job* job, char* first, char* second, int depth, Py_ssize_t step, double sign
) noexcept nogil:
    """Add `sign` times the Gram matrix of vectors of `depth` entries that lie `step` apart."""
    cdef int stride = job.source.stride, target_stride = job.target.stride, count, rest
    cdef Py_ssize_t start
    cdef double one = 1
    cdef double* vectors
    cdef double* sums
    while (start := BLOCK * take_next(&job.next)) < job.target.n:
        count = min(<Py_ssize_t>BLOCK, job.target.n - start)
        rest = job.target.n - start - count
        vectors, sums = job.source.data + start * step, line(&job.target, start) + start
        dsyrk("L", first, &count, &depth, &sign, vectors, &stride, &one, sums, &target_stride)
        if rest:
            dgemm(
                first, second, &rest, &count, &depth, &sign, vectors + count * step, &stride,
                vectors, &stride, &one, sums + count, &target_stride,
            )


cdef int blocked_moments(
    const Matrix* points, const double* weights, Matrix* moments, Scratch scratch
) except -1 nogil:
    cdef Py_ssize_t n = points.n, i = 0, j, k, count
    cdef Py_ssize_t held[BATCH]
    cdef double roots[BATCH]
    cdef void* mark = scratch.last
    cdef Job job
    scratch.matrix(&job.source, n, BATCH)
    while i < points.m:
        count = 0
        while i < points.m and count < BATCH:
            held[count], roots[count] = i, sqrt(weights[i])
            count += weights[i] > 0
            i += 1
        for j in range(n):
            for k in range(count):
                line(&job.source, j)[k] = roots[k] * line(points, j)[held[k]]
        job.source.m, job.target, job.next = count, moments[0], 0
        scratch.share(add_batch, &job, <double>count * n * n)
    scratch.release(mark)
    return 0


cdef int blocked_inverse(Matrix* factor, Scratch scratch) except -1 nogil:
    cdef Py_ssize_t n = factor.n, k
    cdef void* mark = scratch.last
    cdef Job job = Job(factor[0], factor[0], 0)
    scratch.matrix(&job.source, n, n)
    for k in range(n):
        memcpy(line(&job.source, k) + k, line(factor, k) + k, (n - k) * sizeof(double))
        memset(line(factor, k) + k, 0, (n - k) * sizeof(double))
        line(factor, k)[k] = 1
    scratch.share(solve_columns, &job, <double>n * n * n / 3)
    scratch.release(mark)
    return 0


cdef int blocked_premultiply(const Matrix* left, Matrix* right, Scratch scratch) except -1 nogil:
    cdef Job job = Job(left[0], right[0], 0)
    return scratch.share(multiply_columns, &job, <double>left.n * left.n * left.n / 3)


cdef void solve_columns(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    by_columns(<Job*>given, True)


cdef void multiply_columns(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    by_columns(<Job*>given, False)


cdef void by_columns(Job* job, bint solves) noexcept nogil:
    """Multiply one upper triangle by another or by its inverse, the tallest columns first."""
    cdef int stride = job.source.stride, target_stride = job.target.stride, height, count
    cdef double one = 1
    while (height := job.target.n - BLOCK // 2 * take_next(&job.next)) > 0:
        count = min(<int>BLOCK // 2, height)
        (dtrsm if solves else dtrmm)(
            "R", "L", "N", "N", &count, &height, &one, job.source.data, &stride,
            job.target.data + height - count, &target_stride,
        )


cdef void blocked_whitening(Matrix* points, const Matrix* whitener) noexcept nogil:
    """Whiten one block of points in place."""
    cdef int count = points.width, n = points.n, stride = whitener.stride, step = points.stride
    cdef double one = 1
    dtrmm("R", "L", "T", "N", &count, &n, &one, whitener.data, &stride, points.data, &step)


cdef struct Projection:
    const Matrix* points
    const double* direction
    double* out


cdef int blocked_projection(
    const Matrix* points, const double* direction, double* out, Scratch scratch
) except -1 nogil:
    cdef Projection job = Projection(points, direction, out)
    return scratch.share(project_batches, &job, <double>READ * points.m * points.n)


cdef void project_batches(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    # A thread takes the same batches each time, which its cache may still hold.
    cdef Projection* job = <Projection*>given
    cdef int n = job.points.n, stride = job.points.stride, step = 1, count
    cdef Py_ssize_t n_batches = (job.points.m + BATCH - 1) // BATCH, k
    cdef double one = 1, zero = 0
    for k in range(n_batches * part // n_parts, n_batches * (part + 1) // n_parts):
        count = min(<Py_ssize_t>BATCH, job.points.m - k * BATCH)
        dgemv(
            "N", &count, &n, &one, job.points.data + k * BATCH, &stride, <double*>job.direction,
            &step, &zero, job.out + k * BATCH, &step,
        )
