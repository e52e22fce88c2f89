"""What each column is. It is decided once, and a table that was misread is refused."""

import functools
import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np

from .._input import column_label, listed, shown, unsplit
from .._utils.parameters import is_word, require
from .._utils.typing import FloatArray, IndexArray, Table
from .columns import (
    UNWANTED,
    AnyColumn,
    CategoryColumn,
    Census,
    DateColumn,
    IgnoredColumn,
    Kind,
    NumberColumn,
    Role,
    count,
    guess,
    offsets_of,
    settled,
    with_candidates,
)
from .frames import RawColumn, RawTable
from .hashing import Hasher
from .repeats import Repeats
from .report import name_of
from .sources import Source

#: Time and memory grow with the square of the number of columns.
MAX_COLUMNS = 300
# Beyond this, a table is refused before its columns are read.
_MAX_READ_COLUMNS = 3000
_CENSUS_ROWS = 2**15
# What pandas, polars and Arrow call a column whose header cell is blank.
_UNNAMED = re.compile(r"Unnamed: \d+|_duplicated_\d+|column_\d+|\s*")


@dataclass(frozen=True, eq=False)
class Schema:
    """Columns go by their numbers in the table."""

    columns: tuple[AnyColumn, ...]
    #: None for an array.
    names: list[Any] | None
    hasher: Hasher = field(default_factory=Hasher)

    def positions(self, *kinds: Kind) -> IndexArray:
        """Of the columns of the first kind, then of the second, and so on."""
        return np.concatenate([self._by_kind[kind] for kind in kinds])

    @cached_property
    def _by_kind(self) -> dict[Kind, IndexArray]:
        kinds = np.array([each.kind for each in self.columns])
        return {kind: np.flatnonzero(kinds == kind) for kind in get_args(Kind)}

    @property
    def numbers(self) -> IndexArray:
        return self._by_kind["number"]

    @property
    def categories(self) -> IndexArray:
        return self._by_kind["category"]

    @property
    def dates(self) -> IndexArray:
        return self._by_kind["date"]

    @cached_property
    def gaps(self) -> list[int]:
        """The level that stands for a gap, in each category."""
        return [len(each.levels) for each in self.columns if isinstance(each, CategoryColumn)]

    @cached_property
    def unwanted(self) -> list[int]:
        """The columns that the user has set to "ignore"."""
        reasons = (getattr(each, "reason", "") for each in self.columns)
        return [k for k, reason in enumerate(reasons) if reason == UNWANTED.reason]

    def role(self, k: int) -> Role:
        """A column of another kind than numbers can be a key."""
        return getattr(self.columns[k], "role", Role(is_key=True))

    def place(self, k: int) -> int:
        """Of a column among those of its own kind, as `Cells` holds them."""
        return int(self._by_kind[self.columns[k].kind].searchsorted(k))

    def name(self, k: int) -> str:
        """As a sentence has it."""
        return name_of(k, self.names)

    def label(self, k: int) -> Any:
        """As the user has it."""
        return k if self.names is None else self.names[k]

    def clock_shifts(self, table: RawTable, k: int) -> FloatArray:
        """The seconds that put a column's dates on the table's one clock, whatever their zones."""
        offsets = (each.offset for each in self.columns if isinstance(each, DateColumn))
        usual = next((each for each in offsets if each is not None), None)
        if usual is None or self.columns[k].kind != "date":
            return np.zeros(table.n_rows)
        return np.nan_to_num(usual - offsets_of(table.columns[k]))

    def suited_to(self, table: RawTable) -> "Schema":
        """With this table's own notation for each column, where that is new but clear."""
        columns = tuple(
            column.for_cells(cells) if isinstance(column, NumberColumn | DateColumn) else column
            for column, cells in zip(self.columns, table.columns, strict=True)
        )
        return replace(self, columns=columns)


def check_width(n_columns: int, asked: Any) -> None:
    """At once, since it takes long to find what each of very many columns is."""
    kinds = list(asked.values()) if isinstance(asked, Mapping) else []
    if (n_read := n_columns - sum(is_word(each, "ignore") for each in kinds)) > _MAX_READ_COLUMNS:
        raise _too_wide(n_read)


def _too_wide(n_columns: int) -> ValueError:
    return ValueError(
        f"X has {n_columns:,} columns to judge, and TableScreen takes at most {MAX_COLUMNS}. "
        'Screen them in parts, or for spectra and the like use MVEE(contamination="estimate").'
    )


def survey(
    source: Source, sample: RawTable, n_rows: int, asked: Mapping[Any, Kind] | None
) -> tuple[Schema, list[Census], Repeats]:
    """Each column's kind and facts, the counts behind them, and the count of repeated rows."""
    names = sample.names or list(range(len(sample.columns)))
    kinds = _checked(asked, names)
    columns = [
        with_candidates(guess(cells, name, n_rows, kinds.get(name)), cells)
        for name, cells in zip(names, sample.columns, strict=True)
    ]
    if not kinds:
        _refuse_if_misread(source, sample)
    parts = source.each(functools.partial(_census, columns, not source.is_lazy))
    *totals, repeats = [functools.reduce(operator.add, each) for each in zip(*parts, strict=True)]
    columns = list(map(_unless_blank, map(settled, columns, totals), sample.columns, totals))
    for name, column in zip(names, columns, strict=True):
        if name in kinds and kinds[name] != column.kind and _is_unfit(column):
            assert isinstance(column, IgnoredColumn)
            raise ValueError(
                f"columns makes {shown(name)} a {kinds[name]}, but {column.reason}. Convert the "
                'column first, or set it to "ignore".'
            )
    if (n_used := sum(column.kind != "ignore" for column in columns)) > MAX_COLUMNS:
        raise _too_wide(n_used)
    return Schema(tuple(columns), sample.names), totals, repeats


def _checked(asked: Any, names: list[Any]) -> Mapping[Any, Kind]:
    asked = {} if asked is None else asked
    is_valid = isinstance(asked, Mapping) and all(
        is_word(k, *get_args(Kind)) for k in asked.values()
    )
    expected = f"None or a dict from column names to {', '.join(map(repr, get_args(Kind)))}"
    require("columns", asked, is_valid, expected)
    if unknown := [shown(name) for name in asked if name not in names]:
        raise ValueError(
            f"columns names {listed(unknown)}, which X lacks. Its columns are "
            f"{listed([shown(name) for name in names[:20]], len(names))}."
        )
    return dict(asked)


def _census(columns: list[AnyColumn], is_whole: bool, part: Table) -> list[Any]:
    """A `Census` of each column, and then the `Repeats`."""
    table = RawTable.of(part, may_be_empty=True)
    starts = range(0, max(table.n_rows, 1), _CENSUS_ROWS)
    censuses = [
        functools.reduce(operator.add, (count(column, cells[k : k + _CENSUS_ROWS]) for k in starts))
        for column, cells in zip(columns, table.columns, strict=True)
    ]
    return [*censuses, Repeats.of(table, is_whole)]


_EMPTY = IgnoredColumn("it is empty")
_CONSTANT = IgnoredColumn("it has only one value")


def _unless_blank(column: AnyColumn, cells: RawColumn, census: Census) -> AnyColumn:
    """Nothing can be learnt from a column without two values."""
    if isinstance(column, NumberColumn | DateColumn):
        values, faults = column.read(cells)[:2]
        known = values[~np.isnan(values)]
        if not len(known):
            is_filled = faults.any() or column.codes
            return IgnoredColumn(f"no {column.kind} can be read in it") if is_filled else _EMPTY
        is_varied = known.min() < known.max() or column.codes or faults.any() or census.varies
        return column if is_varied else _CONSTANT
    is_constant = isinstance(column, CategoryColumn) and len(census.counts) == 1
    return _CONSTANT if is_constant else column


def _is_unfit(column: AnyColumn) -> bool:
    return isinstance(column, IgnoredColumn) and column.reason not in (
        _EMPTY.reason,
        _CONSTANT.reason,
    )


def require_cells_to_judge(schema: Schema, n_rows: int) -> None:
    """For a table in which no rule was found."""
    if len(schema.positions("number", "category")):
        return
    reasons = [
        f"{column_label(k, schema.names)}: {getattr(column, 'reason', 'it holds dates')}"
        for k, column in enumerate(schema.columns[:10])
    ]
    rows = "Pass more than 1 sample" if n_rows == 1 else "Pass a table that has some"
    raise ValueError(
        f"X has no numbers or categories to judge ({'; '.join(reasons)}). {rows}, or name a "
        "column's kind in `columns`."
    )


def _refuse_if_misread(source: Source, sample: RawTable) -> None:
    """A wrong separator, or lines above the header, would make every finding nonsense."""
    if sample.names is None:
        return
    head = source.table if source.table.n_rows else sample
    entries = [column[:30].labels().values for column in head.columns]
    if len(entries) == 1:
        name = sample.names[0]
        if advice := unsplit(name, np.array(entries[0], object)):
            raise ValueError(f"X was not split into columns: {advice}")
        if delimiter := next((each for each in ";\t|" if each in str(name)), None):
            raise ValueError(
                f"X was not split into columns: its only one is {shown(name)}. Pass "
                f'sep={delimiter!r} to read_csv, and decimal="," if it has decimal commas.'
            )
        if getattr(getattr(source.X, "index", None), "names", [0]).count(None) > 1:
            raise ValueError(
                f"X has the one column {shown(name)}, and the rest of each line in its index. If "
                "that name is a title above the header, pass skiprows= to read_csv."
            )
    filled = [
        (name, cells) for name, cells in zip(sample.names, entries, strict=True) if any(cells)
    ]
    unnamed = [cells for name, cells in filled[1:] if _UNNAMED.fullmatch(str(name))]
    tops = [next(filter(None, cells)) for cells in unnamed]
    if len(unnamed) >= max(len(filled) / 2, 1) and all(map(_is_word, tops)):
        raise ValueError(
            f"Most columns of X have no name, and their header, such as {shown(tops[0])}, is among "
            "the rows. The file has lines above its header: pass skiprows= to read_csv."
        )


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and any(map(str.isalpha, value))
