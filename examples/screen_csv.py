"""Find what looks wrong in a CSV file, and write a report to open in a browser.

    python examples/screen_csv.py orders.csv

It works out the file's encoding, its separator, and the line on which its header stands.
"""

import argparse
import codecs
import csv
import io
import itertools
import sys
from collections import Counter
from pathlib import Path

from sklearn_mvee import TableScreen

SEPARATORS = ["\t", ";", "|", ","]
SNIFFED_LINES = 200


def text_of(path):
    """Spreadsheets save UTF-8, UTF-16, or in the Americas and western Europe Windows-1252."""
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:4096]:
        raise ValueError("it is not text. If it is a spreadsheet, save it as CSV first.")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def layout_of(text):
    """The separator that splits the most lines alike, and the number of lines above the header."""
    layouts = []
    for separator in SEPARATORS:
        reader = csv.reader(io.StringIO(text), delimiter=separator)
        lines = list(itertools.islice(reader, SNIFFED_LINES))
        for width, count in Counter(len(line) for line in lines if len(line) > 1).most_common(1):
            # A title fills a cell or two of its line. A header fills most, if not always its first.
            filled = [any(line) + sum(bool(cell.strip()) for cell in line[1:]) for line in lines]
            header = next(k for k, n in enumerate(filled) if n >= min(width, max(filled)) * 0.6)
            if count > sum(map(bool, lines)) / 2:
                layouts.append((count, separator, header))
    return max(layouts, key=lambda layout: layout[0], default=(0, ",", 0))[1:]


def read_table(path, pandas):
    """Its rows are numbered as a spreadsheet shows them."""
    text = io.StringIO(text_of(path), newline=None).read()
    separator, n_above = layout_of(text)
    # The screen itself reads decimal commas, currencies and dates.
    table = pandas.read_csv(
        io.StringIO(text), sep=separator, skiprows=n_above, skip_blank_lines=False, low_memory=False
    )
    if isinstance(table.index, pandas.RangeIndex):
        table.index += n_above + 2
    return table.dropna(how="all")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("csv", type=Path, help="the file to screen")
    parser.add_argument("html", type=Path, nargs="?", help="by default, NAME.report.html beside it")
    arguments = parser.parse_args()
    try:
        import pandas
    except ImportError:
        sys.exit("This script reads the file with pandas. Install it with `pip install pandas`.")
    if not arguments.csv.is_file():
        sys.exit(f"There is no file {arguments.csv}.")
    page = arguments.html or arguments.csv.with_suffix(".report.html")
    if page.suffix.lower() not in (".html", ".htm"):
        sys.exit(f"The report's name must end in .html, so that it replaces no data: {page}")
    try:
        table = read_table(arguments.csv, pandas)
        report = TableScreen().fit(table).report(table)
    except (OSError, ValueError, csv.Error) as error:
        sys.exit(f"Cannot screen {arguments.csv}: {error}")
    print(report)
    try:
        report.to_html(page)
    except OSError as error:
        sys.exit(f"Cannot write {page}: {error.strerror}. Name another place after the CSV's.")
    print(f"\nRows are numbered as in a spreadsheet. The full report is in {page.resolve()}")


if __name__ == "__main__":
    main()
