"""Reaching the estimator inside a pipeline, and the rows and column names that it sees."""

import contextlib
from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._input import column_names
from .._utils.typing import Table
from ._names import as_text


def last_step(estimator: Any, X: Table, *needs: str) -> tuple[Any, Table]:
    """The fitted estimator at the end of any pipeline, and `X` as that estimator sees it.

    It must have one of the attributes in `needs`.
    """
    transformers, estimator = _unwrapped(estimator)
    for each in [] if X is None else transformers:
        X = each.transform(X)
    if not hasattr(estimator, "fit"):
        raise TypeError(f"This picture needs a fitted estimator, not a {type(estimator).__name__}.")
    check_is_fitted(estimator)
    if not any(hasattr(estimator, name) for name in needs):
        raise TypeError(
            f"This picture needs an estimator with `{needs[0]}`, such as MVEE. "
            f"{type(estimator).__name__} has none."
        )
    if hasattr(estimator, "classes_") and None in getattr(estimator, "ellipsoid_", []):
        raise ValueError(
            "A class has had no rows yet, so it has no ellipsoid to draw. Call partial_fit on "
            "some of its rows first."
        )
    return estimator, X


def is_screen(estimator: Any) -> bool:
    """Whether it takes a table as it was read, and gives scores that are no distances."""
    return hasattr(estimator, "columns_")


def names_seen(estimator: Any, X: Table = None) -> list[str]:
    """The names of the columns that the last step was given.

    scikit-learn records only names that are strings, so any others are read from `X`.
    """
    own = column_names(X) or []
    unrecorded = None if all(isinstance(name, str) for name in own) else list(map(as_text, own))
    names, (transformers, estimator) = unrecorded, _unwrapped(estimator)
    for each in transformers:
        names = _names_out(each, names)
    if names is None or unrecorded is None:
        names = getattr(estimator, "feature_names_in_", names)
    return default_names(estimator.n_features_in_) if names is None else list(map(str, names))


def default_names(n_columns: int) -> list[str]:
    return [f"x{index}" for index in range(n_columns)]


def _names_out(transformer: Any, names: Any) -> Any:
    # Not every transformer can name its output, or takes names that it has not seen.
    for given in (names, None):
        with contextlib.suppress(AttributeError, ValueError):
            return transformer.get_feature_names_out(given)
    return None


def index_of(X: Table) -> Any:
    """The row labels of a pandas table, or None."""
    return X.index if hasattr(X, "iloc") else None


def _unwrapped(estimator: Any) -> tuple[list[Any], Any]:
    """The transformers that the rows pass through, and the estimator at their end."""
    if isinstance(estimator, Pipeline):
        later, last = _unwrapped(estimator[-1])
        return [estimator[:-1], *later] if len(estimator) > 1 else later, last
    if isinstance(estimator, FrozenEstimator):
        return _unwrapped(estimator.estimator)
    detector = getattr(estimator, "detector_", None)
    return ([], estimator) if detector is None else _unwrapped(detector)
