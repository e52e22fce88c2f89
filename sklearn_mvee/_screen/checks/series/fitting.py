"""Choosing the series and the columns to follow, and learning how those move together."""

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...._tables import RawTable, listed, shown
from ...._utils.typing import Block, FloatArray, Table
from ...evidence import Training
from ...schema import Schema
from .course import Course
from .history import LatestRows
from .judging import Judgement, SeriesJudge, is_running_count
from .panel import Panel, in_order, usual_step
from .search import ALIKE, Likeness, SeriesSearch, ranks_of
from .timeline import DAY, Timeline, keys_of, read_time

#: So many of each subject's last rows are stored, or two seasons if those fit in the second number.
KEPT_ROWS, KEPT_SEASONAL_ROWS = 12, 120
#: And at most this many numbers in all.
KEPT_NUMBERS = 1_000_000
# Of a large table, whole subjects are gathered for this many candidates, and so many rows of each.
_MOST_CANDIDATES, _GATHERED_ROWS, _SUBJECT_ROWS = 3, 8000, 2000
_SLICE_ROWS = 2**16
# Seasons in steps, and in seconds.
_PERIODS, _CYCLES = (4, 5, 7, 12, 24, 52), (DAY, 7 * DAY, 31_556_952)


@dataclass(frozen=True, eq=False)
class SeriesModel:
    timeline: Timeline
    #: The usual time from one row to the next.
    step: float
    judges: tuple[SeriesJudge, ...]
    #: How much each column's departure says about the size of each other one's. Lines add up to 1.
    kinship: FloatArray
    #: Whether each subject's rows stood in the order of their time.
    is_sorted: bool
    #: No departure counts for more than this in the room that it gives to others.
    most_room: float = 30.0

    @property
    def columns(self) -> list[int]:
        return [judge.course.column for judge in self.judges]

    def no_history(self) -> LatestRows:
        seasons = [2 * round(judge.course.period) + 2 for judge in self.judges]
        n_rows = max([KEPT_ROWS, *(each for each in seasons if each <= KEPT_SEASONAL_ROWS)])
        width = len(self.judges) + 1
        values = np.zeros((0, width))
        return LatestRows(np.zeros(0, np.uint64), values, n_rows, KEPT_NUMBERS // width)

    def judged(
        self, panel: Panel, values: FloatArray
    ) -> Iterator[tuple[SeriesJudge, Judgement, FloatArray]]:
        """With each column's room: a true event moves many columns, and a mistake moves one."""
        pairs = zip(self.judges, values.T, strict=True)
        found = [judge.judge(panel, panel.laid_out(column)) for judge, column in pairs]
        return zip(self.judges, found, self.rooms(found), strict=True)

    def rooms(self, found: Sequence[Judgement]) -> FloatArray:
        sizes = np.fmin(np.nan_to_num([each.surprises for each in found], nan=1), self.most_room)
        rooms: FloatArray = np.maximum(self.kinship @ sizes / 1.5, 1)
        return rooms


def extracted(
    timeline: Timeline, columns: Sequence[int], table: RawTable, schema: Schema
) -> tuple[Block, FloatArray]:
    """Each row's key, and a line of its time and its numbers."""
    keys, times = timeline.read(table, schema)
    return keys, np.column_stack([times, *(read_time(table, schema, k) for k in columns)])


def fit_model(training: Training) -> SeriesModel | None:
    search, schema = SeriesSearch.of(training), training.schema
    is_whole = training.n_rows == training.sample.n_rows
    candidates = search.candidates()[: 1 if is_whole else _MOST_CANDIDATES]
    columns = [k for k in schema.positions("number", "date").tolist() if not search.is_calendar(k)]
    if is_whole or not candidates:
        rows = [extracted(each, columns, training.sample, schema) for each in candidates]
    else:
        parts = training.source.each(functools.partial(_gathered, candidates, columns, schema))
        totals = (functools.reduce(operator.add, each) for each in zip(*parts, strict=True))
        rows = [(each.keys, each.values) for each in totals]
    found = []
    for timeline, (keys, values) in zip(candidates, rows, strict=True):
        likeness = Likeness.of(keys, values[:, 0], ranks_of(values[:, 1:]))
        telling = likeness.only(np.isin(columns, np.setdiff1d(search.numbers, timeline.columns)))
        if is_whole or search.holds(timeline, telling):
            found.append((search.cost(timeline, telling), timeline, keys, values, likeness))
    if not found:
        _refuse_if_asked(search, schema)
        return None
    _, timeline, keys, values, likeness = min(found, key=operator.itemgetter(0))
    order = in_order(keys, values[:, 0])
    step = usual_step(np.diff(values[order, 0])[keys[order][1:] == keys[order][:-1]])
    panel, periods = Panel.of(keys, values[:, 0] / step, order), _periods(timeline, step)
    judges, judgements = [], []
    for line, k in enumerate(columns):
        is_date, cells = schema.columns[k].kind == "date", panel.laid_out(values[:, line + 1])
        course = None if k in timeline.columns else Course.of(k, panel, cells, periods, is_date)
        # A date that stays the same, or that wanders, is no sequence.
        is_alike = likeness.within[line] < 0.5 if is_date else likeness.overall[line] < ALIKE
        if course is not None and (is_alike or course.period):
            judgements.append(SeriesJudge(course).judge(panel, cells))
            is_count = not is_date and is_running_count(
                panel, cells, judgements[-1].forecast.is_trusted
            )
            judges.append(SeriesJudge(course, is_count))
    model = SeriesModel(timeline, step, (), _kinship(judgements), _is_sorted(timeline, training))
    tempered = map(SeriesJudge.tempered, judges, judgements, model.rooms(judgements))
    return replace(model, judges=tuple(tempered))


def _gathered(
    candidates: list[Timeline], columns: list[int], schema: Schema, part: Table
) -> list[LatestRows]:
    """Whole subjects, since a sample of the rows has lost their neighbours."""
    table, found = RawTable.of(part, may_be_empty=True), []
    none = np.zeros(0, np.uint64), np.zeros((0, len(columns) + 1))
    for timeline in candidates:
        per_subject = _SUBJECT_ROWS if timeline.subject else _GATHERED_ROWS
        kept = LatestRows(*none, per_subject, _GATHERED_ROWS, False)
        for start in range(0, table.n_rows, _SLICE_ROWS):
            rows = table[start : start + _SLICE_ROWS]
            if timeline.subject and len(kept.keys) == _GATHERED_ROWS:
                rows = rows[np.flatnonzero(keys_of(timeline.subject, rows)[0] <= kept.keys[-1])]
            kept += kept.of(*extracted(timeline, columns, rows, schema))
        found.append(kept)
    return found


def _periods(timeline: Timeline, step: float) -> list[float]:
    cycles = [each / step for each in _CYCLES if timeline.is_date]
    return [each for each in cycles or _PERIODS if 3.5 < each < 400]


def _kinship(found: list[Judgement]) -> FloatArray:
    """Columns whose departures go together are near kin, and all are distant ones."""
    offsets = [(e.forecast.points - e.forecast.guesses[0]) / e.forecast.spreads[0] for e in found]
    clipped = np.clip(np.nan_to_num(offsets), -3, 3).reshape(len(found), -1 if found else 0)
    clipped /= np.linalg.norm(clipped, axis=1, keepdims=True) + 1e-300
    weights = (clipped @ clipped.T) ** 2 + 0.1 / max(len(found) - 1, 1)
    np.fill_diagonal(weights, 0)
    kinship: FloatArray = weights / (weights.sum(axis=1, keepdims=True) + 0.1)
    return kinship


def _is_sorted(timeline: Timeline, training: Training) -> bool:
    """Only a time of one column can be blamed."""
    schema = training.schema
    if len(timeline.time) > 1 or schema.columns[timeline.time[0]].kind not in ("date", "number"):
        return False
    keys, times = timeline.read(training.sample, schema)
    order = np.argsort(keys, kind="stable")
    steps = np.diff(times[order])[keys[order][1:] == keys[order][:-1]]
    n_against = min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0))
    return bool(n_against <= 1 + len(steps) / 30)


def _refuse_if_asked(search: SeriesSearch, schema: Schema) -> None:
    if search.time:
        names = listed([shown(schema.label(k)) for k in (search.subject or ()) + search.time])
        raise ValueError(
            f"Many rows of X share their {names}, so they form no series. Name in `subject` all "
            "the columns that tell one series from another, and in `time` all that order it."
        )
    if search.subject:
        raise ValueError(
            "No column was found that orders the rows of each subject. Name it in `time`, or pass "
            "subject=None and time=None if the table has no series."
        )
