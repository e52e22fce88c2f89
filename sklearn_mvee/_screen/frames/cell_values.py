"""New values for a column's cells, in the Python type that the cells around them have."""

import datetime
from collections import Counter
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from .raw import RawColumn

#: What the libraries raise for a value that a type cannot hold.
NO_ROOM = (TypeError, ValueError, ArithmeticError, NotImplementedError)
_NEIGHBOURS = 100


def like_neighbours(values: list[Any], column: RawColumn) -> list[Any]:
    """A value that cannot take their type stays as it is."""
    filled = np.flatnonzero(~column.is_gap())
    cells = column[filled[:: len(filled) // _NEIGHBOURS + 1]].entries()
    if not cells:
        return values
    kinds = Counter(map(type, cells))
    kind = kinds.most_common(1)[0][0]
    if kind is int and float in kinds:  # A spreadsheet's reader gives 3 beside 2.5.
        kind = float
    like = max((cell for cell in cells if type(cell) is kind), key=_n_decimals)
    converted = {}
    for value in set(values) - {None}:
        with suppress(*NO_ROOM):
            is_date = column.storage == "dates" and isinstance(value, str)
            moment = datetime.datetime.fromisoformat(value) if is_date else value
            converted[value] = _like(moment, like)
    return [converted.get(value, value) for value in values]


def _n_decimals(cell: Any) -> int:
    is_decimal = isinstance(cell, Decimal) and cell.is_finite()
    return max(-int(cell.as_tuple().exponent), 0) if is_decimal else 0


def _like(value: Any, like: Any) -> Any:
    kind: Any = type(like)
    if isinstance(value, bool) or kind is bool:
        return value
    if hasattr(like, "to_timestamp"):  # One of pandas' periods.
        return kind(value, like.freq)
    if isinstance(value, datetime.datetime) and isinstance(like, datetime.date):
        return _moment_like(value, like)
    if kind is Decimal:
        return Decimal(f"{Decimal(str(value)):.{_n_decimals(like)}f}")
    if isinstance(like, int | np.integer):
        whole = round(Decimal(value) if isinstance(value, str) else value)
        return whole if kind is int else as_numbers([whole], np.dtype(kind))[0]
    return kind(value) if isinstance(like, float | np.floating) else value


def _moment_like(moment: datetime.datetime, like: Any) -> Any:
    if not isinstance(like, datetime.datetime):
        return moment.date()
    moment = moment.replace(microsecond=0)
    localize = getattr(like.tzinfo, "localize", None)  # Only this finds the offset in pytz.
    moment = localize(moment) if localize else moment.replace(tzinfo=like.tzinfo)
    kind: Any = type(like)
    return moment if kind is datetime.datetime else kind(moment)


def as_text(values: list[Any], gap: str | None = None) -> list[Any]:
    return [gap if each is None else str(each) for each in values]


def types_in(values: list[Any]) -> set[type]:
    return {type(each) for each in values if each is not None}


def as_numbers(values: list[Any], dtype: np.dtype[Any]) -> Any:
    """NumPy itself would wrap an integer round, or make a float infinite."""
    if any(isinstance(each, str) for each in values):
        raise TypeError("Text is no number.")
    with np.errstate(over="ignore"):
        numbers = np.array(values).astype(dtype)
    if not (np.isfinite(numbers).all() if dtype.kind == "f" else numbers.tolist() == values):
        raise OverflowError("The type has no room for these numbers.")
    return numbers
