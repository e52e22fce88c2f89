"""Whether the rows of lazy tables can be matched up by position.

Dask's disk and peer-to-peer shuffles, which are behind `merge`, `shuffle`, `sort_values` and
`set_index`, give a partition's rows in whatever order they arrive. That differs on each pass.
"""

import importlib
import re
from collections.abc import Callable
from typing import Any

from .._utils.typing import Table
from .checks import is_dask
from .lazy import lazy_collection

# Dask has no public way to ask, so these are the names of the tasks that start such a shuffle.
_SHUFFLE_TASK = re.compile(r"zpartd-|shuffle-transfer-|hash-join-transfer-")

UNMATCHED_ROWS = (
    "The rows of X and y cannot be matched up, because Dask gives them in another order each time "
    "it computes them, as after a merge, a shuffle or a sort. Take X and y as columns of one Dask "
    "DataFrame, or call persist() on that DataFrame first."
)


def count_shuffles(table: Table) -> int:
    """How many shuffles of no fixed order it takes to compute the table."""
    if not is_dask(table):
        return 0
    if hasattr(type(table), "optimize"):
        table = table.optimize()
    names = {str(key[0] if isinstance(key, tuple) else key) for key in table.__dask_graph__()}
    return sum(_SHUFFLE_TASK.search(name) is not None for name in names)


def require_fixed_order(*tables: Table) -> None:
    """Refuse `X` or `y` if its rows cannot be matched with the other's by position."""
    if any(count_shuffles(lazy_collection(table, "y")) for table in filter(is_dask, tables)):
        raise ValueError(UNMATCHED_ROWS)


def paired_chunks(X: Table, y: Table, pair: Callable[[Table, Table], Any]) -> list[Any] | None:
    """Tasks that call `pair` on a chunk of `X` and its chunk of `y`, both from the same pass.

    None if the two are not cut alike, or do not share their shuffles.
    """
    if not (is_dask(X) and is_dask(y)):
        return None
    X, y = lazy_collection(X), lazy_collection(y, "y")
    if _count_chunks(X) != _count_chunks(y):
        return None
    dask = importlib.import_module("dask")
    if hasattr(X, "map_partitions") and hasattr(y, "map_partitions"):
        # As one expression: apart, each would get a shuffle of its own columns.
        joint = X.map_partitions(pair, y, meta=(None, object), enforce_metadata=False)
        tasks = list(joint.to_delayed())
    else:
        tasks = list(map(dask.delayed(pair), _chunk_tasks(X), _chunk_tasks(y)))
        joint = dask.delayed(list)(tasks)
    return tasks if count_shuffles(joint) == count_shuffles(X) == count_shuffles(y) else None


def _count_chunks(table: Any) -> int:
    # Asked directly, a sorted frame computes its divisions under a lock that a local cluster's
    # scheduler needs too, on Python before 3.12.
    lowered = table.expr.lower_completely() if hasattr(table, "map_partitions") else table
    return int(lowered.npartitions)


def _chunk_tasks(table: Any) -> Any:
    # Optimising each alone could copy a step that the two share.
    tasks = table.to_delayed(optimize_graph=False)
    return tasks if isinstance(tasks, list) else tasks.ravel()
