# Projected Newton.

cdef Py_ssize_t MAX_CHOLESKY_ROWS = constants.MAX_CHOLESKY_ROWS
cdef Py_ssize_t MAX_INTERIOR_ORDER = constants.MAX_INTERIOR_ORDER
cdef Py_ssize_t MAX_FREE_GROWTH = constants.MAX_FREE_GROWTH
cdef Py_ssize_t MAX_HALVINGS = constants.MAX_HALVINGS
cdef Py_ssize_t PATIENCE = constants.PATIENCE
cdef double EXPECTED_CUT = constants.EXPECTED_CUT
cdef double MIN_DAMPING = constants.MIN_DAMPING
cdef double OBJECTIVE_ULPS = constants.OBJECTIVE_ULPS


cdef int projected_newton(
    Problem* problem, State* state, double tol, Py_ssize_t last_step, Run run
) except -1 nogil:
    cdef Py_ssize_t m = problem.points.m, n = problem.points.n, count, k = 0
    cdef Py_ssize_t* free = run.indices(m)
    cdef double* change = run.vector(m)
    cdef double* errors = run.vector(PATIENCE)
    cdef bint may_go_inside = order_of(m, n) <= MAX_INTERIOR_ORDER, is_slow
    cdef Kind kind
    cdef State trial
    new_state(&trial, problem, run)
    if not (problem.is_evaluated or evaluate(problem, state, run)):
        return SINGULAR
    while state.progress.error > tol and run.n_steps < last_step:
        is_slow = k >= PATIENCE and state.progress.error > EXPECTED_CUT * errors[k % PATIENCE]
        errors[k % PATIENCE] = state.progress.error
        k += 1
        if not (is_slow and may_go_inside):
            count, kind = free_points(problem, state, False, free), NEWTON
            if not newton_direction(problem, state, free, count, change, run):
                count, kind = free_points(problem, state, True, free), GRADIENT
                gradient_direction(problem, state, free, count, tol, change, run)
            if line_search(problem, state, change, &trial, run):
                run.record(&state.progress, kind)
                continue
        if not may_go_inside:
            evaluate(problem, state, run)
            break
        may_go_inside = False
        interior_steps(problem, state, tol, last_step, run)
    return SOLVED if state.progress.error <= tol else UNSOLVED


cdef Py_ssize_t free_points(
    const Problem* problem, const State* state, bint is_generous, Py_ssize_t* free
) noexcept nogil:
    """List the points that a step along their own coordinate would leave with some weight.

    If `is_generous`, list all that have weight, or lie within the error of the surface.
    """
    cdef Py_ssize_t n = problem.points.n, i, count = 0, n_held = 0
    cdef Py_ssize_t limit = MAX_FREE_GROWTH * (state.progress.support_size + n)
    cdef double near = n * (1 - state.progress.error)
    for i in range(problem.points.m):
        free[count] = i
        if is_generous:
            count += (state.weights[i] > 0) | (state.kappa[i] > near)
        else:
            count += state.weights[i] * state.kappa[i] * n + state.kappa[i] > n
    if count <= limit:
        return count
    for i in range(count):
        if state.weights[free[i]] > 0:
            free[n_held], free[i] = free[i], free[n_held]
            n_held += 1
    move_highest_first(free + n_held, count - n_held, limit - n_held, state.kappa)
    return limit


cdef bint newton_direction(
    const Problem* problem, const State* state, const Py_ssize_t* free, Py_ssize_t count,
    double* change, Run run,
) except -1 nogil:
    """False if the Hessian is too large to factorise, or singular."""
    cdef Py_ssize_t n = problem.points.n, i
    if not 0 < count <= MAX_CHOLESKY_ROWS:
        return False
    cdef void* mark = run.last
    cdef double* vector = run.vector(count)
    cdef double* scales = run.vector(count)
    cdef double* diagonal = run.vector(count)
    cdef Factorised system
    for i in range(count):
        scales[i] = 1 / sqrt(n * state.kappa[free[i]])
        vector[i] = (state.kappa[free[i]] - n) * scales[i]
    cdef double damping = sqrt(simd.dot(vector, vector, padded(count)) / count)
    if count > n * (n + 1) // 2:
        damping *= <double>count / n
    for i in range(count):
        diagonal[i] = min(damping, MAX_DAMPING) + MIN_DAMPING
    cdef bint is_regular = factorise_hessian(problem, state, free, count, diagonal, &system, run)
    if is_regular:
        solve_factorised(&system, vector, run)
        for i in range(problem.points.m):
            change[i] = -state.weights[i]
        for i in range(count):
            change[free[i]] = vector[i] * scales[i]
    run.release(mark)
    return is_regular


cdef bint line_search(
    Problem* problem, State* state, const double* change, State* trial, Run run
) except -1 nogil:
    """Move the state along `change`. False if no length helps."""
    cdef double objective = state.progress.objective, length = 1
    cdef double allowed = objective + OBJECTIVE_ULPS * EPS * (problem.points.n + fabs(objective))
    cdef Py_ssize_t i
    for _ in range(MAX_HALVINGS):
        for i in range(problem.points.m):
            trial.weights[i] = max(state.weights[i] + length * change[i], 0)
        normalise(trial.weights, problem.points.m)
        if factorise(problem, trial, run) and trial.progress.objective <= allowed:
            find_kappa(problem, trial, run)
            copy_state(state, trial, problem)
            return True
        length /= 2
    return False
