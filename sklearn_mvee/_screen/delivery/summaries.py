"""A few summaries of a column, over a delivery or over stretches of the fitted rows."""

import enum
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._utils.statistics import quantiles, tally
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from ..columns import CategoryColumn, DateColumn, NumberColumn
from ..frames import RawColumn
from ..schema import Schema

#: Fewer cells than this say nothing about their column.
FEWEST_CELLS = 10


class Summary(enum.IntEnum):
    """Each is a mean over the cells that it applies to. All but the last two are shares."""

    GAPS = 0
    #: Unreadable or misspelt.
    UNREAD = 1
    NEW_LEVELS = 2
    ZEROS = 3
    #: The fitted rows' commonest value, and the commonest of all the others.
    MODE = 4
    RUNNER_UP = 5
    FRACTIONS = 6
    NEGATIVE = 7
    #: The log of a number's size, which a change of unit shifts.
    SIZE = 8
    #: The number in spreads from the fitted median, which an offset shifts.
    LOCATION = 9


@dataclass(frozen=True, eq=False)
class Readings:
    """The cells of a column of any kind."""

    #: Equal cells have equal keys: a number, a date's seconds or a level's position. Else NaN.
    keys: FloatArray
    #: NaN also for a code, and throughout a column of another kind.
    numbers: FloatArray
    is_gap: BoolArray
    is_unread: BoolArray
    is_new: BoolArray

    @classmethod
    def of(cls, schema: Schema, k: int, cells: RawColumn) -> "Readings":
        column, numbers = schema.columns[k], np.full(len(cells.cells), np.nan)
        is_new = is_unread = np.zeros(len(numbers), bool)
        if isinstance(column, NumberColumn | DateColumn):
            values, faults, states = column.read(cells)
            # A word such as "off" is no number, and takes a key that no number has.
            codes = [np.inf if isinstance(each, str) else each for each in column.codes]
            keys = np.where(states > 0, np.array([0.0, *codes])[states], values)
            numbers, is_unread = values if column.kind == "number" else numbers, faults > 0
        elif isinstance(column, CategoryColumn):
            levels, faults = column.read(cells)
            is_new = levels < 0
            keys = np.where(is_new | (levels == len(column.levels)), np.nan, levels)
            is_unread = (faults > 0) & ~is_new
        elif cells.storage == "numbers":
            keys = cells.numbers()
        else:
            keys = np.where((positions := cells.labels().codes) < 0, np.nan, positions)
        return cls(keys, numbers, np.isnan(keys) & ~is_unread & ~is_new, is_unread, is_new)

    def over(self, other: "Readings") -> "Readings":
        """The ratios of two columns' sizes, which are negative where this one is the lower."""
        with np.errstate(all="ignore"):
            ratios = np.abs(self.numbers / other.numbers) * np.sign(self.numbers - other.numbers)
        ratios[np.isinf(ratios)] = np.nan
        return replace(self, keys=ratios, numbers=ratios)


@dataclass(frozen=True, eq=False)
class ColumnGauge:
    """What the summaries of a column are taken against."""

    mode: float
    median: float
    spread: float
    #: Each cell's size and location are clipped to these, so that a few wild cells have no say.
    lowest: FloatArray
    highest: FloatArray

    @classmethod
    def of(cls, readings: Readings, kind: str) -> "ColumnGauge":
        keys, counts = tally(readings.keys)
        # The keys of an ignored column mean nothing in another table.
        mode = np.nan if kind == "ignore" or not len(keys) else keys[counts.argmax()]
        known = readings.numbers[~np.isnan(readings.numbers)]
        if not known.any():
            return cls(mode, 0.0, 1.0, np.zeros(2), np.zeros(2))
        low, median, high = quantiles(known[:, None] / 2, [0.01, 0.5, 0.99])[:, 0]
        spread = np.abs(np.clip(known / 2, low, high) - median) / len(known)
        spread = float(2 * spread.sum()) or float(np.abs(known).max())
        sizes = np.log(quantiles(np.abs(known[known != 0, None]), [0.01, 0.99])[:, 0])
        ends = np.column_stack([sizes, (np.array([low, high]) - median) / spread * 2])
        return cls(mode, 2 * median, spread, ends[0] - [3, 6], ends[1] + [3, 6])

    def terms(self, readings: Readings) -> FloatArray:
        """A row for each `Summary`, with what each cell adds to it, or NaN."""
        keys, numbers = readings.keys, readings.numbers
        terms = np.full((len(Summary), len(keys)), np.nan)
        shares = readings.is_unread, readings.is_new, keys == 0, keys == self.mode
        terms[Summary.GAPS] = readings.is_gap
        terms[Summary.UNREAD : Summary.RUNNER_UP] = np.where(readings.is_gap, np.nan, shares)
        terms[Summary.RUNNER_UP] = 0 * terms[Summary.MODE]
        with np.errstate(invalid="ignore"):
            terms[Summary.FRACTIONS] = np.ceil(np.abs(keys - np.rint(keys)) - 1e-6) + 0.0
        # A surge of zeros is no change of unit.
        numbers = np.where(numbers == 0, np.nan, numbers)
        with np.errstate(over="ignore"):
            amounts = np.array([np.log(np.abs(numbers)), (numbers - self.median) / self.spread])
        terms[Summary.NEGATIVE] = (1 - np.sign(numbers)) / 2
        terms[Summary.SIZE :] = np.clip(amounts, self.lowest[:, None], self.highest[:, None])
        return terms

    def summariser(self, terms: FloatArray, keys: FloatArray) -> Callable[[IndexArray], FloatArray]:
        """Given the rows of each stretch, it gives the summaries of each."""
        is_known = terms == terms
        by_cell = np.vstack([np.where(is_known, terms, 0), is_known]).T.copy()
        others = np.where(keys == self.mode, np.nan, keys)

        def summaries(stretches: IndexArray) -> FloatArray:
            totals = np.einsum("ijk->ik", by_cell.take(stretches, axis=0))
            sums, counts = totals[:, : len(Summary)], totals[:, len(Summary) :]
            sums[:, Summary.RUNNER_UP] = _longest_runs(others[stretches])
            means: FloatArray = sums / np.where(counts < FEWEST_CELLS, np.nan, counts)
            return means

        return summaries


def steadied(summaries: FloatArray) -> FloatArray:
    """With each share as an angle, whose noise is the same near 0 and 1 as in between."""
    angles = np.arcsin(np.sqrt(summaries[..., : Summary.SIZE]))
    return np.concatenate([angles, summaries[..., Summary.SIZE :]], axis=-1)


def _longest_runs(keys: FloatArray) -> IndexArray:
    """How often the commonest key of each row occurs."""
    ordered = np.sort(keys, axis=1)
    is_start = np.ones(keys.shape, bool)
    is_start[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(is_start)
    runs = (np.append(starts[1:], keys.size) - starts) * ~np.isnan(ordered.take(starts))
    return np.maximum.reduceat(runs, starts.searchsorted(np.arange(0, keys.size, keys.shape[1])))
