"""A report as plain text."""

import re
import shutil
import textwrap

from .facts import Facts, heading_of, sentences_of
from .wording import counted

_MOST_ROWS, _MOST_CELLS, _MOST_COLUMNS, _MOST_NOTES = 10, 4, 10, 20
_NARROWEST, _WIDEST = 60, 100
# A longer heading has a line of its own.
_LONGEST_HEADING = 16
# A range stays on one line, and a count with its name. Users' text has no control characters left.
_UNBROKEN, _GLUE = re.compile(r"\d to -?\d| \(\d"), "\0"


def as_text(facts: Facts) -> str:
    width = min(max(shutil.get_terminal_size((_WIDEST, 0)).columns, _NARROWEST), _WIDEST)
    blocks = [_overview(facts, width), _rows(facts, width), _notes(facts.notes, width)]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _wrapped(text: str, width: int, start: str = "", indent: int = 2) -> list[str]:
    wrapper = textwrap.TextWrapper(width, start, " " * indent, break_on_hyphens=False)
    glued = _UNBROKEN.sub(lambda match: match[0].replace(" ", _GLUE), text)
    return [line.replace(_GLUE, " ") for line in wrapper.wrap(glued)]


def _overview(facts: Facts, width: int) -> list[str]:
    lines, counts = _wrapped(facts.summary(), width), facts.counts()
    parts = [f"{name} ({count:,})" for name, count in counts[:_MOST_COLUMNS]]
    if len(counts) > _MOST_COLUMNS:
        parts.append(f"and {counted(len(counts) - _MOST_COLUMNS, 'more column')}")
    return lines + _wrapped(f"By column: {', '.join(parts)}.", width) if parts else lines


def _rows(facts: Facts, width: int) -> list[str]:
    rows, lines = facts.by_row[:_MOST_ROWS], []
    longest = max(map(len, map(heading_of, rows)), default=0)
    is_beside = longest <= _LONGEST_HEADING
    margin = longest + 2 if is_beside else 2
    for row in rows:
        start = heading_of(row)
        if not is_beside:
            lines += _wrapped(start, width)
            start = ""
        for sentence in sentences_of(row, _MOST_CELLS):
            lines += _wrapped(sentence, width, start.ljust(margin), margin + 2)
            start = ""
    if n_more := len(facts.by_row) - len(rows):
        more = f"... and {counted(n_more, 'more row')}. See to_frame(), or to_html('report.html')."
        lines += _wrapped(more, width)
    return lines


def _notes(notes: list[str], width: int) -> list[str]:
    lines = [line for note in notes[:_MOST_NOTES] for line in _wrapped(note, width, "- ")]
    if len(notes) > _MOST_NOTES:
        lines.append(f"... and {len(notes) - _MOST_NOTES:,} more, in the report's notes.")
    return ["Notes", *lines] if lines else []
