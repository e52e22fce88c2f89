"""What a report knows, apart from how it is shown."""

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .rule import Rule
from .wording import counted, label_of, name_of

#: The fields of `Report.to_frame`, and also:
#: `position` and `at`, the numbers of its row and its column;
#: `row_score`, by which the rows are sorted;
#: `related`, the numbers of the columns that the reason names, the most telling first;
#: `readings`, the row's cells in those columns and its own, as `background` would hold them;
#: `check`, `sure`, `cause` and `picture`, as the check's `Reason` has them;
#: `suggestion`, the expected range or level in words;
#: `remark`, what the whole row is if it is no record, such as a repeated header.
Finding = dict[str, Any]
Peers = dict[tuple[int, Any, int], list[float]]

#: The cells of this many flagged rows are kept. A page of more would be slow to open.
KEPT_ROWS = 5000
#: This many findings get a picture, which takes about 5 kB.
PICTURED = 500


@dataclass(frozen=True, eq=False, repr=False)
class Facts:
    """All that a rendering may show. Columns go by their numbers in the table."""

    n_rows: int
    #: None for an array.
    names: list[Any] | None
    kinds: list[str]
    #: The oddest row first.
    findings: list[Finding]
    #: The cells of the oddest rows, by position.
    rows: dict[int, list[Any]]
    #: Some rows without findings, by column: numbers, levels or seconds, with None for a gap.
    background: dict[int, list[Any]]
    #: What those rows' other cells suggest, for each column of numbers that has a finding.
    expected: dict[int, list[float]]
    #: For a category, one of its levels and a column of numbers: some numbers at that level.
    #: The background may have none, if the level is rare.
    peers: Peers
    notes: list[str]
    #: "pandas", "polars" or "pyarrow".
    library: str
    rules: list[Rule]

    @cached_property
    def by_row(self) -> list[list[Finding]]:
        groups = itertools.groupby(self.findings, key=lambda finding: finding["position"])
        return [list(group) for _, group in groups]

    def name(self, k: int) -> str:
        return name_of(k, self.names)

    def summary(self) -> str:
        table = f"{counted(self.n_rows, 'row')} and {counted(len(self.kinds), 'column')}"
        if not self.findings:
            return f"No findings in {table}."
        share = 100 * len(self.by_row) / self.n_rows
        digits = ".0f" if share >= 10 else ".2g"
        return (
            f"{counted(len(self.findings), 'finding')} in {counted(len(self.by_row), 'row')} "
            f"({share:{digits}}%), in a table of {table}."
        )

    def counts(self) -> list[tuple[str, int]]:
        """The number of findings in each column that has any, the greatest first."""
        counts = Counter(finding["at"] for finding in self.findings).most_common()
        return [("whole rows" if k is None else self.name(k), count) for k, count in counts]


def heading_of(row: list[Finding]) -> str:
    return f"Row {label_of(row[0]['row'])}"


def sentences_of(row: list[Finding], most: int) -> list[str]:
    """At most so many of a row's reasons, or the one remark that stands for them all."""
    if row[0]["remark"]:
        return [f"{row[0]['remark']}."]
    rest = [f"And {counted(len(row) - most, 'more cell')} of this row."] * (len(row) > most)
    return [f"{finding['reason']}." for finding in row[:most]] + rest
