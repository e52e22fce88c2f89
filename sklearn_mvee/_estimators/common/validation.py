"""Checks that the estimators share."""

import functools
import importlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._ellipsoid.geometry import Ellipsoid, with_names
from ..._input import CheckedTable, ColumnNames, is_dask
from ..._utils.typing import Table

Method = TypeVar("Method", bound=Callable[..., Any])


def all_or_nothing(method: Method) -> Method:
    """Decorates `fit` and its like: after an error or Ctrl-C, the estimator is as it was before.

    The method must replace attributes, and not change them in place. If it succeeds, the
    ellipsoids that it has fitted are given the names of the estimator's columns.
    """

    @functools.wraps(method)
    def guarded(self: Any, *arguments: Any, **options: Any) -> Any:
        before = vars(self).copy()
        try:
            result = method(self, *arguments, **options)
            _name_ellipsoids(self)
            return result
        except BaseException:
            self.__dict__ = before  # One step, which a second Ctrl-C cannot split.
            raise

    return cast("Method", guarded)


def _name_ellipsoids(estimator: Any) -> None:
    if (names := vars(estimator).get("feature_names_in_")) is None:
        return

    def named(value: Any) -> Any:
        return with_names(value, names) if isinstance(value, Ellipsoid) else value

    for attribute in {"ellipsoid_", "raw_ellipsoid_", "ellipsoids_"} & vars(estimator).keys():
        value = getattr(estimator, attribute)
        setattr(
            estimator, attribute, list(map(named, value)) if type(value) is list else named(value)
        )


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
    if names is not None and is_dask(X):
        header = importlib.import_module("pandas").DataFrame(columns=names)
    elif names is not None:
        if hasattr(type(X), "column_names"):  # scikit-learn knows Arrow's tables, not its batches.
            X = importlib.import_module("pyarrow").table(X)
        header = X if hasattr(X, "iloc") or _shows_names(X) else _Header(names)
    try:
        validate_data(estimator, header, reset=reset, skip_check_array=True)
    except ValueError as error:
        if reset:
            raise
        remedy = "Pass the columns that fit was given, in the same order, or fit again."
        message = str(error)
        for name in map(str, (*(names or ()), *getattr(estimator, "feature_names_in_", ()))):
            if not name.isprintable():  # A terminal would obey its control characters.
                message = message.replace(f"- {name}\n", f"- {name!r}\n")
        raise ValueError(f"{message}\n{remedy}") from None


def _shows_names(X: Table) -> bool:
    """Older scikit-learn finds names only by the interchange protocol, which polars has dropped."""
    validate_data(probe := BaseEstimator(), X, skip_check_array=True)
    return hasattr(probe, "feature_names_in_")


class _Header:
    """As much of that protocol as gives the names."""

    def __init__(self, names: Sequence[Any]) -> None:
        self.shape, self._names = (0, len(names)), names

    def __dataframe__(self) -> "_Header":
        return self

    def column_names(self) -> Sequence[Any]:
        return self._names
