"""Taking some rows of whatever container a user passed, and putting rows back together."""

import importlib
import re
from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from ..._utils.typing import BoolArray, IndexArray

# A length can match that of `X` by chance. These names are for held-out rows, for columns or
# classes, and for starting values: `X_val`, `eval_set`, `feature_weights`, `coef_init`.
_NOT_BY_ROW = re.compile(r"(^|_)(val|valid|validation|eval|test|features?|classes)(_|$)|_init$")


def indexable(value: Any) -> Any:
    """Array-likes as something that `take` can index. Anything else is left alone."""
    if isinstance(value, tuple | range):
        return list(value)
    return (
        np.asarray(value) if hasattr(value, "__array__") and not hasattr(value, "shape") else value
    )


def take(value: Any, is_taken: BoolArray) -> Any:
    """Only these rows, if it has an entry for each row. Otherwise it is left alone."""
    table = indexable(value)
    shape = (len(table),) if isinstance(table, list) else getattr(table, "shape", ())
    return _rows(table, is_taken.nonzero()[0]) if shape[:1] == is_taken.shape else value


def take_from_each(params: Mapping[str, Any], is_taken: BoolArray) -> dict[str, Any]:
    """As `take`, for keyword arguments. A name may start with that of a pipeline's step."""
    return {
        name: value if _NOT_BY_ROW.search(name.split("__")[-1]) else take(value, is_taken)
        for name, value in params.items()
    }


def interleaved(taken: Any, others: Any, is_taken: BoolArray, index: Any) -> Any:
    """The rows of both in their first order. pandas' get `index`, or with None their positions."""
    order = np.argsort(~is_taken, kind="stable").argsort()
    if sparse.issparse(taken):
        return _rows(sparse.vstack([taken, others]), order).asformat(taken.format)
    if hasattr(taken, "iloc"):
        whole = importlib.import_module("pandas").concat([taken, others]).iloc[order]
        return whole.reset_index(drop=True) if index is None else whole.set_axis(index)
    if nw.dependencies.is_into_dataframe(taken):
        frames = [nw.from_native(part, eager_only=True) for part in (taken, others)]
        return nw.concat(frames)[order].to_native()
    if isinstance(taken, list):
        return _rows(taken + others, order)
    return np.concatenate([taken, others])[order]


def _rows(table: Any, rows: IndexArray) -> Any:
    if isinstance(table, list):
        return [table[row] for row in rows]
    if hasattr(table, "iloc"):
        return table.iloc[rows]
    if hasattr(table, "column_names"):  # Arrow
        return table.take(rows)
    return table.tocsr()[rows] if sparse.issparse(table) else table[rows]
