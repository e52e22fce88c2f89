"""The four kinds of column, and how each reads its cells."""

import enum
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from .._tables import RawColumn
from .._utils.typing import Block, FloatArray, IndexArray
from .notation import Notation, read_date
from .spelling import closeness, words_of

Kind = Literal["number", "category", "date", "ignore"]

# A misspelling is at most a tenth as common as its level.
_RARER = 10
_MOST_TWINS = 3


class Fault(enum.IntEnum):
    """What is wrong with a cell, whatever the rest of its row says."""

    NONE = 0
    UNREADABLE = 1
    MISSPELT = 2
    UNSEEN = 3


@dataclass(frozen=True, eq=False)
class NumberColumn:
    kind: ClassVar[Kind] = "number"
    notation: Notation
    #: Far numbers, and words, that many cells share. They are gaps, and no findings.
    codes: tuple[Any, ...] = ()

    def read(self, column: RawColumn) -> tuple[FloatArray, Block, IndexArray]:
        """The numbers with NaN for gaps, the faults, and which of `codes` each is, from 1."""
        states = np.zeros(len(column.cells), np.intp)
        if column.storage == "numbers":
            numbers = column.numbers()
        else:
            labels = column.labels()
            read = (self.notation.read(value) for value in labels.values)
            numbers = labels.spread([np.inf if each is None else each for each in read], np.nan)
            words = {code: k for k, code in enumerate(self.codes, 1) if isinstance(code, str)}
            states = labels.spread([words.get(str(each).strip(), 0) for each in labels.values], 0)
        for k, code in enumerate(self.codes, 1):
            if not isinstance(code, str):
                states[np.abs(numbers - code) <= 2e-7 * abs(code)] = k  # Also in float32.
        is_unreadable = np.isinf(numbers) & (states == 0)
        numbers[is_unreadable | (states > 0)] = np.nan
        return numbers, is_unreadable * np.int8(Fault.UNREADABLE), states


@dataclass(frozen=True, eq=False)
class CategoryColumn:
    kind: ClassVar[Kind] = "category"
    #: The most common first, and without misspellings.
    levels: tuple[Any, ...]
    counts: IndexArray
    #: Whether new levels turn up too often to be findings.
    is_open: bool

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {level: k for k, level in enumerate(self.levels)}

    @cached_property
    def _words(self) -> list[tuple[str, ...]]:
        return [words_of(level) if isinstance(level, str) else () for level in self.levels]

    @cached_property
    def _has_close_levels(self) -> bool:
        """Whether common levels are one slip apart, as codes are. A slip is then no sign."""
        common = self._words[: min(int((self.counts >= _RARER).sum()), 50)]
        pairs = sum(closeness(a, b) == 1 for k, a in enumerate(common) for b in common[:k])
        return pairs > len(common) / 10

    def meant(self, value: Any, count: int = 1) -> int | None:
        """The position of the level that `count` cells with this value are a misspelling of."""
        if not isinstance(value, str):
            return None
        # One slip is weaker evidence than another case or spacing, so it needs a wider margin.
        candidates = range(int((self.counts >= 2 * count + 1).sum()))
        words = words_of(value)
        for k in candidates:
            match = closeness(words, self._words[k])
            if match == 2 or (match and self.counts[k] >= _RARER * count and self._may_slip(count)):
                return k
        return None

    def twins(self) -> list[tuple[Any, Any]]:
        """Pairs of levels that differ only in how they are typed."""
        firsts: dict[str, Any] = {}
        pairs = zip(self.levels, map("".join, self._words), strict=True)
        return [
            (first, level)
            for level, key in pairs
            if key and (first := firsts.setdefault(key, level)) != level
        ][:_MOST_TWINS]

    def _may_slip(self, count: int) -> bool:
        return count <= max(3, self.counts.sum() / 200) and not self._has_close_levels

    def read(self, column: RawColumn) -> tuple[IndexArray, Block]:
        """Each cell's level and fault. A gap is one level more, and an unseen level is -1."""
        labels = column.labels()
        results = [self._read_one(value) for value in labels.values]
        codes = labels.spread([code for code, _ in results], len(self.levels))
        return codes, labels.spread([fault for _, fault in results], 0).astype(np.int8)

    def _read_one(self, value: Any) -> tuple[int, Fault]:
        if (code := self._positions.get(value)) is not None:
            return code, Fault.NONE
        if (code := self.meant(value)) is not None:
            return code, Fault.MISSPELT
        return -1, Fault.NONE if self.is_open else Fault.UNSEEN


@dataclass(frozen=True, eq=False)
class DateColumn:
    kind: ClassVar[Kind] = "date"
    #: Words that many cells share, such as "pending". They are gaps, and no findings.
    codes: tuple[str, ...] = ()

    def read(self, column: RawColumn) -> tuple[FloatArray, Block]:
        """The seconds since 1970 with NaN for gaps, and the faults."""
        if column.storage == "dates":
            return column.seconds(), np.zeros(len(column.cells), np.int8)
        labels = column.labels()
        read = (np.nan if str(v).strip() in self.codes else read_date(v) for v in labels.values)
        seconds = labels.spread([np.inf if each is None else each for each in read], np.nan)
        is_unreadable = np.isinf(seconds)
        return np.where(is_unreadable, np.nan, seconds), is_unreadable * np.int8(Fault.UNREADABLE)


@dataclass(frozen=True, eq=False)
class IgnoredColumn:
    kind: ClassVar[Kind] = "ignore"
    #: Follows "is ignored, because".
    reason: str


AnyColumn: TypeAlias = NumberColumn | CategoryColumn | DateColumn | IgnoredColumn
