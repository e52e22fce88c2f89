"""A second look at the numbers that were blamed, now that each has its expected range.

Two things weigh that the mixtures cannot. A slip would turn a few right values into just this one,
which makes it likelier wrong. And a column's long tail makes a far value likelier right.
"""

from dataclasses import dataclass

import numpy as np

from ...._utils.statistics import quantiles
from ...._utils.typing import BoolArray, FloatArray, IndexArray
from ...slips import DIGIT_SHARES, FACTOR_SHARES, FACTORS, Origins, standardised
from .views import REMOTE, Scale, View, crosses_zero

# A tail is measured from this quantile up to the next, but short of so many cells: the mistakes.
_TAIL, _TAIL_END, _FEWEST_BEYOND = 0.9, 0.99, 5
# A range leaves this share of the right values above it.
_ABOVE = 0.025
# It is this many times as wide as the middle half.
_QUARTILES = 3
# A block of slips: so many cells, and at most this share, so many deviations from their rows.
_FEWEST_IN_BLOCK, _MOST_IN_BLOCK, _FAR = 5, 0.06, 4.0
# Without the slip they are this near, and centred and spread as right ones are.
_NEAR, _OFF_CENTRE, _LEAST_SPREAD, _MOST_HALFWAY = 2.5, 0.5, 0.2, 0.25
_BLOCK_SHARE = 0.5
_BLOCK_ROWS = 2000


@dataclass(frozen=True, eq=False)
class SecondLook:
    """Arrays have an entry, or a row, for each column of numbers."""

    #: The share of its mistakes that have each of `FACTORS`.
    shares: FloatArray
    #: The Pareto index of its upper tail if it is an amount, where that tail starts, and the
    #: log of its own range.
    indices: FloatArray
    starts: FloatArray
    widths: FloatArray
    #: Fewer mistakes are left for the broad density where a number has digits that can slip.
    typed_rest: float = 1 - sum(DIGIT_SHARES)
    #: Three rows: the length in which its lower tail thins out by e, where that tail must end, and
    #: the width of its own range. A screen that 0.4.0 stored has none.
    lower_tails: FloatArray | None = None

    @classmethod
    def of(cls, numbers: FloatArray, blocks: BoolArray) -> "SecondLook":
        """`blocks` says which columns have a block of which slip."""
        # In a column of mostly zeros, the tail is that of the other cells.
        sizes = np.where(numbers > 0, numbers, np.nan)
        levels = 1 - np.maximum(1 - _TAIL_END, _FEWEST_BEYOND / (np.isfinite(sizes).sum(0) + 1))
        low, start, high = quantiles(sizes, [_ABOVE, _TAIL, 1 - _ABOVE])
        ends = [quantiles(sizes[:, [k]], [max(level, 0)]).item() for k, level in enumerate(levels)]
        with np.errstate(all="ignore"):
            indices = np.log((1 - _TAIL) / (1 - levels)) / np.log(ends / start)
            widths = np.log(high / low)
        is_amount = (numbers < 0).sum(axis=0) <= (1 - _TAIL_END) * len(numbers)
        indices = np.where((indices > 0) & (indices < 1e3) & is_amount, indices, np.nan)
        least, inner, lower, upper = quantiles(
            np.clip(numbers, -1e300, 1e300), [1 - _TAIL_END, 1 - _TAIL, 0.25, 0.75]
        )
        lengths = (inner - least) / np.log((1 - _TAIL) / (1 - _TAIL_END))
        tails = np.array(
            [lengths, np.where(crosses_zero(numbers), -np.inf, 0), _QUARTILES * (upper - lower)]
        )
        shares = np.where(blocks, _BLOCK_SHARE, FACTOR_SHARES)
        return cls(shares, indices, start, widths, lower_tails=tails)

    def other_shares(self, steps: FloatArray) -> FloatArray:
        return np.where(steps > 0, self.typed_rest, 1.0)

    def slip_log_ratios(
        self, values: FloatArray, columns: IndexArray, ranges: FloatArray, steps: FloatArray
    ) -> FloatArray:
        """The log-density of these values as slips from their ranges, over `other_shares`."""
        origins = Origins.of(values, steps, self.shares[columns])
        deviations, units = standardised(origins.values, ranges, steps)
        densities = np.exp(-(np.minimum(deviations, 30) ** 2) / 2) / units / np.sqrt(2 * np.pi)
        total = (origins.weights * densities).sum(axis=1) / self.other_shares(steps)
        logs: FloatArray = np.log(total + 1e-300)
        return logs

    @np.errstate(all="ignore")
    def tail_log_densities(
        self, values: FloatArray, columns: IndexArray, ranges: FloatArray
    ) -> FloatArray:
        """Of values outside their range, if the column's tail went on from there.

        A range that is far narrower than the column's own is owed to the row, and has no such tail.
        """
        low, _, high = ranges
        index, start = self.indices[columns], self.starts[columns]
        width = np.where(low > 0, np.log(high / low) / self.widths[columns], np.inf)
        weight = np.where(high > 0, np.minimum(width, 1) ** 4, _ABOVE)
        top = np.where(high > 0, high, start)
        logs = np.log(weight * _ABOVE * index / values) + index * np.log(top / values)
        logs[values <= top] = -np.inf
        if self.lower_tails is not None:
            # On a log scale, any value near 0 is far out. On the plain one it may be the next.
            length, end, span = self.lower_tails[:, columns]
            weight = np.minimum(np.fmax((high - low) / span, np.where(low > 0, width, 0)), 1) ** 4
            below = np.log(weight * _ABOVE / length) - (low - values) / length
            logs = np.where((values < low) & (values >= end), below, logs)
        return np.where(np.isfinite(logs), logs, -np.inf)


def blocks_of_slips(numbers: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Cells that share one slip of scale, and would be learnt as a group. And which slips they are.

    They are far from what one ellipsoid expects, and without the slip they are just where it does.
    """
    is_slipped = np.zeros(numbers.shape, bool)
    blocks = np.zeros((numbers.shape[1], len(FACTORS)), bool)
    if not numbers.size or len(numbers) * _MOST_IN_BLOCK < _FEWEST_IN_BLOCK:
        return is_slipped, blocks
    scale = Scale.of(numbers, bent=True)
    points = np.clip(scale(numbers)[0], -REMOTE, REMOTE)
    single = View.single_of(points[:_BLOCK_ROWS], np.zeros(numbers.shape[1]))
    means, variances = single.expectations(points)
    # A far row has a wide range of its own, which the typical row's width should replace.
    units = np.sqrt(np.median(variances, axis=0))
    deviations = (points - means) / units
    is_far, n_known = np.abs(deviations) > _FAR, np.isfinite(numbers).sum(axis=0)
    for k in np.flatnonzero(is_far.sum(axis=0) >= _FEWEST_IN_BLOCK).tolist():
        rows = np.flatnonzero(is_far[:, k])
        for which, factor in enumerate(FACTORS.tolist()):
            mended = np.clip(numbers[rows], -1e300, 1e300) / factor
            misses = (scale(mended)[0][:, k] - means[rows, k]) / units[k]
            block = rows[np.abs(misses) < _NEAR]
            # Copies of one value are a code.
            is_varied = len(np.unique(numbers[block, k])) >= _FEWEST_IN_BLOCK
            if not is_varied or len(block) > _MOST_IN_BLOCK * n_known[k]:
                continue
            # A long tail has more cells halfway out than at the far end. A block has next to none.
            halfway = np.abs(deviations[:, k] / np.median(deviations[block, k]) - 0.5) < 0.2
            near = misses[np.abs(misses) < _NEAR]
            is_centred = abs(np.median(near)) < _OFF_CENTRE + 1 / len(block) ** 0.5
            # Among zeros, any amount is near once it has been made small enough.
            is_spread = np.std(near) > _LEAST_SPREAD and np.mean(numbers[:, k] == 0) < 0.5
            if halfway.sum() <= _MOST_HALFWAY * len(block) and is_centred and is_spread:
                is_slipped[block, k], blocks[k, which] = True, True
    return is_slipped, blocks
