"""A whole fit in one call, for a table in memory that plainly has full rank.

These are the five steps of `enclosure/driver.py`. At the first doubt it gives up, and the caller
takes the general path.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON as EPS
from libc.math cimport fabs, frexp, ldexp, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from .._utils import constants

from .dual cimport (
    NONE, Problem, Run, State, evaluate, factorise, new_problem, new_state, progress_of, uniform,
)
from .far_rows cimport FarRows
from .linalg cimport (
    Extremes, Table, highest, invert_triangular, log_diagonal, move_highest_first, premultiply,
    simd, whiten,
)
from .methods cimport SECOND_ORDER, SINGULAR, SOLVED, Method, read_method, run_method, start_weights
from .passes cimport (
    Map, column_precisions, entry, float_array, load, mixed, picked, read_as_table, slot_of,
    spread_out,
)
from .preconditioning cimport (
    Preconditioner, first_map, new_preconditioner, precondition, tempering_weights,
    weighted_sums,
)
from .scratch cimport Matrix, line, new_array, padded

cnp.import_array()

cdef Py_ssize_t SEEDS_PER_DIMENSION = constants.SEEDS_PER_DIMENSION
cdef Py_ssize_t EXTRA_SEEDS = constants.EXTRA_SEEDS
cdef Py_ssize_t SAMPLED_PER_COLUMN = constants.SAMPLED_PER_COLUMN
cdef Py_ssize_t SHORTLIST_PER_DIMENSION = constants.SHORTLIST_PER_DIMENSION
cdef Py_ssize_t STEPS_PER_DIMENSION = constants.STEPS_PER_DIMENSION
cdef double MOST_ORDINARY = constants.MOST_ORDINARY
cdef double MAX_WARM_ERROR = constants.MAX_WARM_ERROR
cdef double LOOSEST_TOL = constants.LOOSEST_TOL
cdef double TIGHTENING = constants.TIGHTENING
cdef double EXTRA_TIGHTENING = constants.EXTRA_TIGHTENING
cdef double MAX_LEVERAGE = constants.MAX_LEVERAGE
cdef double MAX_KEPT_SLACK = constants.MAX_KEPT_SLACK
cdef double SPARE_ROWS = constants.SPARE_ROWS
cdef double ROUGH_EXCESS = constants.ROUGH_EXCESS

cdef enum:
    # With fewer rows than this, it is quickest to measure every one in every round.
    MIN_LISTED_ROWS = 1500
    MIN_LISTED_PER_DIMENSION = 40
    # Ordinary rows join the seeds of a table that has this many rows for each seed.
    ROWS_PER_SEED = 8
    # A round costs more the more rows there are, so one in this many joins them too.
    ORDINARY_STEP = 512
    # With this many rows for each entry of the seeds, a tight solve costs less than a scan.
    ROWS_PER_TIGHT_ENTRY = 20
    # A sample takes one row in this many, within these sizes.
    SAMPLE_STEP = 64
    MIN_SAMPLE = 256
    MAX_SAMPLE = 8192
    # A sample can miss a rare value. Up to this size, all the rows then get their turn.
    MAX_RETRIED_ENTRIES = 1 << 20
# Seeds span the data if no direction holds less than this share of its variance.
cdef double LEAST_SEED_VARIANCE = 1e-3


def small_fit(
    rows, precisions, bint centered, recipe, double tol, max_iter, bint uses_working_set,
    generator, listener, warm_start, hire,
):
    """The finished `SmallFit`, or None if anything is in doubt."""
    cdef SmallFit fit = SmallFit()
    cdef cnp.ndarray source = read_as_table(rows, &fit.table), support, weights
    cdef Py_ssize_t rank = fit.table.n_columns
    cdef cnp.ndarray noise = column_precisions(precisions, rank)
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
    fit.far, fit.hire = FarRows(), hire
    with read_method(recipe, generator, &fit.method), nogil:
        try:
            is_sure = (
                fit.look(<double*>noise.data, uses_working_set)
                and fit.seed(uses_working_set)
                and fit.run_rounds()
            )
        finally:
            fit.dismiss()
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
    # The rows that gave the first preconditioner: a sample, or all of them.
    cdef Table sample
    cdef Preconditioner scaling
    cdef FarRows far
    # The working set: row numbers, their weights, and a hash table of them.
    cdef Py_ssize_t size, n_slots
    cdef Py_ssize_t* members
    cdef Py_ssize_t* slots
    cdef double* weights
    cdef Problem problem
    cdef State state
    # What was taken after `round_mark` lasts for one round.
    cdef void* round_mark
    # The weights' ellipsoid.
    cdef double* origin
    cdef double* nudge
    cdef Matrix to_ball
    # The answer. The ellipsoid is the weights' own, which `radius` has yet to widen.
    cdef readonly cnp.ndarray center, unit, whitener, support, support_weights
    cdef readonly double radius, nudge_length, rounding
    cdef readonly bint is_solved
    cdef readonly Py_ssize_t n_iter
    cdef readonly dict columns

    cdef bint look(self, const double* precisions, bint uses_working_set) except -1 nogil:
        """Precondition, and rank the rows. False if they may be flat, or are not all ordinary."""
        cdef Py_ssize_t m = self.m, rank = self.rank
        cdef bint is_long = m > MIN_LISTED_ROWS + MIN_LISTED_PER_DIMENSION * self.n
        self.far.open(&self.table, is_long and uses_working_set)
        new_preconditioner(&self.scaling, rank, precisions, self.n == rank, self)
        if not (is_long and uses_working_set and self.precondition_by_sample()):
            if self.sample.picks and m * rank > MAX_RETRIED_ENTRIES:
                return False
            self.sample = self.table
            if not precondition(&self.scaling, &self.table, NULL, m, self):
                return False
        if not uses_working_set or self.n_seeds() >= m:
            return True
        cdef Map map = Map(self.scaling.mean, self.scaling.whitener, True, NULL)
        if is_long:
            first_map(&self.scaling, self.sample.n_rows, &map, self)
        # This bounds `Whitening.rounding`.
        cdef double rounding = (rank + 2) * EPS / 2 * (sqrt(rank * self.scaling.condition) + 1)
        self.far.scan_all(&map, rounding, self.n_listed(2 * self.n_seeds()), self)
        return self.far.radius < MOST_ORDINARY

    cdef bint precondition_by_sample(self) except -1 nogil:
        cdef Py_ssize_t count = max(self.m // SAMPLE_STEP, <Py_ssize_t>MIN_SAMPLE)
        count = max(min(count, <Py_ssize_t>MAX_SAMPLE), SAMPLED_PER_COLUMN * self.rank)
        cdef Py_ssize_t* picks = self.indices(count)
        spread_out(self.m, count, picks)
        self.sample = picked(&self.table, picks, count)
        cdef double* weights = tempering_weights(&self.scaling, &self.sample, self)
        return precondition(&self.scaling, &self.sample, weights, MAX_LEVERAGE * self.n, self)

    cdef inline Py_ssize_t n_seeds(self) noexcept nogil:
        return SEEDS_PER_DIMENSION * self.n + EXTRA_SEEDS

    cdef inline Py_ssize_t n_listed(self, Py_ssize_t size) noexcept nogil:
        """Room for a working set of this size, for as many rows to enter, and for some rounds."""
        return 2 * size + SHORTLIST_PER_DIMENSION * self.n

    cdef bint seed(self, bint uses_working_set) except -1 nogil:
        """Choose the first working set, and its weights. False if it cannot be preconditioned."""
        cdef Py_ssize_t count = self.n_seeds(), n_ordinary, j, k
        cdef const Table* sample = &self.sample
        cdef bint holds_sample
        self.origin, self.nudge = self.vector(self.rank), self.vector(self.rank)
        self.matrix(&self.to_ball, self.rank, self.rank)
        self.round_mark = self.last
        if self.n_warm and self.seed_warm(count if uses_working_set else 0):
            return True
        # On a shell the farthest rows may all lie on one side, so others go with them.
        n_ordinary = min(count // 2 + self.m // ORDINARY_STEP, sample.n_rows)
        n_ordinary *= self.m > ROWS_PER_SEED * count
        while True:
            self.begin_set(count + n_ordinary if uses_working_set else self.m)
            if uses_working_set:
                self.admit_farthest(-1, count)
                for j in range(n_ordinary):
                    k = <long long>j * sample.n_rows // n_ordinary
                    self.admit(sample.picks[k] if sample.picks else k, 0)
            else:
                self.admit_all()
            if not self.pose_problem():
                return False
            holds_sample = not uses_working_set or count >= self.m or n_ordinary == sample.n_rows
            if holds_sample or self.seeds_span():
                break
            count, n_ordinary = 2 * count, min(2 * n_ordinary + count, sample.n_rows)
        start_weights(&self.method, &self.problem, self.state.weights, self)
        if self.size == self.m and self.method.step == SECOND_ORDER and not sample.picks:
            self.evaluate_if_uniform()
        return True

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
        return (
            self.pose_problem()
            and evaluate(&self.problem, &self.state, self)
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
        """Add a row, unless the set has a copy."""
        cdef Py_ssize_t slot = slot_of(hash_of(self.table, row), self.n_slots), other
        while self.slots[slot]:
            other = self.slots[slot] - 1
            if are_copies(&self.table, row, self.members[other]):
                self.weights[other] += weight
                return False
            slot = (slot + 1) & (self.n_slots - 1)
        self.members[self.size], self.weights[self.size] = row, weight
        self.size += 1
        self.slots[slot] = self.size
        return True

    cdef double admit_farthest(self, double beyond, Py_ssize_t count) except -1 nogil:
        """Add up to `count` new rows from `beyond` a distance. Return the farthest's, or 0."""
        cdef const double* distances = self.far.distances
        cdef void* mark = self.last
        cdef Py_ssize_t* order = self.indices(self.far.count)
        cdef Py_ssize_t length = simd.above(distances, 0, self.far.count, beyond, order)
        cdef Py_ssize_t i, row, start = 0, batch = count, full = self.size + count
        cdef double farthest = 0
        while start < length and self.size < full:
            batch = min(batch, length - start)
            move_highest_first(order + start, length - start, batch, distances)
            move_highest_first(order + start, batch, full - self.size, distances)
            for i in range(start, start + batch):
                row = self.far.rows[order[i]] if self.far.rows else order[i]
                if self.size < full and self.admit(row, 0):
                    farthest = max(farthest, distances[order[i]])
            # Copies and members take up places in a batch, so each batch is larger.
            start, batch = start + batch, 2 * batch
            self.count_work(length)
        self.release(mark)
        return farthest

    cdef bint pose_problem(self) except -1 nogil:
        """Whiten the working set, and lift it by a first entry of 1 unless the centre is fixed.

        False if a row is too remote for the sample's preconditioner, and the set gives no other.
        """
        cdef Table members = picked(&self.table, self.members, self.size)
        cdef Py_ssize_t i
        new_problem(&self.problem, self.n, self.size, self.method.step == SECOND_ORDER, self)
        new_state(&self.state, &self.problem, self)
        for i in range(self.size):
            self.state.weights[i], self.problem.points.data[i] = self.weights[i], 1
        if not self.whiten_members(&members) < MAX_LEVERAGE * self.n and self.sample.picks:
            if not precondition(&self.scaling, &members, NULL, self.size, self):
                return False
            self.whiten_members(&members)
        self.objective_offset = 2 * log_diagonal(&self.scaling.whitener)
        return True

    cdef double whiten_members(self, const Table* members) except -1 nogil:
        """Return the highest leverage."""
        cdef Matrix offsets = self.problem.points
        offsets.data, offsets.n = line(&offsets, self.n - self.rank), self.rank
        load(members, 0, self.size, self.scaling.mean, &offsets)
        whiten(&offsets, &self.scaling.whitener, offsets.data, self.state.kappa, self)
        return highest(self.state.kappa, self.size)

    cdef bint run_rounds(self) except -1 nogil:
        """Solve, scan and exchange, on the schedule of `Rounds`. False if the solver gives up."""
        cdef bint sees_all = self.size == self.m, is_precise, is_told = False, is_last
        cdef Py_ssize_t pause = self.max_iter if sees_all else STEPS_PER_DIMENSION * self.n
        cdef double loosest = self.tol if sees_all else max(self.tol, LOOSEST_TOL)
        cdef double round_tol = loosest, excess = 1, least, error
        cdef Py_ssize_t budget, before
        cdef int outcome
        if self.method.step == SECOND_ORDER and self.m > ROWS_PER_TIGHT_ENTRY * self.size * self.n:
            round_tol = self.tol
        while True:
            before = self.n_steps
            budget = min(self.max_iter - before, max(pause, before))
            outcome = run_method(&self.method, &self.problem, &self.state, round_tol, budget, self)
            if outcome == SINGULAR or outcome != SOLVED and self.n_steps - before < budget:
                return False
            if self.method.step != SECOND_ORDER and not evaluate(&self.problem, &self.state, self):
                return False
            self.find_ellipsoid()
            self.scan(may_be_rough=self.epsilon_at(1 + ROUGH_EXCESS) < excess)
            if self.listener is not None:
                with gil:
                    error = self.epsilon_at(self.radius)
                    is_told = bool(self.listener(error, self.state.progress.support_size))
            is_precise = outcome == SOLVED and round_tol <= self.tol
            is_last = is_told or self.n_steps >= self.max_iter
            if not self.far.covers_all and (is_last or self.radius <= self.accepted_radius()):
                self.scan(may_be_rough=False)
            self.is_solved = is_precise and self.radius <= self.accepted_radius()
            if self.is_solved or is_last:
                return self.radius < MOST_ORDINARY
            excess = self.exchange()
            if is_precise and excess == 0 or not self.pose_problem():
                return False
            least = EXTRA_TIGHTENING * self.tol if round_tol <= self.tol and excess else self.tol
            round_tol = max(least, min(loosest, TIGHTENING * excess))

    cdef inline double epsilon_at(self, double radius) noexcept nogil:
        return (radius * radius - 1) * self.rank / self.n

    cdef inline double accepted_radius(self) noexcept nogil:
        return sqrt(1 + self.tol * self.n / self.rank) * (1 + self.rounding)

    cdef int find_ellipsoid(self) except -1 nogil:
        """The weights' ellipsoid in the rows' own units, as `Metric` has it."""
        cdef Py_ssize_t rank = self.rank, lift = self.n - rank, i, j
        cdef Table members = picked(&self.table, self.members, self.size)
        cdef Matrix* to_ball = &self.to_ball
        cdef const double* mean = self.scaling.mean
        cdef double* offsets = self.vector(rank)
        cdef double* variances = self.vector(rank)
        cdef double* moves = self.vector(rank)
        cdef double scale = 1 / sqrt(rank), half_width
        for i in range(rank):
            for j in range(i, rank):
                line(to_ball, i)[j] = scale * line(&self.problem.whitener, i + lift)[j + lift]
        premultiply(&self.scaling.whitener, to_ball, self)
        weighted_sums(&members, self.state.weights, mean, offsets, variances, self)
        for j in range(rank * lift):
            variances[j] -= offsets[j] * offsets[j]
            self.origin[j] = mean[j] + offsets[j]
            offsets[j] -= self.origin[j] - mean[j]
        # The nudge is what rounding took off the centre.
        simd.combine(
            offsets, 1, to_ball.data, to_ball.stride, rank * lift, to_ball.width, 1, False,
            self.nudge,
        )
        # As `Whitening.rounding`. A half-width is a weighted deviation times `sqrt(rank)`.
        for i in range(rank):
            half_width = sqrt(rank * variances[i])
            for j in range(i, rank):
                moves[j] += half_width * fabs(line(to_ball, i)[j])
        self.rounding = (rank + 2) * EPS / 2 * (sqrt(simd.dot(moves, moves, padded(rank))) + 1)
        return 0

    cdef int scan(self, bint may_be_rough) except -1 nogil:
        """Measure the rows by the ellipsoid: only the shortlist, if that shows it to be rough."""
        cdef Map map = Map(self.origin, self.to_ball, True, self.nudge)
        if may_be_rough:
            self.far.scan_list(&map, self)
        if not (may_be_rough and (self.far.covers_all or self.far.radius > 1 + ROUGH_EXCESS)):
            self.far.scan_all(&map, self.rounding, self.n_listed(self.size), self)
        self.radius = self.far.radius
        return 0

    cdef double exchange(self) except? -1 nogil:
        """Keep the rows with weight or near the surface, and add the worst. Return its error."""
        cdef Py_ssize_t i, n_kept = 0
        # No support needs more than n (n + 1) / 2 rows, so a flood of them only slows the solver.
        cdef Py_ssize_t count = min(max(2 * self.n, self.size), self.n * (self.n + 1) // 2 + 64)
        cdef Py_ssize_t least_size = <Py_ssize_t>(SPARE_ROWS * self.state.progress.support_size)
        cdef double slack = max(self.epsilon_at(self.radius), self.state.progress.error)
        cdef double least = self.n * (1 - min(slack, MAX_KEPT_SLACK)), farthest
        # This round's memory is about to go, so they wait in the finder's.
        cdef void* mark = self.far.last
        cdef Weighted* kept = <Weighted*>self.far.take(self.size * sizeof(Weighted))
        for i in range(self.size):
            kept[n_kept] = Weighted(self.members[i], self.state.weights[i])
            n_kept += self.state.weights[i] > 0 or self.state.kappa[i] > least
        self.begin_set(max(n_kept + count, least_size))
        for i in range(n_kept):
            self.admit(kept[i].row, kept[i].weight)
        self.far.release(mark)
        farthest = self.admit_farthest(self.accepted_radius(), count)
        if self.size < least_size:
            self.admit_farthest(sqrt(1 - MAX_KEPT_SLACK), least_size - self.size)
        return self.epsilon_at(farthest) if farthest else 0

    cdef int write_answer(self) except -1:
        cdef Py_ssize_t rank = self.rank, count = self.state.progress.support_size, i, j, k = 0
        self.center, self.unit = new_array(rank, cnp.NPY_DOUBLE), new_array(rank, cnp.NPY_DOUBLE)
        self.whitener = cnp.PyArray_ZEROS(2, [rank, rank], cnp.NPY_DOUBLE, False)
        self.support = new_array(count, cnp.NPY_INTP)
        self.support_weights = new_array(count, cnp.NPY_DOUBLE)
        self.nudge_length = sqrt(simd.dot(self.nudge, self.nudge, padded(rank)))
        memcpy(self.center.data, self.origin, rank * sizeof(double))
        cdef double* whitener = <double*>self.whitener.data
        cdef double* unit = <double*>self.unit.data
        cdef Weighted* held = <Weighted*>self.take(self.size * sizeof(Weighted))
        cdef int exponent
        for i in range(rank):
            # A power of two, so that changing to this unit rounds nothing.
            frexp(self.scaling.deviations[i], &exponent)
            unit[i] = ldexp(1, exponent)
            for j in range(i, rank):
                whitener[i * rank + j] = unit[i] * line(&self.to_ball, i)[j]
        for i in range(self.size):
            held[k] = Weighted(self.members[i], self.state.weights[i])
            k += self.state.weights[i] > 0
        qsort(held, count, sizeof(Weighted), by_row)
        for k in range(count):
            (<Py_ssize_t*>self.support.data)[k] = held[k].row
            (<double*>self.support_weights.data)[k] = held[k].weight
        if self.n_steps == 0:
            self.record(&self.state.progress, NONE)
        self.n_iter, self.columns = self.n_steps, self.history()
        self.release(NULL)
        self.far = None
        return 0


cdef inline uint64_t hash_of(Table table, Py_ssize_t row) noexcept nogil:
    cdef uint64_t hash = 0, bits
    cdef Py_ssize_t j
    cdef double value
    for j in range(table.n_columns):
        value = entry(&table, row, j) + 0.0  # Minus zero is zero.
        memcpy(&bits, &value, sizeof(bits))
        hash = mixed(hash, bits)
    return hash


cdef inline bint are_copies(const Table* table, Py_ssize_t row, Py_ssize_t other) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(0 if row == other else table.n_columns):
        if entry(table, row, j) != entry(table, other, j):
            return False
    return True


cdef struct Weighted:
    Py_ssize_t row
    double weight


cdef int by_row(const void* first, const void* second) noexcept nogil:
    return 1 if (<Weighted*>first).row > (<Weighted*>second).row else -1
