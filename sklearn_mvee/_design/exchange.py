"""Fedorov's exchange: move runs to other candidates for as long as that raises the determinant.

As in the enclosing fit, a scan of every candidate picks a shortlist, and the steps run on that.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dger

from .._utils.blocks import squared_lengths
from .._utils.typing import FloatArray, IndexArray
from .pool import Runs, exchange_ratios, largest

#: A smaller relative gain in the determinant may be rounding.
MIN_GAIN = 1e-10
_MIN_SHORTLIST = 32
_MAX_SCAN_ENTRIES = 2**21
# Matrix products do this many multiplications in the time that NumPy takes over one entry.
_PRODUCT_SPEED = 16
_CALL_COST = 1500


@dataclass
class Budget:
    """Work left, in array entries visited. The clock plays no part, so a seed gives one answer."""

    left: float

    def spend(self, *, calls: int = 0, entries: int = 0, products: int = 0) -> None:
        self.left -= calls * _CALL_COST + entries + products / _PRODUCT_SPEED


def descend(runs: Runs, budget: Budget) -> Runs:
    """The design at which no exchange gains, or the one reached when the budget runs out."""
    while budget.left > 0:
        entering = _shortlist(runs, budget)
        if len(entering) == 0:
            break
        moved = Runs(runs.pool, _exchanged(runs, np.union1d(runs.leaving, entering), budget))
        if moved.efficiency <= runs.efficiency:
            break
        runs = moved
    return runs


def scan(runs: Runs, budget: Budget, *, gains_only: bool) -> tuple[IndexArray, FloatArray]:
    """Rows that could take a run, and the ratio for moving one there from each `leaving` row."""
    pool, n_leaving, n_used = runs.pool, len(runs.leaving), int(np.count_nonzero(runs.new))
    whitened = runs.whiten(pool.points)
    variances = squared_lengths(whitened)
    # A run can only gain by moving to where the variance is higher.
    floor = variances[runs.leaving].min() if gains_only else 0.0
    rows = ((variances > floor) & (runs.new < pool.room)).nonzero()[0]
    if len(rows) * n_leaving > _MAX_SCAN_ENTRIES:
        rows = rows[largest(variances[rows], _MAX_SCAN_ENTRIES // n_leaving)]
    budget.spend(
        calls=60,
        entries=2 * whitened.size + 10 * n_used * pool.n_terms + 3 * n_leaving * len(rows),
        products=(whitened.size + n_leaving * len(rows)) * pool.n_terms,
    )
    if len(rows) == 0:
        return rows, np.zeros((n_leaving, 0))
    return rows, runs.ratios(whitened.take(rows, axis=0))


def _shortlist(runs: Runs, budget: Budget) -> IndexArray:
    """The best place for each run, and the best places of all. Empty if none gains."""
    rows, ratios = scan(runs, budget, gains_only=True)
    best = ratios.max(axis=0)
    if best.max(initial=0) <= 1 + MIN_GAIN:
        return rows[:0]
    return rows[np.append(ratios.argmax(axis=1), largest(best, max(_MIN_SHORTLIST, len(ratios))))]


def _exchanged(runs: Runs, rows: IndexArray, budget: Budget) -> IndexArray:
    """The new runs after taking the best exchange among `rows`, again and again."""
    whitened = runs.whiten(runs.pool.points[rows])
    covariances = whitened @ whitened.T
    variances = covariances.diagonal()
    counts, room = runs.new[rows], runs.pool.room[rows]
    budget.spend(calls=30, products=covariances.size * runs.pool.n_terms)
    # Updates gather rounding, so their number is limited before the next scan starts afresh.
    for _ in rows:
        held = counts.nonzero()[0]
        ratios = exchange_ratios(covariances[held], variances[held], variances)
        ratios *= counts < room
        budget.spend(calls=15, entries=covariances.size + 3 * ratios.size)
        which, target = divmod(int(ratios.argmax()), len(rows))
        if ratios[which, target] <= 1 + MIN_GAIN or budget.left <= 0:
            break
        source = int(held[which])
        most = int(min(counts[source], room[target] - counts[target]))
        count = _best_count(covariances, source, target, most)
        for row, change in (target, count), (source, -count):
            _add_runs(covariances, row, change)
            counts[row] += change
    new = runs.new.copy()
    new[rows] = counts
    return new


def _best_count(covariances: FloatArray, source: int, target: int, most: int) -> int:
    """How many runs to move at once. The determinant is a parabola in that number."""
    if most == 1:
        return 1
    leaving, entering = covariances[source, source], covariances[target, target]
    slope, bend = entering - leaving, 2 * (entering * leaving - covariances[source, target] ** 2)
    return most if slope >= most * bend else max(1, round(slope / bend))


def _add_runs(covariances: FloatArray, row: int, count: int) -> None:
    """Update the points' covariances in place, by Sherman and Morrison's formula."""
    column = covariances[row].copy()
    dger(-count / (1 + count * column[row]), column, column, a=covariances.T, overwrite_a=True)
