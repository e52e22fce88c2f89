"""Warnings and errors for fits that ran as asked, but would mislead."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..._detection.robust import Boundary, Coverage, EmptyColumnsError
from ..._input import CheckedTable
from ..._utils.warn import warn_caller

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
