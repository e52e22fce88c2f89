"""The findings in one part of a table."""

import functools
import math
from typing import Any

import numpy as np

from .._columns import AnyColumn, CategoryColumn, DateColumn, Fault, NumberColumn, as_moment
from .._tables import RawColumn, RawTable
from .._utils.typing import BoolArray, IndexArray
from . import reasons
from .facts import Finding
from .informants import MOST_NAMED, Informants, Named
from .screen import Screen
from .wording import label_of, name_of, value_and_range, written

# More cells than this are not alike by chance.
_COMMON = 5
_NO_EXPECTATION: Finding = {"expected": None, "low": math.nan, "high": math.nan, "suggestion": ""}


def readings_of(column: AnyColumn, cells: RawColumn) -> list[Any]:
    """What pictures draw: numbers, levels, or a date's seconds, with None for a gap."""
    if isinstance(column, NumberColumn | DateColumn):
        return [each if each == each else None for each in column.read(cells)[0].tolist()]
    labels = cells.labels()
    return [labels.values[code] if code >= 0 else None for code in labels.codes.tolist()]


class Writer:
    """Words the findings of some flagged rows of a table. A `line` counts among those rows."""

    def __init__(self, screen: Screen, table: RawTable, rows: IndexArray, radius: float) -> None:
        self._screen, self._table, self._rows = screen, table, rows.tolist()
        flagged = table[rows]
        # Rounding may differ with the rows around, and must not let a flagged row off.
        self._diagnosis = screen.diagnosis(flagged, radius * (1 - 1e-5))
        self._informants = Informants(screen)
        self._numbers = screen.positions("number").tolist()
        self.entries = list(zip(*(each.entries() for each in flagged.columns), strict=True))
        self._readings = list(zip(*map(readings_of, screen.columns, flagged.columns), strict=True))
        self._sum = functools.cache(self._sum_of)

    def findings(self) -> list[Finding]:
        return [finding for line in range(len(self._rows)) for finding in self._of_row(line)]

    def _of_row(self, line: int) -> list[Finding]:
        readings, is_reported = self._readings[line], self._diagnosis.is_reported[line]
        sizes, distance = np.abs(self._diagnosis.scores[line]), self._diagnosis.distances[line]
        worst = np.argsort(-sizes, kind="stable")
        is_usable = ~is_reported & [each is not None for each in readings]
        found: list[Finding] = [
            self._of_cell(line, k, is_usable) | {"at": k, "score": float(sizes[k])}
            for k in worst[is_reported[worst]].tolist()
        ]
        if not found:
            oddest = [k for k in worst[:MOST_NAMED].tolist() if sizes[k] > 0]
            reason = reasons.row_reason(list(map(self._name, oddest)))
            whole: Finding = {
                "at": None,
                "value": None,
                "score": float(distance),
                "informants": oddest,
            }
            found = [_NO_EXPECTATION | whole | {"reason": reason}]
        remark = self._remark(line)
        for finding in found:
            drawn = [k for k in (finding["at"], *finding["informants"]) if k is not None]
            finding["readings"] = {k: readings[k] for k in drawn}
            finding["reason"] += f". {remark}" if remark else self._swap(finding, found)
        shared = {"position": self._rows[line], "row_score": float(distance), "remark": remark}
        return [finding | shared for finding in found]

    def _of_cell(self, line: int, k: int, is_usable: BoolArray) -> Finding:
        column = self._screen.columns[k]
        if isinstance(column, NumberColumn):
            low, _, high = self._diagnosis.ranges[:, line, k].tolist()
            named = self._informants.of_number(k, is_usable, high - low)
            if self._diagnosis.is_adrift[line, self._numbers.index(k)]:
                named = Named((int(self._screen.positions("date")[0]),))
            return self._of_number(line, k, column, named)
        if not isinstance(column, CategoryColumn):
            assert isinstance(column, DateColumn)
            return self._of_date(line, k, column, is_usable)
        cells, code = self._diagnosis.cells, int(self._diagnosis.ranges[1, line, k])
        fault, expected, named = int(cells.faults[line, k]), column.levels[code], Named()
        if not fault:
            named = self._informants.of_level(k, cells.levels[line], code, is_usable)
        value = self._readings[line][k]
        expected = value if column.position(value) == code else expected
        return _NO_EXPECTATION | {
            "value": value,
            "expected": expected,
            "suggestion": label_of(expected) if expected != value else "",
            "reason": reasons.level_reason(self._name(k), value, fault, expected, self._say(named)),
            "informants": list(named.columns),
        }

    def _of_date(self, line: int, k: int, column: DateColumn, is_usable: BoolArray) -> Finding:
        name, value, named = self._name(k), self.entries[line][k], Named()
        if not self._diagnosis.cells.faults[line, k]:
            named, era = self._informants.of_number(k, is_usable, math.inf), column.era
            ends = np.clip(self._diagnosis.ranges[::2, line, k], era.first, era.last)
            first, last = (as_moment(end).date() for end in ends)
            reason = reasons.odd_date_reason(name, value, first, last, self._say(named))
        elif column.read_one(value) is None:
            reason = reasons.date_reason(name, value)
        else:
            first, last = (as_moment(end).date() for end in (column.era.first, column.era.last))
            reason = reasons.far_date_reason(name, value, first, last)
        return _NO_EXPECTATION | {"value": value, "reason": reason, "informants": [*named.columns]}

    def _of_number(self, line: int, k: int, column: NumberColumn, named: Named) -> Finding:
        low, expected, high = self._diagnosis.ranges[:, line, k].tolist()
        name, others, value = self._name(k), self._say(named), self._readings[line][k]
        text, span = value_and_range(low if value is None else value, low, high, column.notation)
        step = float(self._screen.judge.model.mistakes.grids[self._numbers.index(k)])
        if value is None:
            value = self.entries[line][k]
            reason = reasons.unreadable_reason(name, value, span, others)
        elif not low <= value <= high:
            reason = reasons.outside_reason(name, text, span, others)
        elif step and abs(math.remainder(value, step)) > step / 100:
            reason = reasons.decimals_reason(name, written(value), step)
        else:
            reason = reasons.inside_reason(name, text, others)
        numbers = {"value": value, "expected": expected, "low": low, "high": high}
        return numbers | {"suggestion": span, "reason": reason, "informants": list(named.columns)}

    def _swap(self, finding: Finding, row: list[Finding]) -> str:
        others = (each for each in row if _suits(finding, each) and _suits(each, finding))
        return next((f", as if swapped with {self._name(each['at'])}" for each in others), "")

    def _remark(self, line: int) -> str:
        """What the row is, if it is no record."""
        entries, readings = self.entries[line], self._readings[line]
        numbers = [k for k in self._numbers if readings[k] is not None]
        n_words = (self._diagnosis.cells.faults[line, self._numbers] == Fault.UNREADABLE).sum()
        if reasons.is_header(entries, self._table.names or []):
            return reasons.HEADER
        if n_words > 1 and not numbers:
            return reasons.UNITS
        if sums := [self._name(k) for k in numbers if self._is_sum(readings[k], k)]:
            return reasons.sum_remark(sums)
        is_reported, scores = self._diagnosis.is_reported[line], self._diagnosis.scores[line]
        if is_reported.any() and not (is_reported & (scores > 0))[numbers].any():
            return ""
        cells = zip(self._screen.columns, entries, strict=True)
        return reasons.total_remark([cell for column, cell in cells if _is_rare(column, cell)])

    def _is_sum(self, value: float, k: int) -> bool:
        return bool(value) and math.isclose(value, self._sum(k) / 2, rel_tol=1e-6)

    def _sum_of(self, k: int) -> float:
        """NaN if one cell could be the sum of the others by chance: they are few, or cancel."""
        column = self._screen.columns[k]
        assert isinstance(column, NumberColumn)
        numbers = np.nan_to_num(column.read(self._table.columns[k])[0])
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(numbers.sum())
            is_telling = np.count_nonzero(numbers) > _COMMON and abs(total) > abs(numbers).sum() / 2
        return total if is_telling else math.nan

    def _name(self, k: int) -> str:
        return name_of(k, self._table.names)

    def _say(self, named: Named) -> list[str]:
        return [*map(self._name, sorted(named.columns)), *[reasons.OTHER_CELLS] * named.has_others]


def _is_rare(column: AnyColumn, cell: Any) -> bool:
    """Official tables have "Total" as a level like any other."""
    if not isinstance(column, CategoryColumn) or not isinstance(cell, str):
        return True
    return cell not in column.levels or column.counts[column.levels.index(cell)] <= _COMMON


def _suits(finding: Finding, other: Finding) -> bool:
    """Whether a number is outside its own range, and in or near the other's."""
    value, margin = finding["value"], (other["high"] - other["low"]) / 2
    if not isinstance(value, float) or finding["low"] <= value <= finding["high"]:
        return False
    is_near = other["low"] - margin <= value <= other["high"] + margin
    return bool(is_near and finding is not other)
