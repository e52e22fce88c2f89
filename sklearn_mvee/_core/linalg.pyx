"""Memory and dense linear algebra: our own loops on small matrices, and SciPy's BLAS on large."""

cimport numpy as cnp
from libc.math cimport log, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemv, dsyrk, dtrmm
from scipy.linalg.cython_lapack cimport dpotrf, dtrtri

cdef extern from "Python.h" nogil:
    void* PyMem_RawCalloc(size_t count, size_t size)
    void PyMem_RawFree(void* block)

cdef extern from "simd.h":
    int usable_loops(const Loops** found)

cnp.import_array()

cdef enum:
    # Up to this order, a call of BLAS costs more than it saves.
    MAX_OWN_ORDER = 160
    # Points go through a product this many at a time, so that they stay in cache.
    BATCH = 512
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


cdef class Scratch:
    """Zeroed, aligned memory that lasts until `release`, or until this object goes."""

    def __dealloc__(self):
        self.release(NULL)

    cdef void* take(self, Py_ssize_t size) except NULL nogil:
        # Each block starts with the address of the one before. Small ones come from the pocket,
        # since a tiny fit would spend a fifth of its time in malloc.
        cdef void** block
        if self.used + size + 64 <= POCKET_BYTES:
            block = <void**>memset(self.pocket + self.used, 0, size + 64)
            self.used += padded(size + 64)
        else:
            block = <void**>PyMem_RawCalloc(size + 64, 1)
        if block == NULL:
            with gil:
                raise MemoryError(f"The fit could not allocate {size:,} bytes.")
        block[0], self.last = self.last, block
        return <char*>block + 64 - <size_t>block % 64

    cdef double* vector(self, Py_ssize_t length) except NULL nogil:
        return <double*>self.take(padded(length) * sizeof(double))

    cdef Py_ssize_t* indices(self, Py_ssize_t length) except NULL nogil:
        return <Py_ssize_t*>self.take(length * sizeof(Py_ssize_t))

    cdef int matrix(self, Matrix* matrix, Py_ssize_t n, Py_ssize_t m) except -1 nogil:
        # An odd number of cache lines apart, the lines do not compete for places in the cache.
        cdef Py_ssize_t stride = padded(m) | 8
        matrix[0] = Matrix(self.vector(n * stride), n, m, padded(m), stride)
        return 0

    cdef void release(self, void* mark) noexcept nogil:
        """Free all that was taken since `last` was `mark`."""
        cdef void* block
        while self.last != mark:
            block, self.last = self.last, (<void**>self.last)[0]
            if <size_t>block - <size_t>self.pocket < <size_t>POCKET_BYTES:
                self.used = <char*>block - self.pocket
            else:
                PyMem_RawFree(block)


cdef void clear(Matrix* matrix) noexcept nogil:
    memset(matrix.data, 0, matrix.n * matrix.stride * sizeof(double))


cdef bint cholesky(Matrix* matrix) noexcept nogil:
    """Overwrite an upper triangle with the `R` of `R' R`. False if there is none."""
    cdef int n = matrix.n, stride = matrix.stride, failed
    cdef Py_ssize_t j, k, start
    cdef double* row
    cdef double scale
    if n > MAX_OWN_ORDER:
        dpotrf("L", &n, matrix.data, &stride, &failed)
        return not failed and line(matrix, n - 1)[n - 1] > 0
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
    cdef int n = factor.n, stride = factor.stride, failed
    cdef Py_ssize_t k, start
    cdef void* mark = scratch.last
    cdef double* old
    if n > MAX_OWN_ORDER:
        dtrtri("L", "N", &n, factor.data, &stride, &failed)
        return 0
    old = scratch.vector(n + 1)
    for k in reversed(range(n)):
        start = k & ~7
        memcpy(old, line(factor, k), n * sizeof(double))
        simd.combine(
            old + k + 1, 1, line(factor, min(k + 1, n - 1)) + start, stride, n - k - 1,
            factor.width - start, -1 / old[k], False, line(factor, k) + start,
        )
        line(factor, k)[k] = 1 / old[k]
    scratch.release(mark)
    return 0


cdef void premultiply(const Matrix* left, Matrix* right) noexcept nogil:
    """`right = left @ right`, for upper-triangular matrices of one size."""
    cdef int n = left.n, stride = left.stride
    cdef Py_ssize_t k, start
    cdef double one = 1
    if n > MAX_OWN_ORDER:
        dtrmm("R", "L", "N", "N", &n, &n, &one, left.data, &stride, right.data, &stride)
        return
    for k in range(n):
        start = k & ~7
        simd.combine(
            line(left, k) + k, 1, line(right, k) + start, stride, n - k, right.width - start,
            1, False, line(right, k) + start,
        )


cdef double log_diagonal(const Matrix* triangular) noexcept nogil:
    """The log-determinant of a triangular matrix with a positive diagonal."""
    cdef double total = 0, product = 1
    cdef Py_ssize_t k
    for k in range(triangular.n):
        product *= line(triangular, k)[k]
        if not 1e-100 < product < 1e100:
            total, product = total + log(product), 1
    return total + log(product)


cdef int add_moments(
    const Matrix* points, const double* weights, Matrix* moments, Scratch scratch
) except -1 nogil:
    """Add `sum_i weights_i y_i y_i'` to the upper triangle of `moments`."""
    cdef int n = points.n, stride = moments.stride, count, batch_stride
    cdef Py_ssize_t i = 0, j, k
    cdef Py_ssize_t held[BATCH]
    cdef double roots[BATCH]
    cdef double one = 1
    cdef void* mark = scratch.last
    cdef Matrix batch
    if n <= MAX_OWN_ORDER:
        while i < points.width:
            count = min(<Py_ssize_t>BATCH, points.width - i)
            simd.moments(weights + i, points.data + i, points.stride, n, count, moments.data, stride)
            i += count
        return 0
    scratch.matrix(&batch, n, BATCH)
    batch_stride = batch.stride
    while i < points.m:
        count = 0
        while i < points.m and count < BATCH:
            held[count], roots[count] = i, sqrt(weights[i])
            count += weights[i] > 0
            i += 1
        for j in range(n):
            for k in range(count):
                line(&batch, j)[k] = roots[k] * line(points, j)[held[k]]
        dsyrk("L", "T", &n, &count, &one, batch.data, &batch_stride, &one, moments.data, &stride)
    scratch.release(mark)
    return 0


cdef int whiten(
    const Matrix* points, const Matrix* whitener, double* images, double* squares, Scratch scratch
) except -1 nogil:
    """`points @ whitener`, for an upper triangle, and its squared lengths. Either may be NULL.

    `images` are laid out as the points are, and may be the points themselves.
    """
    cdef int n = points.n, stride = whitener.stride, count, batch_stride
    cdef Py_ssize_t i = 0, j
    cdef double one = 1
    cdef void* mark = scratch.last
    cdef Matrix batch = points[0]
    if n <= MAX_OWN_ORDER:
        simd.transform(
            whitener.data, stride, n, True, NULL, points.data, points.stride, n, points.width,
            images, squares,
        )
        return 0
    batch.data = images
    if images == NULL:
        scratch.matrix(&batch, n, BATCH)
    while i < points.width:
        count, batch_stride = min(batch.width, points.width - i), batch.stride
        for j in range(n if images != points.data else 0):
            memcpy(line(&batch, j), line(points, j) + i, count * sizeof(double))
        dtrmm(
            "R", "L", "T", "N", &count, &n, &one, whitener.data, &stride, batch.data, &batch_stride
        )
        if squares != NULL:
            simd.squares(NULL, batch.data, batch_stride, n, count, squares + i)
        i += count
    scratch.release(mark)
    return 0


cdef void project(const Matrix* points, const double* direction, double* out) noexcept nogil:
    """Each point's product with `direction`."""
    cdef int m = points.m, n = points.n, stride = points.stride, step = 1
    cdef double one = 1, zero = 0
    if points.m * points.n <= MAX_CACHED_ENTRIES:
        simd.combine(direction, 1, points.data, stride, n, points.width, 1, False, out)
    else:
        dgemv("N", &m, &n, &one, points.data, &stride, <double*>direction, &step, &zero, out, &step)


cdef void move_highest_first(
    Py_ssize_t* indices, Py_ssize_t length, Py_ssize_t count, const double* scores
) noexcept nogil:
    """Reorder `indices`, so that the first `count` have the highest scores. They form a heap."""
    cdef Py_ssize_t k
    if not 0 < count < length:
        return
    for k in reversed(range(count // 2)):
        sift_down(indices, count, k, scores)
    for k in range(count, length):
        if scores[indices[k]] > scores[indices[0]]:
            indices[0], indices[k] = indices[k], indices[0]
            sift_down(indices, count, 0, scores)


cdef inline void sift_down(
    Py_ssize_t* heap, Py_ssize_t count, Py_ssize_t place, const double* scores
) noexcept nogil:
    cdef Py_ssize_t moved = heap[place], child = 2 * place + 1
    while child < count:
        child += scores[heap[min(child + 1, count - 1)]] < scores[heap[child]]
        if not scores[heap[child]] < scores[moved]:
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = moved


cdef cnp.ndarray new_array(Py_ssize_t length, int dtype):
    cdef cnp.npy_intp shape = length
    return cnp.PyArray_EMPTY(1, &shape, dtype, False)
