"""Accepting or refusing a user's table, and mapping a function over its rows."""

from .checked_table import CheckedTable
from .checks import (
    as_objects_if_mixed,
    check_container,
    check_dimensions,
    check_distinct,
    check_same_order,
    is_dask,
    refuse_if_misread,
)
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
    nullable_type,
    numpy_types,
)
from .lazy import as_declared, lazy_collection, read_chunk
from .not_numeric import is_missing, unsplit
from .row_order import UNMATCHED_ROWS, count_shuffles, paired_chunks, require_fixed_order
from .wording import ColumnNames, column_label, listed, shown

__all__ = [
    "UNMATCHED_ROWS",
    "CheckedTable",
    "Column",
    "ColumnNames",
    "FiniteCheck",
    "as_declared",
    "as_frame",
    "as_objects_if_mixed",
    "check_container",
    "check_dimensions",
    "check_distinct",
    "check_same_order",
    "column_label",
    "column_names",
    "columns_of",
    "count_shuffles",
    "entries_of",
    "framed_like",
    "is_category",
    "is_dask",
    "is_missing",
    "labels_of",
    "lazy_collection",
    "listed",
    "nullable_type",
    "numpy_types",
    "paired_chunks",
    "read_chunk",
    "refuse_if_misread",
    "require_fixed_order",
    "shown",
    "unsplit",
]
