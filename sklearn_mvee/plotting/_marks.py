"""The points of an `EllipsoidDisplay`: dots, crosses, triangles, hollow marks and rings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.typing import BoolArray, FloatArray
from ._common import NORMAL, OUTLIER
from ._names import once

_HOLLOW_DOT = {"facecolors": "none", "s": 18, "linewidths": 0.8}
_HOLLOW_CROSS = {**_HOLLOW_DOT, "s": 48, "marker": "X"}
_HIDDEN = {"color": "tab:orange", "s": 30, "marker": "^", "linewidths": 0}
_RING = {"facecolors": "none", "s": 90}
# In the legend, a mark that comes in each class's colour has none of them.
NEUTRAL = "0.2"


@dataclass(frozen=True, eq=False)
class Marks:
    ax: Any
    points: FloatArray
    outliers: BoolArray
    gaps: BoolArray
    hidden: BoolArray

    def draw(self, rows: BoolArray, color: Any) -> list[Any]:
        """Dots, crosses, hollow ones of each, and triangles. With no colour each has its own."""
        artists: list[Any] = []
        solid = self.outliers & ~self.gaps
        for is_kind, label, style, plain in [
            (~self.outliers & ~self.gaps, "normal", NORMAL, NORMAL["color"]),
            (solid & ~self.hidden, "outlier", OUTLIER, OUTLIER["color"]),
            (~self.outliers & self.gaps, "normal, gap filled in", _HOLLOW_DOT, NORMAL["color"]),
            (self.outliers & self.gaps, "outlier, gap filled in", _HOLLOW_CROSS, OUTLIER["color"]),
            (solid & self.hidden, "outlier in other columns", _HIDDEN, _HIDDEN["color"]),
        ]:
            points = self.points[rows & is_kind]
            if len(points) == 0:
                artists.append(None)
            elif color is None:
                artists.append(self._scatter(points, style, plain, label))
            else:
                artists.append(self._scatter(points, style, color))
                if style is not NORMAL and once(self.ax, label) == label:
                    self._scatter(points[:0], style, NEUTRAL, label)
        return artists

    def draw_groups(self, groups: ArrayLike | None, colors: Sequence[Any]) -> list[Any]:
        """As `draw`, but each of the five is a list: the groups, and then any other points."""
        places = np.full(len(self.points), -1) if groups is None else np.asarray(groups)
        if places.shape != (len(self.points),) or (places.size and places.dtype.kind not in "iu"):
            raise ValueError("groups must give each point the number of its ellipsoid, or -1.")
        drawn = [self.draw(places == place, color) for place, color in enumerate(colors)]
        others = (places < 0) | (places >= len(colors))
        if others.any():
            drawn.append(self.draw(others, NORMAL["color"]))
        return list(map(list, zip(*drawn, strict=True)))

    def ring(self, support: ArrayLike | None, color: Any) -> Any:
        rows = np.asarray([] if support is None else support)
        if rows.size == 0 or len(self.points) == 0:
            return None
        try:
            points = self.points[rows.ravel()]
        except IndexError:
            raise ValueError(
                f"support must list the numbers of points, from 0 to {len(self.points) - 1}."
            ) from None
        return self._scatter(points, _RING, color, "support")

    def _scatter(
        self, points: FloatArray, style: dict[str, Any], color: Any, label: str | None = None
    ) -> Any:
        options = {**style, ("edgecolors" if "facecolors" in style else "color"): color}
        if self.ax.name == "3d":
            options["depthshade"] = False
        return self.ax.scatter(*points.T, label=label and once(self.ax, label), **options)
