"""Telling a misspelt level from a real but rare one."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

# A slip in a shorter word is as likely another code, such as "VS1" or "Type B".
_SHORTEST_WORD = 4
# Among more levels, short real words meet by chance, as "Iran" and "Iraq" do.
_MANY_LEVELS = 30
_WORD = re.compile(r"[^\W\d]+|\d+|[-+<>=.]")


def words_of(level: Any) -> tuple[str, ...]:
    """Without case, accents, spacing and punctuation. Signs count, as in "A-" and "<5"."""
    text = unicodedata.normalize("NFKD", str(level).casefold())
    text = "".join(each for each in text if not unicodedata.combining(each))
    return tuple(_WORD.findall(re.sub(r"(?<=[^\W\d])(\.|[-_](?=[^\W\d]))|_", " ", text)))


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
