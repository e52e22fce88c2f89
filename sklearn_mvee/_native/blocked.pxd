from .scratch cimport Matrix, Scratch


cdef bint blocked_cholesky(Matrix* matrix, Scratch scratch) except -1 nogil
cdef int blocked_inverse(Matrix* factor, Scratch scratch) except -1 nogil
cdef int blocked_premultiply(const Matrix* left, Matrix* right, Scratch scratch) except -1 nogil
cdef int blocked_moments(
    const Matrix* points, const double* weights, Matrix* moments, Scratch scratch
) except -1 nogil
cdef void blocked_whitening(Matrix* points, const Matrix* whitener) noexcept nogil
cdef int blocked_projection(
    const Matrix* points, const double* direction, double* out, Scratch scratch
) except -1 nogil
