"""How numbers and dates are written as text: reading them, and writing one back alike."""

from .dates import ORDERS, as_moment, date_like, order_of, read_date, read_iso_dates, separator_of
from .numbers import GAP_WORDS, Notation, Numeral, is_currency, value_of

__all__ = [
    "GAP_WORDS",
    "ORDERS",
    "Notation",
    "Numeral",
    "as_moment",
    "date_like",
    "is_currency",
    "order_of",
    "read_date",
    "read_iso_dates",
    "separator_of",
    "value_of",
]
