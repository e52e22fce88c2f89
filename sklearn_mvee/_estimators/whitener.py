"""`EllipsoidWhitener`, which maps the ellipsoid to the unit ball."""

import functools
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._ellipsoid.geometry import WideWhitening, principal_rotation, whitening_of
from .._input import CheckedTable
from .._utils.parameters import check_count
from .._utils.typing import RowResult, Seed, Table
from ..solvers import Solver
from .common import EllipsoidEstimator, Fitter, all_or_nothing, read_table, with_callbacks


class EllipsoidWhitener(ClassNamePrefixFeaturesOutMixin, TransformerMixin, EllipsoidEstimator):  # type: ignore[misc]
    """Map the fitted ellipsoid to the unit ball.

    The output columns follow the ellipsoid's axes, longest first. Flat data gives one column
    for each dimension of its hull, and a new row's offset from that hull is dropped. A robust fit
    of over 200 columns, with fewer than three rows each, puts its fitted axes first.

    Parameters
    ----------
    n_components : int, default=None
        How many of the longest axes to keep. None keeps all.
    solver, contamination, support_fraction, assume_centered, tol, max_iter, working_set, \
warm_start, n_jobs, random_state, verbose, false_alarm_rate, window
        As in `MVEE`, but `contamination` is 0 by default: the training rows then have a largest
        norm of 1. With "auto" or a share, outliers do not bend the ellipsoid.

    Attributes
    ----------
    n_components_ : int
        The number of output columns.
    ellipsoid_, raw_ellipsoid_, center_, shape_, support_, weights_, certificate_, history_, \
n_iter_, n_samples_seen_, n_features_in_, feature_names_in_
        As in `MVEE`.

    References
    ----------
    John (1948). Extremum problems with inequalities as subsidiary conditions.

    Todd (2016). Minimum-Volume Ellipsoids: Theory and Algorithms. SIAM.

    Examples
    --------
    >>> from sklearn_mvee import EllipsoidWhitener
    >>> X = [[-4, 0], [4, 0], [0, -1], [0, 1]]
    >>> EllipsoidWhitener().fit(X).transform([[2, 1]]).round(6)
    array([[0.5, 1. ]])
    """

    _stored_names: ClassVar[Mapping[str, str]] = {"rotation": "_rotation"}

    def __init__(
        self,
        *,
        n_components: int | None = None,
        solver: str | Solver = "auto",
        contamination: float | str = 0,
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
        self.n_components = n_components

    @all_or_nothing
    @with_callbacks
    def fit(self, X: Table, y: Any = None) -> "EllipsoidWhitener":
        """Fit the ellipsoid to `X`, an array-like or a Dask collection. `y` is ignored."""
        with self._fitting(X, y) as fitter:
            self._fit_axes(fitter)
        return self

    @all_or_nothing
    @with_callbacks
    def partial_fit(self, X: Table, y: Any = None) -> "EllipsoidWhitener":
        """Learn from one more batch, as `MVEE.partial_fit` does. `y` is ignored.

        The output columns turn with the ellipsoid. Without `n_components`, there are more of them
        once flat data gains a dimension. With it, the first batch must have that rank.
        """
        with self._fitting(X, y, is_batch=True) as fitter:
            self._fit_axes(fitter)
        return self

    def _fit_axes(self, fitter: Fitter) -> None:
        check_count("n_components", self.n_components, optional=True)
        n_rows, n_columns = fitter.table.values.shape
        n_rows += fitter.n_rows_seen
        self._check_components(n_rows, int(np.nanmin([n_rows, n_columns])), "at most ")
        ellipsoid = self._fit_one(fitter).ellipsoid
        self._check_components(self.n_samples_seen_, ellipsoid.rank)
        self.n_components_ = self.n_components or ellipsoid.rank
        # Stored, because equal axes can be turned freely, and another LAPACK might do so.
        self._rotation = None
        if not isinstance(whitening_of(ellipsoid), WideWhitening):
            self._rotation = principal_rotation(ellipsoid)[:, : self.n_components_].copy()

    def _check_components(self, n_rows: float, rank: int, bound: str = "") -> None:
        if self.n_components is not None and self.n_components > rank:
            raise ValueError(
                f"n_components={self.n_components} is more than the rank of the data, which is "
                f"{bound}{rank} (n_samples={n_rows}, n_features={self.n_features_in_}). "
                "Lower n_components, or leave it as None."
            )

    def transform(self, X: Table) -> RowResult:
        """The rows in the unit ball's coordinates. Lazy if `X` is a Dask collection."""
        table = read_table(self, X, reset=False)
        whitening = whitening_of(self.ellipsoid_)
        whiten = functools.partial(whitening.whiten, rotation=self._rotation)
        if isinstance(whitening, WideWhitening):
            whiten = functools.partial(whitening.to_ball, count=self.n_components_)
        return table.map(whiten, n_jobs=self.n_jobs)

    def inverse_transform(self, X: Table) -> RowResult:
        """The points that `transform` maps to these rows. Dropped axes stay at the centre."""
        check_is_fitted(self)
        if self.n_components_ == 0 and np.shape(X)[1:] == (0,):
            return np.tile(self.center_, (len(X), 1))
        table = CheckedTable.of(X)
        if table.n_columns != self.n_components_:
            raise ValueError(
                f"X has {table.n_columns} columns, but transform gives {self.n_components_}. "
                "Pass rows in the whitened coordinates."
            )
        whitening = whitening_of(self.ellipsoid_)
        if isinstance(whitening, WideWhitening):
            return table.map(whitening.from_ball, n_jobs=self.n_jobs)
        restore = functools.partial(whitening.unwhiten, rotation=self._rotation)
        return table.map(restore, n_jobs=self.n_jobs)

    @property
    def _n_features_out(self) -> int:
        return self.n_components_
