"""Ellipsoids, or their shadows, over the data."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._ellipsoid.geometry import Ellipsoid
from .._utils.parameters import check_flag
from .._utils.storage import Stored
from .._utils.typing import BoolArray, FloatArray, Table
from ._columns import default_columns
from ._common import axes_or_new
from ._marks import NEUTRAL, Marks
from ._names import add_legend, legend_label, literals, once
from ._scene import Scene, as_ellipsoids


@dataclass(kw_only=True, eq=False, repr=False)
class EllipsoidDisplay(Stored):
    """One ellipsoid or several, in two or three dimensions, over points.

    A shadow hides the other columns, so an outlier may lie inside it. It is then a triangle.

    Parameters
    ----------
    ellipsoid : Ellipsoid or Enclosure, or a list of them
        In two or three dimensions. It may be flat.
    points : array-like of shape (n_samples, 2) or (n_samples, 3), default=None
    support : array-like of int, default=None
        The numbers of the points to ring.
    outliers : array-like of bool, default=None
        Which points to cross.
    names : list of str, default=None
        The axis labels.
    color : matplotlib colour, or a list with one for each ellipsoid, default=None
        Of the boundary and its points. None takes the axes' next colour.
    label : str, or a list with one for each ellipsoid, default=None
        The name in the legend. With no colour and no label, a lone ellipsoid's points are grey
        and its outliers red.
    groups : array-like of int, default=None
        With a list of ellipsoids, each point's place in that list. Other points are grey.
    gaps : array-like of bool, default=None
        Which points to draw hollow, because a coordinate is filled in.
    raw_ellipsoid : Ellipsoid, default=None
        One more, to draw dashed.
    hidden : array-like of bool, default=None
        Which outliers to draw as triangles, because only other columns put them outside.

    Attributes
    ----------
    boundary_ : matplotlib Line2D, or Line3DCollection in three dimensions
    normal_, outliers_, hidden_ : matplotlib PathCollection or None
        The dots, the crosses and the triangles.
    normal_gaps_, outlier_gaps_ : matplotlib PathCollection or None
        The hollow points. With a list of ellipsoids, these six are lists in the same order. The
        grey points, if there are any, come after those.
    support_ : matplotlib PathCollection or None
    raw_boundary_ : as `boundary_`, or None
    ax_, figure_ : matplotlib Axes and Figure
    """

    ellipsoid: Any
    points: ArrayLike | None = None
    support: ArrayLike | None = None
    outliers: ArrayLike | None = None
    names: Sequence[str] | None = None
    color: Any = None
    label: Any = None
    groups: ArrayLike | None = None
    gaps: ArrayLike | None = None
    raw_ellipsoid: Ellipsoid | None = None
    hidden: ArrayLike | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table = None,
        y: Table = None,
        *,
        columns: Sequence[int | str] | None = None,
        color: Any = None,
        label: Any = None,
        raw: bool = False,
        ax: Any = None,
    ) -> "EllipsoidDisplay":
        """Draw a fitted ellipsoid, a union of several, or one for each class.

        Parameters
        ----------
        estimator : estimator, Ellipsoid, Enclosure or list
            A fitted `MVEE`, `MixtureMVEE`, `EllipticEnvelope` or transformer, a pipeline ending
            in one, or bare ellipsoids, such as the result of `enclosing_ellipsoids`.
        X : array-like of shape (n_samples, n_features), default=None
            Rows to draw. Support rows are ringed if they are among these, and lie on a surface
            that is drawn, those of classes aside. In a union, a row has its ellipsoid's colour.
        y : array-like of shape (n_samples,), default=None
            With one ellipsoid a class, each row's class, for its colour. Otherwise ignored.
        columns : list of int or str, default=None
            Two or three columns to cast the shadow on. Integers are positions, or names if they
            cannot be positions. None takes all of three columns. Of more, it takes the two that
            `ax` shows already, or else the two in which most flagged rows lie outside.
        color, label : default=None
            As in the constructor. For classes, each may also be a dict by class, and the labels
            default to the classes.
        raw : bool, default=False
            If True, also draw `raw_ellipsoid_`, dashed. The support rows lie on that.
        ax : matplotlib Axes, default=None
            3-D axes for three columns.
        """
        check_flag("raw", raw)
        scene = Scene.of(estimator, X, y)
        shown = scene.column_indices(default_columns(scene, ax) if columns is None else columns)
        shadows = [ellipsoid.project(shown) for ellipsoid in scene.ellipsoids]
        display = cls(
            ellipsoid=shadows if scene.is_union or scene.classes is not None else shadows[0],
            points=None if scene.points is None else scene.points[:, shown],
            outliers=scene.outliers,
            names=[scene.names[index] for index in shown],
            color=color,
            label=label,
            groups=scene.groups,
            gaps=None if scene.gaps is None else scene.gaps[:, shown].any(axis=1),
            hidden=scene.hidden_by(shadows, shown),
        )
        held = getattr(scene.fitted, "raw_ellipsoid_", None) if raw else scene.ellipsoids[0]
        if raw and not isinstance(held, Ellipsoid):
            raise ValueError(
                "raw=True needs an estimator with one `raw_ellipsoid_`. A model stored by 0.1 has "
                "none until it is fitted again."
            )
        if scene.classes is not None:
            if isinstance(color, Mapping):
                display.color = [color.get(key) for key in scene.classes]
            if label is None or isinstance(label, Mapping):
                display.label = [(label or {}).get(key, key) for key in scene.classes]
        elif held is not None:
            display.support = scene.support_on(held)
            display.raw_ellipsoid = held.project(shown) if raw else None
        return display.plot(ax=ax)

    def plot(self, ax: Any = None, *, color: Any = None, label: Any = None) -> "EllipsoidDisplay":
        """Draw on `ax`, or on a new figure. `color` and `label` override the display's own."""
        is_lone = not np.iterable(self.ellipsoid)
        ellipsoids = _checked_ellipsoids(self.ellipsoid)
        color = self.color if color is None else color
        label = self.label if label is None else label
        points = self._checked_points(len(ellipsoids[0].center))
        ax = axes_or_new(ax, is_3d=points.shape[1] == 3)
        styles = [(color, label)] if is_lone else _styles(color, label, len(ellipsoids))
        outlines = [
            _draw_outline(ax, each, hue, None if name is None else legend_label(name))
            for each, (hue, name) in zip(ellipsoids, styles, strict=True)
        ]
        boundaries, colors = zip(*outlines, strict=True)
        masks = (self._mask(name, points) for name in ("outliers", "gaps", "hidden"))
        marks = Marks(ax, points, *masks)
        if is_lone:
            is_plain = color is None and label is None
            self.boundary_ = boundaries[0]
            artists = marks.draw(np.ones(len(points), bool), None if is_plain else colors[0])
        else:
            self.boundary_ = list(boundaries)
            artists = marks.draw_groups(self.groups, colors)
        self.normal_, self.outliers_, self.normal_gaps_, self.outlier_gaps_, self.hidden_ = artists
        self.raw_boundary_ = None
        if self.raw_ellipsoid is not None:
            name = once(ax, "raw", is_line=True)
            self.raw_boundary_, _ = _draw_outline(ax, self.raw_ellipsoid, colors[0], name, "--")
        self.support_ = marks.ring(self.support, colors[0] if is_lone else NEUTRAL)
        if self.names is not None:
            ax.set(**dict(zip(("xlabel", "ylabel", "zlabel"), literals(self.names), strict=False)))
        add_legend(ax)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _checked_points(self, n_columns: int) -> FloatArray:
        points = np.asarray([] if self.points is None else self.points, dtype=float)
        if points.size == 0:
            return np.empty((0, n_columns))
        if points.shape[1:] != (n_columns,):
            raise ValueError(
                f"points must have {n_columns} columns, as the ellipsoid does. Got shape "
                f"{points.shape}."
            )
        return points

    def _mask(self, name: str, points: FloatArray) -> BoolArray:
        mask = np.asarray(False if getattr(self, name) is None else getattr(self, name))
        if mask.size == 0 or self.points is None:
            return np.zeros(len(points), bool)
        if mask.dtype != bool or mask.shape not in [(), (len(points),)]:
            raise ValueError(
                f"{name} must be a mask of booleans, one for each point, such as predict(X) == -1."
            )
        return np.broadcast_to(mask, len(points))


def _checked_ellipsoids(given: Any) -> list[Ellipsoid]:
    ellipsoids = as_ellipsoids(given)
    sizes = sorted({len(each.center) for each in ellipsoids})
    if sizes not in ([2], [3]):
        raise ValueError(
            f"Only 2 or 3 dimensions can be drawn, not {' and '.join(map(str, sizes))}. Use "
            "Ellipsoid.project."
        )
    return ellipsoids


def _styles(color: Any, label: Any, count: int) -> list[tuple[Any, Any]]:
    """A colour and a label for each of several ellipsoids."""
    matplotlib = importlib.import_module("matplotlib")
    if color is None and count > len(matplotlib.rcParams["axes.prop_cycle"]):
        color = list(map(tuple, matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, count))))
    colors = _one_each("color", color, count, is_shared=matplotlib.colors.is_color_like(color))
    labels = _one_each("label", label, count, is_shared=isinstance(label, str))
    if isinstance(label, str):
        labels[1:] = [None] * (count - 1)  # One name for all stands once in the legend.
    return list(zip(colors, labels, strict=True))


def _one_each(name: str, value: Any, count: int, *, is_shared: bool) -> list[Any]:
    if value is None or is_shared:
        return [value] * count
    if isinstance(value, str | Mapping) or not np.iterable(value) or len(list(value)) != count:
        raise ValueError(f"{name} must list one for each of the {count} ellipsoids. Got {value!r}.")
    return list(value)


def _draw_outline(
    ax: Any, ellipsoid: Ellipsoid, color: Any, label: str | None, linestyle: str = "-"
) -> tuple[Any, Any]:
    """The artist, and its colour."""
    outline = np.moveaxis(_outline(ellipsoid), -1, 0)
    style = {"label": label, "linestyle": linestyle}
    if ax.name != "3d":
        (line,) = ax.plot(*outline, color=color, **style)
        return line, line.get_color()
    if color is None:
        # A wireframe does not take the axes' next colour, but a line does.
        (probe,) = ax.plot([], [], [])
        color = probe.get_color()
        probe.remove()
    ax.set_box_aspect(None, zoom=0.9)
    thin = {"rcount": 13, "ccount": 13, "linewidth": 0.5, "alpha": 0.6}
    return ax.plot_wireframe(*outline, color=color, **thin, **style), color


def _outline(ellipsoid: Ellipsoid) -> FloatArray:
    """A closed curve, or a grid over the surface. The last axis holds the coordinates."""
    turn = np.linspace(0, 2 * np.pi, 241)
    sphere = np.column_stack([np.cos(turn), np.sin(turn)])
    if len(ellipsoid.center) == 3:
        tilt = np.linspace(0, np.pi, 121)[:, None, None]
        sphere = np.dstack([np.cos(tilt) * np.ones((len(turn), 1)), np.sin(tilt) * sphere])
    spans = ellipsoid.axes * ellipsoid.semi_axes[:, None]
    outline: FloatArray = ellipsoid.center + sphere[..., : ellipsoid.rank] @ spans
    return outline
