"""The detector interface, for any estimator that can give a row's distance."""

import functools
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
from sklearn.base import OutlierMixin
from sklearn.exceptions import NotFittedError

from ..._detection.robust import conformal_rank, radius_between
from ..._ellipsoid.rows import kth_and_next
from ..._utils.parameters import is_number, require
from ..._utils.storage import Stored
from ..._utils.typing import Block, FloatArray, Measure, RowResult, Table
from .coverage import check_contamination
from .validation import all_or_nothing, read_table

Self = TypeVar("Self", bound="DetectorMixin")

_DEFAULT_FALSE_ALARM_RATE = 0.05


class DetectorMixin(Stored, OutlierMixin):  # type: ignore[misc]
    """Scores, predictions and calibration. A row is an outlier beyond a distance of `-offset_`."""

    _stored_names: ClassVar[Mapping[str, str]] = {"calibration": "_calibration"}

    offset_: float
    n_jobs: int | None
    contamination: float | str
    #: The fitted boundary. The next three methods are all that is asked of it here.
    _shape: Any

    def _measure(self) -> Measure:
        """Gives the distances of a block of numbers."""
        return cast("Measure", self._shape)

    def _margin(self) -> float:
        """A bound on the relative rounding of a distance."""
        return float(self._shape.margin)

    def _resize(self, factor: float) -> None:
        """Move the boundary to `factor` times its distance."""
        self._shape = self._shape.scaled(factor)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "offset_")

    def _set_threshold(self, threshold: float, calibration: FloatArray | None = None) -> None:
        self.offset_ = -threshold
        self._calibration = calibration

    def _table(self, X: Table) -> Any:
        """Rows to score, checked."""
        return read_table(self, X, reset=False)

    def _own_rate(self) -> float | None:
        """The share of rows that the settings ask to flag."""
        return check_contamination(self.contamination)

    def _aim_at(self, rate: float) -> None:
        """Prepare the distances for a boundary that leaves this share of normal rows outside."""

    def _distances(self, table: Any) -> RowResult:
        return table.map(self._measure(), n_jobs=self.n_jobs)

    def _held_out_distances(self, table: Any) -> FloatArray:
        measure = functools.partial(nan_if_empty, self._measure())
        distances = np.asarray(table.map(measure, n_jobs=self.n_jobs))
        return distances.compress(~np.isnan(distances))

    def score_samples(self, X: Table) -> RowResult:
        """Minus each row's distance, so higher is more normal. Lazy if `X` is a Dask collection."""
        return -self._distances(self._table(X))

    def decision_function(self, X: Table) -> RowResult:
        """`score_samples(X) - offset_`, which is negative for outliers."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Table) -> RowResult:
        """+1 for each normal row and -1 for each outlier."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    @all_or_nothing
    def calibrate(self: Self, X: Table, *, false_alarm_rate: float | None = None) -> Self:
        """Resize the boundary on held-out normal rows, without fitting again.

        A fresh row from the same source is then flagged with a probability of at most
        `false_alarm_rate`, and `p_values` becomes available. The next `fit` undoes this.

        Parameters
        ----------
        X : array-like or Dask collection of shape (n_samples, n_features)
            Normal rows that `fit` has not seen: at least `1 / false_alarm_rate - 1` of them.
            Empty rows do not count.
        false_alarm_rate : float, default=None
            Between 0 and 1. None takes the estimator's `contamination` if that is a number above
            0, its `false_alarm_rate` if it uses one, and otherwise 0.05.

        Returns
        -------
        self
        """
        rate = false_alarm_rate
        is_valid = rate is None or (is_number(rate) and 0 < rate < 1)
        require("false_alarm_rate", rate, is_valid, "a number above 0 and below 1")
        rate = rate or self._own_rate() or _DEFAULT_FALSE_ALARM_RATE
        table = self._table(X)
        self._aim_at(rate)
        distances = self._held_out_distances(table)
        rank = conformal_rank(len(distances), rate)
        resized = object.__new__(type(self))  # `copy` would go through the stored form.
        resized.__dict__ = dict(vars(self))
        resized._resize(radius_between(*kth_and_next(distances, rank), self._margin()))
        calibration = np.sort(resized._held_out_distances(table))
        if calibration[rank - 1] <= 1 + self._margin():
            self.__dict__.update(vars(resized))
            # The row that set the boundary lies a margin inside it, and so ties with all up to 1.
            self._set_threshold(1.0, calibration / (calibration[rank - 1] or 1.0))
        else:
            # No size holds rows that are off a flat ellipsoid's hull, so the threshold moves.
            calibration = np.sort(distances) * (1 + self._margin())
            self._set_threshold(float(calibration[rank - 1]), calibration)
        return self

    def p_values(self, X: Table) -> RowResult:
        """Split-conformal p-values: at most a share `p` of normal rows get one of `p` or less.

        Call `calibrate` first. Lazy if `X` is a Dask collection.
        """
        table = self._table(X)
        if self._calibration is None:
            raise NotFittedError(
                "p_values needs a calibration. Call calibrate on held-out normal rows."
            )
        distances = self._distances(table)
        convert = functools.partial(_p_values, calibration=self._calibration)
        return distances.map_blocks(convert, dtype=float) if table.is_lazy else convert(distances)


def nan_if_empty(measure: Measure, rows: Block) -> FloatArray:
    """A row whose gaps leave nothing to measure gets a distance of 0, which is no evidence."""
    distances = measure(rows)
    at_centre = (distances == 0).nonzero()[0]
    distances[at_centre[np.isnan(rows[at_centre]).any(axis=1)]] = np.nan
    return distances


def _p_values(distances: FloatArray, calibration: FloatArray) -> FloatArray:
    n_as_far = len(calibration) - calibration.searchsorted(distances)
    return (n_as_far + 1) / (len(calibration) + 1)
