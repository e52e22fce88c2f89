"""Fewer components, by joining the pairs that lose the least likelihood (Runnalls, 2007)."""

import numpy as np
from scipy.special import entr

from ... import _native
from ..._utils.blocks import squared_lengths
from ..._utils.typing import BoolArray, IndexArray
from ..robust import Scatter
from .mixture import Mixture

# At first only this many nearest centres are priced for each, which spares most determinants.
_NEIGHBOURS = 5
# The surcharge on parts that lie apart. From 2 to 5 it keeps small clusters out. From 10, one group
# is whole while the others are in pieces, and a flat one then earns spare components.
_APART = 3


def merged(mixture: Mixture, count: int) -> Mixture:
    """`mixture` with `count` components. A joined pair keeps its mean and its covariance."""
    stack, n_joins = mixture.scatters, len(mixture) - count
    squares = squared_lengths(stack.center) - 2 * stack.center @ stack.center.T
    np.fill_diagonal(squares, np.inf)
    is_near = squares.argsort(axis=1).argsort(axis=1) < _NEIGHBOURS
    is_near = np.triu(is_near | is_near.T, 1)
    if _native.is_enabled():
        shares, centers, covariances = _native.joined(
            mixture.shares,
            stack.center,
            stack.covariance,
            stack.log_volume,
            is_near,
            n_joins,
            _APART,
        )
    else:
        parts = _Parts(mixture, is_near)
        for _ in range(n_joins):
            parts.join(*divmod(int(parts.costs.argmin()), len(mixture)))
        shares, centers, covariances = parts.shares, parts.centers, parts.covariances
    return Mixture(shares[shares > 0], Scatter(centers[shares > 0], covariances[shares > 0]))


class _Parts:
    """The components as arrays. One that has been joined to another has a share of 0."""

    def __init__(self, mixture: Mixture, is_near: BoolArray) -> None:
        stack, self.shares = mixture.scatters, mixture.shares.copy()
        self.centers, self.covariances = stack.center.copy(), stack.covariance.copy()
        self.log_volumes, self.costs = stack.log_volume, np.full(is_near.shape, np.inf)
        self._price(*is_near.nonzero())

    def join(self, one: int, other: int) -> None:
        pair = self._pairs(one, np.array([other]))
        self.centers[one], self.covariances[one] = pair.center[0], pair.covariance[0]
        self.log_volumes[one] = pair.log_volume[0]
        self.shares[one], self.shares[other] = self.shares[[one, other]].sum(), 0
        self.costs[[one, other]] = self.costs[:, [one, other]] = np.inf
        left = self.shares.nonzero()[0]
        self._price(one, left[left != one])

    def _pairs(self, one: IndexArray | int, others: IndexArray) -> Scatter:
        """The stack of what each pair would be."""
        parts = (self.shares[others] / (self.shares[one] + self.shares[others]))[:, None]
        steps = self.centers[others] - self.centers[one]
        between = steps * np.sqrt(parts * (1 - parts))
        covariances = self.covariances[others] * parts[:, None]
        covariances += self.covariances[one] * (1 - parts[:, None])
        covariances += between[:, :, None] * between[:, None, :]
        return Scatter(self.centers[one] + parts * steps, covariances)

    def _price(self, one: IndexArray | int, others: IndexArray) -> None:
        """Runnalls's bound on the loss, which is true of parts that lie apart.

        Pieces of one cloud lose far less, so they go first. Otherwise a small cluster beside the
        cloud ends up in one of them. A pair lies apart if the bound exceeds its shares' entropy.
        """
        joined = self._pairs(one, others).log_volume
        share, other_shares = self.shares[one], self.shares[others]
        loss = share * (joined - self.log_volumes[one])
        loss += other_shares * (joined - self.log_volumes[others])
        entropy = entr(share) + entr(other_shares) - entr(share + other_shares)
        self.costs[one, others] = loss + _APART * np.maximum(loss - entropy, 0)
