"""A table's cells as arrays, by the kinds of its columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._columns import AnyColumn, CategoryColumn, DateColumn, NumberColumn
from .._tables import RawTable
from .._utils.typing import Block, BoolArray, FloatArray, IndexArray


@dataclass(frozen=True, eq=False)
class Cells:
    """Each array has a line for each row. The cells to judge are `numbers`, and then `levels`."""

    numbers: FloatArray
    #: As `CategoryColumn.read` gives them. A level that is set aside is -1.
    levels: IndexArray
    dates: FloatArray
    #: For each column of numbers that has codes, such as "off": which one a cell is, or 0.
    states: IndexArray
    #: A `Fault` for each column of the table.
    faults: Block

    @classmethod
    def read(cls, table: RawTable, columns: Sequence[AnyColumn]) -> "Cells":
        numbers, levels, dates, states = [], [], [], []
        faults = np.zeros((table.n_rows, len(columns)), np.int8)
        for k, (column, cells) in enumerate(zip(columns, table.columns, strict=True)):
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
            stacked(numbers, float),
            stacked(levels, np.intp),
            stacked(dates, float),
            stacked(states, np.intp),
            faults,
        )

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice | IndexArray | BoolArray) -> "Cells":
        return Cells(*(part[rows] for part in vars(self).values()))

    def is_empty(self, columns: Sequence[AnyColumn]) -> BoolArray:
        gaps = [len(each.levels) for each in columns if isinstance(each, CategoryColumn)]
        filled = [~np.isnan(self.numbers), self.levels != gaps, self.states, self.faults]
        is_empty: BoolArray = np.count_nonzero(np.hstack(filled), axis=1) == 0
        return is_empty

    def without(self, aside: BoolArray) -> "Cells":
        """With gaps in place of these cells."""
        n_numbers = self.numbers.shape[1]
        return replace(
            self,
            numbers=np.where(aside[:, :n_numbers], np.nan, self.numbers),
            levels=np.where(aside[:, n_numbers:], -1, self.levels),
        )

    def without_dates(self, aside: BoolArray) -> "Cells":
        return replace(self, dates=np.where(aside, np.nan, self.dates))
