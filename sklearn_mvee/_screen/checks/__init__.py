"""The checks. To add one, write its `Check` in a file here, and list it below."""

from ..evidence import Check
from .cell import CellCheck
from .row import RowCheck

CHECKS: tuple[type[Check], ...] = (
    CellCheck,
    RowCheck,
)
