"""Settling each column's facts by counting all the rows: its levels, or its frequent codes."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._input.grammar import first_year_of, na_is_level
from ..._utils.typing import FloatArray
from ..frames import RawColumn
from .dates import Era, offsets_of
from .guessing import FEWEST, FREQUENT
from .kinds import AnyColumn, CategoryColumn, DateColumn, IgnoredColumn, NumberColumn
from .notation import as_number, size_of, word_of
from .spelling import are_codes

MAX_LEVELS = 1000
# New levels are expected if this share of the cells has a level of its own (Good, 1953).
_OPEN = 0.005
# With fewer other values, a far one must be this many times their range away.
_MANY_VALUES = 10
_MOST_CODES = 3
# Among numbers or dates, a word that over this share and number of the cells have was meant.
_RECURRING, _FEWEST_RECURRING = 0.01, 20
_MOST_STRAYS = 2
_TOO_MANY = IgnoredColumn(f"it has over {MAX_LEVELS:,} distinct values")

_Ranked = list[tuple[Any, int]]


@dataclass(frozen=True, eq=False)
class Census:
    """How many cells are filled, and how many have each value that is being counted."""

    n_filled: int
    counts: Counter[Any]
    #: The least and the greatest number.
    low: float = math.inf
    high: float = -math.inf

    @property
    def varies(self) -> bool:
        return self.low < self.high

    def __add__(self, other: "Census") -> "Census":
        ends = min(self.low, other.low), max(self.high, other.high)
        return Census(self.n_filled + other.n_filled, _bounded(self.counts + other.counts), *ends)


def with_candidates(column: AnyColumn, sample: RawColumn) -> AnyColumn:
    """With the codes that may be frequent, judging by a sample."""
    if isinstance(column, CategoryColumn) and len(sample.labels().values) > MAX_LEVELS:
        return _TOO_MANY
    if not isinstance(column, NumberColumn | DateColumn):
        return column
    if isinstance(column, DateColumn):
        column = _with_clock(column, sample)
    codes: list[Any] = []
    if sample.storage not in ("numbers", "dates"):
        read = column.notation.read if isinstance(column, NumberColumn) else column.read_one
        labels = sample.labels()
        words = _merged(Counter(dict(zip(labels.values, labels.counts, strict=True))), word_of)
        least = _RECURRING / 2 * words.total()
        common = (word for word, n_cells in words.items() if n_cells > least)
        codes += [str(word).strip() for word in common if read(word) is None]
    elif isinstance(column, NumberColumn) and sample.storage == "numbers":
        numbers = sample.numbers()
        codes += np.unique(numbers[np.isinf(numbers)]).tolist()
    values = column.read(sample)[0]
    if isinstance(column, NumberColumn):
        return replace(column, codes=(*codes, *_far_values(values)), size=size_of(values))
    era = Era.of(values)
    far, counts = np.unique(values[era.is_far(values)], return_counts=True)
    codes += far[counts > FREQUENT / 2 * np.isfinite(values).sum()].tolist()
    return replace(column, era=era, codes=tuple(codes))


def _with_clock(column: DateColumn, sample: RawColumn) -> DateColumn:
    """With the century of its short years, and its usual offset from UTC."""
    if sample.storage != "dates":
        column = replace(column, first_year=first_year_of(sample.labels().values, column.order))
    offsets, times = offsets_of(sample), column.read(sample)[0] % 86_400
    is_known = ~np.isnan(offsets + times)
    # Dates that all have one time of day count days, however long those are.
    if len(np.unique(times[is_known])) < 2:
        return column
    return replace(column, offset=float(np.quantile(offsets[is_known], 0.5, method="lower")))


def count(column: AnyColumn, cells: RawColumn) -> Census:
    if isinstance(column, IgnoredColumn) or (isinstance(column, DateColumn) and not column.codes):
        return Census(0, Counter())
    if isinstance(column, NumberColumn | DateColumn):
        numbers, faults, states = column.read(cells)
        counts = np.bincount(states, minlength=len(column.codes) + 1)[1:].tolist()
        known = numbers[~np.isnan(numbers)]
        return Census(
            len(known) + int(np.count_nonzero(faults)) + sum(counts),
            Counter(dict(zip(column.codes, counts, strict=True))),
            known.min(initial=math.inf),
            known.max(initial=-math.inf),
        )
    labels = cells.labels()
    found: Counter[Any] = Counter()
    for value, n_cells in zip(labels.values, labels.counts.tolist(), strict=True):
        found[value] += n_cells
    return Census(int(labels.counts.sum()), _bounded(found))


def settled(column: AnyColumn, census: Census) -> AnyColumn:
    if isinstance(column, NumberColumn | DateColumn):
        least = max(FREQUENT * census.n_filled, FEWEST - 1)
        of_words = min(least, max(_RECURRING * census.n_filled, _FEWEST_RECURRING))
        pairs = ((code, census.counts[code]) for code in column.codes)
        codes = (code for code, n in pairs if n > (of_words if isinstance(code, str) else least))
        return replace(column, codes=tuple(codes))
    if isinstance(column, IgnoredColumn):
        return column
    if len(census.counts) > MAX_LEVELS:
        return _TOO_MANY
    if not census.counts:
        return IgnoredColumn("it is empty")
    # Some parts of a table may have been read as text, and others as numbers or booleans.
    typed = {value for value in census.counts if not isinstance(value, str)}
    counts = _merged(census.counts, lambda v: as_number(v) if as_number(v) in typed else v)
    if not na_is_level(counts):
        del counts["NA"]
    most_rare, words = max(FREQUENT * census.n_filled, FEWEST - 1), _merged(counts, word_of)
    is_loose = sum(n_cells for value, n_cells in counts.items() if value not in words) > most_rare
    is_loose = is_loose and not _has_codes_by_case(counts)
    real = _spelt_out(_well_spelt(_ranked(words if is_loose else counts), most_rare))
    n_single = sum(n_cells == 1 for _, n_cells in real)
    is_open = n_single > max(_OPEN * census.n_filled, 1)
    return replace(_category(real), is_open=is_open, is_loose=is_loose)


def _has_codes_by_case(counts: Counter[Any]) -> bool:
    firsts: dict[str, Any] = {}
    common = (value for value, n_cells in _ranked(counts) if n_cells >= FEWEST)
    return any(are_codes(firsts.setdefault(word_of(value), value), value) for value in common)


def _well_spelt(ranked: _Ranked, most_rare: float) -> _Ranked:
    everything = _category(ranked)
    return [pair for pair in ranked if pair[1] > most_rare or everything.meant(*pair) is None]


def _spelt_out(ranked: _Ranked) -> _Ranked:
    """Without the rare levels, if each of them only stands for a common one, as "M" for "male"."""
    common = [pair for pair in ranked if pair[1] > _MOST_STRAYS]
    if not common:
        return ranked
    closed = _category(common)
    are_strays = all(closed.meant(*pair) is not None for pair in ranked[len(common) :])
    return common if are_strays else ranked


def _ranked(counts: Counter[Any]) -> _Ranked:
    """By name among equals, so that the order of the rows has no say."""
    return sorted(counts.items(), key=lambda pair: (-pair[1], str(pair[0])))


def _merged(counts: Counter[Any], key: Callable[[Any], Any]) -> Counter[Any]:
    """Values with the same key count as the most common of them."""
    firsts, merged = dict[Any, Any](), Counter[Any]()
    for value, n_cells in _ranked(counts):
        merged[firsts.setdefault(key(value), value)] += n_cells
    return merged


def _category(ranked: _Ranked) -> CategoryColumn:
    levels, counts = zip(*ranked, strict=True)
    return CategoryColumn(levels, np.array(counts), is_open=False)


def _bounded(counts: Counter[Any]) -> Counter[Any]:
    """One value over the limit shows that there are too many."""
    return (
        counts if len(counts) <= MAX_LEVELS else Counter(dict(counts.most_common(MAX_LEVELS + 1)))
    )


def _far_values(numbers: FloatArray) -> list[float]:
    """Common values that stand apart from all the others, the farthest first."""
    known = np.sort(numbers[np.isfinite(numbers)]) / 4  # So that no difference overflows.
    values, counts = np.unique(known, return_counts=True)
    common = values[counts > max(FREQUENT / 2 * len(known), FEWEST - 1)]
    if not len(common):
        return []
    measured = known[~np.isin(known, common)]
    # Where many values are common, they are the column's levels.
    has_measurements = len(np.unique(measured)) >= _MANY_VALUES and len(common) <= _MOST_CODES
    far: list[float] = []
    middle = np.median(measured if has_measurements else values)
    for value in common[np.argsort(-np.abs(common - middle), kind="stable")].tolist():
        # Codes must not hide each other, be they among measurements or neighbours, as 98 and 99.
        apart = 4 * np.abs(np.clip(common - value, -1, 1))
        is_near = np.isin(apart, [0, 1, 2]) & (apart / 4 <= abs(value - middle) / _MANY_VALUES)
        others = known[~np.isin(known, common[is_near])]
        if _is_far(value, others) or (has_measurements and _is_far(value, measured, 3)):
            far.append(4 * value)
            known = known[known != value]
    far = [value for value in far if _stands_apart(value / 4, known)]
    return far if len(far) <= _MOST_CODES else []


def _stands_apart(value: float, others: FloatArray) -> bool:
    """Whether it is more than the next value on the sorted others' own scale, or else negative."""
    low, high = others[(np.array([0.01, 0.99]) * len(others)).astype(int)]
    steps = np.diff(np.unique(others))
    step = np.median(steps) if len(steps) else 0
    return bool(max(low - value, value - high) > 2 * step or value < 0 <= low)


def _is_far(value: float, others: FloatArray, margin: float = 1) -> bool:
    """Whether a space wider than their middle half parts it from sorted others, strays aside."""
    if len(others) < FEWEST:
        return False
    low, lower, upper, high = others[(np.array([0.01, 0.25, 0.75, 0.99]) * len(others)).astype(int)]
    space, n_values = max(low - value, value - high), len(np.unique(others))
    is_code = value < 0 <= low and (others < 0).mean() < 0.002
    if n_values < _MANY_VALUES:
        return bool(space > (1 if is_code else _MANY_VALUES) * (high - low) > 0)
    # A heavy tail is sparse, so there the space must also match the tail's own length.
    reach = high - upper if value > high else lower - low
    return bool(space > margin * max(upper - lower, reach) or is_code)
