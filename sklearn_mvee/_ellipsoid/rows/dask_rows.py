"""Rows in a Dask array. Workers answer for their chunks, and only the answers travel.

Nothing is cached on the workers, so Dask can recompute whatever a lost worker held.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._utils.typing import Block, FloatArray, IndexArray, Measure
from .array_rows import ArrayRows
from .dask_chunks import Chunk, Opener, compute, delayed
from .metric import Metric
from .numbered_rows import NumberedRows
from .quantiles import Bracket, Sketch, Tally
from .ranking import Ranking
from .rows import Merge, Rows, Shortlist, Summary, merge_ranges, shortlist_size, spread_out
from .stamps import Stamp, StampBook

_FAN_IN = 8
# A pass is dear here, so a shortlist may hold this many numbers, or this share of the rows.
_MAX_SHORTLIST_ENTRIES = 2**21
_MAX_SHORTLIST_SHARE = 0.005


class DaskRows(Rows):
    """The chunks that hold any rows, on whatever scheduler the caller has set."""

    precisions: FloatArray

    def __init__(
        self, chunks: list[Chunk], opener: Opener, precisions: FloatArray, book: StampBook
    ) -> None:
        self._chunks = [chunk for chunk in chunks if chunk.n_rows]
        self._opener, self._book = opener, book
        self.n_rows = sum(chunk.n_rows for chunk in chunks)
        self.n_columns, self.precisions = len(precisions), precisions

    def _of(self, chunks: list[Chunk], opener: Opener) -> "DaskRows":
        return DaskRows(chunks, opener, self.precisions, self._book)

    def _ask(self, question: Callable[[ArrayRows], Any], chunk: Chunk) -> Any:
        job = functools.partial(_answer, question, self._opener)
        return delayed(job, traverse=False)(chunk.task, chunk.first_number, chunk.length)

    def _reduce(self, question: Callable[[ArrayRows], Summary], merge: Merge[Summary]) -> Summary:
        """One pass. Answers are merged in a tree on the workers."""
        answers = [self._ask(question, chunk) for chunk in self._chunks]
        merge_task = delayed(functools.partial(_merge_answers, merge), traverse=False)
        while len(answers) > 1:
            answers = [
                merge_task(answers[k : k + _FAN_IN]) for k in range(0, len(answers), _FAN_IN)
            ]
        answer: Summary
        answer, stamps = answers[0].compute()
        self._book.check(stamps)
        return answer

    def take(self, positions: IndexArray) -> NumberedRows:
        order = positions.argsort()
        ordered, start, tasks = positions[order], 0, []
        for chunk in self._chunks:
            first, last = ordered.searchsorted([start, start + chunk.n_rows])
            if last > first:
                take = functools.partial(_take, positions=ordered[first:last] - start)
                tasks.append(self._ask(take, chunk))
            start += chunk.n_rows
        parts, stamps = _merge_answers(list, compute(*tasks))
        self._book.check(stamps)
        none = NumberedRows(positions[:0], np.empty((0, self.n_columns)))
        return NumberedRows.joined([none, *parts])[order.argsort()]

    def glance(self, count: int) -> NumberedRows:
        # One chunk is enough for a first guess, and spares a pass.
        largest = max(self._chunks, key=lambda chunk: chunk.n_rows)
        if largest.n_rows < 2 * count:
            return super().glance(count)
        return self._of([largest], self._opener).take(spread_out(largest.n_rows, count))

    def fold(self, summarise: Callable[[Block], Summary], merge: Merge[Summary]) -> Summary:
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
        share = k / self.n_rows
        sketch = self._reduce(
            lambda rows: Sketch.of(rows.measure(measure), share, stride), Sketch.merged
        )
        tally = sketch.tally
        if not tally.holds(k):
            bracket = Bracket.around(k, sketch.marks, stride, len(self._chunks))
            tally = self._reduce(lambda rows: bracket.tally(rows.measure(measure)), Tally.merged)
        return tally.kth_and_next(k)

    def within(self, measure: Measure, cutoff: float) -> "DaskRows":
        opener = replace(self._opener, filters=(*self._opener.filters, (measure, cutoff)))
        uncounted = self._of(self._chunks, opener)
        lengths = uncounted._reduce(lambda rows: np.array([rows.n_rows]), np.concatenate)
        chunks = [
            replace(chunk, n_rows=int(length))
            for chunk, length in zip(self._chunks, lengths, strict=True)
        ]
        return self._of(chunks, opener)


def _answer(
    question: Callable[[ArrayRows], Summary],
    opener: Opener,
    chunk: Any,
    first_number: int,
    length: int,
) -> tuple[Summary, list[Stamp]]:
    rows, stamp = opener(chunk, first_number, length)
    return question(rows), [stamp]


def _merge_answers(
    merge: Callable[[list[Any]], Summary], answers: Sequence[tuple[Any, list[Stamp]]]
) -> tuple[Summary, list[Stamp]]:
    stamps = [stamp for _, some in answers for stamp in some]
    return merge([answer for answer, _ in answers]), stamps


def _take(rows: ArrayRows, positions: IndexArray) -> NumberedRows:
    # In another order, a row right at a filter's cutoff may be rounded to the other side.
    return rows.take(np.minimum(positions, rows.n_rows - 1))
