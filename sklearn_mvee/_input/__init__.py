"""Accepting or refusing a user's table, and mapping a function over its rows."""

from .checked_table import CheckedTable
from .checks import as_array, check_dimensions, checked_names, in_memory, is_dask
from .finite import FiniteCheck
from .frames import (
    Column,
    as_frame,
    column_names,
    columns_of,
    entries_of,
    framed_like,
    is_category,
    labels_of,
    no_rows,
    nullable_type,
    numpy_types,
)
from .lazy import as_declared, lazy_table, read_chunk
from .not_numeric import is_missing, unsplit
from .row_order import UNMATCHED_ROWS, count_shuffles, paired_chunks, require_fixed_order
from .wording import ColumnNames, column_label, listed, shown

__all__ = [
    "UNMATCHED_ROWS",
    "CheckedTable",
    "Column",
    "ColumnNames",
    "FiniteCheck",
    "as_array",
    "as_declared",
    "as_frame",
    "check_dimensions",
    "checked_names",
    "column_label",
    "column_names",
    "columns_of",
    "count_shuffles",
    "entries_of",
    "framed_like",
    "in_memory",
    "is_category",
    "is_dask",
    "is_missing",
    "labels_of",
    "lazy_table",
    "listed",
    "no_rows",
    "nullable_type",
    "numpy_types",
    "paired_chunks",
    "read_chunk",
    "require_fixed_order",
    "shown",
    "unsplit",
]
