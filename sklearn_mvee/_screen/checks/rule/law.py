"""What every kind of rule offers, and the one test that admits them all.

A rule is a law, and not a tendency, if the data ends at a cliff: far fewer rows break it than were
due to, had it been only a tendency. Each kind says how many were due.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from ...._utils.typing import BoolArray, FloatArray, IndexArray
from ...evidence import Case, Reason
from ...schema import Schema
from .values import Values

AnyLaw = TypeVar("AnyLaw", bound="Law")

#: So many times more rows must have been due to break a law than do.
CLIFF = 15
#: Mistakes are rare, so a law is broken by at most this share of its rows.
MOST_BROKEN = 0.03


def is_law(n_broken: float, n_due: float, n_rows: float, most: float = MOST_BROKEN) -> bool:
    return bool(n_broken <= max(most * n_rows, 2) and n_due >= CLIFF * max(n_broken, 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Law(ABC):
    kind: ClassVar[str]
    most_broken: ClassVar[float] = MOST_BROKEN
    #: Whether a cell that breaks it is repaired, failing a better value, to what its row suggests.
    takes_suggestion: ClassVar[bool] = False

    #: By their numbers in the table.
    columns: tuple[int, ...]
    #: Of the rows that it applies to, the share that was due to break it.
    due: float = 1.0
    #: The fitted rows that it applies to, and those that break it.
    n_rows: int = 0
    n_broken: int = 0

    @abstractmethod
    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        """Of each row: whether the law applies to it, and whether it is broken."""

    @abstractmethod
    def sentence(self, schema: Schema) -> str:
        """Nothing if it goes without saying."""

    @abstractmethod
    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        """For a row that breaks it, in which column `k` is to blame."""

    def preferences(self, values: Values, rows: IndexArray) -> FloatArray | float:
        """For rows that break it: log-odds, within about 5 of 0, that each column is to blame."""
        return 0.0

    def confirmed(self, values: Values) -> BoolArray | bool:
        """Which of its columns it vouches for in each row, if that row obeys it."""
        return False

    def summarise(self, values: Values) -> Any:
        return np.count_nonzero(self.test(values), axis=1)

    def verified(self: AnyLaw, summary: Any) -> AnyLaw | None:
        """With the counts of some rows, if it is a law in them."""
        n_rows, n_broken = summary.tolist()
        holds = is_law(n_broken, self.due * n_rows, n_rows, self.most_broken)
        return replace(self, n_rows=n_rows, n_broken=n_broken) if holds else None

    def admitted(self: AnyLaw, values: Values) -> AnyLaw | None:
        return self.verified(self.summarise(values))

    @property
    def share(self) -> float:
        """Of the fitted rows that obey it."""
        return 1 - self.n_broken / self.n_rows

    @property
    def record(self) -> str:
        """Such as "521 of 530 rows"."""
        if not self.n_broken:
            return f"all {self.n_rows:,} fitted rows"
        return f"{self.n_rows - self.n_broken:,} of {self.n_rows:,} rows"

    def others(self, k: int) -> tuple[int, ...]:
        return tuple(each for each in self.columns if each != k)


def without_implied(laws: list[AnyLaw]) -> list[AnyLaw]:
    """Of laws that chain, from their first column to their second. Earlier ones are preferred."""
    kept: list[AnyLaw] = []
    for law in laws:
        if not _is_implied(law, kept):
            kept.append(law)
    for law in kept[::-1]:
        if _is_implied(law, rest := [each for each in kept if each is not law]):
            kept = rest
    return kept


def _is_implied(law: Law, others: list[AnyLaw]) -> bool:
    start, end = law.columns
    reached, ahead = set[int](), {start}
    while ahead and end not in ahead:
        reached |= ahead
        ahead = {each.columns[1] for each in others if each.columns[0] in ahead} - reached
    return end in ahead
