"""Weights and what follows from them, and the record of a run. It mirrors the package `_dual`."""

import numpy as np

from .._utils import constants

cimport numpy as cnp
from libc.math cimport isfinite, sqrt
from libc.string cimport memcpy, memset

from .linalg cimport (
    Extremes, add_moments, cholesky, clear, invert_triangular, log_diagonal, project, simd, whiten,
)
from .scratch cimport line, new_array

cdef extern from "Python.h" nogil:
    void* PyMem_RawRealloc(void* block, size_t size)
    void PyMem_RawFree(void* block)

cnp.import_array()

cdef Py_ssize_t MAX_ROWS = constants.MAX_HISTORY_ROWS
cdef cnp.ndarray KINDS = np.array(
    ["none", "add", "increase", "decrease", "drop", "newton", "gradient", "interior"]
)
cdef tuple MEASURES = ("objective", "error", "max_kappa", "min_support_kappa")


cdef class Run(Scratch):
    """One call's memory, and its steps: every `stride`-th and the last, as `History` keeps them."""

    def __cinit__(self):
        self.stride = 1

    def __dealloc__(self):
        PyMem_RawFree(self.entries)

    cdef int record(self, const Progress* progress, Kind kind) except -1 nogil:
        cdef Py_ssize_t k
        cdef void* grown
        if self.n_entries and (self.n_steps - 1) & (self.stride - 1):
            self.n_entries -= 1
        if self.n_entries == MAX_ROWS:
            self.n_entries, self.stride = MAX_ROWS // 2, 2 * self.stride
            for k in range(self.n_entries):
                self.entries[k] = self.entries[2 * k]
        if self.n_entries == self.capacity:
            self.capacity = max(4 * self.capacity, 16)
            grown = PyMem_RawRealloc(self.entries, self.capacity * sizeof(Entry))
            if grown == NULL:
                with gil:
                    raise MemoryError("The fit could not allocate its history.")
            self.entries = <Entry*>grown
        self.n_steps += 1
        self.entries[self.n_entries] = Entry(self.n_steps, progress[0], kind)
        self.entries[self.n_entries].progress.objective += self.objective_offset
        self.n_entries += 1
        return 0

    cdef dict history(self):
        cdef Py_ssize_t count = self.n_entries, j, k
        cdef cnp.ndarray column
        cdef cnp.ndarray iterations = new_array(count, cnp.NPY_INTP)
        cdef cnp.ndarray sizes = new_array(count, cnp.NPY_INTP)
        cdef cnp.ndarray kinds = new_array(count, cnp.NPY_INTP)
        cdef dict columns = {"iteration": iterations}
        for k in range(count):
            (<Py_ssize_t*>iterations.data)[k] = self.entries[k].iteration
            (<Py_ssize_t*>sizes.data)[k] = self.entries[k].progress.support_size
            (<Py_ssize_t*>kinds.data)[k] = self.entries[k].kind
        for j in range(len(MEASURES)):
            columns[MEASURES[j]] = column = new_array(count, cnp.NPY_DOUBLE)
            for k in range(count):
                (<double*>column.data)[k] = (<double*>&self.entries[k].progress)[j]
        columns["support_size"], columns["step"] = sizes, KINDS.take(kinds)
        return columns


cdef int new_problem(
    Problem* problem, Py_ssize_t n, Py_ssize_t m, bint keeps_whitened, Run run
) except -1 nogil:
    run.matrix(&problem.points, n, m)
    run.matrix(&problem.whitener, n, n)
    problem.whitened = run.vector(n * problem.points.stride) if keeps_whitened else NULL
    problem.is_evaluated = False
    return 0


cdef int new_state(State* state, const Problem* problem, Run run) except -1 nogil:
    state.weights, state.kappa = run.vector(problem.points.m), run.vector(problem.points.m)
    return 0


cdef void copy_state(State* state, const State* source, const Problem* problem) noexcept nogil:
    memcpy(state.weights, source.weights, problem.points.m * sizeof(double))
    memcpy(state.kappa, source.kappa, problem.points.m * sizeof(double))
    state.progress = source.progress


cdef double total_of(const double* weights, Py_ssize_t m) noexcept nogil:
    """The sum of a padded vector, in four parts that do not wait for each other."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t i
    for i in range(0, m, 4):
        a, b, c, d = a + weights[i], b + weights[i + 1], c + weights[i + 2], d + weights[i + 3]
    return (a + b) + (c + d)


cdef void normalise(double* weights, Py_ssize_t m) noexcept nogil:
    cdef double scale = 1 / total_of(weights, m)
    cdef Py_ssize_t i
    for i in range(m):
        weights[i] *= scale


cdef bint factorise(Problem* problem, State* state, Run run) except -1 nogil:
    """Find `-log det M` for the weights as they stand. False if `M` is singular."""
    cdef Matrix* points = &problem.points
    if simd.extremes(state.weights, state.weights, points.width).count < points.n:
        return False
    clear(&problem.whitener)
    add_moments(points, state.weights, &problem.whitener, run)
    if not cholesky(&problem.whitener, run):
        return False
    state.progress.objective = -2 * log_diagonal(&problem.whitener)
    return isfinite(state.progress.objective) != 0


cdef int find_kappa(Problem* problem, State* state, Run run) except -1 nogil:
    """Complete a state that has just been factorised."""
    invert_triangular(&problem.whitener, run)
    whiten(&problem.points, &problem.whitener, problem.whitened, state.kappa, run)
    cdef Extremes found = simd.extremes(state.kappa, state.weights, problem.points.width)
    state.progress = progress_of(
        state.progress.objective, found.highest, found.lowest, found.count, problem.points.n
    )
    return 0


cdef bint evaluate(Problem* problem, State* state, Run run) except -1 nogil:
    """Scale the weights to sum to 1, and find all that follows. False if `M` is singular."""
    normalise(state.weights, problem.points.m)
    if not factorise(problem, state, run):
        return False
    find_kappa(problem, state, run)
    return True


cdef void uniform(const Matrix* points, double* weights) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(points.m):
        weights[i] = 1.0 / points.m


cdef int kumar_yildirim(const Matrix* points, double* weights, Run run) except -1 nogil:
    """Equal weights on `n` points, each the farthest from the span of those before."""
    cdef Py_ssize_t n = points.n, i, j, k, row
    cdef void* mark = run.last
    cdef Matrix basis
    run.matrix(&basis, n, n)
    cdef double* heights = run.vector(points.m)
    cdef double* overlaps = run.vector(points.m)
    cdef double* parts = run.vector(n)
    cdef double* direction
    cdef double scale
    memset(weights, 0, points.m * sizeof(double))
    simd.squares(NULL, points.data, points.stride, n, points.width, heights)
    for k in range(n):
        run.count_work(points.m * n)
        row, direction = 0, line(&basis, k)
        for i in range(points.m):
            if heights[i] > heights[row]:
                row = i
        weights[row] = 1.0 / n
        for j in range(n):
            direction[j] = line(points, j)[row]
        for j in range(k):
            parts[j] = simd.dot(line(&basis, j), direction, basis.width)
        simd.combine(parts, 1, basis.data, basis.stride, k, basis.width, -1, True, direction)
        scale = 1 / sqrt(simd.dot(direction, direction, basis.width))
        for j in range(n):
            direction[j] *= scale
        project(points, direction, overlaps, run)
        for i in range(points.m):
            heights[i] -= overlaps[i] * overlaps[i]
    run.release(mark)
    return 0
