"""Nystroem features of a kernel, kept as plain arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist
from sklearn.kernel_approximation import Nystroem
from sklearn.metrics.pairwise import pairwise_kernels

from ..._utils.typing import Block, FloatArray

KernelName = str | Callable[..., Any]

#: These depend only on the difference of two rows: by this metric, which has this degree.
_STATIONARY = {"rbf": ("sqeuclidean", 2), "laplacian": ("cityblock", 1)}
KERNELS = (*_STATIONARY, "linear", "poly", "polynomial")

# With the default gamma, rows at the median distance have a kernel value of exp(-2).
_GAMMA_FACTOR = 2.0
_GAMMA_SAMPLE = 500
_REMOTE = 1e100


@dataclass(frozen=True, eq=False)
class Kernel:
    """A kernel that shifts and scales its input if it can, so that offsets cost no accuracy."""

    name: KernelName
    center: FloatArray
    scale: float
    #: For the input as `prepare` gives it. None if the kernel has no gamma.
    inner_gamma: float | None

    @classmethod
    def fitted(cls, name: KernelName, gamma: float | None, sample: FloatArray) -> "Kernel":
        """`gamma=None` takes it from the first rows of `sample`, which should be shuffled."""
        halves = sample[:_GAMMA_SAMPLE] / 2
        center = np.median(halves, axis=0)
        scale = 2 * _typical(np.abs(halves - center).max(axis=1))
        kernel = cls(name, 2 * center, min(scale, 1e307), None)
        if kernel._stationary:
            metric, degree = kernel._stationary
            if gamma is not None:
                log_gamma = math.log(gamma) + degree * math.log(kernel.scale)
                return replace(kernel, inner_gamma=math.exp(min(log_gamma, math.log(_REMOTE))))
            distances = pdist(kernel.standardise(sample[:_GAMMA_SAMPLE]), metric)
            return replace(kernel, inner_gamma=_GAMMA_FACTOR / _typical(distances))
        if name in ("poly", "polynomial"):
            return replace(kernel, inner_gamma=gamma or 1 / _typical((4 * halves**2).sum(axis=1)))
        return kernel

    @property
    def _stationary(self) -> tuple[str, int] | None:
        return _STATIONARY.get(self.name) if isinstance(self.name, str) else None

    @property
    def gamma(self) -> float | None:
        """For the input as the caller gives it."""
        if self.inner_gamma is None or self._stationary is None:
            return self.inner_gamma
        with np.errstate(over="ignore", under="ignore"):
            return float(self.inner_gamma * np.float64(self.scale) ** -self._stationary[1])

    def standardise(self, rows: Block) -> FloatArray:
        with np.errstate(over="ignore"):
            scaled: FloatArray = np.clip((rows - self.center) / self.scale, -_REMOTE, _REMOTE)
        return scaled

    def prepare(self, rows: Block) -> FloatArray:
        return self.standardise(rows) if self._stationary else rows.astype(np.float64)

    def __call__(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """The kernel between two sets of prepared rows."""
        settings = {} if self.inner_gamma is None else {"gamma": self.inner_gamma}
        values: FloatArray = pairwise_kernels(first, second, metric=self.name, **settings)
        return values

    def diagonal(self, prepared: FloatArray) -> FloatArray:
        if self._stationary:
            return np.ones(len(prepared))
        groups = np.array_split(prepared, -(-len(prepared) // 32))
        return np.concatenate([self(group, group).diagonal() for group in groups])


@dataclass(frozen=True, eq=False)
class FeatureMap:
    """`kernel(x, landmarks) @ matrix`, whose inner products approximate the kernel."""

    kernel: Kernel
    landmarks: FloatArray
    matrix: FloatArray

    @classmethod
    def fitted(cls, kernel: Kernel, landmarks: FloatArray) -> "FeatureMap":
        nystroem = Nystroem(
            kernel.name, gamma=kernel.inner_gamma, n_components=len(landmarks), random_state=0
        )
        nystroem.fit(kernel.prepare(landmarks))
        return cls(kernel, nystroem.components_, nystroem.normalization_.T)

    def __call__(self, prepared: FloatArray) -> FloatArray:
        return self.kernel(prepared, self.landmarks) @ self.matrix


def _typical(sizes: FloatArray) -> float:
    """The median of those above 0, or 1 if there are none."""
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
