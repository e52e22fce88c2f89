"""`EllipticEnvelope`: scikit-learn's class of that name, on this package's robust fit."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn import covariance
from sklearn.utils.validation import check_is_fitted

from .._detection.robust import robust_covariance, trimming_correction
from .._ellipsoid.geometry import check_square, from_whitening, whitening_of
from .._input import CheckedTable
from .._utils.parameters import check_flag, is_number, repeatable_generator, require
from .._utils.storage import Stored
from .._utils.typing import BoolArray, FloatArray, RowResult, Table
from .common import all_or_nothing, read_table


class _RoutableScore:
    """scikit-learn's envelope inherits an order to strike `X_test` from the metadata of `score`.

    Its own `score` has no such argument, so routing raises. A last base gives it one to strike.
    """

    __metadata_request__score: ClassVar[Mapping[str, None]] = {"X_test": None}


class EllipticEnvelope(Stored, covariance.EllipticEnvelope, _RoutableScore):  # type: ignore[misc]
    """Outlier detection by a robust mean and covariance, as in `sklearn.covariance`.

    The parameters, attributes and methods mean what they do there, so changing the import is the
    whole move. The fit is that of `MVEE(contamination="estimate")`. It is much faster on large
    data, and takes constant, repeated and tied columns. Unlike `MVEE`, it treats a far code such as
    -9999 as an outlier even if many rows have it. It takes up to 10,000 columns.

    Parameters
    ----------
    store_precision : bool, default=True
        Whether to keep `precision_`.
    assume_centered : bool, default=False
        If True, the location is held at the origin.
    support_fraction : float, default=None
        The share of the rows in the raw estimate. None is a little over half.
    contamination : float, default=0.1
        The share of the training rows to flag, above 0 and up to 0.5. It sets only `offset_`,
        unless there are fewer than three rows a column.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the sample of a large table. None acts as 0, so every fit is repeatable.

    Attributes
    ----------
    location_ : ndarray of shape (n_features,)
    covariance_ : ndarray of shape (n_features, n_features)
        Of the rows in `support_`, corrected so as to be consistent for Gaussian data. A tied
        column gets enough variance to keep its frequent values near.
    precision_ : ndarray of shape (n_features, n_features) or None
        Its inverse, or a generalised inverse.
    support_ : ndarray of bool, of shape (n_samples,)
        The rows that the estimates rest on.
    raw_location_, raw_covariance_, raw_support_
        The same for the nearest `support_fraction` of the rows, with no correction.
    dist_ : ndarray of shape (n_samples,)
        The training rows' squared Mahalanobis distances.
    offset_ : float
        `decision_function` is `score_samples - offset_`.
    n_features_in_, feature_names_in_
        As in `MVEE`.

    References
    ----------
    Rousseeuw and Van Driessen (1999). A fast algorithm for the minimum covariance determinant
    estimator. Technometrics 41, 212-223.

    Lange, Little and Taylor (1989). Robust statistical modeling using the t distribution. Journal
    of the American Statistical Association 84, 881-896.

    Examples
    --------
    >>> from sklearn_mvee import EllipticEnvelope
    >>> from sklearn_mvee.datasets import make_contaminated
    >>> X, y = make_contaminated(5000, 2, random_state=0)
    >>> envelope = EllipticEnvelope().fit(X)
    >>> envelope.covariance_.diagonal().round(1)
    array([1., 1.])
    >>> envelope.predict([[0, 0], [6, 7]])
    array([ 1, -1])
    """

    _stored_names: ClassVar[Mapping[str, str]] = {"ellipsoid": "_ellipsoid", "radius": "_radius"}

    @all_or_nothing
    def fit(self, X: Table, y: Any = None) -> "EllipticEnvelope":
        """Fit to `X`, an array-like of shape (n_samples, n_features). `y` is ignored."""
        self._check_parameters()
        generator = repeatable_generator(self.random_state)
        table = read_table(self, X, reset=True)
        if table.is_lazy:
            raise ValueError(
                "EllipticEnvelope keeps a number for every row, so it needs them in memory. Pass "
                "X.compute(), or use MVEE, which fits Dask collections."
            )
        check_square(table.n_columns, "EllipticEnvelope's covariance_")
        centered = bool(self.assume_centered)
        fit = robust_covariance(
            table, self.support_fraction, self.contamination, centered, generator
        )
        # A row off a flat ellipsoid counts as just outside it, so it is kept at the support's size.
        self._ellipsoid, self._radius = from_whitening(fit.boundary), fit.radius
        self.location_ = fit.boundary.hull.origin.copy()
        self.covariance_ = fit.boundary.covariance() / fit.radius**2
        self.precision_ = self.get_precision() if self.store_precision else None
        self.raw_location_, self.raw_covariance_ = fit.raw.center, fit.raw.covariance
        self.support_, self.raw_support_ = fit.support, fit.raw_support
        self.dist_ = self._squared_distances(table)
        self.offset_ = np.percentile(-self.dist_, 100.0 * self.contamination)
        return self

    def mahalanobis(self, X: Table) -> RowResult:
        """Each row's squared Mahalanobis distance.

        A row that breaks an exact relation of the training rows, such as a constant, counts as far.
        """
        return self._squared_distances(read_table(self, X, reset=False))

    def _squared_distances(self, table: CheckedTable) -> RowResult:
        distances = table.map(whitening_of(self._ellipsoid).distance)
        return (self._radius * np.minimum(distances, 1e100)) ** 2

    def get_precision(self) -> FloatArray:
        """The inverse of `covariance_`, or if that is singular a generalised inverse."""
        check_is_fitted(self, "covariance_")
        return whitening_of(self._ellipsoid).precision() * self._radius**2

    def predict(self, X: Table) -> RowResult:
        """+1 for each normal row and -1 for each outlier."""
        return np.where(self.decision_function(X) >= 0, 1, -1)

    def correct_covariance(self, data: Table) -> FloatArray:
        """`raw_covariance_`, made consistent for Gaussian data. The model does not change."""
        check_is_fitted(self)
        rank = max(self._ellipsoid.rank, 1)
        corrected: FloatArray = self.raw_covariance_ * trimming_correction(
            self.raw_support_.mean(), rank
        )
        return corrected

    def reweight_covariance(self, data: Table) -> tuple[FloatArray, FloatArray, BoolArray]:
        """`location_`, `covariance_` and `support_`: `fit` has reweighted them already."""
        check_is_fitted(self)
        return self.location_, self.covariance_, self.support_

    def _check_parameters(self) -> None:
        check_flag("store_precision", self.store_precision)
        check_flag("assume_centered", self.assume_centered)
        fraction, share = self.support_fraction, self.contamination
        is_valid = fraction is None or (is_number(fraction) and 0 < fraction <= 1)
        require("support_fraction", fraction, is_valid, "None or a number above 0 and at most 1")
        is_valid = is_number(share) and 0 < share <= 0.5
        require("contamination", share, is_valid, "a number above 0 and at most 0.5")
