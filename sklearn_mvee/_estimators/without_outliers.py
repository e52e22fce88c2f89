"""`WithoutOutliers`, which fits any estimator to the rows that a detector accepts."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone, is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import check_consistent_length, get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._input import is_dask
from .._utils.parameters import require
from .._utils.storage import Stored
from .._utils.typing import BoolArray, Table
from .common import (
    accepted_rows,
    all_or_nothing,
    in_lost_classes,
    indexable,
    interleaved,
    take,
    take_from_each,
)
from .mvee import MVEE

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
_COMPOSITE_METHODS = {"fit_transform": "transform", "fit_predict": "predict"}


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
    loses most of its rows.

    Parameters
    ----------
    estimator : estimator
        Fitted to the rows that the detector accepts.
    detector : outlier detector, default=None
        Any estimator that labels outliers -1 and other rows +1. It sees `X`, and not `y`. None is
        `MVEE()`, which takes missing cells if the estimator does. One that
        is fitted already goes in a `FrozenEstimator`.

    Attributes
    ----------
    estimator_, detector_ : estimator
        The fitted clones.
    inlier_mask_ : ndarray of bool of shape (n_samples,)
        True for the training rows that were kept.
    classes_, n_features_in_, feature_names_in_
        Those of `estimator_`.

    References
    ----------
    Rousseeuw and Leroy (1987). Robust Regression and Outlier Detection. Wiley.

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

    _stored_names: ClassVar[Mapping[str, str]] = {"default_detector": "_default_detector"}
    #: The detector that `set_params` made, while it follows the estimator.
    _default_detector: Any = None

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
            the same rows as `X`. Held-out data, such as `X_val`, stays whole. With metadata
            routing, they go to whichever of the two requests them.

        Returns
        -------
        self
        """
        self._fit("fit", X, y, params)
        return self

    def _fit(self, method: str, X: Table, y: Any, params: dict[str, Any]) -> Any:
        """Choose the rows, and call this method of the estimator on them."""
        self._check_parts()
        if any(map(is_dask, (X, y, *params.values()))):
            raise TypeError(
                "WithoutOutliers fits its estimator in memory. Compute the Dask collection first, "
                "and take X and y from the result, so that their rows stay matched."
            )
        X, y = indexable(X), indexable(y)
        if np.ndim(y):
            check_consistent_length(X, y)
        self.detector_ = clone(self._detector())
        self.inlier_mask_ = self._accepted(X, self._routed(method, params, "detector", "fit"))
        if is_classifier(self.estimator) and y is not None:
            self.inlier_mask_ = self.inlier_mask_ | in_lost_classes(y, self.inlier_mask_)
        kept, own = self.inlier_mask_, method if hasattr(self.estimator, method) else "fit"
        routed = take_from_each(self._routed(method, params, "estimator", own), kept)
        self.estimator_ = clone(self.estimator)
        return getattr(self.estimator_, own)(take(X, kept), take(y, kept), **routed)

    def _fit_and_apply(self, method: str, X: Table, y: Any, params: dict[str, Any]) -> Any:
        """The estimator's own `method` for the rows that it is fitted to, as that may differ.

        `TargetEncoder` cross-fits them, for example. To the estimator, the others are new rows.
        """
        result, later = self._fit(method, X, y, params), _COMPOSITE_METHODS[method]
        apply, dropped = getattr(self.estimator_, later), ~self.inlier_mask_
        routed = self._routed(method, params, "estimator", later) if _is_routing() else {}
        if not hasattr(self.estimator, method):
            return apply(X, **routed)
        # Cross decompositions add the scores of `y`, which their `transform(X)` does not give.
        result = result[0] if isinstance(result, tuple) else result
        if not dropped.any():
            return result
        others = apply(take(X, dropped), **take_from_each(routed, dropped))
        return interleaved(result, others, ~dropped, X.index if hasattr(X, "iloc") else None)

    def set_params(self, **params: Any) -> "WithoutOutliers":
        """As in scikit-learn. `detector__contamination` also reaches the default detector.

        That detector, made for the estimator as this call leaves it, then becomes `detector`. It
        goes on taking missing cells if the estimator does, until `detector__allow_nan` is set.
        """
        nested = {name: params.pop(name) for name in list(params) if name.startswith("detector__")}
        # These come first, because the default detector depends on the estimator.
        super().set_params(**params)
        if nested and self.detector is None:
            self.detector = self._default_detector = self._detector()
        if self._has_default_detector():
            self.detector.set_params(allow_nan=get_tags(self.estimator).input_tags.allow_nan)
        if "detector__allow_nan" in nested:
            self._default_detector = None
        super().set_params(**nested)
        return self

    def _has_default_detector(self) -> bool:
        return self.detector is not None and self.detector is self._default_detector

    def __sklearn_clone__(self) -> "WithoutOutliers":
        twin: WithoutOutliers = super().__sklearn_clone__()
        if self._has_default_detector():
            twin._default_detector = twin.detector
        return twin

    def _accepted(self, X: Table, params: dict[str, Any]) -> BoolArray:
        detector = self.detector_
        if isinstance(detector, FrozenEstimator):
            # Its `fit` does nothing, yet insists on a `y`, which a pipeline supplies.
            detector, params = make_pipeline(detector), {}
        try:
            return accepted_rows(detector, X, params)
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
        return MVEE(allow_nan=allow_nan)

    def _check_parts(self) -> None:
        given = {} if self.detector is None else {"detector": self.detector}
        for name, part in {"estimator": self.estimator, **given}.items():
            is_estimator = hasattr(part, "fit") and not isinstance(part, type)
            require(name, part, is_estimator, "an instance of an estimator")
            takes_rows = not get_tags(part).input_tags.pairwise
            require(name, part, takes_rows, "one that takes rows, and not a precomputed matrix")
        can_label = hasattr(self._detector(), "predict") or hasattr(self._detector(), "fit_predict")
        require("detector", self.detector, can_label, "None or an outlier detector")

    def _routed(
        self, caller: str, params: dict[str, Any], part: str, callee: str
    ) -> dict[str, Any]:
        """The arguments of our method `caller` that go to the method `callee` of this part."""
        if not _is_routing():
            return params if part == "estimator" else {}
        return dict(process_routing(self, caller, **params)[part].get(callee, {}))

    def _call(self, method: str, *arguments: Any, **params: Any) -> Any:
        check_is_fitted(self)
        routed = self._routed(method, params, "estimator", method)
        return getattr(self.estimator_, method)(*arguments, **routed)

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
    @all_or_nothing
    def fit_transform(self, X: Table, y: Any = None, **params: Any) -> Any:
        """The estimator's `fit_transform` of the rows kept, and its `transform` of the others."""
        return self._fit_and_apply("fit_transform", X, y, params)

    @_if_estimator_has("fit_predict", "predict")
    @all_or_nothing
    def fit_predict(self, X: Table, y: Any = None, **params: Any) -> Any:
        """The estimator's `fit_predict` of the rows kept, and its `predict` of the others."""
        return self._fit_and_apply("fit_predict", X, y, params)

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
        for method, later in _COMPOSITE_METHODS.items():
            own = method if hasattr(self.estimator, method) else "fit"
            to_estimator.add(caller=method, callee=own).add(caller=method, callee=later)
        to_detector = MethodMapping()
        for method in ("fit", *_COMPOSITE_METHODS):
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


def _is_routing() -> bool:
    return bool(get_config()["enable_metadata_routing"])
