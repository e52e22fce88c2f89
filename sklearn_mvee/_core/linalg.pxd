cimport numpy as cnp

cdef extern from "simd.h" nogil:
    enum: POCKET_BYTES

    ctypedef struct Extremes:
        double highest, lowest, count

    # simd_loops.h says what each loop computes.
    ctypedef struct Loops:
        const char* name
        void (*load)(
            const char* rows, Py_ssize_t row_step, Py_ssize_t step, bint is_float32,
            Py_ssize_t count, Py_ssize_t n, const double* origin, double* points, Py_ssize_t stride,
        ) noexcept nogil
        void (*combine)(
            const double* factors, Py_ssize_t step, const double* points, Py_ssize_t stride,
            Py_ssize_t n, Py_ssize_t width, double scale, bint adds, double* out,
        ) noexcept nogil
        void (*transform)(
            const double* matrix, Py_ssize_t matrix_stride, Py_ssize_t n_images, bint is_triangular,
            const double* shift, const double* points, Py_ssize_t stride, Py_ssize_t n,
            Py_ssize_t width, double* images, double* squares,
        ) noexcept nogil
        void (*squares)(
            const double* scales, const double* points, Py_ssize_t stride, Py_ssize_t n,
            Py_ssize_t width, double* out,
        ) noexcept nogil
        void (*moments)(
            const double* weights, const double* points, Py_ssize_t stride, Py_ssize_t n,
            Py_ssize_t width, double* matrix, Py_ssize_t matrix_stride,
        ) noexcept nogil
        void (*rank_one)(
            const double* column, double factor, double scale, Py_ssize_t n, Py_ssize_t stride,
            double* matrix,
        ) noexcept nogil
        void (*downdate)(
            const double* overlaps, double factor, double scale, Py_ssize_t width, double* kappa,
            double* weights,
        ) noexcept nogil
        void (*roots)(const double* squares, Py_ssize_t count, double* out) noexcept nogil
        Extremes (*extremes)(
            const double* kappa, const double* weights, Py_ssize_t width
        ) noexcept nogil
        double (*dot)(const double* first, const double* second, Py_ssize_t width) noexcept nogil

#: The fastest loops that this CPU can run.
cdef const Loops* simd


# `n` lines of `m` numbers, each padded with zeros to `width` and `stride` apart. For `m` points a
# line is one coordinate of them all, and for a square matrix it is a row.
cdef struct Matrix:
    double* data
    Py_ssize_t n, m, width, stride


cdef class Scratch:
    cdef void* last
    cdef Py_ssize_t used
    cdef char pocket[POCKET_BYTES]
    cdef void* take(self, Py_ssize_t size) except NULL nogil
    cdef double* vector(self, Py_ssize_t length) except NULL nogil
    cdef Py_ssize_t* indices(self, Py_ssize_t length) except NULL nogil
    cdef int matrix(self, Matrix* matrix, Py_ssize_t n, Py_ssize_t m) except -1 nogil
    cdef void release(self, void* mark) noexcept nogil


cdef inline Py_ssize_t padded(Py_ssize_t length) noexcept nogil:
    return (length + 7) & ~7


cdef inline double* line(const Matrix* matrix, Py_ssize_t j) noexcept nogil:
    return matrix.data + j * matrix.stride


cdef void clear(Matrix* matrix) noexcept nogil
cdef bint cholesky(Matrix* matrix) noexcept nogil
cdef void cholesky_solve(const Matrix* factor, double* vector) noexcept nogil
cdef int invert_triangular(Matrix* factor, Scratch scratch) except -1 nogil
cdef void premultiply(const Matrix* left, Matrix* right) noexcept nogil
cdef double log_diagonal(const Matrix* triangular) noexcept nogil
cdef int add_moments(
    const Matrix* points, const double* weights, Matrix* moments, Scratch scratch
) except -1 nogil
cdef int whiten(
    const Matrix* points, const Matrix* whitener, double* images, double* squares, Scratch scratch
) except -1 nogil
cdef void project(const Matrix* points, const double* direction, double* out) noexcept nogil
cdef void move_highest_first(
    Py_ssize_t* indices, Py_ssize_t length, Py_ssize_t count, const double* scores
) noexcept nogil
cdef cnp.ndarray new_array(Py_ssize_t length, int dtype)
