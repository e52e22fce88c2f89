"""A finding's reason, in the table's own words and units."""

import math
from typing import Any

from .._columns import Fault
from .._tables import listed, shown


def name_of(position: int, names: list[Any] | None) -> str:
    return f"column {position}" if names is None else str(names[position])


def written(value: Any) -> str:
    """A cell as people write it: text in quotes, and a number without a float's noise."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return shown(value)
    if not 1e-5 < abs(value) < 1e15:
        return f"{value:.6g}"
    digits = max(6, min(math.floor(math.log10(abs(value))) + 3, 15))
    return f"{value:{',' * (abs(value) >= 1e4)}.{digits}g}"


def to_precision(numbers: tuple[float, ...], width: float) -> tuple[float, ...]:
    """Rounded to two digits of `width`, or fewer where that is wider than the numbers."""
    if not 0 < width < math.inf:
        return numbers
    sizes = (min(width, abs(number) or width) for number in numbers)
    return tuple(
        round(number, 1 - math.floor(math.log10(size)))
        for number, size in zip(numbers, sizes, strict=True)
    )


def _suggest(informants: list[str]) -> str:
    return f"{listed(informants)} suggest{'s' * (len(informants) == 1)}"


def number_reason(
    name: str, value: Any, fault: int, low: float, high: float, informants: list[str]
) -> str:
    ends = [written(end) for end in to_precision((low, high), high - low)]
    span = ends[0] if ends[0] == ends[1] else f"{ends[0]} to {ends[1]}"
    usual = f"{_suggest(informants)} {span}" if informants else f"most rows have {span}"
    if fault:
        return f"{name} is {written(value)}, which is not a number, where {usual}"
    return f"{name} is {written(value)}, where {usual}"


def level_reason(name: str, value: Any, fault: int, expected: Any, informants: list[str]) -> str:
    start = f"{name} is {written(value)}"
    if fault == Fault.MISSPELT:
        return f"{start}, which looks like a misspelling of {written(expected)}"
    if fault == Fault.UNSEEN:
        return f"{start}, which the fitted table never has"
    if expected == value:
        return f"{start}, which seldom goes with this row's {listed(informants or ['other cells'])}"
    return f"{start}, where {_suggest(informants or ['the rest of the row'])} {written(expected)}"


def date_reason(name: str, value: Any) -> str:
    return f"{name} is {written(value)}, which is not a date in the column's form"


def row_reason(names: list[str]) -> str:
    start = "The row is unlike the others as a whole, and no few cells explain it"
    return f"{start}. It is oddest in {listed(names)}" if names else start
