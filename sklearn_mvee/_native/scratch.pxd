cimport numpy as cnp

cdef extern from "crew.h" nogil:
    ctypedef void (*Task)(void* job, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil

    ctypedef struct Crew:
        Py_ssize_t n_parts

    Py_ssize_t take_next(Py_ssize_t* counter)
    void share_out(Crew* crew, Task task, void* job, Py_ssize_t n_parts)

cdef extern from *:
    """
    /* The sanitizer guards only memory that comes from the heap, so it gets no pocket. */
    #ifdef __SANITIZE_ADDRESS__
    #define POCKET_BYTES 8
    #else
    #define POCKET_BYTES 16384
    #endif
    """
    enum: POCKET_BYTES


# `n` lines of `m` numbers, each padded with zeros to `width` and `stride` apart. For `m` points a
# line is one coordinate of them all, and for a square matrix it is a row.
cdef struct Matrix:
    double* data
    Py_ssize_t n, m, width, stride


cdef class Scratch:
    cdef void* last
    cdef Py_ssize_t used, n_helpers
    cdef object hire
    cdef double work, work_at_hire, work_at_signals
    cdef char pocket[POCKET_BYTES]
    cdef Crew crew
    cdef void* take(self, Py_ssize_t size) except NULL nogil
    cdef double* vector(self, Py_ssize_t length) except NULL nogil
    cdef Py_ssize_t* indices(self, Py_ssize_t length) except NULL nogil
    cdef int matrix(self, Matrix* matrix, Py_ssize_t n, Py_ssize_t m) except -1 nogil
    cdef void release(self, void* mark) noexcept nogil
    cdef int count_work(self, double operations) except -1 nogil
    cdef Py_ssize_t parts_for(self, double operations) except -1 nogil
    cdef int share(self, Task task, void* job, double operations) except -1 nogil
    cdef void dismiss(self) noexcept nogil


cdef inline Py_ssize_t padded(Py_ssize_t length) noexcept nogil:
    return (length + 7) & ~7


cdef inline double* line(const Matrix* matrix, Py_ssize_t j) noexcept nogil:
    return matrix.data + j * matrix.stride


cdef inline Py_ssize_t part_start(
    Py_ssize_t width, Py_ssize_t part, Py_ssize_t n_parts
) noexcept nogil:
    """Where one of several even parts of a line starts. No two share a cache line."""
    return min((width * part // n_parts + 15) & ~15, width)


cdef cnp.ndarray new_array(Py_ssize_t length, int dtype)
