"""The ellipsoid, or its shadow, over the data."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from .._estimators import read_table
from .._geometry import Ellipsoid
from .._utils.parameters import is_integer
from .._utils.typing import FloatArray, IndexArray, Table
from ._common import NORMAL, OUTLIER, SUPPORT, axes_or_new, last_step

# Support rows are equally far out. More spread than this means that they are other rows.
_MAX_SUPPORT_SPREAD = 0.02


class EllipsoidDisplay:
    """An ellipsoid in two or three dimensions, over points, with support rows and outliers marked.

    A shadow hides the other columns, so an outlier may well appear inside it.

    Parameters
    ----------
    ellipsoid : Ellipsoid
        In two or three dimensions. It may be flat.
    points : array-like of shape (n_samples, 2) or (n_samples, 3), default=None
    support : array-like of int, default=None
        The numbers of the points to ring.
    outliers : array-like of bool, default=None
        Which points to cross.
    names : list of str, default=None
        The axis labels.

    Attributes
    ----------
    boundary_ : matplotlib Line2D, or Line3DCollection in three dimensions
    normal_, outliers_, support_ : matplotlib PathCollection or None
    ax_, figure_ : matplotlib Axes and Figure
    """

    def __init__(
        self,
        *,
        ellipsoid: Ellipsoid,
        points: ArrayLike | None = None,
        support: ArrayLike | None = None,
        outliers: ArrayLike | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.ellipsoid = ellipsoid
        self.points = points
        self.support = support
        self.outliers = outliers
        self.names = names

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table = None,
        *,
        columns: Sequence[int | str] | None = None,
        ax: Any = None,
    ) -> "EllipsoidDisplay":
        """Draw a fitted ellipsoid.

        Parameters
        ----------
        estimator : estimator
            A fitted `MVEE` or transformer with one ellipsoid, or a pipeline ending in one.
        X : array-like of shape (n_samples, n_features), default=None
            Rows to draw. Support rows are marked if these are the training rows.
        columns : list of int or str, default=None
            Two or three columns to cast the shadow on. None takes all of three columns, and
            otherwise the first two.
        ax : matplotlib Axes, default=None
            3-D axes for three columns.
        """
        fitted, X = last_step(estimator, X, needs="ellipsoid_")
        ellipsoid = fitted.ellipsoid_
        if not isinstance(ellipsoid, Ellipsoid):
            raise TypeError(
                "This estimator has one ellipsoid a class. Draw each on the same axes with "
                "EllipsoidDisplay(ellipsoid=each.project(columns)).plot(ax)."
            )
        names = _column_names(estimator, fitted)
        shown = _column_indices(columns, names, wants_3d=ax is None or ax.name == "3d")
        display = cls(ellipsoid=ellipsoid.project(shown), names=[names[index] for index in shown])
        if X is not None:
            values = np.asarray(read_table(fitted, X, reset=False).values)
            distances = ellipsoid.distance(values)
            display.points = values[:, shown]
            display.outliers = distances > -getattr(fitted, "offset_", -1.0)
            display.support = _support_among(distances, fitted.support_, fitted.weights_)
        return display.plot(ax=ax)

    def plot(self, ax: Any = None) -> "EllipsoidDisplay":
        """Draw on `ax`, or on a new figure."""
        n_columns = len(self.ellipsoid.center)
        if n_columns not in (2, 3):
            raise ValueError(
                f"Only 2 or 3 dimensions can be drawn, not {n_columns}. Use Ellipsoid.project."
            )
        ax = axes_or_new(ax, is_3d=n_columns == 3)
        outline = np.moveaxis(_outline(self.ellipsoid), -1, 0)
        if n_columns == 2:
            (self.boundary_,) = ax.plot(*outline)
        else:
            self.boundary_ = ax.plot_wireframe(
                *outline, rcount=13, ccount=13, linewidth=0.5, alpha=0.6
            )
            ax.set_box_aspect(None, zoom=0.9)
        self.normal_ = self.outliers_ = self.support_ = None
        if self.points is not None:
            self._scatter(ax, np.asarray(self.points))
        ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), self.names or (), strict=False)))
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _scatter(self, ax: Any, points: FloatArray) -> None:
        def draw(rows: FloatArray, style: dict[str, Any]) -> Any:
            shading = {"depthshade": False} if ax.name == "3d" else {}
            return ax.scatter(*rows.T, **style, **shading) if len(rows) else None

        is_outlier = np.broadcast_to(False if self.outliers is None else self.outliers, len(points))
        if is_outlier.dtype != bool:
            raise ValueError("outliers must be a mask of booleans, such as predict(X) == -1.")
        self.normal_ = draw(points[~is_outlier], NORMAL)
        self.outliers_ = draw(points[is_outlier], OUTLIER)
        if self.support is not None:
            self.support_ = draw(points[np.asarray(self.support)], SUPPORT)
        ax.legend()


def _column_names(estimator: Any, fitted: Any) -> list[str]:
    if hasattr(fitted, "feature_names_in_"):
        return list(fitted.feature_names_in_)
    if isinstance(estimator, Pipeline) and estimator[-1] is fitted and len(estimator) > 1:
        # Not every transformer can name its output.
        with contextlib.suppress(AttributeError):
            return list(estimator[:-1].get_feature_names_out())
    return [f"x{index}" for index in range(fitted.n_features_in_)]


def _column_indices(columns: Sequence[Any] | None, names: list[str], wants_3d: bool) -> list[int]:
    if len(names) == 1:
        raise ValueError("An ellipsoid in one column is an interval. Use DistanceDisplay.")
    if columns is None:
        columns = range(3 if len(names) == 3 and wants_3d else 2)
    if isinstance(columns, str) or len(columns) not in (2, 3):
        raise ValueError(
            f"Two or three columns can be drawn, but got {columns!r}. Choose them with columns=, "
            "or use DistanceDisplay."
        )
    unknown = [column for column in columns if not is_integer(column) and column not in names]
    if unknown:
        raise ValueError(f"Unknown columns {unknown}. Pass indices, or names among {names[:20]}.")
    return [int(column) if is_integer(column) else names.index(str(column)) for column in columns]


def _support_among(
    distances: FloatArray, support: IndexArray, weights: FloatArray
) -> IndexArray | None:
    """`support`, if the rows with these distances look like the training rows."""
    if support[-1] >= len(distances):
        return None
    mean = weights @ distances[support]
    spread = weights @ np.abs(distances[support] - mean)
    return support if spread <= _MAX_SUPPORT_SPREAD * mean else None


def _outline(ellipsoid: Ellipsoid) -> FloatArray:
    """A closed curve, or a grid over the surface. The last axis holds the coordinates."""
    turn = np.linspace(0, 2 * np.pi, 241)
    sphere = np.column_stack([np.cos(turn), np.sin(turn)])
    if len(ellipsoid.center) == 3:
        tilt = np.linspace(0, np.pi, 121)[:, None, None]
        sphere = np.concatenate(
            [np.cos(tilt) * np.ones((len(turn), 1)), np.sin(tilt) * sphere], axis=-1
        )
    spans = ellipsoid.axes * ellipsoid.semi_axes[:, None]
    outline: FloatArray = ellipsoid.center + sphere[..., : ellipsoid.rank] @ spans
    return outline
