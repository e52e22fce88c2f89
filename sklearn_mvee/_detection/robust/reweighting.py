"""Student-t reweighting: weigh the nearest rows, take their moments, and repeat.

It starts from all the rows. The tightest half would be the rows that share a tied value, and soft
weights from above never go there. Each column's rounding variance keeps it from going flat.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ... import _native
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray
from .aim import Aim
from .frequent import FrequentValue
from .held_out import left_out
from .laws import (
    FREEDOM,
    fresh_row_cutoff,
    gaussian_radius,
    gaussian_share,
    student_correction,
    trimming_correction,
)
from .scatter import TIE, Moments, Scatter, nearest
from .standardiser import Standardiser

# The shape has settled when a step moves the mean log-variance by less than this.
_SETTLED, _MAX_STEPS = 0.004, 30
# Without a share, the steps keep rows up to this multiple of the squared cutoff. At the cutoff
# itself, each step trims more: a total with a tip in a fifth of the rows gets 10% flags, not 3%.
_LENIENCE = 2.0
# This share of a frequent value's group is never farther out than twice the same quantile of all.
_GROUP_SHARE, _GROUP_EXCESS = 0.8, 2.0


def student_weights(squares: FloatArray) -> FloatArray:
    """The weights of rows at these squared distances."""
    return 1 / (FREEDOM + squares)


def weighted_step(
    points: FloatArray,
    weights: FloatArray,
    floor: FloatArray,
    last: Scatter | None = None,
    *,
    correction: float = 1.0,
    centered: bool = False,
) -> Scatter:
    """The weighted mean and scatter, plus the variances `floor`. Gaps are filled by `last`."""
    return Moments.of(points, weights, last).scatter(correction, centered).plus(np.diag(floor))


@dataclass(frozen=True, eq=False)
class Trust:
    """Which rows to keep: those within `cutoff` of `scatter`, once groups have their excuses."""

    scatter: Scatter
    cutoff: float
    #: The share of Gaussian rows that the cutoff keeps.
    share: float
    rate: float
    #: For each frequent value, what the squared distances of its group are divided by.
    excuses: list[tuple[FrequentValue, float]]

    def keeps(self, points: FloatArray) -> BoolArray:
        squares = self.scatter.fair_squares(points, self.rate)
        is_kept = squares <= self.cutoff
        for value, excuse in self.excuses:
            is_kept |= value.group(points) & (squares <= excuse * self.cutoff)
        # An empty row has no distance, and no say.
        return is_kept & ((squares > 0) | ~np.isnan(points[:, 0]))

    def moments(self, columns: Standardiser, rows: Block) -> Moments:
        """Of the rows that it keeps. The core needs one read, if they are complete and ordinary."""
        scaling, unit = columns.scaling, columns.scaling.unit
        is_ordinary = scaling.offset_unit is unit and len(unit) == len(self.scatter.center)
        if _native.is_enabled() and is_ordinary and not self.excuses:
            origin, whitener = scaling.points(self.scatter.center), self.scatter.whitener
            sums = _native.near_moments(rows, origin, whitener / unit[:, None], self.cutoff)
            if sums[0, 0] and np.isfinite(sums).all():
                weight, shift, upper = sums[0, 0], sums[0, 1:] / sums[0, 0], sums[1:, 1:]
                squares = (
                    upper + upper.T - np.diag(upper.diagonal()) - weight * shift * shift[:, None]
                )
                return Moments(
                    weight, (origin - scaling.origin + shift) / unit, squares / unit / unit[:, None]
                )
        points = columns(rows)
        return Moments.of(points, self.keeps(points).astype(float), self.scatter)

    @property
    def correction(self) -> float:
        return trimming_correction(self.share, len(self.scatter.center))


@dataclass(frozen=True, eq=False)
class Reweighting:
    """Keeps at least the nearest `n_kept` points, and more if they are within the cutoff."""

    points: FloatArray
    floor: FloatArray
    groups: list[FrequentValue]
    n_kept: int
    aim: Aim
    centered: bool

    def settled(self) -> tuple[Trust, BoolArray]:
        """What the last step trusts, and which of the points those are."""
        n_rows, rank = self.points.shape
        members = [group.group(self.points).nonzero()[0] for group in self.groups]
        scatter = Scatter(np.zeros(rank), np.eye(rank) / gaussian_radius(0.5, 1) ** 2)
        shares = np.zeros(n_rows)
        for _ in range(_MAX_STEPS):
            trust, squares = self._trust(scatter, shares, members, _LENIENCE)
            weights = (squares <= trust.cutoff) * student_weights(squares)
            correction = student_correction(round(trust.share, 3), rank)
            last, shares = scatter, correction * weights / weights.sum()
            scatter = self.thickened(
                weighted_step(
                    self.points,
                    weights,
                    self.floor,
                    last,
                    correction=correction,
                    centered=self.centered,
                )
            )
            if abs(scatter.log_volume - last.log_volume) < _SETTLED * rank / 2:
                break
        trust, squares = self._trust(scatter, shares, members, 1.0)
        return trust, squares <= trust.cutoff

    def thickened(self, scatter: Scatter, n_rows: float | None = None) -> Scatter:
        """With few rows a column, the least variances come out too small, by chance alone.

        A ridge mends that. It is capped by the most that chance explains (Marchenko and Pastur,
        1967), so a direction that is truly thin stays so. A cutoff's law allows for it instead.
        At 15 x 5 with a share of 0.1, it cuts the fresh rows flagged from a half to a quarter.
        """
        if self.aim.share is None:
            return scatter
        ratio = len(scatter.center) / (n_rows or self.n_kept)
        deviations = np.sqrt(scatter.covariance.diagonal())
        variances, axes = np.linalg.eigh(scatter.covariance / deviations / deviations[:, None])
        most = (1 - math.sqrt(min(ratio, 0.9))) ** -2 - 1
        added = axes * np.sqrt(np.clip(most * variances, 0, ratio)) * deviations[:, None]
        return replace(scatter, covariance=scatter.covariance + added @ added.T)

    def _trust(
        self, scatter: Scatter, shares: FloatArray, members: list[IndexArray], lenience: float
    ) -> tuple[Trust, FloatArray]:
        """`shares` are the points' parts in `scatter`. Also gives their excused squares."""
        (n_rows, rank), rate = self.points.shape, self.aim.rate
        # Leave-one-out distances: a row lies too near a fit of its own.
        squares = left_out(scatter.fair_squares(self.points, rate), shares)
        squares, excuses = self._excused(squares, members)
        cutoff, share = float(nearest(squares, self.n_kept)[1]), self.n_kept / n_rows
        if self.aim.share is None:
            n_used = int(np.count_nonzero(shares)) or n_rows
            cutoff = max(cutoff, lenience * fresh_row_cutoff(rate, n_used, rank) ** 2)
            share = gaussian_share(math.sqrt(lenience) * gaussian_radius(rate, rank), rank)
        return Trust(scatter, TIE * cutoff, share, rate, excuses), squares

    def _excused(
        self, squares: FloatArray, members: list[IndexArray]
    ) -> tuple[FloatArray, list[tuple[FrequentValue, float]]]:
        """A group that lies far out is drawn in as a whole, and so keeps its say."""
        if not members:
            return squares, []
        rank = self.points.shape[1]
        spread = max(_quantile(squares, 0.5) / gaussian_radius(0.5, rank) ** 2, 1.0)
        limit = _GROUP_EXCESS * spread * gaussian_radius(1 - _GROUP_SHARE, rank) ** 2
        excused, excuses = squares.copy(), []
        for group, rows in zip(self.groups, members, strict=True):
            if len(rows) and (excuse := _quantile(squares[rows], _GROUP_SHARE) / limit) > 1:
                excused[rows] = np.minimum(excused[rows], squares[rows] / excuse)
                excuses.append((group, excuse))
        return excused, excuses


def _quantile(values: FloatArray, share: float) -> float:
    position = int(share * (len(values) - 1))
    return float(np.partition(values, position)[position])
