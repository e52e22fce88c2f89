"""`KernelMVEE`, the detector for data that no single ellipsoid fits."""

from dataclasses import replace
from typing import Any, ClassVar

from sklearn.base import BaseEstimator

from .._detection.kernel import KERNELS, KernelEllipsoid, KernelName, KernelSettings, fit_kernel
from .._ellipsoid.rows import rows_of
from .._utils.parameters import (
    check_count,
    check_n_jobs,
    check_positive,
    is_word,
    repeatable_generator,
    require,
)
from .._utils.storage import Forms
from .._utils.typing import Seed, Table
from .._utils.warn import warn_caller
from .common import (
    CallbackSupportMixin,
    DetectorMixin,
    all_or_nothing,
    check_contamination,
    fit_listener,
    read_table,
    with_callbacks,
)

# Nystroem features are not accurate enough for a smaller ridge.
_MIN_RIDGE = 1e-10
_MAX_COMPONENTS = 5000
_TOL, _MAX_ITER = 1e-3, 2000


class KernelMVEE(DetectorMixin, CallbackSupportMixin, BaseEstimator):  # type: ignore[misc]
    """Outlier detection with an ellipsoid in a kernel's feature space.

    It follows rings, moons and clusters. As with any kernel method, scale the columns first.
    Time and memory are linear in the rows. There is no `score`, because volumes in different
    feature spaces do not compare: to search `gamma`, pass labels and `scoring=`.

    Parameters
    ----------
    kernel : {"rbf", "laplacian", "linear", "poly"} or callable, default="rbf"
        A positive definite kernel. A callable takes two rows. "poly", or "polynomial", is cubic.
    gamma : float, default=None
        The kernel's coefficient. For "rbf", None is 2 over the median squared distance between
        rows, and for "laplacian" 2 over the median Manhattan distance. For "poly" it is 1 over
        the median squared length. The other kernels ignore it, with a warning.
    n_components : int, default=500
        The number of Nystroem features, or of distinct rows if those are fewer. At most 5,000.
    ridge : float, default=1e-4
        Added to the variance of each feature, as a share of the mean `kernel(x, x)`. A larger
        one gives a smoother boundary.
    contamination : "auto" or float, default="auto"
        - "auto": flags the rows that are too far out for the tail that the others show, and far
          clusters, as in `MVEE`. A far group of over a quarter of the rows is normal.
        - 0: the boundary passes through the farthest training row, which counts as normal.
        - Up to 0.5: a robust fit, scaled to leave this share of the training rows outside.
    tol : float, default=None
        The largest relative duality gap accepted. None is 1e-3.
    max_iter : int, default=None
        The most solver steps. None is 2,000.
    n_jobs : int, default=None
        Threads for the passes over the data, as in `MVEE`.
    random_state : int, RandomState, Generator or None, default=None
        Chooses the rows that the features and the shape are fitted to. None acts as 0.

    Attributes
    ----------
    gamma_ : float or None
        The coefficient used, if the kernel has one.
    converged_ : bool
        Whether `tol` was reached.
    duality_gap_ : float
        The relative duality gap, computed afresh from the final weights.
    n_iter_ : int
        The solver's steps.
    offset_ : float
        `decision_function` is `score_samples - offset_`.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    References
    ----------
    Dolia, De Bie, Harris, Shawe-Taylor and Titterington (2006). The minimum volume covering
    ellipsoid estimation in kernel-defined feature spaces. ECML, 630-637.

    Williams and Seeger (2001). Using the Nystroem method to speed up kernel machines. NIPS 13.

    Examples
    --------
    >>> from sklearn.datasets import make_circles
    >>> from sklearn_mvee import KernelMVEE
    >>> X, circle = make_circles(600, noise=0.03, random_state=0)
    >>> KernelMVEE(contamination=0).fit(X[circle == 0]).predict([[1, 0], [0, 0]])
    array([ 1, -1])
    """

    _stored_forms: ClassVar[Forms] = {
        "_shape": ("kernel_ellipsoid", KernelEllipsoid.to_dict, KernelEllipsoid.from_dict)
    }

    def __init__(
        self,
        *,
        kernel: KernelName = "rbf",
        gamma: float | None = None,
        n_components: int = 500,
        ridge: float = 1e-4,
        contamination: float | str = "auto",
        tol: float | None = None,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.n_components = n_components
        self.ridge = ridge
        self.contamination = contamination
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state

    @all_or_nothing
    @with_callbacks
    def fit(self, X: Table, y: Any = None) -> "KernelMVEE":
        """Fit the boundary.

        Parameters
        ----------
        X : array-like or Dask collection of shape (n_samples, n_features)
            Any finite numbers.
        y : Ignored

        Returns
        -------
        self
        """
        settings, generator = self._checked_settings(), repeatable_generator(self.random_state)
        with fit_listener(self, X, y):
            rows = rows_of(read_table(self, X, reset=True), self.n_jobs, if_reordered="ignore")
            n_components = min(int(self.n_components), rows.n_rows)
            limit = f"at most {_MAX_COMPONENTS:,}, as memory grows with its square"
            require("n_components", self.n_components, n_components <= _MAX_COMPONENTS, limit)
            settings = replace(settings, n_components=n_components)
            self._shape, self.n_iter_, self.duality_gap_ = fit_kernel(rows, settings, generator)
            self.converged_ = bool(self.duality_gap_ <= settings.tol)
            self.gamma_ = self._shape.features.kernel.gamma
            if self.gamma is not None and self.gamma_ is None:
                warn_caller(
                    f"gamma={self.gamma:g} is ignored, because kernel={self.kernel!r} has no such "
                    "coefficient. Leave gamma as None, or choose 'rbf', 'laplacian' or 'poly'."
                )
            self._set_threshold(1.0)
        return self

    def _checked_settings(self) -> KernelSettings:
        is_kernel = callable(self.kernel) or is_word(self.kernel, *KERNELS)
        names = ", ".join(map(repr, KERNELS))
        require("kernel", self.kernel, is_kernel, f"one of {names}, or a callable")
        check_positive("gamma", self.gamma, optional=True)
        check_count("n_components", self.n_components)
        check_positive("ridge", self.ridge)
        require("ridge", self.ridge, self.ridge >= _MIN_RIDGE, f"at least {_MIN_RIDGE}")
        check_positive("tol", self.tol, optional=True)
        check_count("max_iter", self.max_iter, optional=True)
        check_n_jobs(self.n_jobs)
        share = check_contamination(self.contamination)
        tol, max_iter = self.tol or _TOL, self.max_iter or _MAX_ITER
        return KernelSettings(
            self.kernel, self.gamma, self.n_components, self.ridge, tol, max_iter, share
        )
