"""`Problem`: what is wrong with a whole column of a delivery, or with the whole table."""

from dataclasses import dataclass
from typing import Any

from ..._utils.storage import PickledByPublicName


@dataclass(frozen=True)
class Problem(PickledByPublicName):
    """A reason why a delivery has not passed. `str` gives its message.

    Attributes
    ----------
    kind : str
        Of a column: "unit", "offset", "empty", "gaps", "stuck", "one value", "swapped",
        "out of line", "rule", "new levels" or "notation", and from the command "missing column"
        or "new column". Of the table: "repeats", "empty" or "no rows".
    column : str, int or None
        The column's name, or its number in an array. None for the whole table.
    message : str
        One sentence, with the likely cause.
    """

    kind: str
    column: Any
    message: str

    def __str__(self) -> str:
        return self.message
