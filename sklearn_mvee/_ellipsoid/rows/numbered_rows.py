"""A few rows, held in memory with their row numbers."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..._utils.typing import BoolArray, FloatArray, IndexArray


@dataclass(frozen=True, eq=False)
class NumberedRows:
    """`values` are the rows numbered `indices` in the caller's data, as C-ordered float64."""

    indices: IndexArray
    values: FloatArray

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, rows: IndexArray | BoolArray | slice) -> "NumberedRows":
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":
            # `take` is several times as fast as indexing.
            return NumberedRows(self.indices[rows], self.values.take(rows, axis=0))
        return NumberedRows(self.indices[rows], self.values[rows])

    @classmethod
    def joined(cls, parts: Sequence["NumberedRows"]) -> "NumberedRows":
        indices = np.concatenate([part.indices for part in parts])
        return cls(indices, np.concatenate([part.values for part in parts]))

    def first_copies(self) -> IndexArray:
        """The positions of the rows that repeat no earlier row, in order."""
        if _native.is_enabled():
            return _native.first_copies(self.values)
        bits = self.values.view(np.uint64)
        hashes = (bits ^ (bits >> np.uint64(29))) @ _multipliers(bits.shape[1])
        # With its position in the low bits, a plain sort of the hashes is stable, and faster.
        low = np.uint64(len(self).bit_length())
        keys = np.sort(hashes >> low << low | np.arange(len(self), dtype=np.uint64))
        hashes = keys >> low
        suspects = (hashes[1:] == hashes[:-1]).nonzero()[0]
        if len(suspects) == 0:
            return np.arange(len(self))
        order = (keys - (hashes << low)).astype(np.intp)
        later, earlier = order[suspects + 1], order[suspects]
        is_first = np.ones(len(self), bool)
        is_first[later] = (bits[later] != bits[earlier]).any(axis=1)
        return is_first.nonzero()[0]


@functools.lru_cache(maxsize=8)
def _multipliers(n_columns: int) -> NDArray[Any]:
    return np.random.default_rng(0).integers(2**64, size=n_columns, dtype=np.uint64) | np.uint64(1)
