"""The four kinds of column, and how each reads its cells."""

import datetime
import enum
import functools
import itertools
import math
import re
import sys
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeAlias
from unicodedata import normalize

import numpy as np

from ..._input.grammar import (
    FIRST_YEAR,
    GAP_MARKS,
    Notation,
    as_moment,
    date_like,
    marks_gap,
    read_date,
    read_iso_dates,
    reads_as_gap,
)
from ..._utils.typing import Block, FloatArray, IndexArray
from ..frames import Labels, RawColumn
from .dates import Era
from .notation import as_number, delivered_notation, delivered_order, text_sample, word_of
from .roles import Role
from .spelling import abbreviated, are_codes, is_slip, within_one_edit, words_of

Kind = Literal["number", "category", "date", "ignore"]

# A misspelling is at most a tenth as common as its level.
_RARER = 10
_MOST_SLIPS = 20
_MOST_TWINS = 3
# So many cells with a code in another case mean another code.
_OWN_CODE = 5
_FEW_LEVELS = 10
_OPEN_ENDED = re.compile(
    r"(?i)\s*(?:(?:[<>\u2264\u2265]=?|over|under|(?:more|less) than)\s*(\S.*)"
    r"|(.*\d)\s*(?:\+|(?:or|and) (?:more|over|older|above|less|under|fewer)))\s*"
)


class Fault(enum.IntEnum):
    """What is wrong with a cell, whatever the rest of its row says."""

    NONE = 0
    UNREADABLE = 1
    MISSPELT = 2
    UNSEEN = 3


def which_code(values: Sequence[Any], codes: Sequence[Any]) -> list[int]:
    """Which of the codes each value spells, from 1, or else 0."""
    positions = {word_of(code): k for k, code in enumerate(codes, 1) if _is_word(code)}
    if not positions:
        return [0] * len(values)
    return [positions.get(word_of(value), 0) for value in values]


def _read_text(
    labels: Labels, key: Hashable, read: Callable[[list[Any]], Any], codes: tuple[Any, ...]
) -> tuple[FloatArray, IndexArray]:
    """Infinity where `read` gives None, and which of `codes` each cell spells."""

    def read_all(values: list[Any]) -> list[float]:
        return [np.inf if each is None else each for each in read(values)]

    spelt = labels.mapped(("codes", codes), lambda values: which_code(values, codes), 0)
    return labels.mapped(("read", key), read_all, np.nan), spelt


def _is_word(code: Any) -> bool:
    return isinstance(code, str) or math.isinf(code)


@dataclass(frozen=True, eq=False)
class NumberColumn:
    kind: ClassVar[Kind] = "number"
    notation: Notation
    #: Far numbers, and words, that many cells share. They are gaps, and no findings.
    codes: tuple[Any, ...] = ()
    #: The median size of the fitted numbers, or 0. It tells "1,234" as 1234 from 1.234.
    size: float = 0.0
    role: Role = field(default_factory=Role)

    def for_cells(self, column: RawColumn) -> "NumberColumn":
        """With the notation of these cells, if it is clearly another than the fitted one."""
        if (sample := text_sample(column)) is None:
            return self
        notation = delivered_notation(sample, self.notation, self.size)
        return self if notation is self.notation else replace(self, notation=notation)

    def read(self, column: RawColumn) -> tuple[FloatArray, Block, IndexArray]:
        """The numbers with NaN for gaps, the faults, and which of `codes` each is, from 1."""
        states = np.zeros(len(column.cells), np.intp)
        if column.storage == "numbers":
            numbers = column.numbers()
        else:
            labels = column.labels()
            numbers, states = _read_text(
                labels, self.notation, functools.partial(map, self._read_one), self.codes
            )
        for k, code in enumerate(self.codes, 1):
            if isinstance(code, str):
                continue
            if math.isfinite(code):
                low, high = sorted([code * (1 - 2e-7), code * (1 + 2e-7)])  # Also in float32.
                states[(numbers >= low) & (numbers <= min(high, sys.float_info.max))] = k
            elif column.storage == "numbers":
                states[numbers == code] = k
        is_unreadable = np.isinf(numbers) & (states == 0)
        numbers[is_unreadable | (states > 0)] = np.nan
        return numbers, is_unreadable * np.int8(Fault.UNREADABLE), states

    def _read_one(self, value: Any) -> float | None:
        """An open-ended answer, such as ">3" or "10+", is read as its bound."""
        number = self.notation.read(value)
        if number is None and isinstance(value, str) and (found := _OPEN_ENDED.fullmatch(value)):
            return self.notation.read(found[1] or found[2])
        return number


@dataclass(frozen=True, eq=False)
class CategoryColumn:
    kind: ClassVar[Kind] = "category"
    #: The most common first, and without misspellings.
    levels: tuple[Any, ...]
    counts: IndexArray
    #: Whether new levels turn up too often to be findings.
    is_open: bool
    #: Whether case and padding vary so often that they are the file's habit, and mean nothing.
    is_loose: bool = False
    #: Values that are no levels of the model, but that the user has declared right.
    accepted: tuple[Any, ...] = ()

    @cached_property
    def _positions(self) -> dict[Any, int]:
        """An accent may be a character of its own, as macOS writes it, or part of its letter."""
        texts = [(k, level) for k, level in enumerate(self.levels) if isinstance(level, str)]
        twins = {normalize(form, level): k for k, level in texts for form in ("NFC", "NFD")}
        return twins | {level: k for k, level in enumerate(self.levels)}

    @cached_property
    def _by_number(self) -> dict[float | None, int]:
        numbers = reversed(list(enumerate(map(as_number, self.levels))))
        return {number: k for k, number in numbers if number is not None}

    @cached_property
    def _by_word(self) -> dict[str, int]:
        return {word_of(level): k for k, level in enumerate(self.levels) if self.is_loose}

    @cached_property
    def _alike(self) -> dict[str, list[int]]:
        """The positions of the levels that are the same but for how they are typed."""
        groups = dict[str, list[int]]()
        for k, key in enumerate(self._letters):
            if key:
                groups.setdefault(key, []).append(k)
        return groups

    @cached_property
    def _words(self) -> list[tuple[str, ...]]:
        return [words_of(level) if isinstance(level, str) else () for level in self.levels]

    @cached_property
    def _letters(self) -> list[str]:
        return list(map("".join, self._words))

    @cached_property
    def _is_closed(self) -> bool:
        """Whether its levels are a short list, all in common use."""
        return len(self.levels) <= _FEW_LEVELS and bool(self.counts.min() >= _RARER)

    @cached_property
    def _has_symbols(self) -> bool:
        """Whether its short levels come in either case, as units do. Then "S" is not "s"."""
        return len({word.islower() for word in map(str, self.levels) if len(word) <= 2}) > 1

    @cached_property
    def _has_close_levels(self) -> bool:
        """Whether common levels are one slip apart, as codes are. A slip is then no sign."""
        common = self._words[: min(int((self.counts >= _RARER).sum()), 50)]
        pairs = itertools.combinations(common, 2)
        return sum(is_slip(*pair, len(self.levels)) for pair in pairs) > len(common) / 10

    def position(self, value: Any) -> int | None:
        """Of the level that this value is, in whichever type it was read."""
        found = self._positions.get(value)
        if found is None:
            found = self._by_word.get(word_of(value))
        return self._by_number.get(as_number(value)) if found is None else found

    def meant(self, value: Any, count: int = 1) -> int | None:
        """The position of the level that `count` cells with this value are a misspelling of."""
        if not isinstance(value, str) or marks_gap(value) or value in GAP_MARKS:
            return None
        words, n_candidates = words_of(value), int((self.counts > 2 * count).sum())
        twins = [k for k in self._alike.get("".join(words), ()) if self.levels[k] != value]
        if twins:
            is_own = count >= _OWN_CODE and are_codes(value, self.levels[twins[0]])
            is_own |= self._has_symbols and len(value) <= 2 and value == value.strip()
            return twins[0] if twins[0] < n_candidates and not is_own else None
        # One slip is weaker evidence than another case or spacing, so it needs a wider margin.
        for k in within_one_edit("".join(words), self._letters[:n_candidates]):
            is_close = is_slip(words, self._words[k], len(self.levels))
            if is_close and self._may_slip(count, self.counts[k]):
                return k
        return abbreviated(words, self._words) if self._is_closed else None

    def twins(self) -> list[tuple[Any, Any]]:
        """Pairs of levels that differ only in how they are typed."""
        pairs = [(first, k) for first, *others in self._alike.values() for k in others]
        return [(self.levels[first], self.levels[k]) for first, k in pairs[:_MOST_TWINS]]

    def _may_slip(self, count: int, n_right: int) -> bool:
        if self._has_close_levels:
            return False
        # Where many values are as rare, one that recurs is likelier a level of its own.
        if (self.counts <= count).sum() > _MOST_SLIPS:
            return count == 1 and n_right >= _RARER
        # The first copy counts half, as one slip is to be expected even in a small table.
        return n_right >= _RARER * (count - 0.5)

    def read(self, column: RawColumn) -> tuple[IndexArray, Block]:
        """Each cell's level and fault. A gap is one level more, and an unseen level is -1."""
        gap = len(self.levels), 0
        found = column.labels().mapped(self, lambda values: list(map(self._read_one, values)), gap)
        return found[:, 0], found[:, 1].astype(np.int8)

    def _read_one(self, value: Any) -> tuple[int, Fault]:
        if (code := self.position(value)) is not None:
            return code, Fault.NONE
        if value in self.accepted:
            return -1, Fault.NONE
        if (code := self.meant(value)) is not None:
            return code, Fault.MISSPELT
        if reads_as_gap(word_of(value)):
            return len(self.levels), Fault.NONE
        return -1, Fault.NONE if self.is_open else Fault.UNSEEN


@dataclass(frozen=True, eq=False)
class DateColumn:
    kind: ClassVar[Kind] = "date"
    #: One of `ORDERS`, if the dates are text such as 31/12/2024.
    order: str = ""
    era: Era = field(default_factory=Era)
    #: Far dates, in seconds, and words that many cells share. They are gaps, and no findings.
    codes: tuple[Any, ...] = ()
    #: The mark between the parts of such text.
    separator: str = ""
    #: The earliest year that two digits mean.
    first_year: int = FIRST_YEAR
    #: The usual seconds by which its clock is ahead of UTC, if its times have a zone.
    offset: float | None = None

    def read(self, column: RawColumn) -> tuple[FloatArray, Block, IndexArray]:
        """As for numbers, in seconds since 1970. A far date is as good as unreadable."""
        if column.storage == "dates":
            seconds, states = column.seconds(), np.zeros(len(column.cells), np.intp)
        else:
            labels, form = column.labels(), (self.order, self.first_year)
            seconds, states = _read_text(labels, form, self.read_all, self.codes)
        for k, code in enumerate(self.codes, 1):
            if not isinstance(code, str):
                states[seconds == code] = k
        is_unreadable = np.isinf(seconds) & (states == 0)
        seconds[is_unreadable | (states > 0)] = np.nan
        is_unreadable |= self.era.is_far(seconds)
        seconds[is_unreadable] = np.nan
        return seconds, is_unreadable * np.int8(Fault.UNREADABLE), states

    def read_all(self, values: list[Any]) -> Sequence[float | None]:
        return read_iso_dates(values) or list(map(self.read_one, values))

    def read_one(self, value: Any) -> float | None:
        return read_date(value, self.order, self.first_year)

    def for_cells(self, column: RawColumn) -> "DateColumn":
        """With the order of these cells, if it is clearly another than the fitted one."""
        if (sample := text_sample(column)) is None:
            return self
        order = delivered_order(sample, self.order, self.separator)
        return self if order == self.order else replace(self, order=order)

    def write(self, seconds: float, like: Any) -> Any:
        """The date in the form of the cell `like`, or None if that form is not known."""
        if isinstance(like, datetime.date):
            return as_moment(seconds)
        text = date_like(seconds, str(like), self.order, self.first_year)
        return type(like)(text) if text and isinstance(like, int | float) else text


@dataclass(frozen=True, eq=False)
class IgnoredColumn:
    kind: ClassVar[Kind] = "ignore"
    #: Follows "is ignored, because".
    reason: str


AnyColumn: TypeAlias = NumberColumn | CategoryColumn | DateColumn | IgnoredColumn
