"""Passes over rows as the caller stores them, which read each row once and copy only a few."""

cimport numpy as cnp
from libc.stdint cimport uint64_t
from libc.string cimport memcmp

from .linalg cimport TILE, simd
from .scratch cimport new_array, padded, part_start, share_out

cnp.import_array()

cdef enum:
    # Short rows go more than a tile at a time, to spare calls.
    TILE_ENTRIES = 1024
    # Bringing a number from memory takes about as long as this many operations on it.
    READ = 20


def mapped_lengths(rows, origin, matrix, bint is_triangular=False, shift=None):
    """The length of each row of `(rows - origin) @ matrix - shift`.

    A 1-D matrix stands for a diagonal one, and takes no shift. A triangular one is upper.
    """
    cdef Table table
    cdef Map map
    cdef Scratch scratch = Scratch()
    cdef cnp.ndarray source = read_as_table(rows, &table)
    cdef Py_ssize_t n = table.n_columns, rank = matrix.shape[1] if matrix.ndim == 2 else 0
    cdef cnp.ndarray center = float_array(origin, n)
    cdef cnp.ndarray entries = float_array(matrix, n * rank if matrix.ndim == 2 else n)
    cdef cnp.ndarray nudge = None if shift is None else float_array(shift, rank)
    cdef cnp.ndarray lengths = new_array(table.n_rows, cnp.NPY_DOUBLE)
    map.origin = <double*>center.data
    map.matrix = Matrix(<double*>entries.data, n if matrix.ndim == 2 else 0, rank, rank, rank)
    map.is_triangular = is_triangular and rank == n
    map.shift = NULL if nudge is None else <double*>nudge.data
    with nogil:
        measure(&table, &map, <double*>lengths.data, scratch)
    return lengths


def standardised(rows, origin, unit, double limit):
    """`(rows - origin) / unit`, clipped to `limit` in size. NaN stays NaN."""
    cdef Table table
    cdef cnp.ndarray source = read_as_table(rows, &table)
    cdef Py_ssize_t n = table.n_columns, i, j
    cdef cnp.ndarray center = float_array(origin, n), units = float_array(unit, n)
    cdef cnp.ndarray points = cnp.PyArray_EMPTY(2, [table.n_rows, n], cnp.NPY_DOUBLE, False)
    cdef const double* shifts = <double*>center.data
    cdef const double* scales = <double*>units.data
    cdef double* point = <double*>points.data
    cdef const double* row
    cdef double value
    with nogil:
        for i in range(table.n_rows):
            row = point
            if table.is_float32 or table.step != sizeof(double):
                for j in range(n):
                    point[j] = entry(&table, i, j)
            else:
                row = <const double*>(table.data + i * table.row_step)
            for j in range(n):
                value = (row[j] - shifts[j]) / scales[j]
                value = limit if limit < value else value
                point[j] = -limit if -limit > value else value
            point += n
    return points


def first_copies(rows):
    """The positions of the rows that repeat no earlier row, bit for bit, in order."""
    cdef cnp.ndarray values = float_array(rows, rows.shape[0] * rows.shape[1])
    cdef Py_ssize_t m = rows.shape[0], n = rows.shape[1], i, j, slot, count = 0, n_slots = 16
    cdef const uint64_t* bits = <uint64_t*>values.data
    cdef cnp.ndarray positions = new_array(m, cnp.NPY_INTP)
    cdef Scratch scratch = Scratch()
    cdef uint64_t hash
    while n_slots < 4 * m:
        n_slots *= 2
    # A hash table of positions, counted from 1.
    cdef Py_ssize_t* slots = scratch.indices(n_slots)
    for i in range(m):
        hash = 0
        for j in range(n):
            hash = mixed(hash, bits[i * n + j])
        slot = slot_of(hash, n_slots)
        while slots[slot] and memcmp(bits + i * n, bits + (slots[slot] - 1) * n, 8 * n):
            slot = (slot + 1) & (n_slots - 1)
        if not slots[slot]:
            slots[slot], (<Py_ssize_t*>positions.data)[count] = i + 1, i
            count += 1
    return positions[:count]


cdef cnp.ndarray read_as_table(object rows, Table* table):
    """Point `table` at the array returned: `rows` itself, if it holds native floats."""
    cdef cnp.ndarray array = rows if isinstance(rows, cnp.ndarray) else None
    cdef bint is_float32 = array is not None and cnp.PyArray_TYPE(array) == cnp.NPY_FLOAT
    array = cnp.PyArray_FROMANY(
        rows, cnp.NPY_FLOAT if is_float32 else cnp.NPY_DOUBLE, 2, 2,
        cnp.NPY_ARRAY_ALIGNED | cnp.NPY_ARRAY_FORCECAST,
    )
    table[0] = Table(
        array.data, array.shape[0], array.shape[1], array.strides[0], array.strides[1], is_float32,
        NULL,
    )
    return array


cdef cnp.ndarray float_array(object values, Py_ssize_t size):
    """`values` as C-ordered float64. The loops check no bounds, so the size is checked here."""
    cdef cnp.ndarray array = cnp.PyArray_FROM_OTF(
        values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_CARRAY_RO | cnp.NPY_ARRAY_FORCECAST
    )
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"Expected {size} numbers, but got {cnp.PyArray_SIZE(array)}.")
    return array


cdef cnp.ndarray column_precisions(object precisions, Py_ssize_t n_columns):
    if not isinstance(precisions, float):
        return float_array(precisions, n_columns)
    cdef cnp.ndarray shared = new_array(n_columns, cnp.NPY_DOUBLE)
    cnp.PyArray_FillWithScalar(shared, precisions)
    return shared


cdef void spread_out(Py_ssize_t n_rows, Py_ssize_t count, Py_ssize_t* picks) noexcept nogil:
    """One row from each of `count` stretches, at a place that no period in the data can match."""
    cdef Py_ssize_t k
    for k in range(count):
        picks[k] = <long long>k * n_rows // count + slot_of(k, 1 << 30) % (n_rows // count)


cdef void load(
    const Table* table, Py_ssize_t start, Py_ssize_t count, const double* origin, Matrix* points
) noexcept nogil:
    """Put `rows - origin` in the last lines of `points`, for `count` rows from `start`."""
    cdef double* lines = points.data + (points.n - table.n_columns) * points.stride
    simd.load(table, start, count, origin, lines, points.stride)


cdef double cost_of_row(const Table* table, const Map* map) noexcept nogil:
    return table.n_columns * (READ + map.matrix.m)


cdef Matrix* new_tiles(const Table* table, Py_ssize_t count, Scratch scratch) except NULL nogil:
    """Room for `count` threads to measure rows in. The line after a tile's last is for squares."""
    cdef Py_ssize_t n = table.n_columns, size = TILE * (1 + TILE_ENTRIES // (TILE * n + 1)), k
    cdef Matrix* tiles = <Matrix*>scratch.take(count * sizeof(Matrix))
    for k in range(count):
        scratch.matrix(tiles + k, n + 1, min(size, table.n_rows))
        tiles[k].n = n
    return tiles


cdef void measure_some(
    const Table* table, const Map* map, Py_ssize_t start, Py_ssize_t stop, Matrix* tile, double* out
) noexcept nogil:
    """Fill `out` from `start` to `stop` with the lengths of those rows' images."""
    cdef Py_ssize_t n = table.n_columns, count
    cdef double* squares = tile.data + n * tile.stride
    while start < stop:
        count = min(tile.m, stop - start)
        load(table, start, count, map.origin, tile)
        if map.matrix.n == 0:
            simd.squares(map.matrix.data, tile.data, tile.stride, n, padded(count), squares)
        else:
            simd.transform(
                map.matrix.data, map.matrix.stride, map.matrix.m, map.is_triangular, map.shift,
                tile.data, tile.stride, n, padded(count), NULL, squares,
            )
        simd.roots(squares, count, out + start)
        start += count


cdef struct Measuring:
    const Table* table
    const Map* map
    Matrix* tiles
    double* out


cdef int measure(const Table* table, const Map* map, double* out, Scratch scratch) except -1 nogil:
    """The length of each row's image."""
    cdef Py_ssize_t n_parts = scratch.parts_for(table.n_rows * cost_of_row(table, map))
    cdef void* mark = scratch.last
    cdef Measuring job = Measuring(table, map, new_tiles(table, n_parts, scratch), out)
    share_out(&scratch.crew, measuring_part, &job, n_parts)
    scratch.release(mark)
    return 0


cdef void measuring_part(void* given, Py_ssize_t part, Py_ssize_t n_parts) noexcept nogil:
    cdef Measuring* job = <Measuring*>given
    measure_some(
        job.table, job.map, part_start(job.table.n_rows, part, n_parts),
        part_start(job.table.n_rows, part + 1, n_parts), job.tiles + part, job.out,
    )
