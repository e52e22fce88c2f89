from .scratch cimport Matrix, Scratch


cdef enum Kind:
    NONE, ADD, INCREASE, DECREASE, DROP, NEWTON, GRADIENT, INTERIOR


cdef struct Progress:
    double objective, error, max_kappa, min_support_kappa
    Py_ssize_t support_size


cdef struct Entry:
    Py_ssize_t iteration
    Progress progress
    Kind kind


cdef struct State:
    double* weights
    double* kappa
    Progress progress


# `whitener` and `whitened` are those of the weights last evaluated. `whitened` may be NULL.
cdef struct Problem:
    Matrix points, whitener
    double* whitened
    # Whether the caller has already filled in `whitened`, and the state that it starts from.
    bint is_evaluated


cdef class Run(Scratch):
    cdef Py_ssize_t n_steps, n_entries, capacity, stride
    cdef Entry* entries
    cdef double objective_offset
    cdef int record(self, const Progress* progress, Kind kind) except -1 nogil
    cdef dict history(self)


cdef inline Progress progress_of(
    double objective, double highest, double lowest, double size, Py_ssize_t n
) noexcept nogil:
    return Progress(objective, max(highest - n, n - lowest) / n, highest, lowest, <Py_ssize_t>size)


cdef int new_problem(
    Problem* problem, Py_ssize_t n, Py_ssize_t m, bint keeps_whitened, Run run
) except -1 nogil
cdef int new_state(State* state, const Problem* problem, Run run) except -1 nogil
cdef void copy_state(State* state, const State* source, const Problem* problem) noexcept nogil
cdef double total_of(const double* weights, Py_ssize_t m) noexcept nogil
cdef void normalise(double* weights, Py_ssize_t m) noexcept nogil
cdef bint factorise(Problem* problem, State* state, Run run) except -1 nogil
cdef int find_kappa(Problem* problem, State* state, Run run) except -1 nogil
cdef bint evaluate(Problem* problem, State* state, Run run) except -1 nogil
cdef void uniform(const Matrix* points, double* weights) noexcept nogil
cdef int kumar_yildirim(const Matrix* points, double* weights, Run run) except -1 nogil
