"""A report's facts: the findings in one part of a table, with the rows around them."""

import math
from typing import Any

import numpy as np

from .._columns import CategoryColumn, NumberColumn
from .._tables import RawTable
from .._utils.typing import IndexArray
from .informants import informants
from .screen import Diagnosis, Screen
from .wording import date_reason, level_reason, name_of, number_reason, row_reason

#: The fields of `Report.to_frame`, and also `position` (the row's number), `at` (the column's) and
#: `informants` (the numbers of the columns that the reason names).
Finding = dict[str, Any]

_MOST_NAMED = 3


def findings_in(
    screen: Screen, table: RawTable, rows: IndexArray, radius: float
) -> tuple[list[Finding], dict[int, list[Any]]]:
    """The findings in these flagged rows, and each row's cells by its number."""
    flagged = table[rows]
    # Rounding may differ with the rows around, and must not let a flagged row off.
    diagnosis = screen.diagnosis(flagged, radius * (1 - 1e-5))
    entries = list(map(list, zip(*(column.entries() for column in flagged.columns), strict=True)))
    writer, found = _Writer(screen, table.names, diagnosis), []
    for line, row in enumerate(rows.tolist()):
        shared = {"position": row, "row_score": float(diagnosis.distances[line])}
        found += [finding | shared for finding in writer.of_row(line, entries[line])]
    return found, dict(zip(rows.tolist(), entries, strict=True))


class _Writer:
    def __init__(self, screen: Screen, names: list[Any] | None, diagnosis: Diagnosis) -> None:
        self._columns, self._names, self._diagnosis = screen.columns, names, diagnosis
        cells = diagnosis.cells
        self._weights = np.zeros((len(screen.columns),) * 2)
        judged, inputs = (
            screen.positions("number", "category"),
            screen.positions("number", "date", "category"),
        )
        self._weights[np.ix_(judged, inputs)] = informants(
            screen.judge.model, cells.numbers.shape[1], cells.dates.shape[1]
        )
        self._numbers = np.full(diagnosis.scores.shape, np.nan)
        self._numbers[:, screen.positions("number")] = cells.numbers

    def of_row(self, line: int, entries: list[Any]) -> list[Finding]:
        sizes, is_reported = np.abs(self._diagnosis.scores[line]), self._diagnosis.is_reported[line]
        worst = np.argsort(-sizes, kind="stable").tolist()
        if is_reported.any():
            is_usable = ~is_reported & (sizes > 0)
            is_usable |= [
                c.kind == "date" and e is not None
                for c, e in zip(self._columns, entries, strict=True)
            ]
            weights = self._weights * is_usable
            return [self._of_cell(line, k, entries[k], weights[k]) for k in worst if is_reported[k]]
        oddest = [k for k in worst[:_MOST_NAMED] if sizes[k] > 0]
        whole = {"at": None, "value": None, "expected": None, "low": math.nan, "high": math.nan}
        reason = row_reason([name_of(k, self._names) for k in oddest])
        score = float(self._diagnosis.distances[line])
        return [whole | {"score": score, "reason": reason, "informants": oddest}]

    def _of_cell(self, line: int, k: int, value: Any, weights: Any) -> Finding:
        column, name = self._columns[k], name_of(k, self._names)
        fault = int(self._diagnosis.cells.faults[line, k])
        low, expected, high = self._diagnosis.ranges[:, line, k].tolist()
        best = np.argsort(-weights, kind="stable")[:_MOST_NAMED].tolist()
        named = [each for each in best if weights[each] > weights.max() / 10]
        others = [name_of(each, self._names) for each in sorted(named)]
        if isinstance(column, NumberColumn):
            value = value if fault else float(self._numbers[line, k])
            reason = number_reason(name, value, fault, low, high, others)
        elif isinstance(column, CategoryColumn):
            expected = column.levels[int(expected)]
            reason = level_reason(name, value, fault, expected, others)
        else:
            expected, reason = None, date_reason(name, value)
        return {
            "at": k,
            "value": value,
            "expected": expected,
            "low": low,
            "high": high,
            "score": float(abs(self._diagnosis.scores[line, k])),
            "reason": reason,
            "informants": named,
        }


def background_of(screen: Screen, table: RawTable) -> dict[int, list[Any]]:
    """For pictures: the numbers and the levels of these rows, by column, with None for a gap."""
    background = {}
    for k, (column, cells) in enumerate(zip(screen.columns, table.columns, strict=True)):
        if isinstance(column, NumberColumn):
            background[k] = [x if x == x else None for x in column.read(cells)[0].tolist()]
        elif isinstance(column, CategoryColumn):
            background[k] = cells.entries()
    return background
