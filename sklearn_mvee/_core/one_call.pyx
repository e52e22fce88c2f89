"""A whole fit in one call, for a small table that plainly has full rank.

These are the five steps of `_enclosure/driver.py`, with every row measured in every round.
At the first doubt it gives up, and the caller takes the general path.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON as EPS
from libc.math cimport fabs, frexp, ldexp, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from .dual cimport (
    NONE, Problem, Run, State, evaluate, factorise, new_problem, new_state, progress_of, uniform,
)
from .linalg cimport (
    Extremes, Matrix, add_moments, cholesky, invert_triangular, line, log_diagonal,
    move_highest_first, new_array, padded, premultiply, simd, whiten,
)
from .methods cimport SECOND_ORDER, SINGULAR, SOLVED, Method, read_method, run_method, start_weights
from .passes cimport Map, Table, entry, float_array, load, measure, read_as_table

cnp.import_array()

cdef enum:
    BATCH = 256
    SEEDS_PER_DIMENSION = 4
    EXTRA_SEEDS = 12
    ROWS_PER_SEED = 8
    STEPS_PER_DIMENSION = 5000

# The general path's limits, explained in `core_set.py`, `preconditioning.py`, `affine_hull.py`,
# `warm_start.py`, `rounds.py` and `working_set.py`.
cdef double LEAST_ORDINARY = 1e-100, MOST_ORDINARY = 1e100
cdef double MAX_SQUARED_CONDITION = 1e10, MAX_BLUR = 0.1, MAX_WARM_ERROR = 0.5
cdef double LOOSEST_TOL = 0.05, TIGHTENING = 0.1, EXTRA_TIGHTENING = 0.5, MAX_KEPT_SLACK = 0.1
# Seeds span the data if no direction holds less than this share of its variance.
cdef double LEAST_SEED_VARIANCE = 1e-3


def small_fit(
    rows, precisions, bint centered, recipe, double tol, max_iter, bint uses_working_set,
    generator, listener, warm_start,
):
    """The finished `SmallFit`, or None if anything is in doubt."""
    cdef SmallFit fit = SmallFit()
    cdef cnp.ndarray source = read_as_table(rows, &fit.table), support, weights
    cdef Py_ssize_t rank = fit.table.n_columns
    cdef cnp.ndarray noise = float_array(
        [precisions] * rank if isinstance(precisions, float) else precisions, rank
    )
    cdef bint is_sure = False
    fit.m, fit.rank, fit.n, fit.listener = fit.table.n_rows, rank, rank + (not centered), listener
    fit.tol, fit.max_iter = tol, min(max_iter, 1 << 30)
    if fit.m < fit.n or fit.n < 2:
        return None
    if warm_start is not None:
        support = cnp.PyArray_FROM_OTF(warm_start[0], cnp.NPY_INTP, cnp.NPY_ARRAY_CARRAY_RO)
        fit.n_warm = cnp.PyArray_SIZE(support)
        weights = float_array(warm_start[1], fit.n_warm)
        fit.warm_rows, fit.warm_weights = <Py_ssize_t*>support.data, <double*>weights.data
    with read_method(recipe, generator, &fit.method), nogil:
        if fit.precondition(<double*>noise.data):
            fit.seed(uses_working_set)
            is_sure = fit.run_rounds()
    if not is_sure:
        return None
    fit.write_answer()
    return fit


cdef class SmallFit(Run):
    cdef Table table
    cdef Py_ssize_t m, rank, n, max_iter
    cdef Method method
    cdef double tol
    cdef object listener
    cdef Py_ssize_t n_warm
    cdef const Py_ssize_t* warm_rows
    cdef const double* warm_weights
    # Takes the rows to points with unit covariance.
    cdef double* mean
    cdef double* scales
    cdef Matrix preconditioner
    # The working set: row numbers, their weights, and a hash table of them by distance.
    cdef Py_ssize_t size, n_slots
    cdef Py_ssize_t* members
    cdef Py_ssize_t* slots
    cdef double* weights
    cdef Problem problem
    cdef State state
    # What was taken after `round_mark` lasts for one round. These two pass rows to the next.
    cdef void* round_mark
    cdef Py_ssize_t* candidates
    cdef double* kept_weights
    # The weights' ellipsoid, and every row's distance by it.
    cdef double* origin
    cdef double* nudge
    cdef Matrix to_ball
    cdef double* distances
    # The answer. The ellipsoid is the weights' own, which `radius` has yet to widen.
    cdef readonly cnp.ndarray center, unit, whitener, support, support_weights
    cdef readonly double radius, nudge_length, rounding
    cdef readonly bint is_solved
    cdef readonly Py_ssize_t n_iter
    cdef readonly dict columns

    cdef bint precondition(self, const double* precisions) except -1 nogil:
        """Whiten by all the rows. False unless they are far thicker than their rounding."""
        cdef Py_ssize_t rank = self.rank, j
        cdef Matrix* whitener = &self.preconditioner
        cdef double* variances = self.vector(rank)
        cdef double condition = 0, blur = 0, square, reach, noise
        cdef int exponent
        self.mean, self.scales = self.vector(rank), self.vector(rank)
        self.matrix(whitener, rank, rank)
        self.find_moments(whitener)
        for j in range(rank):
            variances[j] = line(whitener, j)[j]
            # NaN and infinity stop here too.
            if not LEAST_ORDINARY < sqrt(variances[j]) < MOST_ORDINARY:
                return False
        if not cholesky(whitener):
            return False
        invert_triangular(whitener, self)
        for j in range(rank):
            # As `RoundingNoise`, where no entry can be farther from the mean than `reach`.
            reach = sqrt(self.m * variances[j])
            noise = (1.5 * precisions[j] + 3 * EPS) * (fabs(self.mean[j]) + reach)
            noise += (2 * precisions[j] + 64 * rank * EPS) * reach
            square = simd.dot(line(whitener, j), line(whitener, j), whitener.width)
            condition += variances[j] * square
            blur += noise * noise * square
            # A power of two, so that changing to this unit rounds nothing.
            frexp(sqrt(variances[j]), &exponent)
            self.scales[j] = ldexp(1, exponent)
        self.objective_offset = 2 * log_diagonal(whitener)
        return condition < MAX_SQUARED_CONDITION and blur < MAX_BLUR

    cdef int find_moments(self, Matrix* covariance) except -1 nogil:
        """The mean and covariance, in one pass around the mean of a few rows."""
        cdef Py_ssize_t rank = self.rank, count = min(self.m, 8), i, j, start = 0
        cdef bint has_mean = self.n > rank
        cdef void* mark = self.last
        cdef Matrix batch
        self.matrix(&batch, rank, min(<Py_ssize_t>BATCH, self.m))
        cdef double* shares = self.vector(batch.m)
        cdef double* shift = self.vector(rank)
        for i in range(batch.m):
            shares[i] = 1.0 / self.m
        for i in range(count * has_mean):
            for j in range(rank):
                self.mean[j] += (entry(&self.table, i, j) - self.mean[j]) / (i + 1)
        while start < self.m:
            batch.m = min(<Py_ssize_t>BATCH, self.m - start)
            batch.width = padded(batch.m)
            load(&self.table, start, batch.m, self.mean, &batch)
            add_moments(&batch, shares, covariance, self)
            for j in range(rank * has_mean):
                shift[j] += simd.dot(shares, line(&batch, j), batch.width)
            self.count_work(<double>BATCH * rank * rank)
            start += BATCH
        for i in range(rank):
            self.mean[i] += shift[i]
            for j in range(i, rank):
                line(covariance, i)[j] -= shift[i] * shift[j]
        self.release(mark)
        return 0

    cdef int seed(self, bint uses_working_set) except -1 nogil:
        """Choose the first working set, and its weights."""
        cdef Py_ssize_t m = self.m, j, count = SEEDS_PER_DIMENSION * self.n + EXTRA_SEEDS
        cdef Py_ssize_t n_ordinary = count if m > ROWS_PER_SEED * count else 0
        cdef Map map = Map(self.mean, self.preconditioner, True, NULL)
        self.origin, self.nudge = self.vector(self.rank), self.vector(self.rank)
        self.matrix(&self.to_ball, self.rank, self.rank)
        self.distances = self.vector(m)
        self.candidates, self.kept_weights = self.indices(m), self.vector(m)
        self.round_mark = self.last
        if count >= m:
            # Every row is a seed, so cheap lengths will do: they only tell copies.
            map.matrix = Matrix(self.vector(self.rank), 0, 0, 0, 0)
            for j in range(self.rank):
                map.matrix.data[j] = line(&self.preconditioner, j)[j]
        if uses_working_set:
            measure(&self.table, &map, self.distances, self)
        if self.n_warm and self.seed_warm(count if uses_working_set else 0):
            return 0
        while True:
            self.begin_set(count + n_ordinary if uses_working_set else m)
            if uses_working_set:
                self.admit_farthest(-1, count)
                # On a shell the farthest rows may all lie on one side, so others go with them.
                for j in range(n_ordinary):
                    self.admit(j * (m // n_ordinary), 0)
            else:
                self.admit_all()
            self.pose_problem()
            if count >= m or not uses_working_set or self.seeds_span():
                break
            count *= 2
        start_weights(&self.method, &self.problem, self.state.weights, self)
        if self.size == m and self.method.step == SECOND_ORDER:
            self.evaluate_if_uniform()
        return 0

    cdef void evaluate_if_uniform(self) noexcept nogil:
        """With equal weights on all rows, the preconditioner has made `M` the identity."""
        cdef Matrix* points = &self.problem.points
        simd.squares(NULL, points.data, points.stride, self.n, points.width, self.state.kappa)
        cdef Extremes found = simd.extremes(self.state.kappa, self.state.weights, points.width)
        self.state.progress = progress_of(0, found.highest, found.lowest, found.count, self.n)
        # That holds only roughly, so it is good for a first step but not for an answer.
        if found.count == self.m and self.state.progress.error > max(self.tol, LOOSEST_TOL):
            memcpy(self.problem.whitened, points.data, self.n * points.stride * sizeof(double))
            self.problem.is_evaluated = True

    cdef bint seed_warm(self, Py_ssize_t count) except -1 nogil:
        """Start from earlier weights, with `count` more rows, or all if 0. False if useless."""
        cdef Py_ssize_t k, row
        self.begin_set(self.n_warm + count if count else self.m)
        if not count:
            self.admit_all()
        for k in range(self.n_warm):
            row = self.warm_rows[k]
            if 0 <= row < self.m and count:
                self.admit(row, self.warm_weights[k])
            elif 0 <= row < self.m:
                self.weights[row] = self.warm_weights[k]
        self.admit_farthest(-1, count)
        self.pose_problem()
        return (
            evaluate(&self.problem, &self.state, self)
            and self.state.progress.error < MAX_WARM_ERROR
        )

    cdef bint seeds_span(self) except -1 nogil:
        cdef Matrix* whitener = &self.problem.whitener
        uniform(&self.problem.points, self.state.weights)
        if not factorise(&self.problem, &self.state, self):
            return False
        invert_triangular(whitener, self)
        cdef double trace = simd.dot(whitener.data, whitener.data, whitener.n * whitener.stride)
        return LEAST_SEED_VARIANCE * trace < self.n

    cdef int begin_set(self, Py_ssize_t capacity) except -1 nogil:
        """Forget the working set, and make room for a new one."""
        self.release(self.round_mark)
        capacity, self.size, self.n_slots = min(capacity, self.m), 0, 16
        while self.n_slots < 2 * capacity:
            self.n_slots *= 2
        self.members, self.weights = self.indices(capacity), self.vector(capacity)
        self.slots = self.indices(self.n_slots)
        return 0

    cdef void admit_all(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.m):
            self.members[i] = i
        self.size = self.m

    cdef bint admit(self, Py_ssize_t row, double weight) noexcept nogil:
        """Add a row, unless the set has a copy. Copies are equally far out, to the last bit."""
        cdef uint64_t bits
        cdef Py_ssize_t slot, j, other
        memcpy(&bits, self.distances + row, sizeof(bits))
        slot = (bits * 0x9E3779B97F4A7C15ULL) >> 33
        while self.slots[slot & (self.n_slots - 1)]:
            other, j = self.slots[slot & (self.n_slots - 1)] - 1, 0
            while j < self.rank and (
                entry(&self.table, row, j) == entry(&self.table, self.members[other], j)
            ):
                j += 1
            if j == self.rank:
                self.weights[other] += weight
                return False
            slot += 1
        self.members[self.size], self.weights[self.size] = row, weight
        self.size += 1
        self.slots[slot & (self.n_slots - 1)] = self.size
        return True

    cdef double admit_farthest(self, double beyond, Py_ssize_t count) except -1 nogil:
        """Add up to `count` new rows from `beyond` a distance. Return the farthest's, or 0."""
        cdef Py_ssize_t i, length = 0, start = 0, batch = count, full = self.size + count
        cdef double farthest = 0
        for i in range(self.m):
            self.candidates[length] = i
            length += self.distances[i] > beyond
        while start < length and self.size < full:
            # Copies and members take up places in a batch, so each batch is larger.
            move_highest_first(self.candidates + start, length - start, batch, self.distances)
            for i in range(start, min(start + batch, length)):
                if self.size < full and self.admit(self.candidates[i], 0):
                    farthest = max(farthest, self.distances[self.candidates[i]])
            start, batch = start + batch, 2 * batch
            self.count_work(length)
        return farthest

    cdef int pose_problem(self) except -1 nogil:
        """Whiten the working set, and lift it by a first entry of 1 unless the centre is fixed."""
        cdef Py_ssize_t i, j
        new_problem(&self.problem, self.n, self.size, self.method.step == SECOND_ORDER, self)
        new_state(&self.state, &self.problem, self)
        cdef Matrix offsets = self.problem.points
        offsets.data, offsets.n = line(&offsets, self.n - self.rank), self.rank
        for i in range(self.size):
            self.state.weights[i], self.problem.points.data[i] = self.weights[i], 1
            for j in range(self.rank):
                line(&offsets, j)[i] = entry(&self.table, self.members[i], j) - self.mean[j]
        return whiten(&offsets, &self.preconditioner, offsets.data, NULL, self)

    cdef bint run_rounds(self) except -1 nogil:
        """Solve, scan and exchange, on the schedule of `Rounds`. False if the solver gives up."""
        cdef bint sees_all = self.size == self.m, is_precise, is_told = False
        cdef Py_ssize_t pause = self.max_iter if sees_all else STEPS_PER_DIMENSION * self.n
        cdef double loosest = self.tol if sees_all else max(self.tol, LOOSEST_TOL)
        cdef double round_tol = loosest, excess, least
        cdef Py_ssize_t budget, before
        cdef int outcome
        while True:
            before = self.n_steps
            budget = min(self.max_iter - before, max(pause, before))
            outcome = run_method(&self.method, &self.problem, &self.state, round_tol, budget, self)
            if outcome == SINGULAR or outcome != SOLVED and self.n_steps - before < budget:
                return False
            if self.method.step != SECOND_ORDER and not evaluate(&self.problem, &self.state, self):
                return False
            self.scan()
            if self.listener is not None:
                with gil:
                    is_told = bool(
                        self.listener(self.epsilon_at(self.radius), self.state.progress.support_size)
                    )
            is_precise = outcome == SOLVED and round_tol <= self.tol
            self.is_solved = is_precise and self.radius <= self.accepted_radius()
            if self.is_solved or is_told or self.n_steps >= self.max_iter:
                return True
            excess = self.exchange()
            if is_precise and excess == 0:
                return False
            least = EXTRA_TIGHTENING * self.tol if round_tol <= self.tol and excess else self.tol
            round_tol = max(least, min(loosest, TIGHTENING * excess))

    cdef inline double epsilon_at(self, double radius) noexcept nogil:
        return (radius * radius - 1) * self.rank / self.n

    cdef inline double accepted_radius(self) noexcept nogil:
        return sqrt(1 + self.tol * self.n / self.rank) * (1 + self.rounding)

    cdef int scan(self) except -1 nogil:
        """Find the weights' ellipsoid in the rows' own units, and measure every row by it."""
        cdef Py_ssize_t rank = self.rank, lift = self.n - rank, i, j
        cdef Matrix* whitener = &self.problem.whitener
        cdef Map map = Map(self.origin, self.to_ball, True, self.nudge)
        cdef double scale = 1 / sqrt(rank)
        for i in range(rank):
            for j in range(i, rank):
                line(&self.to_ball, i)[j] = scale * line(whitener, i + lift)[j + lift]
        premultiply(&self.preconditioner, &self.to_ball)
        if lift:
            self.find_center()
        self.find_rounding()
        measure(&self.table, &map, self.distances, self)
        self.count_work(<double>self.m * rank * rank)
        self.radius = max(simd.extremes(self.distances, self.distances, padded(self.m)).highest, 1)
        return 0

    cdef int find_center(self) except -1 nogil:
        """The weighted mean, and the `nudge` that rounding took off it, as `Metric` has them."""
        cdef Py_ssize_t rank = self.rank, i, j
        cdef double* offsets = self.vector(rank)
        for i in range(self.size):
            for j in range(rank if self.state.weights[i] else 0):
                offsets[j] += self.state.weights[i] * (
                    entry(&self.table, self.members[i], j) - self.mean[j]
                )
        for j in range(rank):
            self.origin[j] = self.mean[j] + offsets[j]
            offsets[j] -= self.origin[j] - self.mean[j]
        simd.combine(
            offsets, 1, self.to_ball.data, self.to_ball.stride, rank, self.to_ball.width, 1, False,
            self.nudge,
        )
        return 0

    cdef int find_rounding(self) except -1 nogil:
        """As `Whitening.rounding`. A half-width is a weighted deviation times `sqrt(rank)`."""
        cdef Py_ssize_t rank = self.rank, i, j
        cdef double* variances = self.vector(rank)
        cdef double* moves = self.vector(rank)
        cdef double half_width, offset
        for i in range(self.size):
            for j in range(rank if self.state.weights[i] else 0):
                offset = entry(&self.table, self.members[i], j) - self.origin[j]
                variances[j] += self.state.weights[i] * offset * offset
        for i in range(rank):
            half_width = sqrt(rank * variances[i])
            for j in range(i, rank):
                moves[j] += half_width * fabs(line(&self.to_ball, i)[j])
        self.rounding = (rank + 2) * EPS / 2 * (sqrt(simd.dot(moves, moves, padded(rank))) + 1)
        return 0

    cdef double exchange(self) except? -1 nogil:
        """Keep the rows with weight or near the surface, and add the worst. Return its error."""
        cdef Py_ssize_t i, kept = 0
        # No support needs more than n (n + 1) / 2 rows, so a flood of them only slows the solver.
        cdef Py_ssize_t count = min(max(2 * self.n, self.size), self.n * (self.n + 1) // 2 + 64)
        cdef double slack = max(self.epsilon_at(self.radius), self.state.progress.error)
        cdef double least = self.n * (1 - min(slack, MAX_KEPT_SLACK)), farthest
        for i in range(self.size):
            if self.state.weights[i] > 0 or self.state.kappa[i] > least:
                self.candidates[kept] = self.members[i]
                self.kept_weights[kept] = self.state.weights[i]
                kept += 1
        self.begin_set(kept + count)
        for i in range(kept):
            self.admit(self.candidates[i], self.kept_weights[i])
        farthest = self.admit_farthest(self.accepted_radius(), count)
        self.pose_problem()
        return self.epsilon_at(farthest) if farthest else 0

    cdef void write_answer(self):
        cdef Py_ssize_t rank = self.rank, count = self.state.progress.support_size, i, j, k = 0
        self.center, self.unit = new_array(rank, cnp.NPY_DOUBLE), new_array(rank, cnp.NPY_DOUBLE)
        self.whitener = cnp.PyArray_ZEROS(2, [rank, rank], cnp.NPY_DOUBLE, False)
        self.support = new_array(count, cnp.NPY_INTP)
        self.support_weights = new_array(count, cnp.NPY_DOUBLE)
        self.nudge_length = sqrt(simd.dot(self.nudge, self.nudge, padded(rank)))
        memcpy(self.center.data, self.origin, rank * sizeof(double))
        memcpy(self.unit.data, self.scales, rank * sizeof(double))
        cdef double* whitener = <double*>self.whitener.data
        for i in range(rank):
            for j in range(i, rank):
                whitener[i * rank + j] = self.scales[i] * line(&self.to_ball, i)[j]
        # Each weight goes to its row's place, which sorts the support.
        memset(self.kept_weights, 0, self.m * sizeof(double))
        for i in range(self.size):
            self.kept_weights[self.members[i]] = self.state.weights[i]
        for i in range(self.m):
            if self.kept_weights[i] > 0:
                (<Py_ssize_t*>self.support.data)[k] = i
                (<double*>self.support_weights.data)[k] = self.kept_weights[i]
                k += 1
        if self.n_steps == 0:
            self.record(&self.state.progress, NONE)
        self.n_iter, self.columns = self.n_steps, self.history()
        self.release(NULL)
