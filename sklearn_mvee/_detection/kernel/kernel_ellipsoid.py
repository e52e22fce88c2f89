"""An ellipsoid in a kernel's feature space, and the distance that it gives to rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils.blocks import squared_lengths
from ..._utils.typing import Block, FloatArray
from .feature_map import FeatureMap, Kernel

# The weight of the squared input distance, as a share of the kernel terms' ceiling.
_INPUT_WEIGHT = 1e-4
_LARGEST = 1e300
# Kernel values are good to about this, and the ridge divides their error.
_KERNEL_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class KernelEllipsoid:
    """Its axes lie along `features`, with these `variances` before the ridge is added."""

    features: FeatureMap
    center: FloatArray
    variances: FloatArray
    ridge: float
    #: The typical `kernel(x, x)`, which `ridge` is a share of.
    level: float
    radius: float = 1.0

    @classmethod
    def of_weights(
        cls,
        features: FeatureMap,
        points: FloatArray,
        weights: FloatArray,
        ridge: float,
        level: float,
    ) -> "KernelEllipsoid":
        center = weights @ points
        spread = (points - center) * np.sqrt(weights)[:, None]
        variances, axes = np.linalg.eigh(spread.T @ spread)
        turned = replace(features, matrix=features.matrix @ axes)
        return cls(turned, center @ axes, np.maximum(variances, 0), ridge, level)

    def to_dict(self) -> dict[str, Any]:
        """The stored form, whose keys are fixed: arrays, numbers, and the kernel as given."""
        kernel = self.features.kernel
        return {
            "kernel": kernel.name,
            "input_center": kernel.center,
            "input_scale": kernel.scale,
            "gamma": kernel.inner_gamma,
            "landmarks": self.features.landmarks,
            "matrix": self.features.matrix,
            "center": self.center,
            "variances": self.variances,
            "ridge": self.ridge,
            "level": self.level,
            "radius": self.radius,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "KernelEllipsoid":
        kernel = Kernel(data["kernel"], data["input_center"], data["input_scale"], data["gamma"])
        features = FeatureMap(kernel, data["landmarks"], data["matrix"])
        shape = (data[key] for key in ("center", "variances", "ridge", "level", "radius"))
        return cls(features, *shape)

    @property
    def margin(self) -> float:
        """Covers the rounding of a distance."""
        return min(max(_KERNEL_ROUNDING * self.level / self.ridge, 1e-9), 1e-3)

    def scaled(self, factor: float) -> "KernelEllipsoid":
        return replace(self, radius=self.radius * factor)

    @property
    def width(self) -> int:
        return len(self.center)

    @property
    def ceiling(self) -> float | None:
        """The squared distance, at a radius of 1, at which far rows level off, if they do."""
        if not np.allclose(self.features.kernel.diagonal(self.features.landmarks), self.level):
            return None
        return self.level / self.ridge + float(self.center**2 @ (1 / (self.variances + self.ridge)))

    def along_features(self, rows: Block) -> FloatArray:
        """The part of each squared distance that lies along the features, at a radius of 1."""
        points = self.features(self.features.kernel.prepare(rows)) - self.center
        squares: FloatArray = points**2 @ (1 / (self.variances + self.ridge))
        return squares

    def __call__(self, rows: Block) -> FloatArray:
        """Each row's distance: 1 on the boundary, and always finite.

        The features miss most of a remote row, so what they miss counts too. That term has a
        ceiling, which a small term in the input space then rises above.
        """
        if len(rows) == 0:
            return np.zeros(0)
        kernel = self.features.kernel
        with np.errstate(over="ignore", invalid="ignore"):
            prepared = kernel.prepare(rows)
            points = self.features(prepared)
            missed = np.maximum(kernel.diagonal(prepared) - squared_lengths(points), 0)
            remoteness = _INPUT_WEIGHT * self.level * squared_lengths(kernel.standardise(rows))
            points -= self.center
            squares = np.square(points, out=points) @ (1 / (self.variances + self.ridge))
            squares += (missed + remoteness / len(kernel.center)) / self.ridge
        distances: FloatArray = np.sqrt(np.fmin(squares, _LARGEST)) / self.radius
        return distances
