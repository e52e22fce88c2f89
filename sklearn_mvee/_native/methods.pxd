from .dual cimport Problem, Run, State

cdef extern from "numpy/random/bitgen.h":
    ctypedef struct bitgen_t:
        void* state
        double (*next_double)(void* state) noexcept nogil


cdef enum Pick:
    FREE_POINTS, MOST_VIOLATED, HIGHEST, DRAWN_IF_FREE, DRAWN


cdef enum Step:
    SECOND_ORDER, CONSTANT, DIMINISHING, BACKTRACKING, EXACT, ON_SIMPLEX


cdef enum Start:
    BY_SIZE, KUMAR_YILDIRIM, UNIFORM


cdef struct Method:
    Pick pick
    Step step
    Start start
    bitgen_t* random


cdef enum Outcome:
    SINGULAR, SOLVED, UNSOLVED


cdef object read_method(object recipe, object generator, Method* method)
cdef int start_weights(
    const Method* method, const Problem* problem, double* weights, Run run
) except -1 nogil
cdef int run_method(
    const Method* method, Problem* problem, State* state, double tol, Py_ssize_t max_iter, Run run
) except -1 nogil
