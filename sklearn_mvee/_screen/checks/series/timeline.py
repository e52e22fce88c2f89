"""The columns that name a series and order it, read as a key and a time for each row."""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._utils.typing import Block, BoolArray, FloatArray
from ...cells import Cells
from ...columns import DateColumn, NumberColumn
from ...frames import RawColumn, RawTable
from ...hashing import text_hashes
from ...schema import Schema

Columns = tuple[int, ...]
#: Gives any column's seconds or plain numbers, with NaN for what is neither.
Reader = Callable[[int], FloatArray]

DAY = 86_400
#: The months and the seconds in one of each.
UNITS = {
    "year": (12, 0),
    "quarter": (3, 0),
    "month": (1, 0),
    "week": (0, 7 * DAY),
    "day": (0, DAY),
    "hour": (0, 3600),
    "minute": (0, 60),
}
_SHORT_NAMES = {"yr": "year", "qtr": "quarter", "mon": "month", "mnth": "month", "hr": "hour"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
# An odd number that spreads a key's bits.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Timeline:
    subject: Columns
    time: Columns
    #: For each column of the time, the calendar months and the seconds that one of it adds.
    units: tuple[tuple[float, float], ...]
    #: Whether times are seconds since 1970.
    is_date: bool

    @classmethod
    def of(cls, time: Columns, read: Reader, schema: Schema) -> "Timeline":
        """Without a subject. Columns that are no parts of a date count as digits do."""
        names = [unit_of(schema.label(k)) for k in time]
        is_date = [schema.columns[k].kind == "date" for k in time]
        if len(time) == 1:
            return cls((), time, ((0, 1),), is_date[0])
        if (any(is_date) or "year" in names) and all(map(any, zip(names, is_date, strict=True))):
            units = [(0, 1) if is_date[place] else UNITS[name] for place, name in enumerate(names)]
            return cls((), time, tuple(units), True)
        sizes = [1.0]
        for k in time[:0:-1]:
            values = np.unique(np.nan_to_num(read(k)))
            step = np.diff(values).min() if len(values) > 1 else 1
            sizes.insert(0, sizes[0] * float(values[-1] - values[0] + step))
        return cls((), time, tuple((0, size) for size in sizes), False)

    @property
    def columns(self) -> Columns:
        return self.subject + self.time

    def times(self, read: Reader) -> FloatArray:
        columns = list(map(read, self.time))
        months, seconds = np.zeros((2, len(columns[0])))
        for values, (n_months, n_seconds) in zip(columns, self.units, strict=True):
            # Months and days count from 1, and years and hours from 0.
            values = values - (n_months in (1, 3) or (self.is_date and n_seconds >= DAY))
            months += n_months * values
            seconds += n_seconds * values
        if any(n_months for n_months, _ in self.units):
            months -= 12 * 1970 * ((12, 0) in self.units)
            whole = np.clip(np.nan_to_num(months), -1e6, 1e6).astype(np.int64)
            seconds += whole.astype("M8[M]").astype("M8[s]").astype(float)
        return seconds

    def extract(
        self, columns: Sequence[int], table: RawTable, read: Reader
    ) -> tuple[Block, FloatArray]:
        """Each row's key, and its time and these columns. Without a subject it has no time."""
        keys, is_gap = keys_of(self.subject, table)
        times = np.where(is_gap, np.nan, self.times(read))
        return keys, np.column_stack([times, *map(read, columns)])


def keys_of(subject: Columns, table: RawTable) -> tuple[Block, BoolArray]:
    """A number for each row that is the same in every process and type; and the gaps."""
    keys, has_gap = np.zeros(table.n_rows, np.uint64), np.zeros(table.n_rows, bool)
    for k in subject:
        own, is_gap = _hashed(table.columns[k])
        keys = (keys ^ own ^ (own >> np.uint64(32))) * _MIXER
        has_gap |= is_gap
    return keys ^ (keys >> np.uint64(32)), has_gap


def words_in(name: Any) -> list[str]:
    return [word.lower() for word in _WORD.findall(str(name))]


def unit_of(name: Any) -> str:
    """The part of a date that a column is named after, such as "month" for "sale_month", or ""."""
    words = (_SHORT_NAMES.get(word, word) for word in words_in(name))
    return next((word for word in words if word in UNITS), "")


def reader_of(table: RawTable, schema: Schema, known: Cells | None = None) -> Reader:
    """`known` are the table's cells, if they have been read."""
    return functools.partial(_read, table, schema, known)


def _read(table: RawTable, schema: Schema, known: Cells | None, k: int) -> FloatArray:
    column, cells = schema.columns[k], table.columns[k]
    if known is not None and column.kind in ("date", "number"):
        values = (known.dates if column.kind == "date" else known.numbers)[:, schema.place(k)]
    elif isinstance(column, DateColumn | NumberColumn):
        values = column.read(cells)[0]
    elif cells.storage in ("numbers", "dates"):
        values = cells.numbers() if cells.storage == "numbers" else cells.seconds()
    else:
        labels = cells.labels()
        values = labels.spread(list(map(_as_time, labels.values)), np.nan)
    return np.where(np.abs(values) < 1e100, values + time_shifts(table, schema, k), np.nan)


def time_shifts(table: RawTable, schema: Schema, k: int) -> FloatArray | float:
    """The seconds that keep a column's times in order when its clock is put back."""
    has_zone = getattr(schema.columns[k], "offset", None) is not None
    return schema.clock_shifts(table, k) if has_zone else 0.0


def _hashed(cells: RawColumn) -> tuple[Block, BoolArray]:
    if (numbers := cells.exact_numbers()) is not None:
        return (numbers + 0.0).view(np.uint64), np.isnan(numbers)
    labels = cells.labels()
    return labels.mapped("subject", _subject_hashes, np.uint64(0)), labels.positions < 0


def _subject_hashes(values: list[Any]) -> Block:
    texts = [str(each).strip() for each in values]
    hashes = text_hashes(texts)
    for k, text in enumerate(texts):
        if isinstance(values[k], float) or (text.isdecimal() and len(text) < 16):
            hashes.view(float)[k] = float(text)
    return hashes


def _as_time(value: Any) -> float:
    """A number, a date, or the name of a month or a quarter."""
    text = str(value).strip()
    try:
        return float(text[1:] if re.fullmatch(r"[Qq][1-4]", text) else text)
    except ValueError:
        if text.isalpha() and (seconds := DateColumn().read_one(f"{text} 1970")) is not None:
            return round(seconds / (30.4 * DAY)) + 1
        return np.nan if (seconds := DateColumn().read_one(text)) is None else seconds
