"""The built-in solvers. Each included file mirrors the Python file of its name in `solvers`."""

cimport numpy as cnp
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.float cimport DBL_EPSILON as EPS
from libc.math cimport copysign, fabs, log, log1p, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport sgemm, ssymv

from .._utils import constants

from .dual cimport (
    ADD, DECREASE, DROP, GRADIENT, INCREASE, INTERIOR, NEWTON, NONE, Kind, Progress, copy_state,
    evaluate, factorise, find_kappa, kumar_yildirim, new_problem, new_state, normalise, progress_of,
    total_of, uniform,
)
from .linalg cimport (
    Extremes, Table, add_moments, cholesky, cholesky_solve, move_highest_first, project, simd,
)
from .passes cimport float_array, load, read_as_table
from .scratch cimport Matrix, line, new_array, padded, part_start, take_next

cnp.import_array()

include "steps/coordinate.pxi"
include "steps/hessian.pxi"
include "steps/products.pxi"
include "steps/gradient.pxi"
include "steps/interior.pxi"
include "steps/newton.pxi"

cdef Py_ssize_t MAX_UNIFORM_POINTS = constants.MAX_UNIFORM_POINTS
cdef dict PICKS = {
    "free points": FREE_POINTS,
    "most violated": MOST_VIOLATED,
    "highest": HIGHEST,
    "projected": DRAWN_IF_FREE,
    "gradient": DRAWN,
}
cdef dict STEPS = {
    "newton": SECOND_ORDER,
    "constant": CONSTANT,
    "diminishing": DIMINISHING,
    "backtracking": BACKTRACKING,
    "exact": EXACT,
    "on simplex": ON_SIMPLEX,
}
cdef dict STARTS = {"by size": BY_SIZE, "kumar-yildirim": KUMAR_YILDIRIM, "uniform": UNIFORM}


def solve(recipe, points, weights, double tol, max_iter, generator, hire=None):
    """`(weights, n_iter, converged, history)`, or None if the weights do not span the points."""
    cdef Method method
    cdef Table table
    cdef Problem problem
    cdef State state
    cdef Run run = Run()
    cdef cnp.ndarray source = read_as_table(points, &table)
    cdef Py_ssize_t m = table.n_rows, n = table.n_columns, limit = min(max_iter, 1 << 30)
    cdef cnp.ndarray start = float_array(weights, m), found = new_array(m, cnp.NPY_DOUBLE)
    cdef int outcome = SINGULAR
    run.hire = hire
    with read_method(recipe, generator, &method), nogil:
        try:
            new_problem(&problem, n, m, method.step == SECOND_ORDER, run)
            new_state(&state, &problem, run)
            load(&table, 0, m, run.vector(n), &problem.points)
            memcpy(state.weights, start.data, m * sizeof(double))
            outcome = run_method(&method, &problem, &state, tol, limit, run)
            memcpy(found.data, state.weights, m * sizeof(double))
        finally:
            run.dismiss()
    if outcome == SINGULAR:
        return None
    return found, run.n_steps, outcome == SOLVED, run.history() if run.n_steps else None


def initial_weights(recipe, points):
    """The weights that the recipe starts from."""
    cdef Method method
    cdef Table table
    cdef Problem problem
    cdef Run run = Run()
    cdef cnp.ndarray source = read_as_table(points, &table)
    cdef cnp.ndarray weights = new_array(table.n_rows, cnp.NPY_DOUBLE)
    method.start = STARTS[recipe.start]
    with nogil:
        run.matrix(&problem.points, table.n_columns, table.n_rows)
        load(&table, 0, table.n_rows, run.vector(table.n_columns), &problem.points)
        start_weights(&method, &problem, <double*>weights.data, run)
    return weights


cdef class NoLock:
    def __enter__(self):
        pass

    def __exit__(self, kind, error, traceback):
        pass


cdef object read_method(object recipe, object generator, Method* method):
    """Fill in `method`, and return the lock to hold while it draws from the generator."""
    method[0] = Method(PICKS[recipe.pick], STEPS[recipe.step], STARTS[recipe.start], NULL)
    if not recipe.is_random:
        return NoLock()
    method.random = <bitgen_t*>PyCapsule_GetPointer(generator.bit_generator.capsule, "BitGenerator")
    return generator.bit_generator.lock


cdef int start_weights(
    const Method* method, const Problem* problem, double* weights, Run run
) except -1 nogil:
    cdef const Matrix* points = &problem.points
    cdef bint are_few = points.m <= MAX_UNIFORM_POINTS * points.n
    if method.start == UNIFORM or method.start == BY_SIZE and are_few:
        uniform(points, weights)
    elif points.m:
        kumar_yildirim(points, weights, run)
    return 0


cdef int run_method(
    const Method* method, Problem* problem, State* state, double tol, Py_ssize_t max_iter, Run run
) except -1 nogil:
    """Improve the state's weights, and return an `Outcome`. Newton leaves them evaluated."""
    cdef void* mark = run.last
    cdef int outcome
    if method.step == SECOND_ORDER:
        outcome = projected_newton(problem, state, tol, run.n_steps + max_iter, run)
    else:
        outcome = coordinate_steps(method, problem, state, tol, max_iter, run)
    run.release(mark)
    return outcome
