"""Domains: the values that a column can take, such as a rating from 1 to 6."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...._input import listed
from ...._utils.statistics import tally
from ...._utils.typing import BoolArray
from ...columns import FEWEST, FREQUENT, CategoryColumn, NumberColumn
from ...evidence import Case, Reason
from ...report import written
from ...schema import Schema
from .law import CLIFF, Law, is_law
from .values import Values

# Scales have at most 11 points. With 4 or more, their answers are taken for opinions.
_HIGHEST, _FEWEST_POINTS = 10, 4
# So many columns with the same answers are a questionnaire.
_BATTERY = 3
# These go on counting in later rows.
_TIME_NAME = re.compile(r"(?i)year|month|week|day|hour|quarter|period|wave|time|visit|round|season")
# Zeros stand apart if the other values keep this share of their median, and this many steps, away.
_APART, _STEPS_APART = 0.15, 4


@dataclass(frozen=True, eq=False, kw_only=True)
class RatingScale(Law):
    kind: ClassVar[str] = "domain"
    most_broken: ClassVar[float] = 0.02
    takes_suggestion: ClassVar[bool] = True
    low: int
    high: int

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        numbers = values.number(self.columns[0])
        return np.isfinite(numbers), (numbers < self.low) | (numbers > self.high)

    def confirmed(self, values: Values) -> BoolArray:
        """An opinion cannot be wrong, however little it suits the other answers."""
        is_answer = values.number(self.columns[0])[:, None] % 1 == 0
        return np.asarray(is_answer & (self.high - self.low + 1 >= _FEWEST_POINTS))

    def sentence(self, schema: Schema) -> str:
        is_plain = self.high == 1 and not self.n_broken
        return "" if is_plain else f"{schema.name(self.columns[0])} is {self._span}"

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        start = f"{case.schema.name(k)} is {written(case.readings[row][k])}"
        sentence = f"{start}, but it is {self._span} in {self.record}"
        return Reason(sentence, None, self.low, self.high, self._span, cause=sentence)

    @property
    def _span(self) -> str:
        return (
            f"{self.low} or {self.high}"
            if self.high == self.low + 1
            else f"from {self.low} to {self.high}"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Opinion(Law):
    """A category with the same answers as several others, such as "agree" and "disagree"."""

    kind: ClassVar[str] = "domain"

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        # Any other answer is an unseen level, which the check "cell" reports.
        return values.key(self.columns[0]) > 1, np.zeros(values.n_rows, bool)

    def confirmed(self, values: Values) -> bool:
        return True

    def sentence(self, schema: Schema) -> str:
        return ""

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        raise AssertionError("No row breaks it.")


def find_domains(values: Values) -> Iterator[Law]:
    schema = values.schema
    tried = [law for k in schema.numbers.tolist() if (law := _scale(values, k))]
    spans = Counter((law.low, law.high) for law in tried if law.admitted(values))
    for law in tried:
        # Few may have chosen the end of a scale that other questions show.
        shared = [span for span, n in spans.items() if n >= _BATTERY and span[1] > 2]
        low, high = next((s for s in shared if s[0] <= law.low and s[1] == law.high), (None, None))
        own = law if low is None or high is None else replace(law, low=low, due=1.0)
        if admitted := own.admitted(values):
            yield admitted
    answers = {
        k: frozenset(column.levels)
        for k, column in enumerate(schema.columns)
        if isinstance(column, CategoryColumn) and 2 < len(column.levels) <= _HIGHEST + 1
    }
    counts = Counter(answers.values())
    yield from (Opinion(columns=(k,)) for k, each in answers.items() if counts[each] >= _BATTERY)


def _scale(values: Values, k: int) -> RatingScale | None:
    """From 0 or 1, without a hole, up to the point after which the counts fall most steeply."""
    numbers = values.number(k)
    numbers = numbers[np.isfinite(numbers)]
    is_point = (numbers >= 0) & (numbers <= _HIGHEST + 1) & (numbers % 1 == 0)
    if is_point.sum() <= 0.9 * len(numbers) or _TIME_NAME.search(values.schema.name(k)):
        return None
    counts = np.bincount(numbers[is_point].astype(np.intp), minlength=_HIGHEST + 2)
    low = int(is_law(counts[0], _next_count(counts[1], counts[2] + 1), len(numbers)))
    low = low or int(not counts[0])
    high = low + int(np.argmax(counts[low:-1] / (counts[low + 1 :] + 1)))
    if high == low or not counts[low:high].all():
        return None
    n_due = _next_count(counts[high], counts[high - 1])
    # Some counts fall steeply too, as bathrooms do. So the next point must be all but empty.
    if counts[high + 1] > n_due / CLIFF**2 + (high > 2):
        return None
    return RatingScale(columns=(k,), low=low, high=high, due=n_due / len(numbers))


def _next_count(last: int, before: int) -> float:
    """A count goes on thinning out by the same ratio, and falls from a peak as it rose to it."""
    return min(last * last / before, before)


def note_on_zeros(values: Values) -> list[str]:
    """Many zeros, far from a measurement's other values, often stand for gaps."""
    names = []
    for k, column in enumerate(values.schema.columns):
        if isinstance(column, NumberColumn) and 0 not in column.codes:
            names += [values.schema.name(k)] * _has_pile_of_zeros(values.number(k))
    if not names:
        return []
    verb, own = ("is", "its") if len(names) == 1 else ("are", "their")
    return [
        f"{listed(names[:10], len(names))} {verb} often 0, well apart from {own} other values. "
        "If 0 stands for a missing value there, read it as a gap."
    ]


def _has_pile_of_zeros(numbers: Any) -> bool:
    others = numbers[np.isfinite(numbers) & (numbers != 0)]
    n_zeros = np.count_nonzero(numbers == 0)
    if not max(FREQUENT * len(others), FEWEST) < n_zeros < len(others):
        return False
    distinct, (least, median) = tally(others)[0], np.quantile(others, [0.01, 0.5])
    step = np.median(np.diff(distinct)) if len(distinct) > 2 * _HIGHEST else np.inf
    return bool(least > max(_APART * median, _STEPS_APART * step))
