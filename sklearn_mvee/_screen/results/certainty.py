"""Which repairs are sure: the cell cannot be right, and its right value is known.

That takes two independent witnesses, unless the repair only writes the same value properly.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ..evidence import Case, Place, Reason
from ..screen import Screen
from ..slips import FACTORS

_MOST_MISTAKES = 0.02
#: What a repair does to a cell, after the number of its column.
Change = tuple[Any, ...]
Cell = tuple[int, int]


@dataclass(frozen=True)
class Tally:
    """Of a part's reported cells. All the parts' are added, so that the cuts have no say."""

    n_rows: int
    changes: Counter[Change]
    columns: Counter[int]

    def __add__(self, other: "Tally") -> "Tally":
        counts = self.changes + other.changes, self.columns + other.columns
        return Tally(self.n_rows + other.n_rows, *counts)

    def are_lone(self, changes: list[Change]) -> bool:
        """What several rows agree on is a true change, and so is what befalls much of a column."""
        most = max(_MOST_MISTAKES * self.n_rows, 1)
        return all(self.changes[each] == 1 and self.columns[each[0]] <= most for each in changes)


def witnessed(
    screen: Screen, case: Case, reasons: Mapping[Place, Reason], n_rows: int
) -> tuple[dict[Place, list[Change]], Tally]:
    """The repairs that are sure if their changes `are_lone` in the whole table."""
    cells = {(row, k): reason for (row, k), reason in reasons.items() if k is not None}
    changes = {(r, k): _changes(k, case.readings[r][k], each) for (r, k), each in cells.items()}
    tally = Tally(n_rows, Counter(chain(*changes.values())), Counter(k for _, k in cells))
    slips = [at for at, each in cells.items() if each.basis == "impossible slip"]
    sums = _singled_out(screen, case, {at: e for at, e in cells.items() if e.basis == "identity"})
    found: dict[Place, list[Change]] = {at: changes[at] for at in slips + sums}
    return found | {at: [] for at, each in cells.items() if each.basis == "same value"}, tally


def _changes(k: int, value: Any, reason: Reason) -> list[Change]:
    """What rows may share: the value, or what a fee, a discount or a refund does to it."""
    if not isinstance(value, int | float) or not isinstance(reason.expected, int | float):
        return [(k, value)]
    changes = [(k, value), (k, "plus", f"{value - reason.expected:.6g}")]
    factor = float(f"{value / (reason.expected or 1):.3g}")
    is_point_moved = factor > 0 and factor in FACTORS
    return changes if is_point_moved else [*changes, (k, "times", factor)]


def _singled_out(screen: Screen, case: Case, reasons: Mapping[Cell, Reason]) -> list[Cell]:
    """Those that look wrong even without their identity, while none of its other cells does."""
    trials = [(row, k, (k, *each.related)) for (row, k), each in reasons.items()]
    if not trials:
        return []
    # Each of an identity's cells is judged with its other ones hidden.
    rows = np.array([row for row, _, columns in trials for _ in columns])
    shown = np.concatenate([columns for *_, columns in trials])
    everything = np.arange(len(case.schema.columns))
    hidden = np.array([np.isin(everything, columns) for *_, columns in trials for _ in columns])
    hidden[np.arange(len(rows)), shown] = False
    log_odds = screen.combiner.look(case.cells[rows], hidden)[0][np.arange(len(rows)), shown]
    found = np.split(log_odds, np.cumsum([len(columns) for *_, columns in trials]))
    return [
        (row, k)
        for (row, k, _), own in zip(trials, found, strict=False)
        if own[0] > screen.thresholds.suspect and own[1:].max() < 0
    ]
