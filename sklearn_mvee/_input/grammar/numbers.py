"""Numbers as text: a cell's sign, unit and digits, and the notation that a column's cells share."""

import functools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .gaps import reads_as_gap

# Apostrophes, spaces and the Arabic separator only ever group digits.
_GROUPING = "'\u2019\u02bc \xa0\u2009\u202f\u066c"
# Typeset minus signs become plain ones, and marks of writing direction go.
_TIDY = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-" * 7, "\u200e\u200f\u061c")
_WIDE_MARKS = str.maketrans("\uff0e\uff0c\u066b", ".,.")
_PARTS = re.compile(
    rf"(\D*?)((?:(?<![^\W\d])[.,])?\d(?:[\d.,{_GROUPING}]*\d)?[.,]?(?:[eE][-+]?\d+)?)(\D*)"
)
_DIGITS = {
    decimal: re.compile(
        rf"([1-9]\d{{0,2}}(?:[{marks}]\d\d\d?)*[{marks}]\d{{3}}|\d*)(?:[{decimal}](\d*))?([eE].*)?"
    )
    for decimal, marks in ((".", _GROUPING + ","), (",", _GROUPING + "."))
}
_UNIT = r"([^-+()0]*?)"
# Where a sign may stand around the digits, here 0. The first that fits gives prefix and suffix.
_SIGNS = [
    (re.compile(form), sign)
    for form, sign in (
        (rf"\+?{_UNIT}\+?0([^-()]*)", 1),
        (rf"-\s*{_UNIT}0([^-()]*)", -1),
        (rf"{_UNIT}-\s*0([^-()]*)", -1),
        (rf"{_UNIT}0{_UNIT}\s*-", -1),
        (rf"{_UNIT}0-(\W[^-()]*)", -1),
        (rf"\(\s*{_UNIT}0{_UNIT}\s*\)", -1),
        (rf"{_UNIT}\(\s*0\s*\){_UNIT}", -1),
    )
]
# Longer text is no sign and unit, and would take these patterns very long.
_LONGEST_SHAPE = 40
# Currencies that are written in letters: by a code, or as their own countries do.
_LETTERED = re.compile(
    r"[A-Z]{3}|(?:[Kk]r|Rs|Rp|RM|R|S?Fr|Bs|Gs|[KTU][Ss]h|Ft|z\u0142|K\u010d|S/)\.?"
)
_SHORT_UNIT = re.compile(r"\s*[^\d.,]{1,4}\.?")


def is_currency(text: str) -> bool:
    """Such as "$", "CA$", "CHF" or "kr."."""
    has_sign = any(unicodedata.category(each) == "Sc" for each in text)
    return len(text) <= 4 if has_sign else _LETTERED.fullmatch(text) is not None


def value_of(digits: str, decimal: str) -> float | None:
    """None if the marks among the digits do not suit this decimal mark."""
    if not (found := _DIGITS[decimal].fullmatch(digits)):
        return None
    whole, part, power = found.groups("")
    if len(whole) > 3 and not whole.isdecimal():
        whole = whole.replace(whole[-4], "")
    return float(f"{whole}.{part}{power}") if whole.isdecimal() or not whole else None


@functools.lru_cache(256)
def _around(before: str, after: str) -> tuple[int, str, str] | None:
    shape = f"{before}0{after}".translate(_TIDY).strip()
    for form, sign in _SIGNS if len(shape) <= _LONGEST_SHAPE else ():
        if found := form.fullmatch(shape):
            return sign, found[1], found[2]
    return None


def _parts(text: str) -> tuple[tuple[int, str, str], str, str, str] | None:
    if found := _PARTS.fullmatch(text if text.isascii() else text.translate(_WIDE_MARKS)):
        before, digits, after = found.groups()
        if digits[-1] in ".,":  # The dash in "12,-" stands for no cents.
            after = after.lstrip("-\u2013\u2014")
        return (around, digits, before, after) if (around := _around(before, after)) else None
    # An accountant's zero has a currency, or is padded to the place of the decimals.
    before, dash, after = text.translate(_TIDY).partition("-")
    unit = (before + after).strip()
    is_zero = dash and (is_currency(unit) if unit else len(after) > 1)
    return ((0, before.lstrip(), after.rstrip()), "0", "", "") if is_zero else None


class Numeral(NamedTuple):
    """The parts of one cell. What its digits are worth depends on the column's decimal mark."""

    sign: int
    prefix: str
    suffix: str
    digits: str
    #: All that stands around the digits, with the sign.
    before: str
    after: str

    @classmethod
    def of(cls, text: str) -> "Numeral | None":
        return cls(*parts[0], *parts[1:]) if (parts := _parts(text)) else None

    @property
    def has_usual_unit(self) -> bool:
        """None, a currency before the digits, or a short unit after them. "ABC12" is an id."""
        is_joined = self.prefix.isalpha() and self.digits.isdecimal()
        is_prefix = not self.prefix or (is_currency(self.prefix.strip()) and not is_joined)
        return is_prefix and (not self.suffix or _SHORT_UNIT.fullmatch(self.suffix) is not None)


@dataclass(frozen=True)
class Notation:
    """How one column writes its numbers. Two that read alike are equal, whatever their looks."""

    decimal: str = "."
    prefix: str = ""
    suffix: str = ""
    #: Whether the decimal mark is unknown, so that "1,234" and "1.234" cannot be read.
    is_ambiguous: bool = False
    group: str = field(default="", compare=False)
    #: How many decimals the cells have, if that is fixed.
    decimals: int | None = field(default=None, compare=False)
    #: What stands before and after the digits of a negative number, if any was seen.
    negative: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def best_for(cls, cells: Iterable[tuple[Any, int]], decimal: str = "") -> "Notation":
        """The one that most cells have, given their values and counts, and any known mark.

        It is ambiguous if they have marks, and none shows whether it groups.
        """
        numerals, units = Counter[Numeral](), Counter[tuple[str, str]]()
        for value, n_cells in cells:
            if isinstance(value, int | float):  # It has no look, but its mark is a point.
                value = "0.5e0" if value % 1 else "0e0"
            numeral = Numeral.of(str(value))
            if numeral and numeral.sign and numeral.has_usual_unit:
                numerals[numeral] += n_cells
                units[numeral.prefix, numeral.suffix] += n_cells
        decimal = decimal or _decimal_mark(numerals)
        prefix, suffix = _commonest(units, ("", ""))
        notation = cls(decimal or ".", prefix, suffix, is_ambiguous=not decimal)
        return notation._with_look_of(numerals)

    def _with_look_of(self, numerals: Counter[Numeral]) -> "Notation":
        groups, decimals, negatives = Counter[str](), Counter[int](), Counter[tuple[str, str]]()
        for numeral, n_cells in numerals.items():
            if found := _DIGITS[self.decimal].fullmatch(numeral.digits):
                whole, part, power = found.groups("")
                decimals[-1 if power else len(part)] += n_cells
                if len(whole) > 3:
                    groups["" if whole.isdecimal() else whole[-4]] += n_cells
                if numeral.sign < 0 and (numeral.prefix + numeral.suffix).strip() == self.unit:
                    negatives[numeral.before.lstrip(), numeral.after.rstrip()] += n_cells
        usual = _commonest(decimals, -1)
        is_fixed = usual >= 0 and decimals[usual] >= 0.95 * decimals.total()
        look = {"group": _commonest(groups, ""), "negative": _commonest(negatives, ())}
        return replace(self, decimals=usual if is_fixed else None, **look)

    @functools.cached_property
    def unit(self) -> str:
        return (self.prefix + self.suffix).strip()

    def read(self, value: Any) -> float | None:
        """NaN for a gap, and None for what is no finite number."""
        if isinstance(value, str):
            if not (found := self._usual.fullmatch(value)):
                return self._read_text(value)
            value = found[1] if self.decimal == "." else found[1].replace(",", ".")
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            return None
        return number if math.isfinite(number) else None

    @functools.cached_property
    def _usual(self) -> re.Pattern[str]:
        """Cells with no group marks, which are read five times as fast."""
        decimals = "" if self.is_ambiguous else rf"(?:[{self.decimal}]\d+)?"
        return re.compile(rf"{re.escape(self.prefix)}(-?\d+{decimals}){re.escape(self.suffix)}")

    def _read_text(self, text: str) -> float | None:
        if not (parts := _parts(text)):
            return math.nan if reads_as_gap(text) else None
        (sign, prefix, suffix), digits, _, _ = parts
        # A cell may leave out the column's unit, or have it on the other side.
        if (prefix + suffix).strip() not in self.unit_spellings:
            return None
        number = value_of(digits, self.decimal)
        if number is None or (self.is_ambiguous and value_of(digits, ",") != number):
            return None
        return sign * number if number < math.inf else None

    @functools.cached_property
    def unit_spellings(self) -> tuple[str, ...]:
        return "", self.unit, self.prefix.strip(), self.suffix.strip()

    def write(self, number: float) -> str:
        form = ".15g" if self.decimals is None else f".{self.decimals}f"
        digits = format(abs(number), "," + form)
        is_negative = number < 0 and digits.strip("0.")
        before, after = self.prefix, self.suffix
        if is_negative:
            before, after = self.negative or ("-" + before, after)
        return before + digits.translate({ord(","): self.group, ord("."): self.decimal}) + after


def _decimal_mark(numerals: Counter[Numeral]) -> str:
    """The one that reads more cells, by more than one slip. It is "" if they do not show it."""
    lead, twofold, hundreds = 0, Counter[str](), set()
    for numeral, n_cells in numerals.items():
        point, comma = (value_of(numeral.digits, mark) for mark in ".,")
        lead += n_cells * ((point is None) - (comma is None))
        if point is not None and comma is not None and point != comma:
            twofold["." if point < comma else ","] += n_cells
        elif numeral.digits.isdecimal() and len(numeral.digits) == 3:
            hundreds.add(numeral.digits)
    if abs(lead) > 1 or not twofold:
        return "," if lead > min(1, numerals.total() - 1) else "."
    # Whole hundreds, such as "924", go on as "1.135": its mark groups.
    return {".": ",", ",": "."}[_commonest(twofold, "")] if len(hundreds) > 1 else ""


def _commonest(counts: Counter[Any], default: Any) -> Any:
    return max(counts, key=counts.__getitem__, default=default)
