"""What `TableScreen`'s methods give for one part of a table, in that table's own library."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._columns import AnyColumn, CategoryColumn, Notation, NumberColumn
from .._tables import RawColumn, RawTable, table_like, with_cells, with_columns
from .._utils.blocks import keep_freed_memory
from .._utils.threads import map_in_threads
from .._utils.typing import Block, FloatArray, IndexArray, Table
from .screen import FLOPS_PER_CELL, Diagnosis, Screen

# Judging a cell takes several times its memory, so rows are judged in slices. These are fewer or
# more where their cells would be too few to repay a call, or would take much memory.
_SLICES, _LEAST_CELLS, _MOST_CELLS = 16, 2**15, 2**19
# Ranges take this many times as much again.
_RANGES_COST = 4
_BYTES_PER_CELL = 100


@dataclass(frozen=True, eq=False)
class Outputs:
    screen: Screen
    #: The softened score at which a row becomes a finding.
    radius: float
    n_jobs: int | None
    #: Is given the number of rows to score, and gives what is told of each slice that is done.
    progress: Callable[[int], Callable[[int], None]] | None = None

    def distances(self, part: Table) -> FloatArray:
        return self._distances(RawTable.of(part, may_be_empty=True))

    def held_out_distances(self, part: Table) -> FloatArray:
        """Without those of empty rows."""
        table = RawTable.of(part, may_be_empty=True)
        is_empty = replace(self, progress=None)._stacked(self.screen.is_empty, table)
        return np.compress(is_empty == 0, self._distances(table))

    def cell_scores(self, part: Table) -> Table:
        return table_like(part, self._by_cell(part, lambda diagnosis: diagnosis.scores))

    def expected_values(self, part: Table) -> Table:
        expected = self._by_cell(part, lambda diagnosis: diagnosis.ranges[1])
        numbers = {k: expected[:, k] for k in self.screen.positions("number").tolist()}
        if len(numbers) == expected.shape[1]:
            return table_like(part, expected)
        rows, columns = np.arange(len(expected)), self.screen.columns
        table = RawTable.of(part, may_be_empty=True)
        levels = {
            k: (rows, _levels(columns[k], table.columns[k], expected[:, k]))
            for k in self.screen.positions("category").tolist()
        }
        return with_columns(with_cells(part, levels) if levels else part, numbers)

    def repaired(self, part: Table) -> Table:
        table = RawTable.of(part, may_be_empty=True)
        flagged = np.flatnonzero(self._distances(table) > 1)
        diagnosis = self.screen.diagnosis(table[flagged], self.radius * (1 - 1e-5))
        changes = {}
        for k in np.flatnonzero(diagnosis.is_reported.any(axis=0)).tolist():
            lines = diagnosis.is_reported[:, k]
            rows, expected = flagged[lines], diagnosis.ranges[1, lines, k]
            column, cells = self.screen.columns[k], table.columns[k]
            changes[k] = rows, _replacements(column, cells, rows, expected)
        return with_cells(part, changes)

    def _distances(self, table: RawTable) -> FloatArray:
        measure = functools.partial(self.screen.distances, radius=self.radius)
        return self._stacked(measure, table)

    def _by_cell(self, part: Table, field: Callable[[Diagnosis], FloatArray]) -> FloatArray:
        def of_slice(table: RawTable) -> FloatArray:
            return field(self.screen.diagnosis(table, self.radius))

        table = RawTable.of(part, may_be_empty=True)
        return self._stacked(of_slice, table, len(table.columns))

    def _stacked(
        self, function: Callable[[RawTable], Block], table: RawTable, *width: int
    ) -> FloatArray:
        on_rows = self.progress(table.n_rows) if self.progress else None
        n_cells = table.n_rows * len(table.columns)
        size = min(n_cells // _SLICES, _MOST_CELLS) // (_RANGES_COST if width else 1)
        step = max(max(size, _LEAST_CELLS) // len(table.columns), 1)
        result = np.empty((table.n_rows, *width), order="F")
        keep_freed_memory(_BYTES_PER_CELL * min(step, table.n_rows) * len(table.columns))

        def fill(start: int) -> None:
            rows = table[start : start + step]
            result[start : start + step] = function(rows)
            if on_rows:
                on_rows(rows.n_rows)

        starts = range(0, table.n_rows, step)
        map_in_threads(fill, starts, n_jobs=self.n_jobs, flops=FLOPS_PER_CELL * n_cells)
        return result


def _levels(column: AnyColumn, cells: RawColumn, positions: FloatArray) -> list[Any]:
    """As these cells have them, which may be "1" where the fitted table had 1."""
    assert isinstance(column, CategoryColumn)
    fitted_last = sorted(cells.labels().values, key=set(column.levels).__contains__)
    own = {column.position(value): value for value in fitted_last}
    levels = [own.get(k, level) for k, level in enumerate(column.levels)]
    return [levels[position] for position in positions.astype(np.intp).tolist()]


def _replacements(
    column: AnyColumn, cells: RawColumn, rows: IndexArray, expected: FloatArray
) -> list[Any]:
    """An unreadable date becomes a gap."""
    if isinstance(column, NumberColumn):
        pairs = zip(expected.tolist(), cells[rows].entries(), strict=True)
        return [_number_like(number, old, column.notation) for number, old in pairs]
    if isinstance(column, CategoryColumn):
        return _levels(column, cells, expected)
    return [None] * len(rows)


def _number_like(number: float, old: Any, notation: Notation) -> Any:
    if isinstance(old, str):
        return notation.write(number)
    return int(number) if isinstance(old, int) and number.is_integer() else number
