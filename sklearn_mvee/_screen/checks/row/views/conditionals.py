"""The density of each cell given the rest of its row, under a mixture of Student-t ellipsoids.

With `P` a component's precision and `r = P (x - c)`, leaving out cell `j` lowers the squared
distance by `r_j^2 / P_jj`, and adds `log P_jj` to the log-determinant. So one product serves every
cell. A row's gaps are swept out of `P` first.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ..... import _native
from ....._detection.cells import patterns_of, stacks
from ....._detection.mixture import Mixture
from ....._detection.robust import FREEDOM
from ....._utils.caching import cached_property
from ....._utils.constants import LEAST_PIVOT
from ....._utils.statistics import log_sum
from ....._utils.typing import BoolArray, FloatArray, IndexArray

# Given the others, a cell gains a degree of freedom from each. In a narrow table that leaves its
# tail so heavy that an 8-sigma value would pass, so it gets at least this many.
_LEAST_CELL_FREEDOM = 22


class Seen(NamedTuple):
    #: The squared distances on the cells that each row has, with a row for each component.
    squares: FloatArray
    #: Of each cell given the others, of shape (n_rows, n_columns). A gap's is meaningless.
    log_densities: FloatArray


@dataclass(frozen=True, eq=False)
class Components:
    """A mixture as arrays, with a row for each component."""

    #: The log of each share over its volume.
    heights: FloatArray
    centers: FloatArray
    precisions: FloatArray
    #: The components' degrees of freedom.
    freedom: int

    @classmethod
    def of(cls, mixture: Mixture) -> "Components":
        centers = np.array([each.center for each in mixture.scatters])
        precisions = np.array([each.precision for each in mixture.scatters])
        freedom = max(FREEDOM, _LEAST_CELL_FREEDOM - centers.shape[1])
        return cls(mixture.heights, centers, precisions, freedom)

    def see(self, points: FloatArray, n_cells: IndexArray) -> Seen:
        """`n_cells` counts the cells that each row has."""
        if _native.is_enabled():
            parts = self.centers, self.precisions, self.heights
            squares, logs = _native.squares_and_logs(points, *parts, self.freedom)
        else:
            given = self.given(points)
            squares, logs = given.squares, given.log_ratios()
        power = (self.freedom + np.arange(points.shape[1] + 1)) / 2
        constants = gammaln(power) - gammaln(power - 0.5) - np.log(np.pi) / 2
        return Seen(squares, logs + constants[n_cells, None])

    def expectations(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance of each cell given the others, of shape (n_rows, n_columns)."""
        if not _native.is_enabled():
            return self.given(points).expectations()
        parts = self.centers, self.precisions, self.heights
        return _native.expectations(points, *parts, self.freedom)

    def shifted_squares(self, points: FloatArray, shifts: FloatArray) -> FloatArray:
        """Of one component: a row for each point, with its squared distance less each shift."""
        if _native.is_enabled():
            return _native.shifted_squares(points, self.centers, self.precisions, shifts)
        given = self.given(points)
        squares: FloatArray = given.pulls[0].T @ (-2 * shifts.T) + given.squares[0][:, None]
        return squares + self._squares_on_known(shifts, given.missing)

    def given(self, points: FloatArray) -> "Conditionals":
        missing = np.isnan(points)
        offsets = np.ascontiguousarray(points.T) - self.centers[:, :, None]
        pivots = self.precisions.diagonal(axis1=1, axis2=2)[:, :, None]
        heights = self.heights[:, None]
        if has_gaps := missing.any():
            offsets[:, missing.T] = 0
        pulls = self.precisions @ offsets
        if has_gaps:
            pivots, heights = pivots.repeat(len(points), 2), heights.repeat(len(points), 1)
            for rows, columns in stacks(missing):
                self._sweep(rows, columns, offsets, pulls, pivots, heights)
            pulls = self.precisions @ offsets
        return Conditionals(self.centers, missing, offsets, pulls, pivots, heights, self.freedom)

    def _squares_on_known(self, offsets: FloatArray, missing: BoolArray) -> FloatArray:
        """By the first component: each offset's square, on the cells that each row has."""
        precision = self.precisions[0]
        pulls = offsets @ precision
        squares: FloatArray = np.einsum("ij,ij->i", pulls, offsets)[None]
        squares = squares.repeat(len(missing), axis=0) if missing.any() else squares
        for rows, columns in stacks(missing):
            patterns, which = patterns_of(columns)
            on_gaps = pulls.T[patterns]
            slack = np.linalg.solve(precision[patterns[:, :, None], patterns[:, None]], on_gaps)
            squares[rows] -= np.einsum("pil,pil->pl", on_gaps, slack)[which]
        return squares

    def _sweep(
        self,
        rows: IndexArray,
        columns: IndexArray,
        offsets: FloatArray,
        pulls: FloatArray,
        pivots: FloatArray,
        heights: FloatArray,
    ) -> None:
        """Fill the gaps of some rows, in place. Each pattern of gaps is solved once."""
        patterns, which = patterns_of(columns)
        ties = self.precisions[:, patterns]
        blocks = np.take_along_axis(ties, patterns[None, :, None], axis=3)
        if columns.shape[1] == 1:
            inverses, log_sizes = np.reciprocal(blocks), np.log(blocks[..., 0, 0])
        else:
            inverses, log_sizes = np.linalg.inv(blocks), np.linalg.slogdet(blocks)[1]
        gaps = slice(None), columns, rows[:, None]
        offsets[gaps] = -np.einsum("krij,krj->kri", inverses[:, which], pulls[gaps])
        whole = self.precisions.diagonal(axis1=1, axis2=2)[:, :, None]
        slack = np.einsum("kpij,kpij->kjp", ties, inverses @ ties)
        pivots[:, :, rows] = np.maximum(whole - slack, LEAST_PIVOT * whole)[:, :, which]
        pivots[gaps] = 1 / inverses.diagonal(axis1=2, axis2=3)[:, which]
        heights[:, rows] -= log_sizes[:, which] / 2


@dataclass(frozen=True, eq=False)
class Conditionals:
    """Some points against some components. Arrays of three axes are (component, column, row)."""

    centers: FloatArray
    missing: BoolArray
    #: From each centre, with each gap at its expected value.
    offsets: FloatArray
    pulls: FloatArray
    #: One over the variance of each cell, given the others.
    pivots: FloatArray
    heights: FloatArray
    freedom: int

    @cached_property
    def squares(self) -> FloatArray:
        squares: FloatArray = np.einsum("kjr,kjr->kr", self.pulls, self.offsets)
        return np.maximum(squares, 0)

    @cached_property
    def n_cells(self) -> IndexArray:
        counts: IndexArray = self.missing.shape[1] - self.missing.sum(axis=1)
        return counts

    @cached_property
    def _whole(self) -> FloatArray:
        """Each component's log-density of the row, less a constant."""
        logs: FloatArray = np.log(self.freedom + self.squares)
        return self.heights - (self.freedom + self.n_cells) / 2 * logs

    @cached_property
    def _rests(self) -> FloatArray:
        """The degrees of freedom, plus the squared distance without each cell."""
        falls = self.pulls * self.pulls
        falls /= self.pivots
        # Single precision makes the logs and powers below several times as fast.
        rests = np.empty(falls.shape, np.float32)
        np.subtract(self.freedom + self.squares[:, None], falls, out=rests, casting="same_kind")
        return np.maximum(rests, np.float32(self.freedom), out=rests)

    @cached_property
    def _without(self) -> FloatArray:
        """Each component's log-density of the row without each cell, less a constant."""
        logs: FloatArray = np.log(self._rests)
        logs *= ((1 - self.freedom - self.n_cells) / 2).astype(np.float32)
        logs += (
            self.heights[:, None].astype(np.float32) - np.log(self.pivots.astype(np.float32)) / 2
        )
        return logs

    def log_ratios(self) -> FloatArray:
        """Of each row's density to that without each cell, less a constant."""
        logs: FloatArray = (log_sum(self._whole) - log_sum(self._without)).T
        return logs

    def expectations(self) -> tuple[FloatArray, FloatArray]:
        is_gap = self.missing.T
        logs = np.where(is_gap, self._whole[:, None], self._without)
        weights = np.exp(logs - logs.max(axis=0))
        weights /= weights.sum(axis=0)
        means = self.centers[:, :, None] + self.offsets - self.pulls / self.pivots
        variances = self._rests / (self.freedom + self.n_cells - 3 + is_gap) / self.pivots
        mean = (weights * means).sum(axis=0)
        return mean.T, (weights * (variances + (means - mean) ** 2)).sum(axis=0).T
