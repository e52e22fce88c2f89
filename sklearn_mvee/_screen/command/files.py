"""Reading a file as a pandas frame. Its bytes say what it is, whatever its name."""

import contextlib
import gzip
import io
import itertools
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from ..._utils.warn import warn_caller
from .grid import Grid, grid_of, table_in
from .text import records_of


def read_table(path: Path, sheet: str | None, separator: str | None, encoding: str | None) -> Any:
    """It warns of whatever it leaves out, or has to guess."""
    warnings.filterwarnings("ignore", module="openpyxl")  # Of styles, which hold no cells.
    pandas, data = import_module("pandas"), path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        with _opening("gzip file"):
            data = gzip.decompress(data)
    if data.startswith(b"PAR1") and b"\0" in data:  # Text may start with PAR1 too.
        with _opening("Parquet file"):
            return _parquet(pandas, data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return table_in(*_sheet(pandas, data, sheet), is_text=False)
    return table_in(*grid_of(records_of(data, separator, encoding)), is_text=True)


def _parquet(pandas: Any, data: bytes) -> Any:
    arrow, file = import_module("pyarrow"), import_module("pyarrow.parquet").ParquetFile
    # Beside a null, NumPy's integers would become floats.
    exact = {arrow.int64(): pandas.Int64Dtype(), arrow.uint64(): pandas.UInt64Dtype()}
    table = file(io.BytesIO(data)).read().to_pandas(types_mapper=exact.get)
    # A stored index is data, unless it only numbers the rows or repeats a column.
    is_count = table.index.names == [None] and table.index.dtype.kind in "iu"
    levels = [k for k, name in enumerate(table.index.names) if name not in list(table)]
    table = table if is_count else table.reset_index(levels).reset_index(drop=True)
    return table.set_axis(list(map(str, table)), axis=1)


def _sheet(pandas: Any, data: bytes, asked: str | None) -> tuple[Grid, list[int]]:
    """The one that was asked for, or else the first visible one that has a table."""
    with _opening("workbook"):
        book = pandas.ExcelFile(io.BytesIO(data))
    names = [each for each in book.sheet_names if asked or _is_visible(book, each)]
    listed = ", ".join(map(repr, names))
    if not names or (asked and asked not in names):
        raise ValueError(f"it has no sheet {asked!r}, only {listed}." if asked else "it is empty.")
    # A sheet of one row or one column is a cover, unless there is no other.
    for least, name in itertools.product((2, 1), [asked] if asked else names):
        grid, widths = grid_of(_rows(book, name))
        if len(grid) >= least and max(map(len, grid.values())) >= least:
            break
    if len(names) > 1 and not asked:
        warn_caller(f"of its sheets {listed}, {name!r} was read. --sheet names another.")
    return grid, widths


def _is_visible(book: Any, name: str) -> bool:
    if book.engine == "openpyxl":
        return bool(book.book[name].sheet_state == "visible")
    return book.engine != "xlrd" or not book.book.sheet_by_name(name).visibility


def _rows(book: Any, name: str) -> Iterator[Any]:
    """pandas would fill a rectangle up to the last cell, and make errors such as #REF! NaN."""
    with _opening("workbook"):
        if book.engine == "openpyxl":
            book.book[name].reset_dimensions()
            yield from book.book[name].values
        else:
            cells = book.parse(name, header=None, dtype=object, na_filter=False)
            yield from cells.mask(cells.isna(), "#ERROR!").to_numpy(object).tolist()


@contextlib.contextmanager
def _opening(kind: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise ValueError(
            f"it is no {kind} that can be opened, and may be cut short or locked ({error}). Export "
            "it again, or save it as CSV."
        ) from error
