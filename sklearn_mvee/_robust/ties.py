"""What tied values mean for a robust fit.

Where a column has ties, the tightest rows are those that share a value. Their covariance is flat
there, and every other row seems remote. Two rules prevent that:

- A tied column is never thinner than its resolution, so a rare value is far but not remote.
- Rows that are too many to be the outliers are a *group*: those with a yes, with rain, or with a
  sensor switched off. Each group keeps its say in the covariance.

The same goes for a sum of columns that is tied, such as a total minus its parts.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._utils.typing import BoolArray, FloatArray
from .categories import Categories
from .scatter import Scatter

# A value is a column's usual one if this share of the cells have it.
_USUAL_SHARE = 0.25
# The least departure from a usual value lies this many deviations out, at most.
_RARE_DEVIATIONS = 5.0
_MIN_GROUP = 3
# Values are set off from the others by a step this many times the one before.
_JUMP = 3.5
#: Rows "all" do something if this share of them does.
NEARLY_ALL = 0.9
#: Fewer rows than this can do anything by chance.
MIN_EVIDENCE = 10
# A group keeps this share of its rows, and they lie within this many deviations.
_TYPICAL_SHARE, _GROUP_DEVIATIONS = 0.8, 3.0


@dataclass(frozen=True, eq=False)
class Tie:
    """The points that have `value` along `direction` or, if `is_usual`, all the others."""

    #: A column's number, or a unit vector.
    direction: int | FloatArray
    value: float
    tolerance: float
    is_usual: bool
    #: The least and the typical distance between the value and the other rows.
    least_step: float
    typical_step: float
    #: Whether the column takes evenly spaced levels, as yes/no, one-hot, counts and ratings do.
    is_category: bool = False

    @property
    def quota(self) -> float:
        """The share of a group to keep. If its rows have one value, half of them show it."""
        return _TYPICAL_SHARE if self.is_usual and not self.is_category else 0.5

    @property
    def is_single_step(self) -> bool:
        return self.is_category and self.typical_step < 1.5 * self.least_step

    @property
    def is_amount(self) -> bool:
        """Whether a column departs from its usual value by small steps and large, as rain does."""
        is_measured = isinstance(self.direction, int) and self.is_usual and not self.is_category
        return is_measured and self.typical_step > 2 * self.least_step

    def along(self, points: FloatArray) -> FloatArray:
        return (
            points[:, self.direction]
            if isinstance(self.direction, int)
            else points @ self.direction
        )

    def members(self, points: FloatArray) -> BoolArray:
        steps = np.abs(self.along(points) - self.value)
        members: BoolArray = steps > self.tolerance if self.is_usual else steps <= self.tolerance
        return members


@dataclass(frozen=True, eq=False)
class Ties:
    """Of standardised points."""

    ties: list[Tie]
    groups: list[Tie]
    #: Levels that are too many to be the outliers only together. They are odd, but join the fit.
    rare_levels: list[Tie]
    #: The least variance in each direction, as a covariance matrix.
    floor: FloatArray
    #: Added to a covariance, it puts the typical row of each group within one deviation.
    allowance: FloatArray
    share: float
    category_share: float
    rounding: float
    #: Copies of one far row. They are no group, but a far cluster, and take no part in the fit.
    copies: list[Tie]

    @classmethod
    def of(
        cls, points: FloatArray, rounding: FloatArray, share: float, category_share: float
    ) -> "Ties":
        """Up to `share` of the rows may be outliers, but only `category_share` by a category."""
        ordered = np.sort(points.T, axis=1)
        least = max(math.floor(min(share, _USUAL_SHARE) * len(points)), 1)
        has_ties = (ordered[:, least:] - ordered[:, :-least] <= rounding[:, None]).any(axis=1)
        ties = [
            tie
            for column in np.flatnonzero(has_ties).tolist()
            for tie in _ties_along(column, ordered[column], float(rounding[column]), share)
        ]
        blank = np.diag(rounding**2)
        copies = _far_copies(ties, points)
        copied = {(tie.direction, tie.value) for tie in copies}
        ties = [tie for tie in ties if (tie.direction, tie.value) not in copied]
        untied = cls([], [], [], blank, blank, share, category_share, float(rounding.max()), copies)
        return untied._with(ties, points)

    @classmethod
    def none(cls, ridge: FloatArray) -> "Ties":
        """For points so few that `ridge` must stand in for what they cannot show."""
        return cls([], [], [], ridge, ridge, 0.0, 0.0, 0.0, [])

    def with_relations(self, points: FloatArray, bulk: Scatter) -> "Ties":
        """Also the linear relations that hold exactly in `bulk`, but not for every point."""
        covariance, tolerance = bulk.covariance + self.allowance, 10 * self.rounding
        deviations = np.sqrt(covariance.diagonal())
        variances, axes = np.linalg.eigh(covariance / deviations / deviations[:, None])
        if not (tolerance > 0 and variances[0] < tolerance**2):
            return self
        normals = np.linalg.qr(axes[:, variances < tolerance**2] / deviations[:, None])[0]
        offsets = np.nan_to_num((points - bulk.center) @ normals)
        lengths = np.linalg.norm(offsets, axis=1)
        if not (lengths > tolerance).any():
            return self
        # Turned to the ways in which rows break the relations, which no unit or rounding affects.
        ways = offsets[lengths > tolerance] / lengths[lengths > tolerance, None]
        normals = normals @ np.linalg.eigh(ways.T @ ways)[1]
        ties = []
        for normal in normals.T:
            value = float(bulk.center @ normal)
            steps = np.abs(points @ normal - value)
            if (steps > tolerance).any():
                ties.append(
                    Tie(normal, value, tolerance, True, *_step_sizes(steps[steps > tolerance]))
                )
        return self._with(ties, points)

    @cached_property
    def categories(self) -> Categories:
        return Categories(sorted({int(tie.direction) for tie in self.ties if tie.is_category}))

    def widened(self, scatter: Scatter, points: FloatArray, kept: BoolArray) -> Scatter:
        """The scatter of the `kept` points, above the floor and with each group within reach."""
        if not self.ties:
            return scatter.plus(self.floor)
        scatter = scatter.at_least(self.categories.carried(self.floor, scatter))
        offsets, moves = scatter.filled_offsets(points), []
        for group in self.groups:
            members = group.members(points)
            own = offsets[members & kept]
            steps = group.along(own)
            if len(own) >= MIN_EVIDENCE / 2 and np.abs(steps).max() > group.tolerance:
                # How the whole row moves when it takes the group's typical step.
                typical = float(np.quantile(np.abs(steps), _TYPICAL_SHARE))
                if group.is_category:
                    typical = max(
                        typical, self._farthest_level(group.along(offsets[members]), len(points))
                    )
                moves.append(steps @ own / (steps @ steps) * typical)
        return scatter.holding(moves, _GROUP_DEVIATIONS)

    def holding_copies(self, scatter: Scatter, points: FloatArray, distance: float) -> Scatter:
        """Too many copies to flag would blow the boundary up, so they are held at `distance`."""
        many = [tie for tie in self.copies if _are_many([tie], points, self.share)]
        offsets = (scatter.filled_offsets(points[tie.members(points)]).mean(axis=0) for tie in many)
        return scatter.holding(offsets, distance) if many else scatter

    def _farthest_level(self, steps: FloatArray, n_points: int) -> float:
        """The largest step that too many rows take for them all to be outliers."""
        n_rare = int(self.category_share * n_points)
        return float(np.sort(np.abs(steps))[::-1][n_rare:].max(initial=0.0))

    def _limit(self, tie: Tie) -> float:
        return self.category_share if tie.is_category else self.share

    def _with(self, ties: list[Tie], points: FloatArray) -> "Ties":
        if not ties:
            return self
        groups = [tie for tie in ties if _are_many([tie], points, self._limit(tie))]
        # A group whose steps vary in size shows its own spread, which a floor would only blur.
        coarse = [tie for tie in ties if tie.is_category or tie not in groups]
        # The floor holds a single step. Rare rows that go further can be too many together.
        rare = [tie for tie in ties if tie not in groups and not tie.is_single_step]
        groups += rare if _are_many(rare, points, self.share) else []
        levels = [tie for tie in ties if tie not in groups and tie.is_single_step]
        levels = levels if _are_many(levels, points, self.share) else []
        # Where rows often have several rare levels, those share one row's worth of oddness.
        n_levels = sum((tie.members(points) for tie in levels), np.zeros(len(points)))
        leeway = math.sqrt(max(np.quantile(n_levels, 1 - self.category_share), 1))
        least = [tie.least_step * (leeway if tie in levels else 1) for tie in coarse]
        floor = _along(coarse, [step / _RARE_DEVIATIONS for step in least], len(self.floor))
        allowance = _along(groups, [tie.typical_step for tie in groups], len(self.floor))
        return replace(
            self,
            ties=self.ties + ties,
            groups=self.groups + groups,
            rare_levels=self.rare_levels + [tie for tie in levels if _are_many([tie], points, 0)],
            floor=self.floor + floor,
            allowance=self.allowance + floor + allowance,
        )


def _far_copies(ties: list[Tie], points: FloatArray) -> list[Tie]:
    """The states whose rows are in a state in every measured column, and have no ordinary cell."""
    states = [tie for tie in ties if not tie.is_usual]
    n_measured = points.shape[1] - len({tie.direction for tie in ties if tie.is_category})
    if not 2 <= n_measured <= len(states):
        return []
    members = np.array([state.members(points) for state in states])
    is_copy = members.sum(axis=0) + np.isnan(points).sum(axis=1) >= n_measured
    return [
        state
        for state, rows in zip(states, members, strict=True)
        if is_copy[rows].mean() >= NEARLY_ALL
    ]


def _are_many(ties: list[Tie], points: FloatArray, share: float) -> bool:
    """Whether these ties' rows are too many to be the outliers."""
    count = np.any([tie.members(points) for tie in ties], axis=0).sum()
    return bool(count > share * len(points) and count >= _MIN_GROUP)


def _ties_along(column: int, ordered: FloatArray, tolerance: float, share: float) -> list[Tie]:
    ordered = ordered[~np.isnan(ordered)]
    starts = np.append(0, (np.diff(ordered) > tolerance).nonzero()[0] + 1)
    values, counts = ordered[starts], np.diff(starts, append=len(ordered))
    if len(values) == 1:
        return []
    ties, spacings = [], np.diff(values)
    is_category = bool(spacings.max() < _JUMP * spacings.min())
    for value in values[(counts > _USUAL_SHARE * len(ordered)) & (counts >= _MIN_GROUP)].tolist():
        steps = np.abs(ordered - value)
        sizes = _step_sizes(steps[steps > tolerance]) if (steps > tolerance).any() else None
        if sizes is not None:
            ties.append(Tie(column, value, tolerance, True, *sizes, is_category))
    if is_category:
        return ties
    # A state, such as "off", stands alone. A value made frequent by rounding has neighbours.
    is_frequent = (counts > min(share, _USUAL_SHARE) * len(ordered)) & (counts >= _MIN_GROUP)
    steps = np.abs(values - ordered[len(ordered) // 2] / 2 - ordered[(len(ordered) - 1) // 2] / 2)
    n_near = ordered.searchsorted(values + 0.49 * steps) - ordered.searchsorted(
        values - 0.49 * steps
    )
    is_state = is_frequent & (counts >= NEARLY_ALL * n_near) & (counts < len(ordered) / 2)
    for value, step in zip(values[is_state].tolist(), steps[is_state].tolist(), strict=True):
        ties.append(Tie(column, value, tolerance, False, 0.0, step))
    return ties


def _step_sizes(steps: FloatArray) -> tuple[float, float]:
    """The lowest decile, and the median unless a jump to far larger steps comes before it."""
    lower = np.sort(steps)[len(steps) // 10 : (len(steps) + 1) // 2]
    jumps = (lower[1:] > _JUMP * lower[:-1]).nonzero()[0]
    return float(lower[0]), float(lower[jumps[0] if len(jumps) else -1])


def _along(ties: list[Tie], deviations: list[float], n_columns: int) -> FloatArray:
    """A covariance with these deviations along the ties. A column takes its largest."""
    diagonal, covariance = np.zeros(n_columns), np.zeros((n_columns, n_columns))
    for tie, deviation in zip(ties, deviations, strict=True):
        if isinstance(tie.direction, int):
            diagonal[tie.direction] = max(diagonal[tie.direction], deviation)
        else:
            covariance += deviation**2 * np.outer(tie.direction, tie.direction)
    return covariance + np.diag(diagonal**2)
