"""What `TableScreen`'s methods give for one part of a table, in that table's own library."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._columns import AnyColumn, CategoryColumn, NumberColumn
from .._tables import RawColumn, RawTable, library_of, with_cells, with_columns
from .._utils.typing import FloatArray, Table
from .findings import background_of, findings_in
from .report import Report
from .screen import Diagnosis, Screen
from .sources import Source

_BACKGROUND_ROWS = 400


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

    def report(self, source: Source) -> Report:
        n_parts = getattr(source.X, "npartitions", 1) if source.is_lazy else 1
        parts = source.each(functools.partial(self._facts, -(-_BACKGROUND_ROWS // n_parts)))
        names = source.table.names or list(range(len(self.screen.columns)))
        findings, rows, background, n_rows = [], dict[int, list[Any]](), dict[int, list[Any]](), 0
        for length, found, cells, some in parts:
            for finding in found:
                position, k = n_rows + finding["position"], finding["at"]
                column = None if k is None else names[k]
                findings.append(
                    {"row": position} | finding | {"position": position, "column": column}
                )
            rows |= {n_rows + row: entries for row, entries in cells.items()}
            for k, values in some.items():
                background.setdefault(k, []).extend(values)
            n_rows += length
        findings.sort(key=lambda finding: (-finding["row_score"], finding["position"]))
        return Report(
            {
                "n_rows": n_rows,
                "names": names,
                "kinds": [column.kind for column in self.screen.columns],
                "findings": findings,
                "rows": rows,
                "background": background,
                "notes": list(self.screen.notes),
                "library": library_of(source.X),
            }
        )

    def _facts(self, n_background: int, part: Table) -> tuple[Any, ...]:
        table = RawTable.of(part, may_be_empty=True)
        is_flagged = self._distances(table) > 1
        flagged, others = np.flatnonzero(is_flagged), np.flatnonzero(~is_flagged)
        findings, rows = findings_in(self.screen, table, flagged, self.radius)
        if hasattr(part, "iloc"):
            labels = dict(zip(flagged.tolist(), part.index[flagged].tolist(), strict=True))
            findings = [finding | {"row": labels[finding["position"]]} for finding in findings]
        some = np.sort(np.random.default_rng(0).permutation(others)[:n_background])
        return table.n_rows, findings, rows, background_of(self.screen, table[some])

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
