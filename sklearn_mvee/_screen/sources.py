"""A user's table, in memory or on Dask, as parts that a function can be mapped over."""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._input import as_declared, check_dimensions, is_dask, lazy_table, no_rows
from .._utils.typing import Block, IndexArray, RowResult, Table
from .frames import RawTable
from .hashing import lots, row_hashes

Result = TypeVar("Result")

_HASHED_ROWS, _FAN_IN = 2**16, 8


@dataclass(frozen=True, eq=False)
class Source:
    """Functions get each part as the user's library holds it. In memory there is one part."""

    X: Table
    #: The table in memory, or a lazy table's columns without rows.
    table: RawTable
    is_lazy: bool
    #: For each part, one more argument for every function, which may be a Dask task.
    related: list[Any] | None = None
    #: Of a lazy table's parts, if those arguments were made from them and must share their read.
    tasks: list[Any] | None = None

    @classmethod
    def of(cls, X: Table, *, may_be_empty: bool = False) -> "Source":
        if not is_dask(X):
            return cls(X, RawTable.of(X, may_be_empty=may_be_empty), False)
        X = lazy_table(X)
        if not hasattr(X, "columns"):
            X = X.rechunk({1: -1}) if X.numblocks[1] > 1 else X
        return cls(X, RawTable.of(no_rows(X), may_be_empty=True), True)

    @property
    def n_parts(self) -> int:
        return len(self.parts()) if self.is_lazy else 1

    def no_rows(self) -> Table:
        """A lazy table's columns, in memory."""
        return no_rows(self.X)

    def parts(self) -> list[Any]:
        """A task for each part of a lazy table."""
        if self.tasks is not None:
            return self.tasks
        # Optimising could join partitions, and results would no longer line up with the table's.
        is_frame = hasattr(self.X, "columns")
        parts = self.X.to_delayed(optimize_graph=not is_frame)
        return list(np.ravel(parts) if isinstance(parts, np.ndarray) else parts)

    def delayed(self, function: Callable[..., Any], *arguments: list[Any]) -> list[Any]:
        """As `each`, but as tasks of a lazy table."""
        aligned = functools.partial(_apply, function, self.table.names)
        task = importlib.import_module("dask").delayed(aligned, traverse=False)
        related = [] if self.related is None else [self.related]
        return list(map(task, self.parts(), *related, *arguments))

    def each(self, function: Callable[..., Result], *arguments: list[Any]) -> list[Result]:
        """One pass. Each list of `arguments` has an entry for each part."""
        if not self.is_lazy:
            return [function(self.X, *self.related or (), *(each[0] for each in arguments))]
        return list(importlib.import_module("dask").compute(*self.delayed(function, *arguments)))

    def by_row(self, function: Callable[..., Any]) -> RowResult:
        """One number for each row: an array, which is lazy if the table is."""
        if not self.is_lazy:
            return self.each(function)[0]
        return self._as_array(self.delayed(function), np.empty(0))

    def by_cell(self, function: Callable[..., Table], meta: Table, *arguments: list[Any]) -> Table:
        """A table like this one. If it is lazy, `meta` is what `function` gives for no rows."""
        if not self.is_lazy:
            return self.each(function, *arguments)[0]
        tasks = self.delayed(function, *arguments)
        if not hasattr(self.X, "columns"):
            return self._as_array(tasks, meta)
        is_known = self.X.known_divisions and self.X.npartitions == len(tasks)
        divisions = self.X.divisions if is_known else None
        # Dask would turn every column of objects, such as dates and lists, into text.
        with importlib.import_module("dask").config.set({"dataframe.convert-string": False}):
            frames = importlib.import_module("dask.dataframe")
            return frames.from_delayed(tasks, meta, divisions, verify_meta=False)

    def _as_array(self, tasks: list[Any], meta: Block) -> Any:
        arrays = importlib.import_module("dask.array")
        lengths = [np.nan] * len(tasks) if hasattr(self.X, "columns") else self.X.chunks[0]
        pairs = zip(tasks, lengths, strict=True)
        chunks = [arrays.from_delayed(task, (n, *meta.shape[1:]), meta=meta) for task, n in pairs]
        return arrays.concatenate(chunks)

    def sample(self, count: int) -> tuple[RawTable, int]:
        """At most `count` rows, in their order, and the number of all the rows.

        Each row draws a lot from its own contents, so the order of the rows has no say.
        """
        if not self.is_lazy:
            n_rows = self.table.n_rows
            is_all = n_rows <= count
            return self.table if is_all else self.table[_lowest(_lots(self.table), count)], n_rows
        dask = importlib.import_module("dask")
        drawn = self.delayed(functools.partial(_drawn, count))
        while len(drawn) > 1:
            merge = dask.delayed(functools.partial(_merged, count))
            drawn = [merge(*drawn[k : k + _FAN_IN]) for k in range(0, len(drawn), _FAN_IN)]
        found = drawn[0].compute()
        check_dimensions((found.n_rows, len(self.table.columns)))
        return RawTable.of(found.rows), found.n_rows


def _apply(function: Callable[..., Result], names: Any, part: Table, *arguments: Any) -> Result:
    return function(as_declared(part, names), *arguments)


@dataclass(frozen=True, eq=False)
class _Draw:
    """The rows with the lowest lots among `n_rows`, as the user's library holds them."""

    rows: Table
    lots: Block
    n_rows: int

    def lowest(self, count: int) -> "_Draw":
        kept = _lowest(self.lots, count)
        return _Draw(self.rows.take(kept, axis=0), self.lots[kept], self.n_rows)


def _lots(table: RawTable) -> Block:
    starts = range(0, max(table.n_rows, 1), _HASHED_ROWS)
    return lots(np.concatenate([row_hashes(table[k : k + _HASHED_ROWS]) for k in starts]))


def _lowest(values: Block, count: int) -> IndexArray:
    """Their places, in order."""
    if count >= len(values):
        return np.arange(len(values))
    return np.sort(values.argpartition(count)[:count])


def _drawn(count: int, part: Table) -> _Draw:
    return _Draw(part, _lots(RawTable.of(part, may_be_empty=True)), len(part)).lowest(count)


def _merged(count: int, *draws: _Draw) -> _Draw:
    filled = [each for each in draws if each.n_rows] or draws[:1]
    rows = [each.rows for each in filled]
    join = importlib.import_module("pandas").concat if hasattr(rows[0], "iloc") else np.concatenate
    all_lots = np.concatenate([each.lots for each in filled])
    return _Draw(join(rows), all_lots, sum(each.n_rows for each in filled)).lowest(count)
