"""Fitting an ensemble to a sample, and placing its boundary by held-out scores."""

import functools
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from ..._ellipsoid.enclosure import Options
from ..._ellipsoid.rows import NumberedRows, Rows, even_sample
from ..._utils.threads import blas_threads, map_in_threads
from ..._utils.typing import FloatArray, IndexArray
from ..robust import EmptyColumnsError, scarce_rows
from .boundary import HeldOut, column_fences, radius_of, sums_of
from .cutting import WIDEST, column_members, local_members
from .ensemble import N_SCORES, Ensemble, Views, bounded, marginals, whole_scores
from .halves import Halves
from .members import Members
from .scales import Scaled, Scales
from .whole import whole_ellipsoid

# A wide table gets a larger sample, within this many numbers.
_SAMPLE_ROWS, _ROWS_PER_COLUMN, _MOST_ENTRIES = 4000, 10, 2**23
_MOST_KNOWN = 1000
# The cells of a single column, on each scale. Ranks are Gaussian already.
_INTERVALS = 8, 1


def fit_ensemble(
    rows: Rows, known: IndexArray, n_members: int, options: Options, listener: Callable[[str], None]
) -> Ensemble:
    """With `n_members` local members on each scale. `listener` hears of each finished step.

    `known` are the positions of the rows that are known to be outliers.
    """
    generator = options.generator
    sample = _sample(rows, known, generator)
    taught = rows.take(known[:: 1 + len(known) // _MOST_KNOWN]).values if len(known) else sample[:0]
    with blas_threads.single():
        blas_threads.expect(flops=1e3 * sample.size)
        scales = Scales.of(sample)
        scaled = scales(np.concatenate([sample, taught[~np.isnan(taught).all(axis=1)]]))
        ranks = scaled[1][: len(sample)]
        halves = Halves.of(ranks)
        columns = np.concatenate([_subspaces(rows.n_columns, n_members, generator) for _ in scaled])
        views, held_out = _views(scaled, halves, columns, options, listener)
        # Members rank best if they know every stretch of the table, so others place the boundary.
        stricter = halves.stricter(ranks)
        later = _views(scaled, stricter, columns, options, listener)[1] if stricter else held_out
        sums = sums_of(held_out, later)
        by_score, by_rank, intercepts = map(np.copy, np.hsplit(sums, [N_SCORES, -1]))
        radius = radius_of(sums, held_out)
        fences = column_fences(scaled[0], halves.even(), is_taught=len(held_out.known) > 0)
    listener("boundary")
    return Ensemble(scales, views, by_score, by_rank, intercepts.ravel(), radius, *fences)


def _sample(rows: Rows, known: IndexArray, generator: np.random.Generator) -> FloatArray:
    """Rows in the table's order, none of them empty or known, with a value in every column."""
    if_wide = min(_ROWS_PER_COLUMN * rows.n_columns, _MOST_ENTRIES // rows.n_columns)
    some = even_sample(rows, max(_SAMPLE_ROWS, if_wide), generator)
    if len(some) < rows.n_rows:
        rows.ranges()  # Refuses a bad value in any row.
        if np.isnan(some.values).any():
            more, is_seldom_filled = scarce_rows(rows, some)
            some = NumberedRows.joined([some, more[is_seldom_filled]])
    some = some[some.indices.argsort()]
    values = some.values[~np.isin(some.indices, known) & ~np.isnan(some.values).all(axis=1)]
    if (is_empty := np.isnan(values).all(axis=0)).any():
        raise EmptyColumnsError(*np.flatnonzero(is_empty).tolist())
    return values


def _views(
    scaled: Scaled,
    halves: Halves,
    columns: IndexArray,
    options: Options,
    listener: Callable[[str], None],
) -> tuple[list[Views], HeldOut]:
    """Rows beyond those of `halves` are known outliers, which no member sees."""
    judge = _Judge(scaled, len(halves.order))
    even, count = halves.even(), len(columns) // len(scaled)
    ellipsoids = map_in_threads(
        lambda part: whole_ellipsoid(part[0][part[1]]),
        list(product(scaled, even)),
        n_jobs=options.n_jobs,
        flops=scaled[0].size * scaled[0].shape[1],
    )
    wholes = ellipsoids[:2], ellipsoids[2:]
    singles = [
        column_members([points[half] for half in even], n_cells)
        for points, n_cells in zip(scaled, _INTERVALS, strict=True)
    ]
    for scale, (whole, both) in enumerate(zip(wholes, singles, strict=True)):
        by_half = both[: len(both) // 2], both[len(both) // 2 :]
        for ellipsoid, members, other in zip(whole, by_half, even[::-1], strict=True):
            judge.add(scale, 1, other, members.scores)
            judge.add(scale, 2, other, functools.partial(whole_scores, ellipsoid))
    listener("whole rows and single columns")

    drawn = [halves.drawn(options.generator) for _ in range(0, count, 2)]
    own, others = zip(*[each for pair in drawn for each in (pair, pair[::-1])][:count], strict=True)
    filled = [
        marginals(whole[0]).filled(points) if judge.has_gaps else points
        for points, whole in zip(scaled, wholes, strict=True)
    ]
    members = local_members(list(product(filled, own)), columns, halves.is_new, options)
    views = []
    for scale, some in enumerate([slice(count), slice(count, None)]):
        local = judge.agreed(scale, members[some], others)
        views.append(Views(local, singles[scale], wholes[scale]))
    listener("local members")
    return views, judge.held_out(halves.n_copies)


class _Judge:
    """Gathers the scores that rows get from the members that did not see them."""

    def __init__(self, scaled: Scaled, n_sampled: int) -> None:
        self._scaled, self._known = scaled, np.arange(n_sampled, len(scaled[0]))
        # The ranks have seen every row. A fresh value may pass the extremes, whose squares are
        # about 2 log n, and over thousands of columns that small excess would decide.
        self._growths = 1.0, 1 + np.log(n_sampled) / n_sampled
        self._totals, self._counts = np.zeros((2, len(scaled), 3, len(scaled[0])))
        self.has_gaps = bool(np.isnan(scaled[0]).any())

    def add(
        self,
        scale: int,
        view: int,
        rows: IndexArray,
        score: Callable[[FloatArray, bool], FloatArray],
    ) -> FloatArray:
        n_sampled, rows = len(rows), np.append(rows, self._known)
        points = self._scaled[scale].take(rows, axis=0)
        points[:n_sampled] *= self._growths[scale]
        scores = score(points, self.has_gaps)
        self._totals[scale, view, rows] += scores
        self._counts[scale, view, rows] += 1
        return scores

    def agreed(self, scale: int, local: Members, others: Sequence[IndexArray]) -> Members:
        """Add local members. Each row has its own few, so they are given one median score."""
        scores = [
            self.add(scale, 0, rows, local[k : k + 1].scores) for k, rows in enumerate(others)
        ]
        medians = np.array(list(map(np.median, scores)))
        medians -= medians.mean()
        for rows, median in zip(others, medians, strict=True):
            self._totals[scale, 0, np.append(rows, self._known)] -= median
        return local.lowered(medians)

    def held_out(self, n_copies: IndexArray) -> HeldOut:
        scores = (self._totals / np.maximum(self._counts, 1)).reshape(N_SCORES, -1).T
        features = np.column_stack([scores, bounded(self._scaled[1]), np.ones(len(scores))])
        # A lone member leaves half of the rows unjudged.
        rows = np.flatnonzero(self._counts[0, 0, : len(n_copies)])
        # Copies count by their root: a stuck logger must not set the quartiles, but levels should.
        return HeldOut(features[rows], n_copies[rows] ** -0.5, features[self._known])


def _subspaces(n_columns: int, count: int, generator: np.random.Generator) -> IndexArray:
    """Random columns for each member. Every column has a turn before any has another."""
    width, turns = min(n_columns, WIDEST), np.zeros(n_columns)
    columns = np.empty((count, width), np.intp)
    for own in columns:
        own[:] = np.sort((turns + generator.random(n_columns)).argsort()[:width])
        turns[own] += 1
    return columns
