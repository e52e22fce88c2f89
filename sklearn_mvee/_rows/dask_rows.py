"""Rows in a Dask array. Workers answer for their chunks, and only the answers travel.

Nothing is cached on the workers, so Dask can recompute whatever a lost worker held.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dask import compute, delayed  # type: ignore[attr-defined]

from .._tables import FiniteCheck, check_dimensions
from .._utils.typing import Block, FloatArray, IndexArray, Measure
from .array_rows import ArrayRows
from .metric import Metric
from .numbered_rows import NumberedRows
from .quantiles import Bracket, sketch
from .ranking import Ranking
from .rows import Rows, Shortlist, Summary, merge_ranges, shortlist_size, spread_out

_FAN_IN = 8
# A pass is dear here, so a shortlist may hold this many numbers, or this share of the rows.
_MAX_SHORTLIST_ENTRIES = 2**21
_MAX_SHORTLIST_SHARE = 0.005


@dataclass(frozen=True)
class _Opener:
    """Turns a computed chunk into rows, on the worker."""

    check: FiniteCheck
    filters: tuple[tuple[Measure, float], ...] = ()

    def __call__(self, chunk: Block, first_number: int = 0) -> ArrayRows:
        rows = ArrayRows(chunk, check=self.check, first_number=first_number)
        for measure, cutoff in self.filters:
            rows = rows.within(measure, cutoff)
        return rows


@dataclass(frozen=True)
class _Chunk:
    task: Any
    first_number: int
    n_rows: int


class DaskRows(Rows):
    """The chunks that hold any rows, on whatever scheduler the caller has set."""

    precisions: FloatArray

    def __init__(self, chunks: list[_Chunk], opener: _Opener, precisions: FloatArray) -> None:
        self._chunks = [chunk for chunk in chunks if chunk.n_rows]
        self._opener = opener
        self.n_rows = sum(chunk.n_rows for chunk in chunks)
        self.n_columns, self.precisions = len(precisions), precisions

    @classmethod
    def of(cls, array: Any, check: FiniteCheck, precisions: FloatArray) -> "DaskRows":
        """`array` has chunks of whole rows. If their lengths are unknown, a pass finds them."""
        tasks, lengths = list(array.to_delayed().ravel()), array.chunks[0]
        if np.isnan(lengths).any():
            lengths = compute(*map(delayed(len), tasks))  # type: ignore[no-untyped-call]
        check_dimensions((sum(lengths), array.shape[1]))
        starts = itertools.accumulate(lengths, initial=0)
        chunks = list(itertools.starmap(_Chunk, zip(tasks, starts, lengths, strict=False)))
        return cls(chunks, _Opener(check), precisions)

    def _ask(self, question: Callable[[ArrayRows], Any], chunk: _Chunk) -> Any:
        job = functools.partial(_answer, question, self._opener)
        return delayed(job, traverse=False)(chunk.task, chunk.first_number)

    def _reduce(
        self,
        question: Callable[[ArrayRows], Summary],
        merge: Callable[[Sequence[Summary]], Summary],
    ) -> Summary:
        """One pass. Answers are merged in a tree on the workers."""
        answers = [self._ask(question, chunk) for chunk in self._chunks]
        merge_task = delayed(merge, traverse=False)
        while len(answers) > 1:
            answers = [
                merge_task(answers[k : k + _FAN_IN]) for k in range(0, len(answers), _FAN_IN)
            ]
        answer: Summary = answers[0].compute()
        return answer

    def take(self, positions: IndexArray) -> NumberedRows:
        order = positions.argsort()
        ordered, start, tasks = positions[order], 0, []
        for chunk in self._chunks:
            first, last = ordered.searchsorted([start, start + chunk.n_rows])
            if last > first:
                take = functools.partial(ArrayRows.take, positions=ordered[first:last] - start)
                tasks.append(self._ask(take, chunk))
            start += chunk.n_rows
        parts = compute(*tasks)  # type: ignore[no-untyped-call]
        none = NumberedRows(positions[:0], np.empty((0, self.n_columns)))
        return NumberedRows.joined([none, *parts])[order.argsort()]

    def glance(self, count: int) -> NumberedRows:
        # One chunk is enough for a first guess, and spares a pass.
        largest = max(self._chunks, key=lambda chunk: chunk.n_rows)
        if largest.n_rows < 2 * count:
            return super().glance(count)
        chunk_rows = DaskRows([largest], self._opener, self.precisions)
        return chunk_rows.take(spread_out(largest.n_rows, count))

    def fold(
        self,
        summarise: Callable[[Block], Summary],
        merge: Callable[[Sequence[Summary]], Summary],
    ) -> Summary:
        return self._reduce(lambda rows: rows.fold(summarise, merge), merge)

    def ranges(self) -> tuple[FloatArray, FloatArray]:
        return self._reduce(ArrayRows.ranges, merge_ranges)

    def top(self, measure: Measure, count: int) -> Ranking:
        return self._reduce(
            lambda rows: rows.top(measure, count), lambda parts: Ranking.merged(parts, count)
        )

    def shortlist(self, metric: Metric, earlier: Shortlist | None = None) -> Shortlist:
        room = min(
            _MAX_SHORTLIST_ENTRIES // self.n_columns, int(_MAX_SHORTLIST_SHARE * self.n_rows)
        )
        wanted = 16 * (metric.whitening.hull.rank + 1) ** 2
        return Shortlist(
            metric, self.top(metric.screen, max(shortlist_size(metric), min(room, wanted)))
        )

    def order_statistics(self, measure: Measure, k: int) -> tuple[float, float]:
        stride = max(1, self.n_rows // (256 * len(self._chunks)))
        marks = self._reduce(lambda rows: sketch(rows.measure(measure), stride), np.concatenate)
        bracket = Bracket.around(k, marks, stride, len(self._chunks))
        tally = self._reduce(lambda rows: bracket.tally(rows.measure(measure)), bracket.merge)
        return tally.kth_and_next(k)

    def within(self, measure: Measure, cutoff: float) -> "DaskRows":
        opener = replace(self._opener, filters=(*self._opener.filters, (measure, cutoff)))
        uncounted = DaskRows(self._chunks, opener, self.precisions)
        lengths = uncounted._reduce(lambda rows: np.array([rows.n_rows]), np.concatenate)
        chunks = [
            replace(chunk, n_rows=int(length))
            for chunk, length in zip(self._chunks, lengths, strict=True)
        ]
        return DaskRows(chunks, opener, self.precisions)


def _answer(
    question: Callable[[ArrayRows], Summary], opener: _Opener, chunk: Block, first_number: int
) -> Summary:
    return question(opener(chunk, first_number))
