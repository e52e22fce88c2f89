"""The words that mean a gap."""

import re
from collections.abc import Mapping
from typing import Any, Literal

#: In lower case, with what else each can be. A "word" can be a true level, as "NA" is for North
#: America. A "doubt" is a remark that no usual reader takes for a gap, so it is worth reporting.
_GAP_WORDS: dict[str, Literal["gap", "word", "doubt"]] = {
    **dict.fromkeys(["n/a", "#n/a", "<na>", "nan", "null"], "gap"),
    **dict.fromkeys(["na", "nat", "none"], "word"),
    **dict.fromkeys(["(null)", "?", "??", "\\n", "undefined"], "doubt"),
}


def reads_as_gap(text: str) -> bool:
    """Whether it is a gap where a number, a date or a known level is due."""
    return _GAP_WORDS.get(text.strip().lower()) in ("gap", "word")


def marks_gap(text: str) -> bool:
    """Whether it stands for a gap even among other words. "Nan" and "Null" are names."""
    word = text.strip()
    is_as_written = word in (word.lower(), word.upper(), "NaN")
    return is_as_written and _GAP_WORDS.get(word.lower()) in ("gap", "doubt")


#: How programs write a gap among ids or free text. R writes "NA".
GAP_MARKS = frozenset(
    {"NA", "NaN"}
    | {form for word, kind in _GAP_WORDS.items() if kind == "gap" for form in (word, word.upper())}
)


def na_is_level(counts: Mapping[Any, int]) -> bool:
    """Whether most other cells are capitals too, as "EU" and "APAC" are beside North America."""
    others = {str(value): n for value, n in counts.items() if value != "NA"}
    n_alike = sum(n for text, n in others.items() if re.fullmatch("[A-Z]{2,6}", text))
    return 2 * n_alike >= sum(others.values())
