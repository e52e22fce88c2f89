"""Dates as text: the forms that they take, tried in order until one reads the cell."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .gaps import reads_as_gap

#: Where the day, the month and the year may stand in a date such as 01/02/03.
ORDERS = ("dmy", "mdy", "ymd")
#: The earliest year that two digits can mean, unless a column shows another. As POSIX has it.
FIRST_YEAR = 1969

# The `calendar` module's names follow the locale.
_MONTHS = "January February March April May June July August September October November December"
_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_FIRST_MONTHS = {
    **{name[:n]: k for k, name in enumerate(_MONTHS.lower().split(), 1) for n in (3, 4, 9)},
    **{f"q{k}": 3 * k - 2 for k in range(1, 5)},
}
_STRICT = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ](?!24)\d\d:\d\d:[0-5]\d(\.\d+)?(?:[+Z-]\S*)?)?", re.ASCII
)
_OFFSET = re.compile(
    r"(?i)(?::\d+|t\d{4,6})(?:[.,]\d+)?(?:\s?[ap]\.?m\.?)?\s?(?=[-+zug])(?:z|utc|gmt)?"
    r"(?:\s?([-+])(\d\d?):?(\d\d)?)?(?: [a-z]{2,5}| ?[(\[].*[)\]]| \d{4})?\s*$"
)
_BEYOND_9999 = re.compile(r"\+?\d{5,9}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d)?", re.ASCII)

_DAY_NAME = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}"
_ZONE = r"(?:\s?[a-z][\w/]*)?(?:\s?[-+]\d\d?(?::?\d\d)?)?(?: [a-z]{2,5}| ?[(\[].*[)\]])?"
_CLOCK = (
    r"(?P<h>\d\d?)[:.](?P<min>\d\d)(?:[:.](?P<s>\d\d)(?P<fraction>[.,:]\d+)?)?"
    rf"(?:\s?(?P<half>[ap])\.?m\.?)?{_ZONE}"
)
_TIME = rf"(?:(?:,?\s+(?:at )?|[t:_-]){_CLOCK}| \(?(?P<late_weekday>{_DAY_NAME})\)?)?"
_YEAR = r"(?P<y>1[5-9]\d\d|2[01]\d\d|9999(?=1231))"
_DAY = r"(?P<d>\d\d?)(?P<th>st|nd|rd|th)?"
_WORD = r"[^\W\d_]{3,9}"
_MONTH = rf"(?P<m>{_WORD})\.?"
_FIELDS = ("y", "m", "d", "h", "min", "s", "fraction", "half", "week")


def _form(pattern: str) -> re.Pattern[str]:
    """Every form has every field, though some are always empty."""
    pattern += "".join(f"(?P<{name}>)" for name in _FIELDS if f"<{name}>" not in pattern)
    return re.compile(rf"(?:(?P<weekday>{_DAY_NAME})\.?,?\s+)?{pattern}", re.IGNORECASE)


_IN_DIGITS = {
    order: _form(
        r"(?P<{}>\d\d?)(?P<mark>[-/.]) ?(?P<{}>\d\d?)[-/.] ?(?P<{}>\d\d\d\d|\d\d)\.?".format(*order)
        + _TIME
    )
    for order in ORDERS
}
_FORMS = [
    _form(r"(?P<y>\d{4})[-/.\u5e74] ?(?P<m>\d\d?)[-/.\u6708] ?(?P<d>\d\d?)[.\u65e5]?" + _TIME),
    _form(rf"{_DAY}\.?[-/ ]?(?:of )?{_MONTH},?[-/ ]?(?P<y>\d{{4}}|\d\d){_TIME}"),
    _form(rf"{_MONTH}[-/ ] ?{_DAY}(?:, ?|[-/ ])(?P<y>\d{{4}}|\d\d){_TIME}"),
    # ISO's basic form, and a year. Either may have been read as a float.
    _form(rf"{_YEAR}(?:(?P<m>\d\d)(?P<d>\d\d){_TIME})?(?:\.0)?"),
    _form(
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)[t _-]?(?P<h>\d\d)(?P<min>\d\d)(?P<s>\d\d)?"
        rf"(?P<fraction>[.,]\d+)?{_ZONE}"
    ),
    # Months, quarters and weeks.
    _form(r"(?P<y>\d{4})[-/m](?P<m>\d\d)"),
    _form(rf"(?P<m>\d\d|\d(?=/))[-/.]{_YEAR}"),
    _form(rf"(?P<m>{_WORD}|q\d)\.?(?:,?[-/ ]?(?=\d{{4}})|[-/]| ?')(?P<y>\d{{4}}|\d\d)"),
    _form(rf"(?P<y>\d{{4}})[-/ ]?(?P<m>{_WORD}|q\d)(?:[-/ ]{_DAY}{_TIME})?"),
    _form(r"(?P<y>\d{4})[- ]?w(?P<week>\d\d?)(?:-?(?P<day_of_week>[1-7]))?"),
    # As C's ctime writes it.
    _form(rf"{_MONTH} +{_DAY} {_CLOCK} (?P<y>\d{{4}})"),
]
_READERS = {"": _FORMS} | {order: [form, *_FORMS] for order, form in _IN_DIGITS.items()}
_PLAINEST = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\dZ?)?", re.ASCII)
_EPOCH = datetime.datetime(1970, 1, 1)


def read_date(value: Any, order: str = "", first_year: int = FIRST_YEAR) -> float | None:
    """The seconds since 1970 by the date's own clock. NaN for a gap, and otherwise None.

    Text such as 01/02/2024 is read only if its `order` is given.
    """
    text = value.isoformat() if isinstance(value, datetime.date) else str(value).strip()
    try:
        if found := _STRICT.fullmatch(text):  # The usual case, and five times as quick.
            whole = (datetime.datetime.fromisoformat(text[:19]) - _EPOCH).total_seconds()
            return whole + float(found[1] or 0)
        if found := _match(text, order):
            return _seconds(found, first_year)
        if _BEYOND_9999.fullmatch(text):
            return float(np.datetime64(text, "s").astype(np.int64))
    except ValueError:
        return None
    return math.nan if reads_as_gap(text) else None


def _match(text: str, order: str) -> re.Match[str] | None:
    for form in _READERS[order]:
        if found := form.fullmatch(text):
            return found
    return None


def _seconds(found: re.Match[str], first_year: int) -> float:
    year, month, day, hours, minutes, seconds, fraction, half, week = found.group(*_FIELDS)
    y = int(year) if len(year) == 4 else first_year + (int(year) - first_year) % 100
    if week:
        date = datetime.date.fromisocalendar(y, int(week), int(found["day_of_week"] or 1))
    else:
        m = _FIRST_MONTHS.get(month.lower()) or int(month) if month else 1
        date = datetime.date(y, m, int(day or 1))
    midnight = 86_400.0 * (date.toordinal() - _EPOCH.toordinal())
    if not hours:
        return midnight
    hour, minute, second = int(hours), int(minutes), int(seconds or 0)
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in "pP")
    # 24:00 ends a day, and a leap second is the 60th.
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        raise ValueError("No clock shows this time.")
    return midnight + 3600 * hour + 60 * minute + second + float(f"0.{(fraction or '')[1:]}")


def offset_of(value: Any) -> float:
    """By how many seconds a date's clock is ahead of UTC, or NaN if it does not say."""
    if not (found := _OFFSET.search(str(value)[-60:])):
        return math.nan
    sign, hours, minutes = found.groups("0")
    return (-60 if sign == "-" else 60) * (60 * int(hours) + int(minutes))


def first_year_of(values: Sequence[Any], order: str) -> int:
    """The earliest year that two digits mean in a column with these distinct values.

    Its years are kept together, and most of them are at most ten years from now.
    """
    some = (_match(str(each).strip(), order) for each in values[:: len(values) // 1000 + 1])
    years = np.array([int(found["y"]) for found in some if found])
    short, full = np.sort(years[years < 100]), years[years >= 100]
    if len(short) <= len(full):
        return int(np.median(full)) - 50 if len(full) else FIRST_YEAR
    # The century turns in the widest space between them, and among equals in the next to come.
    now = datetime.date.today().year
    short = np.sort(now + (short - now) % 100)
    spaces = np.diff(short, append=short[0] + 100)
    first = int(short[spaces.argmax()] + (spaces.max() + 1) // 2)
    middle = first + float(np.median((short - first) % 100))
    return first - 100 * math.ceil((middle - now - 10) / 100)


def has_unknown_months(values: Sequence[Any]) -> bool:
    """Whether words that are not English stand for months that these distinct values lack."""
    some = (_match(str(each).strip(), "") for each in values[:: len(values) // 1000 + 1])
    words = Counter(found["m"].lower() for found in some if found and found["m"])
    months = {_FIRST_MONTHS[word] for word in words if word in _FIRST_MONTHS}
    unknown = [n for word, n in words.items() if word.isalpha() and word not in _FIRST_MONTHS]
    # A slip is rare, and is seldom made twice.
    recurs = max(unknown, default=0) > max(words.total() / 100, 1)
    return 0 < len(months) < 12 and (recurs or sum(unknown) > max(words.total() / 10, 1))


def separator_of(value: Any) -> str:
    """The "/" of text such as 01/02/2024, which alone has several readings, or else ""."""
    found = isinstance(value, str) and _IN_DIGITS["dmy"].fullmatch(value.strip())
    return found["mark"] if found else ""


def order_of(values: Sequence[Any]) -> str:
    """The order that reads these distinct values best, by more than one slip, or else ""."""
    texts = list(filter(separator_of, values))
    texts = texts[:: len(texts) // 500 + 1]
    counts = {order: sum(read_date(each, order) is not None for each in texts) for order in ORDERS}
    *_, second, best = sorted(ORDERS, key=counts.__getitem__)
    return best if counts[best] > counts[second] + 1 else ""


def as_moment(seconds: float) -> datetime.datetime:
    least, most = datetime.datetime.min - _EPOCH, datetime.datetime.max - _EPOCH
    within = min(max(seconds, least.total_seconds()), most.total_seconds() - 1)
    return _EPOCH + datetime.timedelta(seconds=within)


def date_like(
    seconds: float, like: str, order: str = "", first_year: int = FIRST_YEAR
) -> str | None:
    """The date as the text `like` is spelt, or None if that is no date or cannot spell this one."""
    text = like.strip()
    if _BEYOND_9999.fullmatch(text):
        text = "2000" + text[text.index("-") :]
    if not (found := _match(text, order)):
        return None
    moment = as_moment(round(seconds, len(found["fraction"] or ".") - 1))
    fields = {name: old for name, old in found.groupdict().items() if old}
    for name in sorted(fields, key=found.start, reverse=True):
        text = text[: found.start(name)] + _field(name, moment, fields) + text[found.end(name) :]
    # A year of two digits may be of another century.
    written = read_date(text, order, first_year)
    return text if written is not None and abs(as_moment(written).year - moment.year) < 2 else None


def _field(name: str, moment: datetime.datetime, fields: dict[str, str]) -> str:
    """One part of a date, in the width and the case of the part that it replaces."""
    old, (iso_year, week, weekday) = fields[name], moment.isocalendar()
    if old.isdecimal():
        number = {
            "y": (iso_year if "week" in fields else moment.year) % 10 ** len(old),
            "m": moment.month,
            "d": moment.day,
            "week": week,
            "day_of_week": weekday,
            "h": (moment.hour - 1) % 12 + 1 if "half" in fields else moment.hour,
            "min": moment.minute,
            "s": moment.second,
        }[name]
        is_bare = name in ("d", "m") and 1 in (len(fields.get("d", "")), len(fields["m"]))
        return str(number).zfill(1 if is_bare or (name == "d" and "th" in fields) else len(old))
    if name == "mark":
        return old
    if name == "fraction":
        return f"{old[0]}{moment.microsecond:06}".ljust(len(old), "0")[: len(old)]
    if name == "half":
        word = "ap"[moment.hour >= 12]
    elif name == "th":
        word = {1: "st", 2: "nd", 3: "rd"}.get(moment.day % 30 % 20, "th")
    elif old[1].isdecimal():
        word = f"Q{(moment.month + 2) // 3}"
    else:
        word = _MONTHS.split()[moment.month - 1] if name == "m" else _WEEKDAYS.split()[weekday - 1]
        word = word[:3] if len(old) == 3 else word
    return word.upper() if old.isupper() else word.lower() if old.islower() else word


def read_iso_dates(values: list[Any]) -> list[float] | None:
    """As `read_date` would, but all at once. None unless they are all in the plainest ISO form."""
    if set(map(type, values)) != {str} or not all(map(_PLAINEST.fullmatch, values)):
        return None
    try:
        return list(np.array(values, "U19").astype("M8[s]").astype(float).tolist())
    except ValueError:
        return None
