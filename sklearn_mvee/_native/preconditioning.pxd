from .linalg cimport Table
from .passes cimport Map
from .scratch cimport Matrix, Scratch


# Takes rows to points with unit covariance. `condition` is that of the correlations, squared: the
# rank if there are none.
cdef struct Preconditioner:
    double* mean
    double* deviations
    Matrix whitener
    double condition
    const double* precisions
    bint centered


cdef int new_preconditioner(
    Preconditioner* self, Py_ssize_t rank, const double* precisions, bint centered, Scratch scratch
) except -1 nogil
cdef bint precondition(
    Preconditioner* self, const Table* rows, const double* weights, double leverage, Scratch scratch
) except -1 nogil
cdef double* tempering_weights(
    Preconditioner* self, const Table* rows, Scratch scratch
) except NULL nogil
cdef int first_map(
    const Preconditioner* self, Py_ssize_t count, Map* map, Scratch scratch
) except -1 nogil
cdef int weighted_sums(
    const Table* rows, const double* weights, const double* origin, double* sums, double* squares,
    Scratch scratch,
) except -1 nogil
