"""From a model as users hold it, and a sample of its rows, to what skl2onnx takes."""

from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._estimators import WithoutOutliers
from .._input import CheckedTable, column_names, in_memory
from .._utils.typing import Table


def to_onnx(model: Any, X: Table, **options: Any) -> Any:
    """Convert a fitted detector, transformer or pipeline to an `onnx.ModelProto`.

    A detector's outputs are `label`, which is `predict`, and `scores`, which is
    `decision_function`. Each has the shape (n_samples, 1). A graph cannot raise an error, so a row
    that holds NaN or infinity gets the label -1 and a score of NaN.

    Parameters
    ----------
    model : estimator
        `MVEE`, `EnsembleMVEE`, `MixtureMVEE`, `EllipticEnvelope`, a transformer, or a pipeline of
        these and of steps that skl2onnx knows. A search exports its `best_estimator_`, and
        `WithoutOutliers` its `estimator_`. `KernelMVEE`, `TableScreen` and a model with
        `allow_nan=True` are refused.
    X : array-like of shape (n_samples, n_features)
        A sample, of which one row is enough. The graph's input, "X", takes its type and width.
        For a pipeline that starts with a `ColumnTransformer`, each column of a pandas DataFrame
        becomes an input.
    **options
        For `skl2onnx.convert_sklearn`, such as `target_opset=17`. It is 18 by default. With
        `options={"score_samples": True}`, a detector has that as a third output.
    """
    try:
        from skl2onnx import convert_sklearn
        from skl2onnx.algebra.type_helper import guess_initial_types

        from ._converters import check_class
        from ._scalers import SCALERS
    except ImportError as error:
        raise ImportError(
            "Export to ONNX needs skl2onnx. Install it with `pip install skl2onnx`, or install "
            f"sklearn-mvee with its `onnx` extra, which picks a scikit-learn to match. ({error})"
        ) from error
    check_is_fitted(model)
    model = _unwrapped(model)
    for step in _steps(model):
        check_class(step)
    if options.get("initial_types") is None:
        options["initial_types"] = guess_initial_types(_sample(_steps(model)[0], X))
    defaults = {
        "name": type(model).__name__,
        "custom_conversion_functions": SCALERS,
        # Older runtimes read these, and skl2onnx's own choice fails on an IsolationForest.
        "target_opset": {"": 18, "ai.onnx.ml": 3},
    }
    return convert_sklearn(model, **defaults | options)


def _unwrapped(model: Any) -> Any:
    """Without the wrappers that matter only while fitting, or steps that are turned off."""
    if isinstance(model, Pipeline):
        steps = [(name, _unwrapped(step)) for name, step in model.steps]
        steps = [(name, step) for name, step in steps if step not in (None, "passthrough")]
        return model if steps == list(model.steps) else Pipeline(steps)
    if isinstance(model, FrozenEstimator):
        return _unwrapped(model.estimator)
    if isinstance(model, WithoutOutliers):
        return _unwrapped(model.estimator_)
    return _unwrapped(model.best_estimator_) if hasattr(model, "best_estimator_") else model


def _steps(model: Any) -> list[Any]:
    if not isinstance(model, Pipeline):
        return [model]
    return [each for _, step in model.steps for each in _steps(step)]


def _sample(first_step: Any, X: Table) -> Table:
    """One matrix, unless the first step needs its columns apart."""
    X = in_memory(X)
    names, fitted = column_names(X), getattr(first_step, "feature_names_in_", None)
    if names is not None and fitted is not None and list(names) != list(fitted):
        raise ValueError(
            "X must have the columns that the model was fitted on, in the same order, because the "
            f"graph takes them by position. Pass X[{list(fitted)}]."
        )
    if isinstance(first_step, ColumnTransformer) or hasattr(first_step, "categories_"):
        return X
    is_matrix = isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "if"
    return np.asarray(X if is_matrix else CheckedTable.of(X, allow_nan=True).values)
