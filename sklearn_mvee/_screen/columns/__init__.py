"""What each column is: its kind, its notation and its levels."""

from .census import Census, count, settled, with_candidates
from .dates import Era, offsets_of
from .guessing import FEWEST, FREQUENT, IDS, UNWANTED, guess
from .kinds import AnyColumn, CategoryColumn, DateColumn, Fault, IgnoredColumn, Kind, NumberColumn
from .roles import Role, may_mean_missing

__all__ = [
    "FEWEST",
    "FREQUENT",
    "IDS",
    "UNWANTED",
    "AnyColumn",
    "CategoryColumn",
    "Census",
    "DateColumn",
    "Era",
    "Fault",
    "IgnoredColumn",
    "Kind",
    "NumberColumn",
    "Role",
    "count",
    "guess",
    "may_mean_missing",
    "offsets_of",
    "settled",
    "with_candidates",
]
