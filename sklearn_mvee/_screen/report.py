"""`Report`: what a screen found in a table."""

from dataclasses import dataclass, field
from typing import Any

from .._storage import Stored
from .._tables import frame_of
from .._utils.typing import Table

_FIELDS = ("row", "column", "value", "expected", "low", "high", "score", "reason")


@dataclass(frozen=True, eq=False, repr=False)
class Facts:
    """All that a rendering may show. Columns go by their numbers in the table."""

    n_rows: int
    #: Each column's name and kind.
    names: list[Any]
    kinds: list[str]
    #: The oddest row first. See `Finding`.
    findings: list[dict[str, Any]]
    #: The cells of each row with a finding, by the row's number.
    rows: dict[int, list[Any]]
    #: The cells of a few hundred rows without findings, for each number and category.
    background: dict[int, list[Any]]
    notes: list[str]
    #: "pandas", "polars" or "pyarrow".
    library: str = field(default="pandas")


class Report(Stored):
    """What `TableScreen.report` found: a list of findings, and notes on whole columns."""

    _stored_names = {"facts": "_facts"}  # noqa: RUF012

    def __init__(self, facts: dict[str, Any]) -> None:
        self._facts = facts

    @property
    def notes(self) -> list[str]:
        """Sentences about whole columns: what was ignored and why, and frequent codes."""
        return list(self._facts["notes"])

    def to_frame(self) -> Table:
        """One line a finding, the oddest row first."""
        facts = Facts(**self._facts)
        columns = {name: [finding[name] for finding in facts.findings] for name in _FIELDS}
        return frame_of(facts.library, columns, floats=("low", "high", "score"))

    def __str__(self) -> str:
        lines = [f"Row {each['row']}: {each['reason']}." for each in self._facts["findings"]]
        return "\n".join([*lines[:20], *self.notes])
