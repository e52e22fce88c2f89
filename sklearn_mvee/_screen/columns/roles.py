"""What a column's numbers stand for. It is decided once, and every check goes by it.

A quantity thins out towards its ends. Numbers that name things, such as schools or years, do not.
"""

from dataclasses import dataclass

import numpy as np

from ..._utils.statistics import tally
from ..._utils.typing import BoolArray, FloatArray

_FEWEST_VALUES, _FEWEST_ROWS = 8, 5
# Codes have counts that zigzag: this share of them stand out from both neighbours, beyond chance.
_ZIGZAG = 0.2
_NINES = [10**n - less for n in range(2, 10) for less in (1, 2, 3)]


def may_mean_missing(numbers: FloatArray | float) -> BoolArray:
    """Whether each is what people write for a missing number, such as -1, 98 or -9999."""
    return np.isin(np.abs(numbers), _NINES) | np.isin(numbers, [-1, -7, -8, -9])


@dataclass(frozen=True)
class Role:
    """The default is a quantity."""

    #: Whether it numbers things one after another. Only then can it decide another column.
    is_key: bool = False
    #: Its first and last value, if it names groups of unlike sizes. No value between is odd.
    span: tuple[float, float] | None = None

    @property
    def is_code(self) -> bool:
        """Whether it is no amount at all, unlike a price on a list."""
        return self.is_key and self.span is not None

    @classmethod
    def of(cls, numbers: FloatArray) -> "Role":
        values, counts = tally(np.clip(numbers, -1e100, 1e100))
        is_real = ~may_mean_missing(values)
        values, counts = values[is_real], counts[is_real]
        if len(values) < _FEWEST_VALUES:
            return cls()
        usual, n_outer = np.median(counts), len(values) // 5
        if min(np.median(counts[:n_outer]), np.median(counts[-n_outer:])) < max(usual / 2, 2):
            return cls()
        is_key = np.median(np.diff(values)) <= 2 and np.mean(values % 1 == 0) > 0.9
        steps = np.diff(np.sqrt(counts))  # Chance alone makes them about 0.7.
        is_turn = (steps[1:] * steps[:-1] < 0) & (np.minimum(abs(steps[1:]), abs(steps[:-1])) > 1)
        is_rough = usual >= _FEWEST_ROWS and is_turn.mean() > _ZIGZAG
        codes = values[counts > 1].tolist()
        return cls(bool(is_key), (codes[0], codes[-1]) if is_rough else None)
