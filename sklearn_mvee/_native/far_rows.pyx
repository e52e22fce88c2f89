"""A shortlist of far rows, and a bound on all the others. It mirrors `enclosure/far_rows.py`."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from .._utils import constants

from .linalg cimport (
    clear, highest, invert_triangular, move_highest_first, premultiply, simd, spectral_norm,
)
from .passes cimport cost_of_row, measure, measure_some, new_tiles, picked, slot_of
from .scratch cimport line, padded, share_out, take_next

cdef double MAX_GATHERED_SHARE = constants.MAX_GATHERED_SHARE
cdef double REACH_SLACK = constants.REACH_SLACK
# Between two such pieces of work, Ctrl-C gets its chance.
cdef double MAX_WORK_AT_ONCE = 2e9

cdef enum:
    # Threads take the rows in about this many chunks, within these sizes.
    N_CHUNKS = 32
    MIN_CHUNK = 480
    MAX_CHUNK = 7680
    # What it costs to update a row's bound, in operations.
    BOUND_COST = 20
    # Rows are ranked a block at a time, in this many sweeps, so that sorted data is no worse.
    BLOCK = 1024
    N_SWEEPS = 16


cdef class FarRows(Scratch):
    cdef int open(self, const Table* table, bint has_shortlist) except -1 nogil:
        self.table = table[0]
        if has_shortlist:
            self.bounds, self.origin = self.vector(table.n_rows), self.vector(table.n_columns)
            self.matrix(&self.factor, table.n_columns, table.n_columns)
        else:
            self.count, self.distances = table.n_rows, self.vector(table.n_rows)
        self.list_mark = self.last
        return 0

    cdef int scan_list(self, const Map* map, Scratch run) except -1 nogil:
        cdef Table listed = picked(&self.table, self.rows, self.count)
        measure(&listed, map, self.distances, run)
        # The weighted mean of the squared distances is 1, so some row is at least that far.
        self.radius = max(highest(self.distances, self.count), 1)
        self.covers_all = self.bounds == NULL
        return 0

    cdef int scan_all(
        self, const Map* map, double rounding, Py_ssize_t wanted, Scratch run
    ) except -1 nogil:
        """Measure the rows that may lie outside, and list the farthest of them afresh.

        The radius is infinite if any distance is not finite.
        """
        if self.bounds == NULL:
            return self.scan_list(map, run)
        cdef Py_ssize_t m = self.table.n_rows, n_parts, at_once, k
        cdef void* mark = run.last
        cdef double cost = cost_of_row(&self.table, map)
        cdef Scan job
        job.table, job.map, job.bounds, job.growth = &self.table, map, self.bounds, INFINITY
        job.chunk = min(max(m // N_CHUNKS, <Py_ssize_t>MIN_CHUNK), <Py_ssize_t>MAX_CHUNK) & ~15
        if self.rows != NULL:
            self.reach(map, rounding, &job.growth, &job.shift, run)
        for k in range(self.count):
            self.bounds[self.rows[k]] = INFINITY
        n_parts = run.parts_for(m * BOUND_COST + (self.count if self.rows else m) * cost)
        job.tiles = new_tiles(&self.table, n_parts, run)
        job.picks, job.lengths = run.indices(n_parts * job.chunk), run.vector(n_parts * job.chunk)
        job.stop, at_once = 0, job.chunk * (1 + <Py_ssize_t>(MAX_WORK_AT_ONCE / (job.chunk * cost)))
        while job.stop < m:
            job.start, job.stop, job.next = job.stop, min(m, job.stop + n_parts * at_once), 0
            share_out(&run.crew, scan_chunks, &job, n_parts)
            run.count_work((job.stop - job.start) * cost if job.stop < m else 0)
        run.release(mark)
        self.list_farthest(wanted, run)
        self.covers_all = True
        return self.remember(map, rounding, run)

    cdef int reach(
        self, const Map* map, double rounding, double* growth, double* shift, Scratch run
    ) except -1 nogil:
        """As `Metric.reach`: no distance is more than `growth` times the last, plus `shift`."""
        cdef Py_ssize_t n = self.factor.n
        cdef Table center = Table(<char*>self.origin, 1, n, 0, sizeof(double), False, NULL)
        cdef double slack = 1 + REACH_SLACK * (rounding + self.rounding)
        cdef void* mark = run.last
        cdef Matrix change
        run.matrix(&change, n, n)
        memcpy(change.data, map.matrix.data, n * change.stride * sizeof(double))
        premultiply(&self.factor, &change, run)
        growth[0] = spectral_norm(&change, run) * slack
        measure(&center, map, shift, run)
        shift[0] = (shift[0] + growth[0] * self.nudge_length) * slack
        run.release(mark)
        return 0

    cdef int remember(self, const Map* map, double rounding, Scratch run) except -1 nogil:
        cdef Py_ssize_t n = self.factor.n, j
        memcpy(self.origin, map.origin, n * sizeof(double))
        self.nudge_length = sqrt(simd.dot(map.shift, map.shift, padded(n))) if map.shift else 0
        self.rounding = rounding
        if map.matrix.n:
            memcpy(self.factor.data, map.matrix.data, n * self.factor.stride * sizeof(double))
            return invert_triangular(&self.factor, run)
        clear(&self.factor)
        for j in range(n):
            line(&self.factor, j)[j] = 1 / map.matrix.data[j]
        return 0

    cdef int list_farthest(self, Py_ssize_t wanted, Scratch run) except -1 nogil:
        """Keep one row for each distance: copies would crowd out the others."""
        cdef Py_ssize_t m = self.table.n_rows, sweep, block, stop, k, n_found
        cdef Py_ssize_t found[BLOCK]
        cdef void* mark = run.last
        cdef Ranking ranking
        self.release(self.list_mark)
        self.rows = self.indices(2 * wanted + BLOCK)
        ranking = Ranking(self.bounds, self.rows, 0, NULL, 16, 0)
        while ranking.n_slots < 2 * (2 * wanted + BLOCK):
            ranking.n_slots *= 2
        ranking.slots = <uint64_t*>run.vector(ranking.n_slots)
        for sweep in range(N_SWEEPS):
            block = sweep * BLOCK
            while block < m:
                stop = min(block + BLOCK, m)
                n_found = simd.above(self.bounds, block, stop, ranking.level, found)
                for k in range(n_found):
                    if not self.bounds[found[k]] < INFINITY:
                        self.count, self.radius = 0, INFINITY
                        run.release(mark)
                        return 0
                    add_if_new(&ranking, found[k])
                if ranking.count > 2 * wanted:
                    keep_highest(&ranking, wanted)
                block += N_SWEEPS * BLOCK
        run.release(mark)
        move_highest_first(self.rows, ranking.count, wanted, self.bounds)
        self.count, self.radius = min(ranking.count, wanted), 1
        self.distances = self.vector(self.count)
        for k in range(self.count):
            self.distances[k] = self.bounds[self.rows[k]]
            self.radius = max(self.radius, self.distances[k])
        return 0


# Threads take chunks of the rows from `start` to `stop`. Each has a tile, picks and lengths.
cdef struct Scan:
    const Table* table
    const Map* map
    double* bounds
    double growth, shift
    Py_ssize_t start, stop, chunk, next
    Matrix* tiles
    Py_ssize_t* picks
    double* lengths


cdef void scan_chunks(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Scan* job = <Scan*>given
    cdef Py_ssize_t* picks = job.picks + part * job.chunk
    cdef double* lengths = job.lengths + part * job.chunk
    cdef double* bounds = job.bounds
    cdef Py_ssize_t start, stop, count, i
    cdef Table unproven
    while (start := job.start + job.chunk * take_next(&job.next)) < job.stop:
        stop = min(start + job.chunk, job.stop)
        count = stop - start
        if job.growth < INFINITY:
            count = simd.grow(bounds, start, stop, job.growth, job.shift, picks)
        if count > MAX_GATHERED_SHARE * (stop - start):
            measure_some(job.table, job.map, start, stop, job.tiles + part, bounds)
            continue
        unproven = picked(job.table, picks, count)
        measure_some(&unproven, job.map, 0, count, job.tiles + part, lengths)
        for i in range(count):
            bounds[picks[i]] = lengths[i]


# Rows with distinct positive scores, and a hash table of those. No other row is above `level`.
cdef struct Ranking:
    const double* scores
    Py_ssize_t* rows
    Py_ssize_t count
    uint64_t* slots
    Py_ssize_t n_slots
    double level


cdef inline void add_if_new(Ranking* ranking, Py_ssize_t row) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, ranking.scores + row, sizeof(bits))
    cdef Py_ssize_t slot = slot_of(bits, ranking.n_slots)
    while ranking.slots[slot]:
        if ranking.slots[slot] == bits:
            return
        slot = (slot + 1) & (ranking.n_slots - 1)
    ranking.slots[slot], ranking.rows[ranking.count] = bits, row
    ranking.count += 1


cdef void keep_highest(Ranking* ranking, Py_ssize_t wanted) noexcept nogil:
    cdef Py_ssize_t k
    move_highest_first(ranking.rows, ranking.count, wanted, ranking.scores)
    memset(ranking.slots, 0, ranking.n_slots * sizeof(uint64_t))
    ranking.count, ranking.level = 0, INFINITY
    for k in range(wanted):
        ranking.level = min(ranking.level, ranking.scores[ranking.rows[k]])
        add_if_new(ranking, ranking.rows[k])
