# A Newton direction that respects `u >= 0`, by a run of projected conjugate gradients.

cdef Py_ssize_t MIN_RUN_LIMIT = constants.MIN_RUN_LIMIT
cdef double MAX_DAMPING = constants.MAX_DAMPING
cdef double RUN_DAMPING = constants.RUN_DAMPING
cdef double RUN_TOL = constants.RUN_TOL
cdef double RUN_CUT = constants.RUN_CUT
cdef double MODEL_ERROR = constants.MODEL_ERROR
cdef double FIRST_LENGTH = constants.FIRST_LENGTH
cdef double MIN_STRETCH = constants.MIN_STRETCH
cdef double MAX_STRETCH = constants.MAX_STRETCH


# The gain `slope' x - x' (Hessian + damping) x / 2` of moves `x >= floor`.
cdef struct Model:
    Products products
    double* slope
    double* floor
    double damping


# A move, the model's slope there, and how far above the floor the last trial left each entry.
cdef struct Place:
    double* move
    double* slope
    double* room


cdef int gradient_direction(
    const Problem* problem, const State* state, const Py_ssize_t* free, Py_ssize_t count,
    double tol, double* change, Run run,
) except -1 nogil:
    cdef Py_ssize_t n = problem.points.n, i
    cdef void* mark = run.last
    cdef double* scales = run.vector(count)
    cdef double error = state.progress.error, squares = 0
    cdef bint is_held
    cdef Model model
    model.slope, model.floor = run.vector(count), run.vector(count)
    for i in range(count):
        scales[i] = sqrt(n * max(state.kappa[free[i]], EPS))
        model.slope[i] = (state.kappa[free[i]] - n) / scales[i]
        model.floor[i] = -state.weights[free[i]] * scales[i]
        squares += max(model.slope[i], model.floor[i]) ** 2
    model.damping = min(RUN_DAMPING * sqrt(squares / count), MAX_DAMPING)
    prepare_products(&model.products, problem, state, free, count, run)
    cdef double target = max(RUN_TOL * tol, error * min(max(MODEL_ERROR * error, RUN_CUT), 0.5))
    cdef double* move = best_move(&model, target, run_limit(problem.points.m, n, count), run)
    memset(change, 0, problem.points.m * sizeof(double))
    for i in range(count):
        is_held = not move[i] > model.floor[i]
        change[free[i]] = -state.weights[free[i]] if is_held else move[i] / scales[i]
    run.release(mark)
    return 0


cdef Py_ssize_t run_limit(Py_ssize_t m, Py_ssize_t n, Py_ssize_t count) noexcept nogil:
    cdef double order = min(order_of(m, n), MAX_INTERIOR_ORDER)
    cdef double interior = order * order * (order / 3 + (m if order < m else n))
    return max(MIN_RUN_LIMIT, <Py_ssize_t>(interior / (<double>count * n * n)))


cdef double* best_move(Model* model, double target, Py_ssize_t limit, Run run) except NULL nogil:
    """The best move found by the time that no free slope passes `target`."""
    cdef Py_ssize_t count = model.products.count, width = padded(count), i
    cdef Place here, trial, best
    cdef const double* floor = model.floor
    cdef double* free_slope = run.vector(count)
    cdef double* earlier = run.vector(count)
    cdef double* step = run.vector(count)
    cdef double* image = run.vector(count)
    cdef double length = FIRST_LENGTH, stretch = 1, best_gain = 0, earlier_size = 0
    cdef double size, momentum, gain, wanted, curvature
    new_place(&here, model, run)
    new_place(&trial, model, run)
    new_place(&best, model, run)
    for _ in range(limit):
        free_slope, earlier = earlier, free_slope
        for i in range(count):
            free_slope[i] = here.slope[i] if is_free(&here, i) else 0
        size, momentum = simd.dot(free_slope, free_slope, width), 0
        if earlier_size > 0:
            momentum = stretch * max(size - simd.dot(free_slope, earlier, width), 0) / earlier_size
        for i in range(count):
            wanted = max(here.move[i] + length * free_slope[i] + momentum * step[i], floor[i])
            trial.move[i] = wanted if is_free(&here, i) else floor[i]
        for i in range(count):
            trial.room[i], step[i] = trial.move[i] - floor[i], trial.move[i] - here.move[i]
        curve(model, step, image, run)
        for i in range(count):
            trial.slope[i] = here.slope[i] - image[i]
        gain = simd.dot(trial.move, model.slope, width) + simd.dot(trial.move, trial.slope, width)
        curvature = simd.dot(step, image, width)
        if not curvature > 0:
            break
        stretch = min(max(simd.dot(step, here.slope, width) / curvature, MIN_STRETCH), MAX_STRETCH)
        if not gain > best_gain:
            copy_place(&here, &best, count)
            length, earlier_size = length * min(stretch, 0.5), 0
            continue
        copy_place(&best, &trial, count)
        if is_settled(&best, count, target):
            break
        for i in range(count):
            here.move[i] += stretch * step[i]
            here.slope[i] -= stretch * image[i]
        here.room, trial.room = trial.room, here.room
        length, earlier_size, best_gain = length * stretch, size, gain
    return best.move


cdef int new_place(Place* place, const Model* model, Run run) except -1 nogil:
    cdef Py_ssize_t count = model.products.count, i
    place[0] = Place(run.vector(count), run.vector(count), run.vector(count))
    for i in range(count):
        place.slope[i], place.room[i] = model.slope[i], -model.floor[i]
    return 0


cdef inline void copy_place(Place* place, const Place* source, Py_ssize_t count) noexcept nogil:
    memcpy(place.move, source.move, count * sizeof(double))
    memcpy(place.slope, source.slope, count * sizeof(double))
    memcpy(place.room, source.room, count * sizeof(double))


cdef inline bint is_free(const Place* place, Py_ssize_t i) noexcept nogil:
    return max(place.room[i], place.slope[i]) > 0


cdef inline bint is_settled(const Place* place, Py_ssize_t count, double target) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if is_free(place, i) & (fabs(place.slope[i]) > target):
            return False
    return True


cdef int curve(Model* model, const double* step, double* image, Run run) except -1 nogil:
    """How a step changes the slope. Scaling all the weights changes nothing, so that part goes."""
    cdef Products* products = &model.products
    cdef double mean = total_of(step, products.count) / products.n, damping = model.damping
    cdef Py_ssize_t i
    for i in range(products.count):
        products.vector[i] = <float>step[i]
    multiply(products, run)
    for i in range(products.count):
        image[i] = products.image[i] - mean + damping * step[i]
    return 0
