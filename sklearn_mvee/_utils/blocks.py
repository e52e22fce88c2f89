"""Passes over tall arrays, in blocks that stay in cache."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike

from .threads import map_in_threads
from .typing import Block, FloatArray

Result = TypeVar("Result")

_BLOCK_ENTRIES = 2**16
_MAX_BLOCK_ENTRIES = 2**20
# A fused function makes no copy to keep in cache. On larger blocks, threads seldom need the GIL.
_FUSED_BLOCK_ENTRIES = 2**18
# Matrix products need this many rows to run at full speed.
_MIN_BLOCK_ROWS = 256
# Bringing a number from memory takes about as long as this many operations on it.
_FLOPS_PER_READ = 30
_NARROW = 32
_FOLD = 64


def map_blocks(
    function: Callable[[slice], Result],
    shape: tuple[int, int],
    *,
    n_jobs: int | None,
    width: int,
    is_fused: bool = False,
) -> list[Result]:
    """Call `function` on the slice of each block of rows, and list the results.

    `width` is the width of the matrix that `function` multiplies a block by, which tells how
    long the pass will take. Blocks do not depend on `n_jobs`, so neither do results.
    """
    n_rows, n_columns = shape[0], max(shape[1], width)
    step = max((_FUSED_BLOCK_ENTRIES if is_fused else _BLOCK_ENTRIES) // n_columns, _MIN_BLOCK_ROWS)
    step = max(1, min(step, _MAX_BLOCK_ENTRIES // n_columns))
    slices = [slice(start, start + step) for start in range(0, n_rows, step)]
    flops = n_rows * n_columns * (_FLOPS_PER_READ + 2 * width)
    return map_in_threads(function, slices, n_jobs=n_jobs, flops=flops)


def width_of(function: object, block: Block) -> int:
    """The `width` that a function declares, or else that of a square matrix."""
    width: int = getattr(function, "width", int(block.shape[1]))
    return width


def runs_fused(function: object) -> bool:
    """Whether a function, or the object whose method it is, makes no copy of its block."""
    owner = getattr(function, "__self__", function)
    return bool(getattr(owner, "is_fused", False))


def subtract_row(block: Block, row: FloatArray, dtype: DTypeLike = np.float64) -> FloatArray:
    """`block - row`, computed in float64 and stored as `dtype`.

    NumPy broadcasts slowly over short rows, so those are folded into longer ones.
    """
    n_rows, n_columns = block.shape
    difference: FloatArray = np.empty_like(block, dtype)
    if n_columns >= _NARROW or n_rows < 8 * _FOLD or not block.flags.c_contiguous:
        np.subtract(block, row, out=difference)
        return difference
    cut, folded = n_rows - n_rows % _FOLD, (-1, _FOLD * n_columns)
    tiled = row[None].repeat(_FOLD, axis=0).ravel()
    np.subtract(block[:cut].reshape(folded), tiled, out=difference[:cut].reshape(folded))
    np.subtract(block[cut:], row, out=difference[cut:])
    return difference


def squared_lengths(rows: FloatArray) -> FloatArray:
    """The squared Euclidean length of each row."""
    lengths: FloatArray
    if rows.shape[1] < 8 and len(rows) > _MIN_BLOCK_ROWS and rows.flags.c_contiguous:
        lengths = np.square(rows) @ np.ones(rows.shape[1], rows.dtype)
    else:
        lengths = np.einsum("ij,ij->i", rows, rows)
    return lengths


def mapped_lengths(rows: FloatArray, matrix: FloatArray) -> FloatArray:
    """The length of each row of `rows @ matrix`. Transposed, NumPy sums along the long axis."""
    images = matrix.T @ rows.T
    squares: FloatArray = np.einsum("ij,ij->j", images, images)
    return np.sqrt(squares, out=squares)


def column_lengths(matrix: FloatArray) -> FloatArray:
    """The Euclidean length of each column, even where its square is out of range."""
    lengths: FloatArray = np.sqrt(np.einsum("ij,ij->j", matrix, matrix))
    extreme = ~((lengths > 1e-140) & (lengths < 1e140))
    if extreme.any():
        lengths[extreme] = np.hypot.reduce(matrix[:, extreme], axis=0, initial=0.0)
    return lengths


def column_ranges(block: Block) -> tuple[Block, Block]:
    """Each column's least and greatest value. Short rows are folded, as in `subtract_row`."""
    n_rows, n_columns = block.shape
    if n_columns >= _NARROW or n_rows < 8 * _FOLD or not block.flags.c_contiguous:
        return block.min(axis=0), block.max(axis=0)
    cut = n_rows - n_rows % _FOLD
    folded = block[:cut].reshape(-1, _FOLD * n_columns)
    extremes = np.concatenate([folded.min(axis=0), folded.max(axis=0), block[cut:].ravel()])
    return column_ranges(extremes.reshape(-1, n_columns))


def keep_freed_memory(n_bytes: int) -> None:
    """Spare a loop over blocks from faulting its memory in anew for each, a fifth of its time.

    glibc hands freed memory back to the system, above twice the largest block that it has freed.
    It stops adapting at 32 MiB. The block is never touched, and so costs nothing.
    """
    np.empty(min(n_bytes, 31 * 2**20), np.uint8)
