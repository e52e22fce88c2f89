"""Rows that occur far more often than the others do, as when a logger freezes."""

from dataclasses import dataclass

import numpy as np

from .._columns import Standardiser
from .._utils.typing import BoolArray, FloatArray
from .scatter import Scatter

# A row counts up to this many times as often as the median row occurs.
_MOST_COPIES = 10


@dataclass(frozen=True, eq=False)
class Copies:
    #: The points that are copies beyond those that count.
    surplus: BoolArray
    #: One of each such point, and the share of all the points that equal it.
    points: FloatArray
    shares: FloatArray

    @classmethod
    def among(cls, points: FloatArray, columns: Standardiser) -> "Copies":
        surplus = np.zeros(len(points), bool)
        if not columns.tied_share.all():
            return cls(surplus, points[:0], np.zeros(0))
        # Unlike points all but never have the same sum with irrational weights.
        weights = np.cos(np.arange(1, points.shape[1] + 1))
        keys = (np.where(np.isnan(points), np.pi, np.arcsinh(points)) * weights).sum(axis=1)
        order = keys.argsort(kind="stable")
        _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        most = _MOST_COPIES * np.median(counts)
        surplus[order] = np.arange(len(points)) - starts.repeat(counts) >= most
        return cls(surplus, points[order[starts[counts > most]]], counts[counts > most] / len(keys))

    def offsets(self, scatter: Scatter, share: float) -> FloatArray:
        """From the centre, of the points that are more than this share of all."""
        many = self.points[self.shares > share]
        return scatter.filled_offsets(many) if len(many) else many
