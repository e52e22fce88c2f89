"""What each column is: its scale, its resolution and its frequent values."""

from .frequent import FrequentValue, far_codes, frequent_values
from .scarce import scarce_rows
from .standardiser import Standardiser, resolution

__all__ = [
    "FrequentValue",
    "Standardiser",
    "far_codes",
    "frequent_values",
    "resolution",
    "scarce_rows",
]
