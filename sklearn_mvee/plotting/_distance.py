"""Each row's distance against the threshold."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.storage import Stored
from .._utils.typing import BoolArray, Table
from ._common import NORMAL, OUTLIER, SLANTED, axes_or_new
from ._fitted import index_of, is_screen, last_step
from ._names import add_legend, literals, once, row_heading, row_labels

# Beyond this many thresholds, a linear axis would flatten the normal rows.
_LINEAR_RANGE = 20
_MAX_NAMED_TICKS = 20


@dataclass(kw_only=True, eq=False, repr=False)
class DistanceDisplay(Stored):
    """Each row's distance, with the threshold beyond which it is an outlier.

    Parameters
    ----------
    distances : array-like of shape (n_samples,)
    threshold : float
    index : array-like of shape (n_samples,), default=None
        The rows' labels. Numbers and dates place the rows, and other labels name the ticks.
        None counts the rows from 0.
    squared : bool, default=False
        Whether the axis is to say that the distances are squared.

    Attributes
    ----------
    normal_, outliers_ : matplotlib PathCollection
    threshold_line_ : matplotlib Line2D
    ax_, figure_ : matplotlib Axes and Figure
    """

    distances: ArrayLike
    threshold: float
    index: ArrayLike | None = None
    squared: bool = False

    @classmethod
    def from_estimator(cls, estimator: Any, X: Table, *, ax: Any = None) -> "DistanceDisplay":
        """Draw the rows of `X`, along its index if it is a pandas or Dask DataFrame.

        Parameters
        ----------
        estimator : estimator
            A fitted detector, such as `MVEE` or `TableScreen`, or a pipeline ending in one.
        X : array-like or Dask collection of shape (n_samples, n_features)
        ax : matplotlib Axes, default=None
        """
        detector, _ = last_step(estimator, None, "offset_")
        if hasattr(type(X), "map_partitions"):
            # In one pass, because the next may give the rows in another order.
            series = X.map_partitions(_labelled_distances, estimator, meta=(None, float)).compute()
            distances, index = series.to_numpy(), series.index
            # Each partition of a file often counts its own rows from 0.
            if index.dtype.kind in "iu" and not index.is_unique:
                index = None
        else:
            distances, index = _distances(X, estimator), index_of(X)
        squared = hasattr(detector, "mahalanobis")
        display = cls(
            distances=distances, threshold=-detector.offset_, index=index, squared=squared
        )
        display.plot(ax=ax)
        if is_screen(detector):
            display.ax_.set_ylabel("Row score")
        return display

    def plot(self, ax: Any = None) -> "DistanceDisplay":
        """Draw on `ax`, or on a new figure."""
        distances = np.asarray(self.distances)
        labels = row_labels(self.index, len(distances))
        ax = axes_or_new(ax)
        places, is_outlier = _place_rows(ax, labels), distances > self.threshold

        def scatter(rows: BoolArray, label: str, style: dict[str, Any]) -> Any:
            return ax.scatter(places[rows], distances[rows], label=once(ax, label), **style)

        self.normal_ = scatter(~is_outlier, "normal", NORMAL)
        self.outliers_ = scatter(is_outlier, "outlier", OUTLIER)
        self.threshold_line_ = ax.axhline(
            self.threshold, ls="--", label=once(ax, "threshold", is_line=True)
        )
        if distances.max(initial=0) / _LINEAR_RANGE > self.threshold > 0:
            ax.set_yscale("symlog", linthresh=self.threshold)
        ax.set(ylabel="Squared distance" if self.squared else "Distance")
        ax.set_ylim(bottom=0, auto=None)
        add_legend(ax)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _distances(X: Table, estimator: Any) -> Any:
    detector, X = last_step(estimator, X, "offset_")
    return -np.asarray(detector.score_samples(X))


def _labelled_distances(frame: Table, estimator: Any) -> Any:
    distances = _distances(frame, estimator) if len(frame) else []
    return importlib.import_module("pandas").Series(distances, frame.index, float)


def _place_rows(ax: Any, labels: Any) -> Any:
    """Set up the horizontal axis, and give each row's place on it."""
    named = labels
    if hasattr(labels, "to_timestamp"):
        labels = labels.to_timestamp()
    elif getattr(labels, "inferred_type", None) == "date":
        labels = importlib.import_module("pandas").DatetimeIndex(labels)
    kind = "O" if labels.dtype.kind == "O" or (labels != labels).any() else labels.dtype.kind
    ax.set_xlabel(row_heading(named, "Date" if kind == "M" else "Row"))
    if kind in "iuf":
        return np.asarray(labels, dtype=float)
    if kind == "M":
        dates, zone = importlib.import_module("matplotlib.dates"), getattr(labels, "tz", None)
        ax.xaxis_date(zone)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), zone))
        return np.asarray(labels, dtype="datetime64[us]")
    ticks = np.arange(0, len(labels), 1 + (len(labels) - 1) // _MAX_NAMED_TICKS or 1)
    ax.set_xticks(ticks, literals(labels[ticks]), **SLANTED)
    return np.arange(len(labels))
