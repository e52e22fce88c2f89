"""Which rows `WithoutOutliers` keeps, and its warnings when it drops too many."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from ..._utils.parameters import require
from ..._utils.typing import BoolArray, Table
from ..._utils.warn import warn_caller
from .advice import only_for_training_rows

# Fewer rows than this can be flagged by chance.
_MANY_ROWS = 10


def accepted_rows(detector: Any, X: Table, params: dict[str, Any]) -> BoolArray:
    # `LocalOutlierFactor` has only one of the two methods, depending on its settings.
    with only_for_training_rows():
        if hasattr(detector, "fit_predict"):
            labels = np.asarray(detector.fit_predict(X, **params))
        else:
            labels = np.asarray(detector.fit(X, **params).predict(X))
    is_detector = labels.ndim == 1 and bool(np.isin(labels, (-1, 1)).all())
    require("detector", detector, is_detector, "an outlier detector, which labels rows +1 or -1")
    if (labels == -1).all():
        raise ValueError(
            f"{detector!r} flags every row (n_samples={len(labels)}), so none is left to fit. Pass "
            "more rows, or a detector with a lower contamination."
        )
    return np.asarray(labels == 1)


def in_lost_classes(y: Any, is_accepted: BoolArray) -> BoolArray:
    """The rows of the classes that have no accepted row. Warns of any that lose most rows."""
    outputs: NDArray[Any] = y.toarray() if issparse(y) else np.asarray(y)
    is_in_lost = np.zeros_like(is_accepted)
    for labels in outputs.reshape(len(is_accepted), -1).T:
        # The estimator has the better error for labels that are no classes.
        if labels.dtype.kind == "f" and (labels != labels.round()).any():
            continue
        flagged, kept = labels[~is_accepted].tolist(), Counter(labels[is_accepted].tolist())
        is_in_lost[~is_accepted] |= np.array([label not in kept for label in flagged], bool)
        if lost := [repr(label) for label in dict.fromkeys(flagged) if label not in kept]:
            warn_caller(
                f"The detector would have dropped every row of class {', '.join(lost)}, which the "
                "estimator could then never predict, so those rows are kept. A class that lies "
                "apart looks like outliers. If it is one of bad rows, remove it before fitting."
            )
        for label, count in Counter(flagged).items():
            if count >= _MANY_ROWS and 0 < kept[label] < count:
                warn_caller(
                    f"The detector drops {count} of the {count + kept[label]} rows of class "
                    f"{label!r}. A class that lies apart looks like outliers. Unless those rows "
                    "are bad, pass a detector that flags fewer."
                )
    return is_in_lost
