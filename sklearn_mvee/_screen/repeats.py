"""Counting the rows that repeat an earlier one, in memory that does not grow with the parts."""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import Block
from .frames import RawTable
from .hashing import cell_hashes, joined, row_hashes

# The lowest hashes tell how many there are in all, to 0.4% (Bar-Yossef and others, 2002).
_KEPT = 2**16


@dataclass(frozen=True, eq=False)
class Repeats:
    """Of a part of a table. Those of several parts are added."""

    n_rows: int
    count: int
    #: The lowest distinct hashes of its rows.
    hashes: Block

    @classmethod
    def of(cls, table: RawTable, is_whole: bool) -> "Repeats":
        """In a whole table, text is only read in the rows whose numbers do not tell them apart."""
        rest = table
        if is_whole:
            numbers = (each for each in table.columns if each.storage in ("numbers", "dates"))
            ordered = np.sort(hashes := joined(map(cell_hashes, numbers), table.n_rows))
            rest = table[np.flatnonzero(np.isin(hashes, ordered[1:][np.diff(ordered) == 0]))]
        distinct = np.unique(row_hashes(rest))
        return cls(table.n_rows, rest.n_rows - len(distinct), distinct[:_KEPT])

    def __add__(self, other: "Repeats") -> "Repeats":
        n_rows, hashes = self.n_rows + other.n_rows, np.union1d(self.hashes, other.hashes)[:_KEPT]
        if len(hashes) < _KEPT:
            return Repeats(n_rows, n_rows - len(hashes), hashes)
        count, within = n_rows - round(_KEPT * 2**64 / int(hashes[-1])), self.count + other.count
        is_clear = count > within + 4 * n_rows / _KEPT**0.5
        return Repeats(n_rows, count if is_clear else within, hashes)

    @property
    def share(self) -> float:
        return self.count / max(self.n_rows, 1)
