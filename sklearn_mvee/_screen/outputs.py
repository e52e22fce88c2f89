"""What `TableScreen`'s methods give for one part of a table, in that table's own library."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._columns import AnyColumn, CategoryColumn, NumberColumn
from .._tables import RawColumn, RawTable, with_cells, with_columns
from .._utils.typing import FloatArray, Table
from .screen import Diagnosis, Screen


@dataclass(frozen=True, eq=False)
class Outputs:
    screen: Screen
    #: The softened score at which a row becomes a finding.
    radius: float
    n_jobs: int | None

    def distances(self, part: Table) -> FloatArray:
        return self._distances(RawTable.of(part, may_be_empty=True))

    def held_out_distances(self, part: Table) -> FloatArray:
        """Without those of empty rows."""
        table = RawTable.of(part, may_be_empty=True)
        is_empty = self.screen.sliced(self.screen.is_empty, table, self.n_jobs)
        return self._distances(table)[~np.concatenate(is_empty)]

    def cell_scores(self, part: Table) -> Table:
        scores = self._by_cell(part, lambda diagnosis: diagnosis.scores)
        return with_columns(part, dict(enumerate(scores.T)))

    def expected_values(self, part: Table) -> Table:
        expected = self._by_cell(part, lambda diagnosis: diagnosis.ranges[1])
        numbers = {k: expected[:, k] for k in self.screen.positions("number").tolist()}
        rows, columns = np.arange(len(expected)), self.screen.columns
        levels = {
            k: (rows, _levels(columns[k], expected[:, k]))
            for k in self.screen.positions("category").tolist()
        }
        return with_columns(with_cells(part, levels), numbers)

    def repaired(self, part: Table) -> Table:
        table = RawTable.of(part, may_be_empty=True)
        flagged = np.flatnonzero(self._distances(table) > 1)
        diagnosis = self.screen.diagnosis(table[flagged], self.radius * (1 - 1e-5))
        changes = {}
        for k in np.flatnonzero(diagnosis.is_reported.any(axis=0)).tolist():
            lines = diagnosis.is_reported[:, k]
            old, expected = table.columns[k][flagged[lines]], diagnosis.ranges[1, lines, k]
            changes[k] = flagged[lines], _replacements(self.screen.columns[k], old, expected)
        return with_cells(part, changes)

    def _distances(self, table: RawTable) -> FloatArray:
        measure = functools.partial(self.screen.distances, radius=self.radius)
        return np.concatenate(self.screen.sliced(measure, table, self.n_jobs))

    def _by_cell(self, part: Table, field: Callable[[Diagnosis], FloatArray]) -> FloatArray:
        def of_slice(table: RawTable) -> FloatArray:
            return field(self.screen.diagnosis(table, self.radius))

        table = RawTable.of(part, may_be_empty=True)
        return np.concatenate(self.screen.sliced(of_slice, table, self.n_jobs))


def _levels(column: AnyColumn, positions: FloatArray) -> list[Any]:
    assert isinstance(column, CategoryColumn)
    return [column.levels[position] for position in positions.astype(np.intp).tolist()]


def _replacements(column: AnyColumn, old: RawColumn, expected: FloatArray) -> list[Any]:
    """A number that was stored as text is written as text. An unreadable date becomes a gap."""
    if isinstance(column, NumberColumn):
        return [
            column.notation.write(number) if isinstance(entry, str) else number
            for entry, number in zip(old.entries(), expected.tolist(), strict=True)
        ]
    return (
        _levels(column, expected) if isinstance(column, CategoryColumn) else [None] * len(expected)
    )
