"""From a checked table to the row source that suits it."""

from .._tables import CheckedTable
from .._utils.typing import IndexArray
from .array_rows import ArrayRows
from .rows import Rows


def rows_of(
    table: CheckedTable,
    n_jobs: int | None,
    *,
    working_set: bool = True,
    selection: IndexArray | None = None,
) -> Rows:
    """The table's rows, or those at `selection`. A lazy table then needs known chunk lengths."""
    if not table.is_lazy:
        return ArrayRows(
            table.values,
            check=table.check,
            precisions=table.precisions,
            n_jobs=n_jobs,
            selection=selection,
        )
    if not working_set:
        raise ValueError(
            "working_set=False needs every row in memory, but X is a Dask collection. Keep "
            "working_set=True, or pass X.compute()."
        )
    from .dask_rows import DaskRows  # Imports Dask.

    return DaskRows.of(
        table.values if selection is None else table.values[selection],
        table.check,
        table.precisions,
    )
