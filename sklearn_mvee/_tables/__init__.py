"""Accepting or refusing a user's table, and mapping a function over its rows."""

from .checked_table import CheckedTable
from .checks import ColumnNames, check_dimensions, check_finite

__all__ = ["CheckedTable", "ColumnNames", "check_dimensions", "check_finite"]
