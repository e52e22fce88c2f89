"""Some rows' columns in the forms that laws need, each worked out when it is first asked for."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ...._input.grammar import as_moment
from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ...cells import Cells
from ...columns import CategoryColumn, DateColumn, NumberColumn
from ...frames import Labels, RawTable
from ...hashing import cell_hashes, digests, hashed_numbers, number_hashes
from ...report import label_of, written
from ...schema import Schema

Result = TypeVar("Result")

DAY = 86_400
_NO, _YES = ("no", "n", "false", "f", "0"), ("yes", "y", "true", "t", "1")


def _once(method: Callable[["Values", int], Result]) -> Callable[["Values", int], Result]:
    """For each column of one `Values`."""

    def cached(self: "Values", k: int) -> Result:
        if (method, k) not in self._known:
            self._known[method, k] = method(self, k)
        result: Result = self._known[method, k]
        return result

    return cached


class Values:
    """Columns go by their numbers in the table."""

    def __init__(self, table: RawTable, cells: Cells) -> None:
        self.table, self.cells, self.schema, self.n_rows = table, cells, cells.schema, table.n_rows
        self._known: dict[tuple[Any, int], Any] = {}

    @_once
    def number(self, k: int) -> FloatArray:
        """Numbers, dates in days, and 1 or 0 for yes or no. Anything else is NaN."""
        column, place = self.schema.columns[k], self.schema.place(k)
        if isinstance(column, DateColumn):
            return self.cells.dates[:, place] / DAY
        if isinstance(column, CategoryColumn):
            return np.append(yes_or_no(column), [np.nan, np.nan])[self.cells.levels[:, place]]
        if not isinstance(column, NumberColumn):
            return np.full(self.n_rows, np.nan)
        numbers = np.clip(self.cells.numbers[:, place], -1e100, 1e100)
        if 0 in column.codes:  # The mixtures keep such zeros apart, but they add up like any other.
            numbers[column.read(self.table.columns[k])[2] == column.codes.index(0) + 1] = 0
        return numbers

    def comparable(self, k: int) -> FloatArray:
        """The same, with all dates on one clock."""
        return self.number(k) + self.shift(k) if k in self.schema.dates else self.number(k)

    @_once
    def shift(self, k: int) -> FloatArray:
        """What `comparable` adds."""
        return self.schema.clock_shifts(self.table, k) / DAY

    @_once
    def key(self, k: int) -> Block:
        """A hash that equal values share. It is 0 for a gap, and for what cannot be read."""
        column = self.schema.columns[k]
        if isinstance(column, CategoryColumn):
            levels = self.cells.levels[:, self.schema.place(k)]
            return np.where(levels == len(column.levels), 0, levels + 2).astype(np.uint64)
        if isinstance(column, NumberColumn | DateColumn):
            return number_hashes(self.number(k))
        return self.schema.hasher.cells(self.table.columns[k])

    @_once
    def codes(self, k: int) -> IndexArray:
        """Equal values share a code from 1 up. It is 0 where the key is."""
        return np.unique(np.append(np.uint64(0), self.key(k)), return_inverse=True)[1][1:]

    @_once
    def digest(self, k: int) -> Block:
        """Of each row's key."""
        return digests(self.key(k))

    @_once
    def labels(self, k: int) -> Labels:
        return self.table.columns[k].labels()

    def places(self, k: int, stored: Block) -> IndexArray:
        """Where each row's key is among these digests, which are in order, or else -1."""
        places = np.minimum(stored.searchsorted(self.digest(k)), len(stored) - 1)
        return np.where(stored[places] == self.digest(k), places, -1)

    def is_gap(self, k: int) -> BoolArray:
        """Whether each cell is empty, rather than unreadable or a code."""
        column, place = self.schema.columns[k], self.schema.place(k)
        if isinstance(column, CategoryColumn):
            return np.asarray(self.cells.levels[:, place] == len(column.levels))
        if isinstance(column, NumberColumn | DateColumn) and column.codes:
            return np.asarray(cell_hashes(self.table.columns[k]) == 0)
        return np.asarray((self.key(k) == 0) & (self.cells.faults[:, k] == 0))

    @functools.cached_property
    def is_blank(self) -> BoolArray:
        """Of each row: whether all its cells are empty, as after a spreadsheet's last line."""
        is_blank = np.ones(self.n_rows, bool)
        for k in self.schema.positions("number", "category", "date", "ignore").tolist():
            if is_blank.any():
                is_blank &= self.is_gap(k)
        return is_blank


def yes_or_no(column: CategoryColumn) -> FloatArray:
    """1 or 0 for each level, if there are just those two, and otherwise NaN."""
    words = [str(level).strip().casefold() for level in column.levels[:3]]
    if len(words) == 2 and set(words) & set(_YES) and set(words) & set(_NO):
        return np.array([word in _YES for word in words], float)
    return np.full(len(column.levels), np.nan)


def keyed_value(schema: Schema, k: int, key: Any) -> Any:
    """The level or number that has this key. An ignored column's text cannot be told from it."""
    column = schema.columns[k]
    if isinstance(column, CategoryColumn):
        return column.levels[int(key) - 2]
    return from_number(schema, k, hashed_numbers(np.array([key], np.uint64)).item())


def from_number(schema: Schema, k: int, number: float) -> Any:
    """From `Values.number` to what a `Reason` expects."""
    column = schema.columns[k]
    if isinstance(column, CategoryColumn):
        return column.levels[int(np.abs(yes_or_no(column) - number).argmin())]
    return round(number * DAY, 3) if isinstance(column, DateColumn) else number


def shown(schema: Schema, k: int, value: Any) -> str:
    """A reading, or an expected value, in a sentence."""
    if value is None:
        return "empty"
    if schema.columns[k].kind == "date":
        return label_of(as_moment(value))
    # A value as it was typed can be searched for. A computed one is cut short.
    is_computed = isinstance(value, float) and value % 1 and float(f"{value:.12g}") != value
    return written(float(f"{value:.7g}") if is_computed else value)
