"""The search for a tight subset of standardised points.

From each start it repeats Rousseeuw and Van Driessen's (1999) concentration step: take the rows
nearest to the subset's mean, by the subset's covariance.

The very tightest subset can be a tight cluster of outliers with a slice of the bulk. So a subset
centred far from the median is ruled out, as in Olive and Hawkins's (2010) FCH estimator, and one
that shows many rows to stand well apart is preferred.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ..._utils.blocks import squared_lengths
from ..._utils.threads import map_in_threads
from ..._utils.typing import FloatArray, IndexArray
from ..robust import Scatter, left_out

# As in FAST-MCD: two steps from every random start, and more only from the best few.
_LEAD_IN_STEPS, _MAX_STEPS, _N_FINALISTS = 2, 10, 4
# With hundreds of columns, a subset gets fewer steps, of about this many products in all.
_STEPS_BUDGET = 1e8
# Subsets are concentrated together, in stacks of about this many numbers.
_STACK_ENTRIES = 2**16
_ASTRAY_COST = 1e6
# Fewer rows than this cannot hide each other, and a larger share is as much the bulk as the rest.
_FEWEST_HIDDEN, _MOST_HIDDEN = 5, 0.45


@dataclass(frozen=True, eq=False)
class SubsetSearch:
    """Looks for `size` of the `points` that a small ellipsoid covers. A subset is row numbers."""

    points: FloatArray
    size: int
    #: Added to each subset's covariance, so that none gains by sharing a tied value.
    allowance: FloatArray
    centered: bool
    n_jobs: int | None

    def run(
        self, n_random_starts: int, generator: np.random.Generator, known: list[FloatArray]
    ) -> IndexArray:
        """Good subsets, best first. Each of `known` orders the rows for one more start."""
        subsets = self._nearest(np.array([*self._guides(), *known]))
        n_rows, n_columns = self.points.shape
        if n_random_starts and n_columns < self.size:
            # Just large enough for a covariance, so that some hold no outlier.
            seeds = generator.integers(n_rows, size=(n_random_starts, n_columns + 1))
            found, costs, _ = self._concentrate(seeds, 1 + _LEAD_IN_STEPS)
            subsets = np.vstack([subsets, found[_distinct(costs)[:_N_FINALISTS]]])
        subsets, costs, distances = self._concentrate(subsets, self._affordable_steps)
        order = _distinct(costs)
        order = order[costs[order] < costs.min() + _ASTRAY_COST / 2]
        widths = np.array([self._separation(subsets[k], distances[k]) for k in order])
        # Chance alone gives evidence of about 1.
        best: IndexArray = subsets[order[widths >= widths.max() / 2 - 1]]
        return best

    def finish(self, subsets: IndexArray, n_steps: int | None = None) -> IndexArray:
        """What concentrating makes of these subsets, best first."""
        subsets, costs, _ = self._concentrate(subsets, n_steps or self._affordable_steps)
        return subsets[_distinct(costs)[:_N_FINALISTS]]

    def _separation(self, subset: IndexArray, distances: FloatArray) -> float:
        """The evidence that some of the outer half of the rows stand apart: 0 if there is none.

        Under a Cauchy tail, `k` times the log-ratio of the `k`-th and the `(k + j)`-th largest
        distances is about `j` (Renyi, 1953). A tenth as many stray rows may lie in the space.
        """
        distances[subset] = np.sqrt(left_out(distances[subset] ** 2, 1 / self.size))
        logs = np.log(np.maximum(np.sort(distances)[::-1], 1.0))
        n_apart = np.arange(_FEWEST_HIDDEN, int(_MOST_HIDDEN * len(logs)) + 1)
        n_stray = 1 + n_apart // 10
        excess = n_apart * (logs[n_apart - 1] - logs[n_apart - 1 + n_stray]) - n_stray
        return float(excess.max(initial=0.0))

    def _guides(self) -> list[FloatArray]:
        """Orders of the rows that need no luck, after Hubert, Rousseeuw and Verdonck (2012)."""
        points, lengths = self.points, np.sqrt(self._squared_lengths)
        guides = [lengths]
        # Outliers cannot move the covariance of bounded points far.
        signs = points / np.maximum(lengths, 1e-100)[:, None]
        for bounded in (signs, np.tanh(points)):
            guides.append(Scatter.of(bounded, True).plus(self.allowance).distances(points))
        # A cluster of outliers skews the whitened data, so one end of that direction is free of it.
        classical = Scatter.of(points, self.centered).plus(self.allowance)
        whitened = (points - classical.center) @ classical.whitener
        squares = squared_lengths(whitened)
        skew = whitened @ (squares @ whitened)
        # A cluster of nearly half of the rows skews little, but lies along the main axis.
        along = points @ np.linalg.eigh(signs.T @ signs)[1][:, -1]
        return [*guides, squares, skew, -skew, along, -along]

    def _nearest(self, distances: FloatArray) -> IndexArray:
        return np.argpartition(distances, self.size - 1, axis=1)[:, : self.size]

    def _concentrate(
        self, subsets: IndexArray, n_steps: int
    ) -> tuple[IndexArray, FloatArray, FloatArray]:
        """The subsets after these steps, their costs, and every point's distance from each."""
        height = max(1, _STACK_ENTRIES // self.points.size)
        results = map_in_threads(
            functools.partial(self._concentrate_stack, n_steps=n_steps),
            np.split(subsets, range(height, len(subsets), height)),
            n_jobs=self.n_jobs,
            flops=4.0 * n_steps * len(subsets) * self.points.size * self.points.shape[1],
        )
        found, costs, distances = map(np.concatenate, zip(*results, strict=True))
        return found, costs, distances

    def _concentrate_stack(
        self, subsets: IndexArray, n_steps: int
    ) -> tuple[IndexArray, FloatArray, FloatArray]:
        log_volumes = np.full(len(subsets), np.inf)
        for _ in range(n_steps):
            members = self.points.take(subsets, axis=0)
            scatter = Scatter.of(members, self.centered).plus(self.allowance)
            distances = scatter.distances(self.points)
            previous, log_volumes = log_volumes, scatter.log_volume
            subsets = self._nearest(distances)
            if (np.abs(previous - log_volumes) < 0.01).all():
                break
        rank, middle = self.points.shape[1], self.size // 2
        ends = np.partition(distances, [middle, self.size - 1], axis=1)[:, [middle, self.size - 1]]
        inner, reach = np.log(np.maximum(ends, 1.0)).T
        # The volume that covers a subset, with a charge for being much denser in its core.
        costs = log_volumes + rank * (2 * reach - inner)
        is_astray = squared_lengths(scatter.center) > self._median_ball
        return subsets, costs + _ASTRAY_COST * is_astray, distances

    @property
    def _affordable_steps(self) -> int:
        steps = int(_STEPS_BUDGET / (self.points.size * self.points.shape[1]))
        return min(max(steps, 1), _MAX_STEPS)

    @functools.cached_property
    def _squared_lengths(self) -> FloatArray:
        return squared_lengths(self.points)

    @functools.cached_property
    def _median_ball(self) -> float:
        """The squared radius of the ball around the median that holds a subset's worth of rows."""
        return float(np.partition(self._squared_lengths, self.size - 1)[self.size - 1])


def _distinct(costs: FloatArray) -> IndexArray:
    """The positions of the distinct costs, least first."""
    return np.unique(costs.round(6), return_index=True)[1]
