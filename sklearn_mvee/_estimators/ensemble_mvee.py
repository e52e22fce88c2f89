"""`EnsembleMVEE`, the detector for data of any shape."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from .._detection.ensemble import Ensemble, cell_scores, expected_values, fit_ensemble
from .._detection.robust import CAST_MARGIN, radius_between, radius_leaving
from .._ellipsoid.enclosure import Options
from .._ellipsoid.rows import Rows, rows_of
from .._input import CheckedTable
from .._utils.parameters import check_count, check_flag
from .._utils.storage import Forms
from .._utils.typing import FloatArray, IndexArray, RowResult, Seed, Table
from .._utils.warn import warn_caller
from ..solvers import Solver
from .common import (
    CallbackSupportMixin,
    GapsDetectorMixin,
    all_or_nothing,
    check_contamination,
    empty_columns_named,
    step_listener,
    with_callbacks,
)

# A tighter solve of each cell ranks the rows no better.
_TOL = 1e-2


class EnsembleMVEE(GapsDetectorMixin, CallbackSupportMixin, BaseEstimator):  # type: ignore[misc]
    """Outlier detection with many small ellipsoids, for data of any shape.

    It averages three views of a row: against small ellipsoids around groups of nearby rows, against
    each column alone, and against one robust ellipsoid. Each is taken on the standardised columns
    and on their ranks, so it needs no scaler. It is fitted to a sample of about 4,000 rows.

    Parameters
    ----------
    contamination : "auto" or float, default="auto"
        - "auto": flags the rows that stand out from the scores that training rows get from the
          members that did not see them.
        - Above 0, up to 0.5: flags this share of the training rows. After a fit to few rows, it
          flags more of the fresh ones: `calibrate` holds those to a rate.
        - 0: the training rows are all normal, except any `known_outliers`.
    solver : {"auto", "newton", "cd", "wa", "fwk", "rcd"} or Solver, default="auto"
        Finds the smallest ellipsoid around each group, as in `MVEE`.
    n_estimators : int, default=8
        The members of the local view, on each scale. Each cuts half of the rows into up to 40
        groups. More give steadier flags, and take longer in proportion.
    allow_nan : bool, default=False
        If True, it takes missing cells, and a row is scored on the cells that it has. An empty
        row is normal.
    n_jobs : int, default=None
        Threads for the passes over the data, as in `MVEE`.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the members and the sample. None acts as 0, so every fit is repeatable.
    verbose : int, default=0
        If 1, print a line for each step of the fit.

    Attributes
    ----------
    offset_ : float
        `decision_function` is `score_samples - offset_`.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    MVEE : One ellipsoid, whose boundary can be read.
    MixtureMVEE : A boundary for each group.

    References
    ----------
    Aggarwal and Sathe (2015). Theoretical foundations and algorithms for outlier ensembles. ACM
    SIGKDD Explorations 17, 24-47.

    Lazarevic and Kumar (2005). Feature bagging for outlier detection. KDD, 157-166.

    Tukey (1977). Exploratory Data Analysis. Addison-Wesley.

    Examples
    --------
    >>> from sklearn.datasets import make_circles
    >>> from sklearn_mvee import EnsembleMVEE
    >>> X, _ = make_circles(1000, factor=0.4, noise=0.02, random_state=0)
    >>> EnsembleMVEE().fit(X).predict([[0.4, 0], [0.5, 0.5], [0, 1], [2, 2]])
    array([ 1, -1,  1, -1])
    """

    _stored_forms: ClassVar[Forms] = {
        "_shape": ("ensemble", Ensemble.to_state, Ensemble.from_state)
    }

    _shape: Ensemble

    def __init__(
        self,
        *,
        contamination: float | str = "auto",
        solver: str | Solver = "auto",
        n_estimators: int = 8,
        allow_nan: bool = False,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.contamination = contamination
        self.solver = solver
        self.n_estimators = n_estimators
        self.allow_nan = allow_nan
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    @with_callbacks
    def fit(
        self, X: Table, y: Any = None, known_outliers: ArrayLike | None = None
    ) -> "EnsembleMVEE":
        """Fit the ellipsoids, and place the boundary.

        Parameters
        ----------
        X : array-like or Dask collection of shape (n_samples, n_features)
            Any finite numbers, and with `allow_nan` also missing cells.
        y : Ignored
        known_outliers : array-like of bool of shape (n_samples,), default=None
            True for each row that is known to be an outlier. False means unknown. Rows like them
            then rank higher, and far rows of any other kind are still flagged. The boundary moves
            in to flag the known rows. It warns of any that would cost too many false alarms.

        Returns
        -------
        self
        """
        share, options = check_contamination(self.contamination), self._checked_options()
        with step_listener(self, X, y) as listener:
            table = self._read(X, reset=True)
            is_taught = known_outliers is not None
            rows = rows_of(table, self.n_jobs, if_reordered="raise" if is_taught else "ignore")
            known = _positions(known_outliers, rows.n_rows)
            with empty_columns_named(table):
                self._shape = fit_ensemble(rows, known, int(self.n_estimators), options, listener)
            if share is not None:
                self._resize(self._radius_leaving(share, table, rows, known))
            self._set_threshold(1.0)
            if len(known):
                _warn_of_accepted(self._shape(rows.take(known).values))
        return self

    def fit_predict(
        self, X: Table, y: Any = None, known_outliers: ArrayLike | None = None
    ) -> RowResult:
        """Fit to `X` and label its rows: +1 if normal and -1 if an outlier."""
        return self.fit(X, y, known_outliers).predict(X)

    def cell_scores(self, X: Table) -> RowResult:
        """Which cell makes each row odd, and whether it is too high or too low.

        A score's square is how far the row's squared distance falls if each member may repair that
        cell. A size above 1 puts a row outside by itself. A missing cell scores 0.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            A pandas or polars DataFrame if `X` is one. A Dask collection gives a lazy array.
        """
        return self._by_cell(X, cell_scores)

    def expected_values(self, X: Table) -> RowResult:
        """For each cell, missing or not, the likeliest value given the row's other cells.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            As from `cell_scores`.
        """
        return self._by_cell(X, expected_values)

    def _checked_options(self) -> Options:
        check_count("n_estimators", self.n_estimators)
        check_flag("allow_nan", self.allow_nan)
        return Options.checked(
            solver=self.solver,
            assume_centered=False,
            tol=_TOL,
            max_iter=None,
            working_set=False,
            n_jobs=self.n_jobs,
            random_state=self.random_state,
            listener=None,
        )

    def _radius_leaving(
        self, share: float, table: CheckedTable, rows: Rows, known: IndexArray
    ) -> float:
        if share or not len(known):
            return radius_leaving(share, rows, self._shape, self._margin(), CAST_MARGIN)
        farthest = np.delete(np.asarray(self._distances(table)), known).max()
        return radius_between(farthest, np.inf, CAST_MARGIN)


def _positions(known_outliers: ArrayLike | None, n_rows: int) -> IndexArray:
    if known_outliers is None:
        return np.zeros(0, np.intp)
    marks = np.asarray(known_outliers)
    if marks.shape != (n_rows,):
        raise ValueError(
            f"known_outliers needs one boolean for each of the {n_rows} rows of X, but has the "
            f"shape {marks.shape}. To mark rows by number, pass np.isin(range(len(X)), numbers)."
        )
    if not set(marks.tolist() if marks.dtype == object else np.unique(marks).tolist()) <= {0, 1}:
        raise ValueError(
            "known_outliers must be True for a known outlier, and False for any other row. For "
            "labels of -1 and +1, pass labels == -1."
        )
    if marks.all():
        raise ValueError("known_outliers marks every row. Add the rows that are not known to be.")
    return np.flatnonzero(marks)


def _warn_of_accepted(distances: FloatArray) -> None:
    if n_accepted := int((distances <= 1).sum()):
        warn_caller(
            f"{n_accepted} of the {len(distances)} known outliers look too like the other rows to "
            "be flagged. Check their marks, add a column that sets them apart, or set a larger "
            "share as contamination."
        )
