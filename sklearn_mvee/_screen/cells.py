"""A table's cells as arrays, by the kinds of its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .columns import AnyColumn, CategoryColumn, DateColumn, NumberColumn
from .frames import RawColumn, RawTable
from .schema import Schema


@dataclass(frozen=True, eq=False)
class Cells:
    """Arrays run over the rows. The schema says where their columns stand in the table."""

    schema: Schema
    numbers: FloatArray
    #: As `CategoryColumn.read` gives them. A level that is hidden is -1.
    levels: IndexArray
    dates: FloatArray
    #: For each column of numbers that has codes, such as "off": which one a cell is, or 0.
    states: IndexArray
    #: A `Fault` for each column of the table.
    faults: Block
    #: For each check that has any, what it has worked out about these rows.
    measures: Mapping[Any, Block] = field(default_factory=dict)

    @classmethod
    def read(cls, table: RawTable, schema: Schema) -> "Cells":
        numbers, levels, dates, states = [], [], [], []
        faults = np.zeros((table.n_rows, len(schema.columns)), np.int8)
        for k, (column, cells) in enumerate(zip(schema.columns, table.columns, strict=True)):
            if isinstance(column, NumberColumn):
                values, faults[:, k], codes = column.read(cells)
                numbers.append(values)
                states += [codes] * bool(column.codes)
            elif isinstance(column, CategoryColumn):
                codes, faults[:, k] = column.read(cells)
                levels.append(codes)
            elif isinstance(column, DateColumn):
                values, faults[:, k], _ = column.read(cells)
                dates.append(values)

        def stacked(parts: Sequence[Block], dtype: type) -> Block:
            return np.column_stack(parts) if parts else np.zeros((table.n_rows, 0), dtype)

        return cls(
            schema,
            stacked(numbers, float),
            stacked(levels, np.intp),
            stacked(dates, float),
            stacked(states, np.intp),
            faults,
        )

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice | IndexArray | BoolArray) -> "Cells":
        arrays: tuple[Block, ...] = self.numbers, self.levels, self.dates, self.states, self.faults
        numbers, levels, dates, states, faults = (each[rows] for each in arrays)
        measures = {check: each[rows] for check, each in self.measures.items()}
        return Cells(self.schema, numbers, levels, dates, states, faults, measures)

    def is_empty(self) -> BoolArray:
        """Of each row: whether it has no number and no level, in a table that has such columns."""
        if not len(self.schema.positions("number", "category")):
            return np.zeros(len(self), bool)
        filled = [
            ~np.isnan(self.numbers),
            self.levels != self.schema.gaps,
            self.states,
            self.faults,
        ]
        is_empty: BoolArray = np.count_nonzero(np.hstack(filled), axis=1) == 0
        return is_empty

    def names_a_group(self) -> BoolArray | None:
        """Of each cell: whether it is a number that is only a name, and so cannot be too large."""
        spans = {k: span for k in self.schema.numbers if (span := self.schema.role(k).span)}
        is_name = np.zeros(self.faults.shape, bool)
        for k, (low, high) in spans.items():
            numbers = self.numbers[:, self.schema.place(k)]
            is_name[:, k] = (numbers >= low) & (numbers <= high)
        return is_name if spans else None

    def without(self, hidden: BoolArray | None) -> "Cells":
        """With gaps in place of these cells of the table."""
        if hidden is None:
            return self
        return replace(
            self,
            numbers=np.where(hidden[:, self.schema.numbers], np.nan, self.numbers),
            levels=np.where(hidden[:, self.schema.categories], -1, self.levels),
            dates=np.where(hidden[:, self.schema.dates], np.nan, self.dates),
        )


def readings_of(column: AnyColumn, cells: RawColumn) -> list[Any]:
    """Numbers, levels, text, or a date's seconds, with None for a gap."""
    if isinstance(column, NumberColumn | DateColumn):
        return [each if each == each else None for each in column.read(cells)[0].tolist()]
    labels = cells.labels()
    return [labels.values[code] if code >= 0 else None for code in labels.codes.tolist()]
