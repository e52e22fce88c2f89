"""`Rule`: something that a table was found to obey."""

from dataclasses import dataclass
from typing import Any

from ..._utils.storage import PickledByPublicName


@dataclass(frozen=True)
class Rule(PickledByPublicName):
    """A rule that `TableScreen` has learnt. `str` gives it as a sentence.

    Attributes
    ----------
    kind : str
        "identity", "order", "dependency", "gap", "domain", "shape" or "key".
    columns : tuple
        The names of the columns that it is about, or their numbers in an array.
    share : float
        Of the fitted rows that it applies to, the share that obey it.
    sentence : str
        Such as "amount is price times count".
    """

    kind: str
    columns: tuple[Any, ...]
    share: float
    sentence: str

    def __str__(self) -> str:
        return self.sentence
