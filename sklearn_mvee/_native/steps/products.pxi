# Products with the scaled Hessian, in float32: a direction needs few digits.

cdef Py_ssize_t MAX_STORED_PER_DIMENSION = constants.MAX_STORED_PER_DIMENSION
cdef Py_ssize_t MAX_STORED_ROWS = constants.MAX_STORED_ROWS

cdef enum:
    STORED_BLOCK = 96


# `count` whitened points of unit length, by coordinate. Either the Hessian is `stored`, or a
# product goes by way of their `moments`. It takes `vector` to `image`.
cdef struct Products:
    Py_ssize_t n, count, width, stride, moments_stride, next
    float* directions
    float* stored
    float* moments
    float* vector
    float* image
    # What the directions are made from.
    const Problem* problem
    const Py_ssize_t* free
    const double* scales


cdef inline float* floats(Py_ssize_t length, Run run) except NULL nogil:
    return <float*>run.take(length * sizeof(float))


cdef int prepare_products(
    Products* job, const Problem* problem, const State* state, const Py_ssize_t* free,
    Py_ssize_t count, Run run,
) except -1 nogil:
    cdef Py_ssize_t n = problem.points.n, i
    cdef double* scales = run.vector(count)
    for i in range(count):
        scales[i] = 1 / sqrt(max(state.kappa[free[i]], EPS))
    job.n, job.count, job.width, job.next = n, count, (count + 15) & ~15, 0
    job.stride, job.moments_stride = job.width | 16, (n + 15) & ~15 | 16
    job.problem, job.free, job.scales, job.stored = problem, free, scales, NULL
    job.directions = floats(n * job.stride, run)
    job.vector, job.image = floats(job.width, run), floats(job.width, run)
    run.share(gather_directions, job, 20.0 * count * n)
    if count > min(MAX_STORED_PER_DIMENSION * n, MAX_STORED_ROWS):
        job.moments = floats(n * job.moments_stride, run)
        return 0
    job.stored = floats(count * count, run)
    return run.share(store_hessian, job, <double>count * count * n / 2)


cdef int multiply(Products* job, Run run) except -1 nogil:
    cdef int count = job.count, step = 1
    cdef float one = 1, zero = 0
    cdef Py_ssize_t j
    if job.stored:
        ssymv("L", &count, &one, job.stored, &count, job.vector, &step, &zero, job.image, &step)
        return run.count_work(2.0 * count * count)
    memset(job.moments, 0, job.n * job.moments_stride * sizeof(float))
    run.share(sum_moments, job, <double>count * job.n * job.n / 2)
    # The upper triangle stands for half of the matrix.
    for j in range(job.n):
        job.moments[j * job.moments_stride + j] /= 2
    run.share(find_forms, job, <double>count * job.n * job.n / 2)
    for j in range(count):
        job.image[j] *= 2
    return 0


cdef void gather_directions(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Products* job = <Products*>given
    cdef Py_ssize_t i, j
    cdef const double* whitened
    cdef float* directions
    for j in range(job.n * part // n_parts, job.n * (part + 1) // n_parts):
        whitened = job.problem.whitened + j * job.problem.points.stride
        directions = job.directions + j * job.stride
        for i in range(job.count):
            directions[i] = <float>(job.scales[i] * whitened[job.free[i]])


cdef void store_hessian(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Products* job = <Products*>given
    cdef int n = job.n, count = job.count, stride = job.stride, rest, size
    cdef Py_ssize_t start, i, j
    cdef float one = 1
    cdef float* block
    while (start := STORED_BLOCK * take_next(&job.next)) < count:
        rest, size = count - start, min(<Py_ssize_t>STORED_BLOCK, count - start)
        block = job.stored + start * count + start
        sgemm(
            "N", "T", &rest, &size, &n, &one, job.directions + start, &stride,
            job.directions + start, &stride, &one, block, &count,
        )
        for j in range(size):
            for i in range(j * count + j, j * count + rest):
                block[i] *= block[i]


cdef void sum_moments(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Products* job = <Products*>given
    simd.moments32(
        job.vector, job.directions, job.stride, job.n, job.width, job.moments, job.moments_stride,
        part, n_parts,
    )


cdef void find_forms(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Products* job = <Products*>given
    cdef Py_ssize_t start = part_start(job.width, part, n_parts)
    simd.forms32(
        job.moments, job.moments_stride, job.directions + start, job.stride, job.n,
        part_start(job.width, part + 1, n_parts) - start, job.image + start,
    )
