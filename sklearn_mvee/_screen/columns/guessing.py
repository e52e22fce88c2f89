"""Guessing a column's kind from a sample of its cells, in their order. `census.py` settles it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._input.grammar import (
    GAP_MARKS,
    Notation,
    has_unknown_months,
    order_of,
    read_date,
    separator_of,
)
from ..._utils.typing import FloatArray
from ..frames import Labels, RawColumn
from .kinds import AnyColumn, CategoryColumn, DateColumn, IgnoredColumn, Kind, NumberColumn
from .notation import notation_of, usual_separator
from .roles import Role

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
_PROBED_VALUES = 60
# The middle 96% of even values span 1.9 times their middle half, and of normal ones 3.0 times.
_EVEN = 2.5
# No word such as "hybrid" or "humid" has four letters and then one of these before its "id".
_ID_NAME = re.compile(
    r"((?i:(^|[\W_])(id|uuid|key|phone|nr|isbn|ean)|[a-z]{4}[cdfghlmnstxy]id)|[a-z](I[dD]|N[rR]))"
    r"\d*$|^Unnamed: 0$|^(?i:index|rownames?|subject|patient)$"
)
# A serial number, one in groups as a phone's is, a hash, or an address for mail.
_ID_TEXT = r"^\D*\d{6,}\D*$|[^\W\d][-_]?\d{5}|\d{3}\W+\d{2,4}\W\d{4}|[\da-f]{12}|\w@\w"
_CODE_NAME = re.compile(r"(?i:(^|[\W_])(zip|fips|code)|[a-z]{3}code?)$|[a-z]Code$")
_PADDED = re.compile(r"0\d[\d.-]*")
_TOTAL_NAME = re.compile(r"(?i:total|cumul|(^|[\W_])cum([\W_]|$)|running|odometer|reading)")
_LIST = re.compile(r"\w+((, |; ?| ?\| ?)\w+)+")
_YEAR_NAME = re.compile(r"(?i:year|(^|[\W_])yr)")

UNWANTED = IgnoredColumn("`columns` says so")
IDS = IgnoredColumn("it holds ids")
_FREE_TEXT = IgnoredColumn("it holds ids or free text")
_UNORDERED = IgnoredColumn(
    "its dates do not show which part is the day. Convert them, as with pd.to_datetime"
)
_FOREIGN = IgnoredColumn(
    "some of its months have no English name. Convert its dates, as with pd.to_datetime"
)
_MISREAD = IgnoredColumn(
    'its points seem to group thousands, as in 1.135 beside 924. Pass thousands="." and '
    'decimal="," to read_csv, or name it a number in `columns`'
)
_UNCOUNTED = CategoryColumn((), np.zeros(0, np.intp), False)


def guess(column: RawColumn, name: Any, n_rows: int, asked: Kind | None) -> AnyColumn:
    """`column` is a sample of `n_rows` cells. `asked` is the kind that the user chose, if any."""
    if asked == "ignore":
        return UNWANTED
    if asked == "category":
        return _UNCOUNTED
    if asked is None and column.storage == "categories":
        labels = column.labels()
        # Numbers were made categories on purpose, unless no level could be learnt.
        if not (_are_unique(labels) and _are_numbers(labels, notation_of(labels))):
            return _guess_text(labels, str(name))
    if column.storage == "other":
        return IgnoredColumn("it holds neither numbers, text nor dates")
    if column.storage == "dates":
        return IgnoredColumn("it holds dates") if asked == "number" else DateColumn()
    if asked == "date":
        return _guess_dates(column.labels()) or DateColumn()
    is_text = column.storage != "numbers"
    numbers = NumberColumn(notation_of(column.labels()) if is_text else Notation())
    if asked:
        return numbers
    if is_text and not _are_numbers(column.labels(), numbers.notation):
        return _guess_text(column.labels(), str(name))
    values = numbers.read(column)[0]
    if not is_text and _has_grouping_points(values):
        return _MISREAD
    return _guess_whole(column, values, str(name), n_rows) or replace(numbers, role=Role.of(values))


def _guess_text(labels: Labels, name: str) -> AnyColumn:
    """Levels are stored, so ids must not pass for them, however often each one recurs."""
    if dates := _guess_dates(labels):
        return dates
    # Ids have digits. A column called "subject" may also name what is taught.
    pattern = r"\d" if _ID_NAME.search(name) else _ID_TEXT
    some = labels.values[:_PROBED_VALUES]
    n_alike = sum(re.search(pattern, str(each)) is not None for each in some)
    if len(some) > _MANY_VALUES and n_alike > _READABLE * len(some):
        return IDS
    return _FREE_TEXT if _are_unique(labels) else _UNCOUNTED


def _has_grouping_points(numbers: FloatArray) -> bool:
    """Whether a reader has taken "1.135" for a fraction, beside whole hundreds such as "924"."""
    sizes = np.unique(np.abs(numbers[np.isfinite(numbers)]))
    thousandths = 1000 * sizes[sizes % 1 > 0] if sizes.max(initial=0) < 1000 else sizes[:0]
    if min(len(thousandths), len(sizes[(sizes % 1 == 0) & (sizes >= 100)])) < FEWEST:
        return False
    whole = thousandths.round()
    is_grouped = whole[0] > 1000 and np.abs(whole - thousandths).max() < 1e-6
    # Numbers that are rounded to a few digits, such as 1.5 beside 150, seldom have three decimals.
    return bool(is_grouped and (whole % 10 > 0).mean() > _READABLE)


def _guess_whole(
    column: RawColumn, numbers: FloatArray, name: str, n_rows: int
) -> AnyColumn | None:
    """What whole numbers stand for, unless they are amounts."""
    known = numbers[np.isfinite(numbers)]
    if not len(known) or (known % 1).any():
        return None
    if _CODE_NAME.search(name):
        return IDS if _are_unique(column.labels()) else _UNCOUNTED
    are_ids = _are_ids(known, name, n_rows)
    # Years that run on with the rows must not be odd for being later. Others are judged.
    if (known > 1e7).mean() > 0.5 or (are_ids and _YEAR_NAME.search(name)):
        values = np.unique(known).tolist()
        n_dates = sum(read_date(value) is not None for value in values)
        if n_dates >= max(FEWEST, (1 - FREQUENT) * len(values)):
            return DateColumn()
    return IDS if are_ids else None


def _are_numbers(labels: Labels, notation: Notation) -> bool:
    """Booleans are levels, and so are digits of which many start with 0, as zip codes do."""
    if not _may_read(labels, notation.read):
        return False
    # A cell that lists several numbers shows that they are names, as those of bus lines are.
    n_lists = sum(_LIST.fullmatch(each) is not None for each in labels.values if type(each) is str)
    if n_lists >= _MANY_VALUES:
        return False
    n_padded = labels.counts @ [_PADDED.fullmatch(str(each)) is not None for each in labels.values]
    if n_padded > max(FREQUENT * labels.counts.sum(), 1) or bool in map(type, labels.values):
        return False
    return _mostly_read(labels, list(map(notation.read, labels.values)), bool(notation.suffix))


def _guess_dates(labels: Labels) -> AnyColumn | None:
    column = DateColumn(order_of(labels.values), separator=usual_separator(labels))
    if not _may_read(labels, lambda value: separator_of(value) or column.read_one(value)):
        return None
    read = column.read_all(labels.values)
    if 0 < read.count(None) < _READABLE * len(read) and has_unknown_months(labels.values):
        return _FOREIGN
    if _mostly_read(labels, read, False):
        return column
    n_unordered = labels.counts @ [bool(separator_of(each)) for each in labels.values]
    return _UNORDERED if not column.order and n_unordered > labels.counts.sum() / 2 else None


def _may_read(labels: Labels, read: Callable[[Any], Any]) -> bool:
    """A quick no for a column of many names."""
    common = np.argsort(-labels.counts, kind="stable")[:_PROBED_VALUES].tolist()
    some = labels.values[:: len(labels.values) // _PROBED_VALUES + 1]
    return any(read(each) is not None for each in [*some, *(labels.values[k] for k in common)])


def _mostly_read(labels: Labels, read: Sequence[float | None], has_unit: bool) -> bool:
    results = np.array([np.inf if each is None else each for each in read])
    counts, is_read = labels.counts, np.isfinite(results)
    n_read, unread = counts[is_read].sum(), counts[np.isinf(results)]
    most_rare = max(FREQUENT * counts.sum(), FEWEST - 1)
    texts = [str(labels.values[k]) for k in np.flatnonzero(np.isinf(results))]
    is_level = [_is_level(text, n, most_rare) for text, n in zip(texts, unread, strict=True)]
    n_levelled = unread[np.array(is_level, bool)].max(initial=0)
    is_plain = not has_unit and not n_levelled and len(unread) < is_read.sum() / 2
    if is_read.sum() >= (FEWEST if is_plain else _MANY_VALUES):
        unread = unread[unread <= most_rare]
    elif (
        has_unit or n_levelled >= FEWEST or unread.max(initial=0) > max(FREQUENT * counts.sum(), 1)
    ):
        return False
    return bool(n_read > 0 and n_read >= _READABLE * (n_read + unread.sum()))


def _is_level(text: str, n_cells: int, most_rare: float) -> bool:
    """Beside a few numbers, "4+" or a word that recurs is a level. A frequent word is a state."""
    if "#" in text:  # A spreadsheet's error, such as "#DIV/0!".
        return False
    return any(map(str.isdigit, text)) or FEWEST <= n_cells <= most_rare


def _are_unique(labels: Labels) -> bool:
    """Whether most values occur once, so that no level can be learnt."""
    counts = labels.counts[[each not in GAP_MARKS for each in labels.values]]
    return bool((counts == 1).sum() > counts.sum() / 3 and len(counts) > 2)


def _are_ids(known: FloatArray, name: str, n_rows: int) -> bool:
    """Whole numbers that are named as ids, or that count the rows."""
    values = np.unique(known)
    if len(values) < FEWEST or np.abs(values).max() > 2**64:
        return False
    # No amount is known to so many digits.
    if np.median(values) > 2**53 and np.mean([float(f"{v:.14g}") != v for v in values]) > 0.5:
        return True
    if _ID_NAME.search(name):
        return len(values) > min(_MANY_VALUES, len(known) / 2)
    steps, are_years = np.diff(known), _YEAR_NAME.search(name) is not None
    if len(known) < _MANY_CELLS:
        return bool(are_years and (steps == 1).all())
    if not are_years and _is_running_total(steps, name):
        return False
    is_dense = values[-2] - values[1] < 2 * n_rows
    # A table may be sorted by a measurement, but that has tails.
    low, lower, upper, high = np.quantile(known, [0.02, 0.25, 0.75, 0.98])
    is_even = high - low < _EVEN * (upper - lower)
    if len(values) > 0.98 * len(known):
        is_rising = is_even and (steps > 0).mean() > 0.98
        return bool(is_dense or (is_rising and (are_years or _counts_up(values))))
    # Several rows for each id, in order.
    has_no_holes = np.median(np.diff(values)) <= n_rows / len(known)
    are_many = len(values) > len(known) / 10 > _MANY_VALUES
    return bool(are_many and has_no_holes and is_even and (steps >= 0).all())


def _is_running_total(steps: FloatArray, name: str) -> bool:
    """It is named as one, or its pace changes slowly. The holes between ids come at random."""
    if steps.min() == steps.max() or (steps >= 0).mean() < 0.9:
        return False
    is_fast = steps > np.median(steps)
    if _TOTAL_NAME.search(name) or not is_fast.any():
        return bool(is_fast.any())
    offsets = is_fast - is_fast.mean()
    echo = offsets[1:] @ offsets[:-1] / (offsets @ offsets)
    return bool(is_fast.mean() > 0.2 and echo > max(3 / np.sqrt(len(steps)), 0.15))


def _counts_up(values: FloatArray) -> bool:
    """By nearly equal steps, or with holes of any length. A measurement grows by neither."""
    steps = np.diff(values)
    least, lower, middle, upper = np.quantile(steps, [0, 0.25, 0.5, 0.75])
    has_holes = least < middle / 10 or not (steps % least).any()
    return bool(upper - lower < middle / 10 or has_holes)
