"""A copy of a user's table with some cells changed. The other cells are never converted.

For each library, one function builds new cells in a column's own type, or raises one of `NO_ROOM`,
and another scatters them among the old ones.
"""

import importlib
import itertools
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..._input import column_label, column_names, nullable_type, shown
from ..._utils.typing import Block, BoolArray, IndexArray, Table
from ..._utils.warn import warn_caller
from .cell_values import NO_ROOM, as_numbers, as_text, like_neighbours
from .raw import RawTable
from .writing import library_of, with_columns

#: For a column's number: some rows, and their new values.
Changes = Mapping[int, tuple[IndexArray, list[Any]]]


def with_cells(X: Table, changes: Changes, *, may_retype: bool = False) -> Table:
    """Each column keeps its type, so a whole number's replacement is rounded. None is a gap.

    A value that the type cannot hold is left out, with a warning. With `may_retype`, every cell of
    a column is given, and such a column takes the type of the values.
    """
    table, columns = RawTable.of(X, may_be_empty=True), {}
    library = "numpy" if table.names is None else library_of(X)
    column_at, build, scatter = _LIBRARIES[library]
    for k, (rows, given) in changes.items():
        column = table.columns[k].cells if table.names is None else column_at(X, k)
        order = np.argsort(rows)
        values = like_neighbours([given[each] for each in order.tolist()], table.columns[k])
        cells, is_held = _built(build, column, values)
        if may_retype and not is_held.all():
            columns[k] = _retyped(column, given, library)
            continue
        if is_held.any():
            columns[k] = scatter(column, rows[order][is_held], cells)
        if not is_held.all():
            warn_caller(
                f"The type of {column_label(k, column_names(X))} cannot hold a value such as "
                f"{shown(values[is_held.argmin()])}, so {(~is_held).sum():,} of its cells could "
                "not be repaired. Convert the column to a wider type first."
            )
    return with_columns(X.copy() if hasattr(X, "iloc") else X, columns, keeps_type=True)


def _built(
    build: Callable[[Any, list[Any]], Any], column: Any, values: list[Any]
) -> tuple[Any, BoolArray]:
    """Cells for those values that the column's type can hold, and which those are."""

    def attempt(some: list[Any]) -> Any:
        with suppress(*NO_ROOM):
            return build(column, some)
        return None

    if (cells := attempt(values)) is not None:
        return cells, np.ones(len(values), bool)
    held = {each for each in set(values) if attempt([each]) is not None}
    cells = attempt([each for each in values if each in held])
    return cells, np.array([cells is not None and each in held for each in values], bool)


def _retyped(column: Any, values: list[Any], library: str) -> Any:
    if library == "pandas" and hasattr(column, "cat"):
        return importlib.import_module("pandas").Categorical(values)
    is_mixed = library in ("polars", "pyarrow") and len(set(map(type, values))) > 1
    return as_text(values) if is_mixed else values


def _filled(values: list[Any]) -> list[Any]:
    return [each for each in values if each is not None]


def _numpy_cells(column: Block, values: list[Any]) -> Block:
    """Only a gap makes floats of integers, or objects where floats would merge them."""
    dtype = column.dtype
    if dtype.kind in "biuf":
        numbers: Block = as_numbers(_filled(values), dtype)
        if None not in values:
            return numbers
        if dtype.kind != "f":
            dtype = np.dtype(float if np.abs(column.astype(float)).max() < 2**53 else object)
    if dtype.kind in "US":
        return np.array(as_text(values, ""), dtype.kind)
    cells: Block = np.fromiter(values, object, len(values)).astype(dtype)
    return cells


def _numpy_scatter(column: Block, rows: IndexArray, cells: Block) -> Block:
    result = column.astype(np.result_type(column, cells))
    result[rows] = cells
    return result


def _pandas_cells(column: Any, values: list[Any]) -> Any:
    pandas, dtype = importlib.import_module("pandas"), column.dtype
    if isinstance(dtype, pandas.ArrowDtype):
        return _arrow_cells(column.array.__arrow_array__(), values)
    if isinstance(dtype, pandas.CategoricalDtype | pandas.IntervalDtype):
        # A level such as an interval is known by its text.
        levels = getattr(dtype, "categories", column.dropna().unique())
        known = {key: level for level in levels for key in (str(level), level)} | {None: None}
        if not known.keys() >= set(values):
            raise ValueError("The type has no such level.")
        return pandas.array([known[each] for each in values], dtype)
    dtype = dtype.subtype if isinstance(dtype, pandas.SparseDtype) else dtype
    if dtype.kind in "biuf":
        as_numbers(_filled(values), getattr(dtype, "numpy_dtype", dtype))
        dtype = nullable_type(dtype) if None in values else dtype
    is_text = isinstance(dtype, pandas.StringDtype)
    return pandas.Series(as_text(values) if is_text else values, dtype=dtype)


def _pandas_scatter(column: Any, rows: IndexArray, cells: Any) -> Any:
    pandas, dtype = importlib.import_module("pandas"), column.dtype
    if isinstance(dtype, pandas.ArrowDtype):  # pandas' own assignment moves a dictionary's cells.
        result = _arrow_scatter(column.array.__arrow_array__(), rows, cells)
        return pandas.arrays.ArrowExtensionArray(result)
    if isinstance(dtype, pandas.SparseDtype):
        dense = _pandas_scatter(column.sparse.to_dense(), rows, cells)
        return dense.astype(dtype) if dense.dtype == dtype.subtype else dense
    result = (column if cells.dtype == dtype else column.astype(cells.dtype)).copy()
    result.array[rows] = getattr(cells, "array", cells)
    return result


def _polars_cells(column: Any, values: list[Any]) -> Any:
    polars, dtype = importlib.import_module("polars"), column.dtype
    if dtype == polars.Object:
        return values
    if dtype == polars.Categorical:
        return polars.Series(as_text(values), dtype=polars.String)
    try:
        # Text is the one source from which every release makes exact decimals.
        is_text = dtype in (polars.String, polars.Enum, polars.Decimal) or dtype.is_integer()
        given = polars.Series(as_text(values) if is_text else values)
        cells = given.cast(dtype)
    except polars.exceptions.PolarsError as error:
        raise ValueError("The type has no room for these values.") from error
    # A cast may also give a null, infinity, True for any number, or a year that has wrapped round.
    is_lost = cells.null_count() > values.count(None)
    if dtype.is_float():
        is_lost |= bool(cells.is_infinite().any())
    elif dtype in (polars.Boolean, polars.Datetime):
        is_lost |= cells.to_list() != values
    if is_lost:
        raise ValueError("The type has no room for these values.")
    return cells


def _polars_scatter(column: Any, rows: IndexArray, cells: Any) -> Any:
    """Older releases' own `scatter` takes few types."""
    polars, sources = importlib.import_module("polars"), np.arange(len(column))
    sources[rows] = len(column) + np.arange(len(rows))
    if column.dtype == polars.Object:
        entries = [*column, *cells]
        return polars.Series([entries[k] for k in sources], dtype=polars.Object)
    # Older releases order categories as they first occur, so the old ones come first.
    joined = polars.concat([column.cast(cells.dtype), cells.alias(column.name)])
    return joined.cast(column.dtype).gather(sources)


def _arrow_cells(column: Any, values: list[Any]) -> Any:
    arrow, kind = importlib.import_module("pyarrow"), column.type
    if arrow.types.is_dictionary(kind):
        # The old levels keep their order, in which a new one would have no place.
        chunks = getattr(column, "chunks", [column])
        old = [level for chunk in chunks for level in chunk.dictionary.to_pylist()]
        levels = dict.fromkeys(old if kind.ordered else old + _filled(values))
        positions = {level: k for k, level in enumerate(levels)} | {None: None}
        indices = arrow.array([positions.get(each, "none") for each in values], kind.index_type)
        dictionary = arrow.array(levels, kind.value_type)
        return arrow.DictionaryArray.from_arrays(indices, dictionary, ordered=kind.ordered)
    if arrow.types.is_floating(kind):  # Older Arrow takes a float16 only from NumPy.
        numbers = as_numbers([each or 0 for each in values], np.dtype(f"f{kind.bit_width // 8}"))
        return arrow.array(numbers, mask=np.array([each is None for each in values], bool))
    return arrow.array(as_text(values) if "string" in str(kind) else values, kind)


def _arrow_scatter(column: Any, rows: IndexArray, cells: Any) -> Any:
    """By slices, which unlike Arrow's kernels serve every type. The rows are in order."""
    arrow, pieces, done = importlib.import_module("pyarrow"), [], 0
    whole = arrow.chunked_array(getattr(column, "chunks", [column]), column.type)
    edges = [0, *(np.flatnonzero(np.diff(rows) > 1) + 1).tolist(), len(rows)]
    for start, stop in itertools.pairwise(edges):
        pieces += [*whole[done : int(rows[start])].chunks, cells[start:stop]]
        done = int(rows[stop - 1]) + 1
    # The first piece brings the whole dictionary, if there is one.
    pieces = [cells[:0], *pieces, *whole[done:].chunks]
    with suppress(arrow.ArrowException):  # One array holds at most 2 GB of text.
        pieces = [arrow.concat_arrays(pieces)]
    return arrow.chunked_array(pieces) if hasattr(column, "chunks") else pieces[0]


_LIBRARIES: dict[str, tuple[Callable[..., Any], ...]] = {
    "numpy": (lambda X, k: X[:, k], _numpy_cells, _numpy_scatter),
    "pandas": (lambda X, k: X.iloc[:, k], _pandas_cells, _pandas_scatter),
    "polars": (lambda X, k: X[:, k], _polars_cells, _polars_scatter),
    "pyarrow": (lambda X, k: X.column(k), _arrow_cells, _arrow_scatter),
}
