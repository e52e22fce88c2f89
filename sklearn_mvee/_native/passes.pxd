cimport numpy as cnp
from libc.stdint cimport uint64_t

from .linalg cimport Table
from .scratch cimport Matrix, Scratch


# The map `(row - origin) @ matrix - shift`. A matrix with no lines stands for its diagonal.
cdef struct Map:
    const double* origin
    Matrix matrix
    bint is_triangular
    const double* shift


cdef inline double entry(const Table* table, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t row = table.picks[i] if table.picks else i
    cdef const char* address = table.data + row * table.row_step + j * table.step
    return (<const float*>address)[0] if table.is_float32 else (<const double*>address)[0]


cdef inline Table picked(
    const Table* table, const Py_ssize_t* picks, Py_ssize_t count
) noexcept nogil:
    """The `count` rows numbered in `picks`, or the first `count` if that is NULL."""
    cdef Table some = table[0]
    some.picks, some.n_rows = picks, count
    return some


cdef inline uint64_t mixed(uint64_t hash, uint64_t bits) noexcept nogil:
    """The hash of a row so far, with one more entry. The factor is the golden ratio's bits."""
    return (hash << 7 | hash >> 57) + (bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL


cdef inline Py_ssize_t slot_of(uint64_t hash, Py_ssize_t n_slots) noexcept nogil:
    """A place in a hash table whose size is a power of two."""
    return mixed(0, hash) >> 32 & (n_slots - 1)


cdef cnp.ndarray read_as_table(object rows, Table* table)
cdef cnp.ndarray float_array(object values, Py_ssize_t size)
cdef cnp.ndarray column_precisions(object precisions, Py_ssize_t n_columns)
cdef void spread_out(Py_ssize_t n_rows, Py_ssize_t count, Py_ssize_t* picks) noexcept nogil
cdef void load(
    const Table* table, Py_ssize_t start, Py_ssize_t count, const double* origin, Matrix* points
) noexcept nogil
cdef double cost_of_row(const Table* table, const Map* map) noexcept nogil
cdef Matrix* new_tiles(const Table* table, Py_ssize_t count, Scratch scratch) except NULL nogil
cdef void measure_some(
    const Table* table, const Map* map, Py_ssize_t start, Py_ssize_t stop, Matrix* tile, double* out
) noexcept nogil
cdef int measure(const Table* table, const Map* map, double* out, Scratch scratch) except -1 nogil
