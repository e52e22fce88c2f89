"""Rows in a NumPy array or a memory map, read block by block and never copied whole."""

import copy
from collections.abc import Callable

import numpy as np

from ..._input import FiniteCheck
from ..._utils import constants
from ..._utils.blocks import column_ranges, map_blocks, runs_fused, width_of
from ..._utils.typing import Block, FloatArray, IndexArray, Measure
from .bounds import Bounds
from .metric import Metric
from .numbered_rows import NumberedRows
from .ranking import Ranking, top_rows
from .rows import Merge, Rows, Shortlist, Summary, merge_ranges, shortlist_size

_NATIVE_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_STRICT = FiniteCheck()


class ArrayRows(Rows):
    """The rows of `array`, or only those at `selection`. Row numbers start at `first_number`."""

    def __init__(
        self,
        array: Block,
        *,
        check: FiniteCheck = _STRICT,
        precisions: FloatArray | float = 0.0,
        n_jobs: int | None = 1,
        selection: IndexArray | None = None,
        first_number: int = 0,
    ) -> None:
        self._first_number = first_number
        self._array, self._check, self._n_jobs, self._selection = array, check, n_jobs, selection
        self.n_rows = len(array if selection is None else selection)
        self.n_columns = array.shape[1]
        self.precisions = precisions

    @property
    def is_read_in_place(self) -> bool:
        """Whether the compiled core can read these rows where they lie."""
        return self._selection is None and self._array.dtype in _NATIVE_FLOATS

    def whole(self) -> Block:
        """Every row, unchecked, and not copied unless they are a selection."""
        return self._read(slice(None))

    def row_numbers(self, positions: IndexArray) -> IndexArray:
        """The caller's numbers for the rows at these positions."""
        numbers = self._numbers(positions)
        return numbers + self._first_number if self._first_number else numbers

    def _numbers(self, positions: IndexArray) -> IndexArray:
        return positions if self._selection is None else self._selection[positions]

    def _gather(self, numbers: IndexArray) -> Block:
        # `take` is faster than indexing, but first copies an array that is not C-ordered.
        if self._array.flags.c_contiguous and self._array.flags.aligned:
            return self._array.take(numbers, axis=0)
        return self._array[numbers]

    def _read(self, rows: slice) -> Block:
        return self._array[rows] if self._selection is None else self._gather(self._selection[rows])

    def _checked(self, block: Block) -> Block:
        self._check(block, self._array)
        return block

    def _only(self, positions: IndexArray) -> "ArrayRows":
        subset = copy.copy(self)
        subset._selection, subset.n_rows = self._numbers(positions), len(positions)
        return subset

    def _part(self, rows: slice) -> "ArrayRows":
        if self._selection is None:
            return ArrayRows(self._array[rows], n_jobs=self._n_jobs)
        return ArrayRows(self._array, n_jobs=self._n_jobs, selection=self._selection[rows])

    def _map(
        self, function: Callable[[slice], Summary], width: int, is_fused: bool = False
    ) -> list[Summary]:
        shape = self.n_rows, self.n_columns
        return map_blocks(function, shape, n_jobs=self._n_jobs, width=width, is_fused=is_fused)

    def measure(self, measure: Measure, width: int | None = None) -> FloatArray:
        """One number a row. It is infinite where finite values overflow."""
        scores = np.empty(self.n_rows)

        def fill(rows: slice) -> bool:
            # A measure that skips missing cells may skip infinite ones too.
            block = self._checked(self._read(rows)) if self._check.allow_nan else self._read(rows)
            with np.errstate(over="ignore", invalid="ignore"):
                scores[rows] = measure(block)
            return bool(scores[rows].max() < np.inf)

        is_fused = self.is_read_in_place and runs_fused(measure)
        # NaN and infinity spread to the scores, which spares a pass to look for them.
        if not all(self._map(fill, width or width_of(measure, self._array), is_fused)):
            self._map(lambda rows: self._check(self._read(rows), self._array), width=1)
            scores[np.isnan(scores)] = np.inf
        return scores

    def take(self, positions: IndexArray) -> NumberedRows:
        numbers = self._numbers(positions)
        values = np.ascontiguousarray(self._gather(numbers), dtype=np.float64)
        return NumberedRows(numbers + self._first_number, self._checked(values))

    def fold(self, summarise: Callable[[Block], Summary], merge: Merge[Summary]) -> Summary:
        def summarise_checked(block: Block) -> Summary:
            return summarise(self._checked(block))

        # Merging in groups keeps large summaries, such as moment matrices, from piling up.
        group = max(2**22 // self.n_columns, 64 * self.n_columns)
        starts = range(0, self.n_rows, group)
        groups = (self._part(slice(start, start + group)) for start in starts)
        return merge([merge(rows._summaries(summarise_checked, self.n_columns)) for rows in groups])

    def _summaries(self, summarise: Callable[[Block], Summary], width: int) -> list[Summary]:
        return self._map(lambda rows: summarise(self._read(rows)), width)

    def ranges(self) -> tuple[FloatArray, FloatArray]:
        return merge_ranges(self._summaries(self._block_ranges, width=1))

    def _block_ranges(self, block: Block) -> tuple[Block, Block]:
        if self._check.allow_nan:
            ends = np.fmin.reduce(block, axis=0), np.fmax.reduce(block, axis=0)
        else:
            ends = column_ranges(block)
        self._checked(np.array(ends))
        return ends

    def top(self, measure: Measure, count: int) -> Ranking:
        return top_rows(self.measure(measure), count, self.take)

    def shortlist(self, metric: Metric, earlier: Shortlist | None = None) -> Shortlist:
        count = shortlist_size(metric)
        if earlier is not None and earlier.bounds is not None:
            bounds = earlier.bounds.grown(*metric.reach(earlier.metric))
            unproven = bounds.above_one()
            if 0 < len(unproven) < constants.MAX_GATHERED_SHARE * self.n_rows:
                suspects = self._only(unproven)
                scores = suspects.measure(metric.screen)
                bounds.tighten(unproven, scores)
                ranking = top_rows(scores, count, suspects.take)
                return Shortlist(metric, ranking.beside(1.0, 1.0), bounds)
        scores = self.measure(metric.screen, metric.width)
        return Shortlist(metric, top_rows(scores, count, self.take), Bounds(scores))

    def order_statistics(self, measure: Measure, k: int) -> tuple[float, float]:
        return kth_and_next(self.measure(measure), k)

    def within(self, measure: Measure, cutoff: float) -> "ArrayRows":
        return self._only((self.measure(measure) <= cutoff).nonzero()[0])


def kth_and_next(scores: FloatArray, k: int) -> tuple[float, float]:
    """The `k`-th smallest score, counting from 1, and the next larger one or infinity."""
    ordered = np.partition(scores, k - 1)
    kth, later = ordered[k - 1], ordered[k:]
    return float(kth), float(later[later > kth].min(initial=np.inf))
