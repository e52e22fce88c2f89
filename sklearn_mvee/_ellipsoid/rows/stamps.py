"""Noticing that a lazy table has changed between two passes, at no cost in passes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..._input import UNMATCHED_ROWS, count_shuffles
from ..._utils.typing import Block, FloatArray, IndexArray, Table
from ..._utils.warn import warn_caller
from .rows import spread_out

#: What to do if row numbers mean nothing: that depends on what the caller uses them for.
IfReordered: TypeAlias = Literal["ignore", "warn", "raise"]

_N_PROBES = 32
# Sums that Dask adds up in another order differ by rounding.
_TOLERANCE = 1e-9
_REORDERED = (
    "X may give its rows in another order each time Dask computes it, as after a merge, a shuffle "
    "or a sort"
)


@dataclass(frozen=True, eq=False)
class Digest:
    """Sums of some of a chunk's cells, and the sums of their sizes."""

    sums: FloatArray
    sizes: FloatArray

    @classmethod
    def of(cls, cells: Block, axis: int) -> "Digest":
        cells = np.asarray(cells, np.float64)
        with np.errstate(all="ignore"):
            return cls(np.nansum(cells, axis), np.nansum(np.abs(cells), axis))

    def differs_from(self, other: "Digest") -> bool:
        with np.errstate(all="ignore"):
            return bool((np.abs(self.sums - other.sums) > _TOLERANCE * self.sizes).any())


@dataclass(frozen=True, eq=False)
class Stamp:
    """What one pass saw of the chunk that starts at row `first_number`."""

    first_number: int
    #: Changes with the order of the rows.
    order: Digest
    #: Changes with the label that each row has, and not with their order.
    labelling: Digest | None

    @classmethod
    def of(cls, first_number: int, values: Block, codes: IndexArray | None) -> "Stamp":
        """`codes` numbers the class of each row."""
        order = Digest.of(values[spread_out(len(values), _N_PROBES)], axis=1)
        if codes is None:
            return cls(first_number, order, None)
        shares = codes[:, None] / (codes.max() + 1)
        return cls(first_number, order, Digest.of(values * (1 - shares), axis=0))


class StampBook:
    """The first stamp of each chunk, which later passes must match.

    A fit is right in any order, because it knows rows by their values. Only their numbers are lost.
    """

    def __init__(self, X: Table, if_reordered: IfReordered) -> None:
        self._if_reordered = if_reordered
        self._first: dict[int, Stamp] = {}
        if count_shuffles(X):
            self._report_reordering()

    def check(self, stamps: Iterable[Stamp]) -> None:
        pairs = [(each, self._first.setdefault(each.first_number, each)) for each in stamps]
        for now, first in pairs:
            if now.labelling and first.labelling and now.labelling.differs_from(first.labelling):
                raise ValueError(UNMATCHED_ROWS)
        if any(now.order.differs_from(first.order) for now, first in pairs):
            self._report_reordering()

    def _report_reordering(self) -> None:
        if self._if_reordered == "raise":
            raise ValueError(f"{_REORDERED}, so its rows have no numbers. Pass X.persist().")
        if self._if_reordered == "warn":
            self._if_reordered = "ignore"
            warn_caller(
                f"{_REORDERED}. The fit does not rely on the order, but row numbers such as "
                "support_ point at no particular rows. X.persist() fixes the order, and is faster."
            )
