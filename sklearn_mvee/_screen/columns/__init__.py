"""What each column is: its kind, its notation and its levels."""

from .census import Census, count, settled, with_candidates
from .dates import Era, offsets_of
from .guessing import FEWEST, FREQUENT, UNWANTED, guess
from .kinds import AnyColumn, CategoryColumn, DateColumn, Fault, IgnoredColumn, Kind, NumberColumn
from .roles import Role, may_mean_missing
from .spelling import is_retyped

__all__ = [
    "FEWEST",
    "FREQUENT",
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
    "is_retyped",
    "may_mean_missing",
    "offsets_of",
    "settled",
    "with_candidates",
]
