"""What mistakes look like: a broad density, against which the model's density is weighed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._utils.statistics import spreads, tally
from ...._utils.typing import BoolArray, FloatArray
from ...columns import FEWEST
from .views import REMOTE, Scaled

_DECIMALS = range(-3, 7)
# A column is rounded if fewer than this share of its cells have more decimals.
_STRAY_SHARE = 0.03
# About this share of mistakes, such as a change of unit, leave a cell with too many decimals.
_OFF_GRID = 0.3
# A column can end at a value that over this share of its cells have.
_COMMON_SHARE = 0.02
# The most log-odds that decimals or a limit add, so that they never make a finding alone.
_MOST_EVIDENCE = 4.0


@dataclass(frozen=True, eq=False)
class Mistakes:
    """A Cauchy density on the plain and the log-like scale: heavier tails than the model's."""

    widths: FloatArray
    #: The power of ten that each column is rounded to, or 0, and the log-odds of a cell off it.
    grids: FloatArray
    off_grid_log_odds: FloatArray
    #: Each column's lowest and highest common value, and the log-odds of a cell beyond each.
    limits: FloatArray
    limit_log_odds: FloatArray
    #: A cell with far too many decimals has at least these log-odds, however ordinary its size.
    least_off_grid: float = 2.0
    #: What people and programs write for a missing number, and the share of mistakes that each is.
    codes: tuple[float, ...] = (0, -1, -9, 99, -99, 999, -999, 9999, -9999)
    code_share: float = 0.02

    @classmethod
    def of(cls, numbers: FloatArray, scaled: Sequence[Scaled]) -> "Mistakes":
        n_known = np.isfinite(numbers).sum(axis=0)
        grids, log_odds = np.zeros((2, numbers.shape[1]))
        for decimals in _DECIMALS:
            open_ = np.flatnonzero(grids == 0)
            n_off = _is_off(numbers[:, open_], 10.0**-decimals).sum(axis=0)
            # A column that is mostly 0 is on every grid, so only its other cells count.
            n_sized = np.count_nonzero(np.nan_to_num(numbers[:, open_]), axis=0)
            is_rounded = n_off <= _STRAY_SHARE * n_sized
            grids[open_[is_rounded]] = 10.0**-decimals
            log_odds[open_] = is_rounded * np.log(_OFF_GRID * (n_known[open_] + 1) / (n_off + 1))
        widths = np.array([spreads(points, 0.9) for points, _ in scaled[:2]])
        found = np.array([[_limit(side * column) for column in numbers.T] for side in (-1, 1)])
        limits, limit_log_odds = found.reshape(2, -1, 2).transpose(2, 0, 1)
        return cls(
            widths,
            grids,
            np.clip(log_odds, 0, _MOST_EVIDENCE),
            limits * [[-1], [1]],
            limit_log_odds,
        )

    def log_densities(self, numbers: FloatArray, scaled: Sequence[Scaled]) -> FloatArray:
        # Single precision makes the logs several times as fast.
        sizes = [np.abs(points) for points, _ in scaled[:2]]
        plain, bent = (
            log_slopes - _log32(width + np.minimum(size, REMOTE) ** 2 / width)
            for size, (_, log_slopes), width in zip(sizes, scaled, self.widths, strict=False)
        )
        lesser = np.exp(-np.minimum(np.abs(plain - bent), 20), dtype=np.float32)
        logs: FloatArray = np.maximum(plain, bent) + np.log((1 + lesser) / np.float32(2 * np.pi))
        # The model sees all remote cells alike, but a farther one is never less wrong.
        is_remote = sizes[0] > REMOTE
        logs[is_remote] += np.log(sizes[0][is_remote] / REMOTE)
        rows, columns = np.divmod(np.flatnonzero(np.isin(numbers, self.codes)), numbers.shape[1])
        masses = np.log(self.code_share / np.maximum(self.grids, 1e-6))[columns]
        logs[rows, columns] += np.minimum(
            np.logaddexp(0, masses - logs[rows, columns]), _MOST_EVIDENCE
        )
        logs += (numbers < self.limits[0]) * self.limit_log_odds[0]
        logs += (numbers > self.limits[1]) * self.limit_log_odds[1]
        return logs + self.off_grid_log_odds * is_off_grid(numbers, self.grids)

    def raise_off_grid(self, numbers: FloatArray, log_odds: FloatArray) -> None:
        """In place. It then ranks above ordinary cells, but is no finding by that alone."""
        columns = np.flatnonzero(self.off_grid_log_odds[: numbers.shape[1]] >= _MOST_EVIDENCE - 1)
        # Halves are written by people, and longer fractions by a conversion.
        rows, which = _is_off(numbers[:, columns], self.grids[columns] / 2).nonzero()
        least = self.least_off_grid + np.log(log_odds.shape[1] / np.bincount(rows)[rows])
        log_odds[rows, columns[which]] = np.maximum(log_odds[rows, columns[which]], least)

    def rounded(self, numbers: FloatArray) -> FloatArray:
        """To the decimals that each column has."""
        rounded = numbers.copy()
        for k in np.flatnonzero(self.grids[: numbers.shape[1]]):
            is_small = np.abs(numbers[:, k]) < 1e15
            rounded[is_small, k] = numbers[is_small, k].round(-round(np.log10(self.grids[k])))
        return rounded + 0.0  # No minus zero.


def _limit(column: FloatArray) -> tuple[float, float]:
    """The highest common value, and the log of how many times fewer cells lie beyond than should.

    A count thins out by a steady ratio. A rating ends at once, and so do amounts at 0.
    """
    values, counts = tally(column)
    common = np.flatnonzero(counts > max(_COMMON_SHARE * counts.sum(), FEWEST))
    if not len(common) or not (top := common[-1]):
        return np.inf, 0.0
    n_expected = counts[top] * min(counts[top] / counts[top - 1], 1)
    log_odds = np.log((n_expected + 1) / (counts[top + 1 :].sum() + 1))
    return values[top], float(np.clip(log_odds - 1, 0, _MOST_EVIDENCE))


def _log32(values: FloatArray) -> FloatArray:
    logs: FloatArray = np.log(np.minimum(values, 1e38), dtype=np.float32)
    return logs


def is_off_grid(numbers: FloatArray, grids: FloatArray) -> BoolArray:
    """A grid of 0 is none."""
    return np.asarray(_is_off(numbers, np.where(grids, grids, 1)) & (grids > 0))


def _is_off(numbers: FloatArray, grid: FloatArray | float) -> BoolArray:
    """Whether each has more decimals than `grid`, beyond a float32's rounding."""
    steps = np.clip(numbers, -1e100, 1e100) / grid
    is_off: BoolArray = np.abs(steps - np.rint(steps)) > np.minimum(2e-7 * np.abs(steps), 0.01)
    return is_off
