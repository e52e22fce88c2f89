"""`WithoutOutliers`, which fits any estimator to the rows that a detector accepts."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone, is_classifier
from sklearn.pipeline import Pipeline
from sklearn.utils import check_consistent_length, get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._storage import Stored
from .._tables import is_dask
from .._utils.parameters import require
from .._utils.typing import BoolArray, IndexArray, Table
from .dropping import accepted_rows, in_lost_classes, warn_if_many_go
from .mvee import MVEE
from .validation import all_or_nothing

_ROUTED_METHODS = (
    "fit",
    "predict",
    "predict_proba",
    "predict_log_proba",
    "decision_function",
    "transform",
    "inverse_transform",
    "score",
)


def _if_estimator_has(*methods: str) -> Callable[[Callable[..., Any]], Any]:
    def check(self: Any) -> bool:
        estimator = getattr(self, "estimator_", self.estimator)
        return all(getattr(estimator, method) for method in methods)

    decorator: Callable[[Callable[..., Any]], Any] = available_if(check)
    return decorator


class WithoutOutliers(Stored, MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """Drop the outliers of `X`, then fit a regressor, a classifier or a transformer.

    Rows are dropped only in `fit`: every row is predicted and scored. It has whichever of
    `predict`, `predict_proba`, `transform`, `score` and their like `estimator` has. If every row
    of a class is flagged, a classifier keeps that class, with a warning. It also warns if a class
    loses most of its rows, or if the default detector drops over a third of all.

    Parameters
    ----------
    estimator : estimator
        Fitted to the rows that the detector accepts.
    detector : outlier detector, default=None
        Any estimator that labels outliers -1 and other rows +1. It sees `X`, and not `y`. None is
        `MVEE(contamination="estimate")`, which takes missing cells if the estimator does.

    Attributes
    ----------
    estimator_, detector_ : estimator
        The fitted clones.
    inlier_mask_ : ndarray of bool of shape (n_samples,)
        True for the training rows that were kept.
    classes_, n_features_in_, feature_names_in_
        Those of `estimator_`.

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression
    >>> from sklearn_mvee import MVEE, WithoutOutliers
    >>> from sklearn_mvee.datasets import make_contaminated
    >>> X, is_normal = make_contaminated(200, 2, contamination=0.1, random_state=0)
    >>> y = (X @ [1, 2]) * (is_normal == 1)
    >>> model = WithoutOutliers(LinearRegression(), detector=MVEE(contamination=0.1)).fit(X, y)
    >>> model.estimator_.coef_.round(6)
    array([1., 2.])
    """

    def __init__(self, estimator: Any, *, detector: Any = None) -> None:
        self.estimator = estimator
        self.detector = detector

    @all_or_nothing
    def fit(self, X: Table, y: Any = None, **params: Any) -> "WithoutOutliers":
        """Fit the detector to `X`, and the estimator to the rows that it accepts.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Whatever both take. The estimator gets the same type, with the same column names.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs), default=None
        **params
            For the estimator's `fit`. Those with an entry a row, such as `sample_weight`, lose
            the same rows as `X`. With metadata routing, they go to whichever requests them.

        Returns
        -------
        self
        """
        self._check_parts()
        if any(map(is_dask, (X, y, *params.values()))):
            raise TypeError(
                "WithoutOutliers fits its estimator in memory. Compute the Dask collection first, "
                "and take X and y from the result, so that their rows stay matched."
            )
        X, y = _indexable(X), _indexable(y)
        if np.ndim(y):
            check_consistent_length(X, y)
        routed = self._routed("fit", params)
        self.detector_ = clone(self._detector())
        self.inlier_mask_ = self._accepted(X, routed["detector"])
        if is_classifier(self.estimator) and y is not None:
            self.inlier_mask_ = self.inlier_mask_ | in_lost_classes(y, self.inlier_mask_)
        if self.detector is None:
            warn_if_many_go(self.inlier_mask_)
        kept = {name: self._kept(value) for name, value in routed["estimator"].items()}
        self.estimator_ = clone(self.estimator)
        self.estimator_.fit(self._kept(X), self._kept(y), **kept)
        return self

    def set_params(self, **params: Any) -> "WithoutOutliers":
        """As in scikit-learn. `detector__contamination` also reaches the default detector."""
        if self.detector is None and any(name.startswith("detector__") for name in params):
            params.setdefault("detector", self._detector())
        super().set_params(**params)
        return self

    def _accepted(self, X: Table, params: dict[str, Any]) -> BoolArray:
        try:
            return accepted_rows(self.detector_, X, params)
        except ValueError as error:
            if not isinstance(self.estimator, Pipeline):
                raise
            raise ValueError(
                f"{error}\nThe detector sees X before the wrapped pipeline does. Put the "
                "preprocessing first, and WithoutOutliers around the last step alone."
            ) from error

    def _detector(self) -> Any:
        if self.detector is not None:
            return self.detector
        allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return MVEE(contamination="estimate", allow_nan=allow_nan)

    def _check_parts(self) -> None:
        given = {} if self.detector is None else {"detector": self.detector}
        for name, part in {"estimator": self.estimator, **given}.items():
            is_estimator = hasattr(part, "fit") and not isinstance(part, type)
            require(name, part, is_estimator, "an instance of an estimator")
            takes_rows = not get_tags(part).input_tags.pairwise
            require(name, part, takes_rows, "one that takes rows, and not a precomputed matrix")
        can_label = hasattr(self._detector(), "predict") or hasattr(self._detector(), "fit_predict")
        require("detector", self.detector, can_label, "None or an outlier detector")

    def _kept(self, value: Any) -> Any:
        """Without the dropped rows, if it has an entry for each row."""
        value = _indexable(value)
        shape = (len(value),) if isinstance(value, list) else getattr(value, "shape", ())
        if shape[:1] != self.inlier_mask_.shape:
            return value
        return _take(value, self.inlier_mask_.nonzero()[0])

    def _routed(self, method: str, params: dict[str, Any]) -> Mapping[str, dict[str, Any]]:
        if not get_config()["enable_metadata_routing"]:
            return {"estimator": params, "detector": {}}
        routed = process_routing(self, method, **params)
        return {part: routed[part].get(method, {}) for part in ("estimator", "detector")}

    def _call(self, method: str, *arguments: Any, **params: Any) -> Any:
        check_is_fitted(self)
        return getattr(self.estimator_, method)(
            *arguments, **self._routed(method, params)["estimator"]
        )

    @_if_estimator_has("predict")
    def predict(self, X: Table, **params: Any) -> Any:
        """The estimator's predictions for every row, outliers included."""
        return self._call("predict", X, **params)

    @_if_estimator_has("predict_proba")
    def predict_proba(self, X: Table, **params: Any) -> Any:
        """The estimator's probability of each class."""
        return self._call("predict_proba", X, **params)

    @_if_estimator_has("predict_log_proba")
    def predict_log_proba(self, X: Table, **params: Any) -> Any:
        """The estimator's log-probability of each class."""
        return self._call("predict_log_proba", X, **params)

    @_if_estimator_has("decision_function")
    def decision_function(self, X: Table, **params: Any) -> Any:
        """The estimator's decision function. The detector's is on `detector_`."""
        return self._call("decision_function", X, **params)

    @_if_estimator_has("score_samples")
    def score_samples(self, X: Table) -> Any:
        """The estimator's score of each row. The detector's is on `detector_`."""
        check_is_fitted(self)
        return self.estimator_.score_samples(X)

    @_if_estimator_has("score")
    def score(self, X: Table, y: Any = None, sample_weight: Any = None, **params: Any) -> Any:
        """The estimator's score on every row, outliers included."""
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        return self._call("score", X, y, **weights, **params)

    @_if_estimator_has("transform")
    def transform(self, X: Table, **params: Any) -> Any:
        """Every row, as the estimator transforms it."""
        return self._call("transform", X, **params)

    @_if_estimator_has("inverse_transform")
    def inverse_transform(self, X: Table, **params: Any) -> Any:
        """The estimator's inverse of `transform`."""
        return self._call("inverse_transform", X, **params)

    @_if_estimator_has("transform")
    def fit_transform(self, X: Table, y: Any = None, **params: Any) -> Any:
        """Fit without the outliers, then transform every row."""
        return self.fit(X, y, **params).transform(X)

    @_if_estimator_has("fit_predict", "predict")
    def fit_predict(self, X: Table, y: Any = None, **params: Any) -> Any:
        """Fit without the outliers, then predict every row."""
        return self.fit(X, y, **params).predict(X)

    @_if_estimator_has("get_feature_names_out")
    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The names of the columns that `transform` gives."""
        check_is_fitted(self)
        return self.estimator_.get_feature_names_out(input_features)

    @_if_estimator_has("set_output")
    def set_output(self, *, transform: str | None = None) -> "WithoutOutliers":
        """Choose the container that `transform` returns, as in scikit-learn."""
        for estimator in (self.estimator, getattr(self, "estimator_", self.estimator)):
            estimator.set_output(transform=transform)
        return self

    @property
    def classes_(self) -> Any:
        """The labels that the estimator has seen."""
        return self.estimator_.classes_

    @property
    def n_features_in_(self) -> Any:
        """The number of columns seen in `fit`."""
        return self.estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> Any:
        """Their names, if they are all strings."""
        return self.estimator_.feature_names_in_

    def get_metadata_routing(self) -> Any:
        """Metadata goes to the estimator's method of the same name, and to the detector's `fit`."""
        to_estimator = MethodMapping()
        for method in _ROUTED_METHODS:
            to_estimator.add(caller=method, callee=method)
        to_estimator.add(caller="fit_transform", callee="fit").add(
            caller="fit_predict", callee="fit"
        )
        to_detector = MethodMapping()
        for method in ("fit", "fit_transform", "fit_predict"):
            to_detector.add(caller=method, callee="fit")
        router = MetadataRouter(owner=type(self).__name__)
        router.add(estimator=self.estimator, method_mapping=to_estimator)
        return router.add(detector=self._detector(), method_mapping=to_detector)

    def __sklearn_tags__(self) -> Any:
        tags, detector = copy.deepcopy(get_tags(self.estimator)), get_tags(self._detector())
        tags.input_tags.sparse &= detector.input_tags.sparse
        tags.input_tags.allow_nan &= detector.input_tags.allow_nan
        tags.input_tags.string &= detector.input_tags.string
        tags.input_tags.positive_only |= detector.input_tags.positive_only
        tags.non_deterministic |= detector.non_deterministic
        tags.array_api_support, tags.requires_fit = False, True
        return tags


def _indexable(value: Any) -> Any:
    """Array-likes as something that `_take` can index. Anything else is left alone."""
    if isinstance(value, tuple | range):
        return list(value)
    return (
        np.asarray(value) if hasattr(value, "__array__") and not hasattr(value, "shape") else value
    )


def _take(table: Any, rows: IndexArray) -> Any:
    if isinstance(table, list):
        return [table[row] for row in rows]
    if hasattr(table, "iloc"):
        return table.iloc[rows]
    if hasattr(table, "column_names"):  # Arrow
        return table.take(rows)
    return table.tocsr()[rows] if issparse(table) else table[rows]
