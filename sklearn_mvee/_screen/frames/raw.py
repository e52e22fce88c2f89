"""A table as it was read, whatever its columns hold, a column at a time."""

import datetime
import functools
import importlib
import re
import sys
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import narwhals.stable.v2 as nw
import numpy as np

from ..._input import (
    Column,
    as_array,
    as_frame,
    check_dimensions,
    checked_names,
    columns_of,
    entries_of,
    is_category,
    is_missing,
    numpy_types,
)
from ..._utils.caching import cached_property
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray, Table
from .labels import Labels

#: How a column is stored. "objects" are Python values, text above all.
Storage = Literal["numbers", "dates", "categories", "objects", "other"]

_PROBED_CELLS = 8192
_OTHER_TYPES = (nw.Duration, nw.Time, nw.Binary)
# Arrow cannot take rows of these types, or in older releases convert them.
_WITHOUT_KERNELS = re.compile("_view|halffloat|run_end_encoded")


@dataclass(frozen=True, eq=False)
class RawColumn:
    cells: Column | Block
    storage: Storage
    #: Of some rows of a longer column: that column, and each slice that was taken of it.
    whole: "RawColumn | None" = None
    slices: tuple[slice | IndexArray, ...] = ()

    @classmethod
    def of(cls, cells: Column | Block) -> "RawColumn":
        if isinstance(cells, np.ndarray):
            kinds: dict[str, Storage] = {"b": "categories", "M": "dates", "m": "other"}
            is_number = cells.dtype.kind in "iuf"
            return cls(cells, "numbers" if is_number else kinds.get(cells.dtype.kind, "objects"))
        native = cells.to_native()
        plain = getattr(native, "dtype", None)
        if isinstance(plain, np.dtype) and plain.kind in "iufc":  # A view, and quicker to slice.
            return cls(native.to_numpy(), "other" if plain.kind == "c" else "numbers")
        kind = str(getattr(native, "type", getattr(plain, "pyarrow_dtype", "")))
        if _WITHOUT_KERNELS.search(kind):
            return cls._of_rare_arrow(native.array.__arrow_array__() if plain else native)
        if (dtype := cells.dtype).is_float() or dtype.is_integer():
            return cls(cells, "numbers")
        if is_category(cells) or dtype == nw.Boolean:
            return cls(cells, "categories")
        if dtype in (nw.Datetime, nw.Date) or _has_zone(cells):
            return cls(cells, "dates")
        return cls(cells, "other" if dtype.is_nested() or dtype in _OTHER_TYPES else "objects")

    @classmethod
    def _of_rare_arrow(cls, cells: Any) -> "RawColumn":
        arrow, kind = importlib.import_module("pyarrow"), cells.type
        if kind == arrow.float16():
            return cls(np.asarray(cells), "numbers")
        if str(kind) == "string_view":
            return cls.of(nw.from_native(cells.cast("large_string"), series_only=True))
        entries = np.fromiter(cells.to_pylist(), object, len(cells))
        if arrow.types.is_dictionary(kind):
            return cls(entries, "categories")
        return cls(entries, "objects" if arrow.types.is_run_end_encoded(kind) else "other")

    def __getitem__(self, rows: slice | IndexArray) -> "RawColumn":
        if self.storage not in ("objects", "categories"):
            return RawColumn(self.cells[rows], self.storage)
        return RawColumn(self.cells[rows], self.storage, self.whole or self, (*self.slices, rows))

    def numbers(self) -> FloatArray:
        """Of a column of numbers, with NaN for a gap. A float32 0.1 is read as 0.1."""
        entries = self.cells if isinstance(self.cells, np.ndarray) else entries_of(self.cells)
        if entries.dtype.kind == "O":
            entries = np.where(is_missing(entries), np.nan, entries)
        with np.errstate(over="ignore"):
            numbers = entries.astype(np.float64)
        return _as_typed(numbers, entries) if entries.dtype == np.float32 else numbers

    def exact_numbers(self) -> FloatArray | None:
        """None unless it holds numbers, and floats merge none of them."""
        if self.storage != "numbers":
            return None
        numbers = self.numbers()
        return None if (np.abs(numbers) >= 2**53).any() else numbers

    def has_durations(self) -> bool:
        dtype = self.cells.dtype
        return dtype.kind == "m" if isinstance(dtype, np.dtype) else dtype == nw.Duration

    def instants(self) -> Block:
        """Of a column of dates or durations: NumPy's, in UTC if they have a zone."""
        return _moments(self.cells)

    def clocks(self) -> Block:
        """The same by their own clock, unless they are far."""
        cells, moments = self.cells, self.instants()
        if not isinstance(cells, np.ndarray) and _has_zone(cells):
            moments, near = moments.copy(), np.flatnonzero(~_is_far(moments))
            some = cells if len(near) == len(cells) else cells[near]
            moments[near] = _moments(some.dt.replace_time_zone(None))
        return moments

    def offsets(self) -> FloatArray:
        """The seconds from `instants` to `clocks`, or NaN without a zone."""
        if isinstance(self.cells, np.ndarray) or not _has_zone(self.cells):
            return np.full(len(self.cells), np.nan)
        offsets: FloatArray = (self.clocks() - self.instants()) / np.timedelta64(1, "s")
        return offsets

    def seconds(self) -> FloatArray:
        """Of `clocks`, since 1970."""
        return _as_seconds(self.clocks())

    def is_gap(self) -> BoolArray:
        if not isinstance(self.cells, np.ndarray):
            return np.asarray(self.cells.is_null().to_numpy(), bool)
        kind = self.cells.dtype.kind
        return is_missing(self.cells) if kind == "O" else self.cells != self.cells

    def entries(self) -> list[Any]:
        """Plain Python values, with None for a gap.

        A date that Python cannot hold is text, and an integer that no float can is a Decimal.
        """
        if self.storage != "dates":
            return [_huge(each) if type(each) is int else each for each in self._entries()]
        moments = _moments(self.cells)
        is_far, entries = _is_far(moments), np.empty(len(moments), object)
        entries[~is_far] = self[np.flatnonzero(~is_far)]._entries()
        entries[is_far] = list(map(_plain_moment, moments[is_far]))
        return list(entries)

    def _entries(self) -> list[Any]:
        cells = self.cells
        if isinstance(cells, np.ndarray):
            entries = (cells.astype("M8[us]") if cells.dtype.kind == "M" else cells).tolist()
        else:
            entries = cells.to_list()
        for row in np.flatnonzero(self.is_gap()).tolist():
            entries[row] = None
        return list(entries)

    def labels(self) -> Labels:
        return self._labels

    @cached_property
    def _is_repetitive(self) -> bool:
        """If so, its distinct values take little memory, and are best found once for all slices."""
        head = RawColumn(self.cells[:_PROBED_CELLS], self.storage)
        return len(self.cells) <= _PROBED_CELLS or len(head.labels().values) < 0.8 * _PROBED_CELLS

    @cached_property
    def _labels(self) -> Labels:
        if self.whole is not None and self.whole._is_repetitive:
            return functools.reduce(Labels.__getitem__, self.slices, self.whole.labels())
        try:
            codes, distinct = self._factorised()
        except (TypeError, NotImplementedError, OverflowError):  # Such as a list in a cell.
            codes, distinct = _factorised(list(map(_plain, self.entries())))
        if set(map(type, distinct)) == {str} and all(map(str.strip, distinct)):
            return Labels(distinct, codes.astype(np.int32))
        values = [*map(_plain, distinct), None]
        is_kept = np.array([value is not None for value in values], bool)
        renumbered = np.where(is_kept, is_kept.cumsum() - 1, -1).astype(np.int32)
        return Labels([each for each in values if each is not None], renumbered[codes])

    def _factorised(self) -> tuple[IndexArray, list[Any]]:
        """Each library is quicker at its own, as it makes no Python object for each cell."""
        cells = self.cells
        if self.storage == "dates":
            return _factorised(self.entries())
        if isinstance(cells, np.ndarray):
            return _factorised(self._entries())
        if cells.implementation.is_pandas():
            codes, distinct = cells.to_native().factorize()
            return codes, distinct.tolist()
        is_text = cells.dtype == nw.String or is_category(cells)
        if is_text and cells.implementation.is_polars():
            return _polars_factorised(cells.to_native())
        if is_text and cells.implementation.is_pyarrow():
            return _arrow_factorised(cells.to_native())
        return _factorised(self._entries())


@dataclass(frozen=True, eq=False)
class RawTable:
    """Some rows of a DataFrame, an Arrow table or an array. `names` is None for an array."""

    names: list[Any] | None
    columns: list[RawColumn]
    n_rows: int

    @classmethod
    def of(cls, X: Table, *, may_be_empty: bool = False) -> "RawTable":
        names = checked_names(X)
        if numpy_types(X) is not None:  # narwhals would take most of the time on a wide frame.
            shape, columns = X.shape, [RawColumn.of(each.to_numpy()) for _, each in X.items()]
        elif (frame := as_frame(X)) is not None:
            shape, columns = (len(X), frame.shape[1]), list(map(RawColumn.of, columns_of(frame)))
        else:
            array = as_array(X)
            if array.ndim != 2:
                check_dimensions(array.shape, type(X).__name__)
            if array.dtype.kind == "c":
                raise ValueError("Complex data not supported. Pass the two parts as columns.")
            shape, columns = array.shape, list(map(RawColumn.of, array.T))
        check_dimensions((shape[0] or int(may_be_empty), shape[1]))
        return cls(None if names is None else list(names), columns, shape[0])

    def __getitem__(self, rows: slice | IndexArray) -> "RawTable":
        n_rows = len(range(self.n_rows)[rows] if isinstance(rows, slice) else rows)
        return RawTable(self.names, [column[rows] for column in self.columns], n_rows)


def _has_zone(cells: Column) -> bool:
    """Older narwhals does not know pandas' types with a zone such as America/New_York."""
    dtype = getattr(cells.to_native(), "dtype", None)
    zone = getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None)
    return zone is not None or getattr(cells.dtype, "time_zone", None) is not None


def _moments(cells: Column | Block) -> Block:
    """Dates as NumPy's, in UTC if they have a zone."""
    if isinstance(cells, np.ndarray):
        return cells
    dtype: Any = getattr(cells.to_native(), "dtype", None)
    if hasattr(dtype, "pyarrow_dtype"):  # Older pandas makes objects of Arrow's timestamps.
        return np.asarray(cells.to_arrow())
    return np.asarray(cells.to_native(), f"M8[{dtype.unit}]" if hasattr(dtype, "unit") else None)


def _as_seconds(moments: Block) -> FloatArray:
    """A moment that a coarser unit can hold is rounded as in that unit."""
    seconds: FloatArray = (moments - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    if moments.dtype == "M8[ns]":
        micro = moments.astype("M8[us]")
        return np.where(micro == moments, _as_seconds(micro), seconds)
    return seconds


def _is_far(moments: Block) -> BoolArray:
    """Whether in some zone it is beyond Python's years, or beyond what nanoseconds can count."""
    is_fine = moments.dtype == "M8[ns]"
    ends = ("1677-09-23", "2262-04-10") if is_fine else ("0001-01-03", "9999-12-30")
    first, last = np.array(ends, moments.dtype)
    is_far: BoolArray = (moments < first) | (moments > last)
    return is_far


def _plain_moment(moment: np.datetime64) -> Any:
    second = moment.astype("M8[s]")
    is_held = isinstance(second.item(), datetime.datetime | None)
    return second.item() if is_held else str(second).replace("T", " ").removesuffix(" 00:00:00")


def _huge(number: int) -> int | Decimal:
    return number if abs(number) <= sys.float_info.max else Decimal(number).normalize()


def _factorised(entries: list[Any]) -> tuple[IndexArray, list[Any]]:
    positions = {each: k for k, each in enumerate(dict.fromkeys(entries))}
    return np.fromiter(map(positions.__getitem__, entries), np.intp, len(entries)), list(positions)


def _polars_factorised(cells: Any) -> tuple[IndexArray, list[Any]]:
    polars = importlib.import_module("polars")
    text = cells.cast(polars.String)
    distinct = text.drop_nulls().unique(maintain_order=True)
    codes = text.cast(polars.Enum(distinct)).to_physical().cast(polars.Int64)
    return codes.fill_null(-1).to_numpy(), distinct.to_list()


def _arrow_factorised(cells: Any) -> tuple[IndexArray, list[Any]]:
    # A dictionary of its own may hold values that no cell has, or hold one twice.
    plain = cells.cast(getattr(cells.type, "value_type", cells.type))
    encoded = plain.combine_chunks().dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary.to_pylist()


def _plain(value: Any) -> Any:
    """A value that can be a key and be stored. NaN and blank text are gaps."""
    if type(value) is str:
        return value if value.strip() else None
    if isinstance(value, np.generic):
        value = _plain_moment(value) if isinstance(value, np.datetime64) else value.item()
    if type(value) is int:
        value = _huge(value)
    if isinstance(value, float):
        return value if value == value else None
    if isinstance(value, datetime.datetime) and 0 < value.year <= datetime.MAXYEAR:
        zone = None if (offset := value.utcoffset()) is None else datetime.timezone(offset)
        return datetime.datetime.combine(value.date(), value.time(), zone)
    is_plain = value is None or type(value) in (int, bool, datetime.date)
    return value if is_plain else str(value)


def _as_typed(numbers: FloatArray, narrow: Block) -> FloatArray:
    """With six digits where those give the same float32, so that totals and codes still match."""
    with np.errstate(all="ignore"):
        scales = 10 ** (5 - np.floor(np.log10(np.abs(numbers))))
        short = np.where(scales < 1, numbers, np.round(numbers * scales) / scales)
        return np.where(short.astype(np.float32) == narrow, short, numbers)
