"""Accepting or refusing a user's table, and mapping a function over its rows."""

from .checked_table import CheckedTable
from .checks import check_dimensions, is_dask
from .finite import FiniteCheck
from .frames import column_names, framed_like, labels_of
from .lazy import read_chunk
from .row_order import UNMATCHED_ROWS, count_shuffles, paired_chunks, require_fixed_order
from .wording import ColumnNames

__all__ = [
    "UNMATCHED_ROWS",
    "CheckedTable",
    "ColumnNames",
    "FiniteCheck",
    "check_dimensions",
    "column_names",
    "count_shuffles",
    "framed_like",
    "is_dask",
    "labels_of",
    "paired_chunks",
    "read_chunk",
    "require_fixed_order",
]
