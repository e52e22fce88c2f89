"""Gathering a report's facts from the parts of a table."""

import functools
from typing import Any

import numpy as np

from .._tables import RawTable, library_of
from .._utils.typing import Table
from .findings import background_of, findings_in
from .outputs import Outputs
from .report import Report
from .sources import Source

_BACKGROUND_ROWS = 400


def report_on(outputs: Outputs, source: Source) -> Report:
    n_parts = getattr(source.X, "npartitions", 1) if source.is_lazy else 1
    parts = source.each(functools.partial(_facts, outputs, -(-_BACKGROUND_ROWS // n_parts)))
    names = source.table.names or list(range(len(outputs.screen.columns)))
    findings, rows, background, n_rows = [], dict[int, list[Any]](), dict[int, list[Any]](), 0
    for length, found, cells, some in parts:
        for finding in found:
            position, k = n_rows + finding["position"], finding["at"]
            column = None if k is None else names[k]
            findings.append({"row": position} | finding | {"position": position, "column": column})
        rows |= {n_rows + row: entries for row, entries in cells.items()}
        for k, values in some.items():
            background.setdefault(k, []).extend(values)
        n_rows += length
    findings.sort(key=lambda finding: (-finding["row_score"], finding["position"]))
    return Report(
        {
            "n_rows": n_rows,
            "names": names,
            "kinds": [column.kind for column in outputs.screen.columns],
            "findings": findings,
            "rows": rows,
            "background": background,
            "notes": list(outputs.screen.notes),
            "library": library_of(source.X),
        }
    )


def _facts(outputs: Outputs, n_background: int, part: Table) -> tuple[Any, ...]:
    table = RawTable.of(part, may_be_empty=True)
    is_flagged = outputs.distances(part) > 1
    flagged, others = np.flatnonzero(is_flagged), np.flatnonzero(~is_flagged)
    findings, rows = findings_in(outputs.screen, table, flagged, outputs.radius)
    if hasattr(part, "iloc"):
        labels = dict(zip(flagged.tolist(), part.index[flagged].tolist(), strict=True))
        findings = [finding | {"row": labels[finding["position"]]} for finding in findings]
    some = np.sort(np.random.default_rng(0).permutation(others)[:n_background])
    return table.n_rows, findings, rows, background_of(outputs.screen, table[some])
