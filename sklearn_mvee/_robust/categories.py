"""Columns of evenly spaced levels, such as one-hot ones, beside the measured columns."""

import math
from dataclasses import dataclass

import numpy as np

from .._utils.typing import FloatArray
from .laws import gaussian_radius
from .scatter import Scatter

# This share of the floor is enough to part columns that add up to a constant.
_RIDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Categories:
    columns: list[int]

    def carried(self, floor: FloatArray, scatter: Scatter) -> FloatArray:
        """`floor`, with the measured columns following each category as they do in `scatter`.

        As plain noise on the categories, it would blur where each level's rows lie.
        """
        if len(self.columns) in (0, len(floor)):
            return floor
        block = np.ix_(self.columns, self.columns)
        own = scatter.covariance[block] + _RIDGE * floor[block]
        moves = np.eye(len(floor))
        moves[self.columns] = np.linalg.solve(own, scatter.covariance[self.columns])
        moves[block] = np.eye(len(self.columns))
        carried: FloatArray = moves.T @ floor @ moves
        return carried

    def tightening(self, scatter: Scatter, points: FloatArray, rate: float) -> float:
        """What a Gaussian cutoff for `rate` must be multiplied by: 1, or less.

        A row has one level of a one-hot table, however many columns that takes. So those columns
        can add far less to a distance than Gaussian ones would.
        """
        if not self.columns:
            return 1.0
        block, rank = np.ix_(self.columns, self.columns), len(scatter.center)
        own = Scatter(scatter.center[self.columns], scatter.covariance[block])
        reach = np.quantile(own.fair_distances(points[:, self.columns], rate), 1 - rate)
        measured = gaussian_radius(rate, max(rank - len(self.columns), 1))
        return min(math.hypot(reach, measured) / gaussian_radius(rate, rank), 1.0)
