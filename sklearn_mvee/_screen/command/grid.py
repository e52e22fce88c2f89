"""Finding the table in a grid of cells, which may have titles above it and notes beside it."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from ..._input.grammar import reads_as_gap
from ..._utils.warn import warn_caller
from ..schema import check_width

#: The filled cells by row, from 1, and by column, so that a far cell costs nothing.
Grid = dict[int, dict[int, Any]]

_SEARCHED_ROWS, _FEW_ROWS = 200, 10
_NUMBER = re.compile(r"\W{0,3}\d[\d.,:/' -]*([eE][-+]?\d+)?\W{0,2}")
# Codes would lose their zeros as numbers, and long ids their last digits.
_CODE = re.compile(r"^(0\d|\d{16,}$)", re.MULTILINE)
# "9.000" may be nine thousand.
_GROUPED = re.compile(r"-?(\d{1,3}|[1-9]\d{0,2}\.\d{3})")


def grid_of(records: Iterable[Sequence[Any]]) -> tuple[Grid, list[int]]:
    """With the number of cells in each row, filled or not."""
    grid, widths = Grid(), [0]
    for row, record in enumerate(records, 1):
        widths.append(len(record))
        cells = {k: cell for k, cell in enumerate(record) if cell is not None and cell != ""}
        if len(cells) > 1 or any(str(cell).strip() for cell in cells.values()):
            grid[row] = cells
        if len(grid) < _FEW_ROWS:  # Too wide a table shows at its top.
            check_width(len(cells), None)
    return grid, widths


def table_in(grid: Grid, widths: list[int], *, is_text: bool) -> Any:
    """Its rows are numbered as a spreadsheet shows them."""
    if not grid:
        raise ValueError("it is empty.")
    header = _header(grid)
    names = {k: " ".join(str(cell).split()) for k, cell in grid[header].items()}
    rows = [row for row in grid if row > header]
    sizes = Counter(k for row in rows for k in grid[row])
    dense = {k for k, size in sizes.items() if size > len(rows) / 2}
    if is_text and max(dense, default=0) >= widths[header]:
        is_one_short = np.median(np.take(widths, rows)) == widths[header] + 1
        if not is_one_short or len({grid[row].get(0) for row in rows}) < 0.9 * len(rows):
            raise ValueError(
                f"most rows have more cells than the header in row {header} has names. Name "
                "every column, and put quotes around cells that hold the separator."
            )
        names = {k + 1: name for k, name in names.items()}  # R gives its rows' names no name.
    kept = dense | {k for k, name in names.items() if name}
    # Beyond an empty column, a heading over a few cells belongs to a note.
    space = next(k for k in itertools.count(min(kept, default=0)) if k not in kept and not sizes[k])
    if all(sizes[k] < len(rows) / 10 for k in kept if k > space):
        kept = {k for k in kept if k < space}
    if beside := next((row for row in (header, *rows) if not kept.issuperset(grid[row])), 0):
        warn_caller(f"cells beside the table were left out, the first in row {beside}.")
    rows = _without_footer({row: len(kept.intersection(grid[row])) for row in rows})
    # Bare separators are a row of gaps. At the end they pad a sheet, or a little of a text.
    bare = [row for row in range(header, len(widths)) if widths[row] > 1 and row not in grid]
    inner = [row for row in bare if row < max(rows[-1:], default=0)]
    is_padded = not is_text or len(bare) - len(inner) <= min(_FEW_ROWS, len(rows))
    rows, columns = sorted(rows + (inner if is_padded else bare)), {}
    for k in sorted(kept):
        if (name := names.get(k) or f"Unnamed: {k}") in columns:
            raise ValueError(f"two columns are named {name!r} in row {header}. Rename one.")
        columns[name] = _typed([grid[row].get(k) if row in grid else None for row in rows])
    return import_module("pandas").DataFrame(columns).set_axis(rows)


def _header(grid: Grid) -> int:
    """The fullest row above the first that has numbers where the table has them."""
    rows = list(grid)[:_SEARCHED_ROWS]
    sizes = Counter(k for row in rows for k in grid[row])
    least = min(len(rows) / 2, max(sizes.values()))
    dense = sorted(k for k in sizes if sizes[k] >= least)
    head = np.array([[grid[row].get(k, "") for k in dense] for row in rows], object)
    filled = head != ""
    # A title fills a cell or two of its row. A header fills most, if not always its first.
    counts = filled[:, 1:].sum(axis=1) + filled.any(axis=1)
    is_wide = counts >= 0.6 * counts.max()
    is_number = np.array([[bool(_NUMBER.fullmatch(str(each))) for each in row] for row in head])
    has_numbers = is_number.sum(axis=0) > filled.sum(axis=0) / 2
    n_numbers = is_number[:, has_numbers].sum(axis=1)
    is_record = is_wide & (n_numbers > 0) & (n_numbers >= filled[:, has_numbers].sum(axis=1) * 0.75)
    first = int(is_wide.argmax())
    if is_record[first] and len(rows) > 1:
        _check_is_header(head[first:, has_numbers], rows[first])
    if not len(above := np.flatnonzero(is_wide[: is_record.argmax()])):
        return rows[first]
    fullest = above[counts[above] == counts[above].max()]
    # An empty row parts a block of titles from the table.
    joined = [k for k in fullest if rows[fullest[-1]] - rows[k] == fullest[-1] - k]
    return rows[int(joined[0])]


def _check_is_header(cells: Any, row: int) -> None:
    """Numbers can be names, as years are. They then run on, or are unlike their columns."""
    pandas = import_module("pandas")
    texts = pandas.DataFrame(cells).astype(str).apply(lambda each: each.str.replace(",", "."))
    numbers = texts.apply(pandas.to_numeric, errors="coerce").astype(float)
    names, low, high = numbers.iloc[0], numbers.iloc[1:].min(), numbers.iloc[1:].max()
    steps = np.diff(names)
    is_even = len(steps) and steps[0] and np.allclose(steps, steps[0] if len(steps) > 1 else 1)
    are_years = numbers.isin(range(1500, 2200)).all(axis=1).to_numpy()
    is_unlike = ((names < 2 * low - high) | (names > 2 * high - low)).mean() > 0.5
    if not (is_even or is_unlike or (are_years[0] and are_years[1:].mean() < 0.5)):
        raise ValueError(f"it has no header: row {row} holds values. Add a line of names.")


def _without_footer(counts: dict[int, int]) -> list[int]:
    """The rows that have cells, without a few last ones of one cell below an empty row."""
    rows = [row for row, count in counts.items() if count]
    end = max((k for k, row in enumerate(rows, 1) if counts[row] > 1), default=0)
    if 0 < end < len(rows) <= end + _FEW_ROWS and rows[end] > rows[end - 1] + 1:
        warn_caller(f"the lines below the table were left out, from row {rows[end]}.")
        return rows[:end]
    return rows


def _typed(cells: list[Any]) -> Any:
    """Plain numbers are converted. The screen itself reads other notations, column by column."""
    pandas = import_module("pandas")
    column = pandas.Series(cells, dtype=object)
    if pandas.api.types.infer_dtype(column) != "string":  # From a workbook.
        return column.infer_objects()
    gaps = {each for each in set(cells) if not each or reads_as_gap(each)}
    text = "\n".join(others := set(cells) - gaps)
    if not text or _CODE.search(text) or ("." in text and all(map(_GROUPED.fullmatch, others))):
        return column
    try:
        return pandas.to_numeric(column.mask(column.isin(gaps)))
    except (ValueError, OverflowError):
        return column
