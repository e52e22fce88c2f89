"""The axes of a small picture. Each gives a value its place, from 0 to 1, and chooses ticks."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._input.grammar import as_moment
from .wording import label_of

#: A value and its label.
Tick = tuple[Any, str]

# A value is remote if the other rows would keep less than this share of the axis.
_LEAST_ROOM = 0.4
# The share of an axis that is set aside for a remote value.
_GUTTER = 0.2
# An axis is bent if seven rows in ten would lie within this share of it.
_CROWDED = 0.15
_MOST_LEVELS, _LONGEST_LEVEL = 5, 13
_HUGE = 1e300
_PREFIXES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))
_DAY, _YEAR = 86_400, 31_556_952


@dataclass(frozen=True)
class NumberAxis:
    """Linear, or log-like for a skewed column. A remote value stands beyond a break."""

    low: float
    high: float
    #: The size beyond which the axis is logarithmic, or 0.
    bend: float = 0.0
    remote: float | None = None
    is_date: bool = False

    @classmethod
    def of(cls, values: list[float], own: float | None, is_date: bool = False) -> "NumberAxis":
        """It holds all of `values`, and the row's own."""
        known = np.clip(values or [own or 0.0], -_HUGE, _HUGE)
        low, lower, upper, high = np.quantile(known, [0, 0.15, 0.85, 1]).tolist()
        sizes, bend = np.abs(known[known != 0]), 0.0
        if not is_date and upper - lower < _CROWDED * (high - low):
            small = max(float(np.quantile(sizes, 0.02)), float(sizes.max()) * 1e-12)
            bend = small if sizes.max() > 10 * small else 0.0
        axis = cls(low, high, bend, is_date=is_date)
        if own is None or low <= own <= high:
            return axis
        whole = replace(axis, low=max(min(low, own), -_HUGE), high=min(max(high, own), _HUGE))
        is_remote = low < high and whole.place(high) - whole.place(low) < _LEAST_ROOM
        return replace(axis, remote=own) if is_remote else whole

    def place(self, value: float) -> float:
        if value == self.remote:
            return float(value > self.high)
        low, own, high = map(self._bent, (self.low, value, self.high))
        share = min(max((own - low) / (high - low), 0), 1) if high > low else 0.5
        if self.remote is None:
            return share
        return share * (1 - _GUTTER) + _GUTTER * (self.remote < self.low)

    @property
    def to_break(self) -> float:
        """From the remote value's place to that of the break."""
        return _GUTTER / 2 * (-1 if self.remote is not None and self.remote > self.high else 1)

    def ticks(self) -> list[Tick]:
        """The most important first."""
        marks = self._dates() if self.is_date else self._powers() if self.bend else self._steps()
        marks = [mark for mark in marks if self.low <= mark[0] <= self.high]
        ends = [] if len(marks) > 1 else [self.low, self.high]
        return [(x, self._label(x)) for x in (self.remote, *ends) if x is not None] + marks

    def _bent(self, value: float) -> float:
        return math.asinh(min(max(value / self.bend, -_HUGE), _HUGE)) if self.bend else value

    def _label(self, value: float) -> str:
        return as_moment(value).date().isoformat() if self.is_date else _short(value, 3)

    def _steps(self) -> list[Tick]:
        return [(each, _short(each, 12)) for each in _round_numbers(self.low, self.high)]

    def _powers(self) -> list[Tick]:
        first = math.ceil(math.log10(self.bend))
        last = math.floor(math.log10(max(-self.low, self.high)))
        powers = range(first, last + 1, 1 + (last - first) // 4)
        factors = (1, -1) if last - first > 1 else (1, -1, 3, -3)
        values = [0.0, *(factor * 10.0**power for factor in factors for power in powers)]
        return [(each, _short(each, 1)) for each in values]

    def _dates(self) -> list[Tick]:
        span = self.high - self.low
        if span > 3 * _YEAR:
            years = _round_numbers(as_moment(self.low).year, as_moment(self.high).year)
            names = [f"{year:04.0f}" for year in years if year % 1 == 0]
            return [(float(np.datetime64(name, "s").astype(float)), name) for name in names]
        form = "%Y-%m-%d" if span > 2 * _DAY else "%H:%M"
        return [(each, as_moment(each).strftime(form)) for each in (self.low, self.high)]


@dataclass(frozen=True)
class LevelAxis:
    """The levels that matter to a finding, from the top, and then the most common ones."""

    levels: tuple[Any, ...]

    @classmethod
    def of(cls, values: list[Any], first: list[Any]) -> "LevelAxis":
        common = (level for level, _ in Counter(values).most_common())
        levels = dict.fromkeys(each for each in itertools.chain(first, common) if each is not None)
        return cls(tuple(levels)[:_MOST_LEVELS])

    def place(self, level: Any) -> float:
        return 1 - (self.levels.index(level) + 0.5) / len(self.levels)

    def ticks(self) -> list[Tick]:
        return [(level, label_of(level, _LONGEST_LEVEL)) for level in self.levels]


def _round_numbers(low: float, high: float) -> list[float]:
    if not high - low > max(abs(high) * 1e-11, 1 / _HUGE):
        return []
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= (high - low) / 5)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _short(number: float, digits: int) -> str:
    if 1e4 <= abs(number) < 1e15:
        size, prefix = next(pair for pair in _PREFIXES if abs(number) >= pair[0])
        return f"{float(f'{number / size:.{digits}g}'):.12g}{prefix}"
    return f"{float(f'{number:.{digits + (abs(number) >= 1e3)}g}'):.12g}"
