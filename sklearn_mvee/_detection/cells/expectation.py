"""What a row's other cells predict for each cell, and how far the cell is from that.

With `P` the shape matrix and `r = P (x - center)`, cell `j` is expected to be `x_j - r_j / P_jj`.
Its score is `r_j / sqrt(P_jj)`, whose square is how far repairing it lowers the squared distance.
A row's gaps follow a cell that moves, which changes `r_j` and `P_jj`. A cell in an exact relation
is expected where that relation holds.
"""

from dataclasses import dataclass

import numpy as np

from ..._utils.blocks import squared_lengths
from ..._utils.typing import Block, BoolArray, FloatArray
from .gaps import stacks
from .marginals import Marginals
from .wide import WideMarginals

# A cell with less than this share off a flat ellipsoid's hull is in no exact relation.
_FREE = 1e-9
# A cell this many times its expected value costs that value three digits, by cancellation.
_SWAMPING = 1e3


def expected_values(marginals: Marginals, rows: Block) -> FloatArray:
    offsets = marginals.offsets(rows)
    expected = _Repairs.of(offsets, marginals).expected
    # No cell has a say in its own expected value, so a huge one can as well be at the centre.
    swamps = np.abs(offsets) > _SWAMPING * np.maximum(np.abs(expected), 1)
    for column in np.flatnonzero(swamps.any(axis=0)):
        tamed = offsets[swamps[:, column]]
        tamed[:, column] = 0
        expected[swamps[:, column], column] = _Repairs.of(tamed, marginals).expected[:, column]
    return marginals.points(expected)


def scores_of_cells(marginals: Marginals, rows: Block) -> FloatArray:
    return _Repairs.of(marginals.offsets(rows), marginals).scores(marginals)


def shares_of_cells(marginals: Marginals, rows: Block) -> FloatArray:
    """Each cell's part of the squared distance. The cells that are there take on a gap's part."""
    missing = np.isnan(rows)
    if not missing.any():
        return marginals.shares(rows)
    shares, has_gaps = marginals.shares(marginals.filled(rows)) * ~missing, missing.any(axis=1)
    totals = shares[has_gaps].sum(axis=1)
    squares = marginals.distance(rows[has_gaps]) ** 2
    shares[has_gaps] *= _ratio(squares, totals)[:, None]
    return shares


@dataclass(frozen=True, eq=False)
class _Repairs:
    """What lowering each cell by `t` does to its row, whose gaps follow.

    The squared distance inside the hull falls by `t * (2 * pulls - t * stiffness)`, and the squared
    offset from the hull by `t * (2 * residuals - t * leverages)`. A gap has no stiffness.
    """

    filled: FloatArray
    factors: FloatArray
    pulls: FloatArray
    stiffness: FloatArray
    residuals: FloatArray
    leverages: FloatArray

    @classmethod
    def of(cls, offsets: FloatArray, marginals: Marginals) -> "_Repairs":
        missing = np.isnan(offsets)
        filled, factors = marginals.completed(offsets)
        if isinstance(marginals, WideMarginals):
            unbound = np.zeros_like(filled)
            pulls, stiffness = marginals.pulls_and_stiffness(filled, missing)
            return cls(filled, factors, pulls, stiffness, unbound, unbound)
        alone = squared_lengths(marginals.root)
        pulls = (filled @ marginals.root) @ marginals.root.T
        stiffness, leverages = alone * ~missing, marginals.leverages * ~missing
        for rows, columns in stacks(missing):
            moves, couplings, relations = marginals.responses(columns)
            among_gaps = np.take_along_axis(couplings, columns[:, None], axis=2)
            pulls[rows] += np.einsum("rkj,rk->rj", moves, pulls[rows[:, None], columns])
            stiffness[rows] += np.einsum("rkj,rkj->rj", moves, 2 * couplings + among_gaps @ moves)
            leverages[rows] += np.einsum("rkj,rkj->rj", moves, relations)
        stiffness *= ~missing & (stiffness > 1e-14 * alone)
        return cls(
            filled, factors, pulls, stiffness, marginals.residuals(filled), leverages * ~missing
        )

    @property
    def is_bound(self) -> BoolArray:
        """Whether an exact relation, such as a total, fixes the cell from the others."""
        return self.leverages > _FREE

    @property
    def excess(self) -> FloatArray:
        """Each cell minus its expected value."""
        excess = _ratio(self.pulls, self.stiffness)
        np.divide(self.residuals, self.leverages, out=excess, where=self.is_bound)
        return excess

    @property
    def expected(self) -> FloatArray:
        return self.filled - self.excess

    def scores(self, marginals: Marginals) -> FloatArray:
        """Where its relation holds, a bound cell is scored as if its partners gave way.

        Otherwise an odd category would leave an innocent cell blamed.
        """
        scores = _ratio(self.pulls, np.sqrt(self.stiffness))
        if self.is_bound.any():
            off, steps = marginals.parts(self.filled)[1][:, None], self.excess * self.is_bound
            whole = squared_lengths(self.residuals)[:, None]
            left = whole - steps * self.residuals
            still_off = np.where(left > _FREE * whole, 1 + np.sqrt(np.abs(left)), 0.0)
            fall = steps * (2 * self.pulls - steps * self.stiffness) + off**2 - still_off**2
            mends = np.sign(steps) * np.sqrt(np.maximum(fall, 0))
            scores = np.where(self.is_bound & (off > 0), mends, scores)
        return scores * self.factors[:, None]


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    ratio: FloatArray = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
    return ratio
