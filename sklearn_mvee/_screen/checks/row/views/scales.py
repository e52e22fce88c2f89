"""Three scales for the numbers.

A total is linear on the plain one, and a product on the log-like one. The third follows each
column's own quantiles, and so knows where a bounded or lumpy column ends.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from ....._utils.caching import cached_property
from ....._utils.statistics import quantiles, spreads
from ....._utils.typing import BoolArray, FloatArray
from ....columns import FEWEST

#: Points on a scale, and the logs of their slopes in the numbers.
Scaled: TypeAlias = tuple[FloatArray, FloatArray]

#: Beyond this many spreads a cell is simply remote, and arithmetic on it would lose the others.
REMOTE = 1e4
_LARGEST = 1e300
# The outer knots leave this share of the cells, and this many, beyond them: the mistakes.
_N_KNOTS, _BEYOND, _FEWEST_BEYOND = 9, 0.01, 4
# Knots are fitted values, so a logarithm's last bit must not choose between two slopes.
_ON_KNOT = 1e-9


def crosses_zero(numbers: FloatArray) -> BoolArray:
    """Of each column. A few values below 0 are codes or slips, and more are its own."""
    return np.array([len(np.unique(each[each < 0])) >= FEWEST for each in numbers.T], bool)


@dataclass(frozen=True, eq=False)
class Scale:
    """Makes some columns log-like, and then standardises them all.

    There a size is its logarithm from `log_from` up, and a straight line through 0 below that.
    """

    #: Infinite for a column that stays straight.
    log_from: FloatArray
    origin: FloatArray
    unit: FloatArray
    #: Whether negative sizes are bent too. In a column that has next to none, they stay far.
    is_signed: FloatArray

    @classmethod
    def of(cls, numbers: FloatArray, *, bent: bool) -> "Scale":
        count = numbers.shape[1]
        log_from, is_signed = np.full(count, np.inf), np.zeros(count)
        if bent:
            low, lower, upper, high = quantiles(numbers, [0.02, 0.25, 0.75, 0.98])
            smallest = spreads(np.maximum(numbers, 0), 0.02) / np.where(low > 0, 4, 1)
            # The ratio of these ranges is 3 for a Gaussian, and 4 for t with 4 degrees of freedom.
            is_amount = (low >= 0) & ~crosses_zero(numbers)
            is_long = ~is_amount & (high / 4 - low / 4 > upper - lower)
            log_from = np.where(
                is_amount, smallest, np.where(is_long, spreads(numbers, 0.5), np.inf)
            )
            is_signed = is_long * 1.0
        plain = cls(log_from, np.zeros(count), np.ones(count), is_signed)
        values = plain.bend(numbers)[0]
        origin = np.nan_to_num(quantiles(values, [0.5])[0])
        return replace(plain, origin=origin, unit=spreads(values - origin, 0.75))

    def bend(self, numbers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The bent numbers, in their own units near 0, and the logs of the slopes."""
        numbers = np.clip(numbers, -_LARGEST, _LARGEST)
        if np.isinf(self.log_from).all():
            return numbers, np.zeros(len(self.log_from))
        log_from = np.minimum(self.log_from, _LARGEST)
        sizes = np.maximum(np.maximum(numbers, -self.is_signed * numbers), log_from)
        logs = np.log(sizes) - np.log(log_from)
        return np.where(logs > 0, np.copysign(log_from * (1 + logs), numbers), numbers), -logs

    def __call__(self, numbers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The standardised points, and the logs of their slopes in the numbers."""
        values, log_slopes = self.bend(numbers)
        with np.errstate(over="ignore"):
            points = np.clip((values - self.origin) / self.unit, -_LARGEST, _LARGEST)
        return points, log_slopes - np.log(self.unit)

    def numbers(self, points: FloatArray) -> FloatArray:
        log_from = np.minimum(self.log_from, _LARGEST)
        with np.errstate(over="ignore"):
            values = np.clip(self.origin + points * self.unit, -_LARGEST, _LARGEST)
            logs = np.maximum(values, -self.is_signed * values) / log_from - 1
            sizes = np.minimum(log_from * np.exp(logs), _LARGEST)
        return np.where(logs > 0, np.copysign(sizes, values), values)


@dataclass(frozen=True, eq=False)
class QuantileScale:
    """Takes a few quantiles of another scale to a Gaussian's, with straight lines between."""

    base: Scale
    knots: tuple[FloatArray, ...]
    images: tuple[FloatArray, ...]

    @classmethod
    def of(cls, numbers: FloatArray, base: Scale) -> "QuantileScale":
        knots, images = zip(*map(_knots, np.clip(base(numbers)[0], -REMOTE, REMOTE).T), strict=True)
        return cls(base, knots, images)

    def __call__(self, points: FloatArray, log_slopes: FloatArray) -> Scaled:
        """Of what the base scale gives."""
        knots, images, slopes = self._pieces
        columns = points.T.copy()
        # With so few knots, counting beats a search.
        counts = (columns > knots.T[1:, :, None] + _ON_KNOT).sum(axis=0, dtype=np.uint8)
        pieces = counts.T.astype(np.intp, order="C") + np.arange(0, knots.size, knots.shape[1])
        points = np.minimum(np.maximum(points, knots[:, 0]), [each[-1] for each in self.knots])
        points -= knots.take(pieces)
        points *= slopes.take(pieces)
        points += images.take(pieces)
        return points, log_slopes + np.log(slopes).take(pieces)

    @cached_property
    def _pieces(self) -> FloatArray:
        """For each column: where each piece starts, on both scales, and its slope."""
        pieces = np.full((3, len(self.knots), max(map(len, self.knots)) - 1), np.inf)
        for k, (knots, images) in enumerate(zip(self.knots, self.images, strict=True)):
            pieces[:, k, : len(knots) - 1] = (
                knots[:-1],
                images[:-1],
                np.diff(images) / np.diff(knots),
            )
        return pieces

    def numbers(self, points: FloatArray) -> FloatArray:
        columns = list(map(np.interp, points.T, self.images, self.knots))
        return self.base.numbers(np.array(columns).T)


def _knots(column: FloatArray) -> tuple[FloatArray, FloatArray]:
    ordered = np.sort(column[~np.isnan(column)])
    knots = images = np.array([0.0, 1.0])
    if len(ordered) > 4 * _FEWEST_BEYOND:
        reach = -ndtri(max(_BEYOND, _FEWEST_BEYOND / len(ordered)))
        levels = ndtr(np.linspace(-reach, reach, _N_KNOTS))
        values = ordered[np.round(levels * (len(ordered) - 1)).astype(np.intp)]
        values = values[np.diff(values, prepend=-np.inf) > 1e-6]
        if len(values) > 2:
            # A tied value goes to the middle of its ranks.
            ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right")
            knots, images = values, ndtri(ranks / (2 * len(ordered)))
    # The outer lines go on as far as any point can lie.
    steps = np.diff(knots)[[0, -1]] / np.diff(images)[[0, -1]] * 2 * REMOTE
    return (
        np.r_[knots[0] - steps[0], knots, knots[-1] + steps[1]],
        np.r_[images[0] - 2 * REMOTE, images, images[-1] + 2 * REMOTE],
    )


AnyScale: TypeAlias = Scale | QuantileScale


def scaled_by(scales: tuple[AnyScale, ...], numbers: FloatArray) -> list[Scaled]:
    """The numbers on each scale. One of quantiles follows its base."""
    scaled: list[Scaled] = []
    for scale in scales:
        scaled.append(scale(numbers) if isinstance(scale, Scale) else scale(*scaled[-1]))
    return scaled
