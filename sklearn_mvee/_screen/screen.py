"""A fitted screen: from a table as it was read to scores, reported cells and expected values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._columns import AnyColumn, CategoryColumn, Fault, Kind, NumberColumn
from .._tables import RawTable
from .._utils.threads import blas_threads
from .._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .blame import NO_ODDS, WRONG
from .cells import Cells
from .fitting import fit_judge
from .model import Reading
from .notes import notes_on
from .scales import quantiles
from .sources import Source
from .survey import survey
from .values import glaring
from .verdict import FAULT_ODDS, Judge

# The model is fitted to this many rows. On larger tables, twice as many find no more mistakes.
_SAMPLE_ROWS = 8000
FLOPS_PER_CELL = 5000


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Of some rows. The last three have the table's columns, and are blank where none applies."""

    cells: Cells
    distances: FloatArray
    is_flagged: BoolArray
    #: Of each number: whether its trend alone judges it.
    is_adrift: BoolArray
    is_reported: BoolArray
    scores: FloatArray
    #: The low ends, the expected values and the high ends. A level is given by its position.
    ranges: FloatArray


@dataclass(frozen=True, eq=False)
class Screen:
    columns: tuple[AnyColumn, ...]
    judge: Judge
    #: The least and the greatest right value that was seen in each column of numbers.
    bounds: FloatArray
    notes: tuple[str, ...]

    @classmethod
    def fitted(
        cls,
        source: Source,
        kinds: Mapping[Any, Kind] | None,
        generator: np.random.Generator,
        on_step: Callable[[str], None],
    ) -> "Screen":
        sample, n_rows = source.sample(_SAMPLE_ROWS, generator)
        columns, censuses = survey(source, sample, n_rows, kinds)
        on_step("columns")
        cells = Cells.read(sample, columns)
        cells = cells[~cells.is_empty(columns)]
        counts = [each.counts for each in columns if isinstance(each, CategoryColumn)]
        numeric = [each for each in columns if isinstance(each, NumberColumn)]
        n_states = [len(each.codes) + 1 for each in numeric if each.codes]
        with blas_threads.single():
            blas_threads.expect(flops=FLOPS_PER_CELL * cells.faults.size)
            judge = fit_judge(cells, counts, n_states, generator, on_step)
        # The outermost cells may be the mistakes.
        bounds = np.nan_to_num(
            quantiles(np.where(glaring(cells.numbers), np.nan, cells.numbers), [0.002, 0.998])
        )
        return cls(columns, judge, bounds, notes_on(sample.names, columns, censuses))

    def positions(self, *kinds: Kind) -> IndexArray:
        """In the table, of the columns of the first kind, then of the second, and so on."""
        found = [k for kind in kinds for k, each in enumerate(self.columns) if each.kind == kind]
        return np.array(found, np.intp)

    @cached_property
    def _judged(self) -> IndexArray:
        return self.positions("number", "category")

    def distances(self, table: RawTable, radius: float) -> FloatArray:
        """Each row's score as a positive number, which is 1 at `radius`."""
        return _softened(self.judge(Cells.read(table, self.columns)).scores) / radius

    def is_empty(self, table: RawTable) -> BoolArray:
        return Cells.read(table, self.columns).is_empty(self.columns)

    def diagnosis(self, table: RawTable, radius: float) -> Diagnosis:
        cells = Cells.read(table, self.columns)
        verdict = self.judge(cells)
        distances = _softened(verdict.scores) / radius
        is_flagged, faults = distances > 1, cells.faults[:, self._judged]
        blamed, dates = (
            each & is_flagged[:, None] for each in (verdict.blamed, verdict.blamed_dates)
        )
        # A misspelt level is read as the level that was meant, and that is the one to expect.
        rest = cells.without(blamed & (faults != Fault.MISSPELT)).without_dates(dates)
        odds, ranges, times = self.judge.model.by_row(self._given, rest)
        ranges = ranges.transpose(1, 0, 2)
        n_numbers = cells.numbers.shape[1]
        ranges[1, :, n_numbers:] = np.where(
            faults[:, n_numbers:] == Fault.MISSPELT, cells.levels, ranges[1, :, n_numbers:]
        )
        odds = np.where(blamed, verdict.odds, odds)
        scores = np.where(odds > NO_ODDS, _softened(odds) / WRONG, 0.0)
        scores[:, :n_numbers] *= np.where(cells.numbers < ranges[1, :, :n_numbers], -1, 1)
        is_adrift = self.judge.model.calendar.is_adrift(rest.dates, n_numbers)
        ranges[:, :, :n_numbers] = self._possible(ranges[:, :, :n_numbers], is_adrift)
        scores = self._spread(scores, dates * _softened(verdict.scores)[:, None] / WRONG, 0.0)
        has_fault = cells.faults > 0
        return Diagnosis(
            cells,
            distances,
            is_flagged,
            is_adrift,
            self._spread(blamed, dates, False) | (has_fault & is_flagged[:, None]),
            np.where(has_fault, FAULT_ODDS[cells.faults] / WRONG, scores),
            self._spread(ranges, times.transpose(1, 0, 2), np.nan),
        )

    def _given(self, reading: Reading) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The odds and the ranges of the cells to judge, and the dates' ranges, by row."""
        levels = reading.likeliest_levels() + np.array([np.nan, 0, np.nan])[:, None, None]
        numbers, dates = np.split(reading.ranges(), [reading.cells.numbers.shape[1]], axis=2)
        ranges = np.concatenate([numbers, levels], axis=2)
        return self.judge.look(reading)[0], ranges.transpose(1, 0, 2), dates.transpose(1, 0, 2)

    def _possible(self, ranges: FloatArray, is_adrift: BoolArray) -> FloatArray:
        """Within the values seen, unless the whole range is beyond them, and of the same sign."""
        least, most = self.bounds
        is_beyond = (ranges[0] > most) | (ranges[2] < least) | is_adrift
        ranges = np.where(is_beyond, ranges, np.clip(ranges, least, most))
        ranges = np.where(((least >= 0) & (ranges < 0)) | ((most <= 0) & (ranges > 0)), 0.0, ranges)
        return np.array([self.judge.model.mistakes.rounded(each) for each in ranges])

    def _spread(self, judged: Block, dates: Block, blank: Any) -> Block:
        """With a column for each of the table's."""
        spread = np.full((*judged.shape[:-1], len(self.columns)), blank)
        spread[..., self._judged], spread[..., self.positions("date")] = judged, dates
        return spread


def _softened(odds: FloatArray) -> FloatArray:
    """Minus the log of the chance of being right: positive, and near the odds if they are high."""
    return np.logaddexp(0, odds)
