"""The check "series": each subject's rows are put in order, and each column is followed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ...cells import Cells
from ...evidence import Case, Evidence, GroupedCheck, Place, Reason, Training
from ...frames import RawTable
from ...schema import Schema
from .details import DETAIL, details_of
from .fitting import SeriesModel, fit_model
from .history import LatestRows
from .judging import Mark
from .panel import Panel, in_order
from .reasons import Suspect, note_on
from .sequence import misdated
from .timeline import reader_of

# Whole subjects are judged in blocks of about this many rows. A far longer one is cut into pieces,
# which overlap by three of the longest seasons.
_BLOCK_ROWS, _PIECE_ROWS, _OVERLAP = 2**13, 2**15, 1200


@dataclass(frozen=True, eq=False)
class SeriesCheck(GroupedCheck):
    """Its measures have a column for each of the model's, and one more for the time."""

    name: ClassVar[str] = "series"
    model: SeriesModel
    history: LatestRows
    #: The log-odds of a count that falls or a run in another unit, and of a time out of sequence.
    #: That often repeats another row's time, and is then the better account of it.
    broken: float = 8.0
    misdated: float = 12.0
    #: The row check has no view on a date, so it gets these prior log-odds here.
    date_prior: float = -5.0
    #: Above these log-odds, the neighbours are the best reason for a finding.
    telling: float = 2.0

    @classmethod
    def fit(cls, training: Training) -> list["SeriesCheck"]:
        model = fit_model(training)
        return [] if model is None else [cls(model, model.no_history())]

    @property
    def subject(self) -> tuple[int, ...]:
        return self.model.timeline.subject

    @property
    def time(self) -> tuple[int, ...]:
        return self.model.timeline.time

    @cached_property
    def _columns(self) -> list[int]:
        return [*self.model.columns, self.time[-1]]

    def summarise(self, table: RawTable, cells: Cells) -> LatestRows:
        read = reader_of(table, cells.schema, cells)
        return self.history.of(*self.model.timeline.extract(self.model.columns, table, read))

    def verified(self, summary: LatestRows) -> "SeriesCheck":
        return replace(self, history=summary.digested())

    def notes(self, schema: Schema) -> list[str]:
        return [note_on(self.model, schema)]

    def extract(self, table: RawTable, schema: Schema) -> tuple[Block, FloatArray]:
        return self.model.timeline.extract(self.model.columns, table, reader_of(table, schema))

    def relate(self, keys: Block, values: FloatArray, positions: IndexArray) -> Block:
        width = len(self._columns)
        fields = [("log_odds", "f4", (width,)), ("marks", "i1", (width,)), ("details", "O")]
        results = np.zeros(len(keys), fields)
        results["log_odds"], results["details"] = np.nan, b""
        if self.model.is_sorted:
            rows, sides = misdated(keys, values[:, 0], positions)
            details = np.zeros(len(rows), DETAIL)
            details["row"], details["column"], details["sides"] = rows, self.time[-1], sides
            # Their numbers are judged where they stand.
            values = values.copy()
            results["marks"][rows, -1], values[rows, 0] = Mark.MISDATED, sides.mean(axis=1)
            _attach(details, results)
        order = in_order(keys, values[:, 0])
        for start, first, last, stop in _blocks(keys[order]):
            rows = order[start:stop]
            judged = self._judged(keys[rows], values[rows], results[rows])
            results[order[first:last]] = judged[first - start : last - start]
        return results

    def _judged(self, keys: Block, values: FloatArray, results: Block) -> Block:
        """Of whole subjects in order. The stored rows that come before them are neighbours too."""
        subjects, stored = self.history.before(keys, values[:, 0])
        keys, values = np.r_[keys, subjects], np.r_[values, stored]
        order = in_order(keys, values[:, 0]) if len(stored) else np.arange(len(keys))
        panel = Panel.of(keys, values[:, 0] / self.model.step, order, len(results))
        own = np.flatnonzero(~panel.is_blank & (panel.rows < len(results)))
        for k, (judge, found, room) in enumerate(self.model.judged(panel, values[:, 1:])):
            log_odds, marks = judge.evidence(found, room)
            results["log_odds"][:, k], results["marks"][:, k] = log_odds[own], marks[own]
            suspects = own[(log_odds[own] > self.telling) | (marks[own] > Mark.CONFIRMED)]
            if len(suspects):
                _attach(details_of(judge.course, panel, found, suspects), results)
        is_later = values[: len(results), 0] > self.history.values[:, 0].max(initial=-np.inf)
        for k in range(len(self.model.columns) * bool(is_later.any())):
            has_moved = self.model.has_moved(panel, panel.laid_out(values[:, k + 1]), k)[own]
            is_open = (results["marks"][:, k] == Mark.NONE) & ~(results["log_odds"][:, k] > 0)
            results["marks"][is_later & has_moved & is_open, k] = Mark.CONFIRMED
        return results

    def evidence(self, cells: Cells, hidden: BoolArray | None) -> Evidence:
        own, shape = cells.measures[self], cells.faults.shape
        log_odds, marks = np.full(shape, np.nan), np.zeros(shape, np.int8)
        log_odds[:, self._columns], marks[:, self._columns] = own["log_odds"], own["marks"]
        is_telling = log_odds > self.telling
        log_odds[:, cells.schema.dates] += self.date_prior
        is_confirmed, is_broken = marks == Mark.CONFIRMED, marks > Mark.CONFIRMED
        # Numbers that go on from their neighbours show that the row is in its place.
        is_placed = is_confirmed.sum(axis=1) > (log_odds > 0).sum(axis=1)
        is_confirmed[:, self.subject + self.time] = is_placed[:, None]
        is_confirmed &= ~is_broken
        # A number that names a subject is no amount.
        is_confirmed[:, np.intersect1d(self.subject, cells.schema.numbers).astype(np.intp)] = True
        if hidden is not None:
            # Without its subject or its time, a row has no neighbours.
            hidden = hidden | hidden[:, self.subject + self.time].any(axis=1, keepdims=True)
            log_odds[hidden], is_broken[hidden] = np.nan, False
        breaks = None
        if is_broken.any():
            breaks = np.where(marks == Mark.MISDATED, self.misdated, self.broken) * is_broken
        return Evidence(log_odds, breaks, is_confirmed=is_confirmed, is_telling=is_telling)

    def explain(self, case: Case, places: list[Place]) -> list[Reason]:
        own, reasons = case.cells.measures[self], list[Reason]()
        for row, k in places:
            details = np.frombuffer(own["details"][row], DETAIL)
            if len(details := details[details["column"] == k]):
                mark = Mark(own["marks"][row, self._columns.index(details[0]["column"])])
                reasons.append(Suspect(self.model, case, row, details[0]).reason(mark))
            elif case.predictor is not None:
                reasons += case.predictor.explain(case, [(row, k)])
            else:
                name = "The row" if k is None else case.schema.name(k)
                reasons.append(Reason(f"{name} is a little odd beside the rows before and after"))
        return reasons


def _blocks(keys: Block) -> Iterator[tuple[int, int, int, int]]:
    """Of sorted keys: the start and the stop of each block, and between them those of its core."""
    first = 0
    while first < len(keys):
        key = keys[min(first + _BLOCK_ROWS, len(keys) - 1)]
        start, stop = (int(keys.searchsorted(key, side)) for side in ("left", "right"))
        if stop - start <= _PIECE_ROWS:
            start = stop
        if start > first:
            yield first, first, start, start
        for first in range(start, stop, _PIECE_ROWS):
            last = min(first + _PIECE_ROWS, stop)
            yield max(first - _OVERLAP, start), first, last, min(last + _OVERLAP, stop)
        first = stop


def _attach(details: Block, results: Any) -> None:
    for row, each in zip(details["row"].tolist(), details, strict=True):
        results["details"][row] += each.tobytes()
