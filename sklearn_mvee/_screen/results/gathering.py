"""Gathering a report's facts from the parts of a table."""

import datetime
import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils.typing import Block, FloatArray, Table
from ..cells import Cells, readings_of
from ..columns import FEWEST, may_mean_missing
from ..combine import hidden_columns
from ..delivery import Found
from ..frames import library_of
from ..repeats import Repeats
from ..report import KEPT_ROWS, Finding, Report, label_of, written
from ..schema import Schema
from ..screen import Chunk, Screen
from ..sources import Source
from .certainty import Tally
from .findings import Explained
from .inspection import INSPECTED_ROWS, inspected, pooled, problems_of, some_of
from .outputs import Outputs

_BACKGROUND_ROWS = 1000
_LONGEST_CELL = 200
_FEWEST_SENT = 20


@dataclass(frozen=True, eq=False)
class _ChunkFindings:
    """Its positions count from its own first row."""

    n_rows: int
    findings: list[Finding]
    tally: Tally
    rows: dict[int, tuple[Any, ...]]
    #: Of the flagged rows. None if the index only counts the rows, as in each part of a Dask file.
    labels: dict[int, Any] | None
    background: dict[int, list[Any]]
    #: Of the background's rows, with the table's columns.
    expected: FloatArray
    problems: list[Found]
    repeats: Repeats
    #: For each check that compares rows, how many of them repeat an earlier one.
    counts: list[int]
    #: Some rows of one of several parts, in which the whole table's problems are sought.
    sample: Table | None


def report_on(outputs: Outputs, source: Source) -> Report:
    n_parts, schema = source.n_parts, outputs.screen.schema
    parts = source.each(functools.partial(_part, outputs, n_parts))
    repeats = functools.reduce(operator.add, (part.repeats for part in parts))
    tally = functools.reduce(operator.add, (part.tally for part in parts))
    counts = np.sum([part.counts for part in parts], axis=0, dtype=int).tolist()
    problems = _problems(outputs.screen, parts, repeats, counts)
    is_repeated = any(each.kind == "repeats" for each in problems)
    unjudged = {each.at for each in problems if each.at is not None and not each.is_judged}
    has_labels, names = any(part.labels is not None for part in parts), source.table.names
    findings, rows, start = list[Finding](), dict[int, Any](), 0
    for part in parts:
        # A part may have judged a column whose problem only shows in the whole table.
        late = unjudged - {each.at for each in part.problems}
        for finding in part.findings:
            if is_repeated and finding["check"] == "duplicate":
                continue
            if late and (finding["at"] is None or late & {finding["at"], *finding["related"]}):
                continue
            own, k = finding["position"], finding["at"]
            row = (part.labels or {}).get(own, own) if has_labels else start + own
            column = k if k is None or names is None else names[k]
            finding["sure"] = finding["sure"] is not None and tally.are_lone(finding["sure"])
            findings.append(finding | {"row": row, "column": column, "position": start + own})
        rows |= {start + own: cells for own, cells in part.rows.items()}
        start += part.n_rows
    findings.sort(key=lambda finding: (-finding["row_score"], finding["position"]))
    _name_common_causes(findings, schema)
    drawn = sorted({k for finding in findings for k in finding["readings"]})
    expected = np.concatenate([part.expected for part in parts])
    ranged = {finding["at"] for finding in findings if finding["low"] <= finding["high"]}
    # A row that is repeated repeats its keys too, which needs no second note.
    firsts = {n: c for c, n in reversed([*zip(outputs.screen.comparing, counts, strict=True)]) if n}
    notes = [
        check.note_on(count, start, schema) for count, check in firsts.items() if not is_repeated
    ]
    return Report(
        {
            "n_rows": start,
            "names": names,
            "kinds": [column.kind for column in schema.columns],
            "unwanted": schema.unwanted,
            "findings": findings,
            "rows": {position: list(rows[position]) for position in _oddest(findings)},
            "background": {k: [x for part in parts for x in part.background[k]] for k in drawn},
            "expected": {k: expected[:, k].tolist() for k in sorted(ranged)},
            "notes": [*filter(None, notes), *outputs.screen.notes],
            "problems": [each.problem(schema) for each in problems],
            "rules": outputs.screen.rules,
            "library": library_of(source.X),
        }
    )


def _name_common_causes(findings: list[Finding], schema: Schema) -> None:
    """One odd number in many rows is one entry, and so are many repeats. In place."""
    groups = dict[str, list[Finding]]()
    for finding in findings:
        k, value = finding["at"], finding["value"]
        if finding["check"] == "duplicate":
            cause = "Each repeats an earlier row" if k is None else f"{schema.name(k)} repeats"
            groups.setdefault(cause, []).append(finding)
        elif finding["check"] in ("row", "series") and isinstance(value, float):
            cause = f"{schema.name(k)} is {written(value)}, which does not suit these rows"
            cause += ", as if it stood for a missing value" * bool(may_mean_missing(value))
            groups.setdefault(cause, []).append(finding)
    for cause, group in groups.items():
        for finding in group if len(group) >= FEWEST else ():
            finding["cause"] = cause


def _problems(
    screen: Screen, parts: list[_ChunkFindings], repeats: Repeats, counts: list[int]
) -> list[Found]:
    """Those of the whole of a lazy table, and those that spoil some of its parts."""
    if len(parts) == 1:
        return parts[0].problems
    lengths = [part.n_rows for part in parts]
    rows = pooled([part.sample for part in parts], lengths)
    problems = problems_of(screen, rows, repeats, counts)
    for part, end in zip(parts, np.cumsum(lengths).tolist(), strict=True):
        known = {None, *(each.at for each in problems)}
        where = f"{end - part.n_rows:,} to {end - 1:,}"
        problems += [
            replace(each, message=f"In rows {where}, {each.message}", is_judged=True)
            for each in part.problems
            if each.at not in known
        ]
    return problems


def _part(
    outputs: Outputs, n_parts: int, X: Table, related: Sequence[Block] = ()
) -> _ChunkFindings:
    part, n_background = Chunk.of(X, related), -(-_BACKGROUND_ROWS // n_parts)
    repeats = Repeats.of(part.table, n_parts == 1)
    problems, outputs, flagged, verdict = inspected(outputs, part, repeats, n_parts == 1)
    table, screen = part.table, outputs.screen
    has_labels = hasattr(X, "iloc") and not _only_counts(X.index)
    label = X.index.__getitem__ if has_labels else int
    explained = Explained.of(screen, part, flagged, outputs.radius, label, verdict)
    findings = explained.findings(table)
    entries = (tuple(map(_plain, each)) for each in explained.case.entries)
    rows = dict(zip(flagged.tolist(), entries, strict=True))
    labels = dict(zip(rows, X.index[flagged].tolist(), strict=True)) if has_labels else None
    others = np.random.default_rng(0).permutation(np.delete(np.arange(table.n_rows), flagged))
    some = part[others[:n_background]]
    background = {
        k: readings_of(screen.schema.columns[k], some.table.columns[k])
        for k in screen.schema.positions("number", "category", "date").tolist()
    }
    expected = np.full((some.table.n_rows, len(table.columns)), np.nan)
    if screen.predictor and (n_parts > 1 or any(f["low"] <= f["high"] for f in findings)):
        cells = Cells.read(some.table, screen.schema)
        expected = screen.predictor.ranges(cells, hidden_columns(cells, screen.unjudged))[0][1]
    sample = None if n_parts == 1 else some_of(X, max(4 * INSPECTED_ROWS // n_parts, _FEWEST_SENT))
    counts = screen.count_repeats(related)
    return _ChunkFindings(
        table.n_rows,
        findings,
        explained.tally,
        rows,
        labels,
        background,
        expected,
        problems,
        repeats,
        counts,
        sample,
    )


def _oddest(findings: list[Finding]) -> list[int]:
    sure_first = sorted(findings, key=lambda finding: not finding["sure"])
    return list(dict.fromkeys(finding["position"] for finding in sure_first))[:KEPT_ROWS]


def _only_counts(index: Any) -> bool:
    is_whole = index.dtype.kind in "iu" and not index.hasnans
    return not len(index) or (is_whole and np.array_equal(index, np.arange(len(index))))


def _plain(cell: Any) -> Any:
    """A cell that any pickle can hold, and that is not much longer than a page shows."""
    is_plain = cell is None or type(cell) in (int, float, bool, datetime.date)
    return cell if is_plain else label_of(cell, _LONGEST_CELL)
