"""The error for a table with columns that are not numbers: each one's cause, and its remedy."""

import datetime
import functools
import itertools
import re
import sys
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from .._utils.typing import Block, BoolArray
from .text_faults import CATEGORIES, DATES, TextFault, is_written_number, text_faults
from .wording import MAX_DESCRIBED, ColumnNames, column_label, listed, row_label, shown

_MAX_NAMED = 30
_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_DURATIONS = "durations", "Turn them into numbers, for example with column.dt.total_seconds()."
_NESTED = "several values a cell", "Give each value a column of its own, or drop such a column."
_COMPLEX = (
    "complex numbers",
    "Complex data not supported. Pass the real and imaginary parts as columns.",
)
_BY_NUMPY_KIND = {"M": DATES, "m": _DURATIONS, "c": _COMPLEX}
_DELIMITERS = {";": '";"', "\t": r'"\t"', "|": '"|"', ",": '","', " ": r'r"\s+"'}


class NotNumericError(ValueError, TypeError):
    """A column holds something else than numbers. Either class catches it."""


def is_missing(entries: Block) -> BoolArray:
    """Which entries of an object array are None, NaN, or one of pandas' missing values."""
    if "pandas" in sys.modules:
        return np.asarray(sys.modules["pandas"].isna(entries))
    return np.array([each is None or each is np.nan for each in entries], bool)


def not_numeric(
    bad: Sequence[int],
    names: ColumnNames,
    n_columns: int,
    read: Callable[[int], Block],
    categories: Collection[int],
    is_chunk: bool,
) -> NotNumericError:
    """The error for the columns numbered `bad`. `read` gives the entries of one."""
    if names is not None and len(names) == 1 and (advice := unsplit(names[0], read(0))):
        return NotNumericError(f"X must be numeric, but {advice}")
    read = functools.cache(read)

    def has_numbers(row: int) -> bool:
        cells = (read(index)[row] for index in range(min(n_columns, _MAX_NAMED)))
        return any(is_written_number(_as_text(cell)) for cell in cells)

    columns_by_fault: dict[str, list[str]] = {}
    for index in bad[:MAX_DESCRIBED]:
        name = None if names is None else names[index]
        for fault in _faults(read(index), index in categories, name, has_numbers):
            found = "is not of a numeric type"
            if fault.example is not None:
                row, value = fault.example
                found = f"holds {shown(value)} in {row_label(row, is_chunk)}"
            columns = columns_by_fault.setdefault(f"{fault.cause}. {fault.remedy}", [])
            columns.append(f"{column_label(index, names)} {found}")
    lines = [f"{listed(columns)}: {advice}" for advice, columns in columns_by_fault.items()]
    if others := [column_label(index, names) for index in bad[MAX_DESCRIBED:_MAX_NAMED]]:
        lines.append(f"{listed(others, len(bad) - MAX_DESCRIBED)}: not numeric either.")
    start = "X must be numeric, but" + (" " if len(lines) == 1 else ":\n- ")
    return NotNumericError(start + "\n- ".join(lines))


def _faults(
    entries: Block, is_category: bool, name: Any, has_numbers: Callable[[int], bool]
) -> list[TextFault]:
    rows = (~is_missing(entries)).nonzero()[0]
    first = (int(rows[0]), entries[rows[0]]) if len(rows) else None
    if kind := CATEGORIES if is_category else _BY_NUMPY_KIND.get(entries.dtype.kind):
        return [TextFault(*kind, first)]
    if first is None:
        return [TextFault("text", "Convert it to numbers, or drop it.")]
    for row in rows[: None if entries.dtype.kind == "O" else 0].tolist():
        if isinstance(entry := entries[row], str | bytes):
            break
        if kind_found := _kind_of_object(entry):
            return [TextFault(*kind_found, (row, entry))]
    cells = ((row, _as_text(entries[row])) for row in map(int, rows))
    return text_faults(cells, name, has_numbers)


def _as_text(entry: Any) -> str:
    return entry.decode(errors="replace") if isinstance(entry, bytes) else str(entry)


def _kind_of_object(entry: Any) -> tuple[str, str] | None:
    """pandas' periods and intervals are known by their attributes."""
    if isinstance(entry, datetime.timedelta | np.timedelta64):
        return _DURATIONS
    if isinstance(entry, _DATE_TYPES) or hasattr(entry, "to_timestamp"):
        return DATES
    if isinstance(entry, list | tuple | np.ndarray) or hasattr(entry, "left"):
        return _NESTED
    if isinstance(entry, complex | np.complexfloating):
        return _COMPLEX
    try:
        float(entry)
    except (TypeError, ValueError, OverflowError) as error:
        return f"no float ({error})", "Replace it with a number, or drop such a column."
    return None


def unsplit(name: Any, entries: Block) -> str | None:
    """The advice for a table that was read as one column, as its delimiter was not known."""
    lines = [each for each in entries[:_MAX_NAMED] if isinstance(each, str)]
    for delimiter, option in _DELIMITERS.items():
        fields = [line.strip().split(delimiter) for line in lines]
        has_numbers = any(re.fullmatch(r"[-+.,\d]+", each) for each in itertools.chain(*fields))
        # A number may hold a comma or a space, so those count only if the header has them too.
        is_clear = delimiter not in ", " or all(
            len(list(filter(None, each))) == len(list(filter(None, str(name).split(delimiter))))
            for each in fields
        )
        if has_numbers and is_clear and sum(len(each) > 1 for each in fields) > len(lines) / 2:
            return (
                f"its only column, {shown(name)}, holds whole lines such as "
                f"{shown(lines[-1])}. Pass sep={option} to read_csv, and skiprows= if there are "
                "lines above the header."
            )
    return None
