"""A column's distinct values. What is worked out for each is shared by all slices of the column."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._utils.caching import cached_property
from ..._utils.typing import Block, IndexArray


@dataclass(frozen=True, eq=False)
class Labels:
    """Of some cells of a column."""

    #: The values of the whole column, and for each of these cells the position of its own, or -1.
    known: list[Any]
    positions: IndexArray
    #: Whether every known value is among these cells.
    is_whole: bool = True
    _results: dict[Hashable, Block] = field(default_factory=dict)

    def __getitem__(self, rows: slice | IndexArray) -> "Labels":
        return Labels(self.known, self.positions[rows], False, self._results)

    @cached_property
    def values(self) -> list[Any]:
        """The distinct values of these cells."""
        return self.known if self.is_whole else [self.known[k] for k in self._present.tolist()]

    @cached_property
    def codes(self) -> IndexArray:
        """For each cell the position of its own among `values`, or -1 for a gap."""
        if self.is_whole:
            return self.positions
        codes = np.full(len(self.known) + 1, -1)
        codes[self._present] = np.arange(len(self._present))
        return codes[self.positions]

    @property
    def counts(self) -> IndexArray:
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def spread(self, results: Any, gap: Any) -> Block:
        """One result for each of `values`, as one for each cell."""
        cells: Block = np.array([*results, gap])[self.codes]
        return cells

    def mapped(self, key: Hashable, function: Callable[[list[Any]], Any], gap: Any) -> Block:
        """For each cell, what `function` gives for its value. It is called once for each `key`."""
        if key not in self._results:
            results = np.asarray(function(self.known), np.asarray(gap).dtype)
            self._results[key] = np.concatenate([results.reshape(-1, *np.shape(gap)), [gap]])
        return self._results[key].take(self.positions, axis=0)

    @cached_property
    def _present(self) -> IndexArray:
        return np.flatnonzero(np.bincount(self.positions + 1)[1:])
