"""One way to see the numbers: on a scale, perhaps less their levels' effects, as a mixture."""

from dataclasses import dataclass

import numpy as np

from ....._detection.mixture import Mixture, fit_from, fit_mixture
from ....._detection.robust import Scatter
from ....._utils.statistics import quantiles, spreads
from ....._utils.typing import FloatArray, IndexArray
from .conditionals import Components
from .effects import Effects
from .scales import REMOTE

# Steps for one ellipsoid, and for each of a mixture's three rounds.
_STEPS, _ROUND_STEPS = 5, 2
_ROWS_PER_COLUMN = 4
# A component with fewer rows, or a smaller share, has likely settled on the mistakes.
_FEWEST_ROWS, _LEAST_SHARE = 10, 0.01
# In spreads. A thinner direction would turn the rounding of a float32 into a finding.
_THINNEST = 1e-3


@dataclass(frozen=True, eq=False)
class View:
    """Its methods take points as a scale gives them."""

    #: Which of the model's scales.
    scale: int
    effects: Effects | None
    #: The spreads that are left after the effects.
    unit: FloatArray
    single: Components
    mixture: Components

    @classmethod
    def of(
        cls,
        scale: int,
        points: FloatArray,
        steps: FloatArray,
        effects: Effects | None,
        levels: IndexArray,
        count: int,
        generator: np.random.Generator,
    ) -> "View":
        """With at most `count` components. `steps` are the points' resolutions."""
        unit = np.ones(points.shape[1])
        points, is_used = np.clip(points, -REMOTE, REMOTE), ~np.isnan(points).all(axis=1)
        if effects is not None:
            points -= effects.shift(levels)
            unit = np.maximum(spreads(points, 0.75), 10 * _THINNEST)
            reliability = effects.reliability(levels)
            is_used &= reliability >= min(0.5, float(np.median(reliability[is_used])))
        floor = _floor(steps) / unit**2
        points = points[is_used] / unit
        single = fit_mixture(points, 1, floor, _STEPS).mixture
        count = min(count, len(points) // max(_ROWS_PER_COLUMN * points.shape[1], _FEWEST_ROWS))
        mixture = single
        if count > 1:
            points = _drawn_full(points, single.scatters[0], generator)
            mixture = _without_small_components(points, count, floor)
        return cls(scale, effects, unit, Components.of(single), Components.of(mixture))

    @staticmethod
    def single_of(points: FloatArray, steps: FloatArray) -> Components:
        """One ellipsoid around some points, which may all be gaps."""
        points = np.where(np.isnan(points).all(axis=1, keepdims=True), 0, points)
        return Components.of(fit_mixture(points, 1, _floor(steps), _STEPS).mixture)

    def own(self, points: FloatArray, levels: IndexArray) -> FloatArray:
        """The points that the components describe."""
        points = np.clip(points, -REMOTE, REMOTE)
        return points if self.effects is None else (points - self.effects.shift(levels)) / self.unit

    def on_scale(self, own: FloatArray, levels: IndexArray) -> FloatArray:
        return own if self.effects is None else own * self.unit + self.effects.shift(levels)

    def reliability(self, levels: IndexArray) -> FloatArray:
        return np.ones(len(levels)) if self.effects is None else self.effects.reliability(levels)

    def level_squares(self, own: FloatArray, levels: IndexArray, k: int, count: int) -> FloatArray:
        """Each row's squared distance, if it had each of category `k`'s `count` levels."""
        assert self.effects is not None
        shifts = self.effects.shifts[k] / self.unit
        return self.single.shifted_squares(own + shifts.take(levels[:, k], axis=0), shifts[:count])


def steps_on_scale(steps: FloatArray, points: FloatArray, log_slopes: FloatArray) -> FloatArray:
    """The columns' resolutions as a typical point sees them."""
    typical = quantiles(np.where(np.isnan(points), np.nan, log_slopes), [0.5])[0]
    scaled: FloatArray = np.exp(np.fmin(np.log(steps + 1e-300) + typical, 0))
    return scaled


def _floor(steps: FloatArray) -> FloatArray:
    """The variance of rounding."""
    floor: FloatArray = np.minimum(steps, 1) ** 2 / 12 + _THINNEST**2
    return floor


def _drawn_full(points: FloatArray, scatter: Scatter, generator: np.random.Generator) -> FloatArray:
    """With each gap drawn from one ellipsoid, given its row. Mixtures then fit 5 times as fast."""
    rows = np.flatnonzero(np.isnan(points).any(axis=1))
    noise = generator.standard_normal((len(rows), points.shape[1])) @ scatter.factor
    points[rows] = scatter.center + scatter.filled_offsets(points[rows] - noise) + noise
    return points


def _without_small_components(points: FloatArray, count: int, floor: FloatArray) -> Mixture:
    mixture = fit_mixture(points, count, floor, _ROUND_STEPS).mixture
    least = max(_LEAST_SHARE, _FEWEST_ROWS / len(points))
    for _ in range(2):
        large = mixture.only(np.flatnonzero(mixture.shares >= min(least, mixture.shares.max())))
        mixture = fit_from(large, points, floor, pooling=True).stepped(_ROUND_STEPS - 1).mixture
    return mixture
