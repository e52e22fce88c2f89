"""The row check's reasons: one sentence each, in the table's own words and units."""

import math
from dataclasses import replace

import numpy as np

from ...._input import listed
from ...._input.grammar import as_moment
from ...columns import CategoryColumn, DateColumn, NumberColumn
from ...evidence import Case, Reason
from ...report import label_of, value_and_range, written, written_date
from .model import Model, Tuning
from .predictors import MOST_NAMED, Named, Predictors

# Stands for predictors that are too many to name.
_OTHER_CELLS = "other cells"


class Explainer:
    """Words the findings of one case. Columns go by their numbers in the table."""

    def __init__(self, model: Model, tuning: Tuning, case: Case) -> None:
        self._model, self._case, self._schema = model, case, case.schema
        self._predictors = Predictors(model, tuning, case.schema)
        is_filled = [[each is not None for each in row] for row in case.readings]
        self._is_usable = ~case.is_reported & np.array(is_filled, bool)
        dates = case.cells.without(case.is_reported).dates
        self._is_extrapolated = model.calendar.is_extrapolated(dates, len(case.schema.numbers))

    def of_row(self, row: int) -> Reason:
        sizes = np.abs(self._case.scores[row])
        oddest = [k for k in np.argsort(-sizes, kind="stable")[:MOST_NAMED].tolist() if sizes[k]]
        sentence = "The row is odd as a whole, with no one cell to blame"
        if oddest:
            sentence += f". It is oddest in {listed(list(map(self._schema.name, oddest)))}"
        return Reason(sentence, related=tuple(oddest))

    def of_cell(self, row: int, k: int) -> Reason:
        column = self._schema.columns[k]
        name = self._schema.name(k)
        value = self._case.readings[row][k]
        reason = self.suggestion(row, k)
        text, clause = written(value), reason.sentence
        if isinstance(column, DateColumn):
            text = written_date(self._case.entries[row][k])
        elif isinstance(column, NumberColumn):
            text = value_and_range(value, reason.low, reason.high, column.notation)[0]
            step = float(self._model.mistakes.grids[self._schema.place(k)])
            is_inside = reason.low <= value <= reason.high
            if is_inside and step and abs(math.remainder(value, step)) > step / 100:
                usual = "whole numbers" if step == 1 else f"multiples of {written(step)}"
                text, clause = written(value), f"where the column's other values are {usual}"
                reason = replace(reason, low=math.nan, high=math.nan)
            elif is_inside:  # Its range may span two groups.
                names = self._names(self._of_number(row, k))
                beside = f"beside this row's {listed(names)}" if names else "in this column"
                clause = f"which is rare {beside}"
        return replace(reason, sentence=f"{name} is {text}, {clause}")

    def suggestion(self, row: int, k: int) -> Reason:
        column = self._schema.columns[k]
        low, expected, high = self._case.ranges[:, row, k].tolist()
        if isinstance(column, CategoryColumn):
            return self._level(row, k, column, int(expected))
        if isinstance(column, DateColumn):
            named = self._predictors.of_number(k, self._is_usable[row], math.inf)
            ends = np.clip([low, high], column.era.first, column.era.last)
            span = " to ".join(dict.fromkeys(str(as_moment(end).date()) for end in ends))
            clause = f"where {_suggest(self._names(named) or [_OTHER_CELLS])} {span}"
            return Reason(clause, related=named.columns, erases=True)
        assert isinstance(column, NumberColumn)
        named, value = self._of_number(row, k), self._case.readings[row][k]
        span = value_and_range(low if value is None else value, low, high, column.notation)[1]
        names = self._names(named)
        clause = f"where {_suggest(names)} {span}" if names else f"where {span} would be usual"
        return Reason(clause, expected, low, high, span, named.columns)

    def _level(self, row: int, k: int, column: CategoryColumn, code: int) -> Reason:
        cells, value, named = self._case.cells, self._case.readings[row][k], Named()
        if not cells.faults[row, k]:
            named = self._predictors.of_level(k, cells.levels[row], code, self._is_usable[row])
        names, expected = self._names(named) or [_OTHER_CELLS], column.levels[code]
        if column.position(value) == code:
            clause = f"which seldom goes with this row's {listed(names)}"
            return Reason(clause, value, related=named.columns)
        clause = f"where {_suggest(names)} {written(expected)}"
        return Reason(clause, expected, suggestion=label_of(expected), related=named.columns)

    def _of_number(self, row: int, k: int) -> Named:
        if self._is_extrapolated[row, self._schema.place(k)]:
            return Named((int(self._schema.dates[0]),))
        low, _, high = self._case.ranges[:, row, k].tolist()
        return self._predictors.of_number(k, self._is_usable[row], high - low)

    def _names(self, named: Named) -> list[str]:
        return [*map(self._schema.name, sorted(named.columns)), *[_OTHER_CELLS] * named.has_others]


def _suggest(names: list[str]) -> str:
    if names == [_OTHER_CELLS]:
        return "the row's other cells suggest"
    return f"{listed(names)} suggest{'s' * (len(names) == 1)}"
