"""Judging the cells of a table as it was read.

Start reading at `evidence.py`, and then `combine.py` and `screen.py`.
"""

from .checks import CHECKS
from .results import REPAIRS, Outputs, repaired, report_on
from .schema import check_width
from .screen import Screen
from .sources import Source
from .stored_form import from_plain, to_plain
from .version_2 import upgrade_version_2

__all__ = [
    "CHECKS",
    "REPAIRS",
    "Outputs",
    "Screen",
    "Source",
    "check_width",
    "from_plain",
    "repaired",
    "report_on",
    "to_plain",
    "upgrade_version_2",
]
