"""`MVEE`, the outlier detector."""

import functools
import math
import sys
from collections.abc import Mapping
from typing import Any, ClassVar

from .._detection.cells import (
    Marginals,
    expected_values,
    marginals_of,
    scores_of_cells,
    shares_of_cells,
)
from .._detection.robust import Coverage
from .._ellipsoid.enclosure import margin
from .._ellipsoid.geometry import Ellipsoid, whitening_of
from .._ellipsoid.rows import rows_of
from .._input import CheckedTable
from .._utils.parameters import check_flag
from .._utils.typing import Measure, RowResult, Seed, Table
from ..solvers import Solver
from .common import (
    NAN_REMEDY,
    EllipsoidEstimator,
    GapsDetectorMixin,
    all_or_nothing,
    check_coverage,
    nan_if_empty,
    read_table,
    warn_if_calibration_is_dropped,
    with_callbacks,
)

_NAN_REMEDY_IF_EXACT = (
    "set allow_nan=True and ask for a robust fit. An exact fit needs complete rows, so set "
    "contamination='auto' or a share above 0, and no support_fraction of 1"
)


class MVEE(GapsDetectorMixin, EllipsoidEstimator):
    """Outlier detection with a minimum-volume enclosing ellipsoid.

    The fit is robust: outliers do not bend it. It chooses the rows to trust, and the solver finds
    the smallest ellipsoid around their core. That is scaled until few normal rows lie outside.
    With `contamination=0` it is instead the exact smallest ellipsoid around every row.

    Parameters
    ----------
    solver : {"auto", "newton", "cd", "wa", "fwk", "rcd"} or Solver, default="auto"
        A name, in any letter case, or an object from `sklearn_mvee.solvers`. "auto" is fastest.
        "cd", "wa", "fwk" (FW-K) and "rcd" (RCD) are the methods of Tao, Zhang and Lu (2018).
    contamination : "auto", "estimate" or float, default="auto"
        - "auto": flag the rows that are too far out for the tail that the others show, and far
          clusters. A far group of over a quarter of the rows is normal.
        - "estimate": the same, but a far group of up to nearly half of the rows is flagged too.
        - Above 0, up to 0.5: flag this share of the training rows.
        - 0: the exact fit. Only rows outside it are outliers, so no training row is.
    support_fraction : "auto" or float, default="auto"
        With a number, the shape is the smallest ellipsoid found around that share of the rows,
        and is resized unless `contamination` is "auto". With "auto", a robust fit encloses the
        nearest three quarters of the rows, and widens any axis that ties or few rows leave thin.
    assume_centered : bool, default=False
        If True, the centre is held at the origin.
    tol : float, default=None
        The relative tolerance on the optimality conditions. None is 1e-7, or 1e-3 for FW-K and
        the diminishing step.
    max_iter : int, default=None
        The most solver steps over all rounds. None grows with the number of columns.
    working_set : bool, default=True
        If False, the solver runs on all rows, as those authors run it. That is much slower.
    warm_start : bool, default=False
        If True, an exact fit or a `support_fraction` starts from the last fit. That pays when rows
        were appended or changed a little. A calibration is not kept, and the refit warns of that.
    n_jobs : int, default=None
        Threads for the passes over the data, and for the robust search. None takes as many as
        BLAS may use, and -1 takes all. Results do not depend on it.
    random_state : int, RandomState, Generator or None, default=None
        Seeds RCD, the search for a `support_fraction`, and a robust fit's sample of a table of
        over 65,536 rows or two million cells. None acts as 0, so every fit is repeatable.
    verbose : int, default=0
        If 1, print a line a round: the error, the support's size and the time so far.
    false_alarm_rate : float, default=0.01
        With "auto" or "estimate": the share of normal rows to flag. It holds for Gaussian and
        Student-t rows. Real tables often give a few times as many, so `calibrate` where the rate
        matters. A number for `contamination` ignores it, with a warning.
    allow_nan : bool, default=False
        If True, a robust fit takes missing cells, and a row is scored on the cells that it has.
        An empty row is normal. An exact fit needs complete rows, but then scores incomplete ones.
    window : int, default=None
        If set, only the latest `window` rows count, so that `partial_fit` follows a drift. `fit`
        too then takes only the last rows of `X`. It needs a robust fit.

    Attributes
    ----------
    ellipsoid_ : Ellipsoid
        The boundary.
    raw_ellipsoid_ : Ellipsoid
        The smallest ellipsoid around the rows that the fit chose, before any widening or
        resizing. It is the one that `support_`, `weights_` and `certificate_` describe.
    center_ : ndarray of shape (n_features,)
        The centre of `ellipsoid_`.
    shape_ : ndarray of shape (n_features, n_features)
        The shape matrix of `ellipsoid_`, built when first read.
    support_ : ndarray of shape (n_support,)
        The numbers of the rows that hold `raw_ellipsoid_` up, as in `OneClassSVM`. In
        `EllipticEnvelope` this name is a mask of inliers instead.
    weights_ : ndarray of shape (n_support,)
        Their weights, summing to 1.
    certificate_ : Certificate
        `converged`, `epsilon` and `log_volume_gap`. After a robust fit it covers
        `raw_ellipsoid_`, and not the choice of its rows.
    history_ : dict of ndarray
        The state after each solver step. `pandas.DataFrame` accepts it.
    n_iter_ : int
        The solver's steps over all rounds.
    offset_ : float
        `decision_function` is `score_samples - offset_`.
    n_samples_seen_ : int
        The rows of the last `fit` and of every batch since. `support_` numbers them all, in order.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    MixtureMVEE : For data in several groups.
    enclosing_ellipsoid : The plain function.

    References
    ----------
    Tao, Zhang and Lu (2018). Coordinate Descent algorithm to compute the minimum volume enclosing
    ellipsoid.

    Rousseeuw (1985). Multivariate estimation with high breakdown point. Mathematical Statistics and
    Applications B, 283-297.

    Lange, Little and Taylor (1989). Robust statistical modeling using the t distribution. Journal
    of the American Statistical Association 84, 881-896.

    Examples
    --------
    >>> from sklearn_mvee import MVEE
    >>> from sklearn_mvee.datasets import make_contaminated
    >>> X, y = make_contaminated(500, 3, contamination=0.1, random_state=0)
    >>> bool((MVEE().fit_predict(X)[y == -1] == -1).all())
    True
    >>> MVEE(contamination=0).fit(X[y == 1]).predict([[0, 0, 0], [9, 9, 9]])
    array([ 1, -1])
    """

    _stored_names: ClassVar[Mapping[str, str]] = {
        **GapsDetectorMixin._stored_names,
        "boundary_rate": "_boundary_rate",
    }

    # With routing on, a pipeline offers `score` a `sample_weight` of None, and raises if the name
    # is unknown. Real weights are still refused.
    __metadata_request__score: ClassVar[Mapping[str, None]] = {"sample_weight": None}

    ellipsoid_: Ellipsoid
    #: About what share of the normal rows lie outside. Rows with gaps are held to the same.
    _boundary_rate = 0.0

    def __init__(
        self,
        *,
        solver: str | Solver = "auto",
        contamination: float | str = "auto",
        support_fraction: float | str = "auto",
        assume_centered: bool = False,
        tol: float | None = None,
        max_iter: int | None = None,
        working_set: bool = True,
        warm_start: bool = False,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
        false_alarm_rate: float = 0.01,
        allow_nan: bool = False,
        window: int | None = None,
    ) -> None:
        self.solver = solver
        self.contamination = contamination
        self.support_fraction = support_fraction
        self.assume_centered = assume_centered
        self.tol = tol
        self.max_iter = max_iter
        self.working_set = working_set
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.false_alarm_rate = false_alarm_rate
        self.window = window
        self.allow_nan = allow_nan

    @all_or_nothing
    @with_callbacks
    def fit(self, X: Table, y: Any = None) -> "MVEE":
        """Fit the ellipsoid.

        Parameters
        ----------
        X : array-like or Dask collection of shape (n_samples, n_features)
            Any finite numbers, and with `allow_nan` also missing cells.
        y : Ignored

        Returns
        -------
        self
        """
        with self._fitting(X, y) as fitter:
            boundary = self._fit_one(fitter)
            if self.warm_start:
                warn_if_calibration_is_dropped(self, "A refit with warm_start=True")
            self._set_threshold(1.0)
            self._aim_at(boundary.rate)
        return self

    @all_or_nothing
    @with_callbacks
    def partial_fit(self, X: Table, y: Any = None) -> "MVEE":
        """Learn from one more batch of rows, in bounded memory. It goes on from any earlier fit.

        After an exact fit, every row ever seen is inside, and `certificate_` is true for them all.
        If the ellipsoid had to be enlarged to prove that, `log_volume_gap` includes the excess,
        and `converged` is False. The first time, it warns.

        A robust fit is that of a sample of all the rows, or of the latest `window`. A batch that
        is at least 80% outliers is not learnt, unless three or more come in a row, and
        outnumber the rows that count. It warns if the third is still held back, and if such
        batches keep coming between normal ones.

        After `fit`, a pickle holds no rows. It goes on from its ellipsoid alone, so an exact fit
        has a wider gap. In a robust fit, made-up rows stand in for the old ones, and have negative
        numbers in `support_`.

        A calibration is dropped, with a warning. A refused batch changes nothing.

        Parameters
        ----------
        X : array-like or Dask collection of shape (n_samples, n_features)
            As in `fit`. One row is enough.
        y : Ignored

        Returns
        -------
        self
        """
        with self._fitting(X, y, is_batch=True) as fitter:
            boundary = self._fit_one(fitter)
            warn_if_calibration_is_dropped(self, "partial_fit")
            self._set_threshold(1.0)
            self._aim_at(boundary.rate)
        return self

    def score(self, X: Table, y: Any = None) -> float:
        """Minus the `hull_log_volume` of the ellipsoid, once resized to cover half of `X`.

        Outliers are fewer than half, so a shape that they have bent scores lower. That needs no
        labels, and can choose `support_fraction` in a grid search. It cannot choose
        `contamination`, which mainly resizes, nor compare different feature spaces. With labels,
        pass `scoring=outlier_scorer()`. Empty rows do not count.
        """
        rows = rows_of(self._table(X), self.n_jobs, if_reordered="ignore")
        measure = self._measure()
        if self._takes_gaps:
            # Rows with gaps are put on a par with complete ones at the median, where this reads.
            measure = marginals_of(whitening_of(self.ellipsoid_), rate=0.5).distance
            rows = rows.within(functools.partial(nan_if_empty, measure), sys.float_info.max)
            if not rows.n_rows:
                raise ValueError("Every row of X is empty. Pass rows that have values to score.")
        radius = rows.order_statistics(measure, rows.n_rows // 2 + 1)[0]
        log_radius = math.log(max(radius, sys.float_info.epsilon))
        return -(self.ellipsoid_.hull_log_volume + self.ellipsoid_.rank * log_radius)

    def cell_scores(self, X: Table) -> RowResult:
        """Which cell makes each row odd, and whether it is too high or too low.

        A score is the cell minus its expected value, in units of the boundary's spread there: a
        size above 1 puts a row outside by itself. The largest in size is the cell whose repair
        brings its row nearest. A missing cell scores 0. A cell that an exact relation fixes, such
        as a one-hot cell, is scored by a repair in which its partners give way.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            A pandas or polars DataFrame if `X` is one. A Dask collection gives a lazy array.
        """
        return self._by_cell(X, scores_of_cells)

    def expected_values(self, X: Table) -> RowResult:
        """For each cell, missing or not, what the row's other cells predict.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            As from `cell_scores`.
        """
        return self._by_cell(X, expected_values)

    def explain(self, X: Table) -> RowResult:
        """Split each row's squared distance among its cells.

        Correlated columns share the blame, so to find one wrong cell use `cell_scores`.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            As from `cell_scores`.
        """
        return self._by_cell(X, shares_of_cells)

    @property
    def _shape(self) -> Marginals:
        return marginals_of(whitening_of(self.ellipsoid_), self._boundary_rate)

    def _training_table(self, X: Table, coverage: Coverage, *, reset: bool) -> CheckedTable:
        check_flag("allow_nan", self.allow_nan)
        is_robust = coverage.support_fraction != 1
        remedy = NAN_REMEDY if is_robust else _NAN_REMEDY_IF_EXACT
        return read_table(
            self, X, reset=reset, allow_nan=self._takes_gaps and is_robust, nan_remedy=remedy
        )

    def _own_rate(self) -> float | None:
        coverage = check_coverage(self.contamination, self.support_fraction, self.false_alarm_rate)
        return coverage.contamination or coverage.false_alarm_rate

    def _aim_at(self, rate: float) -> None:
        self._boundary_rate = rate

    def _measure(self) -> Measure:
        return self._shape.distance if self._takes_gaps else whitening_of(self.ellipsoid_).distance

    def _margin(self) -> float:
        return margin(whitening_of(self.ellipsoid_))

    def _resize(self, factor: float) -> None:
        self.ellipsoid_ = self.ellipsoid_.scaled(factor)
