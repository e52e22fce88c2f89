"""Scorers that judge a detector by the outliers that it finds, however they are labelled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn import metrics
from sklearn.base import is_outlier_detector
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.utils import column_or_1d
from sklearn.utils.metadata_routing import MetadataRequest

from ._input import labels_of
from ._utils.parameters import check_choice
from ._utils.typing import BoolArray, Table
from ._utils.warn import warn_caller

__all__ = ["outlier_scorer"]

_OF_RANKS = {"average_precision": metrics.average_precision_score, "roc_auc": metrics.roc_auc_score}
_OF_FLAGS = {
    "f1": metrics.f1_score,
    "precision": metrics.precision_score,
    "recall": metrics.recall_score,
    "matthews_corrcoef": metrics.matthews_corrcoef,
}


def outlier_scorer(metric: str = "average_precision") -> "_OutlierScorer":
    """A scorer for `scoring=`, in which the outliers are the positive class.

    In `y` the outliers are -1 beside +1, or 1 or True beside 0. It scores any detector that follows
    scikit-learn's conventions, and any pipeline that ends in one.

    A fold with one class only may leave the metric undefined. Every model then gets 0, or 0.5 for
    "roc_auc", with a warning, so the other folds decide. A fold of nothing but 1s could be either
    class, and is treated in the same way.

    Parameters
    ----------
    metric : str, default="average_precision"
        "average_precision" and "roc_auc" judge the order of `decision_function`. "f1",
        "precision", "recall" and "matthews_corrcoef" judge `predict`.
    """
    check_choice("metric", metric, [*_OF_RANKS, *_OF_FLAGS])
    return _OutlierScorer(metric)


@dataclass(eq=False, repr=False)
class _OutlierScorer:
    """`make_scorer` never sees the estimator, so it would score a classifier upside down."""

    metric: str
    weight_request: bool | str | None = None

    def __call__(
        self, estimator: Any, X: Table, y_true: Any = None, sample_weight: Any = None
    ) -> float:
        if not is_outlier_detector(estimator):
            raise TypeError(
                f"outlier_scorer judges outlier detectors, and this {type(estimator).__name__} is "
                f"not one. For a classifier, use scoring={self.metric!r}."
            )
        is_outlier = _outliers_in(y_true)
        needs_both = self.metric in ("roc_auc", "matthews_corrcoef")
        if not is_outlier.any() or (needs_both and is_outlier.all()):
            warn_caller(
                f"These labels hold one class only, so every model gets the same {self.metric}. "
                "Use cv=StratifiedKFold(shuffle=True). If all the rows are outliers, label them -1 "
                "or True, because 1 alone can also mean normal.",
                UndefinedMetricWarning,
            )
            return 0.5 if self.metric == "roc_auc" else 0.0
        if self.metric in _OF_RANKS:
            # Ranks, because a score may be infinite.
            found = rankdata(-np.asarray(estimator.decision_function(X)))
        else:
            found = np.asarray(estimator.predict(X)) == -1
        measure = (_OF_RANKS | _OF_FLAGS)[self.metric]
        return float(measure(is_outlier, found, sample_weight=sample_weight))

    def set_score_request(self, *, sample_weight: bool | str | None) -> "_OutlierScorer":
        """Ask metadata routing for weights, as with scikit-learn's scorers."""
        self.weight_request = sample_weight
        return self

    def get_metadata_routing(self) -> Any:
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self.weight_request)
        return request

    def _accept_sample_weight(self) -> bool:
        """A weighted search asks this of each scorer in a dict."""
        return True

    def __repr__(self) -> str:
        return f"outlier_scorer({self.metric!r})"


def _outliers_in(y: Any) -> BoolArray:
    if y is None:
        raise ValueError("outlier_scorer needs labels. Pass them as y, as in search.fit(X, y).")
    labels = column_or_1d(labels_of(y)).tolist()
    kinds = set(labels)
    if not (kinds <= {0, 1} or kinds <= {-1, 1}):
        raise ValueError(
            "In y the outliers must be -1 beside +1, or 1 or True beside 0, but it holds "
            f"{', '.join(sorted(map(repr, kinds))[:6])}. Pass a mask, such as y == 'fraud'."
        )
    outlier = 1 if 0 in kinds or np.asarray(labels).dtype == bool else -1
    return np.asarray(np.equal(labels, outlier))
