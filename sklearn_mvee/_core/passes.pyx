"""One read of some rows that shifts, maps and measures them, a few at a time in the cache."""

cimport numpy as cnp

from .linalg cimport new_array, padded, simd

cnp.import_array()

cdef enum:
    # This many rows fill the widest registers. Short rows go more at a time, to spare calls.
    TILE = 32
    TILE_ENTRIES = 1024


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


cdef cnp.ndarray read_as_table(object rows, Table* table):
    """Point `table` at the array returned: `rows` itself, if it holds native floats."""
    cdef cnp.ndarray array = rows if isinstance(rows, cnp.ndarray) else None
    cdef bint is_float32 = array is not None and cnp.PyArray_TYPE(array) == cnp.NPY_FLOAT
    array = cnp.PyArray_FROMANY(
        rows, cnp.NPY_FLOAT if is_float32 else cnp.NPY_DOUBLE, 2, 2,
        cnp.NPY_ARRAY_ALIGNED | cnp.NPY_ARRAY_FORCECAST,
    )
    table[0] = Table(
        array.data, array.shape[0], array.shape[1], array.strides[0], array.strides[1], is_float32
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


cdef void load(
    const Table* table, Py_ssize_t start, Py_ssize_t count, const double* origin, Matrix* points
) noexcept nogil:
    """Put `rows - origin` in the last lines of `points`, for `count` rows from `start`."""
    simd.load(
        table.data + start * table.row_step, table.row_step, table.step, table.is_float32, count,
        table.n_columns, origin, points.data + (points.n - table.n_columns) * points.stride,
        points.stride,
    )


cdef int measure(const Table* table, const Map* map, double* out, Scratch scratch) except -1 nogil:
    """The length of each row's image."""
    cdef Py_ssize_t n = table.n_columns, start = 0, count
    cdef void* mark = scratch.last
    cdef Matrix tile
    scratch.matrix(&tile, n, min(TILE * (1 + TILE_ENTRIES // (TILE * n + 1)), table.n_rows))
    cdef double* squares = scratch.vector(tile.m)
    while start < table.n_rows:
        count = min(tile.m, table.n_rows - start)
        load(table, start, count, map.origin, &tile)
        if map.matrix.n == 0:
            simd.squares(map.matrix.data, tile.data, tile.stride, n, padded(count), squares)
        else:
            simd.transform(
                map.matrix.data, map.matrix.stride, map.matrix.m, map.is_triangular, map.shift,
                tile.data, tile.stride, n, padded(count), NULL, squares,
            )
        simd.roots(squares, count, out + start)
        start += count
    scratch.release(mark)
    return 0
