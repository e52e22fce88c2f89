"""What an exact stream keeps: its farthest rows, and a few covers that hold all the others.

The weights lie on real rows, so their lower bound on the volume holds for the whole stream. The
smallest ellipsoid around the kept rows is enlarged until it holds the covers, if it must be, and
that is added to its gap.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._ellipsoid.enclosure import Enclosure, Options, WarmStart, enclose, margin
from ..._ellipsoid.geometry import Whitening, from_whitening, whitening_of
from ..._ellipsoid.rows import ArrayRows, NumberedRows, Rows
from ..._utils.blocks import column_ranges
from ..._utils.linalg import EPS
from ..._utils.typing import BoolArray, FloatArray
from .covers import Cover, are_outside_box, remeasured
from .enlarging import enlarged
from .merging import few
from .stand_ins import on_real_rows, poles

# In up to 10 columns, this many rows leave the others well inside.
_CAPACITY = 5000
# Skewed rows crowd one side, near the surface. If their mean lies this far out, the room is
# multiplied, up to a number of cells. That also makes a batch quicker, as fewer covers jut out.
_LOPSIDED, _LOPSIDED_FACTOR, _LOPSIDED_ENTRIES = 0.55, 4, 200_000
_GLANCE = 256
# Pruning leaves room, so that it is seldom needed late in a stream.
_KEPT_SHARE = 0.8
# This share of the kept rows are the extremes of single columns, which keeps the boxes small.
_EXTREME_SHARE = 0.25
# A larger batch is not copied: it is first reduced to its own far rows, and a cover.
_MAX_COPIED_ENTRIES = 2**22
# Up to this size, a copy of a table takes about a twentieth of the time of its fit.
_MAX_HELD_ENTRIES = 2**18


@dataclass(frozen=True, eq=False)
class Frontier:
    #: In order of their numbers.
    kept: NumberedRows
    #: The smallest ellipsoid around `kept`, and the same once it holds the covers too.
    solved: Enclosure
    enclosure: Enclosure
    #: In order of age.
    covers: tuple[Cover, ...] = ()
    #: Whether the last cover is a sieve: a new row inside it need not be kept.
    has_sieve: bool = False
    #: The fit that the stream began with, if that was stored without its rows.
    stored: Enclosure | None = None

    @classmethod
    def of_stored(cls, fit: Enclosure) -> "Frontier":
        ends = poles(fit)
        solved = replace(fit, support=ends.indices, weights=np.full(len(ends), 1 / len(ends)))
        return cls(ends, solved, solved, (Cover.whole(fit.ellipsoid),), stored=fit)

    def proven(self, options: Options) -> Enclosure:
        """The ellipsoid around every row so far, with weights on real rows."""
        if self.stored is None:
            return self.enclosure
        return on_real_rows(self.enclosure, self.kept, self.stored, options)

    @classmethod
    def after_fit(cls, rows: Rows, fit: Enclosure, fetched: list[NumberedRows]) -> "Frontier":
        """A search for the farthest rows would slow the fit.

        So a small table is copied, to be pruned when needed, and a large one leaves its support.
        """
        most = max(_CAPACITY, _MAX_HELD_ENTRIES // rows.n_columns)
        if isinstance(rows, ArrayRows) and rows.n_rows <= most:
            values = np.array(rows.whole(), dtype=np.float64, order="C")
            return cls(NumberedRows(rows.row_numbers(np.arange(rows.n_rows)), values), fit, fit)
        return cls(_support_rows(rows, fit, fetched), fit, fit, (Cover.whole(fit.ellipsoid),))


def extended(
    old: Frontier | None, rows: Rows, first: int, precisions: FloatArray | float, options: Options
) -> Frontier:
    """The frontier after one more batch, whose row numbers count from `first`."""
    batch, covers = _reduced(rows, options)
    batch = NumberedRows(batch.indices + first, batch.values)
    if old is None:
        new = pruned(_solved(batch, covers, None, precisions, options))
        return replace(new, kept=NumberedRows.joined([batch])) if new.kept is batch else new
    old = pruned(old)
    # An enlarged ellipsoid need not hold the smallest one, nor the sieve.
    is_held = old.enclosure is old.solved or _holds(old.enclosure, batch)
    if old.has_sieve:
        batch = batch[old.covers[-1].lacks(batch.values).nonzero()[0]]
    kept = NumberedRows.joined([old.kept, batch])
    if is_held and _holds(old.solved, batch) and old.solved.certificate.converged and not covers:
        return pruned(replace(old, kept=kept))
    return pruned(_solved(kept, covers, old, precisions, options))


def _holds(enclosure: Enclosure, rows: NumberedRows) -> bool:
    shape = whitening_of(enclosure.ellipsoid)
    return bool(shape.distance(rows.values).max(initial=0) <= 1 - margin(shape))


def _reduced(rows: Rows, options: Options) -> tuple[NumberedRows, list[Cover]]:
    """A batch's rows in memory, and a cover for any that are left out."""
    if isinstance(rows, ArrayRows) and rows.n_rows * rows.n_columns <= _MAX_COPIED_ENTRIES:
        rows.ranges()  # Refuses a bad value. Only the rows that are kept get copied.
        values = np.ascontiguousarray(rows.whole(), dtype=np.float64)
        return NumberedRows(rows.row_numbers(np.arange(rows.n_rows)), values), []
    fetched: list[NumberedRows] = []
    own = enclose(rows, replace(options, on_last_rows=fetched.append))
    shape = whitening_of(own.ellipsoid)
    far = rows.top(shape.distance, _capacity(own))
    # Among many tied rows, the farthest few need not even span the hull.
    some = _in_order([_support_rows(rows, own, fetched), far.rows])
    if far.is_complete:
        return some, []
    inner = shape.scaled(_radius_holding(shape, far.rest))
    return some, [Cover(from_whitening(inner), *rows.ranges())]


def _support_rows(rows: Rows, fit: Enclosure, fetched: list[NumberedRows]) -> NumberedRows:
    """Rows that are not in memory are not read again: the fit has `fetched` them."""
    if not isinstance(rows, ArrayRows):
        known = _in_order(fetched)
        return known[known.indices.searchsorted(fit.support)]
    # Only in a selection, such as one class, do rows' numbers differ from their positions.
    if rows.row_numbers(np.array([rows.n_rows - 1]))[0] < rows.n_rows:
        return rows.take(fit.support)
    return rows.take(rows.row_numbers(np.arange(rows.n_rows)).searchsorted(fit.support))


def _in_order(parts: list[NumberedRows]) -> NumberedRows:
    """By number, and each number once."""
    rows = NumberedRows.joined(parts)
    return rows[np.unique(rows.indices, return_index=True)[1]]


def _solved(
    kept: NumberedRows,
    new_covers: list[Cover],
    old: Frontier | None,
    precisions: FloatArray | float,
    options: Options,
) -> Frontier:
    start, covers, has_sieve = None, new_covers, False
    if old is not None:
        positions = kept.indices.searchsorted(old.solved.support)
        start = WarmStart(old.solved.ellipsoid, positions, old.solved.weights)
        covers, has_sieve = [*old.covers, *new_covers], old.has_sieve and not new_covers
    found = enclose(ArrayRows(kept.values, precisions=precisions), options, start)
    solved = replace(found, support=kept.indices[found.support])
    shape = whitening_of(solved.ellipsoid)
    earlier = shape if old is None else whitening_of(old.solved.ellipsoid)
    covers = remeasured(covers, earlier, shape)
    covers = few(covers, shape) if new_covers else covers
    enclosure = enlarged(solved, kept.values, covers, options)
    return Frontier(kept, solved, enclosure, tuple(covers), has_sieve, old.stored if old else None)


def pruned(frontier: Frontier) -> Frontier:
    """If the rows are too many, the innermost go into a new sieve."""
    kept, solved, capacity = frontier.kept, frontier.solved, _capacity(frontier.solved)
    if len(kept) > capacity and _are_lopsided(kept.values, solved):
        more = min(_LOPSIDED_FACTOR * _CAPACITY, _LOPSIDED_ENTRIES // kept.values.shape[1])
        capacity = max(capacity, more)
    if len(kept) <= capacity:
        return frontier
    support, count = kept.indices.searchsorted(solved.support), int(_KEPT_SHARE * capacity)
    is_distinct = np.zeros(len(kept), bool)
    is_distinct[kept.first_copies()] = is_distinct[support] = True
    if not is_distinct.all():
        kept = kept[is_distinct.nonzero()[0]]
        support = kept.indices.searchsorted(solved.support)
    if len(kept) <= count:
        return replace(frontier, kept=kept)
    shape = whitening_of(solved.ellipsoid)
    distances = shape.distance(kept.values)
    priority = distances + _are_extreme(kept.values, int(_EXTREME_SHARE * count))
    priority[support] = np.inf
    dropped = priority.argpartition(-count)[:-count]
    low, high = column_ranges(kept.values.take(dropped, axis=0))
    radius = _radius_holding(shape, float(distances[dropped].max()))
    sieve = Cover(from_whitening(shape.scaled(radius)), low, high, radius)
    if held := [cover for cover in frontier.covers if cover.bound <= radius and cover.has_box]:
        sieve = replace(Cover.around([*held, sieve], sieve.whitening, radius), n_merged=1)
    covers = (*few([cover for cover in frontier.covers if cover not in held], shape), sieve)
    staying = np.delete(np.arange(len(kept)), dropped)
    return replace(frontier, kept=kept[staying], covers=covers, has_sieve=True)


def _capacity(enclosure: Enclosure) -> int:
    return max(_CAPACITY, 2 * len(enclosure.support))


def _are_lopsided(rows: FloatArray, enclosure: Enclosure) -> bool:
    some = whitening_of(enclosure.ellipsoid).whiten(rows[:: max(len(rows) // _GLANCE, 1)])
    return bool(np.linalg.norm(some.mean(axis=0)) > _LOPSIDED)


def _radius_holding(shape: Whitening, distance: float) -> float:
    return max(distance * (1 + margin(shape)), EPS)


def _are_extreme(rows: FloatArray, count: int) -> BoolArray:
    """About `count` rows, at most, from both ends of every column. A sample finds the ends."""
    per_end = count // (2 * rows.shape[1])
    stride = max(per_end // 8, 1)
    ordered = np.sort(rows[::stride].T, axis=1)
    return are_outside_box(rows, ordered[:, per_end // stride], ordered[:, -1 - per_end // stride])
