"""Finding the subject and the time: nearly a key, under which neighbouring rows are alike."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...._tables import RawTable, listed, shown
from ...._utils.parameters import is_word
from ...._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ...evidence import Training
from ...schema import Schema
from .panel import usual_step
from .timeline import UNITS, Timeline, keys_of, read_time, unit_of, words_in

Columns = tuple[int, ...]

_TIME_WORDS = {
    *("time", "t", "date", "timestamp", "period", "wave", "visit", "occasion", "age", "step"),
    *("season", "round", "epoch", "cycle", "second", "seconds"),
    *(f"{unit}s" for unit in UNITS),
}
_ID_WORDS = {"id", "unnamed", "index", "rownames", "row", "no", "number", "rank", "x"}
_YEARS = 1500, 2200
# The search tries at most so many times, subjects, halves of a subject, and columns of numbers.
_MOST_TIMES, _MOST_SUBJECTS, _MOST_HALVES, _MOST_NUMBERS = 5, 16, 6, 16
_MOST_TIED, _FEWEST_PAIRS, _REGULAR = 0.05, 15, 0.7
_DRAWS = 2000
# Neighbours are alike if they differ by less than this share of what other rows do.
ALIKE = 0.8
# A subject of one more column must make neighbours this much more alike.
_MARGIN = 0.75


@dataclass(frozen=True, eq=False)
class Likeness:
    """Of the rows that follow each other. Arrays have an entry for each column of numbers."""

    n_rows: int
    n_pairs: int
    tied_share: float
    #: The share of the steps in time that are the usual one, or reach the table's next time.
    regularity: float
    #: The mean difference in rank of neighbours, over that of any two rows, and of a subject's.
    overall: FloatArray
    within: FloatArray

    @classmethod
    def of(cls, keys: Block, times: FloatArray, ranks: FloatArray) -> "Likeness":
        """`ranks` are as `ranks_of` gives them."""
        order = np.lexsort((times, keys))
        order = order[~np.isnan(times[order])]
        keys, times, ranks = keys[order], times[order], ranks[order]
        is_same, steps = keys[1:] == keys[:-1], np.diff(times)
        pairs = np.flatnonzero(is_same & (steps > 0))
        # Each row gets partners in its subject and in the table, as if at random. Few get more.
        rows = np.tile(pairs, min(_DRAWS // (len(pairs) + 1) + 1, 10))
        draws = np.arange(len(rows)) ** 2 * 0.6180339887 % 1
        starts = keys.searchsorted(keys[rows])
        sizes = keys.searchsorted(keys[rows], "right") - starts
        own = starts + (rows - starts + 1 + (draws * (sizes - 1)).astype(np.intp)) % sizes
        anyone = (draws * len(keys)).astype(np.intp)
        near = _mean_size(ranks[pairs] - ranks[pairs + 1])
        far, anywhere = (_mean_size(ranks[rows] - ranks[each]) for each in (own, anyone))
        is_regular = np.abs(steps[pairs] / usual_step(steps[pairs]) - 1) < 0.2
        if len(pairs) > 2 * len(grid := np.unique(times)):
            is_regular |= np.diff(grid.searchsorted(times))[pairs] == 1
        tied_share = (is_same.sum() - len(pairs)) / max(is_same.sum(), 1)
        regularity = is_regular.sum() / max(len(pairs), 1)
        return cls(len(keys), len(pairs), tied_share, regularity, near / anywhere, near / far)

    def only(self, is_kept: BoolArray) -> "Likeness":
        return replace(self, overall=self.overall[is_kept], within=self.within[is_kept])

    @property
    def score(self) -> float:
        """Lower is better. A number that never changes within a subject says nothing of time."""
        ratios = np.where(self.within == 1, 1, np.clip(self.overall, 0.02, 1))
        return float(np.exp(np.log(ratios).sum() / max(len(ratios), 1)))

    def is_ordered(self, most: float, deviations: float) -> BoolArray:
        """Of each column: whether time matters to it, by more than chance would have it."""
        is_ordered = self.within < min(most, 1 - deviations / np.sqrt(self.n_pairs + 1))
        return np.asarray(is_ordered & (self.overall < ALIKE))


@dataclass(frozen=True, eq=False)
class SeriesSearch:
    training: Training
    #: As the user chose them, or None.
    subject: Columns | None
    time: Columns | None

    @classmethod
    def of(cls, training: Training) -> "SeriesSearch":
        subject, time = (_chosen(training, role) for role in ("subject", "time"))
        if subject and time == ():
            raise ValueError(
                "subject names a series, but time=None says that there is none. Name the column "
                "that orders each subject's rows, or pass subject=None too."
            )
        if both := set(subject or ()) & set(time or ()):
            name = shown(training.schema.label(min(both)))
            raise ValueError(f"{name} is both the subject and the time. Name it in only one.")
        for k in time or ():
            if np.isnan(read_time(training.sample, training.schema, k)).all():
                raise ValueError(
                    f"time names {shown(training.schema.label(k))}, which holds neither dates nor "
                    "numbers. Convert it first, as with pd.to_datetime."
                )
        return cls(training, subject, time)

    def candidates(self) -> list[Timeline]:
        """The best first. If the sample is not the whole table, they are only plausible."""
        found, is_thinned = [], self.training.n_rows > self.training.sample.n_rows
        for time in self._times() if self.time is None else [self.time] * bool(self.time):
            timeline = Timeline.of(time, self.training.sample, self.training.schema)
            times = timeline.times(self.training.sample, self.training.schema)
            for subject, keys in self._subjects(time, times):
                is_number = ~np.isin(self.numbers, subject + time)
                likeness = Likeness.of(keys, times, self._ranks[:, is_number])
                if self.holds(own := replace(timeline, subject=subject), likeness, is_thinned):
                    found.append((self.cost(own, likeness), own))
                    # One row at each step is one series, even if Sundays are more alike.
                    if not subject and likeness.regularity > _REGULAR:
                        break
        return [timeline for _, timeline in sorted(found, key=lambda each: each[0])]

    def cost(self, timeline: Timeline, likeness: Likeness) -> float:
        """Where neighbours are as alike, a date is a better time than a counter."""
        doubt = 1 if timeline.is_date else 1.05 if self._is_named(timeline.time[0]) else 1.3
        return (
            likeness.score * doubt * 1.01 ** len(timeline.time) / _MARGIN ** len(timeline.subject)
        )

    def holds(self, timeline: Timeline, likeness: Likeness, is_thinned: bool = False) -> bool:
        """Whether this is a series. The less the time looks like one, the more must show it."""
        if self.time and self.subject is not None:
            return likeness.tied_share <= 0.5
        is_key = likeness.tied_share <= _MOST_TIED
        if is_key and (self.time or self.subject):
            return is_thinned or likeness.n_pairs >= likeness.n_rows / 2
        if not is_key or likeness.n_pairs < max(
            _FEWEST_PAIRS, 0.6 * likeness.n_rows * (not is_thinned)
        ):
            return False
        is_regular = likeness.regularity > _REGULAR
        if not (timeline.is_date or self._is_named(timeline.time[0])):
            return (is_regular or is_thinned) and 2 * likeness.is_ordered(0.5, 4).sum() > len(
                likeness.within
            )
        kinds = {self.training.schema.columns[k].kind for k in timeline.subject}
        if is_regular or (is_thinned and timeline.subject):
            is_alike = likeness.overall < min(ALIKE, 1 - 4 / np.sqrt(likeness.n_pairs))
            is_panel = bool(timeline.subject) and (is_alike & (likeness.within != 1)).any()
            return bool(
                is_panel or likeness.is_ordered(ALIKE, 2.2 if timeline.is_date else 2.6).any()
            )
        # Among uneven times, any measurement could pass for a subject or a time.
        is_many = likeness.n_rows - likeness.n_pairs >= 10 or kinds == {"ignore"}
        is_plausible = "number" not in kinds and (timeline.is_date or is_many or is_thinned)
        return bool(is_plausible and likeness.is_ordered(ALIKE, 4).any())

    @cached_property
    def numbers(self) -> IndexArray:
        """The columns by which likeness is measured. The parts of a date would flatter it."""
        schema, numbers = self.training.schema, self.training.cells.numbers
        kept = [k for k in schema.numbers if not self._is_named(k)]
        kept = [k for k in kept if len(np.unique(numbers[:500, schema.place(k)])) > 4] or kept
        return np.array(kept[:: len(kept) // (_MOST_NUMBERS + 1) + 1], np.intp)

    def is_calendar(self, k: int) -> bool:
        words = set(words_in(self.training.schema.label(k))) - {"of", "the"}
        return bool(words) and all(unit_of(word) or word in ("date", "time") for word in words)

    @cached_property
    def _ranks(self) -> FloatArray:
        places = self.training.schema.numbers.searchsorted(self.numbers)
        return ranks_of(self.training.cells.numbers[:, places])

    def _is_named(self, k: int) -> bool:
        """Whether a column is named as a time, or holds years."""
        name, schema = self.training.schema.label(k), self.training.schema
        if unit_of(name) or _TIME_WORDS.intersection(words_in(name)):
            return True
        if (
            schema.columns[k].kind == "category"
            or self.training.sample.columns[k].storage != "numbers"
        ):
            return False
        some = self.training.sample.columns[k][:50].numbers()
        return bool(((some >= _YEARS[0]) & (some <= _YEARS[1])).all() and not (some % 1).any())

    def _times(self) -> list[Columns]:
        schema, sample = self.training.schema, self.training.sample
        others = [k for k in range(len(schema.columns)) if k not in (self.subject or ())]
        dates = [k for k in others if schema.columns[k].kind == "date"]
        named = [k for k in others if k not in dates and self._is_named(k)]
        named.sort(key=lambda k: len(words_in(schema.label(k))))
        units = {unit_of(schema.label(k)): k for k in reversed(named)}
        # The finest time that the parts of a date give, from the year or from a date.
        chains = [("month", "day", "hour", "minute"), ("quarter",), ("week",), ("day", "hour")]
        starts = [(units["year"], chain) for chain in chains if "year" in units]
        starts += [(k, ("hour", "minute")) for k in dates[:1]]
        if not starts and "month" in units:
            starts = [(units["month"], ("day", "hour"))]
        joined = [
            (k, *(units[each] for each in itertools.takewhile(units.__contains__, chain)))
            for k, chain in starts
            if chain[0] in units
        ]
        times = [*((k,) for k in dates[:2]), *joined[:2], *((k,) for k in named)]
        if not dates and not units:
            counters = (k for k in others if k not in named and _is_counter(sample, schema, k))
            times += [(k,) for k in itertools.islice(counters, 3)]
        return times[:_MOST_TIMES]

    def _subjects(self, time: Columns, times: FloatArray) -> Iterator[tuple[Columns, Block]]:
        """Those that are nearly a key with this time, and a number for each row's subject."""
        if self.subject is not None:
            yield self.subject, keys_of(self.subject, self.training.sample)[0]
            return
        is_known = ~np.isnan(times)
        distinct, ticks = np.unique(times[is_known], return_inverse=True)
        if len(distinct) < 3 or 2 * len(ticks) < len(times):
            return

        def is_key(codes: IndexArray) -> bool:
            least = (1 - _MOST_TIED) * len(ticks)
            if (codes.max() + 1) * len(distinct) < least:
                return False
            cells = np.sort(codes[is_known] * len(distinct) + ticks)
            return bool(np.count_nonzero(np.diff(cells)) + 1 >= least)

        halves = {}
        for subject, codes in {(): np.zeros(len(times), np.intp), **self._labels}.items():
            if not set(subject) & set(time):
                if is_key(codes):
                    yield subject, codes
                elif subject:
                    halves[subject] = codes
        for first, second in itertools.combinations(list(halves)[:_MOST_HALVES], 2):
            if is_key(codes := halves[first] * (halves[second].max() + 1) + halves[second]):
                yield first + second, codes

    @cached_property
    def _labels(self) -> dict[Columns, IndexArray]:
        """The columns that could name a subject, with a number for each row's value."""
        schema, sample, found = self.training.schema, self.training.sample, {}
        some = np.arange(0, sample.n_rows, sample.n_rows // 50 + 1)
        most = sample.n_rows / 2.5 if sample.n_rows == self.training.n_rows else sample.n_rows - 9
        for k in schema.positions("ignore", "category", "number").tolist():
            cells = sample.columns[k]
            if self.is_calendar(k) or cells.storage == "other" or len(found) == _MOST_SUBJECTS:
                continue
            if schema.columns[k].kind == "category":
                codes = self.training.cells.levels[:, schema.place(k)] + 1
            elif cells.storage != "numbers":
                codes = cells.labels().codes + 1
            elif (np.nan_to_num(cells[:50].numbers(), posinf=0, neginf=0) % 1).any():
                continue
            else:
                codes = np.unique(cells.numbers(), return_inverse=True)[1]
            if 0 < np.ptp(codes) <= most and (cells[some].labels().codes < 0).mean() < 0.2:
                found[k,] = codes
        return found


def ranks_of(numbers: FloatArray) -> FloatArray:
    """From 0 to 1 in each column, with NaN for a gap."""
    ranks = np.empty(numbers.shape, np.float32)
    for k, column in enumerate(numbers.T):
        _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks[:, k] = (counts.cumsum() - counts / 2)[codes] / len(column)
    return np.where(np.isnan(numbers), np.nan, ranks)


def _mean_size(differences: FloatArray) -> FloatArray:
    """Of each column. It is never 0, so that columns without differences have a ratio of 1."""
    counts = np.count_nonzero(~np.isnan(differences), axis=0)
    totals = np.fmax(np.abs(differences), 0).sum(axis=0)
    sizes: FloatArray = np.where(counts > 4, totals, 0) / np.maximum(counts, 1) + 1e-9
    return sizes


def _is_counter(sample: RawTable, schema: Schema, k: int) -> bool:
    """Whole numbers at even steps that are about equally common, and are not named as ids."""
    cells = sample.columns[k]
    if cells.storage != "numbers" or _ID_WORDS.intersection(words_in(schema.label(k))):
        return False
    if not ((some := cells[:50].numbers()) == np.rint(some)).all():
        return False
    values, counts = np.unique(cells.numbers(), return_counts=True)
    is_even = len(values) >= 8 and counts.max() <= 2 * np.median(counts) + 3
    return bool(is_even and np.isfinite(values).all() and np.median(np.diff(values)) < 1e4)


def _chosen(training: Training, role: str) -> Columns | None:
    asked: Any = training.options[role]
    if is_word(asked, "auto"):
        return None
    names = training.schema.names or list(range(len(training.schema.columns)))
    is_list = isinstance(asked, list | tuple | np.ndarray) or hasattr(asked, "is_unique")
    is_list &= not (isinstance(asked, tuple) and asked in names)
    wanted = [] if asked is None else list(asked) if is_list else [asked]
    is_name = [np.isscalar(each) or isinstance(each, tuple) for each in wanted]
    unknown = [
        each for each, ok in zip(wanted, is_name, strict=True) if not ok or each not in names
    ]
    if unknown:
        raise ValueError(
            f"{role} names {listed(list(map(shown, unknown[:3])), len(unknown))}, which X lacks. "
            f'Pass "auto", None, or some of its columns: '
            f"{listed([shown(name) for name in names[:20]], len(names))}."
        )
    return tuple(dict.fromkeys(map(names.index, wanted)))
