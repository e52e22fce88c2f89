"""`EllipsoidDistance`, which turns distances into features."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._ellipsoid.enclosure import WarmStart
from .._ellipsoid.geometry import Ellipsoid, Whitening, whitening_of
from .._ellipsoid.rows import ClassRows, rows_by_class
from .._input import is_dask, labels_of
from .._utils.parameters import check_flag
from .._utils.typing import Block, FloatArray, RowResult, Seed, Table
from ..solvers import Solver
from .common import (
    EllipsoidEstimator,
    Fitter,
    all_or_nothing,
    fitted_attributes,
    read_table,
    with_callbacks,
)

# The attributes that are lists, with one entry a class.
_LISTED = ("ellipsoid_", "raw_ellipsoid_", "support_", "weights_", "certificate_", "history_")
# The distance from a class that has no rows. The next step may refuse infinity, or cast to float32.
NO_CLASS = float(np.finfo(np.float32).max)


class EllipsoidDistance(ClassNamePrefixFeaturesOutMixin, TransformerMixin, EllipsoidEstimator):  # type: ignore[misc]
    """Give each row's distance from the fitted ellipsoid: 0 at its centre, 1 on its surface.

    Parameters
    ----------
    per_class : bool, default=False
        If True, fit one ellipsoid to each class of `y`, and give one column for each.
    solver, contamination, support_fraction, assume_centered, tol, max_iter, working_set, \
warm_start, n_jobs, random_state, verbose, false_alarm_rate, window
        As in `MVEE`, but `contamination` is 0 by default, so every training row is inside.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted. Only with `per_class=True`.
    ellipsoid_, raw_ellipsoid_, center_, shape_, support_, weights_, certificate_, history_
        As in `MVEE`. With `per_class=True` each has one entry a class, in the order of
        `classes_`: `center_` and `shape_` are stacked arrays, and the others are lists.
    n_iter_ : int
        The solver's steps, over all classes.
    n_samples_seen_, n_features_in_, feature_names_in_
        As in `MVEE`.

    References
    ----------
    Rosen (1965). Pattern separation by convex programming. Journal of Mathematical Analysis and
    Applications 10, 123-134.

    Todd (2016). Minimum-Volume Ellipsoids: Theory and Algorithms. SIAM.

    Examples
    --------
    >>> from sklearn_mvee import EllipsoidDistance
    >>> X, y = [[0], [2], [10], [14]], ["a", "a", "b", "b"]
    >>> EllipsoidDistance(per_class=True).fit(X, y).transform([[4]]).round(6)
    array([[3., 4.]])
    """

    classes_: NDArray[Any]

    def __init__(
        self,
        *,
        per_class: bool = False,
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
        self.per_class = per_class

    @all_or_nothing
    @with_callbacks
    def fit(self, X: Table, y: ArrayLike | None = None) -> "EllipsoidDistance":
        """Fit to `X`, an array-like or a Dask collection. `y` is used only with `per_class`."""
        check_flag("per_class", self.per_class)
        with self._fitting(X, y) as fitter:
            if self.per_class:
                self._fit_classes(fitter, X, y)
            else:
                self._fit_one(fitter)
                self.__dict__.pop("classes_", None)
        return self

    @all_or_nothing
    @with_callbacks
    def partial_fit(
        self, X: Table, y: ArrayLike | None = None, classes: ArrayLike | None = None
    ) -> "EllipsoidDistance":
        """Learn from one more batch, as `MVEE.partial_fit` does.

        Parameters
        ----------
        X : array-like or Dask collection of shape (n_samples, n_features)
        y : array-like of shape (n_samples,), default=None
            Used only with `per_class`. Each class is then a stream of its own, with its own window.
        classes : array-like of shape (n_classes,), default=None
            With `per_class`: every label that will occur. Pass it in the first call, if that batch
            may lack some. Until a class has a row, its entries in the attributes are None or NaN,
            and every row's distance from it is 3.4e38, the largest float32.

        Returns
        -------
        self
        """
        check_flag("per_class", self.per_class)
        with self._fitting(X, y, is_batch=True) as fitter:
            if fitter.first and self.per_class != hasattr(self, "classes_"):
                raise ValueError(
                    "partial_fit cannot go on, because per_class has changed since the last fit. "
                    "Set it back, or call fit."
                )
            if self.per_class:
                self._fit_classes(fitter, X, y, classes)
            else:
                self._fit_one(fitter)
        return self

    def _fit_classes(
        self, fitter: Fitter, X: Table, y: ArrayLike | None, declared: ArrayLike | None = None
    ) -> None:
        if y is None:
            raise ValueError(
                "EllipsoidDistance(per_class=True) requires y to be passed, but the target y is "
                "None. Pass y, or set per_class=False."
            )
        found, parts = rows_by_class(
            fitter.table,
            X,
            y if is_dask(y) or fitter.table.is_lazy else labels_of(y),
            self.n_jobs,
            working_set=self.working_set,
        )
        classes = _every_class(found, declared, self.classes_ if fitter.first else None)
        places, blank = (
            {label: k for k, label in enumerate(classes.tolist())},
            [None] * len(classes),
        )
        streams: list[Any] = list(self._streams if fitter.first else blank)
        entries = {name: list(getattr(self, name) if fitter.first else blank) for name in _LISTED}
        n_iter = 0
        for label, part in zip(found.tolist(), parts, strict=True):
            k = places[label]
            boundary, streams[k] = fitter(self._class_warm_start(part), streams[k], part.rows)
            attributes = fitted_attributes(boundary)
            for name in _LISTED:
                entries[name][k] = attributes[name]
            n_iter += attributes["n_iter_"]
        self.__dict__.update(entries)
        self.classes_, self.n_iter_ = classes, n_iter
        self._streams, self.n_samples_seen_ = streams, fitter.n_rows_seen
        unknown = np.full(self.n_features_in_, np.nan)
        self.center_ = np.array([each.center if each else unknown for each in self._ellipsoids])

    def _class_warm_start(self, some: ClassRows) -> WarmStart | None:
        known = list(getattr(self, "classes_", []))
        if not self.warm_start or some.label not in known:
            return None
        if self.ellipsoid_[index := known.index(some.label)] is None:
            return None
        positions = some.members.searchsorted(self.support_[index])
        return WarmStart(self.ellipsoid_[index], positions, self.weights_[index])

    @property
    def _ellipsoids(self) -> list[Ellipsoid | None]:
        return list(self.ellipsoid_) if hasattr(self, "classes_") else [self.ellipsoid_]

    @property
    def shape_(self) -> FloatArray:
        """The shape matrix, or one for each class. It is built when read."""
        check_is_fitted(self)
        unknown = np.broadcast_to(np.nan, (self.n_features_in_, self.n_features_in_))
        shapes = [each.shape_matrix if each else unknown for each in self._ellipsoids]
        return np.array(shapes) if hasattr(self, "classes_") else shapes[0]

    def transform(self, X: Table) -> RowResult:
        """One column of distances an ellipsoid. Lazy if `X` is a Dask collection."""
        table = read_table(self, X, reset=False)
        whitenings = [whitening_of(each) if each else None for each in self._ellipsoids]
        distances = functools.partial(_distances, whitenings=whitenings)
        return table.map(distances, n_jobs=self.n_jobs)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """The name "ellipsoiddistance0", or "ellipsoiddistance_" and each class's label."""
        names: NDArray[Any] = super().get_feature_names_out(input_features)
        if not hasattr(self, "classes_"):
            return names
        prefix = type(self).__name__.lower()
        return np.array([f"{prefix}_{label}" for label in self.classes_], dtype=object)

    @property
    def _n_features_out(self) -> int:
        return len(self._ellipsoids)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.per_class is True
        return tags


def _distances(rows: Block, whitenings: Sequence[Whitening | None]) -> FloatArray:
    return np.column_stack(
        [each.distance(rows) if each else np.full(len(rows), NO_CLASS) for each in whitenings]
    )


def _every_class(
    found: NDArray[Any], declared: ArrayLike | None, earlier: NDArray[Any] | None
) -> NDArray[Any]:
    """The first call settles the classes, so that the output columns never change."""
    classes = found if earlier is None else earlier
    if declared is not None:
        if np.ndim(declared) != 1:
            raise ValueError(f"classes must be a list of labels. Got {declared!r}.")
        classes = np.unique(np.asarray(declared))
        if earlier is not None and classes.tolist() != earlier.tolist():
            raise ValueError(
                f"classes={classes.tolist()} is not the same as in the first call, which had "
                f"{earlier.tolist()}. Pass those, or leave classes out."
            )
    if new := set(found.tolist()).difference(classes.tolist()):
        raise ValueError(
            f"y has the labels {sorted(new)}, which are not among the classes {classes.tolist()}. "
            "Pass every label that will occur as classes, in the first call of partial_fit."
        )
    return classes
