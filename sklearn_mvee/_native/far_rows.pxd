from .linalg cimport Table
from .passes cimport Map
from .scratch cimport Matrix, Scratch


cdef class FarRows(Scratch):
    cdef Table table
    # The shortlist: its rows, or NULL if it is the whole table, and their latest distances.
    cdef Py_ssize_t count
    cdef Py_ssize_t* rows
    cdef double* distances
    # The largest of those, and whether that holds for the rows off the list too.
    cdef double radius
    cdef bint covers_all
    # Each row's distance at the last full scan, or minus a bound on it if it was not measured.
    cdef double* bounds
    # That scan's ellipsoid: its centre, and the map that takes the unit ball to it.
    cdef double* origin
    cdef Matrix factor
    cdef double nudge_length, rounding
    cdef void* list_mark

    cdef int open(self, const Table* table, bint has_shortlist) except -1 nogil
    cdef int scan_list(self, const Map* map, Scratch run) except -1 nogil
    cdef int scan_all(
        self, const Map* map, double rounding, Py_ssize_t wanted, Scratch run
    ) except -1 nogil
    cdef int reach(
        self, const Map* map, double rounding, double* growth, double* shift, Scratch run
    ) except -1 nogil
    cdef int remember(self, const Map* map, double rounding, Scratch run) except -1 nogil
    cdef int list_farthest(self, Py_ssize_t wanted, Scratch run) except -1 nogil
