"""Pieces that the errors about a table share."""

from collections.abc import Sequence
from typing import Any

ColumnNames = Sequence[Any] | None

#: An error describes this many columns, and counts the others.
MAX_DESCRIBED = 10
_MAX_SHOWN_LENGTH = 60


def shown(value: Any) -> str:
    """A value as the user would type it, cut short if it is long."""
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= _MAX_SHOWN_LENGTH else f"{text[:_MAX_SHOWN_LENGTH]}..."


def column_label(index: int, names: ColumnNames) -> str:
    return f"column {shown(index if names is None else names[index])}"


def row_label(row: int, is_chunk: bool) -> str:
    return f"row {row}{' of one partition' * is_chunk}"


def listed(described: Sequence[str], total: int = 0) -> str:
    """The descriptions of the first columns in one phrase, with a count of the others."""
    parts = [*described, f"{total - len(described)} more"] if total > len(described) else described
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
