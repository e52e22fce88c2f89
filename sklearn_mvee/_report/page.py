"""A report as HTML: a snippet for a notebook, and a page to send to a colleague."""

from collections import Counter
from html import escape
from typing import Any

from .facts import PICTURED, Facts, Finding, heading_of, sentences_of
from .pictures import picture_of
from .styles import PAGE_STYLE, SNIPPET_STYLE
from .wording import counted, label_of, written

_SNIPPET_ROWS, _SNIPPET_CELLS, _SNIPPET_COLUMNS, _SNIPPET_NOTES = 10, 4, 10, 20
_MOST_CELLS, _CHARTED_COLUMNS = 8, 12
# A row shows this many columns, and fewer once the pictures have run out.
_WIDE, _NARROW = 30, 8
# Further rows with the same wrong values come last, so that they hide no other finding.
_MOST_COPIES = 3


def as_snippet(facts: Facts) -> str:
    rows, counts = facts.by_row[:_SNIPPET_ROWS], facts.counts()
    parts = [f"<p><strong>{facts.summary()}</strong></p>"]
    if rows:
        columns = ", ".join(f"{escape(name)} ({n:,})" for name, n in counts[:_SNIPPET_COLUMNS])
        more = _more(len(counts) - _SNIPPET_COLUMNS, "column", ", and {}")
        heads = "".join(f"<th>{each}</th>" for each in ("Row", "Column", "Value", "Why"))
        lines = "".join(_snippet_lines(facts, row) for row in rows)
        parts += [
            f"<p>By column: {columns}{more}.</p>",
            f"<table><thead><tr>{heads}</tr></thead><tbody>{lines}</tbody></table>",
        ]
    advice = "<p>And {}. See <code>to_frame()</code>, or <code>to_html(path)</code>.</p>"
    parts += [
        _more(len(facts.by_row) - len(rows), "row", advice),
        _list(facts.notes[:_SNIPPET_NOTES]),
        _more(len(facts.notes) - _SNIPPET_NOTES, "note", "<p>And {}, in <code>notes</code>.</p>"),
    ]
    # MathJax would take the text between two dollars for maths. It looks across no tag.
    body = "".join(parts).replace("$", "<span>$</span>")
    classes = "mvee-report tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><style>{SNIPPET_STYLE}</style>{body}</div>'


def _snippet_lines(facts: Facts, row: list[Finding]) -> str:
    sentences = sentences_of(row, _SNIPPET_CELLS)
    cells = [] if row[0]["remark"] or row[0]["at"] is None else row[:_SNIPPET_CELLS]
    starts = [
        f"<td>{escape(facts.name(each['at']))}</td><td><mark>{_text(each['value'])}</mark></td>"
        for each in cells
    ] + ["<td></td><td></td>"]
    head = f'<th rowspan="{len(sentences)}">{_text(row[0]["row"])}</th>'
    return "".join(
        f"<tr>{head * (k == 0)}{starts[k]}<td>{escape(sentence)}</td></tr>"
        for k, sentence in enumerate(sentences)
    )


def as_page(facts: Facts) -> str:
    rows, parts = facts.by_row[: len(facts.rows)], [_chart(facts)]
    if facts.notes:
        parts.append(f"<h2>Notes</h2>{_list(facts.notes)}")
    if rows:
        parts.append(
            "<h2>The oddest rows first</h2><p class=key>A <mark>marked cell</mark> looks wrong, "
            "and <ins>what its row suggests</ins> is below it. In the pictures, the cross is this "
            "row, blue is what was expected, and grey is a sample of the rows without findings.</p>"
        )
    n_left, (firsts, copies) = PICTURED, _without_copies(rows)
    for k, row in enumerate(firsts + copies):
        if k == len(firsts):
            parts.append(f"<h2>{counted(len(copies), 'more row')} with the same wrong values</h2>")
        parts.append(_card(facts, row, n_left > 0))
        n_left -= min(len(row), _MOST_CELLS)
    advice = "<p>And {}, which the report's <code>to_frame()</code> lists.</p>"
    parts.append(_more(len(facts.by_row) - len(rows), "row", advice))
    body = "\n".join(parts)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{facts.summary()}</title><style>{PAGE_STYLE}</style></head>\n"
        f"<body><h1>What looks wrong in this table</h1><p>{facts.summary()}</p>\n{body}\n"
        "</body></html>\n"
    )


def _without_copies(rows: list[list[Finding]]) -> tuple[list[list[Finding]], list[list[Finding]]]:
    """The rows to show first, and those that only repeat them."""
    seen, firsts, copies = Counter[frozenset[Any]](), [], []
    for row in rows:
        key = frozenset((finding["at"], label_of(finding["value"])) for finding in row)
        seen[key] += row[0]["at"] is not None
        if seen[key] > _MOST_COPIES:
            copies.append(row)
        else:
            firsts.append(row)
    return firsts, copies


def _chart(facts: Facts) -> str:
    """The findings by column, as bars."""
    counts = facts.counts()
    if len(counts) < 2:
        return ""
    bars = "".join(
        f"<tr><th>{escape(name)}</th><td>{count:,}</td>"
        f'<td><div style="width:{count / counts[0][1]:.1%}"></div></td></tr>'
        for name, count in counts[:_CHARTED_COLUMNS]
    )
    more = _more(len(counts) - _CHARTED_COLUMNS, "column", "<p class=key>And {}.</p>")
    return f"<h2>Findings by column</h2><table>{bars}</table>{more}"


def _card(facts: Facts, row: list[Finding], has_pictures: bool) -> str:
    drawn = row[:_MOST_CELLS] if has_pictures and not row[0]["remark"] else []
    pictures = "".join(picture_of(facts, finding) for finding in drawn)
    reasons = "".join(f"<p>{escape(each)}</p>" for each in sentences_of(row, _MOST_CELLS))
    cells = _cells(facts, row, _WIDE if has_pictures else _NARROW)
    return (
        f"<section><div class=words><h3>{escape(heading_of(row))}</h3>{reasons}{cells}</div>"
        f"<div class=pictures>{pictures}</div></section>"
    )


def _cells(facts: Facts, row: list[Finding], most: int) -> str:
    """The wrong cells, those that their reasons name, and as many of the first ones as fit."""
    entries = facts.rows[row[0]["position"]]
    wrong = {finding["at"]: finding for finding in row if finding["at"] is not None}
    named = [k for finding in row for k in finding["related"]]
    shown, parts = sorted(list(dict.fromkeys([*wrong, *named, *range(len(entries))]))[:most]), []
    for k in shown:
        value = "<i>empty</i>" if entries[k] is None else _text(entries[k])
        if k in wrong:
            suggestion = "" if wrong[k]["remark"] else escape(wrong[k]["suggestion"])
            if isinstance(entries[k], int | float):
                value = written(entries[k])
            value = f"<mark>{value}</mark>" + f"<ins>{suggestion}</ins>" * bool(suggestion)
        parts.append(f"<div><dt>{escape(facts.name(k))}</dt><dd>{value}</dd></div>")
    more = _more(len(entries) - len(shown), "column", "<p class=key>And {}.</p>")
    return f"<dl>{''.join(parts)}</dl>{more}"


def _text(value: Any) -> str:
    return escape(label_of(value))


def _list(notes: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>" if notes else ""


def _more(count: int, noun: str, template: str) -> str:
    return template.format(counted(count, f"more {noun}")) if count > 0 else ""
