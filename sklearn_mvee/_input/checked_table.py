"""Applying a function to every row of a table: in blocks for NumPy, lazily for Dask."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._utils.blocks import map_blocks, width_of
from .._utils.typing import Block, FloatArray, RowResult, Table
from .checks import check_table, is_dask
from .finite import FiniteCheck
from .frames import column_names, column_precisions
from .lazy import as_row_chunks
from .wording import ColumnNames


@dataclass(frozen=True)
class CheckedTable:
    """A table of the right type and shape. Its values are checked as they are read."""

    #: A 2-D NumPy array, or a Dask array whose chunks hold whole rows.
    values: Table
    precisions: FloatArray
    check: FiniteCheck

    @classmethod
    def of(
        cls,
        X: Table,
        *,
        allow_nan: bool = False,
        nan_remedy: str = "",
        needs_all_columns: bool = False,
    ) -> "CheckedTable":
        """With `allow_nan`, missing cells get through as NaN. The options are `FiniteCheck`'s."""
        if isinstance(X, cls):
            return X
        is_lazy = is_dask(X)
        values = as_row_chunks(X) if is_lazy else check_table(X)
        check = FiniteCheck(column_names(X), allow_nan, nan_remedy, is_lazy, needs_all_columns)
        return cls(values, column_precisions(X, values), check)

    @property
    def names(self) -> ColumnNames:
        return self.check.names

    @property
    def n_columns(self) -> int:
        return int(self.values.shape[1])

    @property
    def is_lazy(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    def map(self, function: Callable[[Block], Block], *, n_jobs: int | None = None) -> RowResult:
        """Stack what `function` gives for each block of rows."""
        empty = function(np.empty((0, self.n_columns)))
        apply = functools.partial(_map_array, function=function, empty=empty, check=self.check)
        if not self.is_lazy:
            return apply(self.values, n_jobs=n_jobs)
        chunks = (self.values.chunks[0], *((length,) for length in empty.shape[1:]))
        # Dask runs chunks in parallel, so each one keeps to a single thread.
        return self.values.map_blocks(
            functools.partial(apply, n_jobs=1),
            chunks=chunks,
            drop_axis=[1] if empty.ndim == 1 else [],
            meta=empty,
        )


def _map_array(
    array: Block,
    *,
    function: Callable[[Block], Block],
    empty: Block,
    check: FiniteCheck,
    n_jobs: int | None,
) -> Block:
    results = np.empty((len(array), *empty.shape[1:]), empty.dtype)

    def fill(rows: slice) -> None:
        check(array[rows], array)
        results[rows] = function(array[rows])

    map_blocks(fill, array.shape, n_jobs=n_jobs, width=width_of(function, array))
    return results
