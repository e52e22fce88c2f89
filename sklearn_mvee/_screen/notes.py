"""Sentences about whole columns."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from .._input import listed
from .._input.grammar import as_moment
from .columns import CategoryColumn, Census, IgnoredColumn
from .report import written
from .schema import Schema

_MOST_NAMED = 20
_RULED = " Rules still apply."
# From a reason about one column to the same about several.
_PLURALS = {r"^it\b": "each", r"\bits\b": "their", r"\bin it$": "in them"}


def notes_on(schema: Schema, censuses: Sequence[Census], ruled: Collection[Any]) -> tuple[str, ...]:
    """`ruled` has the names of the columns that some rule is about."""
    notes, ignored = [], dict[tuple[str, bool], list[str]]()
    for k, (column, census) in enumerate(zip(schema.columns, censuses, strict=True)):
        name = schema.name(k)
        if isinstance(column, IgnoredColumn):
            ignored.setdefault((column.reason, schema.label(k) in ruled), []).append(name)
        elif isinstance(column, CategoryColumn):
            notes += _on_habit(name, column, census) if column.is_loose else []
            notes += [
                f"{name} has both {written(first)} and {written(second)}. "
                "They are taken for different values."
                for first, second in column.twins()
            ]
        else:
            notes += [_on_code(name, column.kind, code, census) for code in column.codes]
    return (
        *notes,
        *(
            _on_ignored(some, reason) + _RULED * has_rules
            for (reason, has_rules), some in ignored.items()
        ),
    )


def _on_habit(name: str, column: CategoryColumn, census: Census) -> list[str]:
    levels = set(column.levels)
    variants = [
        (count, value, column.levels[k])
        for value, count in census.counts.items()
        if value not in levels and (k := column.position(value)) is not None
    ]
    if not variants:  # They were all misspelt as well.
        return []
    _, value, level = max(variants, key=lambda each: (each[0], str(each[1])))
    share = sum(count for count, *_ in variants) / census.n_filled
    return [
        f"{name} varies in case or padding in {share:.0%} of the fitted rows, as in "
        f"{written(value)} for {written(level)}. Such variants are read as one value."
    ]


def _on_code(name: str, kind: str, code: Any, census: Census) -> str:
    count = census.counts[code]
    rows = f"in {count:,} of the fitted rows ({count / census.n_filled:.0%})"
    if kind == "number" and code == 0:
        return (
            f"{name} is 0 {rows}. So many zeros are no mistake, and its other values are judged "
            "apart from them."
        )
    apart = f"in place of a {kind}" if isinstance(code, str) else "far from its other values"
    value = as_moment(code) if kind == "date" and not isinstance(code, str) else code
    return (
        f"{name} is {written(value)}, {apart}, {rows}. "
        "That is taken for a code or a state, not a mistake."
    )


def _on_ignored(names: list[str], reason: str) -> str:
    if len(names) == 1:
        return f"{names[0]} is ignored, because {reason}."
    for singular, plural in _PLURALS.items():
        reason = re.sub(singular, plural, reason)
    return f"{listed(names[:_MOST_NAMED], len(names))} are ignored, because {reason}."
