"""`MixtureMVEE`, the detector for rows that come in groups, or along a curve."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator

from .._detection.mixture import Union, check_number, fit_union
from .._detection.robust import Coverage
from .._ellipsoid.geometry import Ellipsoid, from_whitening, whitening_of
from .._ellipsoid.rows import rows_of
from .._utils.parameters import check_flag, check_n_jobs, repeatable_generator
from .._utils.typing import RowResult, Seed, Table
from .._utils.warn import warn_caller
from .common import (
    GapsDetectorMixin,
    all_or_nothing,
    check_coverage,
    empty_columns_named,
    timed_printer,
    warn_if_rate_is_ignored,
)

# `score` leaves out this share of the rows, the least likely, as they may be outliers.
_UNSCORED = 0.1
# That favours spare ellipsoids on Gaussian clouds, by up to 0.035 times the log of their number.
_PRICE = 0.05


class MixtureMVEE(GapsDetectorMixin, BaseEstimator):  # type: ignore[misc]
    """Outlier detection with several ellipsoids. A row is normal if one of them holds it.

    It finds groups that nobody has marked, and follows curved shapes. It needs no scaler. The
    ellipsoids come from a robust mixture, fitted to a sample of about 4,000 rows. For the smallest
    ones around every row, with proofs, see `enclosing_ellipsoids`.

    Parameters
    ----------
    n_ellipsoids : int or "auto", default="auto"
        "auto" takes as many as the rows earn, up to 48: one for one cloud, three for three, and
        more for a curved shape. A number is at most 256.
    contamination : "estimate", "auto" or float, default="estimate"
        - "estimate" or "auto": flags the rows that are too far out for the tail that others show.
        - Above 0, up to 0.5: flags this share of the training rows.
        - 0: the training rows are all normal, and all inside.

        Ellipsoids that share rows form one group. A group needs more rows than the share, or than
        3% with "estimate". A smaller one is outliers, unless most rows are in groups that small.
    false_alarm_rate : float, default=0.01
        With "estimate": the share of normal rows to flag, as in `MVEE`. A number for
        `contamination` ignores it, with a warning.
    allow_nan : bool, default=False
        If True, it takes missing cells, and a row is scored on the cells that it has. An empty
        row is normal.
    n_jobs : int, default=None
        Threads for the passes over the data, as in `MVEE`.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the sample of a table of over 65,536 rows or two million cells. A smaller one gives
        the same fit whatever the seed and the order of its rows. None acts as 0.
    verbose : int, default=0
        If 1, print a line for each number of ellipsoids that is tried.

    Attributes
    ----------
    ellipsoids_ : list of Ellipsoid
        The boundary. The one that `assign` gives the most training rows is first.
    offset_ : float
        `decision_function` is `score_samples - offset_`.
    n_features_in_ : int
        The number of columns seen in `fit`, which is at most 1,000.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    MVEE : For one cloud of rows.

    References
    ----------
    Peel and McLachlan (2000). Robust mixture modelling using the t distribution. Statistics and
    Computing 10, 339-348.

    Examples
    --------
    >>> from sklearn.datasets import make_blobs
    >>> from sklearn_mvee import MixtureMVEE
    >>> X, _ = make_blobs([300, 200, 100], centers=[[0, 0], [12, 0], [0, 12]], random_state=0)
    >>> detector = MixtureMVEE().fit(X)
    >>> len(detector.ellipsoids_)
    3
    >>> detector.predict([[0, 0], [6, 0], [12, 0]])
    array([ 1, -1,  1])
    >>> detector.assign([[0, 12], [12, 0]])
    array([2, 1])
    """

    _stored_names: ClassVar[Mapping[str, str]] = {
        **GapsDetectorMixin._stored_names,
        "boundary_rate": "_boundary_rate",
        "shares": "_shares",
        "radii": "_radii",
    }

    # As in `MVEE`: with routing on, a pipeline offers `score` a `sample_weight` of None.
    __metadata_request__score: ClassVar[Mapping[str, None]] = {"sample_weight": None}

    ellipsoids_: list[Ellipsoid]

    def __init__(
        self,
        *,
        n_ellipsoids: int | str = "auto",
        contamination: float | str = "estimate",
        false_alarm_rate: float = 0.01,
        allow_nan: bool = False,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.n_ellipsoids = n_ellipsoids
        self.contamination = contamination
        self.false_alarm_rate = false_alarm_rate
        self.allow_nan = allow_nan
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Table, y: Any = None) -> "MixtureMVEE":
        """Fit the ellipsoids.

        Parameters
        ----------
        X : array-like or Dask collection of shape (n_samples, n_features)
            Any finite numbers, and with `allow_nan` also missing cells.
        y : Ignored

        Returns
        -------
        self
        """
        count, coverage = check_number(self.n_ellipsoids), self._coverage()
        check_flag("allow_nan", self.allow_nan)
        check_n_jobs(self.n_jobs)
        say, generator = timed_printer(self.verbose), repeatable_generator(self.random_state)
        table = self._read(X, reset=True)
        warn_if_rate_is_ignored(self, coverage)
        rows = rows_of(table, self.n_jobs, if_reordered="ignore")
        with empty_columns_named(table):
            self._shape = fit_union(rows, count, coverage, generator, say)
        self._set_threshold(1.0)
        if len(self.ellipsoids_) < (count or 0):
            warn_caller(
                f"n_ellipsoids={count}, but the rows support only "
                f"{len(self.ellipsoids_)}: each needs its own. Ask for fewer, or for 'auto'."
            )
        return self

    def assign(self, X: Table) -> RowResult:
        """For each row, its place in `ellipsoids_`: the one from which its distance is least.

        An outlier gets one too. Lazy if `X` is a Dask collection.
        """
        return self._table(X).map(self._shape.assign, n_jobs=self.n_jobs)

    def score(self, X: Table, y: Any = None) -> float:
        """The mean log-density of the mixture, over the likeliest nine tenths of `X`.

        It is less 0.05 times the log of the number of ellipsoids, so that spare ones lose.
        That needs no labels, and can choose `n_ellipsoids` in a grid search. It cannot choose
        `contamination`, which mainly resizes, nor compare different feature spaces. With labels,
        pass `scoring=outlier_scorer()`. Empty rows do not count.
        """
        logs = np.asarray(self._table(X).map(self._shape.log_density, n_jobs=self.n_jobs))
        logs = np.sort(logs[~np.isnan(logs)])
        if not len(logs):
            raise ValueError("Every row of X is empty. Pass rows that have values to score.")
        price = _PRICE * np.log(len(self.ellipsoids_))
        return float(logs[int(_UNSCORED * len(logs)) :].mean() - price)

    def cell_scores(self, X: Table) -> RowResult:
        """Which cell makes each row odd, and whether it is too high or too low.

        A score's square is how far the row's squared distance falls when the cell takes its
        expected value. A size above 1 puts a row outside by itself. A missing cell scores 0.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            A pandas or polars DataFrame if `X` is one. A Dask collection gives a lazy array.
        """
        return self._by_cell(X, Union.cell_scores)

    def expected_values(self, X: Table) -> RowResult:
        """For each cell, missing or not, what the row's other cells predict.

        They also choose the ellipsoid that predicts it, so a wrong cell has no say.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            As from `cell_scores`.
        """
        return self._by_cell(X, Union.expected_values)

    def _coverage(self) -> Coverage:
        return check_coverage(self.contamination, "auto", self.false_alarm_rate)

    @property
    def _shape(self) -> Union:
        whitenings = tuple(map(whitening_of, self.ellipsoids_))
        return Union(whitenings, self._shares, self._radii, self._boundary_rate)

    @_shape.setter
    def _shape(self, union: Union) -> None:
        self.ellipsoids_ = list(map(from_whitening, union.whitenings))
        self._shares, self._radii, self._boundary_rate = union.shares, union.radii, union.rate

    def _own_rate(self) -> float | None:
        return self._coverage().rate

    def _aim_at(self, rate: float) -> None:
        self._boundary_rate = rate
