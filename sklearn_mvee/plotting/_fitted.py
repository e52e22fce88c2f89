"""Reaching the estimator inside a pipeline, and the rows and column names that it sees."""

import contextlib
from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._tables import is_dask
from .._utils.typing import Table


def last_step(estimator: Any, X: Table, *needs: str) -> tuple[Any, Table]:
    """The fitted estimator at the end of any pipeline, and `X` as that estimator sees it.

    It must have one of the attributes in `needs`.
    """
    while (inner := _inner(estimator)) is not None:
        if X is not None and _has_transformers(estimator):
            X = estimator[:-1].transform(X)
        estimator = inner
    if not hasattr(estimator, "fit"):
        raise TypeError(f"This picture needs a fitted estimator, not a {type(estimator).__name__}.")
    check_is_fitted(estimator)
    if not any(hasattr(estimator, name) for name in needs):
        raise TypeError(
            f"This picture needs an estimator with `{needs[0]}`, such as MVEE. "
            f"{type(estimator).__name__} has none."
        )
    return estimator, X


def column_names(estimator: Any) -> list[str]:
    """The names of the columns that the last step was given."""
    names = None
    while (inner := _inner(estimator)) is not None:
        if _has_transformers(estimator):
            given, names = names, None
            # Not every transformer can name its output.
            with contextlib.suppress(AttributeError):
                names = estimator[:-1].get_feature_names_out(given)
        estimator = inner
    names = getattr(estimator, "feature_names_in_", names)
    if names is None:
        return [f"x{index}" for index in range(estimator.n_features_in_)]
    return list(map(str, names))


def in_memory(X: Table) -> Table:
    """Computed once, because a Dask frame may give its rows in another order the next time."""
    return X.compute() if is_dask(X) else X


def index_of(X: Table) -> Any:
    """The row labels of a pandas table, or None."""
    return X.index if hasattr(X, "iloc") else None


def _inner(estimator: Any) -> Any:
    if isinstance(estimator, Pipeline):
        return estimator[-1]
    return getattr(estimator, "detector_", None)


def _has_transformers(estimator: Any) -> bool:
    return isinstance(estimator, Pipeline) and len(estimator) > 1
