"""What a screen found, and how it is shown: as a frame, as text, and as a page with pictures."""

from .facts import KEPT_ROWS, PICTURED, Finding, Peers
from .report import Report
from .rule import Rule
from .wording import counted, label_of, name_of, printable, value_and_range, written, written_date

__all__ = [
    "KEPT_ROWS",
    "PICTURED",
    "Finding",
    "Peers",
    "Report",
    "Rule",
    "counted",
    "label_of",
    "name_of",
    "printable",
    "value_and_range",
    "written",
    "written_date",
]
