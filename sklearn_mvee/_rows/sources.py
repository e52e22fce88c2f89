"""From a checked table to the row source that suits it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from .._tables import CheckedTable, count_shuffles, require_fixed_order
from .._utils.typing import IndexArray, Table
from .array_rows import ArrayRows
from .rows import Rows
from .stamps import IfReordered, OrderWatch, StampBook


@dataclass(frozen=True, eq=False)
class ClassRows:
    """The rows that have one label. They keep their numbers, which are `members`."""

    label: Any
    members: IndexArray
    rows: Rows


def rows_of(
    table: CheckedTable,
    n_jobs: int | None,
    *,
    working_set: bool = True,
    if_reordered: IfReordered = "warn",
) -> Rows:
    """The table's rows. `if_reordered` is for a lazy table whose rows have no fixed order."""
    if not table.is_lazy:
        return _in_memory(table, n_jobs)
    _require_working_set(working_set)
    from .dask_chunks import Opener, table_chunks  # These import Dask.
    from .dask_rows import DaskRows

    book = StampBook(_watch(table, if_reordered))
    return DaskRows(table_chunks(table), Opener(table.check), table.precisions, book)


def rows_by_class(
    table: CheckedTable, X: Table, y: Table, n_jobs: int | None, *, working_set: bool
) -> tuple[NDArray[Any], list[ClassRows]]:
    """The sorted labels in `y`, and the rows of each. `table` is `X`, checked."""
    rows_with: Callable[[Any, IndexArray], Rows]
    if table.is_lazy:
        _require_working_set(working_set)
        labels, rows_with = _lazy_classes(table, X, y)
    else:
        require_fixed_order(y)
        labels = _checked_labels(y, len(table.values))
        rows_with = lambda _, members: _in_memory(table, n_jobs, members)  # noqa: E731
    classes, codes = np.unique(labels, return_inverse=True)
    members = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
    groups = zip(classes, members, strict=True)
    return classes, [ClassRows(*group, rows_with(*group)) for group in groups]


def _lazy_classes(
    table: CheckedTable, X: Table, y: Table
) -> tuple[NDArray[Any], Callable[[Any, IndexArray], Rows]]:
    from .dask_chunks import Opener, labelled_chunks
    from .dask_rows import DaskRows

    chunks, labels = labelled_chunks(table, X, y, _checked_labels)
    edges = [chunk.first_number for chunk in chunks] + [len(labels)]
    watch = _watch(table, "warn")

    def rows_with(label: Any, members: IndexArray) -> Rows:
        counts = np.diff(members.searchsorted(edges)).tolist()
        own = [replace(chunk, n_rows=count) for chunk, count in zip(chunks, counts, strict=True)]
        return DaskRows(own, Opener(table.check, label), table.precisions, StampBook(watch))

    return labels, rows_with


def _in_memory(
    table: CheckedTable, n_jobs: int | None, selection: IndexArray | None = None
) -> Rows:
    return ArrayRows(
        table.values,
        check=table.check,
        precisions=table.precisions,
        n_jobs=n_jobs,
        selection=selection,
    )


def _watch(table: CheckedTable, if_reordered: IfReordered) -> OrderWatch:
    watch = OrderWatch(if_reordered)
    if count_shuffles(table.values):
        watch.report()
    return watch


def _require_working_set(working_set: bool) -> None:
    if not working_set:
        raise ValueError(
            "working_set=False needs every row in memory, but X is a Dask collection. Keep "
            "working_set=True, or pass X.compute()."
        )


def _checked_labels(y: Table, n_rows: int) -> NDArray[Any]:
    labels: NDArray[Any] = column_or_1d(np.asarray(y), warn=True)
    check_classification_targets(labels)
    if len(labels) != n_rows:
        raise ValueError(f"X has {n_rows} rows, but y has {len(labels)}. Give each row one label.")
    return labels
