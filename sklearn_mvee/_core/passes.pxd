cimport numpy as cnp

from .linalg cimport Matrix, Scratch


# Rows as the caller stores them. Steps are in bytes.
cdef struct Table:
    const char* data
    Py_ssize_t n_rows, n_columns, row_step, step
    bint is_float32


# The map `(row - origin) @ matrix - shift`. A matrix with no lines stands for its diagonal.
cdef struct Map:
    const double* origin
    Matrix matrix
    bint is_triangular
    const double* shift


cdef inline double entry(const Table* table, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef const char* address = table.data + i * table.row_step + j * table.step
    return (<const float*>address)[0] if table.is_float32 else (<const double*>address)[0]


cdef cnp.ndarray read_as_table(object rows, Table* table)
cdef cnp.ndarray float_array(object values, Py_ssize_t size)
cdef void load(
    const Table* table, Py_ssize_t start, Py_ssize_t count, const double* origin, Matrix* points
) noexcept nogil
cdef int measure(const Table* table, const Map* map, double* out, Scratch scratch) except -1 nogil
