"""Which of a row's other cells tell the most about one, so that a reason can name them.

For a number, they are chosen one at a time, each time the one that leaves it the least variance.
Then those that the later ones have made needless are dropped. So of two columns that say the same,
one is named, and if it has a gap, the other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._utils.typing import BoolArray, FloatArray, IndexArray
from ...columns import NumberColumn
from ...schema import Schema
from .model import Model, Tuning
from .views import QuantileScale, View

MOST_NAMED = 3
_MOST_TRIED = 7
# A column is tried, and named, if it explains these shares of the variance that the others leave.
_LEAST_TRIED, _LEAST_SHARE = 0.02, 0.1
# The named columns are not the whole story if all the others would halve the range's width.
_UNTOLD = 4.0


@dataclass(frozen=True)
class Named:
    #: By their numbers in the table, the most telling first.
    columns: tuple[int, ...] = ()
    has_others: bool = False


@dataclass(frozen=True, eq=False)
class _Variances:
    """A view's covariance, as that within levels plus a part for each column of levels."""

    within: FloatArray
    between: FloatArray

    @classmethod
    def of(cls, view: View, shares: list[FloatArray]) -> "_Variances":
        within, parts = np.linalg.inv(view.single.precisions[0]), []
        for k, shifts in enumerate(view.effects.shifts if view.effects else ()):
            weights = shares[k] if k < len(shares) else np.ones(len(shifts) - 1)
            scaled = shifts[: len(weights)] / view.unit
            parts.append(np.cov(scaled.T, aweights=weights, ddof=0))
        return cls(within, np.reshape(parts, (len(parts), *within.shape)))

    def given(self, target: int, chosen: list[int]) -> float:
        """The target's variance, given these inputs: the numbers come first, then the levels."""
        size = len(self.within)
        rows, columns = np.ix_(*[[target, *(k for k in chosen if k < size)]] * 2)
        between = np.delete(
            self.between[:, rows, columns], [k - size for k in chosen if k >= size], 0
        )
        return float(1 / np.linalg.inv(self.within[rows, columns] + between.sum(axis=0))[0, 0])

    def closest(self, target: int, is_free: BoolArray) -> list[int]:
        """The numbers that tell the most beside all the rest, as a ratio's two parts do."""
        others = np.flatnonzero(is_free[: len(self.within)])
        precision = np.linalg.inv(self.within[np.ix_([target, *others], [target, *others])])
        ties = (precision[0] ** 2 / precision.diagonal())[1:]
        return list(others[np.argsort(-ties)[:MOST_NAMED]].tolist())

    def given_one_more(self, target: int, chosen: list[int]) -> FloatArray:
        """As `given`, with each other input in turn."""
        size = len(self.within)
        numbers = [k for k in chosen if k < size]
        is_open = ~np.isin(np.arange(len(self.between)) + size, chosen)
        total = self.within + self.between.sum(axis=0, where=is_open[:, None, None])
        block = np.ix_([target, *numbers], [target, *numbers])
        without = total[block] - self.between[:, block[0], block[1]] * is_open[:, None, None]
        by_levels = 1 / np.linalg.inv(without)[:, 0, 0]
        for k in numbers:
            total = total - np.outer(total[k], total[k] / total[k, k])
        explained = total[target] ** 2 / np.maximum(total.diagonal(), 1e-12)
        return np.append(total[target, target] - explained, by_levels)


class Predictors:
    """`is_usable` marks the table's columns in which a row has a cell that is not reported."""

    def __init__(self, model: Model, tuning: Tuning, schema: Schema) -> None:
        self._model, self._weights = model, tuning.weights
        self._numbers = schema.positions("number", "date").tolist()
        self._categories = schema.positions("category").tolist()
        # After the categories, the model's levels are the numbers' codes and a date's seasons.
        coded = [k for k, c in enumerate(schema.columns) if isinstance(c, NumberColumn) and c.codes]
        seasons = schema.positions("date")[:1].tolist() * len(self._model.calendar.n_parts)
        self._owners = np.array(self._numbers + self._categories + coded + seasons)
        self._variances: dict[int, _Variances] = {}
        self._known: dict[tuple[int, bytes], Named] = {}

    def of_number(self, column: int, is_usable: BoolArray, width: float) -> Named:
        """A range far narrower than the column's own is owed to the row, if to no one cell."""
        key, target = (column, is_usable.tobytes()), self._numbers.index(column)
        if key not in self._known:
            self._known[key] = self._selected(target, is_usable)
        named, is_narrow = self._known[key], bool(width < self._half_widths[target])
        return named if named.columns else Named((), named.has_others or is_narrow)

    @cached_property
    def _half_widths(self) -> FloatArray:
        """Of the range that each column of numbers has by itself."""
        scale = next(each for each in self._model.scales if isinstance(each, QuantileScale))
        ends = scale.numbers(
            np.outer([-self._model.reach, self._model.reach], np.ones(len(scale.knots)))
        )
        halves: FloatArray = ends[1] / 2 - ends[0] / 2
        return halves

    def of_level(
        self, column: int, levels: IndexArray, expected: int, is_usable: BoolArray
    ) -> Named:
        """The columns that best tell the row's own level from the expected one."""
        k, gains = self._categories.index(column), np.zeros(len(is_usable))
        prior, own = self._model.priors[k], levels[k]
        views = [view for view in self._model.views if view.effects]
        for view in views:
            assert view.effects is not None
            apart = (view.effects.shifts[k][own] - view.effects.shifts[k][expected]) / view.unit
            squares = apart**2 / self._variances_of(view).within.diagonal()
            gains[self._numbers] += np.log1p(squares) / len(views)
        if prior.partner != k and prior.partner < len(levels) and 0 <= own < len(prior.shares):
            lifts = prior.chances[levels[prior.partner]] / prior.shares
            gains[self._categories[prior.partner]] = np.log(lifts[expected] / lifts[own])
        gains *= is_usable
        best = np.argsort(-gains, kind="stable")[:MOST_NAMED]
        return Named(tuple(best[gains[best] > max(gains.max() / 3, _LEAST_SHARE)].tolist()))

    def _variances_of(self, view: View) -> _Variances:
        if id(view) not in self._variances:
            shares = [prior.shares for prior in self._model.priors]
            self._variances[id(view)] = _Variances.of(view, shares)
        return self._variances[id(view)]

    def _selected(self, target: int, is_usable: BoolArray) -> Named:
        views = zip(self._model.views, self._weights[:, target], strict=True)
        view = max(views, key=lambda pair: (pair[0].effects is not None, pair[1]))[0]
        variances = self._variances_of(view)
        is_free = is_usable[self._owners[: len(variances.within) + len(variances.between)]]
        tried = _tried(variances, target, is_free) + variances.closest(target, is_free)
        chosen = _pruned(variances, target, list(dict.fromkeys(tried)))
        least = variances.given(target, np.flatnonzero(is_free).tolist())
        # A code or a season does not show in a picture of its column, so it comes last.
        chosen.sort(key=lambda k: k >= len(self._numbers) + len(self._categories))
        columns = tuple(dict.fromkeys(self._owners[chosen].tolist()))
        return Named(columns, variances.given(target, chosen) > _UNTOLD * least)


def _tried(variances: _Variances, target: int, is_free: BoolArray) -> list[int]:
    chosen, variance = list[int](), variances.given(target, [])
    while len(chosen) < _MOST_TRIED:
        left = np.where(is_free, variances.given_one_more(target, chosen), np.inf)
        left[chosen] = np.inf
        if not left.min() < (1 - _LEAST_TRIED) * variance:
            break
        chosen.append(int(left.argmin()))
        variance = left.min()
    return chosen


def _pruned(variances: _Variances, target: int, chosen: list[int]) -> list[int]:
    """Sorted by what each tells alone, since a picture shows the first."""
    while chosen:
        left = [variances.given(target, [k for k in chosen if k != each]) for each in chosen]
        is_needed = variances.given(target, chosen) < (1 - _LEAST_SHARE) * min(left)
        if is_needed and len(chosen) <= MOST_NAMED:
            break
        del chosen[int(np.argmin(left))]
    return sorted(chosen, key=lambda k: variances.given(target, [k]))
