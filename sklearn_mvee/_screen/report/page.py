"""A report as HTML: a snippet for a notebook, and a page to send to a colleague."""

from html import escape
from typing import Any

from .facts import KEPT_ROWS, PICTURED, Entry, Facts, Finding
from .pictures import picture_of
from .styles import PAGE_STYLE, SNIPPET_STYLE
from .wording import counted, label_of, written

_SNIPPET_ROWS, _SNIPPET_CELLS, _SNIPPET_NOTES = 10, 4, 20
_MOST_CELLS, _CHARTED_COLUMNS = 8, 12
# A row shows this many columns, and fewer once the pictures have run out.
_WIDE, _NARROW = 30, 8
_SNIPPET_RULES, _PAGE_RULES, _LISTED_ROWS = 5, 10, 200


def as_snippet(facts: Facts) -> str:
    problems = _list(facts.problems)
    parts = [f"<p><mark><strong>{facts.verdict()}</strong></mark></p>{problems}"] * bool(problems)
    parts.append(f"<p><strong>{facts.summary()}</strong></p>")
    if entries := facts.entries[:_SNIPPET_ROWS]:
        heads = "".join(f"<th>{each}</th>" for each in ("Row", "Column", "Value", "Why"))
        rows = "".join(_snippet_rows(facts, entry) for entry in entries)
        parts.append(f"<p>{escape(facts.by_column())}</p>")
        parts.append(f"<table><thead><tr>{heads}</tr></thead><tbody>{rows}</tbody></table>")
    advice = "<p>And {}. See <code>to_frame()</code>, or <code>to_html(path)</code>.</p>"
    parts += [
        _more(facts.n_rows_after(_SNIPPET_ROWS), "row", advice),
        _rules(facts, _SNIPPET_RULES, "<p>Rules:</p>"),
        "<p>Notes:</p>" * bool(facts.rules and facts.notes),
        _list(facts.notes[:_SNIPPET_NOTES]),
        _more(len(facts.notes) - _SNIPPET_NOTES, "note", "<p>And {}, in <code>notes</code>.</p>"),
    ]
    # MathJax would take the text between two dollars for maths. It looks across no tag.
    body = "".join(parts).replace("$", "<span>$</span>")
    classes = "mvee-report tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><style>{SNIPPET_STYLE}</style>{body}</div>'


def _snippet_rows(facts: Facts, entry: Entry) -> str:
    sentences, row = entry.sentences(_SNIPPET_CELLS), entry.first_row
    cells = [] if row[0]["remark"] or row[0]["at"] is None else row[:_SNIPPET_CELLS]
    is_mixed = entry.is_group and len({label_of(each["value"]) for each in entry.findings}) > 1
    starts = [
        f"<td>{escape(facts.name(each['at']))}</td>"
        f"<td><mark>{_text(each['value'])}</mark>{', ...' * is_mixed}</td>"
        for each in cells
    ] + ["<td></td><td></td>"]
    head = f'<th rowspan="{len(sentences)}">{escape(entry.rows())}</th>'
    return "".join(
        f"<tr>{head * (k == 0)}{starts[k]}<td>{escape(sentence)}</td></tr>"
        for k, sentence in enumerate(sentences)
    )


def as_page(facts: Facts) -> str:
    top = f"<p>{facts.summary()}</p>"
    if problems := _list(facts.problems):
        top = f"<h2 class=failed>{facts.verdict()}</h2>{problems}<h2>Single cells</h2>{top}"
    parts = [top, _chart(facts), _rules(facts, _PAGE_RULES, "<h2>Rules</h2>")]
    if facts.notes:
        parts.append(f"<h2>Notes</h2>{_list(facts.notes)}")
    if entries := facts.entries[:KEPT_ROWS]:
        is_sure = any(each["sure"] for each in entries[0].findings)
        order = "Sure findings first, then the oddest rows" if is_sure else "The oddest rows first"
        parts.append(
            f"<h2>{order}</h2><p class=key>A <mark>marked cell</mark> looks wrong, "
            "and <ins>what its row suggests</ins> is below it. In the pictures, the cross is this "
            "row, blue is what was expected, and grey is a sample of the rows without findings, "
            "or the same subject's other rows.</p>"
        )
    n_left = PICTURED
    for entry in entries:
        parts.append(_card(facts, entry, n_left > 0))
        n_left -= min(len(entry.first_row), _MOST_CELLS)
    advice = "<p>And {}, which the report's <code>to_frame()</code> lists.</p>"
    parts.append(_more(facts.n_rows_after(KEPT_ROWS), "row", advice))
    body, title = "\n".join(parts), facts.verdict() if facts.problems else facts.summary()
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{PAGE_STYLE}</style></head>\n"
        f"<body><h1>What looks wrong in this table</h1>\n{body}\n"
        "</body></html>\n"
    )


def _rules(facts: Facts, most: int, heading: str) -> str:
    more = _more(len(facts.rules) - most, "rule", "<p>And {}, in <code>to_dict()</code>.</p>")
    return f"{heading}{_list(facts.main_rules(most))}{more}" if facts.rules else ""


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


def _card(facts: Facts, entry: Entry, has_pictures: bool) -> str:
    row = entry.first_row
    drawn = row[:_MOST_CELLS] if has_pictures and not row[0]["remark"] else []
    pictures = "".join(picture_of(facts, each) for each in drawn if each["readings"])
    words = "".join(f"<p>{escape(each)}</p>" for each in entry.sentences(_MOST_CELLS))
    if entry.is_group:
        rows = f"Rows {entry.rows(_LISTED_ROWS)}. " * (entry.rows(_LISTED_ROWS) != entry.rows())
        words += f"<p class=key>{escape(rows)}This is row {_text(row[0]['row'])}:</p>"
    if row[0]["position"] in facts.rows:
        words += _cells(facts, row, _WIDE if has_pictures else _NARROW)
    return (
        f"<section><div class=words><h3>{escape(entry.heading())}</h3>{words}</div>"
        f"<div class=pictures>{pictures}</div></section>"
    )


def _cells(facts: Facts, row: list[Finding], most: int) -> str:
    """The wrong cells, those that their reasons name, and as many of the first ones as fit."""
    entries = facts.rows[row[0]["position"]]
    wrong = {finding["at"]: finding for finding in row if finding["at"] is not None}
    named = [k for finding in row for k in finding["related"]]
    wanted = [k for k in range(len(entries)) if k not in facts.unwanted]
    shown, parts = sorted(list(dict.fromkeys([*wrong, *named, *wanted]))[:most]), []
    for k in shown:
        value = "<i>empty</i>" if entries[k] is None else _text(entries[k])
        if k in wrong:
            suggestion = "" if wrong[k]["remark"] else escape(wrong[k]["suggestion"])
            if isinstance(entries[k], int | float):
                value = written(entries[k])
            value = f"<mark>{value}</mark>" + f"<ins>{suggestion}</ins>" * bool(suggestion)
        parts.append(f"<div><dt>{escape(facts.name(k))}</dt><dd>{value}</dd></div>")
    more = _more(len(wanted) - len(shown), "column", "<p class=key>And {}.</p>")
    return f"<dl>{''.join(parts)}</dl>{more}"


def _text(value: Any) -> str:
    return escape(label_of(value))


def _list(items: list[Any]) -> str:
    return f"<ul>{''.join(f'<li>{escape(str(each))}</li>' for each in items)}</ul>" if items else ""


def _more(count: int, noun: str, template: str) -> str:
    return template.format(counted(count, f"more {noun}")) if count > 0 else ""
