"""The columns that could be a subject or a time, by their names and values or the user's word."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._input import listed, shown
from ...._utils.parameters import is_word
from ...._utils.typing import FloatArray, IndexArray
from ...evidence import Training
from .timeline import UNITS, Columns, Reader, reader_of, unit_of, words_in

_TIME_WORDS = {
    *("time", "t", "date", "timestamp", "period", "wave", "visit", "occasion", "age", "step"),
    *("season", "round", "epoch", "cycle", "second", "seconds", "trial", "session", "iteration"),
    *(f"{unit}s" for unit in UNITS),
}
_YEARS = 1500, 2200
_MOST = {"quarter": 4, "month": 12, "week": 54, "day": 366, "hour": 24, "minute": 60}
# What may follow a year, in a time of several columns.
_CHAINS = ("month", "day", "hour", "minute"), ("quarter",), ("week",), ("day", "hour")
_MOST_TIMES, _MOST_LABELS = 5, 16


@dataclass(frozen=True, eq=False)
class Roles:
    training: Training

    @cached_property
    def read(self) -> Reader:
        return reader_of(self.training.sample, self.training.schema, self.training.cells)

    def chosen(self, role: str) -> Columns | None:
        """The user's "subject" or "time". None if it is to be found."""
        asked, schema = self.training.options[role], self.training.schema
        if is_word(asked, "auto"):
            return None
        names = [schema.label(k) for k in range(len(schema.columns))]
        is_one = not np.iterable(asked) or (isinstance(asked, str | tuple) and asked in names)
        wanted = [] if asked is None else [asked] if is_one or np.isscalar(asked) else list(asked)
        if unknown := [each for each in wanted if np.ndim(each) > 1 or each not in names]:
            raise ValueError(
                f'{role} names {shown(unknown[0])}, which X lacks. Pass "auto", None, or some of '
                f"its columns: {listed([shown(name) for name in names[:20]], len(names))}. If it "
                "is in the index, pass X.reset_index()."
            )
        return tuple(dict.fromkeys(map(names.index, wanted)))

    @cached_property
    def named(self) -> list[int]:
        """The columns, other than dates, that are named as times or hold years. Plainest first."""

        def is_named(k: int) -> bool:
            if _TIME_WORDS.intersection(self._words[k]) or unit_of(self.training.schema.label(k)):
                return True
            is_whole = k in self._whole
            return is_whole and _YEARS[0] <= self._whole[k][0] <= self._whole[k][1] <= _YEARS[1]

        others = (k for k in self._words if k not in self.training.schema.dates)
        return sorted(filter(is_named, others), key=lambda k: len(self._words[k]))

    @cached_property
    def calendar(self) -> dict[int, str]:
        """The columns that hold parts of a date, with their units."""
        units = {k: unit_of(self.training.schema.label(k)) for k in self.named}
        return {
            k: unit
            for k, unit in units.items()
            if unit and not np.mean(self.read(k) > _MOST.get(unit, _YEARS[1])) > 0.02
        }

    def is_clock(self, k: int) -> bool:
        """Whether a column only tells the time, unlike "rain per day"."""
        return k in self.named and len(set(self._words[k]) - {"of", "the", "year", "week"}) < 2

    def times(self, taken: Columns) -> list[Columns]:
        dates = [k for k in self._words if k in self.training.schema.dates and k not in taken]
        units = {unit: k for k, unit in reversed(self.calendar.items()) if k not in taken}
        starts = [(units["year"], chain) for chain in _CHAINS if "year" in units]
        starts += [(k, ("hour", "minute")) for k in dates[:1]]
        if not starts and "month" in units:
            starts = [(units["month"], ("day", "hour"))]
        joined = [
            (k, *map(units.__getitem__, itertools.takewhile(units.__contains__, chain)))
            for k, chain in starts
            if chain[0] in units
        ]
        alone = [k for k in self.named if k not in taken]
        return [*((k,) for k in dates[:2]), *joined[:2], *((k,) for k in alone)][:_MOST_TIMES]

    @cached_property
    def labels(self) -> dict[int, IndexArray]:
        """The columns that could name a subject, with a number for each row's value."""
        schema, sample, found = self.training.schema, self.training.sample, dict[int, IndexArray]()
        # In a sample of a large table, few subjects come twice.
        most = sample.n_rows / 2.5 if sample.n_rows == self.training.n_rows else sample.n_rows - 9
        for k in schema.positions("ignore", "category", "number").tolist():
            cells = sample.columns[k]
            if k in self._whole:
                codes = np.unique(self.read(k), return_inverse=True)[1]
                codes[np.isnan(self.read(k))] = -1
            elif k in self._words and cells.storage in ("objects", "categories"):
                codes = cells.labels().codes
            else:
                continue
            if 0 < codes.max() <= most and np.mean(codes < 0) < 0.2 and not self.is_clock(k):
                found[k] = codes + 1
            if len(found) == _MOST_LABELS:
                break
        return found

    @cached_property
    def _words(self) -> dict[int, list[str]]:
        """In the name of each column that the user has not set aside."""
        schema = self.training.schema
        kept = (k for k in range(len(schema.columns)) if k not in schema.unwanted)
        return {k: words_in(schema.label(k)) for k in kept}

    @cached_property
    def _whole(self) -> dict[int, tuple[float, float]]:
        """The columns of whole numbers, with their least and greatest."""
        found = {}
        for k in self._words:
            is_date = self.training.schema.columns[k].kind == "date"
            if self.training.sample.columns[k].storage == "numbers" and not is_date:
                values = self.read(k)
                # A first look at a few cells rules out most measurements.
                if all(_is_whole(*each) for each in ((values[:100], 0.5), (values, 0.02))):
                    found[k] = np.fmin.reduce(values), np.fmax.reduce(values)
        return found


def _is_whole(values: FloatArray, most_off: float) -> bool:
    return bool(np.count_nonzero(np.abs(values - np.rint(values)) > 0) <= most_off * len(values))
