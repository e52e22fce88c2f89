"""What a row's other cells predict for each cell, and how far the cell is from that.

With `P` the shape matrix and `r = P (x - center)`, cell `j` is expected to be `x_j - r_j / P_jj`.
Its score is `r_j / sqrt(P_jj)`, whose square is how far repairing it lowers the squared distance.
"""

import numpy as np

from .._utils.blocks import squared_lengths
from .._utils.typing import Block, FloatArray
from .gaps import blocks_of, stacks
from .shadow import Shadows

# A column with less than this share off a flat ellipsoid's hull is in no exact relation.
_FREE = 1e-9
# A score below this is the rounding of a cell that cannot move alone.
_STILL = 1e-5


def expected_values(rows: Block, shadows: Shadows) -> FloatArray:
    offsets = shadows.offsets(rows)
    filled = shadows.completed(offsets)[0]
    return shadows.points(filled - _excess_and_scores(offsets, shadows)[0])


def scores_of_cells(rows: Block, shadows: Shadows) -> FloatArray:
    return _excess_and_scores(shadows.offsets(rows), shadows)[1]


def shares_of_cells(rows: Block, shadows: Shadows) -> FloatArray:
    """Each cell's part of the squared distance. The cells that are there take on a gap's part."""
    missing = np.isnan(rows)
    if not missing.any():
        return shadows.shares(rows)
    shares, has_gaps = shadows.shares(shadows.filled(rows)) * ~missing, missing.any(axis=1)
    totals = shares[has_gaps].sum(axis=1)
    squares = shadows.distance(rows[has_gaps]) ** 2
    shares[has_gaps] *= np.divide(squares, totals, out=np.zeros(len(totals)), where=totals > 0)[
        :, None
    ]
    return shares


def _excess_and_scores(offsets: FloatArray, shadows: Shadows) -> tuple[FloatArray, FloatArray]:
    """Each cell minus its expected value, and its score. A gap has 0 for both."""
    missing = np.isnan(offsets)
    filled, factors = shadows.completed(offsets)
    pulls = (filled @ shadows.root) @ shadows.root.T
    stiffness = np.tile(squared_lengths(shadows.root), (len(offsets), 1))
    is_flat = shadows.whitening.hull.basis is not None
    for rows, columns in () if is_flat else stacks(missing):
        # A gap gives way when a cell moves, so it tells nothing about that cell.
        coupling = shadows.precision[columns]
        slack = np.linalg.solve(blocks_of(shadows.precision, columns), coupling)
        stiffness[rows] -= np.einsum("rkj,rkj->rj", coupling, slack)
    is_held = ~missing & (stiffness > 1e-14 * squared_lengths(shadows.root))
    excess = np.divide(pulls, stiffness, out=np.zeros_like(pulls), where=is_held)
    scores = excess * np.sqrt(np.abs(stiffness))
    if is_flat:
        _bind_by_relations(excess, scores, filled, shadows)
        has_gaps = missing.any(axis=1)
        if has_gaps.any():
            excess[has_gaps], alone = _one_gap_more(offsets[has_gaps], shadows)
            is_fixed = ~missing[has_gaps] & (np.abs(alone) < _STILL)
            scores[has_gaps] = np.where(is_fixed, scores[has_gaps], alone)
    return excess, scores * factors[:, None]


def _bind_by_relations(
    excess: FloatArray, scores: FloatArray, filled: FloatArray, shadows: Shadows
) -> None:
    """Correct the cells that an exact relation, such as a total, fixes from the others.

    Such a cell is its own expected value. Where the relation holds, it keeps the score of a repair
    in which its partners give way, or else an odd category would leave an innocent cell blamed.
    """
    hull = shadows.whitening.hull
    assert hull.basis is not None
    leverage = 1 - squared_lengths(hull.basis)
    bound = (leverage > _FREE).nonzero()[0]
    excess[:, bound] = 0
    off = shadows.parts(filled)[1]
    broken = off.nonzero()[0]
    residuals, root = hull.residuals(filled[broken]), shadows.root[bound]
    steps = residuals[:, bound] / leverage[bound]
    whole = squared_lengths(residuals)[:, None]
    left = whole - steps * residuals[:, bound]
    still_off = np.where(left > _FREE * whole, 1 + np.sqrt(np.abs(left)), 0.0)
    inside = steps * (2 * (filled[broken] @ shadows.root) @ root.T - steps * squared_lengths(root))
    fall = inside + off[broken, None] ** 2 - still_off**2
    cells = np.ix_(broken, bound)
    excess[cells], scores[cells] = steps, np.sign(steps) * np.sqrt(np.maximum(fall, 0))


def _one_gap_more(offsets: FloatArray, shadows: Shadows) -> tuple[FloatArray, FloatArray]:
    """By the definition, a column at a time: gaps can undo any of a flat ellipsoid's relations."""
    filled = shadows.completed(offsets)[0]
    squares = np.hypot(*shadows.parts(filled)) ** 2
    excess, scores = np.empty((2, *offsets.shape))
    for column in range(offsets.shape[1]):
        without = offsets.copy()
        without[:, column] = np.nan
        repaired = shadows.completed(without)[0]
        excess[:, column] = filled[:, column] - repaired[:, column]
        fall = squares - np.hypot(*shadows.parts(repaired)) ** 2
        scores[:, column] = np.sign(excess[:, column]) * np.sqrt(np.maximum(fall, 0))
    return excess, scores
