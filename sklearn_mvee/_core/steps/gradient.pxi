# Accelerated projected gradient steps, for supports so large that a Newton step is dear.

# What a step costs beside its products, in operations. It is far less here than in Python.
cdef double OVERHEAD = 3e4
cdef double CG_OPERATIONS_PER_ENTRY = 100
cdef double MIN_COST_RATIO = 5
cdef double STEPS_PER_HALVING = 5
cdef double CUT = 0.1
cdef double RELAXATION = 0.97
cdef double OVERSHOOT = 1.3


cdef Py_ssize_t gradient_budget(Py_ssize_t m, Py_ssize_t n, Py_ssize_t n_free) noexcept nogil:
    """How many gradient steps halving the error may take. 0 where Newton's are cheap."""
    cdef double order = min(n_free, n * (n + 1))
    cdef double gradient = (m + order) * n * n + OVERHEAD
    cdef double newton = order * order * (min(order / 3, CG_OPERATIONS_PER_ENTRY) + n / 2.0)
    if newton < MIN_COST_RATIO * gradient:
        return 0
    order = order_of(m, n)
    cdef double interior = gradient + order * order * (order / 3 + (m if order < m else n))
    return <Py_ssize_t>(STEPS_PER_HALVING * interior / gradient)


cdef int gradient_runs(
    Problem* problem, State* best, double tol, Py_ssize_t budget, Py_ssize_t last_step, Run run
) except -1 nogil:
    """Record a step, and move `best`, each time that the error is cut. It ends evaluated."""
    cdef Py_ssize_t m = problem.points.m, n = problem.points.n, i, streak = 0, spent = 0
    cdef State previous, state, moved
    cdef double lipschitz = 2.0 * n * n, momentum, curvature, length, turn, shift
    cdef double to_halve = best.progress.error
    cdef double* ahead = run.vector(m)
    cdef double* slope = run.vector(m)
    cdef bint is_current = True
    new_state(&previous, problem, run)
    new_state(&state, problem, run)
    new_state(&moved, problem, run)
    copy_state(&state, best, problem)
    while best.progress.error > tol and spent < budget and run.n_steps < last_step:
        spent, momentum, is_current = spent + 1, streak / (streak + 3.0), False
        for i in range(m):
            ahead[i] = state.weights[i] + momentum * (state.weights[i] - previous.weights[i])
            slope[i] = state.kappa[i] + momentum * (state.kappa[i] - previous.kappa[i])
            moved.weights[i] = ahead[i] + (slope[i] - n) * (1 / lipschitz)
        onto_simplex(moved.weights, m)
        if not evaluate(problem, &moved, run):
            lipschitz, streak = 2 * lipschitz, 0
            continue
        curvature = length = turn = 0
        for i in range(m):
            shift = moved.weights[i] - ahead[i]
            curvature += shift * (slope[i] - moved.kappa[i])
            length += shift * shift
            turn += shift * (moved.weights[i] - state.weights[i])
        if not length > 0:
            break
        curvature /= length
        if curvature > OVERSHOOT * lipschitz and moved.progress.objective > state.progress.objective:
            lipschitz, streak = curvature, 0
            continue
        lipschitz, streak = max(RELAXATION * lipschitz, curvature), streak + 1 if turn >= 0 else 0
        previous, state, moved = state, moved, previous
        if state.progress.error <= to_halve / 2:
            to_halve, spent = state.progress.error, 0
        if state.progress.error <= tol or (
            state.progress.error <= CUT * best.progress.error
            and state.progress.objective <= best.progress.objective
        ):
            copy_state(best, &state, problem)
            run.record(&best.progress, GRADIENT)
            is_current = True
    if not is_current:
        if state.progress.objective < best.progress.objective:
            copy_state(best, &state, problem)
            run.record(&best.progress, GRADIENT)
        evaluate(problem, best, run)
    return 0


cdef void onto_simplex(double* values, Py_ssize_t m) noexcept nogil:
    """The nearest weights that sum to 1, by Michelot's method."""
    cdef Py_ssize_t i, count = m, before = m + 1
    cdef double level = (total_of(values, m) - 1) / m, total
    while 0 < count < before:
        before, count, total = count, 0, 0
        for i in range(m):
            count += values[i] > level
            total += values[i] * (values[i] > level)
        level = (total - 1) / count
    for i in range(m):
        values[i] = max(values[i] - level, 0)
