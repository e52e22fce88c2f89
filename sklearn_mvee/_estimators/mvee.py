"""`MVEE`, the outlier detector."""

import importlib
import math
import sys
import warnings
from typing import Any

import numpy as np

from .._enclosure import margin
from .._geometry import Ellipsoid, whitening_of
from .._rows import rows_of
from .._utils.parameters import is_word
from .._utils.typing import Measure, RowResult, Table
from .base import EllipsoidEstimator
from .callbacks import with_callbacks
from .detector import DetectorMixin
from .validation import all_or_nothing, read_table

_SCORED_SHARE = 0.9


class MVEE(DetectorMixin, EllipsoidEstimator):
    """Outlier detection with a minimum-volume enclosing ellipsoid.

    By default it fits the exact smallest ellipsoid around the rows, and flags those that touch
    it: the rows that hold it up are the suspects. With few rows a column, many touch: 18% of
    the wine data, and 85% of 100 x 30 Gaussian rows. Set `contamination` to flag a chosen share
    after a robust fit, or to 0 to flag only new rows that fall outside.

    Parameters
    ----------
    solver : {"auto", "newton", "cd", "wa", "fwk", "rcd"} or Solver, default="auto"
        A name, in any letter case, or an object from `sklearn_mvee.solvers`. "auto" is fastest.
    contamination : "auto" or float, default="auto"
        - "auto": the smallest ellipsoid. Rows outside it or touching it are outliers.
        - 0: the same ellipsoid. Only rows outside it are outliers, so no training row is.
        - Up to 0.5: a robust fit, scaled to leave this share of the training rows outside.
    support_fraction : "auto" or float, default="auto"
        The share of rows that decide the centre and shape: the fit looks for those whose
        ellipsoid is smallest. "auto" means a little over half if `contamination` is above 0,
        and otherwise all. With `contamination="auto"` the result is not rescaled.
    assume_centered : bool, default=False
        If True, the centre is held at the origin.
    tol : float, default=None
        The relative tolerance on the optimality conditions. None is 1e-7, or 1e-3 for FW-K and
        the diminishing step.
    max_iter : int, default=None
        The most solver steps over all rounds. None grows with the number of columns.
    working_set : bool, default=True
        If False, the solver runs on all rows, as in the paper. That is much slower.
    warm_start : bool, default=False
        If True, start from the last fit. That pays when rows were appended or changed a little.
    n_jobs : int, default=None
        Threads for the passes over the data, and for the robust search. None takes as many as
        BLAS may use, and -1 takes all. Results do not depend on it.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the robust search and RCD. None acts as 0, so every fit is repeatable.
    verbose : int, default=0
        If 1, print a line a round: the error, the support's size and the time so far.

    Attributes
    ----------
    ellipsoid_ : Ellipsoid
        The boundary.
    center_ : ndarray of shape (n_features,)
        Its centre.
    shape_ : ndarray of shape (n_features, n_features)
        Its shape matrix, built when first read.
    support_ : ndarray of shape (n_support,)
        The numbers of the rows that hold the ellipsoid up, as in `OneClassSVM`. In
        `EllipticEnvelope` this name is a mask of inliers instead.
    weights_ : ndarray of shape (n_support,)
        Their weights, summing to 1.
    certificate_ : Certificate
        `converged`, `epsilon` and `log_volume_gap`. After a robust fit it covers the ellipsoid
        of the chosen rows before any rescaling, and not the choice of those rows.
    history_ : dict of ndarray
        The state after each solver step. `pandas.DataFrame` accepts it.
    n_iter_ : int
        The solver's steps over all rounds.
    offset_ : float
        `decision_function` is `score_samples - offset_`.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    KernelMVEE : For data that no single ellipsoid fits.
    enclosing_ellipsoid : The plain function.

    Examples
    --------
    >>> from sklearn_mvee import MVEE
    >>> from sklearn_mvee.datasets import make_contaminated
    >>> X, y = make_contaminated(500, 3, contamination=0.1, random_state=0)
    >>> bool((MVEE(contamination=0.1).fit_predict(X) == y).all())
    True
    >>> MVEE(contamination=0).fit(X[y == 1]).predict([[0, 0, 0], [9, 9, 9]])
    array([ 1, -1])
    """

    ellipsoid_: Ellipsoid

    @all_or_nothing
    @with_callbacks
    def fit(self, X: Table, y: Any = None) -> "MVEE":
        """Fit the ellipsoid.

        Parameters
        ----------
        X : array-like or Dask collection of shape (n_samples, n_features)
            Any finite numbers.
        y : Ignored

        Returns
        -------
        self
        """
        with self._fitting(X, y) as fitter:
            self._set_threshold(self._fit_one(fitter).threshold)
        return self

    def fit_predict(self, X: Table, y: Any = None) -> RowResult:
        """Fit to `X` and label its rows: +1 if normal and -1 if an outlier."""
        labels = self.fit(X, y).predict(X)
        if is_word(self.contamination, "auto") and isinstance(labels, np.ndarray):
            flagged = (labels == -1).mean()
            trimmed = 0.0 if isinstance(self.support_fraction, str) else 1 - self.support_fraction
            if flagged - trimmed > (1 - trimmed) / 2:
                warnings.warn(
                    f"contamination='auto' flags {flagged:.0%} of the rows, because with few rows "
                    "a column most of them touch the ellipsoid. Set contamination to the share "
                    "that you expect, or to 0 to flag only new rows outside.",
                    UserWarning,
                    stacklevel=2,
                )
        return labels

    def score(self, X: Table, y: Any = None) -> float:
        """Minus the `hull_log_volume` of the ellipsoid, once rescaled to cover 90% of `X`.

        It needs no labels, and can choose `support_fraction` or `tol` in a grid search. It cannot
        choose `contamination`, which mainly rescales, nor compare different feature spaces. With
        labels, pass `scoring=`, and give +1 to normal rows and -1 to outliers.
        """
        rows = rows_of(read_table(self, X, reset=False), self.n_jobs, if_reordered="ignore")
        radius = rows.order_statistics(
            self._measure(), math.ceil(round(_SCORED_SHARE * rows.n_rows, 6))
        )[0]
        log_radius = math.log(max(radius, sys.float_info.epsilon))
        return -(self.ellipsoid_.hull_log_volume + self.ellipsoid_.rank * log_radius)

    def explain(self, X: Table) -> RowResult:
        """Which columns make each row an outlier: their shares of its squared distance.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            A pandas or polars DataFrame if `X` is one. A Dask collection gives a lazy array.
        """
        table = read_table(self, X, reset=False)
        shares = self.ellipsoid_.contributions(table)
        if table.names is None or table.is_lazy or not hasattr(X, "dtypes"):
            return shares
        if hasattr(X, "iloc"):
            return importlib.import_module("pandas").DataFrame(shares, X.index, X.columns)
        return type(X)(dict(zip(table.names, shares.T, strict=True)))

    def _measure(self) -> Measure:
        return whitening_of(self.ellipsoid_).distance

    def _margin(self) -> float:
        return margin(whitening_of(self.ellipsoid_))

    def _resize(self, factor: float) -> None:
        self.ellipsoid_ = self.ellipsoid_.scaled(factor)
