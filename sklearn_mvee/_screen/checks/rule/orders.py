"""Orders: a start comes before its end, and a part is at most its whole."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...._utils.typing import BoolArray, FloatArray, IndexArray
from ...evidence import Case, Reason
from ...schema import Schema
from .law import Law, without_implied
from .values import Values, shown

_SCREENED_ROWS, _MOST_TRIED = 200, 600
_FEWEST_ROWS, _FEWEST_VALUES = 50, 10
# Columns of unlike sizes are in order by accident. Shuffled, this share of the rows must break it.
_BY_CHANCE = 0.1
# The band of rows that come nearest to breaking it. Dates seldom stand in order by accident, so
# theirs is wider, and they need not come as near.
_BAND, _DATE_BAND = 0.1, 0.25
# Rows that thin out faster than this from one band to the next may simply be a tail.
_LEAST_RATIO = 0.4


@dataclass(frozen=True, eq=False, kw_only=True)
class Order(Law):
    """Its first column is at most its second."""

    kind: ClassVar[str] = "order"
    most_broken: ClassVar[float] = 0.015
    takes_suggestion: ClassVar[bool] = True

    def test(self, values: Values) -> tuple[BoolArray, BoolArray]:
        low, high = map(values.comparable, self.columns)
        # The same number may have been rounded to a float32 in one of the columns.
        margin = 0 if values.schema.columns[self.columns[0]].kind == "date" else 2e-7
        return np.isfinite(high - low), low - high > margin * np.abs(high) * (high % 1 > 0)

    def preferences(self, values: Values, rows: IndexArray) -> FloatArray:
        # With nothing else to go by: an end is entered after its start, and a part after its whole.
        return np.array([0.0, 1.0] if self._is_of_dates(values.schema) else [1.0, 0.0])

    def sentence(self, schema: Schema) -> str:
        low, high = map(schema.name, self.columns)
        return f"{low} is {'never after' if self._is_of_dates(schema) else 'at most'} {high}"

    def reason(self, case: Case, values: Values, row: int, k: int) -> Reason:
        schema, (other,) = case.schema, self.others(k)
        sides = ("after", "before") if self._is_of_dates(schema) else ("above", "below")
        own, limit = (shown(schema, each, case.readings[row][each]) for each in (k, other))
        side, back = sides if k == self.columns[0] else sides[::-1]
        sentence = (
            f"{schema.name(k)} is {own}, which is {side} {schema.name(other)}, {limit}. It is the "
            f"same or {back} in {self.record}"
        )
        return Reason(sentence, related=(other,), erases=self._is_of_dates(schema))

    def _is_of_dates(self, schema: Schema) -> bool:
        return schema.columns[self.columns[0]].kind == "date"


def find_orders(values: Values, columns: list[int], related: set[tuple[int, int]]) -> list[Order]:
    """Among numbers, or among dates. Pairs that are `related` by an identity are left out."""
    columns = [k for k in columns if values.codes(k).max() >= _FEWEST_VALUES]
    if len(columns) < 2:
        return []
    some = np.array([values.comparable(k)[:_SCREENED_ROWS] for k in columns])
    is_known, shuffled = np.isfinite(some) * 1.0, np.roll(some, some.shape[1] // 2, axis=1)
    n_broken, n_due = (
        np.array([(low > high).sum(axis=1) for low in some]) for high in (some, shuffled)
    )
    n_rows = is_known @ is_known.T
    is_likely = (n_broken <= 0.04 * n_rows + 1) & (n_due > _BY_CHANCE * n_rows + 2 * n_broken)
    found = []
    for first, second in np.argwhere(is_likely)[:_MOST_TRIED].tolist():
        pair = columns[first], columns[second]
        if first != second and pair not in related:
            is_date = values.schema.columns[pair[0]].kind == "date"
            due = _due(values.comparable(pair[0]), values.comparable(pair[1]), is_date)
            found += [law] if (law := Order(columns=pair, due=due).admitted(values)) else []
    return without_implied(sorted(found, key=lambda law: -law.due))


def _due(low: FloatArray, high: FloatArray, is_date: bool) -> float:
    """The share of the rows that would lie just beyond the limit, if they thinned out steadily."""
    is_known = np.isfinite(high - low)
    low, high, n_rows = low[is_known], high[is_known], is_known.sum()
    if n_rows < _FEWEST_ROWS:
        return 0.0
    # A 0 cannot exceed a count, so such rows show nothing, however many tie.
    floor = np.quantile(high, 0.01)
    is_telling = low > floor
    # Amounts that grow together come near each other only where both are small. So use ratios.
    is_amount = not is_date and min(floor, np.quantile(low, 0.01)) >= 0
    rooms = (high - low)[is_telling] / (low[is_telling] if is_amount else 1)
    rooms = np.sort(np.log1p(rooms[rooms >= 0]) if is_amount else rooms[rooms >= 0])
    n_ties = rooms.searchsorted(0, "right")
    if len(rooms) - n_ties < _FEWEST_ROWS / 2:
        return 0.0
    width = rooms[n_ties + int((_DATE_BAND if is_date else _BAND) * (len(rooms) - n_ties))]
    first, both = rooms.searchsorted([width, 2 * width], "right") - n_ties
    ratio = min(first / max(both - first, 1), 1.0)
    if is_date:
        return float(first / n_rows)
    return float(first * ratio / n_rows) if ratio >= _LEAST_RATIO else 0.0
