"""What a screen found, and how it is shown: as a frame, as text, and as a page with pictures."""

from .facts import KEPT_ROWS, Finding
from .problem import Problem
from .report import Report, with_problems
from .rule import Rule
from .wording import counted, label_of, name_of, printable, value_and_range, written, written_date

__all__ = [
    "KEPT_ROWS",
    "Finding",
    "Problem",
    "Report",
    "Rule",
    "counted",
    "label_of",
    "name_of",
    "printable",
    "value_and_range",
    "with_problems",
    "written",
    "written_date",
]
