"""Judging the cells of a table as it was read, and wording the findings.

Start reading at `model.py`, and then `verdict.py` and `screen.py`.
"""

from .gathering import report_on
from .outputs import Outputs
from .report import Report
from .screen import Screen
from .sources import Source
from .stored_form import from_plain, to_plain
from .verdict import FINDING

__all__ = [
    "FINDING",
    "Outputs",
    "Report",
    "Screen",
    "Source",
    "from_plain",
    "report_on",
    "to_plain",
]
