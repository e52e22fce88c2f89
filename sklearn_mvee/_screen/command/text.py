"""From the bytes of a text file to its records. Libraries find its encoding and its dialect."""

import csv
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from ..._utils.warn import warn_caller

_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_SNIFFED_LINES, _SNIFFED_SIZE = 100, 2**15


def records_of(data: bytes, separator: str | None, encoding: str | None) -> Iterator[list[str]]:
    text = re.sub(r"\r+\n|\r", "\n", _decoded(data, encoding)).rstrip("\x1a")
    text = re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text
    if re.match(r'\s*(\{\s*"|\[\s*[\[{]|<[?!]|<html|<table|%PDF)', text):
        raise ValueError("it holds JSON, markup or a PDF, and no table. Save it as CSV first.")
    if stated := re.match(r'"?sep=(.)"?\n', text):  # As Excel has it.
        separator, text = separator or stated[1], text[stated.end() :]
    lines = re.findall(r".*\n|.+", text)
    dialect = _dialect(lines, separator)
    # R puts quotes around all text, and writes a gap as a bare NA.
    is_from_r = text.startswith('"') and '"' in text[len(lines[0]) :] and '"NA"' not in text
    csv.field_size_limit(2**31 - 1)
    reader, start = csv.reader(lines, **dialect), 0
    for row, record in enumerate(reader, 1):
        if reader.line_num > start + 1:
            _check_quotes(lines[start : reader.line_num], dialect, row)
        start = reader.line_num
        yield ["" if each == "NA" else each for each in record] if is_from_r else record


def _decoded(data: bytes, encoding: str | None) -> str:
    has_nul = b"\0" in data  # As every separator in UTF-16 or UTF-32 has.
    names = ["utf_8", encoding or "cp1252", *_WIDE * has_nul]
    # A table is no prose, so no reading is too messy, and valid UTF-8 is never a guess.
    options = {"cp_isolation": names, "threshold": 1e9, "preemptive_behaviour": False}
    readings = import_module("charset_normalizer").from_bytes(data, **options)
    best = min(readings, key=lambda each: has_nul or each.encoding != "utf_8", default=None)
    if best is None or (has_nul and not re.fullmatch("[^\0\r\n]*[\r\n][^\0]*", str(best))):
        cause = "has NUL bytes" if has_nul else f"is not in UTF-8 or {names[1]}"
        raise ValueError(f"it {cause}. Save it as CSV, or pass --encoding.")
    if best.encoding == "cp1252" and not encoding:
        warn_caller("it is not UTF-8, and was read as Windows-1252. --encoding names another.")
    return str(best).lstrip("\ufeff")


def _dialect(lines: list[str], separator: str | None) -> dict[str, Any]:
    """From the first lines, and the first that may have an escaped quote."""
    sample = "".join(lines[:_SNIFFED_LINES])[:_SNIFFED_SIZE].rsplit("\n", 1)[0] + "\n"
    sample += "".join(line for line in lines[_SNIFFED_LINES:] if '\\"' in line)[:_SNIFFED_SIZE]
    # A mark that the first line has as often as all the others is not inside a cell.
    first, *others = sample.strip().split("\n")
    even = [m for m in ",;\t|" if m in first and {x.count(m) for x in others} <= {first.count(m)}]
    marks = {*",;\t|", *re.findall(r"[^\w.\"'()/%-]", first)}
    found = import_module("clevercsv").Detector().detect(sample, separator or even or sorted(marks))
    if found is None and not separator:
        raise ValueError("its separator is not clear. Pass --sep.")
    mark = separator or found.delimiter or ","
    return {
        "delimiter": mark,
        "quotechar": (found and found.quotechar) or '"',
        "escapechar": (found and found.escapechar) or None,
        # Padding is part of a cell, unless the file puts a space after its separators.
        "skipinitialspace": mark == " " or sample.count(f"{mark} ") > 0.6 * sample.count(mark),
    }


def _check_quotes(lines: list[str], dialect: dict[str, Any], row: int) -> None:
    """Of a record on several lines. A stray quote makes one cell of all up to the next."""
    try:
        width = len(next(csv.reader(lines, strict=True, **dialect)))
    except csv.Error as error:
        raise ValueError(f"a quote in row {row} is not closed. Close it, or remove it.") from error
    if width > 1 and all(line.count(dialect["delimiter"]) == width - 1 for line in lines):
        warn_caller(f"quotes in row {row} join {len(lines)} lines that look like whole rows.")
