"""Rows that would earn a component, and are no group: mere copies, and a few remote ones."""

import numpy as np

from ..._utils.typing import BoolArray, FloatArray
from ..robust import row_keys

# Copies are natural if chance would give a row this many, or among so few distinct rows.
_BY_CHANCE, _MOST_LEVELS = 0.1, 20
# A row with over this many times the median row's copies is a state, such as "all zero".
_STATE = 5
# A gap is this many times the range of the cells before it. Heavy tails in many columns leave
# many gaps, so only this share of the rows, beyond the widest, are isolated.
_GAP, _MOST_ISOLATED = 2, 0.1


def is_observation(points: FloatArray) -> BoolArray:
    """False for the copies that a join or a resampling made. They would vouch for each other."""
    order = (keys := row_keys(points)).argsort(kind="stable")
    _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    if len(counts) == len(points):
        return np.ones(len(points), bool)
    shares = (np.unique(c, return_counts=True)[1] / len(counts) for c in points[order[starts]].T)
    if len(counts) * np.prod([each @ each for each in shares]) > _BY_CHANCE:
        strides = np.gcd.reduce(counts) if len(counts) > _MOST_LEVELS else 1
    else:
        usual = int(np.median(counts))
        strides = np.where(counts > _STATE * usual, usual, counts).repeat(counts)
    is_counted: BoolArray = (np.arange(len(points)) - starts.repeat(counts)) % strides == 0
    return is_counted[order.argsort()]


def is_isolated(points: FloatArray, share: float) -> BoolArray:
    """The rows that lie beyond a wide gap in a column, alone or with at most a `share` of all."""
    widths, most = np.zeros(len(points)), max(int(share * len(points)), 1)
    for cells in (*points.T, *-points.T):
        if len(order := cells.argsort()[: (~np.isnan(cells)).sum()]) > 10 * most:
            top = cells[order[-most - 1 :]]
            gaps = np.diff(top) / np.maximum(top[:-1] - cells[order[most]], 1)
            np.maximum.at(widths, order[-most:], np.maximum.accumulate(gaps))
    return widths > max(_GAP, np.quantile(widths, 1 - _MOST_ISOLATED))
