"""The dual problem: weights on points, and all that follows from them."""

from .history import COLUMNS, History, Progress, join, single_row
from .initial_weights import STARTS, kumar_yildirim, uniform
from .state import State, singular_weights

__all__ = [
    "COLUMNS",
    "STARTS",
    "History",
    "Progress",
    "State",
    "join",
    "kumar_yildirim",
    "single_row",
    "singular_weights",
    "uniform",
]
