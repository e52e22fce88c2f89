# Linear systems in the Hessian of `h` at some of the points, scaled to a unit diagonal.
# The points must have been evaluated at `state` last.

cdef double MIN_LOW_RANK_DIAGONAL = constants.MIN_LOW_RANK_DIAGONAL


# The Cholesky factor of `Hessian + diagonal`. If `pairs` has lines, it is that of Woodbury's
# smaller matrix, and `inverse` is 1 over the diagonal.
cdef struct Factorised:
    Matrix factor, pairs
    double* inverse


cdef inline Py_ssize_t order_of(Py_ssize_t count, Py_ssize_t n) noexcept nogil:
    """The order of the matrix to factorise: the Hessian's, or its rank if that is far lower."""
    return n * (n + 1) // 2 if count > n * (n + 1) else count


cdef bint factorise_hessian(
    const Problem* problem, const State* state, const Py_ssize_t* free, Py_ssize_t count,
    const double* diagonal, Factorised* system, Run run,
) except -1 nogil:
    """False if the sum is singular."""
    cdef Py_ssize_t n = problem.points.n, order = order_of(count, n), i, j
    cdef Matrix directions
    cdef double* scales = run.vector(count)
    run.matrix(&system.factor, order, order)
    run.matrix(&directions, n, count)
    run.count_work(<double>order * order * n)
    for i in range(count):
        scales[i] = 1 / sqrt(max(state.kappa[free[i]], EPS))
    for j in range(n):
        for i in range(count):
            line(&directions, j)[i] = (
                scales[i] * problem.whitened[j * problem.points.stride + free[i]]
            )
    system.pairs.n = 0
    if order < count:
        low_rank_matrix(&directions, diagonal, system, run)
    else:
        squared_cosines(&directions, diagonal, &system.factor)
    return cholesky(&system.factor, run)


cdef void squared_cosines(
    const Matrix* directions, const double* diagonal, Matrix* matrix
) noexcept nogil:
    cdef Py_ssize_t count = directions.m, i, j
    cdef double* row
    for i in range(0, count, 32):
        simd.transform(
            directions.data, directions.stride, min(i + 32, count), False, NULL,
            directions.data + i, directions.stride, directions.n, min(32, directions.width - i),
            matrix.data + i, NULL,
        )
    for i in range(count):
        row = line(matrix, i)
        for j in range(i & ~7, i):
            row[j] = 0
        for j in range(i, count):
            row[j] *= row[j]
        row[i] += diagonal[i]


cdef int low_rank_matrix(
    const Matrix* directions, const double* diagonal, Factorised* system, Run run
) except -1 nogil:
    """The Hessian is the Gram matrix of the products of pairs of entries."""
    cdef Py_ssize_t a, b, i, k = 0
    cdef double factor
    run.matrix(&system.pairs, system.factor.n, directions.m)
    system.inverse = run.vector(directions.m)
    for i in range(directions.m):
        system.inverse[i] = 1 / max(diagonal[i], MIN_LOW_RANK_DIAGONAL)
    for a in range(directions.n):
        for b in range(a + 1):
            factor = 1 if a == b else sqrt(2.0)
            for i in range(directions.m):
                line(&system.pairs, k)[i] = factor * line(directions, a)[i] * line(directions, b)[i]
            line(&system.factor, k)[k] = 1
            k += 1
    return add_moments(&system.pairs, system.inverse, &system.factor, run)


cdef int solve_factorised(const Factorised* system, double* vector, Run run) except -1 nogil:
    """Overwrite `vector` with the solution. Woodbury's identity takes one refinement."""
    cdef const Matrix* pairs = &system.pairs
    if pairs.n == 0:
        cholesky_solve(&system.factor, vector)
        return 0
    cdef double* residual = run.vector(pairs.m)
    cdef double* image = run.vector(pairs.m)
    cdef double* moments = run.vector(pairs.n)
    cdef Py_ssize_t i, k
    cdef int is_refinement
    for i in range(pairs.m):
        residual[i], vector[i] = vector[i] * system.inverse[i], 0
    for is_refinement in range(2):
        if is_refinement:
            for k in range(pairs.n):
                moments[k] = simd.dot(line(pairs, k), vector, pairs.width)
            project(pairs, moments, image, run)
            for i in range(pairs.m):
                residual[i] -= vector[i] + image[i] * system.inverse[i]
        for k in range(pairs.n):
            moments[k] = simd.dot(line(pairs, k), residual, pairs.width)
        cholesky_solve(&system.factor, moments)
        project(pairs, moments, image, run)
        for i in range(pairs.m):
            vector[i] += residual[i] - image[i] * system.inverse[i]
    return 0
