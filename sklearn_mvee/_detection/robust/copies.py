"""Rows that occur far more often than the others do, as when a logger freezes."""

from dataclasses import dataclass

import numpy as np

from ..._utils.typing import BoolArray, FloatArray
from .scatter import Scatter
from .standardiser import Standardiser

# A row counts up to this many times as often as the median row occurs.
_MOST_COPIES = 10
# Among few distinct rows it counts less: at a fifth of them, it makes a tight half of its own.
_MOST_SHARE, _FEWEST_COPIES = 0.05, 3


def row_keys(points: FloatArray) -> FloatArray:
    """Unlike points all but never have the same sum with irrational weights."""
    weights = np.cos(np.arange(1, points.shape[1] + 1))
    keys: FloatArray = (np.where(np.isnan(points), np.pi, np.arcsinh(points)) * weights).sum(axis=1)
    return keys


@dataclass(frozen=True, eq=False)
class Copies:
    #: Every copy of such a point, and the copies beyond those that count.
    repeated: BoolArray
    surplus: BoolArray
    #: One of each such point, and the share of all the points that equal it.
    points: FloatArray
    shares: FloatArray

    @classmethod
    def among(cls, points: FloatArray, columns: Standardiser) -> "Copies":
        repeated, surplus = np.zeros((2, len(points)), bool)
        if not columns.tied_share.all():
            return cls(repeated, surplus, points[:0], np.zeros(0))
        keys = row_keys(points)
        order = keys.argsort(kind="stable")
        _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        most = np.median(counts) * min(
            max(int(_MOST_SHARE * len(counts)), _FEWEST_COPIES), _MOST_COPIES
        )
        surplus[order] = np.arange(len(points)) - starts.repeat(counts) >= most
        is_many = counts > most
        repeated[order] = is_many.repeat(counts)
        return cls(repeated, surplus, points[order[starts[is_many]]], counts[is_many] / len(keys))

    def offsets(self, scatter: Scatter, share: float) -> FloatArray:
        """From the centre, of the points that are more than this share of all."""
        many = self.points[self.shares > share]
        return scatter.filled_offsets(many) if len(many) else many
