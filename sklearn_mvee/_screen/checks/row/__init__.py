"""The check "row": each cell against what the rest of its row suggests. Start at `model.py`."""

from .check import RowCheck

__all__ = ["RowCheck"]
