# Linear systems in the Hessian of `h` at some of the points, scaled to a unit diagonal.
# The points must have been evaluated at `state` last.

cdef enum:
    MAX_CHOLESKY_ROWS = 150
    MAX_STORED_ROWS = 6000
    MAX_CG_STEPS = 200

cdef double MIN_FLOAT32_DAMPING = 1e-4


cdef int scaled_hessian(
    const Problem* problem, const State* state, const Py_ssize_t* free, Py_ssize_t count,
    Matrix* hessian, Run run,
) except -1 nogil:
    """Make `hessian` the upper triangle of the squared cosines between whitened points."""
    cdef Py_ssize_t n = problem.points.n, stride = problem.points.stride, i, j
    cdef Matrix directions
    cdef double scale
    cdef double* row
    run.matrix(hessian, count, count)
    run.matrix(&directions, n, count)
    run.count_work(<double>count * count * (n + count))
    for i in range(count):
        scale = 1 / sqrt(max(state.kappa[free[i]], EPS))
        for j in range(n):
            line(&directions, j)[i] = scale * problem.whitened[j * stride + free[i]]
    for i in range(0, count, 32):
        simd.transform(
            directions.data, directions.stride, min(i + 32, count), False, NULL,
            directions.data + i, directions.stride, n, min(32, directions.width - i),
            hessian.data + i, NULL,
        )
    for i in range(count):
        row = line(hessian, i)
        for j in range(i & ~7, i):
            row[j] = 0
        for j in range(i, count):
            row[j] *= row[j]
    return 0


cdef int solve_hessian(
    const Problem* problem, const State* state, const Py_ssize_t* free, Py_ssize_t count,
    double damping, double* vector, double rtol, Run run,
) except -1 nogil:
    """Overwrite `vector` with the solution of `(Hessian + damping) x = vector`."""
    cdef Matrix hessian
    cdef Py_ssize_t i
    if count <= MAX_CHOLESKY_ROWS:
        scaled_hessian(problem, state, free, count, &hessian, run)
        for i in range(count):
            line(&hessian, i)[i] += damping
        if cholesky(&hessian):
            cholesky_solve(&hessian, vector)
            return 0
    cdef float* rough = float32_hessian(problem, state, free, count, run)
    return conjugate_gradients(rough, count, max(damping, MIN_FLOAT32_DAMPING), vector, rtol, run)


cdef float* float32_hessian(
    const Problem* problem, const State* state, const Py_ssize_t* free, int count, Run run
) except NULL nogil:
    """A Newton direction needs few digits, so float32 will do."""
    cdef int n = problem.points.n
    cdef Py_ssize_t i, j, size = count
    cdef float* hessian = <float*>run.take(size * size * sizeof(float))
    cdef float* directions = <float*>run.take(size * n * sizeof(float))
    cdef double* scales = run.vector(size)
    cdef float one = 1
    for i in range(size):
        scales[i] = 1 / sqrt(state.kappa[free[i]])
    for j in range(n):
        for i in range(size):
            directions[j * size + i] = <float>(
                scales[i] * problem.whitened[j * problem.points.stride + free[i]]
            )
    ssyrk("L", "N", &count, &n, &one, directions, &count, &one, hessian, &count)
    run.count_work(<double>size * size * n)
    for j in range(size):
        for i in range(j * size + j, (j + 1) * size):
            hessian[i] *= hessian[i]
    return hessian


cdef int conjugate_gradients(
    float* hessian, int count, double damping, double* vector, double rtol, Run run
) except -1 nogil:
    cdef double* residual = run.vector(count)
    cdef float* direction = <float*>run.take(count * sizeof(float))
    cdef float* image = <float*>run.take(count * sizeof(float))
    cdef double length = sqrt(simd.dot(vector, vector, padded(count)))
    cdef double size = 1, previous, curvature
    cdef float one = 1, zero = 0
    cdef int i, step = 1
    for i in range(count if length > 0 else 0):
        residual[i], vector[i] = vector[i] / length, 0
        direction[i] = <float>residual[i]
    for _ in range(MAX_CG_STEPS):
        run.count_work(4.0 * count * count)
        ssymv("L", &count, &one, hessian, &count, direction, &step, &zero, image, &step)
        curvature = 0
        for i in range(count):
            image[i] += <float>damping * direction[i]
            curvature += <double>direction[i] * image[i]
        if not curvature > 0:
            break
        for i in range(count):
            vector[i] += length * size / curvature * direction[i]
            residual[i] -= size / curvature * image[i]
        previous, size = size, simd.dot(residual, residual, padded(count))
        if size <= rtol * rtol:
            break
        for i in range(count):
            direction[i] = <float>(residual[i] + size / previous * direction[i])
    return 0
