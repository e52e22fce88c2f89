"""What `MVEE` and the transformers share: their options, and the fit itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._enclosure import Options, WarmStart, check_rank, enclose
from .._geometry import Ellipsoid, whitening_of
from .._robust import Boundary, Coverage, Sample, placed, robust_boundary
from .._rows import Rows, rows_of
from .._storage import Stored
from .._subset import trimmed_boundary
from .._tables import CheckedTable
from .._utils.parameters import check_flag
from .._utils.threads import blas_threads
from .._utils.typing import FloatArray, Seed, Table
from ..solvers import Solver
from .advice import empty_columns_named, warn_of_doubts
from .callbacks import CallbackSupportMixin, fit_listener
from .coverage import check_coverage
from .ignored import warn_if_rate_is_ignored
from .validation import read_table

# Above this, `shape_` is left out of `dir`, because a notebook's repr reads all that is listed.
_MAX_LISTED_COLUMNS = 1000


def fit_boundary(
    rows: Rows, coverage: Coverage, options: Options, warm_start: WarmStart | None
) -> Boundary:
    """By the exact fit, the one rule, or the search for a tight subset."""
    check_rank(rows, options.centered)
    with blas_threads.single():
        if coverage.is_exact:
            raw = enclose(rows, options, warm_start)
            if coverage.contamination == 0:
                return Boundary(raw.ellipsoid, raw)
            return placed(whitening_of(raw.ellipsoid), raw, rows, coverage, options)
        sample = Sample.drawn(rows, options.centered, options.generator)
        if coverage.support_fraction is None or not sample.points.size:
            return robust_boundary(rows, sample, coverage, options)
        earlier = None if warm_start is None else warm_start.ellipsoid
        return trimmed_boundary(rows, sample, coverage, options, earlier)


class Fitter:
    """Fits ellipsoids to one checked table, with checked options."""

    def __init__(self, table: CheckedTable, coverage: Coverage, options: Options) -> None:
        self.table, self._coverage, self._options = table, coverage, options

    def __call__(self, warm_start: WarmStart | None, rows: Rows | None = None) -> Boundary:
        """Fit to some of the table's rows, or to all."""
        options = self._options
        if rows is None:
            rows = rows_of(self.table, options.n_jobs, working_set=options.working_set)
        with empty_columns_named(self.table):
            boundary = fit_boundary(rows, self._coverage, options, warm_start)
        options.warn_unless_converged(boundary.raw)
        warn_of_doubts(boundary, self._coverage, rows.n_rows)
        return boundary


class EllipsoidEstimator(Stored, CallbackSupportMixin, BaseEstimator):  # type: ignore[misc]
    """The parameters are described in `MVEE`."""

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

    @contextmanager
    def _fitting(self, X: Table, y: Any) -> Iterator[Fitter]:
        """Check the parameters and `X`, and report the rounds of whatever is fitted meanwhile."""
        coverage = check_coverage(self.contamination, self.support_fraction, self.false_alarm_rate)
        check_flag("warm_start", self.warm_start)
        options = Options.checked(
            solver=self.solver,
            assume_centered=self.assume_centered,
            tol=self.tol,
            max_iter=self.max_iter,
            working_set=self.working_set,
            n_jobs=self.n_jobs,
            random_state=self.random_state,
            listener=None,
        )
        warn_if_rate_is_ignored(self.contamination, self.false_alarm_rate)
        with fit_listener(self, X, y) as listener:
            table = self._training_table(X, coverage)
            yield Fitter(table, coverage, replace(options, listener=listener))

    def _training_table(self, X: Table, coverage: Coverage) -> CheckedTable:
        return read_table(self, X, reset=True)

    def _fit_one(self, fitter: Fitter) -> Boundary:
        """Fit one ellipsoid to all the rows, and set the attributes that describe it."""
        warm_start = None
        if self.warm_start and isinstance(getattr(self, "ellipsoid_", None), Ellipsoid):
            warm_start = WarmStart(self.ellipsoid_, self.support_, self.weights_)
        boundary = fitter(warm_start)
        for name, value in fitted_attributes(boundary).items():
            setattr(self, name, value)
        return boundary

    @property
    def shape_(self) -> FloatArray:
        """The shape matrix, of shape (n_features, n_features). It is built when first read."""
        check_is_fitted(self)
        matrix: FloatArray = self.ellipsoid_.shape_matrix
        return matrix

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "ellipsoid_")

    def __dir__(self) -> list[str]:
        is_narrow = getattr(self, "n_features_in_", 0) <= _MAX_LISTED_COLUMNS
        names = (name for name in object.__dir__(self) if is_narrow or name != "shape_")
        return [name for name in names if hasattr(self, name)]


def fitted_attributes(boundary: Boundary) -> dict[str, Any]:
    enclosure = boundary.raw
    return {
        "ellipsoid_": boundary.ellipsoid,
        "raw_ellipsoid_": enclosure.ellipsoid,
        "center_": boundary.ellipsoid.center.copy(),
        "support_": enclosure.support,
        "weights_": enclosure.weights,
        "certificate_": enclosure.certificate,
        "history_": enclosure.history,
        "n_iter_": enclosure.n_iter,
    }
