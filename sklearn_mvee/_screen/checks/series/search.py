"""Finding the subject and the time: nearly a key, under which neighbouring rows are alike."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._input import listed, shown
from ...._utils.statistics import count_distinct, tally
from ...._utils.typing import FloatArray, IndexArray
from ...evidence import Training
from .likeness import ALIKE, Likeness, ranks_of
from .roles import Roles
from .timeline import Columns, Timeline

# The search tries at most so many halves of a subject, and columns of numbers.
_MOST_HALVES, _MOST_NUMBERS = 6, 16
# A column with no more values may be a code for a subject or its state.
_FEW_VALUES = 6
_MOST_TIED, _FEWEST_PAIRS, _REGULAR = 0.05, 15, 0.7
# A subject of one more column must make neighbours this much more alike.
_MARGIN = 0.75


@dataclass(frozen=True, eq=False)
class SeriesSearch:
    roles: Roles
    #: As the user chose them, or None.
    subject: Columns | None
    time: Columns | None

    @classmethod
    def of(cls, training: Training) -> "SeriesSearch":
        roles, label = Roles(training), training.schema.label
        subject, time = roles.chosen("subject"), roles.chosen("time")
        if subject and time == ():
            raise ValueError(
                "subject names a series, but time=None says that there is none. Name the column "
                "that orders each subject's rows, or pass subject=None too."
            )
        for k in time or ():
            if k in (subject or ()):
                raise ValueError(f"{shown(label(k))} is in both subject and time. Keep it in one.")
            if np.isnan(roles.read(k)).all():
                raise ValueError(
                    f"time names {shown(label(k))}, which holds neither dates nor numbers. "
                    "Convert it first, as with pd.to_datetime."
                )
        return cls(roles, subject, time)

    def candidates(self) -> list[Timeline]:
        """The best first. If the sample is not the whole table, they are only plausible."""
        found, training = [], self.roles.training
        is_thinned = training.n_rows > training.sample.n_rows
        asked = [self.time] if self.time else []
        for time in self.roles.times(self.subject or ()) if self.time is None else asked:
            timeline = Timeline.of(time, self.roles.read, training.schema)
            times = timeline.times(self.roles.read)
            for subject in self._subjects(time, times) if self.subject is None else [self.subject]:
                own = replace(timeline, subject=subject)
                keys, values = own.extract([], training.sample, self.roles.read)
                ranks = self._ranks[:, ~np.isin(self.numbers, own.columns)]
                if self.holds(own, likeness := Likeness.of(keys, values[:, 0], ranks), is_thinned):
                    found.append((self.cost(own, likeness), own))
                    # One row at each step is one series, even if Sundays are more alike.
                    if not subject and likeness.regularity > _REGULAR:
                        break
        return [timeline for _, timeline in sorted(found, key=lambda each: each[0])]

    def cost(self, timeline: Timeline, likeness: Likeness) -> float:
        """Where neighbours are as alike, a date is a better time than its parts."""
        doubt = 1 if timeline.is_date else 1.05
        doubt *= 1.01 ** len(timeline.time) / _MARGIN ** len(timeline.subject)
        return likeness.score * doubt

    def holds(self, timeline: Timeline, likeness: Likeness, is_thinned: bool = False) -> bool:
        """Whether this is a series. The less the time looks like one, the more must show it."""
        if self.time and self.subject is not None:
            return likeness.tied_share <= 0.5
        least = 0 if is_thinned else 0.6 * likeness.n_rows
        if likeness.tied_share > _MOST_TIED or likeness.n_pairs < least:
            return False
        if self.time or (self.subject and timeline.is_date):
            return True
        if likeness.n_pairs < _FEWEST_PAIRS:
            return False
        is_regular = likeness.regularity > _REGULAR or is_thinned
        if is_regular or self.subject:
            # In a short panel, it is enough that a subject keeps its level.
            is_alike = likeness.overall < min(ALIKE, 1 - 4 / np.sqrt(likeness.n_pairs))
            is_panel = bool(timeline.subject) and (is_alike & (likeness.within != 1)).any()
            is_ordered = likeness.is_ordered(ALIKE, 1.8 if timeline.is_date else 2.6).any()
            return bool(is_panel or is_ordered or self.subject)
        # Among uneven times, any measurement could pass for a subject or a time.
        kinds = {self.roles.training.schema.columns[k].kind for k in timeline.subject}
        has_subjects = likeness.n_subjects >= 10 or kinds == {"ignore"}
        is_dated = timeline.is_date or self.roles.calendar.get(timeline.time[0]) == "year"
        is_plausible = "number" not in kinds and (is_dated or has_subjects)
        return bool(is_plausible and likeness.is_ordered(ALIKE, 4).any())

    def refuse_if_asked(self) -> None:
        """Once no series has been found."""
        if self.time:
            asked = map(self.roles.training.schema.label, (self.subject or ()) + self.time)
            raise ValueError(
                f"Many rows of X share their {listed(list(map(shown, asked)))}, so they form no "
                "series. Name in `subject` all the columns that tell one series from another, and "
                "in `time` all that order it."
            )
        if self.subject:
            raise ValueError(
                "No column was found that orders the rows of each subject. Name it in `time`, or "
                "pass subject=None and time=None if the table has no series."
            )

    @cached_property
    def numbers(self) -> list[int]:
        """The columns by which likeness is measured. Other clocks would flatter it."""
        kept = [k for k in self.roles.training.schema.numbers if not self.roles.is_clock(k)]
        kept = kept[:: len(kept) // (_MOST_NUMBERS + 1) + 1]
        return [k for k in kept if len(tally(self.roles.read(k))[0]) > _FEW_VALUES] or kept

    @cached_property
    def _ranks(self) -> FloatArray:
        training = self.roles.training
        return ranks_of(training.cells.numbers[:, list(map(training.schema.place, self.numbers))])

    def _subjects(self, time: Columns, times: FloatArray) -> Iterator[Columns]:
        """Those of no, one or two columns that are nearly a key with this time."""
        is_known = ~np.isnan(times)
        distinct, ticks = np.unique(times[is_known], return_inverse=True)
        if len(distinct) < 3 or 2 * len(ticks) < len(times):
            return
        least = (1 - _MOST_TIED) * len(ticks)

        def is_key(codes: IndexArray) -> bool:
            if (codes.max() + 1) * len(distinct) < least:
                return False
            return count_distinct(codes[is_known] * len(distinct) + ticks) >= least

        if len(distinct) >= least:
            yield ()
        labels, halves, found = self.roles.labels, [], list[int]()
        for k in (each for each in labels if each not in time):
            if not is_key(labels[k]):
                halves.append(k)
            elif not any(_are_aliases(labels[k], labels[each]) for each in found):
                found.append(k)
                yield (k,)
        for first, second in itertools.combinations(sorted(halves[:_MOST_HALVES]), 2):
            if is_key(labels[first] * (labels[second].max() + 1) + labels[second]):
                yield first, second


def _are_aliases(first: IndexArray, second: IndexArray) -> bool:
    """Whether they name the same subjects, as a country's name and its code do."""
    n_pairs = count_distinct(first * (second.max() + 1) + second)
    return bool(n_pairs <= 1.02 * min(first.max(), second.max()))
