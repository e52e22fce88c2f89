"""Dates that are stored as text, and dates that are too far from the others to be meant."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.typing import BoolArray, FloatArray
from .notation import GAP_WORDS

#: Where the day, the month and the year may stand in a date such as 01/02/03.
ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_FIRST_MONTHS = {
    **{name[:n]: k for k, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)},
    **{f"q{k}": 3 * k - 2 for k in range(1, 5)},
}
_STRICT = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:[.+Z-]\S*)?)?", re.ASCII)
_TIME = r"(?:,?[t ](?P<h>\d\d?):(?P<min>\d\d)(?::(?P<s>\d\d))?\S*?(?: ?(?P<half>[ap])m)?(?: \w+)?)?"
_IN_DIGITS = re.compile(r"(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.](?P<c>\d{4}|\d\d)" + _TIME)
_FORMS = [
    re.compile(form + _TIME)
    for form in (
        r"(?P<y>\d{4})[-/](?P<m>\d\d|\d(?=[-/]))(?:[-/](?P<d>\d\d?))?",
        r"(?P<y>1[5-9]\d\d|2[01]\d\d|9999(?=1231))(?:(?P<m>\d\d)(?P<d>\d\d))?(?:\.0)?",
        r"(?P<d>\d\d?)[- ](?P<m>[a-z]{3,9})\.?[- ](?P<y>\d{4}|\d\d)",
        r"(?P<m>[a-z]{3,9}|q\d)\.?[- ](?:(?P<d>\d\d?),? )?(?P<y>\d{4})",
        r"(?P<y>\d{4})[- ]?(?P<m>[a-z]{3,9}|q\d)",
    )
]
_EPOCH = datetime.datetime(1970, 1, 1)
_DAY, _YEAR = 86_400, 31_556_952
# What programs write for no date: the zeros of .NET, Windows, SQL Server, Excel and Unix.
_ZEROS = np.array(
    [
        *("0001-01-01", "1601-01-01", "1753-01-01"),
        *("1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1969-12-31", "1970-01-01"),
    ],
    "M8[D]",
).astype(float)
# And what people write for never.
_ENDS = np.array(["2099-01-01", "2099-12-31", "2100-01-01", "9999-12-31"], "M8[D]").astype(float)


def read_date(value: Any, order: str = "") -> float | None:
    """The seconds since 1970 by the date's own clock. NaN for a gap, and otherwise None.

    It may be a date, ISO text, 20241231, 2024, "2024 Q4", "31 Dec 2024", or digits in `order`.
    """
    text = value.isoformat() if isinstance(value, datetime.date) else str(value).strip()
    try:
        if _STRICT.fullmatch(text):  # The usual case, and five times as quick.
            return (datetime.datetime.fromisoformat(text[:19]) - _EPOCH).total_seconds()
        if fields := _fields(text.lower(), order):
            return (_moment(fields) - _EPOCH).total_seconds()
    except ValueError:
        return None
    return math.nan if text.lower() in GAP_WORDS else None


def _fields(text: str, order: str) -> dict[str, str] | None:
    if order and (found := _IN_DIGITS.fullmatch(text)):
        return found.groupdict("") | dict(zip(order, found.group("a", "b", "c"), strict=True))
    return next((found.groupdict("") for form in _FORMS if (found := form.fullmatch(text))), None)


def _moment(fields: dict[str, str]) -> datetime.datetime:
    year, month = int(fields["y"]), _FIRST_MONTHS.get(fields["m"]) or int(fields["m"] or 1)
    if len(fields["y"]) < 4:
        year += 2000 if year < 69 else 1900  # As POSIX has it.
    hour, minute, second = (int(fields[key] or 0) for key in ("h", "min", "s"))
    if fields["half"]:
        hour = hour % 12 + 12 * (fields["half"] == "p")
    return datetime.datetime(year, month, int(fields.get("d") or 1), hour, minute, second)


def needs_order(value: Any) -> bool:
    """Whether it is text such as 01/02/2024, which alone has several readings."""
    return isinstance(value, str) and _IN_DIGITS.fullmatch(value.strip().lower()) is not None


def order_of(values: Sequence[Any]) -> str:
    """The order that reads these distinct values best, by more than one slip, or else ""."""
    texts = list(filter(needs_order, values))
    texts = texts[:: len(texts) // 500 + 1]
    counts = {order: sum(read_date(each, order) is not None for each in texts) for order in ORDERS}
    *_, second, best = sorted(ORDERS, key=counts.__getitem__)
    return best if counts[best] > counts[second] + 1 else ""


def as_moment(seconds: float) -> datetime.datetime:
    least, most = datetime.datetime.min - _EPOCH, datetime.datetime.max - _EPOCH
    within = min(max(seconds, least.total_seconds()), most.total_seconds() - 1)
    return _EPOCH + datetime.timedelta(seconds=within)


@dataclass(frozen=True)
class Era:
    """The time that a column's dates cover, strays aside, in seconds."""

    first: float = -math.inf
    last: float = math.inf
    #: The usual time from one date to the next.
    step: float = 0.0

    @classmethod
    def of(cls, seconds: FloatArray) -> "Era":
        # Each date counts once, so that a frequent placeholder is still a stray.
        dates = np.unique(seconds[np.isfinite(seconds)])
        dates = dates[~np.isin(dates // _DAY, [*_ZEROS, *_ENDS])]
        if len(dates) < 3:
            return cls()
        n_outer, step = math.ceil(len(dates) / 20), float(np.median(np.diff(dates)))
        era, wider = cls(), cls(float(dates[n_outer]), float(dates[-1 - n_outer]), step)
        while wider != era:  # A long tail belongs to the era, however thin it gets.
            near = dates[~wider.is_far(dates)]
            era, wider = wider, cls(float(near[0]), float(near[-1]), step)
        return era

    def is_far(self, seconds: FloatArray) -> BoolArray:
        """A later day is not odd for being later, so it must be farther, or a known placeholder."""
        early, late = self.first - seconds, seconds - self.last
        least = max(_YEAR, 10 * self.step)
        most = max(3 * (self.last - self.first), least)
        is_far: BoolArray = (early > max(most, 10 * _YEAR)) | (late > max(most, 50 * _YEAR))
        for space, days in ((early, _ZEROS), (late, _ENDS)):
            is_far[space > least] |= np.isin(seconds[space > least] // _DAY, days)
        return is_far
