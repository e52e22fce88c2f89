"""Warnings and errors for fits that ran as asked, but would mislead."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from .._cells import Shadows, scores_of_cells
from .._mixture import Union
from .._robust import Aim, Boundary, Coverage, EmptyColumnsError, shape_of_rows
from .._rows import rows_of
from .._tables import CheckedTable
from .._utils.typing import BoolArray, FloatArray, IndexArray, Measure, RowResult
from .._utils.warn import warn_caller

# The look for unflagged outliers must cost little beside the fit.
_LOOK_ROWS, _LOOK_COLUMNS = 1000, 100
_MANY_ROWS, _MANY_SHARE = 5, 0.005
# Of two groups of about one size, neither is the outliers.
_SECOND_GROUP = 0.45
# A flood is this many times the false-alarm rate, and this many rows more than that.
_FLOOD, _FLOOD_ROWS = 5, 7
# A far cluster of up to this share is what outliers often look like.
_GROUP = 0.15
# The log of a distance that few Gaussian rows reach.
_PLAINLY_OUT = math.log(1.5)
# A row is isolated if its neighbours are this many times as far as most rows' are.
_N_NEIGHBOURS, _ISOLATED = 5, 2.0
_LONG_TAIL = "the long tail of a skewed or heavy-tailed column, above all"

_scores_fresh_rows = ContextVar("scores_fresh_rows", default=True)


@contextmanager
def only_for_training_rows() -> Iterator[None]:
    """Detectors fitted meanwhile will see no fresh rows, so they need not warn about those."""
    token = _scores_fresh_rows.set(False)
    try:
        yield
    finally:
        _scores_fresh_rows.reset(token)


@contextmanager
def empty_columns_named(table: CheckedTable) -> Iterator[None]:
    try:
        yield
    except EmptyColumnsError as error:
        names = [index if table.names is None else table.names[index] for index in error.args]
        raise ValueError(
            f"X has no values, or too few to fit, in column{'s' * (len(names) > 1)} "
            f"{', '.join(map(repr, names[:10]))}. Drop each empty column."
        ) from None


def warn_of_doubts(boundary: Boundary, coverage: Coverage, n_rows: int) -> None:
    if boundary.lacks_rows and _scores_fresh_rows.get():
        warn_caller(
            f"{n_rows} rows are too few for a robust fit with a support_fraction to span "
            f"{len(boundary.ellipsoid.center)} columns, so nearly every fresh row will be flagged. "
            "To score new rows, leave support_fraction at 'auto', or call calibrate on held-out "
            "normal rows."
        )
    if boundary.excess_share is not None:
        warn_caller(
            f"contamination={coverage.contamination:g} looks too small: "
            f"{boundary.excess_share:.1%} of the rows lie far apart from the rest. The boundary "
            "has to take in some of them, and will miss other outliers. Raise contamination, or "
            "set it to 'estimate'. If those rows are a normal group, add a column that marks it, "
            "or use MixtureMVEE."
        )


def warn_if_most_rows_touch(labels: IndexArray, support_fraction: float) -> bool:
    flagged = (labels == -1).mean()
    if most_touch := bool(flagged - (1 - support_fraction) > support_fraction / 2):
        warn_caller(
            f"contamination='auto' flags {flagged:.0%} of the rows, because with few rows a column "
            "most of them touch the ellipsoid. Set contamination to the share that you expect, or "
            "to 0 to flag only new rows outside."
        )
    return most_touch


def warn_if_far_rows_pass(
    table: CheckedTable, labels: IndexArray, setting: str, *, clusters_are_normal: bool = False
) -> None:
    """Look at a sample by a robust fit, and name `setting` if many far rows went unflagged."""
    if table.n_columns > _LOOK_COLUMNS:
        return
    generator = np.random.default_rng(0)
    sample = rows_of(table, n_jobs=1).sample(_LOOK_ROWS, generator)
    shape = shape_of_rows(sample.values, Aim(None, 0.01))
    if shape is None:
        return
    is_isolated = functools.cache(lambda: _is_isolated(shape.whitening.whiten(sample.values)))

    def are_scattered(rows: BoolArray) -> bool:
        # A cluster's rim is isolated too, but is the lesser part of it.
        return bool(rows.any() and is_isolated()[rows].mean() > 2 / 3)

    far = shape.distances > shape.cutoff
    if not (_are_no_tail(shape.distances[far] / shape.cutoff) and are_scattered(far)):
        far = shape.gross & (not clusters_are_normal or are_scattered(shape.gross))
    missed = far & (labels[sample.indices] == 1)
    if missed.sum() >= _MANY_ROWS and _MANY_SHARE <= missed.mean() <= _SECOND_GROUP:
        warn_caller(
            "contamination='auto' flags only the rows on the boundary, but about "
            f"{missed.mean():.0%} of the rows lie far from the rest and are not flagged. To detect "
            f"outliers, set {setting}."
        )


def warn_of_a_flood(table: CheckedTable, flagged: RowResult, shadows: Shadows, rate: float) -> None:
    """Name the cause, if "estimate" flags far more than its `rate` and not for scattered noise."""
    if (flood := _Flood.among(table, flagged, shadows.distance, rate)) is None:
        return
    if not flood.is_tail and not (
        flood.flagged.mean() > _GROUP and _are_groups(shadows, flood.sample, flood.is_odd)
    ):
        return
    columns = flood.columns(scores_of_cells(flood.odd, shadows))
    if flood.is_tail and not _lie_together(shadows, flood.odd):
        cause = f"{_LONG_TAIL} {columns}"
    elif flood.is_tail:
        cause = f"the skewed tail of {columns}, or a group that lies apart there"
    else:
        cause = f"a whole group that lies apart, above all in {columns}"
    flood.warn(
        cause,
        "use TableScreen, which allows for skew and groups, or MixtureMVEE, which allows for "
        "groups. Or transform the skewed column, or add a column that marks the group",
    )


def warn_of_long_tails(table: CheckedTable, flagged: RowResult, union: Union) -> None:
    """The same for several ellipsoids, which allow for groups."""
    flood = _Flood.among(table, flagged, union.distance, union.rate)
    if flood is not None and flood.is_tail:
        flood.warn(
            f"{_LONG_TAIL} {flood.columns(union.cell_scores(flood.odd))}",
            "use TableScreen, which allows for skew. Or transform the column, or set contamination "
            "to the share that you expect",
        )


@dataclass(frozen=True, eq=False)
class _Flood:
    """Far more flags than a `rate` explains, and a sample of the rows to tell why."""

    table: CheckedTable
    #: Lazy flags stay lazy: those of the sample stand in for them.
    flagged: BoolArray
    rate: float
    sample: FloatArray
    is_odd: BoolArray
    #: Whether the flagged rows thin out from the boundary on.
    is_tail: bool

    @classmethod
    def among(
        cls, table: CheckedTable, flagged: RowResult, distance: Measure, rate: float
    ) -> "_Flood | None":
        if not table.is_lazy and not _is_flood(flagged, rate):
            return None
        rows = rows_of(table, n_jobs=1, if_reordered="ignore")
        sample = rows.sample(_LOOK_ROWS, np.random.default_rng(0)).values
        distances = distance(sample)
        is_odd = distances > 1
        flagged = is_odd if table.is_lazy else flagged
        if is_odd.sum() < _MANY_ROWS or not _is_flood(flagged, rate):
            return None
        return cls(table, flagged, rate, sample, is_odd, not _are_no_tail(distances[is_odd]))

    @property
    def odd(self) -> FloatArray:
        return self.sample[self.is_odd]

    def columns(self, scores: FloatArray) -> str:
        """Those that most often have the highest of an odd row's cell `scores`."""
        blame, names = np.bincount(np.abs(scores).argmax(axis=1)), self.table.names
        worst = [k for k in np.argsort(-blame, kind="stable")[:3] if blame[k] >= blame.max() / 2]
        listed = ", ".join(repr(int(k) if names is None else names[k]) for k in worst)
        return f"column{'s' * (len(worst) > 1)} {listed}"

    def warn(self, cause: str, remedy: str) -> None:
        warn_caller(
            f"contamination='estimate' {'flags' if _scores_fresh_rows.get() else 'drops'} "
            f"{self.flagged.sum()} of {len(self.flagged)} rows ({self.flagged.mean():.0%})"
            f"{' in a sample' * self.table.is_lazy}, where false_alarm_rate is {self.rate:g}. "
            f"They are mostly {cause}. If those rows are normal, {remedy}."
        )


def _is_flood(flagged: BoolArray, rate: float) -> bool:
    return bool(flagged.sum() >= _FLOOD * rate * len(flagged) + _FLOOD_ROWS)


def _lie_together(shadows: Shadows, rows: FloatArray) -> bool:
    """Whether the rows are on one side of the centre: their mean is most of the way out."""
    middle = np.median(shadows.filled(rows), axis=0, keepdims=True)
    return bool(shadows.distance(middle)[0] > 0.7 * np.median(shadows.distance(rows)))


def _are_groups(shadows: Shadows, rows: FloatArray, is_odd: BoolArray) -> bool:
    if _lie_together(shadows, rows[is_odd]) or rows.shape[1] > _LOOK_COLUMNS:
        return True
    whitened = shadows.whitening.whiten(shadows.filled(rows))
    return bool(_is_isolated(whitened)[is_odd].mean() < 0.5)


def _are_no_tail(distances: FloatArray) -> bool:
    """Of distances above 1. On a log scale any tail thins out, and noise lies mostly far out."""
    if len(distances) < _MANY_ROWS:
        return False
    middle, end = np.quantile(np.log(np.minimum(distances, 1e100)), [0.5, 0.9])
    return bool(middle > max(_PLAINLY_OUT, end * (0.45 + 0.8 / math.sqrt(len(distances)))))


def _is_isolated(points: FloatArray) -> BoolArray:
    reach = np.partition(cdist(points, points), _N_NEIGHBOURS, axis=1)[:, _N_NEIGHBOURS]
    is_isolated: BoolArray = reach > _ISOLATED * np.quantile(reach, 0.5)
    return is_isolated
