"""Columns that repeat a part of a date, such as its year, its month or its weekday."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ...evidence import Case, Reason
from ...hashing import number_hashes
from ...schema import Schema
from .law import Law
from .values import DAY, Values, keyed_value, shown

_SCREENED_ROWS = 200
# In days, the most that a time zone is off UTC.
_ZONES = 14 / 24


def _since(moments: Block, unit: str, whole: str) -> Any:
    return (moments.astype(f"M8[{unit}]") - moments.astype(f"M8[{whole}]")).astype(np.int64)


def _weekday(moments: Block) -> Any:
    """From 0 for Monday. 1970 began on a Thursday."""
    return (moments.astype("M8[D]").astype(np.int64) + 3) % 7


# Each part, and for those that a table may name or number in its own way, how many values it has.
_PARTS: dict[str, tuple[Callable[[Block], Any], int]] = {
    "year": (lambda moments: moments.astype("M8[Y]").astype(np.int64) + 1970, 0),
    "quarter": (lambda moments: _since(moments, "M", "Y") // 3 + 1, 4),
    "month": (lambda moments: _since(moments, "M", "Y") + 1, 12),
    "day": (lambda moments: _since(moments, "D", "M") + 1, 0),
    "day of the year": (lambda moments: _since(moments, "D", "Y") + 1, 0),
    "week": (
        lambda days: _since(days + (3 - _weekday(days)).astype("m8[D]"), "D", "Y") // 7 + 1,
        0,
    ),
    "weekday": (lambda moments: _weekday(moments) + 1, 7),
    "hour": (lambda moments: _since(moments, "h", "D"), 0),
    "minute": (lambda moments: _since(moments, "m", "h"), 0),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class DatePart(Law):
    """Its first column is a part of its second, a date."""

    kind: ClassVar[str] = "identity"
    part: str
    #: The first column's key for each of the part's values, unless it holds those very numbers.
    keys: Block | None = None
    #: By how many days the date's clock may be off, if the two columns are in different zones.
    offset: float = 0.0

    def expected(self, values: Values, shift: float = 0) -> Block:
        """The first column's keys, or 0."""
        parts = _part(values.number(self.columns[1]) + shift, self.part)
        if self.keys is None:
            return number_hashes(parts)
        return self.keys[np.nan_to_num(parts).astype(np.intp)]

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        keys, expected = values.key(self.columns[0]), self.expected(values)
        applies = (keys > 0) & (expected > 0)
        is_broken = applies & (keys != expected)
        for shift in (-self.offset, self.offset) if self.offset else ():
            is_broken &= keys != self.expected(values, shift)
        return applies, is_broken

    def confirmed(self, values: Values) -> BoolArray:
        return np.array([True, False])

    def preferences(self, values: Values, rows: IndexArray) -> FloatArray:
        return np.array([2.0, 0.0])

    def sentence(self, schema: Schema) -> str:
        name, date = map(schema.name, self.columns)
        return f"{name} is the {self.part} of {date}"

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        schema, own = case.schema, self.columns[0]
        name, date = map(schema.name, self.columns)
        value, day = (shown(schema, each, case.readings[row][each]) for each in self.columns)
        rule = f"They agree in {self.record}"
        if k != own:
            return Reason(
                f"{date} is {day}, but {name} is {value}. {rule}", related=(own,), erases=True
            )
        expected = keyed_value(schema, own, self.expected(values)[row])
        text = shown(schema, own, expected)
        sentence = f"{name} is {value}, but the {self.part} of {date}, {day}, is {text}. {rule}"
        return Reason(sentence, expected, suggestion=text, related=self.others(k), basis="identity")


def find_date_parts(values: Values) -> Iterator[DatePart]:
    others = values.schema.positions("number", "category").tolist()
    if not others or not len(values.schema.dates):
        return
    keys = np.array([values.key(k)[:_SCREENED_ROWS] for k in others])
    n_known = np.count_nonzero(keys, axis=1)
    for date in values.schema.dates.tolist():
        for name, (_, n_values) in _PARTS.items():
            parts = _part(values.number(date)[:_SCREENED_ROWS], name)
            # Rows with the same part have the same key, whatever the table calls it.
            order = np.argsort(parts)
            is_pair = np.diff(parts[order]) == 0
            n_unlike = (keys[:, order[1:][is_pair]] != keys[:, order[:-1][is_pair]]).sum(axis=1)
            is_named = (n_unlike < 0.2 * is_pair.sum()) & (n_values > 0)
            n_equal = ((keys == number_hashes(parts)) & (keys > 0)).sum(axis=1)
            is_equal = n_equal > 0.8 * np.minimum(n_known, np.isfinite(parts).sum())
            for k in np.flatnonzero(is_equal | is_named).tolist():
                law = DatePart(columns=(others[k], date), part=name)
                named = law if is_equal[k] else _named(law, values, n_values)
                codes = values.codes(others[k])
                shares = np.bincount(codes)[1:] / max(int(np.count_nonzero(codes)), 1)
                if named and (
                    found := replace(named, due=1 - float(shares @ shares)).admitted(values)
                ):
                    zoned = replace(found, offset=_ZONES).admitted(values)
                    has_clock = (values.number(date) % 1 > 0).any()
                    is_zoned = has_clock and zoned and zoned.n_broken < found.n_broken / 2 - 1
                    yield zoned if zoned and is_zoned else found


def _named(law: DatePart, values: Values, n_values: int) -> DatePart | None:
    """With the commonest key for each of the part's values, if those all differ."""
    parts, own = _part(values.number(law.columns[1]), law.part), values.key(law.columns[0])
    keys = np.zeros(n_values + 1, np.uint64)
    for part in range(1, n_values + 1):
        found, counts = np.unique(own[(parts == part) & (own > 1)], return_counts=True)
        keys[part] = found[counts.argmax()] if len(found) else 0
    known = keys[keys > 0]
    return replace(law, keys=keys) if len(set(known)) == len(known) > n_values * 0.7 else None


def _part(days: FloatArray, name: str) -> FloatArray:
    seconds = np.rint(np.clip(np.nan_to_num(days), -1e9, 1e9) * DAY).astype(np.int64)
    return np.where(np.isnan(days), np.nan, _PARTS[name][0](seconds.astype("M8[s]")))
