"""A fitted ensemble, as the plain arrays that a pickle holds, and how it scores a row.

1. The row is put on two scales: standardised, and by ranks.
2. On each scale, three views score it: local members, single columns, and whole ellipsoids.
3. Its oddness is the largest of a few weighted sums of the six scores. The first is their average,
   and the others flag a row that one view finds far out. Known outliers give weights to ranks too.
   The last flags a value that is far beyond the span of its column, which an average would drown.
4. Its distance is `exp(arcsinh(oddness)) / radius`, which is positive, and 1 on the boundary.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._ellipsoid.geometry import Ellipsoid, whitening_of
from ..._utils.typing import Block, FloatArray
from ..cells import Marginals, marginals_of
from .members import Members
from .scales import Scaled, Scales

#: Three views on each of two scales.
N_SCORES = 6
#: Ranks count up to this size in a sum.
RANK_LIMIT = 6.0
#: Keeps the log of a distance finite at an ellipsoid's centre.
NEAREST = 0.05
#: The oddness at a fence, where a distance is three times that of the median row.
AT_FENCE = 4 / 3


@dataclass(frozen=True, eq=False)
class Views:
    """The three views on one scale."""

    local: Members
    columns: Members
    whole: list[Ellipsoid]

    def scores(self, points: FloatArray, has_gaps: bool) -> list[FloatArray]:
        whole = sum(whole_scores(each, points, has_gaps) for each in self.whole) / len(self.whole)
        local, columns = (each.scores(points, has_gaps) for each in (self.local, self.columns))
        return [local, columns, np.asarray(whole)]


def marginals(ellipsoid: Ellipsoid) -> Marginals:
    """They put rows with gaps on a par with complete ones at the median."""
    return marginals_of(whitening_of(ellipsoid), rate=0.5)


def whole_scores(ellipsoid: Ellipsoid, points: FloatArray, has_gaps: bool) -> FloatArray:
    measure = marginals(ellipsoid) if has_gaps else whitening_of(ellipsoid)
    scores: FloatArray = np.log(NEAREST + measure.distance(points))
    return scores


@dataclass(frozen=True, eq=False)
class Ensemble:
    scales: Scales
    #: On the standardised scale, and then by ranks.
    views: list[Views]
    #: Of shapes (n_sums, 6), (n_sums, n_columns) and (n_sums,).
    score_weights: FloatArray
    rank_weights: FloatArray
    intercepts: FloatArray
    radius: float
    #: The middle of each standardised column, and one over the way from there to its fences.
    middles: FloatArray
    tightness: FloatArray

    #: A bound on the relative rounding of a distance, as members work in float32.
    margin = 2e-5

    def scaled(self, factor: float) -> "Ensemble":
        return replace(self, radius=float(self.radius * factor))

    @property
    def width(self) -> int:
        """Tells a pass how much work a row is, as the width of a matrix that it multiplies."""
        return len(self.scales.center)

    def __call__(self, rows: Block) -> FloatArray:
        """The distances. An empty row gets 0."""
        if not len(rows):
            return np.empty(0)
        scaled = self.scales(rows)
        distances = self.distances(self.sums(scaled))
        if (missing := np.isnan(scaled[0])).any():
            distances[missing.all(axis=1)] = 0
        return distances

    def sums(self, scaled: Scaled) -> FloatArray:
        """Of shape (n_sums + 1, n_rows). BLAS is not used: it would round a row by its place."""
        has_gaps = bool(np.isnan(scaled[0]).any())
        pairs = zip(self.views, scaled, strict=True)
        scores = [score for views, points in pairs for score in views.scores(points, has_gaps)]
        sums: FloatArray = sum(
            map(np.outer, self.score_weights.T, scores), self.intercepts[:, None]
        )
        if self.rank_weights.any():
            sums += np.einsum("hj,ij->hi", self.rank_weights, bounded(scaled[1]))
        return np.vstack([sums, self.extremes(scaled[0]).max(axis=1)])

    def extremes(self, points: FloatArray) -> FloatArray:
        """Each value's oddness by the fences of its column."""
        squares = np.fmax(((points - self.middles) * self.tightness) ** 2, NEAREST**2)
        oddness: FloatArray = AT_FENCE + np.log(squares)
        return oddness

    def distances(self, sums: FloatArray) -> FloatArray:
        distances: FloatArray = np.exp(np.arcsinh(sums.max(axis=0))) / self.radius
        return distances

    def to_state(self) -> dict[str, Any]:
        views = [
            {"local": vars(each.local), "columns": vars(each.columns), "whole": each.whole}
            for each in self.views
        ]
        return vars(self) | {"scales": vars(self.scales), "views": views}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Ensemble":
        views = [
            Views(Members(**each["local"]), Members(**each["columns"]), each["whole"])
            for each in state["views"]
        ]
        parts: dict[str, Any] = {"scales": Scales(**state["scales"]), "views": views}
        return cls(**state | parts)


def bounded(ranks: FloatArray) -> FloatArray:
    """As they count in a sum. A gap counts as the middle."""
    return np.where(np.isnan(ranks), 0.0, ranks.clip(-RANK_LIMIT, RANK_LIMIT))
