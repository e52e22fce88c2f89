"""Guessing a column's kind from a sample of its cells, in their order. `census.py` settles it."""

import re
from typing import Any

import numpy as np

from .._tables import Labels, RawColumn
from .._utils.typing import FloatArray
from .kinds import AnyColumn, CategoryColumn, DateColumn, IgnoredColumn, Kind, NumberColumn
from .notation import Notation, is_other_date, read_date

#: A value that more than this share of a column's cells have is no mistake.
FREQUENT = 0.05
#: Fewer cells than this share a value by chance, or by one slip.
FEWEST = 5
# Text is numbers or dates if this share of it reads so, frequent words aside.
_READABLE = 0.75
# Fewer values than this are as likely levels, such as "1", "2", "3" and "4+".
_MANY_VALUES = 10
# Fewer cells than this can all differ, or be in order, by chance.
_MANY_CELLS = 20
_ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|uuid|key))$|[a-z]I[dD]$|^Unnamed: 0$|^(?i:index|rownames?)$"
)
_CODE = re.compile(r"0\d+")

_IDS = IgnoredColumn("it holds ids")
_UNCOUNTED = CategoryColumn((), np.zeros(0, np.intp), False)


def guess(column: RawColumn, name: Any, n_rows: int, asked: Kind | None) -> AnyColumn:
    """`column` is a sample of `n_rows` cells. `asked` is the kind that the user chose, if any."""
    if asked == "ignore":
        return IgnoredColumn("`columns` says so")
    if asked == "category" or (asked is None and column.storage == "categories"):
        return _UNCOUNTED if asked or not _are_unique(column.labels()) else _IDS
    if column.storage == "other":
        return IgnoredColumn("it holds neither numbers, text nor dates")
    if column.storage == "dates":
        return DateColumn()
    if column.storage == "numbers" and asked != "date":
        is_id = not asked and _are_ids(column.numbers(), name, n_rows)
        return _IDS if is_id else NumberColumn(Notation())
    return _guess_text(column, name, n_rows, asked)


def _guess_text(column: RawColumn, name: Any, n_rows: int, asked: Kind | None) -> AnyColumn:
    labels = column.labels()
    notation = Notation.best_for(labels.values)
    if asked != "date":
        is_code = any(isinstance(each, bool) for each in labels.values) or (
            sum(_CODE.fullmatch(str(each)) is not None for each in labels.values) > 1
        )
        read = [notation.read(value) for value in labels.values]
        if asked or (not is_code and _mostly_read(labels, read, bool(notation.suffix))):
            numbers = NumberColumn(notation)
            return (
                _IDS if not asked and _are_ids(numbers.read(column)[0], name, n_rows) else numbers
            )
    if asked or _mostly_read(labels, [read_date(value) for value in labels.values], False):
        return DateColumn()
    if labels.counts @ [is_other_date(each) for each in labels.values] > labels.counts.sum() / 2:
        return IgnoredColumn(
            "its dates are not in the ISO form 2024-12-31. Convert them, as with pd.to_datetime"
        )
    return IgnoredColumn("it holds ids or free text") if _are_unique(labels) else _UNCOUNTED


def _mostly_read(labels: Labels, read: list[float | None], has_unit: bool) -> bool:
    results = np.array([np.inf if each is None else each for each in read])
    counts, is_read = labels.counts, np.isfinite(results)
    n_read, unread = counts[is_read].sum(), counts[np.isinf(results)]
    if is_read.sum() >= _MANY_VALUES:
        unread = unread[unread <= max(FREQUENT * counts.sum(), FEWEST - 1)]
    elif has_unit or unread.max(initial=0) > max(FREQUENT * counts.sum(), 1):
        return False
    return bool(n_read > 0 and n_read >= _READABLE * (n_read + unread.sum()))


def _are_unique(labels: Labels) -> bool:
    """Whether most values occur once, so that no level can be learnt."""
    counts = labels.counts
    return bool((counts == 1).sum() > counts.sum() / 3 and len(counts) > 2)


def _are_ids(numbers: FloatArray, name: Any, n_rows: int) -> bool:
    """Whole numbers that are named as ids, or that count the rows."""
    known = numbers[np.isfinite(numbers)]
    values = np.unique(known)
    if len(values) < FEWEST or (known % 1).any():
        return False
    if isinstance(name, str) and _ID_NAME.search(name):
        return len(values) > min(_MANY_VALUES, len(known) / 2)
    steps = np.diff(known)
    if len(known) < _MANY_CELLS:
        return bool((steps == 1).all())
    is_dense = values[-2] - values[1] < 2 * n_rows
    if len(values) > 0.98 * len(known):
        return bool(is_dense or (steps > 0).mean() > 0.98)
    # Several rows for each id, in order.
    has_no_holes = np.median(np.diff(values)) <= n_rows / len(known)
    return bool(
        len(values) > len(known) / 10 > _MANY_VALUES and has_no_holes and (steps >= 0).all()
    )
