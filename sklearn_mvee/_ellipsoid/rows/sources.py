"""From a checked table to the row source that suits it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from ..._input import CheckedTable, require_fixed_order
from ..._utils.typing import IndexArray, Table
from .array_rows import ArrayRows
from .rows import Rows
from .stamps import IfReordered, StampBook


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
    from .dask_chunks import Opener, table_chunks
    from .dask_rows import DaskRows

    book = StampBook(table.values, if_reordered)
    return DaskRows(table_chunks(table), Opener(table.check), table.precisions, book)


def rows_by_class(
    table: CheckedTable, X: Table, y: Table, n_jobs: int | None, *, working_set: bool
) -> tuple[NDArray[Any], list[ClassRows]]:
    """The sorted labels in `y`, and the rows of each. `table` is `X`, checked."""
    if table.is_lazy:
        _require_working_set(working_set)
        return _lazy_classes(table, X, y)
    require_fixed_order(y)
    classes, groups = _grouped(_checked_labels(y, len(table.values)))
    return classes, [
        ClassRows(label, members, _in_memory(table, n_jobs, members))
        for label, members in zip(classes, groups, strict=True)
    ]


def _lazy_classes(table: CheckedTable, X: Table, y: Table) -> tuple[NDArray[Any], list[ClassRows]]:
    from .dask_chunks import Opener, labelled_chunks
    from .dask_rows import DaskRows

    chunks, labels = labelled_chunks(table, X, y, _checked_labels)
    classes, groups = _grouped(labels)
    edges = [chunk.first_number for chunk in chunks] + [len(labels)]
    book, parts = StampBook(table.values, "warn"), []
    for code, members in enumerate(groups):
        counts = np.diff(members.searchsorted(edges)).tolist()
        own = [replace(chunk, n_rows=count) for chunk, count in zip(chunks, counts, strict=True)]
        rows = DaskRows(own, Opener(table.check, classes, code), table.precisions, book)
        parts.append(ClassRows(classes[code], members, rows))
    return classes, parts


def _grouped(labels: NDArray[Any]) -> tuple[NDArray[Any], list[IndexArray]]:
    classes, codes = np.unique(labels, return_inverse=True)
    return classes, np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])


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


def _require_working_set(working_set: bool) -> None:
    if not working_set:
        raise ValueError(
            "working_set=False needs every row in memory, but X is a Dask collection. Keep "
            "working_set=True, or pass X.compute()."
        )


def _checked_labels(y: Table, n_rows: int) -> NDArray[Any]:
    labels: NDArray[Any] = column_or_1d(np.asarray(y), warn=True)
    if labels.dtype.kind in "Of" and (missing := _missing_labels(labels)):
        raise ValueError(
            f"y has no label in {len(missing)} of its rows, such as row {missing[0]}. Drop those "
            "rows, or give them a class of their own."
        )
    check_classification_targets(labels)
    if len(labels) != n_rows:
        raise ValueError(f"X has {n_rows} rows, but y has {len(labels)}. Give each row one label.")
    return labels


def _missing_labels(labels: NDArray[Any]) -> list[int]:
    if labels.dtype.kind == "f":
        return list(np.isnan(labels).nonzero()[0].tolist())
    # NaN differs from itself, and `pd.NA` cannot say.
    return [
        row
        for row, label in enumerate(labels)
        if label is None or not (isinstance(same := label == label, bool | np.bool_) and same)
    ]
