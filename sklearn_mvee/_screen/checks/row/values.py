"""What a column's own values say: its resolution, its ties, and its gross outliers."""

from dataclasses import dataclass

import numpy as np

from ...._detection.robust import resolution
from ...._utils.statistics import tally
from ...._utils.typing import BoolArray, FloatArray
from ...columns import FEWEST, FREQUENT, may_mean_missing
from .views import Scale

# In spreads that hold three quarters of a column. One Gaussian cell in 200,000 passes the first.
_FAR, _GROSS = 4.0, 8.0
# More far cells than this share may be a group or a tail, which the mixtures must learn.
_FEW = 0.01
_MANY_VALUES = 10


def step_of(column: FloatArray) -> float:
    """The resolution of a column, times the share of its cells that are tied."""
    values, counts = tally(column / 2)
    return float(resolution(values, counts) * (2 * counts[counts > 1].sum() / max(counts.sum(), 1)))


def gross_outliers(numbers: FloatArray) -> BoolArray:
    """Cells to keep out of the fit, which would learn them: a few far ones, and far codes."""
    plain, bent = (
        np.clip(Scale.of(numbers, bent=each)(numbers)[0], -1e9, 1e9) for each in (False, True)
    )
    sizes = np.minimum(np.abs(plain), np.abs(bent))
    is_far = sizes > _GROSS
    is_far &= is_far.sum(axis=0) <= np.maximum(_FEW * np.isfinite(numbers).sum(axis=0), 2)
    for k, column in enumerate(bent.T):
        values, counts = tally(column)
        totals = np.append(0, counts.cumsum())
        # A code stands alone. A value that rounding has made common has neighbours.
        ends = [values.searchsorted(values + side * np.abs(values) / 4) for side in (-1, 1)]
        is_alone = counts > 0.8 * (totals[ends[1]] - totals[ends[0]])
        is_code = is_alone & (counts > 1) & (counts <= FREQUENT * totals[-1])
        if len(values) >= _MANY_VALUES and (is_code := is_code & (np.abs(values) > _FAR)).any():
            is_far[:, k] |= np.isin(column, values[is_code]) & (sizes[:, k] > _FAR)
    # Codes such as 98 and 99 are each other's neighbours, and may be beside a few values.
    is_coded = may_mean_missing(numbers) & (np.abs(plain) > _FAR)
    is_halfway = np.abs(plain) > np.where(is_coded, np.abs(plain), np.inf).min(axis=0) / 2
    is_apart = 4 * (is_halfway & ~is_coded).sum(axis=0) < is_coded.sum(axis=0)
    return np.asarray(is_far | (is_coded & is_apart))


@dataclass(frozen=True, eq=False)
class Ties:
    """Values that have a probability and no density: the frequent ones, and the steps beside them.

    Each is judged beside the typical row that has it, so the value alone is never odd.
    """

    columns: tuple[int, ...] = ()
    values: tuple[float, ...] = ()
    #: What is taken off the log-odds of each.
    offsets: tuple[float, ...] = ()

    @classmethod
    def of(cls, numbers: FloatArray, steps: FloatArray, log_odds: FloatArray) -> "Ties":
        found = []
        for k, column in enumerate(numbers.T):
            values, counts = tally(column)
            frequent = values[counts > max(_FEW * counts.sum(), FEWEST)]
            is_near = (np.abs(values[:, None] / 2 - frequent / 2) <= 0.75 * steps[k]).any(axis=1)
            # Most ties are never odd, and need no offset.
            is_odd = np.isin(values, column[log_odds[:, k] > 0])
            for value in values[is_near & is_odd & (counts > 1)].tolist():
                if (offset := float(np.median(log_odds[column == value, k]))) > 0:
                    found.append((k, value, offset))
        return cls(*zip(*found, strict=True))

    def lower(self, numbers: FloatArray, log_odds: FloatArray) -> None:
        for k, value, offset in zip(self.columns, self.values, self.offsets, strict=True):
            log_odds[np.abs(numbers[:, k] / 2 - value / 2) <= 1e-7 * abs(value), k] -= offset
