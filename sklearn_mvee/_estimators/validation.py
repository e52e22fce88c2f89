"""Checks that the estimators share."""

import functools
import importlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from .._tables import CheckedTable, ColumnNames, is_dask
from .._utils.typing import Table

Method = TypeVar("Method", bound=Callable[..., Any])


def all_or_nothing(method: Method) -> Method:
    """Decorates `fit` and its like: after an error or Ctrl-C, the estimator is as it was before.

    The method must replace attributes, and not change them in place.
    """

    @functools.wraps(method)
    def guarded(self: Any, *arguments: Any, **options: Any) -> Any:
        before = vars(self).copy()
        try:
            return method(self, *arguments, **options)
        except BaseException:
            self.__dict__ = before  # One step, which a second Ctrl-C cannot split.
            raise

    return cast("Method", guarded)


def read_table(
    estimator: Any, X: Table, *, reset: bool, allow_nan: bool = False, nan_remedy: str = ""
) -> CheckedTable:
    """Check `X`, and record its columns or compare them with those recorded."""
    if not reset:
        check_is_fitted(estimator)
    table = CheckedTable.of(
        X,
        allow_nan=allow_nan,
        nan_remedy=nan_remedy,
        needs_all_columns=not reset,
    )
    check_columns(estimator, X, table.names, table.n_columns, reset=reset)
    return table


def check_columns(
    estimator: Any, X: Table, names: ColumnNames, n_columns: int, *, reset: bool
) -> None:
    """Record the columns of `X`, or compare them with those recorded."""
    # scikit-learn reads only the columns, so it gets a stand-in that it cannot compute.
    header: Table = np.empty((0, n_columns))
    if names is not None:
        header = importlib.import_module("pandas").DataFrame(columns=names) if is_dask(X) else X
    try:
        validate_data(estimator, header, reset=reset, skip_check_array=True)
    except ValueError as error:
        if reset:
            raise
        remedy = "Pass the columns that fit was given, in the same order, or fit again."
        raise ValueError(f"{error}\n{remedy}") from None
