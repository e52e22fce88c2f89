"""The few questions that a fit asks of its data, wherever that is stored."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..._utils import constants
from ..._utils.typing import Block, FloatArray, IndexArray, Measure
from .bounds import Bounds
from .metric import Metric
from .numbered_rows import NumberedRows
from .ranking import Ranking

Summary = TypeVar("Summary")
Merge = Callable[[Sequence[Summary]], Summary]


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The rows farthest out by `metric`. In memory, `bounds` caps every row's distance too."""

    metric: Metric
    ranking: Ranking
    bounds: Bounds | None = None


class Rows(ABC):
    """A source of rows. Each question costs at most two passes, and has a small answer.

    NaN and infinity raise a `ValueError` in whichever pass meets them first. If the table
    allows NaN, measures and summaries get it, and a measure of NaN counts as infinity.
    """

    n_rows: int
    n_columns: int
    #: The relative rounding of each column beyond float64's, or one number for all.
    precisions: FloatArray | float

    @abstractmethod
    def take(self, positions: IndexArray) -> NumberedRows:
        """The rows at these positions, in this order."""

    @abstractmethod
    def fold(self, summarise: Callable[[Block], Summary], merge: Merge[Summary]) -> Summary:
        """Summarise each block of rows, none of them empty, and merge the summaries."""

    @abstractmethod
    def top(self, measure: Measure, count: int) -> Ranking:
        """Up to `count` distinct rows with the largest measure."""

    @abstractmethod
    def shortlist(self, metric: Metric, earlier: Shortlist | None = None) -> Shortlist:
        """The rows farthest out. Those that `earlier` proves to be inside may go unread."""

    @abstractmethod
    def order_statistics(self, measure: Measure, k: int) -> tuple[float, float]:
        """The `k`-th smallest measure, counting from 1, and the next larger one or infinity."""

    @abstractmethod
    def within(self, measure: Measure, cutoff: float) -> "Rows":
        """The rows whose measure is at most `cutoff`. They keep their row numbers."""

    def glance(self, count: int) -> NumberedRows:
        """About `count` rows, the same each time, spread over as much as is cheap to read."""
        return self.take(spread_out(self.n_rows, count))

    def sample(self, count: int, generator: np.random.Generator) -> NumberedRows:
        """A uniform sample without replacement, or every row if there are too few."""
        if count >= self.n_rows:
            return self.take(np.arange(self.n_rows))
        return self.take(np.sort(generator.choice(self.n_rows, count, replace=False)))

    @abstractmethod
    def ranges(self) -> tuple[FloatArray, FloatArray]:
        """Each column's least and greatest value, which are NaN only if it has no value."""


def shortlist_size(metric: Metric) -> int:
    """Enough rows for several rounds, and few enough to measure in every round."""
    return max(1024, constants.SHORTLIST_PER_DIMENSION * (metric.whitening.hull.rank + 1))


def spread_out(n_rows: int, count: int) -> IndexArray:
    """Positions at golden-ratio steps, which no period in the data can match."""
    if count >= n_rows:
        return np.arange(n_rows)
    positions = np.sort((golden_steps(count) * n_rows).astype(np.intp))
    return positions.compress(np.append(True, positions[1:] != positions[:-1]))


def golden_steps(count: int) -> FloatArray:
    fractions: FloatArray = np.modf(np.arange(count) * ((5**0.5 - 1) / 2))[0]
    return fractions


def merge_ranges(parts: Sequence[tuple[Block, Block]]) -> tuple[FloatArray, FloatArray]:
    lows, highs = np.array(parts, dtype=np.float64).transpose(1, 0, 2)
    return np.fmin.reduce(lows, axis=0), np.fmax.reduce(highs, axis=0)
