"""What text looks like: the shape of a code, words that stand for a gap, and broken encodings."""

import functools
import re
import string
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import ftfy
import numpy as np

from ...._input import listed
from ...._input.grammar import marks_gap
from ...._utils.typing import BoolArray
from ...columns import FEWEST
from ...evidence import Case, Reason
from ...frames import Labels
from ...report import written
from ...schema import Schema
from .law import Law
from .values import Values

_SIGNS = str.maketrans(
    string.digits + string.ascii_uppercase + string.ascii_lowercase, "9" * 10 + "A" * 26 + "a" * 26
)
_LETTERS, _DIGITS = re.compile(r"[^\W\d_]+"), re.compile(r"9+")
# What cannot be decoded again: the mark for lost bytes, and an accented capital inside a word.
_LOST = re.compile("[\ufffd\x80-\x9f]|(?<=[A-Za-z])[\xc0-\xd6\xd8-\xde](?=[a-z]\\b|[a-z]{2})")
# Two true signs, as in square angstroms, can decode to a foreign letter that is in no word.
_LONE_LETTER = re.compile(r"(?<![^\W\d_])[\u0100-\u07ff](?![^\W\d_])")
# A capital beside a digit, other than those that are mistaken for 0 and 1.
_CODE_LETTER = re.compile(r"(?<=\d)[A-HJ-NP-Z]|[A-HJ-NP-Z](?=\d)|(?<=\d-)X$")
# A shape is usual if this share of the cells have it, and true if this share do.
_USUAL, _TRUE = 0.9, 0.02
# Lengths and capitals count if this share of the usual shape's cells agree on them.
_ALIKE = 0.98
_MOST_FREE = 0.005
# So many cells do not have the very same shape by mistake.
_FEWEST_TRUE = 15
_FEWEST_VALUES, _SCREENED_VALUES = 20, 200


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
    #: Whether a code may have a further part, or a letter for a digit.
    has_variants: bool = True

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        labels = values.labels(self.columns[0])
        key = self.example, self.is_strict, self.true_shapes, self.common, self.has_variants
        return labels.positions >= 0, labels.mapped(key, self._is_odd, False)

    def _is_odd(self, values: list[Any]) -> list[bool]:
        is_right, texts = functools.cache(self._is_right), list(map(str, values))
        allowed = {*self.common, "NA"}  # R's gap has no shape.
        return [
            not (is_right(shape) or text in allowed or self._is_variant(text))
            for text, shape in zip(texts, _shapes_of(texts), strict=True)
        ]

    def verified(self, summary: Any) -> "TextShape | None":
        # Where lengths vary, the text is freer, and so are its outlines.
        is_free = not self.is_strict and summary[1] > max(_MOST_FREE * summary[0], 2)
        return None if is_free else super().verified(summary)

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

    def _is_variant(self, text: str) -> bool:
        """A valid code of a rarer shape: 1000 after 999, "98117-2811", or "2076-393X"."""
        is_padded = re.findall(r"\d+", self.example)[-1].startswith("0")
        if not is_padded and self._is_right(_shape_of(re.sub(r"(?<!\d)1(?=0\d*\D*$)", "", text))):
            return True
        forms = re.sub(r"[-./]\w+$", "", text), *(_CODE_LETTER.sub(c, text, 1) for c in ("0", ""))
        return self.has_variants and _shape_of(self.example) in map(_shape_of, forms)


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
            # Ids are many, and mostly end in a digit, as no word for a gap does.
            return [
                len(text) < 12 and not text[-1:].isdigit() and marks_gap(text) for text in texts
            ]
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
            return Reason(sentence, erases=True, cause=sentence)
        start = f"{name} is {written(text)}, as if read in the wrong encoding"
        if (right := ftfy.fix_encoding(text)) == text or "\ufffd" in right:
            return Reason(start, cause=f"{name} has text that was read in the wrong encoding")
        sentence = f"{start}. It was {written(right)}"
        reason = Reason(sentence, right, suggestion=right, cause=sentence)
        is_chance = len(text) - len(right) == 1 and _LONE_LETTER.search(right)
        return reason if is_chance else replace(reason, basis="same value")


def find_texts(values: Values, columns: list[int]) -> Iterator[Law | str]:
    """Laws, and notes on what is too common to be a finding."""
    for k in columns:
        labels, name = values.labels(k), values.schema.name(k)
        if str not in map(type, labels.values):
            continue
        for is_of_gaps in (True, False):
            law = PlainText(columns=(k,), is_of_gaps=is_of_gaps)
            yield law.admitted(values) or _note(name, labels, law)
        is_private = values.schema.columns[k].kind == "ignore"
        if (shape := _shape(labels, k, is_private)) and (admitted := shape.admitted(values)):
            yield admitted


def _note(name: str, labels: Labels, law: PlainText) -> str:
    odd = np.flatnonzero(law.is_odd(labels.values))
    share = f"{labels.counts[odd].sum() / len(labels.codes):.0%} of the fitted rows"
    words = [written(labels.values[k]) for k in odd[:3]]
    if law.is_of_gaps:
        return f"{name} is {listed(words)} in {share}. If that stands for a gap, read it as one."
    return f"{name} has text such as {words[0]} in {share}. Read the file in its own encoding."


def _shape(labels: Labels, k: int, is_private: bool) -> TextShape | None:
    some = Counter(_outline(_shape_of(each)) for each in labels.values[:_SCREENED_VALUES])
    usual, n_usual = some.most_common(1)[0]
    if len(labels.values) < _FEWEST_VALUES or "9" not in usual or n_usual < some.total() / 2:
        return None
    texts = dict(zip(map(str, labels.values), labels.counts.tolist(), strict=True))
    shapes, outlines = Counter[str](), Counter[str]()
    shape_of = dict(zip(texts, _shapes_of(list(texts)), strict=True))
    for text, count in texts.items():
        shapes[shape_of[text]] += count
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
    alike = [text for text in texts if shape_of[text] == own]
    # No id is stored. The least sign in each place makes one up, and a shape stands for the rest.
    if is_private:
        others, common = others | set(map(_shape_of, common)), []
    return TextShape(
        columns=(k,),
        example="".join(map(min, zip(*alike, strict=True))) if is_private else min(alike),
        is_strict=is_strict,
        true_shapes=tuple(sorted(others)),
        common=tuple(common),
    )


def _shape_of(value: Any) -> str:
    return str(value).translate(_SIGNS)


def _shapes_of(texts: list[str]) -> list[str]:
    """It is several times as fast to translate them together."""
    shapes = _shape_of("\0".join(texts)).split("\0")
    return shapes if len(shapes) == len(texts) else list(map(_shape_of, texts))


@functools.lru_cache(4096)
def _outline(shape: str) -> str:
    return _DIGITS.sub("9", _LETTERS.sub("a", shape))


def _is_garbled(text: str) -> bool:
    return _LOST.search(text) is not None or ftfy.fix_encoding(text) != text
