"""Points dealt into parts, each with its smallest ellipsoid, and moves that save volume."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._ellipsoid.enclosure import Options, enclose
from ..._ellipsoid.geometry import Whitening, whitening_of
from ..._ellipsoid.rows import ArrayRows
from ..._utils.blocks import squared_lengths
from ..._utils.linalg import TINY
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from ..robust import Scatter

# Volumes are only compared here, and three digits decide that.
_SEARCH_TOL = 1e-3
# One for each round. On bananas, moons and skewed clouds, these save about 4% of the volume.
_FAVOURS = (0.3, 0.15, 0.3, 0.1)
# A round that saves less than this share of the volume is the last.
_WORTHWHILE = 0.005
# Halves of a convex part save up to a fifth of its volume, by corners that the rows happen to miss.
_SEAM = math.log(1.25)


@dataclass(frozen=True, eq=False)
class Cluster:
    members: IndexArray
    support: IndexArray
    whitening: Whitening
    #: A flat part counts as thick as the columns' rounding.
    log_volume: float


Pair = tuple[Cluster, Cluster]


def total(parts: Sequence[Cluster]) -> float:
    """The log of the summed volumes."""
    return float(np.logaddexp.reduce([part.log_volume for part in parts]))


def cheapest_homes(distances: FloatArray, log_volumes: FloatArray, n_columns: int) -> IndexArray:
    """For each row, the ellipsoid that holds it deepest, or else the one that must grow least."""
    homes: IndexArray = distances.argmin(axis=0)
    outside = (distances.min(axis=0) > 1).nonzero()[0]
    logs = n_columns * np.log(distances[:, outside])
    homes[outside] = (log_volumes[:, None] + logs + np.log(-np.expm1(-logs))).argmin(axis=0)
    return homes


class Dealer:
    """Makes parts of standardised points, whose columns have the rounding variances `floor`."""

    def __init__(self, points: FloatArray, floor: FloatArray, options: Options) -> None:
        self.points, self.floor = points, floor
        self._options = replace(options, tol=_SEARCH_TOL, listener=None)
        self._growths: dict[Pair, float] = {}

    def part(self, members: IndexArray) -> Cluster:
        enclosure = enclose(ArrayRows(self.points.take(members, axis=0)), self._options)
        whitening, n_columns = whitening_of(enclosure.ellipsoid), len(self.floor)
        log_volume = whitening.log_volume
        if whitening.hull.rank < n_columns:
            axes = whitening.generator * whitening.hull.unit
            thick = Scatter(self.floor, axes.T @ axes + np.diag((n_columns + 2) * self.floor))
            ball = n_columns / 2 * math.log(math.pi) - math.lgamma(n_columns / 2 + 1)
            log_volume = ball + float(thick.log_volume)
        return Cluster(members, members[enclosure.support], whitening, log_volume)

    def improved(self, parts: list[Cluster]) -> list[Cluster]:
        """Alternate between dealing the rows and enclosing them (Shioda and Tuncel, 2007).

        That soon stalls, as a row stays in the ellipsoid that it holds up. So each round shakes
        the parts in two ways: it takes off their supports, and it favours the small ones.
        """

        def better(parts: list[Cluster], shaken: list[Cluster]) -> list[Cluster]:
            settled = self._dealt_again(shaken)
            return min(parts, settled, key=total) if len(settled) == len(parts) else parts

        parts = better(parts, parts)
        for favour in _FAVOURS:
            before = total(parts)
            parts = better(parts, self._dealt_again([self._peeled(part) for part in parts]))
            parts = better(parts, self._dealt_again(parts, favour))
            if before - total(parts) < _WORTHWHILE:
                break
        return parts

    def _dealt_again(self, parts: list[Cluster], favour: float = 0.0) -> list[Cluster]:
        """With `favour`, a distance is multiplied by that power of its ellipsoid's volume."""
        distances = np.array([part.whitening.distance(self.points) for part in parts])
        log_volumes = np.array([part.log_volume for part in parts])
        if favour:
            distances *= np.exp(favour * (log_volumes - log_volumes.max()))[:, None]
        labels = cheapest_homes(distances, log_volumes, len(self.floor))
        known = {part.members.tobytes(): part for part in parts}
        dealt = [(labels == k).nonzero()[0] for k in np.bincount(labels).nonzero()[0]]
        return [known.get(members.tobytes()) or self.part(members) for members in dealt]

    def _peeled(self, part: Cluster) -> Cluster:
        inner = np.delete(part.members, part.members.searchsorted(part.support))
        return self.part(inner) if len(inner) > 2 * len(self.floor) else part

    def joined(self, parts: list[Cluster], count: int) -> list[Cluster]:
        """Join the pairs that add the least volume, until there are `count` parts."""

        def log_added(pair: Pair) -> float:
            return total(pair) + math.log(math.expm1(np.clip(self._growth(pair), 1e-9, 700)))

        while len(parts) > count:
            parts = self._with_joined(parts, min(itertools.combinations(parts, 2), key=log_added))
        return parts

    def without_seams(self, parts: list[Cluster]) -> list[Cluster]:
        """Join the pairs that are no better apart."""
        while len(parts) > 1:
            fewer = self._with_joined(
                parts, min(itertools.combinations(parts, 2), key=self._growth)
            )
            if fewer[-1].log_volume > total([p for p in parts if p not in fewer]) + _SEAM:
                break
            parts = fewer
        return parts

    def _growth(self, pair: Pair) -> float:
        """About the log of the factor by which joining a pair raises its volume."""
        if pair not in self._growths:
            supports = np.union1d(pair[0].support, pair[1].support)
            self._growths[pair] = self.part(supports).log_volume - total(pair)
        return self._growths[pair]

    def _with_joined(self, parts: list[Cluster], pair: Pair) -> list[Cluster]:
        both = self.part(np.union1d(pair[0].members, pair[1].members))
        return [*(part for part in parts if part not in pair), both]

    def split(self, parts: list[Cluster], count: int) -> list[Cluster]:
        """Halve the largest part, until there are `count`, or each is a single row."""
        parts = list(parts)
        while len(parts) < count:
            solid = [part for part in parts if len(part.members) > 1]
            if not solid:
                break
            largest = max(solid, key=lambda part: part.log_volume)
            parts.remove(largest)
            parts += self._halves(largest)
        return parts

    def parted(self, part: Cluster) -> list[Cluster]:
        """Cut at each empty slab whose loss halves the volume, also for rows that were not seen."""
        halves = self._best_cut(part, [_widest_gap(self.points[part.members])])
        if total(halves) > part.log_volume - math.log(2) or (
            np.logaddexp.reduce(list(map(self._unseen, halves))) > self._unseen(part) - math.log(2)
        ):
            return [part]
        return [piece for half in halves for piece in self.parted(half)]

    def _unseen(self, part: Cluster) -> float:
        """The log-volume of every other row's ellipsoid, grown to hold all of them.

        A few rows in many columns take little volume by chance, and the next row lies far outside.
        """
        points, logs = self.points[part.members], []
        for half in (self.part(part.members[::2]), self.part(part.members[1::2])):
            growth = max(half.whitening.distance(points).max(), 1.0)
            is_flatter = half.whitening.hull.rank < part.whitening.hull.rank
            logs.append(
                math.inf if is_flatter else half.log_volume + len(self.floor) * math.log(growth)
            )
        return sum(logs) / 2

    def _halves(self, part: Cluster) -> list[Cluster]:
        """Cut at an empty slab, across the sharpest bend, or short of the farthest row."""
        points = self.points[part.members]
        offsets = points - points.mean(axis=0)
        spread = Scatter(self.floor, offsets.T @ offsets / len(points) + np.diag(self.floor))
        whitened = offsets @ spread.whitener
        farthest = whitened[squared_lengths(whitened).argmax()]
        along = whitened @ farthest
        short = min(along.max() / 2, np.sort(along)[-min(len(self.floor) + 2, len(along))])
        cuts = [_widest_gap(points), whitened @ _bend(whitened, farthest) > 0, along > short]
        halves = self._best_cut(part, cuts)
        # One row alone takes no volume, so a further ellipsoid need never add any.
        return halves if len(halves) == 2 else self._cut(part, part.members == part.support[0])

    def _best_cut(self, part: Cluster, cuts: list[BoolArray]) -> list[Cluster]:
        """The part as it is, unless a cut saves volume and leaves each half enough rows."""
        least = len(self.floor) + 1
        halves = [self._cut(part, cut) for cut in cuts if least <= cut.sum() <= len(cut) - least]
        return min([[part], *halves], key=total)

    def _cut(self, part: Cluster, beyond: BoolArray) -> list[Cluster]:
        return [self.part(part.members[beyond]), self.part(part.members[~beyond])]


def _widest_gap(points: FloatArray) -> BoolArray:
    """Which points lie beyond the gap in a column that best parts them, its least step aside."""
    ordered = np.sort(points.T, axis=1)
    gaps = np.diff(ordered, axis=1, append=ordered[:, -1:])
    spans = np.maximum(ordered[:, -1:] - ordered[:, :1], TINY)
    steps = np.where(gaps > 0, gaps, spans).min(axis=1, keepdims=True)
    below = np.arange(1, len(points) + 1)
    merits = np.maximum(gaps - steps, 0) / spans * np.sqrt(below * (len(points) - below))
    column, place = divmod(int(merits.argmax()), len(points))
    beyond: BoolArray = points[:, column] > ordered[column, place]
    return beyond


def _bend(whitened: FloatArray, direction: FloatArray) -> FloatArray:
    """The direction along which the covariance changes most: the third moments' leading axis."""
    for _ in range(8):
        change = (whitened.T * (whitened @ direction)) @ whitened
        direction = np.einsum("ij,ij->i", whitened @ change, whitened) @ whitened
        direction /= np.abs(direction).max() or 1.0
    return direction
