# Projected Newton. It stops short of a Hessian too large to store, which the Python solver can take.

cdef enum:
    MAX_HALVINGS = 30
    PATIENCE = 5

cdef double EXPECTED_CUT = 0.25


cdef int projected_newton(
    Problem* problem, State* state, double tol, Py_ssize_t last_step, Run run
) except -1 nogil:
    cdef Py_ssize_t m = problem.points.m, n = problem.points.n, count, budget, k = 0
    cdef Py_ssize_t* free = run.indices(m)
    cdef double* change = run.vector(m)
    cdef double errors[PATIENCE]
    cdef bint may_use_gradients = True, may_go_inside = order_of(m, n) <= MAX_INTERIOR_ORDER
    cdef bint is_slow
    cdef State trial
    new_state(&trial, problem, run)
    if not (problem.is_evaluated or evaluate(problem, state, run)):
        return SINGULAR
    while state.progress.error > tol and run.n_steps < last_step:
        count = free_points(problem, state, free)
        budget = gradient_budget(m, n, count) if may_use_gradients else 0
        if budget:
            gradient_runs(problem, state, tol, budget, last_step, run)
            may_use_gradients, k = False, 0
            continue
        if count > MAX_STORED_ROWS and order_of(count, n) > MAX_CHOLESKY_ROWS:
            break
        is_slow = k >= PATIENCE and state.progress.error > EXPECTED_CUT * errors[k % PATIENCE]
        errors[k % PATIENCE] = state.progress.error
        k += 1
        if count and not (is_slow and may_go_inside):
            newton_direction(problem, state, free, count, tol, change, run)
            if line_search(problem, state, change, &trial, run):
                run.record(&state.progress, NEWTON)
                continue
        if not may_go_inside:
            evaluate(problem, state, run)
            break
        may_go_inside = may_use_gradients = False
        interior_steps(problem, state, tol, last_step, run)
    return SOLVED if state.progress.error <= tol else UNSOLVED


cdef Py_ssize_t free_points(
    const Problem* problem, const State* state, Py_ssize_t* free
) noexcept nogil:
    """List the points that a step along their own coordinate would leave with some weight."""
    cdef Py_ssize_t n = problem.points.n, limit = 2 * (state.progress.support_size + n)
    cdef Py_ssize_t i, count = 0, n_held = 0
    for i in range(problem.points.m):
        free[count] = i
        count += state.weights[i] * state.kappa[i] * n + state.kappa[i] > n
    if count <= limit:
        return count
    for i in range(count):
        if state.weights[free[i]] > 0:
            free[n_held], free[i] = free[i], free[n_held]
            n_held += 1
    move_highest_first(free + n_held, count - n_held, limit - n_held, state.kappa)
    return limit


cdef int newton_direction(
    const Problem* problem, const State* state, const Py_ssize_t* free, Py_ssize_t count,
    double tol, double* change, Run run,
) except -1 nogil:
    cdef Py_ssize_t n = problem.points.n, i
    cdef void* mark = run.last
    cdef double* vector = run.vector(count)
    cdef double* scales = run.vector(count)
    cdef double error = state.progress.error
    for i in range(count):
        scales[i] = 1 / sqrt(n * state.kappa[free[i]])
        vector[i] = (state.kappa[free[i]] - n) * scales[i]
    cdef double damping = sqrt(simd.dot(vector, vector, padded(count)) / count)
    if count > n * (n + 1) // 2:
        damping *= <double>count / n
    cdef double rtol = min(0.1, max(error, 0.1 * tol / error, 1e-4))
    solve_hessian(problem, state, free, count, min(damping, 0.5) + 1e-12, vector, rtol, run)
    for i in range(problem.points.m):
        change[i] = -state.weights[i]
    for i in range(count):
        change[free[i]] = vector[i] * scales[i]
    run.release(mark)
    return 0


cdef bint line_search(
    Problem* problem, State* state, const double* change, State* trial, Run run
) except -1 nogil:
    """Move the state along `change`. False if no length helps."""
    cdef double objective = state.progress.objective, length = 1
    cdef double allowed = objective + 16 * EPS * (problem.points.n + fabs(objective))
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
