"""A mixture of Student-t ellipsoids, and where some points lie in it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from ... import _native
from ..._utils.blocks import mapped_lengths
from ..._utils.typing import BoolArray, FloatArray, IndexArray
from ..cells import blocks_of, fill, hidden_scatter, stacks
from ..robust import FREEDOM, Scatter


@dataclass(frozen=True, eq=False)
class Placement:
    """Points against components. Arrays have the shape (n_components, n_points)."""

    #: The squared distances, on the cells that each point has.
    squares: FloatArray
    #: The log of each share over its volume, on those cells. One column, if there are no gaps.
    heights: FloatArray
    #: How many cells each point has. One number, if there are no gaps.
    n_cells: IndexArray

    def log_parts(self, freedom: int = FREEDOM) -> FloatArray:
        """The log of each component's share times its density."""
        power = (freedom + self.n_cells) / 2
        constant = gammaln(power) + (freedom / 2 * math.log(freedom) - math.lgamma(freedom / 2))
        logs: FloatArray = np.log(freedom + self.squares)
        logs *= -power
        logs += self.heights + (constant - self.n_cells * (math.log(math.pi) / 2))
        return logs

    def log_densities(self, freedom: int = FREEDOM) -> FloatArray:
        """The mixture's log-density at each point."""
        ratios, highest = _below_highest(self.log_parts(freedom))
        logs: FloatArray = highest + np.log(ratios.sum(axis=0))
        return logs

    @cached_property
    def memberships(self) -> FloatArray:
        """The probability that each point came from each component."""
        ratios = _below_highest(self.log_parts())[0]
        ratios *= 1 / ratios.sum(axis=0)
        return ratios


def _below_highest(logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    highest = logs.max(axis=0)
    logs -= highest
    # Underflow is slow, and these count for nothing anyway.
    return np.exp(np.maximum(logs, -100.0, out=logs), out=logs), highest


@dataclass(frozen=True, eq=False)
class Mixture:
    """Student-t components over standardised points. The shares sum to 1."""

    shares: FloatArray
    #: A stack, with one for each share.
    scatters: Scatter

    def __len__(self) -> int:
        return len(self.shares)

    @cached_property
    def heights(self) -> FloatArray:
        """The log of each share over its volume."""
        logs: FloatArray = np.log(self.shares) - self.scatters.log_volume
        return logs

    def only(self, components: IndexArray) -> "Mixture":
        shares = self.shares[components]
        return Mixture(shares / shares.sum(), self.scatters[components])

    def place(self, points: FloatArray) -> Placement:
        """Points may have NaN for gaps, and are then judged on the cells that they have."""
        if (missing := np.isnan(points)).any():
            return self._place_with_gaps(points, missing)
        return Placement(
            self.scatters.squares(points), self.heights[:, None], np.array(points.shape[1:])
        )

    def _place_with_gaps(self, points: FloatArray, missing: BoolArray) -> Placement:
        """Each gap takes the value nearest to the centre."""
        n_gaps = np.bincount(np.flatnonzero(missing) // points.shape[1], minlength=len(points))
        rows = np.flatnonzero(n_gaps)
        squares = self.scatters.squares(points)
        heights = self.heights[:, None].repeat(len(points), axis=1)
        for k, scatter in enumerate(self.scatters):
            offsets = points[rows] - scatter.center
            filled, log_volumes, _ = completed(offsets, scatter.precision, np.zeros(len(rows)))
            squares[k, rows] = mapped_lengths(filled, scatter.whitener) ** 2
            heights[k, rows] += log_volumes
        return Placement(squares, heights, points.shape[1] - n_gaps)


def completed(
    offsets: FloatArray, precision: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The offsets filled in, the log-volume of each row's gaps, and their weighted covariance."""
    if _native.is_enabled():
        return _native.completed(offsets, precision, weights)
    missing, log_volumes = np.isnan(offsets), np.zeros(len(offsets))
    for rows, columns in stacks(missing):
        log_volumes[rows] = -np.linalg.slogdet(blocks_of(precision, columns))[1] / 2
    return fill(offsets, precision), log_volumes, hidden_scatter(missing, precision, weights)
