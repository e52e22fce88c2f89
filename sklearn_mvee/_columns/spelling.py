"""Telling a misspelt level from a real but rare one."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby
from typing import Any

# A slip in a shorter word is as likely another code, such as "VS1" or "Type B".
_SHORTEST_WORD = 4
# Among more levels, short real words meet by chance, as "Iran" and "Iraq" do.
_MANY_LEVELS = 30
_LONGEST_CODE = 5
# With so many letters, two true names are hardly ever one letter apart.
_LONG_TEXT = 12
# "NA" and "none" are left out: they are as often true values, or what a reader has left of a gap.
_GAP_WORDS = "null", "(null)", "n/a", "#n/a", "<na>", "nan", "?", "??", "\\n", "undefined"
#: Text that stands for a gap.
GAP_MARKS = frozenset([*_GAP_WORDS, *map(str.upper, _GAP_WORDS), "NaN", "Null"])
_WORD = re.compile(r"[^\W\d]+|\d+|[-+<>=.]")
# What parts two numbers counts, since "1, 2" is not "12". A mark of thousands does not.
_BETWEEN_NUMBERS = re.compile(r"(?<=\d)[\s,;:/|]+(?=\d\d?(?!\d))")


def words_of(level: Any) -> tuple[str, ...]:
    """Without case, accents, spacing and punctuation. Signs count, as in "A-" and "<5"."""
    text = unicodedata.normalize("NFKD", str(level).casefold())
    text = "".join(each for each in text if not unicodedata.combining(each))
    text = _BETWEEN_NUMBERS.sub(".", text)
    return tuple(_WORD.findall(re.sub(r"(?<=[^\W\d])(\.|[-_](?=[^\W\d]))|_", " ", text)))


def are_codes(first: Any, second: Any) -> bool:
    """Whether two short texts differ in a case that means something, as "SBc" and "Sbc" do.

    A habit gives "sbc", "Sbc" or "SBC". A genotype, such as "Aa", is a code in any case.
    """
    texts = [str(first).strip(), str(second).strip()]
    if (
        texts[0] == texts[1]
        or texts[0].lower() != texts[1].lower()
        or len(texts[0]) > _LONGEST_CODE
    ):
        return False
    is_repeated = len(texts[0]) > 1 and len(set(texts[0].lower())) == 1
    return is_repeated or any(
        t not in (t.lower(), t.upper(), t.title(), t.capitalize()) for t in texts
    )


def is_no_word(value: Any, meant: Any) -> bool:
    """Whether a misspelling could hardly be a word of its own, as "Ireland" is beside "Iceland".

    True words often differ in one letter, or in their last. They seldom differ by a doubled letter,
    two that are swapped, or one that is dropped from the middle.
    """
    word, other = ("".join(words_of(each)) for each in (value, meant))
    if word == other:
        return not are_codes(value, meant) or str(value).islower() or str(value).isupper()
    if len(word) == len(other):
        return sorted(word) == sorted(other) or not word.isalpha() or len(word) >= _LONG_TEXT
    short, long = sorted((word, other), key=len)
    is_doubled = [key for key, _ in groupby(short)] == [key for key, _ in groupby(long)]
    is_inside = len(short) > _SHORTEST_WORD and (short[0], short[-1]) == (long[0], long[-1])
    return is_doubled or is_inside


def abbreviated(words: Sequence[str], levels: Sequence[Sequence[str]]) -> int | None:
    """The position of the one level that begins so, if all the levels are spelt out at length."""
    short, names = "".join(words), list(map("".join, levels))
    if not short.isalpha() or len(short) >= min(_SHORTEST_WORD, *map(len, names)):
        return None
    # Beside "BB" or "B+", "B" is a grade of its own.
    if not all(name.isalpha() and len(set(name)) > 1 for name in names):
        return None
    found = [k for k, name in enumerate(names) if name.startswith(short)]
    return found[0] if len(found) == 1 else None


def is_slip(words: Sequence[str], others: Sequence[str], n_levels: int) -> bool:
    """Whether they are one slip apart, in one word."""
    if len(words) != len(others):
        return False
    changed = [pair for pair in zip(words, others, strict=True) if pair[0] != pair[1]]
    if len(changed) != 1:
        return False
    word, other = changed[0]
    # Few slips put a wrong letter first, and many real words differ so, as "Mindy" and "Cindy".
    is_rhyme = word[0] != other[0] and word[1:] in (other, other[1:])
    if is_rhyme or (n_levels > _MANY_LEVELS and len(other) == _SHORTEST_WORD):
        return False
    return len(other) >= _SHORTEST_WORD and _is_one_slip(word, other)


def _is_one_slip(word: str, other: str) -> bool:
    """One letter added, dropped or changed, or two swapped (Damerau, 1964)."""
    if abs(len(word) - len(other)) > 1 or not other.isalpha():
        return False
    start = next((k for k, (a, b) in enumerate(zip(word, other, strict=False)) if a != b), None)
    if start is None:
        return True
    word, other = word[start:], other[start:]
    is_swap = word[:2] == other[1::-1] and word[2:] == other[2:]
    return is_swap or word[1:] == other or word == other[1:] or word[1:] == other[1:]
