"""How numbers and dates are written as text: reading them, and writing one back alike."""

from .dates import (
    FIRST_YEAR,
    ORDERS,
    as_moment,
    date_like,
    first_year_of,
    has_unknown_months,
    offset_of,
    order_of,
    read_date,
    read_iso_dates,
    separator_of,
)
from .gaps import GAP_MARKS, marks_gap, na_is_level, reads_as_gap
from .numbers import Notation, Numeral, is_currency, value_of

__all__ = [
    "FIRST_YEAR",
    "GAP_MARKS",
    "ORDERS",
    "Notation",
    "Numeral",
    "as_moment",
    "date_like",
    "first_year_of",
    "has_unknown_months",
    "is_currency",
    "marks_gap",
    "na_is_level",
    "offset_of",
    "order_of",
    "read_date",
    "read_iso_dates",
    "reads_as_gap",
    "separator_of",
    "value_of",
]
