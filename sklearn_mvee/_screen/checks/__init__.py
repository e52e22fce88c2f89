"""The checks. To add one, write its `Check` in a file here, and list it below."""

from ..evidence import Check
from .cell import CellCheck
from .duplicate import DuplicateCheck
from .row import RowCheck
from .rule import RuleCheck
from .series import SeriesCheck

CHECKS: tuple[type[Check], ...] = (
    CellCheck,
    RowCheck,
    RuleCheck,
    SeriesCheck,
    DuplicateCheck,
)
