"""Numbers that move with time, in rows from before or after the fitted dates.

Such a row would look odd for its date alone. So the mixtures see a gap there, and the cell is
judged by its column's own trend, within a margin that widens with the time that has passed.
"""

from dataclasses import dataclass

import numpy as np

from ...._utils.statistics import quantiles
from ...._utils.typing import FloatArray, IndexArray

# The trend is drawn through the medians of a few periods.
_PERIODS, _FEWEST_PERIODS, _FEWEST_ROWS = 8, 3, 5
# A column moves with time if it spreads this much less within each of so many spells.
_MOST_SPREAD, _SPELLS = 0.6, 24
# A trend is never known better than to this share of itself.
_LEAST_ERROR = 0.1
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Drift:
    """Arrays of two rows are for the first period and the last. Times are in seconds."""

    columns: IndexArray
    times: FloatArray
    levels: FloatArray
    margins: FloatArray
    #: The change a second, and how fast the margins widen.
    trends: FloatArray
    widenings: FloatArray
    #: With these, a cell twice as far from the trend as the margin makes a finding.
    log_odds_per_log: float = 10.0

    @classmethod
    def of(cls, times: FloatArray, numbers: FloatArray, seasons: IndexArray) -> "Drift | None":
        if len(times) < _FEWEST_PERIODS * _FEWEST_ROWS:
            return None
        periods, spells = (_periods(times, count) for count in (_PERIODS, _SPELLS))
        numbers = np.clip(numbers, -_LARGEST, _LARGEST)
        levels, middles = _medians(numbers, periods), _medians(times[:, None], periods)[:, 0]
        # What comes round every year is no drift.
        rest = numbers - _medians(numbers, seasons)[seasons]
        within = quantiles(np.abs(rest - _medians(rest, spells)[spells]), [0.75])
        whole = quantiles(np.abs(rest), [0.75])
        moves = (within < _MOST_SPREAD * whole)[0] & np.isfinite(levels).all(axis=0)
        if len(middles) < _FEWEST_PERIODS or not moves.any():
            return None
        levels, steps = levels[:, moves], middles - middles.mean()
        trends = steps @ levels / (steps @ steps)
        turns = np.abs(np.diff(levels, axis=0) / np.diff(middles)[:, None] - trends).max(axis=0)
        on_trend = levels[periods] + np.outer(times - middles[periods], trends)
        sizes, ends = np.abs(numbers[:, moves] - on_trend), [0, len(middles) - 1]
        # Twice this quantile is 3.3 deviations of a Gaussian.
        margins = np.vstack([quantiles(sizes[periods == end], [0.9]) for end in ends])
        margins = 2 * np.maximum(margins, quantiles(sizes, [0.9]))
        widenings = 2 * turns + _LEAST_ERROR * np.abs(trends)
        return cls(np.flatnonzero(moves), middles[ends], levels[ends], margins, trends, widenings)

    def ranges(self, times: FloatArray) -> FloatArray:
        """The low ends, the expected values and the high ends, with a row for each time."""
        ends = (times > self.times.mean()).astype(np.intp)
        passed = (times - self.times[ends])[:, None]
        margins = self.margins[ends] + np.abs(passed) * self.widenings
        expected = self.levels[ends] + passed * self.trends
        return np.array([expected - margins, expected, expected + margins])

    def log_odds(self, times: FloatArray, numbers: FloatArray) -> FloatArray:
        """That each cell of `columns` is a mistake."""
        _, expected, high = self.ranges(times)
        margins = np.maximum(high - expected, 1e-100)
        sizes = np.abs(np.clip(numbers[:, self.columns], -_LARGEST, _LARGEST) - expected) / margins
        log_odds: FloatArray = self.log_odds_per_log * np.log(np.maximum(sizes, 0.5))
        return log_odds


def _periods(times: FloatArray, count: int) -> IndexArray:
    """Each time's number, among at most `count` periods with equally many rows."""
    count = min(count, len(times) // _FEWEST_ROWS)
    edges = np.quantile(times, np.arange(1, count) / count)
    return np.unique(edges.searchsorted(times), return_inverse=True)[1]


def _medians(numbers: FloatArray, groups: IndexArray) -> FloatArray:
    """The groups are numbered without a break."""
    return np.vstack([quantiles(numbers[groups == k], [0.5]) for k in range(groups.max() + 1)])
