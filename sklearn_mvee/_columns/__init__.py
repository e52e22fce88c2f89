"""What each column is: its kind, scale, resolution and frequent values."""

from .._grammar import Notation, as_moment
from .census import Census, count, settled, with_candidates
from .dates import Era
from .frequent import FrequentValue, far_codes, frequent_values
from .guessing import FEWEST, FREQUENT, guess
from .kinds import AnyColumn, CategoryColumn, DateColumn, Fault, IgnoredColumn, Kind, NumberColumn
from .scarce import scarce_rows
from .spelling import GAP_MARKS, is_no_word
from .standardiser import STEP_DEVIATIONS, Standardiser, resolution

__all__ = [
    "FEWEST",
    "FREQUENT",
    "GAP_MARKS",
    "STEP_DEVIATIONS",
    "AnyColumn",
    "CategoryColumn",
    "Census",
    "DateColumn",
    "Era",
    "Fault",
    "FrequentValue",
    "IgnoredColumn",
    "Kind",
    "Notation",
    "NumberColumn",
    "Standardiser",
    "as_moment",
    "count",
    "far_codes",
    "frequent_values",
    "guess",
    "is_no_word",
    "resolution",
    "scarce_rows",
    "settled",
    "with_candidates",
]
