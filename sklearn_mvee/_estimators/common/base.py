"""What `MVEE` and the transformers share: their options, and the fit itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar

from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ..._detection import fit_boundary
from ..._detection.robust import Boundary, Coverage
from ..._detection.stream import Learner, Stream, from_states, to_states
from ..._ellipsoid.enclosure import Options, WarmStart
from ..._ellipsoid.geometry import Ellipsoid
from ..._ellipsoid.rows import Rows, rows_of
from ..._input import CheckedTable
from ..._utils.parameters import check_flag
from ..._utils.storage import Forms, Stored
from ..._utils.typing import FloatArray, Table
from .advice import empty_columns_named, warn_if_rate_is_ignored, warn_of_doubts
from .callbacks import CallbackSupportMixin, fit_listener
from .coverage import check_coverage, check_window
from .validation import read_table

# Above this, `shape_` is left out of `dir`, because a notebook's repr reads all that is listed.
_MAX_LISTED_COLUMNS = 1000


class Fitter:
    """Fits ellipsoids to one checked table. In a stream, its rows are numbered from `first`."""

    def __init__(self, table: CheckedTable, learner: Learner, first: int | None) -> None:
        self.table, self.first, self._learner = table, first, learner
        #: In the whole stream, counting those that were fitted through this.
        self.n_rows_seen = first or 0

    def __call__(
        self, warm_start: WarmStart | None, stream: Stream | None, rows: Rows | None = None
    ) -> tuple[Boundary, Stream]:
        """Fit to some of the table's rows, or to all. Only `partial_fit` goes on from `stream`."""
        learner, options = self._learner, self._learner.options
        if rows is None:
            rows = rows_of(self.table, options.n_jobs, working_set=options.working_set)
        with empty_columns_named(self.table):
            if self.first is not None:
                boundary, stream = learner.updated(stream, rows, self.first)
            elif rows.n_rows > (learner.window or rows.n_rows):
                boundary, stream = learner.updated(None, rows, 0)
            else:
                boundary = fit_boundary(rows, learner.coverage, options, warm_start)
                stream = learner.started(rows, boundary)
        self.n_rows_seen += rows.n_rows
        n_fitted = len(stream.sample.rows) if stream.sample else rows.n_rows
        warn_of_doubts(boundary, learner.coverage, n_fitted)
        return boundary, stream


class EllipsoidEstimator(Stored, CallbackSupportMixin, BaseEstimator):  # type: ignore[misc]
    """A subclass has the parameters of `MVEE`, but for `allow_nan`."""

    _stored_forms: ClassVar[Forms] = {"_streams": ("streams", to_states, from_states)}

    n_samples_seen_: int
    #: What `partial_fit` goes on from, for each ellipsoid. None for a class that has had no rows.
    _streams: list[Stream | None]

    @contextmanager
    def _fitting(self, X: Table, y: Any, *, is_batch: bool = False) -> Iterator[Fitter]:
        """Check the parameters and `X`, and report the rounds of whatever is fitted meanwhile."""
        coverage = check_coverage(self.contamination, self.support_fraction, self.false_alarm_rate)
        window = check_window(self.window, coverage)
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
        warn_if_rate_is_ignored(self, coverage)
        first = self._n_streamed() if is_batch else None
        with fit_listener(self, X, y) as listener:
            table = self._training_table(X, coverage, reset=not first)
            learner = Learner(coverage, replace(options, listener=listener), window)
            yield Fitter(table, learner, first)

    def _n_streamed(self) -> int:
        if not self.__sklearn_is_fitted__():
            return 0
        if not hasattr(self, "_streams"):
            raise ValueError(
                f"partial_fit cannot go on from this {type(self).__name__}: it was stored by a "
                "release before 0.3, which kept none of its rows. Call fit on those rows again, or "
                "start a new stream with sklearn.base.clone(model).partial_fit(X)."
            )
        return self.n_samples_seen_

    def _training_table(self, X: Table, coverage: Coverage, *, reset: bool) -> CheckedTable:
        return read_table(self, X, reset=reset)

    def _fit_one(self, fitter: Fitter) -> Boundary:
        """Fit one ellipsoid to all the rows, and set the attributes that describe it."""
        warm_start = None
        if self.warm_start and isinstance(getattr(self, "ellipsoid_", None), Ellipsoid):
            warm_start = WarmStart(self.ellipsoid_, self.support_, self.weights_)
        boundary, stream = fitter(warm_start, self._streams[0] if fitter.first else None)
        self._streams, self.n_samples_seen_ = [stream], fitter.n_rows_seen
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
