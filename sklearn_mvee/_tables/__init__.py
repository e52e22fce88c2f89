"""Accepting or refusing a user's table, and mapping a function over its rows."""

from .checked_table import CheckedTable
from .checks import check_dimensions, check_distinct, check_same_order, is_dask
from .finite import FiniteCheck
from .frames import column_names, framed_like, labels_of
from .labels import Labels
from .lazy import as_declared, lazy_collection, read_chunk
from .not_numeric import unsplit
from .raw import RawColumn, RawTable
from .repairing import with_cells
from .row_order import UNMATCHED_ROWS, count_shuffles, paired_chunks, require_fixed_order
from .wording import ColumnNames, column_label, listed, shown
from .writing import frame_of, in_library, library_of, table_like, with_columns

__all__ = [
    "UNMATCHED_ROWS",
    "CheckedTable",
    "ColumnNames",
    "FiniteCheck",
    "Labels",
    "RawColumn",
    "RawTable",
    "as_declared",
    "check_dimensions",
    "check_distinct",
    "check_same_order",
    "column_label",
    "column_names",
    "count_shuffles",
    "frame_of",
    "framed_like",
    "in_library",
    "is_dask",
    "labels_of",
    "lazy_collection",
    "library_of",
    "listed",
    "paired_chunks",
    "read_chunk",
    "require_fixed_order",
    "shown",
    "table_like",
    "unsplit",
    "with_cells",
    "with_columns",
]
