# Primal-dual interior-point steps, for problems where many points nearly touch the surface.

cdef Py_ssize_t MAX_INTERIOR_STEPS = constants.MAX_INTERIOR_STEPS
cdef double INTERIOR_SPREAD = constants.INTERIOR_SPREAD
cdef double TO_BOUNDARY = constants.TO_BOUNDARY


cdef int interior_steps(
    Problem* problem, State* start, double tol, Py_ssize_t last_step, Run run
) except -1 nogil:
    """Move `start`, which ends evaluated. The last step leaves weight only on points that touch."""
    cdef Py_ssize_t m = problem.points.m, n = problem.points.n, i
    cdef State state, other
    cdef double* slacks = run.vector(m)
    cdef double gap
    new_state(&state, problem, run)
    new_state(&other, problem, run)
    for i in range(m):
        state.weights[i] = start.weights[i] + INTERIOR_SPREAD / m
    if not evaluate(problem, &state, run):
        return evaluate(problem, start, run)
    for i in range(m):
        slacks[i] = max(n - state.kappa[i], 0) + n * min(start.progress.error, INTERIOR_SPREAD)
    for _ in range(MAX_INTERIOR_STEPS):
        if not interior_step(problem, &state, slacks, other.weights, run):
            break
        if not evaluate(problem, &other, run):
            break
        state, other = other, state
        gap = simd.dot(state.weights, slacks, padded(m)) / n
        if gap < tol:
            if purify(problem, &state, &other, tol, run) and other.progress.error <= tol:
                break
            evaluate(problem, &state, run)
        if gap < min(EPS, tol * tol / 100):
            break
        run.record(&state.progress, INTERIOR)
        if run.n_steps == last_step:
            copy_state(start, &state, problem)
            return 0
    if purify(problem, &state, &other, tol, run):
        copy_state(start, &other, problem)
    else:
        evaluate(problem, start, run)
    return run.record(&start.progress, INTERIOR)


cdef bint purify(
    Problem* problem, const State* state, State* pure, double tol, Run run
) except -1 nogil:
    cdef Py_ssize_t n = problem.points.n, i
    cdef double least = n * (1 - max(tol / 2, state.progress.max_kappa / n - 1))
    for i in range(problem.points.m):
        pure.weights[i] = state.weights[i] * (state.kappa[i] >= least)
    return evaluate(problem, pure, run)


cdef bint interior_step(
    const Problem* problem, const State* state, double* slacks, double* moved, Run run
) except -1 nogil:
    """Mehrotra's step: update `slacks`, and put the new weights in `moved`. False if singular."""
    cdef Py_ssize_t m = problem.points.m, n = problem.points.n, i
    cdef const double* weights = state.weights
    cdef void* mark = run.last
    cdef Py_ssize_t* everyone = run.indices(m)
    cdef double* kappa = run.vector(m)
    cdef double* diagonal = run.vector(m)
    cdef double* products = run.vector(m)
    cdef double* change = run.vector(m)
    cdef double* slack_change = run.vector(m)
    cdef double gap = simd.dot(weights, slacks, padded(m)), shrinkage, length = 0, new_gap
    cdef Factorised system
    cdef int is_corrector
    for i in range(m):
        everyone[i], kappa[i] = i, max(state.kappa[i], EPS)
        diagonal[i] = slacks[i] / (weights[i] * kappa[i] * kappa[i]) + m * EPS
    if not factorise_hessian(problem, state, everyone, m, diagonal, &system, run):
        return False
    for is_corrector in range(2):
        if is_corrector:
            new_gap = 0
            for i in range(m):
                new_gap += (weights[i] + length * change[i]) * (slacks[i] + length * slack_change[i])
            for i in range(m):
                products[i] = (new_gap / gap) ** 2 * new_gap / m - change[i] * slack_change[i]
        for i in range(m):
            change[i] = (kappa[i] - n + products[i] / weights[i]) / kappa[i]
        solve_factorised(&system, change, run)
        shrinkage = TO_BOUNDARY
        for i in range(m):
            change[i] /= kappa[i]
            slack_change[i] = (products[i] - slacks[i] * change[i]) / weights[i] - slacks[i]
            shrinkage = max(shrinkage, -change[i] / weights[i], -slack_change[i] / slacks[i])
        length = TO_BOUNDARY / shrinkage
    for i in range(m):
        moved[i] = weights[i] + length * change[i]
        slacks[i] += length * slack_change[i]
    run.release(mark)
    return True
