"""What one category says about another, as a city does about its state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._utils.typing import FloatArray, IndexArray

# How many rows' worth of the plain shares a level of the partner may borrow.
_PRIORS = np.array([0.002, 0.02, 0.1, 0.5, 2, 10, 50])
# Partners are sought among this many columns to each side, so the search grows linearly.
_REACH = 15
# A partner must gain this much log-likelihood a row, which chance does not.
_LEAST_GAIN = 0.05


@dataclass(frozen=True, eq=False)
class Prior:
    """The chances of a category's levels, given the one other category that tells the most."""

    shares: FloatArray
    partner: int
    #: A row for each level of the partner, and a last row for an unknown one.
    chances: FloatArray

    @classmethod
    def of(cls, levels: IndexArray, k: int, counts: list[IndexArray]) -> "Prior":
        """`levels` is a sample, and `counts` has each category's counts in all the rows."""
        shares = counts[k] / counts[k].sum()
        best, most = cls(shares, k, shares[None]), _LEAST_GAIN * len(levels)
        for partner in range(max(k - _REACH, 0), min(k + _REACH + 1, len(counts))):
            shape = len(counts[partner]) + 2, len(shares)
            known = (levels[:, k] >= 0) & (levels[:, k] < len(shares)) & (levels[:, partner] >= 0)
            if partner == k or not known.any():
                continue
            pairs = np.ravel_multi_index((levels[known, partner], levels[known, k]), shape)
            pairs, together = np.unique(pairs, return_counts=True)
            theirs, own = np.divmod(pairs, len(shares))
            totals = np.bincount(theirs, together, shape[0])
            # Leave-one-out: no row counts towards its own chance.
            others = together - 1 + _PRIORS[:, None] * shares[own]
            gains = (
                np.log(others / (totals[theirs] - 1 + _PRIORS[:, None]) / shares[own]) @ together
            )
            if gains.max() > most:
                borrowed = _PRIORS[gains.argmax()]
                chances = np.tile(borrowed * shares, (shape[0], 1))
                chances[theirs, own] += together - 1
                chances /= chances.sum(axis=1, keepdims=True)
                # Nor can more be said against a pair than the level's own other rows tell.
                n_others = np.maximum(np.bincount(own, together, len(shares)) - 1, 0)
                chances = np.maximum(chances, shares * borrowed / (n_others + borrowed))
                best, most = cls(shares, partner, chances.astype(np.float32)), gains.max()
        return best

    @cached_property
    def _logs(self) -> FloatArray:
        return np.log(self.chances, dtype=np.float32)

    def logs_given(self, levels: IndexArray) -> FloatArray:
        """Of shape (n_rows, n_levels)."""
        return self._logs.take(levels[:, self.partner] * (len(self.chances) > 1), axis=0)

    def leads(self, levels: IndexArray, codes: IndexArray) -> FloatArray:
        """By how much the likeliest level leads each of these, given the partner alone."""
        rows = levels[:, self.partner] * (len(self.chances) > 1)
        leads: FloatArray = self._highest[rows] - self._logs[rows, codes]
        return leads.astype(float)

    @cached_property
    def _highest(self) -> FloatArray:
        highest: FloatArray = self._logs.max(axis=1)
        return highest
