"""Sentences about whole columns."""

from collections.abc import Sequence
from typing import Any

from .._columns import AnyColumn, CategoryColumn, Census, IgnoredColumn
from .._tables import listed
from .wording import name_of, written


def notes_on(
    names: list[Any] | None, columns: Sequence[AnyColumn], censuses: Sequence[Census]
) -> tuple[str, ...]:
    notes, ignored = [], dict[str, list[str]]()
    for k, (column, census) in enumerate(zip(columns, censuses, strict=True)):
        name = name_of(k, names)
        if isinstance(column, IgnoredColumn):
            ignored.setdefault(column.reason, []).append(name)
        elif isinstance(column, CategoryColumn):
            notes += [
                f"{name} has both {written(first)} and {written(second)}. Neither is rare beside "
                "the other, so they are taken for two levels."
                for first, second in column.twins()
            ]
        else:
            notes += [
                f"{name} is {written(code)} in {census.counts[code]:,} rows "
                f"({census.counts[code] / census.n_filled:.0%}), apart from its other values. That "
                "is taken for a code or a state, and those cells are not judged."
                for code in column.codes
            ]
    for reason, some in ignored.items():
        start = "is ignored, because" if len(some) == 1 else "are ignored. Of each,"
        notes.append(f"{listed(some[:20], len(some))} {start} {reason}.")
    return tuple(notes)
