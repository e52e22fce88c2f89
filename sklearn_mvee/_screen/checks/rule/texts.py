"""What text looks like: the shape of a code, words that stand for a gap, and broken encodings."""

import functools
import re
import string
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...._columns import FEWEST, GAP_MARKS
from ...._report import written
from ...._tables import Labels, listed
from ...._utils.typing import BoolArray
from ...evidence import Case, Reason
from ...schema import Schema
from .law import Law
from .values import Values

_SIGNS = str.maketrans(
    string.digits + string.ascii_uppercase + string.ascii_lowercase, "9" * 10 + "A" * 26 + "a" * 26
)
_LETTERS, _DIGITS = re.compile(r"[^\W\d_]+"), re.compile(r"9+")
# UTF-8 read by a one-byte code page; the mark for lost bytes; an accented capital inside a word.
_SUSPECT = re.compile("[\xc2-\xf0\u221a\u201a\xac][^\x00-\x7f]")
_LOST = re.compile("[\ufffd\x80-\x9f]|(?<=[A-Za-z])[\xc0-\xd6\xd8-\xde](?=[a-z]\\b|[a-z]{2})")
# A shape is usual if this share of the cells have it, and true if this share do.
_USUAL, _TRUE = 0.9, 0.02
# Lengths and capitals count if this share of the usual shape's cells agree on them.
_ALIKE = 0.98
_MOST_FREE = 0.005
# So many cells do not have the very same shape by mistake.
_FEWEST_TRUE = 15
_FEWEST_VALUES, _SCREENED_VALUES = 20, 200


@dataclass(frozen=True)
class _ShapeCounts:
    n_rows: int
    n_broken: int
    #: Of the broken cells that have a whole code and then a further part, as "98117-2811" has.
    longer: Counter[str]

    def __add__(self, other: "_ShapeCounts") -> "_ShapeCounts":
        n_rows, n_broken = self.n_rows + other.n_rows, self.n_broken + other.n_broken
        return _ShapeCounts(n_rows, n_broken, self.longer + other.longer)


@dataclass(frozen=True, eq=False, kw_only=True)
class TextShape(Law):
    """A shape has a 9 for each digit, and A or a for each letter. An outline has one a run."""

    kind: ClassVar[str] = "shape"
    most_broken: ClassVar[float] = 0.05
    example: str
    #: Whether cells with the example's outline must have its very shape.
    is_strict: bool
    #: Other outlines and shapes, and other values, that too many rows have for them to be mistakes.
    true_shapes: tuple[str, ...]
    common: tuple[str, ...]

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        labels = values.labels(self.columns[0])
        key = self.example, self.is_strict, self.true_shapes, self.common
        return labels.positions >= 0, labels.mapped(key, self._is_odd, False)

    def _is_odd(self, values: list[Any]) -> list[bool]:
        is_right = functools.cache(self._is_right)
        return [
            not (is_right(_shape_of(text)) or text in self.common or self._has_run_over(text))
            for text in map(str, values)
        ]

    def summarise(self, values: Values) -> _ShapeCounts:
        labels, (applies, is_broken) = values.labels(self.columns[0]), self.test(values)
        shapes = (_shape_of(labels.values[code]) for code in labels.codes[is_broken].tolist())
        longer = re.compile(re.escape(_shape_of(self.example)) + r"\W\w+")
        counts = Counter(filter(longer.fullmatch, shapes))
        return _ShapeCounts(int(applies.sum()), int(is_broken.sum()), counts)

    def verified(self, summary: _ShapeCounts) -> "TextShape | None":
        # A longer form that recurs is true, however small its share of a large table.
        true = {shape: count for shape, count in summary.longer.items() if count >= _FEWEST_TRUE}
        n_rows, n_broken = summary.n_rows, summary.n_broken - sum(true.values())
        # Where lengths vary, the text is freer, and so are its outlines.
        if not self.is_strict and n_broken > max(_MOST_FREE * n_rows, 2):
            return None
        law = super().verified(np.array([n_rows, n_broken]))
        return law and replace(law, true_shapes=(*self.true_shapes, *sorted(true)))

    def sentence(self, schema: Schema) -> str:
        return f"{schema.name(self.columns[0])} looks like {written(self.example)}"

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        name, usual = case.schema.name(k), f"{written(self.example)} in {self.record}"
        sentence = f"{name} is {written(case.readings[row][k])}, but it looks like {usual}"
        return Reason(sentence, cause=sentence)

    def _is_right(self, shape: str) -> bool:
        usual = _shape_of(self.example)
        if _outline(shape) != _outline(usual):
            return shape in self.true_shapes or _outline(shape) in self.true_shapes
        return not self.is_strict or shape == usual or shape in self.true_shapes

    def _has_run_over(self, text: str) -> bool:
        """A counter gains a digit after 999."""
        shorter = re.sub(r"(?<!\d)1(?=0\d*\D*$)", "", text)
        is_padded = re.findall(r"\d+", self.example)[-1].startswith("0")
        return shorter != text and not is_padded and self._is_right(_shape_of(shorter))


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainText(Law):
    """No cell is a word for a gap, or else none has a broken encoding."""

    kind: ClassVar[str] = "domain"
    is_of_gaps: bool

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        labels = values.labels(self.columns[0])
        return labels.positions >= 0, labels.mapped(("plain", self.is_of_gaps), self.is_odd, False)

    def is_odd(self, values: list[Any]) -> list[bool]:
        texts = [each if isinstance(each, str) else "" for each in values]
        if self.is_of_gaps:
            return [len(text) < 12 and text.strip() in GAP_MARKS for text in texts]
        return [not text.isascii() and _is_garbled(text) for text in texts]

    def verified(self, summary: Any) -> "PlainText | None":
        """Such cells are wrong whatever the others are. Where they are many, a note says so."""
        n_rows, n_broken = summary.tolist()
        is_rare = n_broken <= max((0.01 if self.is_of_gaps else 0.2) * n_rows, FEWEST - 1)
        return replace(self, n_rows=n_rows, n_broken=n_broken) if is_rare else None

    def sentence(self, schema: Schema) -> str:
        return ""

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        name, text = case.schema.name(k), case.readings[row][k]
        if self.is_of_gaps:
            sentence = f"{name} is {written(text)}, which stands for a gap"
            return Reason(sentence, is_sure=True, erases=True, cause=sentence)
        start, right = (
            f"{name} is {written(text)}, as if read in the wrong encoding",
            _decoded(text),
        )
        cause = f"{name} has text that was read in the wrong encoding, such as {written(text)}"
        if right is None:
            return Reason(start, cause=cause.rpartition(", such as")[0])
        sentence = f"{start}. It was {written(right)}"
        return Reason(sentence, right, suggestion=right, is_sure=True, cause=sentence)


def find_texts(values: Values, columns: list[int]) -> Iterator[Law | str]:
    """Laws, and notes on what is too common to be a finding."""
    for k in columns:
        labels, name = values.labels(k), values.schema.name(k)
        if str not in map(type, labels.values):
            continue
        for is_of_gaps in (True, False):
            law = PlainText(columns=(k,), is_of_gaps=is_of_gaps)
            yield law.admitted(values) or _note(name, labels, law)
        if (shape := _shape(labels, k)) and (admitted := shape.admitted(values)):
            yield admitted


def _note(name: str, labels: Labels, law: PlainText) -> str:
    odd = np.flatnonzero(law.is_odd(labels.values))
    share = f"{labels.counts[odd].sum() / len(labels.codes):.0%} of the fitted rows"
    words = [written(labels.values[k]) for k in odd[:3]]
    if law.is_of_gaps:
        return f"{name} is {listed(words)} in {share}. If that stands for a gap, read it as one."
    return f"{name} has text such as {words[0]} in {share}. Read the file in its own encoding."


def _shape(labels: Labels, k: int) -> TextShape | None:
    some = Counter(_outline(_shape_of(each)) for each in labels.values[:_SCREENED_VALUES])
    usual, n_usual = some.most_common(1)[0]
    if len(labels.values) < _FEWEST_VALUES or "9" not in usual or n_usual < some.total() / 2:
        return None
    texts = dict(zip(map(str, labels.values), labels.counts.tolist(), strict=True))
    shapes, outlines = Counter[str](), Counter[str]()
    for text, count in texts.items():
        shapes[_shape_of(text)] += count
    for shape, count in shapes.items():
        outlines[_outline(shape)] += count
    own = max((each for each in shapes if _outline(each) == usual), key=lambda s: (shapes[s], s))
    common = [text for text, count in texts.items() if count >= FEWEST and _shape_of(text) != own]
    n_apart = sum(texts[text] for text in common if _outline(_shape_of(text)) != usual)
    n_rest = shapes.total() - n_apart
    if outlines[usual] < _USUAL * n_rest or n_apart > n_rest / 2:
        return None
    # A number of one or two digits, as in a score, has no width of its own.
    is_strict = shapes[own] >= _ALIKE * outlines[usual] and "999" in own
    least = max(_TRUE * shapes.total(), FEWEST - 1)
    others = {each for each, count in outlines.items() if count > least and each != usual}
    others |= {each for each, count in shapes.items() if count >= _FEWEST_TRUE and each != own}
    example = min(text for text in texts if _shape_of(text) == own)
    return TextShape(
        columns=(k,),
        example=example,
        is_strict=is_strict,
        true_shapes=tuple(sorted(others)),
        common=tuple(common),
    )


def _shape_of(value: Any) -> str:
    return str(value).translate(_SIGNS)


@functools.lru_cache(4096)
def _outline(shape: str) -> str:
    return _DIGITS.sub("9", _LETTERS.sub("a", shape))


def _is_garbled(text: str) -> bool:
    return _decoded(text) is not None or _LOST.search(text) is not None


def _decoded(text: str) -> str | None:
    """What it was, if it is UTF-8 that was read by a one-byte code page."""
    for encoding in ("cp1252", "latin-1", "mac-roman") if _SUSPECT.search(text) else ():
        with suppress(UnicodeError):
            right = text.encode(encoding).decode("utf-8")
            return _decoded(right) or right
    return None
