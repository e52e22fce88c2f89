"""Warnings and errors for fits that would mislead, or that do not use what the user set."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from ..._detection.robust import Boundary, Coverage, EmptyColumnsError
from ..._input import CheckedTable
from ..._utils.warn import warn_caller

_DEFAULT_FALSE_ALARM_RATE = 0.01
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


def warn_if_rate_is_ignored(estimator: Any, coverage: Coverage) -> None:
    """Call it once a fit, after the parameters have been checked."""
    rate = estimator.false_alarm_rate
    if rate != _DEFAULT_FALSE_ALARM_RATE and coverage.false_alarm_rate is None:
        name = "support_fraction" if coverage.contamination is None else "contamination"
        warn_caller(
            f"false_alarm_rate={rate:g} is ignored, because {name} is "
            f"{getattr(estimator, name)!r}. Set {name}='auto', or leave false_alarm_rate out. To "
            "set a detector's rate on held-out normal rows, call "
            f"calibrate(X, false_alarm_rate={rate:g}) after fit."
        )


def warn_if_calibration_is_dropped(detector: Any, update: str) -> None:
    """Call it before an `update` of a fitted detector, such as "partial_fit", sets its threshold.

    A plain `fit` starts afresh, as everywhere in scikit-learn, and needs no warning.
    """
    if getattr(detector, "_calibration", None) is not None:
        warn_caller(
            f"{update} drops the calibration, so the false-alarm rate that calibrate set no longer "
            "holds, and p_values is unavailable. Call calibrate again on held-out normal rows."
        )
