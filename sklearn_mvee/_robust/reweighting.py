"""From a tight half of the rows to the mean and covariance of all the rows that can be trusted.

This is Atkinson and Riani's forward search, in long strides: measure every row by the kept ones,
keep the nearest, and repeat. It walks through ties and tails, and stops at an empty space.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._rows import Rows
from .._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .laws import (
    EDGE_RATE,
    fresh_row_cutoff,
    gaussian_radius,
    gaussian_share,
    left_out,
    trimming_correction,
)
from .sample import Sample
from .scatter import TIE, Moments, Scatter, nearest
from .separation import separating_radius
from .ties import MIN_EVIDENCE, NEARLY_ALL, Tie, Ties

_MAX_STEPS = 30
# The search has settled when a step changes this share of the rows, and the variances as little.
_SETTLED = 0.002
# No row stands apart that one in a hundred Gaussian rows would pass.
_APART_RATE = 0.01


@dataclass(frozen=True, eq=False)
class Choice:
    """Which rows to keep, by the distances of `scatter`."""

    scatter: Scatter
    kept: BoolArray
    #: The rows beyond an empty space.
    apart: BoolArray
    #: Rows are kept up to `cutoff`, and those of some groups up to a distance of their own.
    cutoff: float
    group_cutoffs: list[tuple[Tie, float]]
    #: The share of the normal rows that `cutoff` keeps.
    share: float


@dataclass(frozen=True, eq=False)
class Reweighting:
    """Expects a `share` of outliers. If that is None, it drops a `rate` of Gaussian rows."""

    sample: Sample
    ties: Ties
    share: float | None
    rate: float

    def settled(self, subset: IndexArray, start: Scatter) -> tuple[Scatter, Choice]:
        """The moments of the kept rows, and their choice, once neither changes the other."""
        n_rows = len(self.sample)
        kept = np.zeros(n_rows, bool)
        kept[subset] = True
        choice = Choice(start, kept, ~kept, math.inf, [], kept.mean())
        # A subset chosen for its tightness is worth far fewer rows (Hardin and Rocke, 2005).
        n_effective = (len(subset) + self._rank + 1) // 2
        change = math.inf
        for _ in range(_MAX_STEPS):
            moments = Moments.of(self.sample.points[choice.kept], choice.scatter)
            plain = moments.scatter(self._correction(choice), self.sample.centered)
            previous, choice = choice, self._choose(plain, choice, n_effective)
            n_effective = int(choice.kept.sum())
            last_change, change = change, (choice.kept != previous.kept).mean()
            # Rows at the edge can swap places for ever, which no longer moves the shape.
            is_still = last_change < math.inf and (
                change <= _SETTLED or last_change <= change <= 10 * _SETTLED
            )
            # With gaps, each step is also one of EM, which must settle too.
            drift = abs(float(choice.scatter.log_volume - previous.scatter.log_volume)) / self._rank
            if is_still and (self.sample.missing is None or drift <= _SETTLED):
                break
        return plain, replace(choice, kept=previous.kept)

    def over(self, rows: Rows, choice: Choice) -> tuple[Scatter, int]:
        """The moments of all the rows that the sample's choice would keep, and their number."""

        def summarise(block: Block) -> Moments:
            points = self.sample.standardiser(block)
            distances = choice.scatter.fair_distances(points, self.rate)
            kept = distances <= choice.cutoff
            for group, cutoff in choice.group_cutoffs:
                kept |= group.members(points) & (distances <= cutoff)
            return Moments.of(points[kept], choice.scatter)

        moments = rows.fold(summarise, Moments.total)
        plain = moments.scatter(self._correction(choice), self.sample.centered)
        return plain, moments.count

    @property
    def _rank(self) -> int:
        return self.sample.hull.rank

    @property
    def _groups(self) -> list[Tie]:
        return self.ties.groups + self.ties.rare_levels

    @cached_property
    def _members(self) -> list[IndexArray]:
        return [group.members(self.sample.points).nonzero()[0] for group in self._groups]

    def _correction(self, choice: Choice) -> float:
        return trimming_correction(choice.share, self._rank)

    def _choose(self, plain: Scatter, last: Choice, n_effective: int) -> Choice:
        categories = self.ties.categories
        scatter = plain.plus(categories.carried(self.ties.floor, plain))
        distances = self._left_out(scatter, last)
        apart = self._apart(plain, distances, last, n_effective)
        near = distances[~apart]
        if self.share is None:
            cutoff = self._cutoff(self.rate, distances, n_effective)
            cutoff *= categories.tightening(scatter, self.sample.points, self.rate)
            cutoff = max(cutoff, self._reach(near, 0.5))
            cutoff, share = (
                min(cutoff, float(near.max()) if apart.any() else math.inf),
                1 - self.rate,
            )
        else:
            cutoff, share = self._cutoff_for(self.share, near)
        kept = (distances <= TIE * cutoff) & ~apart
        group_cutoffs = self._keep_groups(kept, kept.sum() / len(near), distances, apart)
        return Choice(scatter, kept, apart, TIE * cutoff, group_cutoffs, share)

    def _apart(
        self, plain: Scatter, distances: FloatArray, last: Choice, n_effective: int
    ) -> BoolArray:
        """The rows beyond an empty space, where being in a group makes no row far."""
        if self.ties.groups:
            lenient = plain.plus(self.ties.allowance)
            distances = self._left_out(lenient, last)
            for group, rows in zip(self._groups, self._members, strict=True):
                if group.is_amount:
                    distances[rows] = np.minimum(
                        distances[rows], self._beside(group, rows, lenient)
                    )
        least = self._cutoff(_APART_RATE, distances, n_effective)
        return distances > max(separating_radius(distances, self._rank), least)

    def _beside(self, amount: Tie, rows: IndexArray, scatter: Scatter) -> FloatArray | float:
        """The rows' distances beyond what their amounts predict, if most are then ordinary.

        Pay follows overtime, so the rows with overtime are no far cluster.
        """
        offsets = scatter.filled_offsets(self.sample.points[rows])
        steps = amount.along(offsets)
        move = steps @ offsets / (steps @ steps)
        distances = scatter.distances(scatter.center + offsets - np.outer(steps, move))
        is_explained = np.median(distances) <= gaussian_radius(EDGE_RATE, self._rank)
        return distances if is_explained else math.inf

    def _cutoff_for(self, outliers: float, near: FloatArray) -> tuple[float, float]:
        """Drops twice the share of outliers. Also gives the share of normal rows that are left."""
        cutoff = self._reach(near, 1 - 2 * outliers)
        # Dropping plainly Gaussian rows would only make the shape noisy.
        plain = min(gaussian_radius(EDGE_RATE, self._rank), self._reach(near, 1 - outliers))
        share = float((near <= TIE * max(cutoff, plain)).mean())
        if plain <= cutoff:
            return cutoff, share
        return plain, max(share, gaussian_share(plain, self._rank))

    def _left_out(self, scatter: Scatter, choice: Choice) -> FloatArray:
        """Each row's distance by the other kept rows, so that no row vouches for itself."""
        distances = scatter.fair_distances(self.sample.points, self.rate)
        root, count = math.sqrt(self._correction(choice)), int(choice.kept.sum())
        distances[choice.kept] = left_out(root * distances[choice.kept], count) / root
        return distances

    def _reach(self, near: FloatArray, share: float) -> float:
        """The distance that holds this share of all the rows, at least half and at most `near`."""
        count = max(math.ceil(round(share * len(self.sample), 6)), self.sample.half)
        return float(nearest(near, min(count, len(near)))[1])

    def _cutoff(self, rate: float, distances: FloatArray, n_rows: int) -> float:
        if not self.sample.is_too_small:
            return fresh_row_cutoff(rate, n_rows, self._rank)
        # No law holds, so the median sets the scale (Maronna and Zamar, 2002).
        widening = gaussian_radius(rate, self._rank) / gaussian_radius(0.5, self._rank)
        return max(float(np.median(distances)), 1.0) * widening

    def _keep_groups(
        self, kept: BoolArray, share: float, distances: FloatArray, apart: BoolArray
    ) -> list[tuple[Tie, float]]:
        """Add the nearest rows of each group that has too few in `kept`, and list their reach."""
        cutoffs = []
        for group, rows in zip(self._groups, self._members, strict=True):
            # A category explains why its rows stand apart, if all of them do.
            is_known = len(rows) >= MIN_EVIDENCE or group in self.ties.rare_levels
            is_own_cloud = is_known and apart[rows].mean() >= NEARLY_ALL
            eligible = rows if group.is_category and is_own_cloud else rows[~apart[rows]]
            wanted = int(min(share, group.quota) * len(eligible))
            if kept[eligible].sum() < wanted:
                chosen, reach = nearest(distances[eligible], wanted)
                kept[eligible[chosen]] = True
                cutoffs.append((group, TIE * float(reach)))
        return cutoffs
