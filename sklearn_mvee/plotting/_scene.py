"""From a fitted estimator and its rows to what `EllipsoidDisplay` draws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from .._ellipsoid.geometry import Ellipsoid
from .._estimators.common import read_table
from .._input import CheckedTable, in_memory, labels_of, require_fixed_order
from .._utils.parameters import is_integer
from .._utils.typing import BoolArray, FloatArray, IndexArray, Table
from ._fitted import default_names, last_step, names_seen
from ._names import as_text

# Support rows this near to an ellipsoid's surface, on average, are seen to hold it up.
_TOUCHING = 0.02


@dataclass(frozen=True, eq=False)
class Scene:
    """Ellipsoids and rows in all their columns. `fitted` is None for bare ones."""

    fitted: Any
    ellipsoids: list[Ellipsoid]
    names: list[str]
    #: The rows, with any gaps at their expected values.
    points: FloatArray | None = None
    gaps: BoolArray | None = None
    outliers: BoolArray | None = None
    #: Each row's place in `ellipsoids`, or -1.
    groups: IndexArray | None = None
    #: Whether the ellipsoids make one shape together, however few they are.
    is_union: bool = False
    #: The fits that they came from, if those were given.
    enclosures: Sequence[Any] = ()

    @classmethod
    def of(cls, estimator: Any, X: Table, y: Table) -> "Scene":
        if y is not None:
            require_fixed_order(X, y)
        X = in_memory(X)  # Once, because Dask may give the rows in another order the next time.
        several = estimator if isinstance(estimator, list | tuple) else [estimator]
        if any(isinstance(each, Ellipsoid) or _is_enclosure(each) for each in several):
            return cls._bare(estimator, X)
        given, (fitted, X) = X, last_step(estimator, X, "ellipsoid_", "ellipsoids_", "mahalanobis")
        ellipsoids, names = _boundaries(fitted), names_seen(estimator, given)
        is_union = hasattr(fitted, "ellipsoids_")
        if X is None:
            return cls(fitted, ellipsoids, names, is_union=is_union)
        allow_nan = getattr(fitted, "allow_nan", False)
        points = np.asarray(read_table(fitted, X, reset=False, allow_nan=allow_nan).values, float)
        gaps, groups = np.isnan(points), _groups(fitted, y, len(points))
        if gaps.any():
            points = np.where(gaps, np.asarray(fitted.expected_values(X)), points)
        if hasattr(fitted, "predict"):
            outliers = np.asarray(fitted.predict(X)) == -1
        else:
            outliers = _outside(ellipsoids, points, groups)
        if is_union:
            groups = np.where(outliers, -1, fitted.assign(X))
        return cls(fitted, ellipsoids, names, points, gaps, outliers, groups, is_union)

    @classmethod
    def _bare(cls, given: Any, X: Table) -> "Scene":
        is_union, ellipsoids = isinstance(given, list | tuple), as_ellipsoids(given)
        enclosures = [each for each in (given if is_union else [given]) if _is_enclosure(each)]
        names = default_names(len(ellipsoids[0].center))
        if X is None:
            return cls(None, ellipsoids, names, is_union=is_union)
        table = CheckedTable.of(X)
        distances = np.array([each.distance(table) for each in ellipsoids])
        outliers, points = distances.min(axis=0) > 1, np.asarray(table.values, float)
        names = names if table.names is None else list(map(as_text, table.names))
        groups = np.where(outliers, -1, distances.argmin(axis=0)) if is_union else None
        return cls(None, ellipsoids, names, points, None, outliers, groups, is_union, enclosures)

    @property
    def classes(self) -> list[Any] | None:
        return list(self.fitted.classes_) if hasattr(self.fitted, "classes_") else None

    def support_on(self, ellipsoid: Ellipsoid) -> IndexArray | None:
        """The support rows, if they are among the points and lie on this surface."""
        if hasattr(self.fitted, "weights_"):
            held = [self._touching(ellipsoid, self.fitted.support_, self.fitted.weights_)]
        else:  # Each enclosure has a surface of its own.
            held = [self._touching(e.ellipsoid, e.support, e.weights) for e in self.enclosures]
        return np.concatenate(held) if any(map(len, held)) else None

    def _touching(self, surface: Ellipsoid, support: IndexArray, weights: FloatArray) -> IndexArray:
        if self.points is None or support.max() >= len(self.points):
            return support[:0]
        misses = np.abs(surface.distance(self.points[support]) - 1)
        return support.compress((misses <= _TOUCHING) & (weights @ misses <= _TOUCHING))

    def hidden_by(self, shadows: list[Ellipsoid], shown: list[int]) -> BoolArray | None:
        """The outliers that lie inside the shadows on these columns."""
        if self.points is None or self.outliers is None or len(set(shown)) == len(self.names):
            return None
        return self.outliers & ~_outside(shadows, self.points[:, shown], self.groups)

    def column_indices(self, columns: Sequence[Any]) -> list[int]:
        names = self.names
        if len(names) == 1:
            raise ValueError("An ellipsoid in one column is an interval. Use DistanceDisplay.")
        if isinstance(columns, str) or np.iterable(columns) is False or len(columns) not in (2, 3):
            raise ValueError(
                f"Two or three columns can be drawn, but got {columns!r}. Choose them with "
                "columns=, or use DistanceDisplay."
            )
        places = {name: place for place, name in enumerate(default_names(len(names)))}
        places |= {name: names.index(name) for name in names}
        are_positions = all(-len(names) <= k < len(names) for k in filter(is_integer, columns))
        found = [
            int(each) if are_positions and is_integer(each) else places.get(as_text(each))
            for each in columns
        ]
        if unknown := [each for each, place in zip(columns, found, strict=True) if place is None]:
            raise ValueError(
                f"Unknown columns {unknown}. Pass indices from 0 to {len(names) - 1}, or names "
                f"among {names[:20]}."
            )
        return [place for place in found if place is not None]


def as_ellipsoids(given: Any) -> list[Ellipsoid]:
    """From an `Ellipsoid` or an `Enclosure`, or from several."""
    several = given if np.iterable(given) else [given]
    ellipsoids = [each.ellipsoid if _is_enclosure(each) else each for each in several]
    if not ellipsoids or not all(isinstance(each, Ellipsoid) for each in ellipsoids):
        raise TypeError(
            "ellipsoid must be an Ellipsoid or an Enclosure, or a list of them. For one estimator, "
            "use EllipsoidDisplay.from_estimator."
        )
    return ellipsoids


def _is_enclosure(given: Any) -> bool:
    return hasattr(given, "ellipsoid") and hasattr(given, "certificate")


def _boundaries(fitted: Any) -> list[Ellipsoid]:
    if hasattr(fitted, "ellipsoids_"):
        return list(fitted.ellipsoids_)
    if hasattr(fitted, "ellipsoid_"):
        return list(fitted.ellipsoid_) if hasattr(fitted, "classes_") else [fitted.ellipsoid_]
    if not hasattr(fitted, "offset_"):
        raise TypeError(
            f"{type(fitted).__name__} has no boundary. Draw "
            "Ellipsoid.from_covariance(estimator.location_, estimator.covariance_) instead."
        )
    # An `EllipticEnvelope` flags a row beyond a squared Mahalanobis distance of `-offset_`.
    median = Ellipsoid.from_covariance(fitted.location_, fitted.covariance_, level=0.5)
    if median.rank == 0 or fitted.offset_ >= 0:
        return [median.affine(np.zeros_like(fitted.covariance_), median.center)]
    return [median.scaled(math.sqrt(-fitted.offset_ / (2 * gammaincinv(median.rank / 2, 0.5))))]


def _groups(fitted: Any, y: Table, n_rows: int) -> IndexArray | None:
    if y is None or not hasattr(fitted, "classes_"):
        return None
    labels = labels_of(y).ravel()
    if len(labels) != n_rows:
        raise ValueError(f"X has {n_rows} rows, but y has {len(labels)}. Give each row one label.")
    places = {label: place for place, label in enumerate(fitted.classes_.tolist())}
    groups = np.array([places.get(label, -1) for label in labels.tolist()])
    if (groups < 0).all():
        raise ValueError(f"y has none of the classes that were fitted, which are {list(places)}.")
    return groups


def _outside(
    ellipsoids: list[Ellipsoid], points: FloatArray, groups: IndexArray | None
) -> BoolArray:
    """Whether each row is outside its own class's ellipsoid, or all of them if it has no class."""
    inside = np.array([ellipsoid.contains(points) for ellipsoid in ellipsoids])
    held: BoolArray = np.logical_or.reduce(inside)
    if groups is not None:
        held = np.where(groups < 0, held, inside[groups, np.arange(len(points))])
    return ~held
