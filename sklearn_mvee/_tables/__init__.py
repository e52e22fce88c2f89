"""Accepting or refusing a user's table, and mapping a function over its rows."""

from .checked_table import CheckedTable
from .checks import ColumnNames, check_dimensions
from .finite import FiniteCheck

__all__ = ["CheckedTable", "ColumnNames", "FiniteCheck", "check_dimensions"]
