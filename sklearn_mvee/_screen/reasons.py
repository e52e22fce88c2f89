"""A finding's reason: one sentence in the table's own words and units."""

import re
from collections.abc import Sequence
from typing import Any

from .._columns import Fault
from .._tables import listed
from .wording import label_of, written

#: Stands for informants that are too many to name.
OTHER_CELLS = "other cells"

HEADER = "The row repeats the header"
UNITS = "The row has text in place of all its numbers, as a line of units would"

_TOTAL = re.compile(r"\W*(grand |sub-?)?(totals?|sum)\W*", re.IGNORECASE)


def _suggest(informants: list[str]) -> str:
    if informants == [OTHER_CELLS]:
        return "the row's other cells suggest"
    return f"{listed(informants)} suggest{'s' * (len(informants) == 1)}"


def _where(suggestion: str, informants: list[str]) -> str:
    if informants:
        return f"where {_suggest(informants)} {suggestion}"
    return f"where {suggestion} would be usual"


def outside_reason(name: str, value: str, span: str, informants: list[str]) -> str:
    return f"{name} is {value}, {_where(span, informants)}"


def inside_reason(name: str, value: str, informants: list[str]) -> str:
    """For a value between the ends of its range, which may lie between two groups."""
    beside = f"beside this row's {listed(informants)}" if informants else "in this column"
    return f"{name} is {value}, which is rare {beside}"


def decimals_reason(name: str, value: str, step: float) -> str:
    usual = "whole numbers" if step == 1 else f"multiples of {written(step)}"
    return f"{name} is {value}, where the column's other values are {usual}"


def unreadable_reason(name: str, value: Any, span: str, informants: list[str]) -> str:
    what = "not finite" if isinstance(value, float) else "not a number"
    return f"{name} is {written(value)} ({what}), {_where(span, informants)}"


def level_reason(name: str, value: Any, fault: int, expected: Any, informants: list[str]) -> str:
    start = f"{name} is {written(value)}"
    if fault == Fault.MISSPELT:
        return f"{start}, which looks like a misspelling of {written(expected)}"
    if fault == Fault.UNSEEN:
        return f"{start}, which is not among the values that were fitted"
    if expected == value:
        return f"{start}, which seldom goes with this row's {listed(informants or [OTHER_CELLS])}"
    return f"{start}, where {_suggest(informants or [OTHER_CELLS])} {written(expected)}"


def date_reason(name: str, value: Any) -> str:
    return f"{name} is {written(value)}, which cannot be read as a date"


def far_date_reason(name: str, value: Any, first: Any, last: Any) -> str:
    return f"{name} is {_date(value)}, far from the column's other dates, {first} to {last}"


def odd_date_reason(name: str, value: Any, first: Any, last: Any, informants: list[str]) -> str:
    span = f"{first} to {last}" if first < last else str(first)
    return f"{name} is {_date(value)}, where {_suggest(informants or [OTHER_CELLS])} {span}"


def _date(value: Any) -> str:
    # Digits such as 19000101 are no amount.
    return written(value) if isinstance(value, str) else label_of(value)


def row_reason(names: list[str]) -> str:
    start = "The row is odd as a whole, with no one cell to blame"
    return f"{start}. It is oddest in {listed(names)}" if names else start


def is_header(entries: Sequence[Any], names: Sequence[Any]) -> bool:
    texts = {k: each.strip() for k, each in enumerate(entries) if isinstance(each, str)}
    n_repeated = sum(texts.get(k) == str(name).strip() for k, name in enumerate(names))
    return n_repeated > max(len(texts) / 2, 1)


def sum_remark(names: list[str]) -> str:
    columns = listed(names[:3], len(names))
    return f"The row looks like a total: it holds the sum of the other rows in {columns}"


def total_remark(rare_cells: Sequence[Any]) -> str:
    """For a row that is odd as a whole or too high, given its cells that are no common levels."""
    labels = (each for each in rare_cells if isinstance(each, str) and _TOTAL.fullmatch(each))
    return next((f"The row looks like a total, as it says {written(each)}" for each in labels), "")
