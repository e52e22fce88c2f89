"""Finding the table in a grid of cells, which may have titles above it and notes beside it."""

import importlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils.typing import BoolArray

_SEARCHED_ROWS = 200
_NUMBER = re.compile(r"\W{0,3}\d[\d.,:/' -]*([eE][-+]?\d+)?\W{0,2}")
# Codes would lose their zeros as numbers, and long ids their last digits.
_CODE = re.compile(r"^(0\d|\d{16,}$)", re.MULTILINE)
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d\d?|\d{4,})")
# Beside decimal commas, "9.000" is nine thousand.
_GROUPED = re.compile(r"-?(\d+|[1-9]\d{0,2}(\.\d{3})+)")
_GAPS = ["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A", "<NA>"]


def table_in(cells: Any, widths: list[int] | None, warn: Callable[[str], None]) -> Any:
    """Its rows are numbered as a spreadsheet shows them. `widths` are those of a text's records."""
    is_filled = cells != ""
    is_filled[:, :1] &= np.array([str(each).strip() != "" for each in cells[:, :1].flat], bool)[
        :, None
    ]
    if not is_filled.any():
        raise ValueError("it is empty.")
    header = _header(cells, is_filled)
    names = [" ".join(str(each).split()) for each in cells[header]]
    rows = header + 1 + np.flatnonzero(is_filled[header + 1 :].any(axis=1))
    shares = is_filled[rows].sum(axis=0) / max(len(rows), 1)
    if widths and shares[widths[header] :].max(initial=0) > 0.5:
        is_one_short = np.median(np.take(widths, rows)) == widths[header] + 1
        if not is_one_short or len(set(cells[rows, 0])) < 0.9 * len(rows):
            raise ValueError(
                f"most rows have more cells than the header in row {header + 1} has names. Name "
                "every column, and put quotes around cells that hold the separator."
            )
        names = ["", *names[:-1]]  # R leaves out the name of its rows' names.
    is_kept = np.array(list(map(bool, names))) | (shares > 0.5)
    # Beyond an empty column, a heading over a few cells belongs to a note.
    spaces = np.flatnonzero(~is_kept & (shares == 0) & (is_kept.cumsum() > 0))
    if len(spaces) and len(rows) and shares[spaces[0] :].max() < 0.1:
        is_kept[spaces[0] :] = False
    if len(beside := np.flatnonzero(is_filled[header:, ~is_kept].any(axis=1))):
        warn(f"cells beside the table were left out, the first in row {header + beside[0] + 1}.")
    rows = _without_footer(rows, is_filled[:, is_kept], warn)
    has_commas = any(
        _DECIMAL_COMMA.fullmatch(str(each)) for each in cells[rows[:_SEARCHED_ROWS]].flat
    )
    columns = {}
    for k in np.flatnonzero(is_kept).tolist():
        name = names[k] or f"Unnamed: {k}"
        if name in columns:
            raise ValueError(f"two columns are named {name!r} in row {header + 1}. Rename one.")
        columns[name] = _typed(cells[rows, k], rows + 1, has_commas)
    return importlib.import_module("pandas").DataFrame(columns)


def _header(cells: Any, is_filled: BoolArray) -> int:
    """The fullest line above the first that has numbers where the table has them."""
    lines = np.flatnonzero(is_filled.any(axis=1))[:_SEARCHED_ROWS]
    is_dense = is_filled[lines].mean(axis=0) >= min(0.5, is_filled[lines].mean(axis=0).max())
    filled, head = is_filled[lines][:, is_dense], cells[lines][:, is_dense]
    # A title fills a cell or two of its line. A header fills most, if not always its first.
    counts = filled[:, 1:].sum(axis=1) + filled.any(axis=1)
    is_wide = counts >= 0.6 * counts.max()
    is_number = np.array([[bool(_NUMBER.fullmatch(str(each))) for each in line] for line in head])
    has_numbers = is_number.sum(axis=0) > filled.sum(axis=0) / 2
    n_numbers = is_number[:, has_numbers].sum(axis=1)
    is_record = is_wide & (n_numbers > 0) & (n_numbers >= filled[:, has_numbers].sum(axis=1) * 0.75)
    first = int(is_wide.argmax())
    if is_record[first] and len(lines) > 1:
        _check_is_header(head[first:, has_numbers], lines[first])
    if not len(above := np.flatnonzero(is_wide[: is_record.argmax()])):
        return int(lines[first])
    fullest = above[counts[above] == counts[above].max()]
    # An empty line parts a block of titles from the table.
    joined = [k for k in fullest if lines[fullest[-1]] - lines[k] == fullest[-1] - k]
    return int(lines[joined[0]])


def _check_is_header(cells: Any, line: int) -> None:
    """Numbers can be names, as years are. They then run on evenly, or are unlike their columns."""
    pandas = importlib.import_module("pandas")
    texts = pandas.DataFrame(cells).astype(str).apply(lambda each: each.str.replace(",", "."))
    numbers = texts.apply(pandas.to_numeric, errors="coerce")
    names, low, high = numbers.iloc[0], numbers.iloc[1:].min(), numbers.iloc[1:].max()
    steps = np.diff(names.to_numpy(float))
    is_even = len(steps) and steps[0] and np.allclose(steps, steps[0] if len(steps) > 1 else 1)
    if not is_even and not ((names < 2 * low - high) | (names > 2 * high - low)).mean() > 0.5:
        raise ValueError(f"it has no header: row {line + 1} holds values. Add a line of names.")


def _without_footer(rows: Any, is_filled: BoolArray, warn: Callable[[str], None]) -> Any:
    """Without empty rows, and a few last lines of one cell below an empty line."""
    counts = is_filled[rows].sum(axis=1)
    rows, counts = rows[counts > 0], counts[counts > 0]
    end = int(np.flatnonzero(counts > 1).max(initial=-1)) + 1
    if 0 < end < len(rows) <= end + 10 and rows[end] > rows[end - 1] + 1:
        warn(f"the lines below the table were left out, from row {rows[end] + 1}.")
        return rows[:end]
    return rows


def _typed(cells: Any, index: Any, has_decimal_commas: bool) -> Any:
    """Plain numbers are converted. The screen itself reads decimal commas, currencies and dates."""
    pandas = importlib.import_module("pandas")
    column = pandas.Series(np.where(cells == "", None, cells), index, object)
    if pandas.api.types.infer_dtype(column) not in ("string", "empty"):  # From a workbook.
        return column.infer_objects()
    if has_decimal_commas and all(_GROUPED.fullmatch(each) for each in cells if each not in _GAPS):
        column = column.str.replace(".", "", regex=False)
    try:
        numbers = pandas.to_numeric(column.mask(column.isin(_GAPS)))
    except (ValueError, OverflowError):
        return column
    return column if _CODE.search("\n".join(cells)) else numbers
