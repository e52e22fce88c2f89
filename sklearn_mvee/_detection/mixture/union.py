"""A fitted union of ellipsoids, as it measures rows in the data's own units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from ..._ellipsoid.enclosure import margin
from ..._ellipsoid.geometry import Whitening
from ..._utils.blocks import squared_lengths
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ..cells import Marginals, expected_values, scores_of_cells
from ..robust import Scatter
from .mixture import Mixture, Placement

# A cell whose squared score is this many times the rest of its row leaves only rounding of that.
_SWAMPING = 1e6


@dataclass(frozen=True, eq=False)
class Union:
    """Ellipsoid `k` is a mixture's component `k`, out to a distance of `radii[k]`.

    About `rate` of the normal rows lie outside, and rows with gaps are held to the same.
    """

    whitenings: tuple[Whitening, ...]
    shares: FloatArray
    radii: FloatArray
    rate: float

    def scaled(self, factor: float) -> "Union":
        whitenings = tuple(each.scaled(factor) for each in self.whitenings)
        return replace(self, whitenings=whitenings, radii=self.radii * factor)

    def ordered(self, order: IndexArray) -> "Union":
        whitenings = tuple(self.whitenings[k] for k in order)
        return Union(whitenings, self.shares[order], self.radii[order], self.rate)

    @property
    def margin(self) -> float:
        return max(map(margin, self.whitenings))

    @cached_property
    def _marginals(self) -> list[Marginals]:
        return [Marginals(each, self.rate) for each in self.whitenings]

    def _distances(self, rows: Block) -> FloatArray:
        has_gaps = np.isnan(rows).any()
        return np.array(
            [each.distance(rows) for each in (self._marginals if has_gaps else self.whitenings)]
        )

    def __call__(self, rows: Block) -> FloatArray:
        """The least of a row's distances, so it is at most 1 exactly in the union."""
        distances: FloatArray = self._distances(rows).min(axis=0)
        return distances

    def assign(self, rows: Block) -> IndexArray:
        """The ellipsoid that gives each row its distance."""
        numbers: IndexArray = self._distances(rows).argmin(axis=0)
        return numbers

    def log_density(self, rows: Block) -> FloatArray:
        """Under the mixture, of the cells that each row has. It is NaN for an empty row."""
        missing, parts = np.isnan(rows), []
        for marginals, share, radius in zip(self._marginals, self.shares, self.radii, strict=True):
            factor = marginals.whitening.factor / radius
            scatter = Scatter(np.zeros(len(factor)), factor.T @ factor)
            alone = Mixture(share[None], Scatter.stacked([scatter]))
            parts.append(alone.place(marginals.offsets(rows)).log_parts()[0])
        logs = logsumexp(parts, axis=0) - ~missing @ np.log(self.whitenings[0].hull.unit)
        return np.where(missing.all(axis=1), np.nan, logs)

    def expected_values(self, rows: Block) -> FloatArray:
        """Each cell's, in the component that the row's other cells make likeliest."""
        return self._best_repairs(rows)[0]

    def cell_scores(self, rows: Block) -> FloatArray:
        """The root of how far its expected value lowers each row's squared distance, signed."""
        return self._best_repairs(rows)[1]

    def _best_repairs(self, rows: Block) -> tuple[FloatArray, FloatArray]:
        missing, distances = np.isnan(rows), self._distances(rows)
        nearest, distance = distances.argmin(axis=0)[:, None], distances.min(axis=0)[:, None]
        expected, scores = np.zeros((2, *rows.shape))
        best = np.full(rows.shape, -np.inf)
        for k, marginals in enumerate(self._marginals):
            values, own = expected_values(marginals, rows), scores_of_cells(marginals, rows)
            rest, factors = _rest_of_rows(rows, values, own, marginals)
            logs = self._log_parts(k, rest / factors, missing)
            # Factored, so that a remote row does not overflow.
            fall = np.sqrt(np.maximum(distance - rest, 0)) * np.sqrt(distance + rest)
            moved = np.where(missing, 0, np.where(rows < values, -fall, fall))
            is_better = logs > best
            np.copyto(best, logs, where=is_better)
            np.copyto(expected, values, where=is_better)
            np.copyto(scores, np.where(nearest == k, own, moved), where=is_better)
        return expected, scores

    def _log_parts(self, k: int, rest: FloatArray, missing: BoolArray) -> FloatArray:
        """Component `k`'s share times its density, of each row less each cell."""
        marginals, radius = self._marginals[k], self.radii[k]
        # Leaving a column out divides the volume by its width. For several that is approximate.
        log_widths = -np.log(squared_lengths(marginals.root * radius)) / 2
        log_volume = marginals.whitening.log_volume - missing.shape[1] * np.log(radius)
        height = np.log(self.shares[k]) - log_volume
        heights = height + (missing @ log_widths)[:, None] + ~missing * log_widths
        n_cells = (~missing).sum(axis=1, keepdims=True) - ~missing
        return Placement((rest * radius) ** 2, heights, n_cells).log_parts()


def _rest_of_rows(
    rows: Block, expected: FloatArray, scores: FloatArray, marginals: Marginals
) -> tuple[FloatArray, FloatArray]:
    """A row's distance with each cell in turn repaired, and the factor for its gaps."""
    distances, factors = _distances_and_factors(rows, marginals)
    squares = np.maximum(distances[:, None] ** 2 - scores**2, 0)
    rest, swamps = np.sqrt(squares), scores**2 > _SWAMPING * np.maximum(squares, 1)
    for column in np.flatnonzero(swamps.any(axis=0)):
        repaired = rows[swamps[:, column]].astype(np.float64)
        repaired[:, column] = expected[swamps[:, column], column]
        rest[swamps[:, column], column] = _distances_and_factors(repaired, marginals)[0]
    return rest, factors[:, None]


def _distances_and_factors(rows: Block, marginals: Marginals) -> tuple[FloatArray, FloatArray]:
    filled, factors = marginals.completed(marginals.offsets(rows))
    return marginals.parts(filled)[0] * factors, factors
