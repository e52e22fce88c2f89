"""`transform`: writing the reported cells' repairs into a copy of the table."""

import functools
import importlib
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils.typing import Block, Table
from ..._utils.warn import warn_caller
from ..columns import AnyColumn, CategoryColumn, DateColumn, NumberColumn
from ..frames import RawColumn, RawTable, with_cells
from ..repeats import Repeats
from ..schema import Schema
from ..screen import Chunk
from ..sources import Source
from .certainty import Change, Tally
from .findings import Explained
from .inspection import inspected
from .outputs import Outputs, own_levels

REPAIRS = ("sure", "all", "blank")
# So few cells can all be wrong by chance.
_FEW_CELLS = 4
_ROW = operator.attrgetter("row")


@dataclass(frozen=True)
class _Repair:
    row: int
    #: In the form of the cell that it replaces.
    value: Any
    is_unread: bool
    #: It is only made if these are lone in the whole table.
    changes: list[Change]


#: The repairs of each column of a part, and its tally.
_Proposal = tuple[dict[int, list[_Repair]], Tally]


def repaired(outputs: Outputs, mode: str, source: Source) -> Table:
    """`mode` is one of `REPAIRS`. A lazy table stays lazy."""
    propose = functools.partial(_proposed, outputs, mode, source.n_parts == 1)
    apply = functools.partial(_applied, outputs.screen.schema)
    if not source.is_lazy:
        (proposal,) = source.each(propose)
        return apply(source.X, proposal, proposal[1])
    delayed, proposals = importlib.import_module("dask").delayed, source.delayed(propose)
    tallies = [each[1] for each in proposals]
    if mode == "sure":
        tallies = [delayed(functools.reduce)(operator.add, tallies)] * len(tallies)
    return replace(source, related=None).by_cell(apply, source.no_rows(), proposals, tallies)


def _proposed(
    outputs: Outputs, mode: str, is_whole: bool, X: Table, related: Sequence[Block] = ()
) -> _Proposal:
    part = Chunk.of(X, related)
    uncounted = Repeats(part.table.n_rows, 0, np.zeros(0))  # They change no repair.
    problems, outputs, flagged, verdict = inspected(outputs, part, uncounted, is_whole)
    spared = {each.at: each.message for each in problems if each.at is not None}
    for _, message in sorted(spared.items()):
        warn_caller(f"{message} So transform left the column as it was.")
    explained = Explained.of(outputs.screen, part, flagged, outputs.radius, verdict=verdict)
    case, columns = explained.case, outputs.screen.schema.columns
    writer = functools.cache(lambda k: _writer(columns[k], part.table.columns[k]))
    by_column: dict[int, list[_Repair]] = {}
    for (row, k), (_, reason) in explained.reasons.items():
        if k is None or k in spared or (mode == "sure" and (row, k) not in explained.sure):
            continue
        value, old = None if mode == "blank" else reason.expected, case.entries[row][k]
        # A float beyond 2**53 only stands near the integer that was meant.
        is_inexact = isinstance(value, float) and abs(value) >= 2**53 and type(old) is not float
        if mode == "blank" or reason.erases or (value is not None and not is_inexact):
            new = None if value is None else writer(k)(value, old)
            changes = explained.sure[row, k] if mode == "sure" else []
            repair = _Repair(int(flagged[row]), new, bool(case.cells.faults[row, k]), changes)
            by_column.setdefault(k, []).append(repair)
    return by_column, explained.tally


def _applied(schema: Schema, X: Table, proposal: _Proposal, tally: Tally) -> Table:
    table, changes = RawTable.of(X, may_be_empty=True), {}
    for k, repairs in sorted(proposal[0].items()):
        made = sorted((each for each in repairs if tally.are_lone(each.changes)), key=_ROW)
        n_unread = sum(each.is_unread for each in made)
        if made and not _spares(schema.name(k), table.columns[k], len(made), n_unread):
            changes[k] = np.array(list(map(_ROW, made))), [each.value for each in made]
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


def _writer(column: AnyColumn, cells: RawColumn) -> Callable[[Any, Any], Any]:
    """It gives a value the form of the cell that it replaces."""
    if not isinstance(column, CategoryColumn):
        return functools.partial(_like, column)
    levels = dict(zip(column.levels, own_levels(column, cells), strict=True))
    return lambda value, _: levels.get(value, value)


def _like(column: AnyColumn, value: Any, old: Any) -> Any:
    if isinstance(column, DateColumn):
        return column.write(value, old)
    if not isinstance(column, NumberColumn):
        return value
    if isinstance(old, str):
        return column.notation.write(value)
    return int(value) if isinstance(old, int) and float(value).is_integer() else value
