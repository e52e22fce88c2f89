"""Telling a misspelt level from a real but rare one."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from rapidfuzz import process
from rapidfuzz.distance import OSA

# A slip in a shorter word is as likely another code, such as "VS1" or "Type B".
_SHORTEST_WORD = 4
# Among more levels, short real words meet by chance, as "Iran" and "Iraq" do.
_MANY_LEVELS = 30
_LONGEST_CODE = 5
# A sign or a mark of doubt is a word of its own, as in "A-", "<5", "Released?" and "(degree)".
_WORD = re.compile(r"[^\W\d]+|\d+|[-+<>=.?*~#%(\[]")
# What parts two numbers counts, since "1, 2" is not "12". A mark of thousands does not.
_BETWEEN_NUMBERS = re.compile(r"(?<=\d)[\s,;:/|]+(?=\d\d?(?!\d))")


def words_of(level: Any) -> tuple[str, ...]:
    """Without case, accents, spacing and punctuation."""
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


def within_one_edit(text: str, others: Sequence[str]) -> list[int]:
    """Their positions, in order. An edit adds, drops or changes a letter, or swaps two."""
    found = process.extract(text, others, scorer=OSA.distance, score_cutoff=1, limit=None)
    return sorted(position for *_, position in found)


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
    is_close = len(other) >= _SHORTEST_WORD and OSA.distance(word, other) == 1
    return is_close and other.isalpha()
