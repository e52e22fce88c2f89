"""`transform`: writing the reported cells' repairs into a copy of the table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._utils.typing import Block, Table
from ..._utils.warn import warn_caller
from ..columns import AnyColumn, CategoryColumn, DateColumn, NumberColumn
from ..evidence import Reason
from ..frames import RawColumn, with_cells
from ..repeats import Repeats
from ..screen import Chunk
from .findings import Explained
from .inspection import inspected
from .outputs import Outputs, own_levels

REPAIRS = ("sure", "all", "blank")
# So few cells can all be wrong by chance.
_FEW_CELLS = 4


def repaired(
    outputs: Outputs, mode: str, is_whole: bool, X: Table, related: Sequence[Block] = ()
) -> Table:
    """Of one part of a table. `mode` is one of `REPAIRS`."""
    part = Chunk.of(X, related)
    uncounted = Repeats(part.table.n_rows, 0, np.zeros(0))  # They change no repair.
    problems, outputs, flagged, verdict = inspected(outputs, part, uncounted, is_whole)
    spared = {each.at: each.message for each in problems}
    explained = Explained.of(outputs.screen, part, flagged, outputs.radius, verdict=verdict)
    by_column: dict[int, dict[int, Reason]] = {}
    for (row, k), (_, reason) in explained.reasons.items():
        is_known, is_sure = reason.erases or reason.expected is not None, (row, k) in explained.sure
        # A float beyond 2**53 only stands near the integer that was meant.
        is_inexact = isinstance(reason.expected, float) and abs(reason.expected) >= 2**53
        if k is not None and is_inexact and type(explained.case.entries[row][k]) is not float:
            is_known = is_sure = False
        if k is not None and {"all": is_known, "sure": is_sure, "blank": True}[mode]:
            by_column.setdefault(k, {})[row] = reason
    changes, schema = {}, outputs.screen.schema
    for k in sorted(k for k in spared if k is not None):
        warn_caller(f"{spared[k]} So transform left the column as it was.")
        by_column.pop(k, None)
    for k, reasons in sorted(by_column.items()):
        which, cells = np.array(sorted(reasons)), part.table.columns[k]
        n_unread = int(np.count_nonzero(explained.case.cells.faults[which, k]))
        if _spares(schema.name(k), cells, len(which), n_unread):
            continue
        values = [None if mode == "blank" else reasons[row].expected for row in which.tolist()]
        old = [explained.case.entries[row][k] for row in which.tolist()]
        rows, values = explained.rows[which], _as_cells(schema.columns[k], cells, values, old)
        changes[k] = rows, values
    return with_cells(X, changes)


def _spares(name: str, cells: RawColumn, n_changed: int, n_unread: int) -> bool:
    """Most of a column is never rewritten in silence, even if it is too short to have a problem."""
    # Counting the filled cells of a long column is slow, and seldom matters.
    if (
        n_changed < 2
        or np.count_nonzero(cells[: 4 * n_changed].labels().codes >= 0) > 2 * n_changed
    ):
        return False
    if 2 * n_changed <= (n_filled := np.count_nonzero(cells.labels().codes >= 0)):
        return False
    is_spared = n_changed > _FEW_CELLS or n_unread == n_filled
    warn_caller(
        f"{n_changed:,} of the {n_filled:,} cells of {name} look wrong, so transform "
        f"{'left the column as it was' if is_spared else 'changed most of the column'}. If its "
        "notation or unit has changed, convert it first."
    )
    return is_spared


def _as_cells(column: AnyColumn, cells: RawColumn, values: list[Any], old: list[Any]) -> list[Any]:
    """Each value in the form of the cell that it replaces."""
    if isinstance(column, CategoryColumn):
        levels = dict(zip(column.levels, own_levels(column, cells), strict=True))
        return [levels.get(value, value) for value in values]
    pairs = zip(values, old, strict=True)
    return [None if value is None else _like(column, value, cell) for value, cell in pairs]


def _like(column: AnyColumn, value: Any, old: Any) -> Any:
    if isinstance(column, DateColumn):
        return column.write(value, old)
    if not isinstance(column, NumberColumn):
        return value
    if isinstance(old, str):
        return column.notation.write(value)
    return int(value) if isinstance(old, int) and float(value).is_integer() else value
