"""The findings in one part of a table, each explained by the check that made it."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._input.grammar import as_moment
from ..._utils.typing import FloatArray, IndexArray
from ..combine import Verdict
from ..evidence import Case, Place, Reason
from ..frames import RawTable
from ..report import Finding, written
from ..screen import Chunk, Screen
from .certainty import Change, Tally, witnessed
from .remarks import Remarks


@dataclass(frozen=True, eq=False)
class Explained:
    """The flagged rows of a part. Places count among those rows."""

    #: Their numbers in the part.
    rows: IndexArray
    case: Case
    distances: FloatArray
    #: The name of the check that made each finding, and its reason.
    reasons: dict[Place, tuple[str, Reason]]
    #: As `witnessed` gives them.
    sure: dict[Place, list[Change]]
    tally: Tally

    @classmethod
    def of(
        cls,
        screen: Screen,
        part: Chunk,
        rows: IndexArray,
        radius: float,
        label: Callable[[int], Any] = lambda row: None,
        verdict: Verdict | None = None,
    ) -> "Explained":
        flagged = part[rows]
        # Rounding may differ with the rows around, and must not let a flagged row off.
        found = screen.diagnosis(flagged, radius * (1 - 1e-5), verdict)
        case = Case(
            flagged.table,
            found.cells,
            found.is_reported,
            found.scores,
            found.ranges,
            screen.predictor,
            lambda row, n_rows: label(int(rows[row]) + n_rows),
        )
        by_check: dict[int, list[Place]] = {}
        for row, k in np.argwhere(found.is_reported).tolist():
            by_check.setdefault(found.verdict.accusers[row, k], []).append((row, k))
        for row in np.flatnonzero(~found.is_reported.any(axis=1)).tolist():
            by_check.setdefault(found.verdict.row_accusers[row], []).append((row, None))
        reasons = {
            place: (screen.checks[k].name, reason)
            for k, places in by_check.items()
            for place, reason in zip(places, screen.checks[k].explain(case, places), strict=True)
        }
        _with_swaps(case, reasons, screen.thresholds.undoes_swaps)
        plain = {at: reason for at, (_, reason) in reasons.items()}
        sure, tally = witnessed(screen, case, plain, part.table.n_rows)
        return cls(rows, case, found.distances, reasons, sure, tally)

    def findings(self, table: RawTable) -> list[Finding]:
        """`table` is the whole part. "sure" is still None, or the changes that must be lone."""
        remarks, findings = Remarks(self.case, table), []
        for row, position in enumerate(self.rows.tolist()):
            worst = np.argsort(-np.abs(self.case.scores[row]), kind="stable")
            columns = worst[self.case.is_reported[row, worst]].tolist()
            found, remark = [self._finding(row, k) for k in columns or [None]], remarks.of_row(row)
            for finding in found:
                finding["reason"] += f". {remark}" * bool(remark)
                finding["sure"] = None if remark else finding["sure"]
            shared = {"position": position, "row_score": float(self.distances[row])}
            findings += [finding | shared | {"remark": remark} for finding in found]
        return findings

    def _finding(self, row: int, k: int | None) -> Finding:
        (check, reason), case = self.reasons[row, k], self.case
        value, expected, score = None, reason.expected, self.distances[row]
        if k is not None:
            value, score = case.readings[row][k], abs(case.scores[row, k])
            is_date = case.schema.columns[k].kind == "date"
            value = case.entries[row][k] if value is None or is_date else value
            expected = as_moment(expected) if is_date and expected is not None else expected
        drawn = [each for each in (k, *reason.related) if each is not None]
        if any(case.schema.columns[each].kind == "ignore" for each in drawn[:2]):
            drawn = []
        drawn = [each for each in drawn if case.schema.columns[each].kind != "ignore"]
        return {
            "at": k,
            "value": value,
            "expected": expected,
            "low": reason.low,
            "high": reason.high,
            "score": float(score),
            "reason": reason.sentence,
            "check": check,
            "sure": self.sure.get((row, k)),
            "cause": reason.cause,
            "suggestion": reason.suggestion,
            "related": list(reason.related),
            "readings": {each: case.readings[row][each] for each in drawn},
            "picture": reason.picture,
        }


def _with_swaps(case: Case, reasons: dict[Place, tuple[str, Reason]], undoes: bool) -> None:
    """Two numbers that each suit the other's place are named, and put back. In place."""
    numbers = case.schema.numbers
    is_known = case.is_reported[:, numbers] & np.isfinite(case.cells.numbers)
    for row in np.flatnonzero(is_known.sum(axis=1) > 1).tolist():
        own = {k: reasons[row, k][1] for k in numbers[is_known[row]].tolist()}
        values = case.readings[row]
        for k, other in itertools.permutations(own, 2):
            if _suits(values[k], own[k], own[other]) and _suits(values[other], own[other], own[k]):
                start, right = own[k].sentence.partition(", as if ")[0], values[other]
                sentence = f"{start}, as if swapped with {case.schema.name(other)}"
                reason = replace(own[k], sentence=sentence, cause="", basis="guess")
                if undoes:
                    reason = replace(reason, expected=right, suggestion=written(right))
                reasons[row, k] = reasons[row, k][0], reason


def _suits(value: float, own: Reason, other: Reason) -> bool:
    """Whether a number is far from its own range, and in or near the other's."""
    is_near = [abs(value - (r.low / 2 + r.high / 2)) <= r.high - r.low for r in (own, other)]
    return is_near == [False, True]
