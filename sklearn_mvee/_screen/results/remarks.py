"""Lines of a file that are no records: a repeated header, a line of units, or a total."""

import functools
import math
import re
from typing import Any

import numpy as np

from ..._input import listed
from ..columns import AnyColumn, CategoryColumn, Fault, NumberColumn
from ..evidence import Case
from ..frames import RawTable
from ..report import written

# More cells than this are not alike by chance.
_COMMON = 5
_TOTAL = re.compile(r"\W*(grand |sub-?)?(totals?|sum)\W*", re.IGNORECASE)


class Remarks:
    """`table` is the whole part that the case's rows are from."""

    def __init__(self, case: Case, table: RawTable) -> None:
        self._case, self._table, self._numbers = case, table, case.schema.numbers.tolist()
        self._sum = functools.cache(self._sum_of)

    def of_row(self, row: int) -> str:
        """Nothing for an ordinary record."""
        case = self._case
        entries, readings = case.entries[row], case.readings[row]
        numbers = [k for k in self._numbers if readings[k] is not None]
        if _is_header(entries, self._table.names or []):
            return "The row repeats the header"
        if not numbers and (case.cells.faults[row, self._numbers] == Fault.UNREADABLE).sum() > 1:
            return "The row has text in place of all its numbers, as a line of units would"
        if sums := [case.schema.name(k) for k in numbers if self._is_sum(readings[k], k)]:
            columns = listed(sums[:3], len(sums))
            return f"The row looks like a total: it holds the sum of the other rows in {columns}"
        # A total is odd as a whole, or too high.
        is_reported = case.is_reported[row]
        if is_reported.any() and not (is_reported & (case.scores[row] > 0))[numbers].any():
            return ""
        for column, cell in zip(case.schema.columns, entries, strict=True):
            if isinstance(cell, str) and _TOTAL.fullmatch(cell) and _is_rare(column, cell):
                return f"The row looks like a total, as it says {written(cell)}"
        return ""

    def _is_sum(self, value: float, k: int) -> bool:
        return bool(value) and math.isclose(value, self._sum(k) / 2, rel_tol=1e-6)

    def _sum_of(self, k: int) -> float:
        """NaN if one cell could be the sum of the others by chance: they are few, or cancel."""
        column = self._case.schema.columns[k]
        assert isinstance(column, NumberColumn)
        numbers = np.nan_to_num(column.read(self._table.columns[k])[0])
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(numbers.sum())
            is_telling = np.count_nonzero(numbers) > _COMMON and abs(total) > abs(numbers).sum() / 2
        return total if is_telling else math.nan


def _is_header(entries: tuple[Any, ...], names: list[Any]) -> bool:
    texts = {k: each.strip() for k, each in enumerate(entries) if isinstance(each, str)}
    n_repeated = sum(texts.get(k) == str(name).strip() for k, name in enumerate(names))
    return n_repeated > max(len(texts) / 2, 1)


def _is_rare(column: AnyColumn, cell: str) -> bool:
    """Official tables have "Total" as a level like any other."""
    if not isinstance(column, CategoryColumn) or cell not in column.levels:
        return True
    return bool(column.counts[column.levels.index(cell)] <= _COMMON)
