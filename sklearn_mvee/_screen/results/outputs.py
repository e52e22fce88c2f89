"""The scores and expected values of one part of a table, in that table's own library."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils.blocks import keep_freed_memory
from ..._utils.threads import map_in_threads
from ..._utils.typing import Block, FloatArray, IndexArray, Table
from ..columns import AnyColumn, CategoryColumn
from ..combine import Verdict
from ..frames import RawColumn, table_like, with_cells, with_columns
from ..screen import FLOPS_PER_CELL, Chunk, Screen
from .findings import Explained

# Judging a cell takes several times its memory, so rows are judged in slices. These are fewer or
# more where their cells would be too few to repay a call, or would take much memory.
_SLICES, _LEAST_CELLS, _MOST_CELLS = 16, 100_000, 2**19
# Ranges take this many times as much again.
_RANGES_COST = 4
_BYTES_PER_CELL = 100


@dataclass(frozen=True, eq=False)
class Outputs:
    """Its methods take a part and its `related`, as the source that `Screen.grouped` gives does."""

    screen: Screen
    #: The score, made positive, at which a row becomes a finding.
    radius: float
    n_jobs: int | None
    #: Is given the number of rows to score, and gives what is told of each slice that is done.
    progress: Callable[[int], Callable[[int], None]] | None = None

    def suited_to(self, part: Chunk) -> "Outputs":
        return replace(self, screen=self.screen.suited_to(part.table))

    def distances(self, X: Table, related: Sequence[Block] = ()) -> FloatArray:
        part = Chunk.of(X, related)
        return self.suited_to(part)._distances(part)

    def held_out_distances(self, X: Table, related: Sequence[Block] = ()) -> FloatArray:
        """Without those of empty rows."""
        part = Chunk.of(X, related)
        own = self.suited_to(part)
        is_empty = replace(own, progress=None)._stacked(own.screen.is_empty, part)
        return np.compress(is_empty == 0, own._distances(part))

    def flagged(self, part: Chunk) -> tuple[IndexArray, Verdict]:
        """The rows that are findings, and the verdict on them."""
        distances, rest = self._at_a_glance(part)
        rows, judge = np.flatnonzero(~(distances <= 1)), self.screen.judged
        found = rest._by_slice(lambda _, some: judge(some, self.radius), part[rows])
        own, verdicts = zip(*found, strict=True)
        return rows[np.concatenate(own) > 1], Verdict.joined(verdicts)

    def cell_scores(self, X: Table, related: Sequence[Block] = ()) -> Table:
        part = Chunk.of(X, related)
        own = self.suited_to(part)
        return table_like(X, own._stacked(own._scores, part, len(part.table.columns)))

    def expected_values(self, X: Table, related: Sequence[Block] = ()) -> Table:
        if self.screen.predictor is None:
            raise ValueError(
                'expected_values needs the check "row", and a table with numbers or categories. '
                'Add "row" to `checks`, and fit again.'
            )
        part, schema = Chunk.of(X, related), self.screen.schema
        own = self.suited_to(part)
        expected = own._stacked(own._expected, part, len(part.table.columns))
        numbers = {k: expected[:, k] for k in schema.numbers.tolist()}
        if len(numbers) == expected.shape[1]:
            return table_like(X, expected)
        rows, levels = np.arange(len(expected)), {}
        for k in schema.categories.tolist():
            known = own_levels(schema.columns[k], part.table.columns[k])
            levels[k] = rows, [known[code] for code in expected[:, k].astype(np.intp).tolist()]
        return with_columns(with_cells(X, levels, may_retype=True) if levels else X, numbers)

    def _distances(self, part: Chunk) -> FloatArray:
        distances, rest = self._at_a_glance(part)
        if len(rows := np.flatnonzero(np.isnan(distances))):
            judge = functools.partial(self.screen.judged, radius=self.radius)
            distances[rows] = rest._stacked(lambda some: judge(some)[0], part[rows])
        return distances

    def _at_a_glance(self, part: Chunk) -> tuple[FloatArray, "Outputs"]:
        """Distances, with NaN for the rows that need more looks, and what is to judge those.

        A look at few rows costs nearly as much as one at many, so all slices pool their suspects.
        """
        if part.table.n_rows * len(part.table.columns) <= _LEAST_CELLS:
            return np.full(part.table.n_rows, np.nan), self
        glance = functools.partial(self.screen.plain_distances, radius=self.radius)
        return self._stacked(glance, part), replace(self, progress=None)

    def _scores(self, part: Chunk) -> FloatArray:
        return self.screen.diagnosis(part, self.radius).scores

    def _expected(self, part: Chunk) -> FloatArray:
        """A reported cell gets its repair, which another check may know better."""
        found, screen = self.screen.diagnosis(part, self.radius), self.screen
        is_other = np.array([each is not screen.predictor for each in screen.checks])
        is_known = found.is_reported & is_other[found.verdict.accusers] & (found.cells.faults == 0)
        expected: FloatArray = found.ranges[1]
        if len(rows := np.flatnonzero(is_known.any(axis=1))):
            explained = Explained.of(screen, part, rows, self.radius)
            for (row, k), (_, reason) in explained.reasons.items():
                column = None if k is None else screen.schema.columns[k]
                if isinstance(column, CategoryColumn):
                    if (code := column.position(reason.expected)) is not None:
                        expected[rows[row], k] = code
                elif column and column.kind == "number" and reason.expected is not None:
                    expected[rows[row], k] = reason.expected
        return expected

    def _stacked(self, function: Callable[[Chunk], Block], part: Chunk, *width: int) -> FloatArray:
        result = np.empty((part.table.n_rows, *width), order="F")

        def fill(where: slice, rows: Chunk) -> None:
            result[where] = function(rows)

        self._by_slice(fill, part, _RANGES_COST if width else 1)
        return result

    def _by_slice(
        self, function: Callable[[slice, Chunk], Any], part: Chunk, cost: int = 1
    ) -> list[Any]:
        n_rows, n_columns = part.table.n_rows, len(part.table.columns)
        on_rows = self.progress(n_rows) if self.progress else None
        size = max(min(n_rows * n_columns // _SLICES, _MOST_CELLS), _LEAST_CELLS) // cost
        step = max(size // n_columns, 1)
        keep_freed_memory(_BYTES_PER_CELL * min(step, n_rows) * n_columns)

        def judge(start: int) -> Any:
            where = slice(start, start + step)
            result = function(where, rows := part if step >= n_rows else part[where])
            if on_rows:
                on_rows(rows.table.n_rows)
            return result

        flops = FLOPS_PER_CELL * n_rows * n_columns
        return map_in_threads(judge, range(0, n_rows or 1, step), n_jobs=self.n_jobs, flops=flops)


def own_levels(column: AnyColumn, cells: RawColumn) -> list[Any]:
    """The levels as these cells have them, which may be "1" where the fitted table had 1."""
    assert isinstance(column, CategoryColumn)
    fitted_last = sorted(cells.labels().values, key=set(column.levels).__contains__)
    own = {column.position(value): value for value in fitted_last}
    return [own.get(k, level) for k, level in enumerate(column.levels)]
