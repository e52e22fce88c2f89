"""What a report knows, apart from how it is shown."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..._input import listed
from .problem import Problem
from .rule import Rule
from .wording import counted, label_of, name_of, printable

#: The fields of `Report.to_frame`, and also:
#: `position` and `at`, the numbers of its row and its column;
#: `row_score`, by which the rows are sorted;
#: `related`, the numbers of the columns that the reason names, the most telling first;
#: `readings`, the row's cells in those columns and its own, as `background` would hold them;
#: `check`, `sure`, `cause` and `picture`, as the check's `Reason` has them;
#: `suggestion`, the expected range or level in words;
#: `remark`, what the whole row is if it is no record, such as a repeated header.
Finding = dict[str, Any]

#: The cells of this many flagged rows are kept. A page of more would be slow to open.
KEPT_ROWS = 5000
#: This many findings get a picture, which takes about 5 kB.
PICTURED = 500
_NAMED_ROWS, _NAMED_COLUMNS, _LONGEST_SENTENCE = 3, 10, 300


@dataclass(frozen=True, eq=False)
class Entry:
    """What is shown together: the findings of one row, or those with one cause in one column."""

    findings: list[Finding]
    is_group: bool

    @property
    def first_row(self) -> list[Finding]:
        return self.findings[:1] if self.is_group else self.findings

    def rows(self, most: int = _NAMED_ROWS) -> str:
        """Their labels, in the table's order."""
        if not self.is_group:
            return label_of(self.findings[0]["row"])
        firsts = sorted(self.findings, key=lambda finding: finding["position"])[:most]
        named = [label_of(finding["row"]) for finding in firsts]
        n_more = len(self.findings) - len(named)
        return listed(named + [f"{n_more:,} more"] * (n_more > 0))

    def heading(self) -> str:
        return f"Row{'s' * self.is_group} {self.rows()}"

    def sentences(self, most: int) -> list[str]:
        """At most so many of its reasons, or the one remark or cause that stands for them all."""
        row = self.findings
        if row[0]["remark"] or self.is_group:
            return [f"{row[0]['remark'] or row[0]['cause']}."]
        rest = [f"And {counted(len(row) - most, 'more cell')} of this row."] * (len(row) > most)
        return [f"{finding['reason']}." for finding in row[:most]] + rest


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
    notes: list[str]
    #: "pandas", "polars" or "pyarrow".
    library: str
    rules: list[Rule]
    problems: list[Problem]
    #: The columns that the user has set to "ignore". None of their cells is kept or shown.
    unwanted: Sequence[int] = ()

    @cached_property
    def entries(self) -> list[Entry]:
        """Those with a sure finding first, and otherwise the oddest first."""
        sizes = Counter(map(_cause_of, self.findings))
        groups = dict[Any, list[Finding]]()
        for finding in self.findings:
            cause = _cause_of(finding)
            key = cause if cause and sizes[cause] > 1 else finding["position"]
            groups.setdefault(key, []).append(finding)
        entries = [Entry(group, isinstance(key, tuple)) for key, group in groups.items()]
        return sorted(entries, key=lambda entry: not any(each["sure"] for each in entry.findings))

    def n_rows_after(self, n_entries: int) -> int:
        """Of the rows with findings that so many entries leave out."""
        return _n_rows_in([each for entry in self.entries[n_entries:] for each in entry.findings])

    def verdict(self) -> str:
        return f"The table has not passed: it has {counted(len(self.problems), 'problem')}."

    def main_rules(self, most: int) -> list[str]:
        """A share is never rounded up to all of the rows."""
        shares = [math.floor(1000 * rule.share + 1e-9) / 10 for rule in self.rules[:most]]
        return [
            f"{printable(rule.sentence, _LONGEST_SENTENCE)} ({share:g}% of the fitted rows)."
            for rule, share in zip(self.rules, shares, strict=False)
        ]

    def name(self, k: int) -> str:
        return name_of(k, self.names)

    def summary(self) -> str:
        table = f"{counted(self.n_rows, 'row')} and {counted(len(self.kinds), 'column')}"
        if not self.findings:
            return f"No {'other ' * bool(self.problems)}findings in {table}."
        n_flagged = _n_rows_in(self.findings)
        share = 100 * n_flagged / self.n_rows
        digits = ".0f" if share >= 10 else ".2g"
        return (
            f"{counted(len(self.findings), 'finding')} in {counted(n_flagged, 'row')} "
            f"({share:{digits}}%), in a table of {table}."
        )

    def counts(self) -> list[tuple[str, int]]:
        """The number of findings in each column that has any, the greatest first."""
        counts = Counter(finding["at"] for finding in self.findings).most_common()
        return [("whole rows" if k is None else self.name(k), count) for k, count in counts]

    def by_column(self) -> str:
        """The same in a sentence, or nothing if there are no findings."""
        parts = [f"{name} ({count:,})" for name, count in self.counts()]
        if (n_more := len(parts) - _NAMED_COLUMNS) > 0:
            parts[_NAMED_COLUMNS:] = [f"and {counted(n_more, 'more column')}"]
        return f"By column: {', '.join(parts)}." if parts else ""


def _n_rows_in(findings: list[Finding]) -> int:
    return len({finding["position"] for finding in findings})


def _cause_of(finding: Finding) -> tuple[Any, ...]:
    return (finding["at"], finding["cause"]) if finding["cause"] and not finding["remark"] else ()
