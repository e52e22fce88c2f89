"""Names, cells and ranges as people write them. Nothing here can garble a line of text."""

import datetime
import math
import re
from typing import Any

from ..._input.grammar import Notation

_LONGEST = 60
# Control characters, line breaks, changes of writing direction, and what UTF-8 cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_PLAIN = Notation()
# A year has no comma.
_GROUPED_FROM = 1e4


def printable(text: str, longest: int = _LONGEST) -> str:
    short = text if len(text) <= longest else f"{text[: longest - 3]}..."
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], short)


def label_of(value: Any, longest: int = _LONGEST) -> str:
    """A name, a row's label or a cell. Levels are joined, and a date loses a time of midnight."""
    if isinstance(value, tuple):
        return printable(", ".join(filter(None, map(label_of, value))), longest)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return printable(f"{value:.14g}" if isinstance(value, float) else str(value), longest)


def name_of(position: int, names: list[Any] | None) -> str:
    name = position if names is None else names[position]
    text = label_of(name)
    if not text.strip():
        return f"column {position}"
    # "3 is 7" would say nothing.
    return f"column {text}" if text.isdecimal() else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def written(value: Any) -> str:
    """A cell in a sentence: text in quotes, and a number without a float's noise."""
    if isinstance(value, str):
        return repr(value if len(value) <= _LONGEST else f"{value[: _LONGEST - 3]}...")
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return figure(value, abs(value) >= _GROUPED_FROM) if is_number else label_of(value)


def figure(number: float, is_grouped: bool, notation: Notation = _PLAIN, decimals: int = 0) -> str:
    form = f".{decimals}f" if decimals else ".15g"
    text = f"{number + 0:{',' * (is_grouped and notation.decimal == '.')}{form}}"
    text = text.replace(".", notation.decimal)
    return printable(notation.prefix) + text + printable(notation.suffix)


def value_and_range(value: float, low: float, high: float, notation: Notation) -> tuple[str, str]:
    """With the digits that the range's width earns, and more if the value would seem inside."""
    width = high - low if 0 < high - low < math.inf else abs(high) * 1e-6
    for digits in range(2, 16):
        ends = [_rounded(end, min(width, abs(end) or width), digits) for end in (low, high)]
        # A value as it was typed can be searched for. A computed one is cut short.
        is_typed = float(f"{value:.9g}") == value or value % 1 == 0
        short = value if is_typed else _rounded(value, min(width, abs(value)), digits + 1)
        if low <= value <= high or not ends[0] <= short <= ends[1]:
            break
    is_grouped = max(map(abs, ends)) >= _GROUPED_FROM
    decimals = max(map(_decimals, ends)) if max(width, 1e-4) < min(map(abs, ends)) else 0
    span = " to ".join(dict.fromkeys(figure(end, is_grouped, notation, decimals) for end in ends))
    return figure(short, is_grouped or abs(short) >= _GROUPED_FROM, notation), span


def _decimals(number: float) -> int:
    """How many it is written with, or 0 if it needs an exponent."""
    text = f"{number:.15g}"
    return 0 if "e" in text else len(text.partition(".")[2])


def _rounded(number: float, size: float, digits: int) -> float:
    """To this many digits of `size`, and at most 12 of its own."""
    if not (0 < size < math.inf and abs(number) < 1e300):
        return float(f"{number:.6g}")
    decimals = digits - 1 - math.floor(math.log10(size))
    return round(number, min(decimals, digits + 9 - math.floor(math.log10(abs(number) or 1))))


def written_date(value: Any) -> str:
    """Digits such as 19000101 are no amount."""
    return written(value) if isinstance(value, str) else label_of(value)
