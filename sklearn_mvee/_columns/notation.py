"""Numbers that are stored as text: reading them, and writing one back alike."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._tables import Labels

#: Text that the usual readers take for a gap.
GAP_WORDS = frozenset(["na", "n/a", "nan", "null", "none", "<na>", "#n/a", "nat"])

_MINUS = str.maketrans("\u2212\u2013", "--")
_GROUPING = "'\u2019 \xa0\u202f"
# The usual case, which is read five times as fast.
_BARE = re.compile(r"-?\d+(?:\.\d+)?")
_BRACKETED = re.compile(r"^([^\w\s(]?) *\(([^()-]*\d[^()]*)\)$")
# A currency before the digits, or a short unit after them.
_AFFIXED = re.compile(
    r"[-+]?([$\xa3\xa5\u20ac\u20b9]\s?|[A-Z]{3} )?[-+]?[\d.,' ]*\d(\s?[^\d.,]{1,4})?"
)


@dataclass(frozen=True)
class Notation:
    """How one column writes its numbers."""

    decimal: str = "."
    prefix: str = ""
    suffix: str = ""

    @classmethod
    def best_for(cls, labels: Labels) -> "Notation":
        """The one that most cells have. Those that are numbers already are written plainly."""
        texts, affixes, lead = Counter[str](), Counter[tuple[str, ...]](), 0
        for value, n_cells in zip(labels.values[:200], labels.counts[:200].tolist(), strict=True):
            if isinstance(value, str):
                texts[text := _signed(value)] += n_cells
                if found := _AFFIXED.fullmatch(text):
                    affixes[found.groups("")] += n_cells
            elif isinstance(value, int | float):
                affixes["", ""] += n_cells
                lead -= n_cells * (value % 1 > 0)
        prefix, suffix = max(affixes, key=affixes.__getitem__, default=("", ""))
        point, comma = cls(".", prefix, suffix), cls(",", prefix, suffix)
        for text, n_cells in texts.items():
            lead += n_cells * ((point.read(text) is None) - (comma.read(text) is None))
        # In "1,234" alone the comma groups, and one slip decides nothing.
        return comma if lead > 1 else point

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        marks = _GROUPING + ("," if self.decimal == "." else ".")
        whole = rf"(?:[1-9]\d{{0,2}}(?:[{marks}]\d\d\d?)*[{marks}]\d{{3}}|\d*)"
        return re.compile(rf"([-+]?{whole})(?:[{self.decimal}](\d*))?([eE][-+]?\d+)?")

    def read(self, value: Any) -> float | None:
        """NaN for a gap, and None for what is no finite number."""
        if isinstance(value, str) and not (self.decimal == "." and _BARE.fullmatch(value)):
            text = _signed(value)
            if text.lower() in GAP_WORDS:
                return math.nan
            text = text.replace(self.prefix.strip(), "", 1).removesuffix(self.suffix.strip())
            text = text.strip().replace("- ", "-", 1)
            if not (found := self._pattern.fullmatch(text)):
                return None
            whole, part, power = found.groups("")
            value = re.sub(r"[^-\d]", "", whole) + "." + part + power
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            return None
        return number if math.isfinite(number) else None

    def write(self, number: float) -> str:
        return self.prefix + f"{number:.15g}".replace(".", self.decimal) + self.suffix


_PLAIN = Notation()


def _signed(text: str) -> str:
    """With a plain minus in place of a typeset one, or of an accountant's brackets."""
    text = text.translate(_MINUS).strip()
    return _BRACKETED.sub(r"-\1\2", text) if text.endswith(")") else text


def word_of(value: Any) -> str:
    """What "off", "Off" and "OFF " have in common."""
    return str(value).strip().casefold()


def as_number(value: Any) -> float | None:
    """What 1, 1.0 and "1" have in common, or True and "true". A reader may give any of them."""
    word = word_of(value)
    if word in ("false", "true"):
        return float(word == "true")
    number = _PLAIN.read(word)
    # Beyond this a float would merge distinct codes.
    return number if number is not None and abs(number) < 2**53 else None
