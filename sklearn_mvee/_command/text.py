"""From the bytes of a text file to a grid of cells: its encoding, and its separator."""

import codecs
import csv
import importlib
import importlib.util
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

_SEPARATORS = "\t;|,"
_SNIFFED_LINES, _SNIFFED_CHARACTERS = 200, 2**16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def grid_of(
    data: bytes, separator: str | None, encoding: str | None, warn: Callable[[str], None]
) -> tuple[Any, list[int]]:
    """An array of text with a row for each record, and the number of cells in each record."""
    text = re.sub(
        r"\r+\n?" if b"\r\r\n" in data else r"\r\n?", "\n", _decoded(data, encoding, warn)
    )
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text
    if re.match(r'\s*(\{\s*"|\[\s*[\[{]|<[?!]|<html|<table|%PDF)', text):
        raise ValueError("it holds JSON, markup or a PDF, and no table. Save it as CSV first.")
    if stated := re.match(r'"?sep=(.)"?\n', text):  # As Excel has it.
        separator, text = separator or stated[1], text[stated.end() :]
    separator = "\t" if separator == r"\t" else separator
    if separator is not None and len(separator) != 1:
        raise ValueError(f"--sep must be one character, and is {separator!r}.")
    csv.field_size_limit(2**31 - 1)
    dialect: dict[str, Any] = {"delimiter": separator} if separator else _dialect(text)
    head, mark = text[:_SNIFFED_CHARACTERS], dialect["delimiter"]
    # Padding is part of a cell, unless the file puts a space after its separators.
    is_spaced = mark == " " or head.count(f"{mark} ") > 0.6 * head.count(mark)
    records = list(csv.reader(io.StringIO(text), skipinitialspace=is_spaced, **dialect))
    widths = list(map(len, records))
    if not any(widths):
        raise ValueError("it is empty.")
    if len(records) < text.count("\n") + (not text.endswith("\n")):
        _check_quotes(records, mark, Counter(filter(None, widths)).most_common(1)[0][0])
    longest = max(widths)
    for record in records:
        record += [""] * (longest - len(record))
    return np.array(records, object), widths


def _decoded(data: bytes, encoding: str | None, warn: Callable[[str], None]) -> str:
    """Spreadsheets save UTF-8, UTF-16, or in the Americas and western Europe Windows-1252."""
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if data.startswith(mark)), None
    )
    if encoding:
        try:
            return data.decode(encoding)
        except LookupError as error:
            raise ValueError(f"{error}.") from None
    if b"\0" in data:
        raise ValueError(
            "it has NUL bytes, so it is not plain text. Save it as CSV, or pass --encoding."
        )
    try:
        return data.decode()
    except UnicodeDecodeError:
        warn("it is not UTF-8, and was read as Windows-1252. --encoding names another.")
        return data.decode("cp1252", errors="replace")


def _dialect(text: str) -> dict[str, Any]:
    """The usual separator that splits the most lines alike. CleverCSV knows the unusual ones."""
    head, scores = text[: 16 * _SNIFFED_CHARACTERS], {}
    for separator in _SEPARATORS:
        lines = filter(None, csv.reader(io.StringIO(head), delimiter=separator))
        widths = Counter(map(len, itertools.islice(lines, _SNIFFED_LINES)))
        n_split = widths.total() - widths[1]
        if n_split > widths[1]:
            scores[separator] = n_split + max(widths.values())
    if scores:
        # Commas are also found inside cells, so they must do clearly better than another mark.
        return {
            "delimiter": max(scores, key=lambda each: scores[each] * (0.9 if each == "," else 1))
        }
    if importlib.util.find_spec("clevercsv"):
        found = importlib.import_module("clevercsv").Detector().detect(head[:_SNIFFED_CHARACTERS])
        if found and found.delimiter and found.delimiter in head.lstrip().partition("\n")[0]:
            return {"delimiter": found.delimiter, "quotechar": found.quotechar or '"'}
    elif all(re.search(r"\d[ :^~]+-?\d+\.\d", line) for line in head.splitlines()[1:20] or [""]):
        raise ValueError("its separator is not known. Pass --sep, or `pip install clevercsv`.")
    return {"delimiter": ","}


def _check_quotes(records: list[list[str]], separator: str, width: int) -> None:
    """A quote that is never closed makes one cell of all the lines up to the next."""
    for number, record in enumerate(records, 1):
        for cell in (cell for cell in record if "\n" in cell):
            _, *inner, last = cell.split("\n")
            lines = list(filter(None, inner or [last] * (len(record) != width)))
            if lines and all(line.count(separator) >= max(width - 1, 1) for line in lines):
                raise ValueError(f"a quote in row {number} is not closed. Close it, or remove it.")
