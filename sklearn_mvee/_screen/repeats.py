"""Counting the rows that repeat an earlier one, in memory that does not grow with the parts."""

import hashlib
from dataclasses import dataclass

import numpy as np

from .._tables import RawColumn, RawTable
from .._utils.typing import Block

# The lowest hashes tell how many there are in all, to 0.4% (Bar-Yossef and others, 2002).
_KEPT = 2**16
_ODD = np.uint64(0x9E3779B97F4A7C15)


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
        hashes = _hashes(table, np.zeros(table.n_rows, np.uint64), are_numbers=True)
        rest = table
        if is_whole:
            ordered = np.sort(hashes)
            shared = ordered[1:][ordered[1:] == ordered[:-1]]
            rows = np.flatnonzero(np.isin(hashes, shared)) if len(shared) else np.arange(0)
            rest, hashes = table[rows], hashes[rows]
        distinct = np.unique(_hashes(rest, hashes, are_numbers=False))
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


def row_hashes(table: RawTable) -> Block:
    hashes = _hashes(table, np.zeros(table.n_rows, np.uint64), are_numbers=True)
    return _hashes(table, hashes, are_numbers=False)


def _hashes(table: RawTable, hashes: Block, *, are_numbers: bool) -> Block:
    for column in table.columns if table.n_rows else ():
        if (column.storage in ("numbers", "dates")) == are_numbers:
            hashes = hashes ^ _bits(column)
            for _ in range(2):
                hashes = (hashes ^ (hashes >> np.uint64(32))) * _ODD
    return hashes


def _bits(column: RawColumn) -> Block:
    cells = column.cells
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iu" and cells.max() > 2**53:
        return cells.astype(np.uint64)  # As floats, such ids would be merged.
    if column.storage in ("numbers", "dates"):
        numbers = column.numbers() if column.storage == "numbers" else column.seconds()
        return np.where(np.isnan(numbers), np.nan, numbers + 0.0).view(np.uint64)
    labels = column.labels()
    # Python's own hash of text differs between the processes of a cluster.
    texts = (str(each).encode(errors="replace") for each in labels.values)
    digests = b"".join(hashlib.blake2b(each, digest_size=8).digest() for each in texts)
    bits: Block = np.frombuffer(digests + bytes(8), np.uint64)[labels.codes]
    return bits
