"""What a screen found, and how it is shown: as a frame, as text, and as a page with pictures."""

from .facts import KEPT_ROWS, PICTURED, Finding, Peers, n_rows_in
from .problem import Problem
from .report import Report
from .rule import Rule
from .wording import counted, label_of, name_of, printable, value_and_range, written, written_date

__all__ = [
    "KEPT_ROWS",
    "PICTURED",
    "Finding",
    "Peers",
    "Problem",
    "Report",
    "Rule",
    "counted",
    "label_of",
    "n_rows_in",
    "name_of",
    "printable",
    "value_and_range",
    "written",
    "written_date",
]
