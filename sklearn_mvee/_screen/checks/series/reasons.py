"""The series check's sentences, and the data of its pictures."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...._input import listed
from ...._input.grammar import as_moment
from ...._utils.typing import FloatArray
from ...columns import NumberColumn
from ...evidence import Case, Reason
from ...report import label_of, value_and_range, written
from ...schema import Schema
from ...slips import slip_of_scale
from .details import SHOWN
from .fitting import SeriesModel
from .judging import Mark
from .timeline import DAY, time_shifts, unit_of

# A slip is named if its range is narrower than this share of the value.
_NARROW = 0.5
# A run is off by a power of ten if the logarithm of its factor is this near a whole number.
_NEAR_POWER = 0.1


def note_on(model: SeriesModel, schema: Schema) -> str:
    subject, time = model.timeline.subject, model.timeline.time
    rows = f"The rows of each {_names(schema, subject)}" if subject else "The rows"
    return (
        f"{rows} are read as a series, in the order of {_names(schema, time)}. A number is also "
        "judged by the rows before and after it."
    )


@dataclass(frozen=True)
class Suspect:
    """A reported cell, and its entry of `DETAIL`."""

    model: SeriesModel
    case: Case
    row: int
    detail: Any

    def reason(self, mark: Mark) -> Reason:
        k, schema = int(self.detail["column"]), self.case.schema
        if mark == Mark.MISDATED:
            return self._misdated(k)
        value, (before, after) = self.case.readings[self.row][k], self.detail["sides"].tolist()
        ends, when = self.detail["range"], self._when(self.detail["times"][SHOWN] * self.model.step)
        clause, cause, right = self._sides(k, before, after), "", None
        if mark == Mark.FALL:
            ends = np.fmax(np.fmin(ends, after), before)
            clause += ", where a running count cannot fall"
        low, expected, high = map(self._rounded, ends.tolist())
        if mark == Mark.RUN:
            run, right = self._run(value)
            clause, cause = f"where {run}", f"{schema.name(k)}{self._whose()}: {run}"
        elif (slip := slip_of_scale(value, low, high, self._step)) and (
            high - low <= _NARROW * abs(slip[0])
        ):
            right, clause = slip[0], f"{clause}, as if {slip[1]}"
        sentence = f"{schema.name(k)} is {self._written(k, value)} {when}, {clause}"
        if not isinstance(column := schema.columns[k], NumberColumn):
            return Reason(sentence, erases=True, cause=cause, picture=self._picture())
        span = value_and_range(value, low, high, column.notation)[1]
        expected = expected if right is None else right
        return Reason(sentence, expected, low, high, span, cause=cause, picture=self._picture())

    def _run(self, value: float) -> tuple[str, float | None]:
        """And the right value, if the run is off by a power of ten."""
        n_rows, first, last, factor = self.detail["run"].tolist()
        power, right = 10.0 ** round(math.log10(factor)), None
        if abs(math.log10(factor / power)) < _NEAR_POWER:
            factor, right = power, float(f"{value / power:.14g}")
        span = " to ".join(self._time(each * self.model.step) for each in (first, last))
        size = written(float(f"{max(factor, 1 / factor):.2g}"))
        how = f"about {size} times {'larger' if factor > 1 else 'smaller'}"
        return f"{n_rows:.0f} rows from {span} are {how} than the rows around them", right

    def _misdated(self, k: int) -> Reason:
        before, after = self.detail["sides"].tolist()
        own, name = (
            self._time(self.case.readings[self.row][k] + self._shift),
            self.case.schema.name(k),
        )
        sentence = f"{name} is {own}, in a row between {self._time(before)} and {self._time(after)}"
        middle = (before + after) / 2
        if self.model.timeline.is_date and self.model.step > 27 * DAY:  # Months differ in length.
            ends = np.array([before, after]).astype("M8[s]")
            months = ends.astype("M8[M]")
            into = (ends - months).astype(float)
            middle = (months[0] + (months[1] - months[0]) // 2).astype("M8[s]").astype(float)
            middle += into[0] if into[0] == into[1] else np.nan
        if not abs(abs(after - before) / self.model.step - 2) < 0.1 or math.isnan(middle):
            return Reason(sentence, erases=True)
        return Reason(sentence, middle - self._shift, suggestion=self._time(middle))

    def _sides(self, k: int, before: float, after: float) -> str:
        if math.isnan(before) or math.isnan(after):
            word, other = ("after", before) if math.isnan(after) else ("before", after)
            return f"{word} {self._written(k, other)}"
        return f"between {self._written(k, before)} and {self._written(k, after)}"

    def _written(self, k: int, value: float) -> str:
        column = self.case.schema.columns[k]
        if not isinstance(column, NumberColumn):
            return label_of(as_moment(value))
        return value_and_range(value, value * (1 - 1e-3), value * (1 + 1e-3), column.notation)[0]

    @cached_property
    def _neighbours(self) -> FloatArray:
        values = np.r_[np.delete(self.detail["values"], SHOWN), self.detail["sides"]]
        return np.asarray(np.clip(values[~np.isnan(values)], -1e100, 1e100))

    @cached_property
    def _step(self) -> float:
        """The power of ten that the neighbours are rounded to, or 0."""
        values = self._neighbours
        return next((10.0**-n for n in range(7) if np.mean(values.round(n) == values) > 0.8), 0.0)

    def _rounded(self, number: float) -> float:
        """As the neighbours are, and of their sign."""
        number = max(number, 0.0) if (self._neighbours >= 0).all() else number
        return round(number, -round(math.log10(self._step))) if self._step else number

    @property
    def _shift(self) -> float:
        """From this row's own clock to that of the series."""
        row, schema = self.case.table[self.row : self.row + 1], self.case.schema
        return sum(float(np.sum(time_shifts(row, schema, k))) for k in self.model.timeline.time)

    def _time(self, time: float) -> str:
        if not self.model.timeline.is_date:
            return written(float(f"{time:.10g}"))
        text, days = label_of(as_moment(round(time - self._shift, 3))), self.model.step / DAY
        if days > 360 and text.endswith("-01-01"):
            return text.removesuffix("-01-01")
        return text.removesuffix("-01") if days > 27 else text

    def _when(self, time: float) -> str:
        timeline, schema, text = self.model.timeline, self.case.schema, self._time(time)
        if timeline.is_date:
            return f"{'at' if ':' in text else 'on' if text.count('-') == 2 else 'in'} {text}"
        if len(timeline.time) == 1 and unit_of(schema.label(timeline.time[0])) == "year":
            return f"in {text}" if time > 1000 else f"in year {text}"
        entries = self.case.entries[self.row]
        return "at " + listed([f"{schema.name(k)} {label_of(entries[k])}" for k in timeline.time])

    def _whose(self) -> str:
        entries = tuple(self.case.entries[self.row][k] for k in self.model.timeline.subject)
        return f" of {label_of(entries)}" if entries and None not in entries else ""

    def _picture(self) -> dict[str, Any]:
        is_known = ~np.isnan(self.detail["values"])
        times = self.detail["times"] * self.model.step
        return {
            "series": np.column_stack([times, self.detail["values"]])[is_known].tolist(),
            "time": float(times[SHOWN]),
            "is_date": self.model.timeline.is_date,
            "time_name": _names(self.case.schema, self.model.timeline.time),
            "whose": self._whose(),
        }


def _names(schema: Schema, columns: tuple[int, ...]) -> str:
    return listed(list(map(schema.name, columns)))
