"""Which repairs are sure: the cell cannot be right, and its right value is known.

That takes two independent witnesses, unless the repair only writes the same value properly.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from ..evidence import Case, Place, Reason
from ..screen import Screen
from ..slips import FACTORS

_MOST_MISTAKES = 0.02


def sure_places(
    screen: Screen, case: Case, reasons: Mapping[Place, Reason], n_rows: int
) -> set[Place]:
    cells = {(row, k): reason for (row, k), reason in reasons.items() if k is not None}
    changes = {(r, k): _changes(k, case.readings[r][k], each) for (r, k), each in cells.items()}
    counts, by_column = Counter(chain(*changes.values())), Counter(k for _, k in cells)
    # What several rows agree on is a true change, and so is what befalls much of a column.
    lone: dict[Place, Reason] = {
        at: each
        for at, each in cells.items()
        if all(counts[change] == 1 for change in changes[at])
        and by_column[at[1]] <= max(_MOST_MISTAKES * n_rows, 1)
    }
    return {
        *(at for at, each in cells.items() if each.basis == "same value"),
        *(at for at, each in lone.items() if each.basis == "impossible slip"),
        *_singled_out(screen, case, {at: e for at, e in lone.items() if e.basis == "identity"}),
    }


def _changes(k: int, value: Any, reason: Reason) -> list[tuple[Any, ...]]:
    """What rows may share: the value, or what a fee, a discount or a refund does to it."""
    if not isinstance(value, int | float) or not isinstance(reason.expected, int | float):
        return [(k, value)]
    changes = [(k, value), (k, "plus", f"{value - reason.expected:.6g}")]
    factor = float(f"{value / (reason.expected or 1):.3g}")
    is_point_moved = factor > 0 and factor in FACTORS
    return changes if is_point_moved else [*changes, (k, "times", factor)]


def _singled_out(screen: Screen, case: Case, reasons: Mapping[Place, Reason]) -> list[Place]:
    """Those that look wrong even without their identity, while none of its other cells does."""
    trials = [(row, k, (k, *each.related)) for (row, k), each in reasons.items() if k is not None]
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
