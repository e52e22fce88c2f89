"""A user's table, in memory or on Dask, as parts that a function can be mapped over."""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._tables import RawTable, as_declared, check_dimensions, is_dask, lazy_collection
from .._utils.typing import IndexArray, RowResult, Table

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Source:
    """Functions get each part as the user's library holds it. In memory there is one part."""

    X: Table
    #: The table in memory, or a lazy table's columns without rows.
    table: RawTable
    is_lazy: bool

    @classmethod
    def of(cls, X: Table) -> "Source":
        if not is_dask(X):
            return cls(X, RawTable.of(X), False)
        X = lazy_collection(X)
        if X.ndim != 2:
            check_dimensions(X.shape if X.ndim > 2 else (1,) * X.ndim, type(X).__name__)
        if not hasattr(X, "columns"):
            X = X.rechunk({1: -1}) if X.numblocks[1] > 1 else X
        return cls(X, RawTable.of(_no_rows(X), may_be_empty=True), True)

    def each(self, function: Callable[..., Result], *arguments: list[Any]) -> list[Result]:
        """One pass. Each list of `arguments` has an entry for each part."""
        if not self.is_lazy:
            return [function(self.X, *(each[0] for each in arguments))]
        dask = importlib.import_module("dask")
        parts = self.X.to_delayed()
        parts = parts.ravel().tolist() if isinstance(parts, np.ndarray) else parts
        task = dask.delayed(self._aligned(function), traverse=False)
        return list(dask.compute(*map(task, parts, *arguments)))

    def by_row(self, function: Callable[[Table], Any]) -> RowResult:
        """One number for each row: an array, which is lazy if the table is."""
        if not self.is_lazy:
            return function(self.X)
        if hasattr(self.X, "columns"):
            return self.X.map_partitions(self._aligned(function), meta=np.empty(0))
        return self.X.map_blocks(function, drop_axis=1, meta=np.empty(0))

    def by_cell(self, function: Callable[[Table], Table]) -> Table:
        """A table like this one."""
        if not self.is_lazy:
            return function(self.X)
        mapped = self.X.map_partitions if hasattr(self.X, "columns") else self.X.map_blocks
        return mapped(self._aligned(function), meta=function(_no_rows(self.X)))

    def sample(self, count: int, generator: np.random.Generator) -> tuple[RawTable, int]:
        """At most `count` rows, in their order, and the number of all the rows."""
        lengths = self.each(len) if self.is_lazy else [self.table.n_rows]
        check_dimensions((sum(lengths), len(self.table.columns)))
        # One from each of `count` equal stretches, so that a sorted table is covered evenly.
        count = min(count, sum(lengths))
        edges = np.arange(count + 1) * sum(lengths) // count
        rows = edges[:-1] if count == sum(lengths) else generator.integers(edges[:-1], edges[1:])
        if not self.is_lazy:
            return self.table[rows], self.table.n_rows
        starts = np.cumsum([0, *lengths[:-1]])
        own = np.split(rows, rows.searchsorted(starts[1:]))
        parts = self.each(_take, [each - start for each, start in zip(own, starts, strict=True)])
        parts = [part for part in parts if len(part)]
        join = importlib.import_module("pandas").concat if self.table.names else np.concatenate
        return RawTable.of(join(parts)), sum(lengths)

    def _aligned(self, function: Callable[..., Result]) -> Callable[..., Result]:
        return functools.partial(_apply, function, self.table.names)


def _apply(function: Callable[..., Result], names: Any, part: Table, *arguments: Any) -> Result:
    return function(as_declared(part, names), *arguments)


def _no_rows(X: Any) -> Table:
    if not hasattr(X, "columns"):
        return np.empty((0, X.shape[1]), X.dtype)
    return importlib.import_module("dask.dataframe.utils").make_meta(X)


def _take(part: Table, rows: IndexArray) -> Table:
    return part.iloc[rows] if hasattr(part, "iloc") else part[rows]
