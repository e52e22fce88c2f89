"""Choosing the series and the columns to follow, and learning how those move together."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...._utils.statistics import quantiles
from ...._utils.typing import Block, BoolArray, FloatArray, Table
from ...evidence import Training
from ...frames import RawTable
from ...schema import Schema
from .course import Course
from .history import LatestRows
from .judging import Judgement, SeriesJudge
from .likeness import ALIKE, Likeness, ranks_of
from .panel import Panel, in_order, or_else, sums, usual_step
from .search import SeriesSearch
from .timeline import DAY, Timeline, keys_of, reader_of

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
    #: Those of the judges, and then the other numbers; and the least, middle and most of each.
    columns: tuple[int, ...]
    ends: FloatArray
    #: How much each column's departure says about the size of each other one's. Rows add up to 1.
    kinship: FloatArray
    #: Whether each subject's rows stood in the order of their time.
    is_sorted: bool
    #: No departure counts for more than this in the room that it gives to others.
    most_room: float = 30.0
    #: A column has left its fitted range if two of so many rows to each side have.
    reach: int = 8

    def no_history(self) -> LatestRows:
        seasons = [2 * round(judge.course.period) + 2 for judge in self.judges]
        n_rows = max([KEPT_ROWS, *(each for each in seasons if each <= KEPT_SEASONAL_ROWS)])
        width = len(self.columns) + 1
        values = np.zeros((0, width))
        return LatestRows(np.zeros(0, np.uint64), values, n_rows, KEPT_NUMBERS // width)

    def judged(
        self, panel: Panel, values: FloatArray
    ) -> Iterator[tuple[SeriesJudge, Judgement, FloatArray]]:
        """With each column's room: a true event moves many columns, and a mistake moves one."""
        pairs = zip(self.judges, map(panel.laid_out, values.T), strict=False)
        found = [
            judge.judge(panel, cells, judge.course.forecast(panel, cells)) for judge, cells in pairs
        ]
        return zip(self.judges, found, self.rooms(found), strict=True)

    def rooms(self, found: Sequence[Judgement]) -> FloatArray:
        departures = [each.forecast.departures[0] for each in found]
        sizes = np.fmin(or_else(np.array(departures), 1.0), self.most_room)
        rooms: FloatArray = np.maximum(self.kinship @ sizes / 1.5, 1)
        return rooms

    def has_moved(self, panel: Panel, values: FloatArray, place: int) -> BoolArray:
        """The cells of a column that lie beyond its fitted range, as several rows near them do."""
        (least, middle, most), window = self.ends[:, place], panel.window(self.reach)
        # Farther out it is likelier another unit, but a column of mostly 0 has shown no range yet.
        farthest = np.inf if middle in (least, most) else 2 * (most - least)
        has_moved = np.zeros(len(values), bool)
        for excess in (values - most, least - values):
            excess = np.where((excess > 0) & (excess < farthest), excess, 0)
            n_others = sums(excess > 0, *window) - 1
            is_like = excess * n_others < 5 * (sums(excess, *window) - excess)
            has_moved |= (excess > 0) & (n_others >= 2) & is_like
        return has_moved


def fit_model(training: Training) -> SeriesModel | None:
    search, schema = SeriesSearch.of(training), training.schema
    is_part = [k for k in search.roles.calendar if search.roles.is_clock(k)]
    columns = [k for k in schema.positions("number", "date").tolist() if k not in is_part]
    if (best := _best(search, columns)) is None:
        search.refuse_if_asked()
        return None
    timeline, keys, values, likeness = best
    order = in_order(keys, values[:, 0])
    step = usual_step(np.diff(values[order, 0])[keys[order][1:] == keys[order][:-1]])
    panel = Panel.of(keys, values[:, 0] / step, order, len(keys))
    judges, found, periods = [], [], _periods(timeline, step)
    for place, k in enumerate(columns):
        is_date, cells = schema.columns[k].kind == "date", panel.laid_out(values[:, place + 1])
        is_name = k in timeline.columns or schema.role(k).is_code
        course = None if is_name else Course.of(k, panel, cells, periods, is_date)
        # A date that stays the same, or that wanders, is no sequence.
        is_alike = likeness.within[place] < 0.5 if is_date else likeness.overall[place] < ALIKE
        if course is not None and (is_alike or course.period):
            judge = SeriesJudge.of(course, panel, cells, forecast := course.forecast(panel, cells))
            judges.append(replace(judge, least_fall=np.inf) if is_date else judge)
            found.append(judge.judge(panel, cells, forecast))
    followed = [judge.course.column for judge in judges]
    others = [k for k in columns if k not in (*followed, *timeline.columns, *schema.dates)]
    ends = quantiles(values[:, [1 + columns.index(k) for k in followed + others]], [0, 0.5, 1])
    is_sorted = _is_sorted(timeline, search)
    model = SeriesModel(
        timeline, step, (), tuple(followed + others), ends, _kinship(found), is_sorted
    )
    trios = zip(judges, found, model.rooms(found), strict=True)
    return replace(
        model, judges=tuple(SeriesJudge.tempered(*each, likeness.n_subjects) for each in trios)
    )


def _best(
    search: SeriesSearch, columns: list[int]
) -> tuple[Timeline, Block, FloatArray, Likeness] | None:
    """With the keys, times and numbers of whole subjects, which a sample does not have."""
    training, found = search.roles.training, []
    if not (candidates := search.candidates()):
        return None
    if is_whole := training.n_rows == training.sample.n_rows:
        rows = [candidates[0].extract(columns, training.sample, search.roles.read)]
    else:
        gather = functools.partial(
            _gathered, candidates[:_MOST_CANDIDATES], columns, training.schema
        )
        parts = zip(*training.source.each(gather), strict=True)
        rows = [(each.keys, each.values) for each in (sum(p[1:], p[0]) for p in parts)]
    for timeline, (keys, values) in zip(candidates, rows, strict=False):
        likeness = Likeness.of(keys, values[:, 0], ranks_of(values[:, 1:]))
        telling = likeness.only(np.isin(columns, np.setdiff1d(search.numbers, timeline.columns)))
        if is_whole or search.holds(timeline, telling):
            found.append((search.cost(timeline, telling), (timeline, keys, values, likeness)))
    return min(found, key=lambda each: each[0])[1] if found else None


def _gathered(
    candidates: list[Timeline], columns: list[int], schema: Schema, part: Table
) -> list[LatestRows]:
    table, found = RawTable.of(part, may_be_empty=True), []
    none = np.zeros(0, np.uint64), np.zeros((0, len(columns) + 1))
    for timeline in candidates:
        per_subject = _SUBJECT_ROWS if timeline.subject else _GATHERED_ROWS
        kept = LatestRows(*none, per_subject, _GATHERED_ROWS, False)
        for start in range(0, table.n_rows, _SLICE_ROWS):
            rows = table[start : start + _SLICE_ROWS]
            if len(kept.keys) == _GATHERED_ROWS:
                rows = rows[np.flatnonzero(keys_of(timeline.subject, rows)[0] <= kept.keys[-1])]
            kept += kept.of(*timeline.extract(columns, rows, reader_of(rows, schema)))
        found.append(kept)
    return found


def _periods(timeline: Timeline, step: float) -> list[float]:
    cycles = [each / step for each in _CYCLES if timeline.is_date]
    return [each for each in cycles or _PERIODS if 3.5 < each < 400]


def _kinship(found: list[Judgement]) -> FloatArray:
    """Columns whose departures go together are near kin, and all are distant ones."""
    offsets = [(e.forecast.points - e.forecast.guesses[0]) / e.forecast.spreads[0] for e in found]
    clipped = np.clip(np.nan_to_num(offsets), -3, 3).reshape(len(found), -1 if found else 0)
    clipped /= np.linalg.norm(clipped, axis=1, keepdims=True) + 1e-9
    weights = (clipped @ clipped.T) ** 2 + 0.1 / max(len(found) - 1, 1)
    np.fill_diagonal(weights, 0)
    kinship: FloatArray = weights / (weights.sum(axis=1, keepdims=True) + 0.1)
    return kinship


def _is_sorted(timeline: Timeline, search: SeriesSearch) -> bool:
    """Only a time of one column can be blamed."""
    training = search.roles.training
    if len(timeline.time) > 1 or training.schema.columns[timeline.time[0]].kind not in (
        "date",
        "number",
    ):
        return False
    keys, times = timeline.extract([], training.sample, search.roles.read)
    order = np.argsort(keys, kind="stable")
    steps = np.diff(times[order, 0])[keys[order][1:] == keys[order][:-1]]
    n_against = min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0))
    return bool(n_against <= 1 + len(steps) / 30)
