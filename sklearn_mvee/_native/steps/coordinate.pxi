# The one loop behind every method that changes a single weight a step.

cdef Py_ssize_t STEPS_PER_REFRESH = constants.STEPS_PER_REFRESH
cdef Py_ssize_t REFRESH_STEPS_PER_DIMENSION = constants.REFRESH_STEPS_PER_DIMENSION
cdef double SMALLEST_KAPPA = constants.SMALLEST_KAPPA


# Weights, with `M^-1` and `kappa` kept up to date in O(mn) a step.
cdef struct Iterate:
    Problem* problem
    State* state
    Matrix inverse
    Extremes extremes
    double total, log_det
    Py_ssize_t drift
    double* column
    double* overlaps


cdef int coordinate_steps(
    const Method* method, Problem* problem, State* state, double tol, Py_ssize_t max_iter, Run run
) except -1 nogil:
    cdef Py_ssize_t n = problem.points.n, k = 0, row
    cdef Py_ssize_t max_drift = STEPS_PER_REFRESH + REFRESH_STEPS_PER_DIMENSION * n
    cdef Iterate iterate
    cdef int kind
    iterate.problem, iterate.state = problem, state
    iterate.column, iterate.overlaps = run.vector(n), run.vector(problem.points.m)
    run.matrix(&iterate.inverse, n, n)
    if not refresh(&iterate, run):
        return SINGULAR
    cdef Progress progress = progress_by(method, &iterate)
    while progress.error > tol and k < max_iter:
        row = pick(method, &iterate)
        kind = move(
            &iterate, row, step_length(method.step, state.kappa[row], n, k),
            method.step == ON_SIMPLEX, run,
        )
        k += 1
        progress = progress_by(method, &iterate)
        if not progress.error > tol or iterate.drift >= max_drift:
            if not refresh(&iterate, run):
                return SINGULAR
            progress = progress_by(method, &iterate)
        run.record(&progress, <Kind>kind)
        run.count_work(4 * n * problem.points.m)
    return SOLVED if progress.error <= tol else UNSOLVED


cdef bint refresh(Iterate* iterate, Run run) except -1 nogil:
    """Recompute everything from the weights, which removes the drift of the updates."""
    cdef Problem* problem = iterate.problem
    cdef State* state = iterate.state
    cdef Matrix* whitener = &problem.whitener
    cdef Py_ssize_t a, b, start
    if not factorise(problem, state, run):
        return False
    find_kappa(problem, state, run)
    for b in range(whitener.n):
        start = b & ~7
        for a in range(b + 1):
            line(&iterate.inverse, a)[b] = line(&iterate.inverse, b)[a] = simd.dot(
                line(whitener, a) + start, line(whitener, b) + start, whitener.width - start
            )
    iterate.total = total_of(state.weights, problem.points.m)
    iterate.log_det, iterate.drift = -state.progress.objective, 0
    iterate.extremes = simd.extremes(state.kappa, state.weights, problem.points.width)
    return True


cdef inline Progress progress_by(const Method* method, const Iterate* iterate) noexcept nogil:
    cdef Py_ssize_t n = iterate.inverse.n
    cdef Progress progress = progress_of(
        n * (iterate.total - 1) - iterate.log_det, iterate.total * iterate.extremes.highest,
        iterate.total * iterate.extremes.lowest, iterate.extremes.count, n,
    )
    if method.pick == HIGHEST:
        progress.error = progress.max_kappa / n - 1
    return progress


cdef inline Py_ssize_t pick(const Method* method, Iterate* iterate) noexcept nogil:
    cdef Py_ssize_t n = iterate.inverse.n, last = iterate.problem.points.m - 1, i, row = 0
    cdef const double* kappa = iterate.state.kappa
    cdef const double* weights = iterate.state.weights
    cdef double highest = iterate.extremes.highest, lowest = iterate.extremes.lowest, total = 0
    cdef double* totals = iterate.overlaps
    if method.random != NULL:
        for i in range(last + 1):
            total += fabs(kappa[i] - n) * (
                (method.pick == DRAWN) | (weights[i] > 0) | (kappa[i] > n)
            )
            totals[i] = total
        total *= 1 - method.random.next_double(method.random.state)
        while row < last and totals[row] < total:
            row += 1
    elif method.pick == HIGHEST or highest - n >= n - lowest:
        while row < last and kappa[row] != highest:
            row += 1
    else:
        while row < last and not (kappa[row] == lowest and weights[row] > 0):
            row += 1
    return row


cdef inline double step_length(Step rule, double kappa, Py_ssize_t n, Py_ssize_t k) noexcept nogil:
    """The rules of `solvers/_steps.py`."""
    cdef double step
    if rule == DIMINISHING:
        step = 2.0 / (k + 2)
        return step if kappa > n else -min(step, 0.5 / max(kappa, SMALLEST_KAPPA))
    if rule == BACKTRACKING:
        step = copysign(1.0, kappa - n)
        while step * kappa <= -1 or n * step - log1p(step * kappa) > step * (n - kappa) / 2:
            step /= 2
        return step
    if rule == CONSTANT and kappa > n:
        return (kappa - n) / (kappa * kappa)
    return (kappa - n) / ((n - (rule == ON_SIMPLEX)) * max(kappa, SMALLEST_KAPPA))


cdef inline int move(
    Iterate* iterate, Py_ssize_t row, double step, bint renormalise, Run run
) except -1 nogil:
    """Add `step` to one weight, stopping at 0, and return the `Kind` of step."""
    cdef Matrix* points = &iterate.problem.points
    cdef Matrix* inverse = &iterate.inverse
    cdef State* state = iterate.state
    cdef double weight = state.weights[row], scale = 1
    step = max(step, -weight)
    cdef double growth = 1 + step * state.kappa[row]
    simd.combine(
        points.data + row, points.stride, inverse.data, inverse.stride, inverse.n, inverse.width,
        1, False, iterate.column,
    )
    project(points, iterate.column, iterate.overlaps, run)
    state.weights[row] = weight + step
    iterate.total += step
    iterate.log_det += log(growth)
    if renormalise:
        scale, iterate.total = iterate.total, 1
        iterate.log_det -= inverse.n * log(scale)
    simd.downdate(iterate.overlaps, step / growth, scale, points.width, state.kappa, state.weights)
    simd.rank_one(iterate.column, step / growth, scale, inverse.n, inverse.stride, inverse.data)
    iterate.extremes = simd.extremes(state.kappa, state.weights, points.width)
    iterate.drift += 1
    if step > 0:
        return INCREASE if weight else ADD
    return NONE if step == 0 else DROP if step == -weight else DECREASE
