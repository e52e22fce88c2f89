"""The search for a tight subset, among standardised rows in memory.

From each start it repeats Rousseeuw and Van Driessen's concentration step: take the rows nearest
to the subset's mean, by the subset's covariance. That is far cheaper than an enclosing
ellipsoid, and does not stall on the subset's own boundary.

The very tightest subset is not always the clean one. It can be one mode of the data, the rows
that share a value, or a tight cluster of outliers with a slice of the bulk. So the main search
is regularised, which favours the central bulk, and a rival overrules its result if it shows
that result to hold gross outliers.
"""

import functools
from dataclasses import dataclass

import numpy as np

from .._utils.blocks import squared_lengths
from .._utils.threads import map_in_threads
from .._utils.typing import BoolArray, FloatArray, IndexArray
from .candidates import guided_starts, random_starts
from .scatter import TINY_RIDGE, Scatters, nearest

_LEAD_IN_STEPS = 2
_MAX_STEPS = 10
_PLAIN_STEPS = 3
# In squared median deviations: variation under a sixth of one earns a subset no credit.
_RIDGE = 0.03
_N_FINALISTS = 4
# With hundreds of columns, fewer finalists share this many products a step.
_FINALISTS_BUDGET = 1e9
# A rival wins if it puts this share of a subset this many times its own reach away, and the
# subset does not return the charge nearly as strongly.
_GROSS_SHARE = 0.1
_GROSS = 2.0
_LOPSIDED = 1.4
_MAX_REPLY = 3.0
_ROWS_PER_COLUMN = 10
_ASTRAY_COST = 1e6
# Starts are concentrated together, in groups of about this many numbers.
_GROUP_ENTRIES = 2**17


@dataclass(frozen=True, eq=False)
class Search:
    """Looks for `size` rows of `points` that a small ellipsoid covers. Subsets are masks."""

    points: FloatArray
    size: int
    centered: bool
    n_jobs: int | None

    def run(self, generator: np.random.Generator, known: list[BoolArray]) -> BoolArray:
        """The best few subsets, best first. `known` subsets are tried too."""
        guided = np.array([*guided_starts(self.points, self.size, self.centered), *known])
        starts = np.vstack([guided, random_starts(self.points, self.size, generator)])
        subsets, costs = self._concentrate(starts, _LEAD_IN_STEPS, _RIDGE)
        finalists = self._finish(subsets, costs, _RIDGE)
        # The ridge has chosen the region. It must not bend the final shape.
        finalists = self._concentrate(finalists, _PLAIN_STEPS, TINY_RIDGE)[0]
        # With few rows a column, every subset sees the others' rows as gross outliers.
        if self.size < _ROWS_PER_COLUMN * self.points.shape[1]:
            return finalists
        rivals, costs = self._concentrate(starts, _LEAD_IN_STEPS, TINY_RIDGE)
        wins = self._exposes(rivals, finalists[0])
        if wins.any():
            rivals = self._finish(rivals[wins], costs[wins], TINY_RIDGE)
            wins = self._exposes(rivals, finalists[0])
        return rivals[wins] if wins.any() else finalists

    def _finish(self, subsets: BoolArray, costs: FloatArray, ridge: float) -> BoolArray:
        affordable = max(1, int(_FINALISTS_BUDGET / (self.points.size * self.points.shape[1])))
        finalists = subsets[_cheapest(costs)[:affordable]]
        subsets, costs = self._concentrate(finalists, _MAX_STEPS, ridge)
        return subsets[_cheapest(costs)]

    def _groups(self, subsets: BoolArray) -> list[BoolArray]:
        size = max(1, _GROUP_ENTRIES // self.points.size)
        return [subsets[start : start + size] for start in range(0, len(subsets), size)]

    def _concentrate(
        self, subsets: BoolArray, n_steps: int, ridge: float
    ) -> tuple[BoolArray, FloatArray]:
        """The subsets after these steps, and the log-volumes that cover them."""
        results = map_in_threads(
            functools.partial(self._concentrate_group, n_steps=n_steps, ridge=ridge),
            self._groups(subsets),
            n_jobs=self.n_jobs,
            flops=4.0 * n_steps * subsets.size * (self.points.shape[1] + 20) ** 2,
        )
        found, costs = zip(*results, strict=True)
        return np.concatenate(found), np.concatenate(costs)

    def _concentrate_group(
        self, subsets: BoolArray, n_steps: int, ridge: float
    ) -> tuple[BoolArray, FloatArray]:
        for _ in range(n_steps):
            scatters = Scatters.of_subsets(self.points, subsets, self.centered, ridge)
            previous = subsets
            subsets, reach = nearest(scatters.distances(self.points), self.size)
            if np.array_equal(previous, subsets):
                break
        log_reach = np.log(np.maximum(reach, TINY_RIDGE))
        costs = scatters.log_volumes + self.points.shape[1] * log_reach
        # A cluster plus a slice of the bulk has its centre between the two, far from the median.
        is_astray = squared_lengths(scatters.centers) > self._median_ball
        return subsets, costs + _ASTRAY_COST * is_astray

    @functools.cached_property
    def _median_ball(self) -> float:
        """The squared radius of the ball around the median that holds a subset's worth of rows."""
        return float(nearest(squared_lengths(self.points), self.size)[1])

    def _exposes(self, rivals: BoolArray, subset: BoolArray) -> BoolArray:
        """Whether each rival, without being flatter, shows gross outliers in `subset`."""
        own = Scatters.of_subsets(self.points, subset[None], self.centered)
        own_distances = own.distances(self.points)
        wins = []
        for group in self._groups(rivals):
            theirs = Scatters.of_subsets(self.points, group, self.centered)
            charge = self._overshoot(theirs.distances(self.points), subset[None])
            reply = self._overshoot(own_distances, group)
            is_gross = (charge > np.maximum(_GROSS, _LOPSIDED * reply)) & (reply < _MAX_REPLY)
            wins.append(is_gross & (theirs.n_flat <= own.n_flat))
        return np.concatenate(wins)

    def _overshoot(self, distances: FloatArray, subsets: BoolArray) -> FloatArray:
        """How far out the outermost share of each subset lies, in multiples of the reach."""
        count = int(np.ceil(_GROSS_SHARE * self.size))
        outermost = -nearest(np.where(subsets, -distances, 0.0), count)[1]
        return outermost / np.maximum(nearest(distances, self.size)[1], TINY_RIDGE)


def _cheapest(costs: FloatArray) -> IndexArray:
    """The positions of the few least distinct costs. Those astray count only if all are."""
    least = np.unique(costs.round(6), return_index=True)[1][:_N_FINALISTS]
    return least.compress(costs[least] < costs.min() + _ASTRAY_COST / 2)
