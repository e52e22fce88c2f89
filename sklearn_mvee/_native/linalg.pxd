from .scratch cimport Matrix, Scratch, padded

cdef extern from "simd.h" nogil:
    ctypedef struct Table:
        const char* data
        Py_ssize_t n_rows, n_columns, row_step, step
        bint is_float32
        const Py_ssize_t* picks

    ctypedef struct Extremes:
        double highest, lowest, count

    ctypedef struct Components:
        Py_ssize_t count, n, width
        double freedom, least_pivot
        const double* heights
        const double* centers
        const double* center_pulls
        const double* diagonals
        const double* precisions

    ctypedef struct Gaps:
        Py_ssize_t count, halves
        float smallest_ratio
        Py_ssize_t* columns
        double* ties
        double* scales
        double* steps
        double* heights
        double* handicaps
        double* variances
        float* spreads

    # The simd_*.h files say what each loop computes.
    ctypedef struct Loops:
        const char* name
        void (*load)(
            const Table* table, Py_ssize_t start, Py_ssize_t count, const double* origin,
            double* points, Py_ssize_t stride,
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
            Py_ssize_t width, double* matrix, Py_ssize_t matrix_stride, Py_ssize_t part,
            Py_ssize_t n_parts,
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
        Py_ssize_t (*above)(
            const double* values, Py_ssize_t start, Py_ssize_t stop, double level,
            Py_ssize_t* places,
        ) noexcept nogil
        Py_ssize_t (*grow)(
            double* bounds, Py_ssize_t start, Py_ssize_t stop, double growth, double shift,
            Py_ssize_t* places,
        ) noexcept nogil
        void (*forms32)(
            const float* matrix, Py_ssize_t matrix_stride, const float* points, Py_ssize_t stride,
            Py_ssize_t n, Py_ssize_t width, float* out,
        ) noexcept nogil
        void (*moments32)(
            const float* weights, const float* points, Py_ssize_t stride, Py_ssize_t n,
            Py_ssize_t width, float* matrix, Py_ssize_t matrix_stride, Py_ssize_t part,
            Py_ssize_t n_parts,
        ) noexcept nogil
        void (*eliminate)(const Components* mixture, Gaps* gaps) noexcept nogil
        void (*sweep)(
            const Components* mixture, const Gaps* gaps, const double* point, double* pulls,
            double* squares,
        ) noexcept nogil
        void (*densities)(
            const Components* mixture, const Gaps* gaps, const double* pulls, const double* squares,
            float* work, float* least, float* totals,
        ) noexcept nogil
        void (*least_costs)(
            const float* whiteners, const float* shifts, const float* constants, Py_ssize_t count,
            Py_ssize_t n, const float* points, Py_ssize_t width, float* squares, float* least,
        ) noexcept nogil
        void (*sort_columns)(double* rows, Py_ssize_t size) noexcept nogil

cdef enum:
    # This many points fill the registers evenly, at any width of vector.
    TILE = 48

#: The fastest loops that this CPU can run.
cdef const Loops* simd


cdef inline double highest(const double* values, Py_ssize_t count) noexcept nogil:
    """Of a padded vector that has no negative number."""
    return simd.extremes(values, values, padded(count)).highest


cdef void clear(Matrix* matrix) noexcept nogil
cdef bint cholesky(Matrix* matrix, Scratch scratch) except -1 nogil
cdef void cholesky_solve(const Matrix* factor, double* vector) noexcept nogil
cdef int invert_triangular(Matrix* factor, Scratch scratch) except -1 nogil
cdef int premultiply(const Matrix* left, Matrix* right, Scratch scratch) except -1 nogil
cdef double log_diagonal(const Matrix* triangular) noexcept nogil
cdef double spectral_norm(const Matrix* matrix, Scratch scratch) except -1 nogil
cdef int add_moments(
    const Matrix* points, const double* weights, Matrix* moments, Scratch scratch
) except -1 nogil
cdef int whiten(
    const Matrix* points, const Matrix* whitener, double* images, double* squares, Scratch scratch
) except -1 nogil
cdef int project(
    const Matrix* points, const double* direction, double* out, Scratch scratch
) except -1 nogil
cdef void move_highest_first(
    Py_ssize_t* indices, Py_ssize_t length, Py_ssize_t count, const double* scores
) noexcept nogil
