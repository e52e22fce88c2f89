"""A report as plain text."""

import re
import shutil
import textwrap

from .facts import Facts
from .wording import counted

_MOST_ROWS, _MOST_CELLS, _MOST_NOTES, _MOST_PROBLEMS, _MOST_RULES = 10, 4, 20, 20, 5
_NARROWEST, _WIDEST = 60, 100
# A longer heading has a line of its own.
_LONGEST_HEADING = 16
# A range stays on one line, and a count with its name. Users' text has no control characters left.
_UNBROKEN, _GLUE = re.compile(r"\d to -?\d| \(\d"), "\0"


def as_text(facts: Facts) -> str:
    width = min(max(shutil.get_terminal_size((_WIDEST, 0)).columns, _NARROWEST), _WIDEST)
    problems, rules = list(map(str, facts.problems)), facts.main_rules(_MOST_RULES)
    blocks = [
        _list(facts.verdict(), problems[:_MOST_PROBLEMS], len(problems), "problems", width),
        _wrapped(facts.summary(), width) + _wrapped(facts.by_column(), width),
        _rows(facts, width),
        _list("Rules", rules, len(facts.rules), "to_dict()", width),
        _list("Notes", facts.notes[:_MOST_NOTES], len(facts.notes), "notes", width),
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _wrapped(text: str, width: int, start: str = "", indent: int = 2) -> list[str]:
    wrapper = textwrap.TextWrapper(width, start, " " * indent, break_on_hyphens=False)
    glued = _UNBROKEN.sub(lambda match: match[0].replace(" ", _GLUE), text)
    return [line.replace(_GLUE, " ") for line in wrapper.wrap(glued)]


def _rows(facts: Facts, width: int) -> list[str]:
    entries, lines = facts.entries[:_MOST_ROWS], []
    longest = max((len(each.heading()) for each in entries if not each.is_group), default=0)
    is_beside = longest <= _LONGEST_HEADING
    margin = longest + 2 if is_beside else 2
    for entry in entries:
        start = f"{entry.heading()}  "
        if not is_beside or len(start) > width / 2:
            lines += _wrapped(start, width)
            start = ""
        for sentence in entry.sentences(_MOST_CELLS):
            lines += _wrapped(sentence, width, start.ljust(margin), margin + 2)
            start = ""
    if n_more := facts.n_rows_after(_MOST_ROWS):
        more = f"... and {counted(n_more, 'more row')}. See to_frame(), or to_html('report.html')."
        lines += _wrapped(more, width)
    return lines


def _list(heading: str, shown: list[str], total: int, where: str, width: int) -> list[str]:
    lines = [line for sentence in shown for line in _wrapped(sentence, width, "- ")]
    if total > len(shown):
        lines.append(f"... and {total - len(shown):,} more, in the report's {where}.")
    return [heading, *lines] if lines else []
