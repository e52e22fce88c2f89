"""How each level of each category shifts the numbers: robust, additive random effects."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ....._utils.statistics import spreads
from ....._utils.typing import FloatArray, IndexArray

_STEPS = 5
# A level's mean is shrunk as if it had between these many more rows at 0.
_LEAST_PRIOR, _MOST_PRIOR = 0.01, 30.0


@dataclass(frozen=True, eq=False)
class Effects:
    #: For each category, a row for each level, and a last row of zeros for an unknown one.
    shifts: tuple[FloatArray, ...]
    #: Likewise, the variance of a level's shift, in that of a row around it.
    variances: tuple[FloatArray, ...]

    @classmethod
    def of(cls, points: FloatArray, levels: IndexArray, n_levels: list[int]) -> "Effects":
        """By backfitting. Every column is shrunk alike, which keeps totals exact."""
        is_known = ~np.isnan(points)
        rest = np.where(is_known, points, 0.0)
        members = [_members(codes, n) for codes, n in zip(levels.T, n_levels, strict=True)]
        shifts = [np.zeros((n + 1, points.shape[1])) for n in n_levels]
        variances = [np.zeros(n + 1) for n in n_levels]
        unit = np.full(points.shape[1], 2.0)
        for _ in range(_STEPS):
            weights = is_known / (1 + ((rest / unit) ** 2).max(axis=1, keepdims=True) / 4)
            weights /= weights.max(axis=1).mean()
            for k, codes in enumerate(levels.T):
                rest += shifts[k].take(codes, axis=0) * is_known
                sums, counts = members[k] @ (weights * rest), members[k] @ weights
                prior = _prior(sums, counts, np.einsum("ij,ij,ij->j", weights, rest, rest))
                shifts[k] = sums / (counts + prior)
                variances[k] = 1 / (counts.max(axis=1) + prior)
                rest -= shifts[k].take(codes, axis=0) * is_known
            unit = np.maximum(spreads(rest, 0.75), 0.01)
        return cls(tuple(shifts), tuple(variances))

    def shift(self, levels: IndexArray) -> FloatArray:
        total = np.zeros((len(levels), self.shifts[0].shape[1]))
        for shifts, codes in zip(self.shifts, levels.T, strict=True):
            total += shifts.take(codes, axis=0)
        return total

    def reliability(self, levels: IndexArray) -> FloatArray:
        """For each row, 1 if its shift is known, and towards 0 if a level that matters is not."""
        worst = np.zeros(len(levels))
        for variances, codes in zip(self.variances, levels.T, strict=True):
            np.maximum(worst, variances.take(codes), out=worst)
        reliability: FloatArray = 1 / (1 + np.square(worst * worst))
        return reliability


def _members(codes: IndexArray, n_levels: int) -> csr_array:
    rows = np.flatnonzero(codes >= 0)
    return csr_array((np.ones(len(rows)), (codes[rows], rows)), shape=(n_levels + 1, len(codes)))


def _prior(sums: FloatArray, counts: FloatArray, squares: FloatArray) -> float:
    """The variance within levels over that between, where that is least (analysis of variance)."""
    n_rows, n_levels = counts.sum(axis=0) + 1e-100, (counts > 0).sum(axis=0)
    explained = (sums**2 / (counts + 1e-100)).sum(axis=0)
    within = (squares - explained) / np.maximum(n_rows - n_levels, 1) + 1e-6 * squares / n_rows
    between = (explained - n_levels * within) / n_rows
    ratio = (between / (within + 1e-100)).max()
    return float(1 / np.clip(ratio, 1 / _MOST_PRIOR, 1 / _LEAST_PRIOR))
