"""Reading a file through pandas. Its first bytes say what it is, whatever its name."""

import gzip
import importlib
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .grid import table_in
from .text import grid_of

_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(path: Path, sheet: str | None, separator: str | None, encoding: str | None) -> Any:
    """It warns of whatever it leaves out, or has to guess."""

    def warn(message: str) -> None:
        warnings.warn(f"{path}: {message}", stacklevel=1)

    pandas = _needed("pandas")
    data = path.expanduser().read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = _opened("gzip file", gzip.decompress, data)
    if data.startswith(b"PAR1"):
        _needed("pyarrow")
        return _opened("Parquet file", pandas.read_parquet, io.BytesIO(data))
    if not data.startswith(_WORKBOOKS):
        return table_in(*grid_of(data, separator, encoding, warn), warn)
    is_open_document = b"opendocument" in data[:100]
    _needed("xlrd" if data[0] != ord("P") else "odf" if is_open_document else "openpyxl")
    options = {"sheet_name": None, "header": None, "dtype": object, "na_filter": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of styles and extensions, which hold no cells.
        sheets = _opened("workbook", pandas.read_excel, io.BytesIO(data), **options)
    names = ", ".join(map(repr, sheets))
    if sheet is not None and sheet not in sheets:
        raise ValueError(f"it has no sheet {sheet!r}, only {names}.")
    if sheet is None:
        filled = [name for name, cells in sheets.items() if cells.size]
        sheet = next(
            iter([name for name in filled if min(sheets[name].shape) > 1] + list(filled or sheets))
        )
        if len(filled) > 1:
            warn(f"of its sheets {names}, {sheet!r} was read. --sheet names another.")
    return table_in(sheets[sheet].mask(sheets[sheet].isna(), "").to_numpy(object), None, warn)


def _needed(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = "odfpy" if module == "odf" else module
        raise ImportError(
            f"that needs {package}. Install it with `pip install {package}`."
        ) from None


def _opened(kind: str, read: Callable[..., Any], source: Any, **options: Any) -> Any:
    try:
        return read(source, **options)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise ValueError(
            f"it is no {kind} that can be opened, and may be cut short or locked ({error}). Export "
            "it again, or save it as CSV."
        ) from error
