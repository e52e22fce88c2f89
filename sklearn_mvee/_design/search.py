"""The search for the best runs, from many starts.

Exchanges alone stop at the first design that no single one improves. Redrawing some runs leads
on from there, which suits fine grids. A tabu walk does too, and finds orthogonal arrays far sooner.
"""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import IndexArray
from .exchange import Budget, descend, scan
from .pool import Runs

# No design is better than one of this efficiency by enough to matter.
_GOOD_ENOUGH = 1 - 1e-5
# Efficiencies within this factor are equal but for rounding.
_TIE = 1 + 1e-8
# A small problem gets one start for this many entries of its model matrix.
_ENTRIES_A_START = 8
_REDRAWS_A_START = 10
# A walk ends after this many steps for each run without a better design.
_PATIENCE = 3
# With more runs than this a term, the others are right as rounded, and a new start keeps them.
_DOUBTFUL_RUNS_A_TERM = 4
# A step that leaves less of the determinant than this is on its way to a singular design.
_MIN_RATIO = 1e-3


@dataclass
class RunSearch:
    """Looks for better runs until the budget is spent, or no design can be better."""

    budget: Budget
    generator: np.random.Generator

    def best_from(self, runs: Runs) -> Runs:
        n_doubtful = min(int(runs.new.sum()), _DOUBTFUL_RUNS_A_TERM * runs.pool.n_terms)
        best = runs
        for number in range(2 + runs.pool.points.size // _ENTRIES_A_START):
            if self._ends_at(best):
                break
            start = self._redrawn(best, n_doubtful) if number else best
            found = self._walked(self._shaken(start, n_doubtful), n_doubtful)
            if found.efficiency > best.efficiency * _TIE:
                best = found
        return best

    def _ends_at(self, runs: Runs) -> bool:
        return self.budget.left <= 0 or runs.efficiency >= _GOOD_ENOUGH

    def _shaken(self, runs: Runs, n_doubtful: int) -> Runs:
        """Iterated local search: redraw a quarter of the runs, and keep what is no worse."""
        for _ in range(_REDRAWS_A_START):
            if self._ends_at(runs):
                break
            trial = self._redrawn(runs, min(n_doubtful, max(2, n_doubtful // 4)))
            if trial.efficiency * _TIE >= runs.efficiency:
                runs = trial
        return runs

    def _redrawn(self, runs: Runs, count: int) -> Runs:
        """Where exchanges lead once `count` new runs are moved to candidates drawn at random."""
        new = runs.new.copy()
        np.subtract.at(new, self._drawn(new, count), 1)
        np.add.at(new, self._drawn(np.minimum(runs.pool.room - new, count), count), 1)
        self.budget.spend(calls=60, entries=10 * len(new))
        return descend(Runs(runs.pool, new), self.budget)

    def _drawn(self, tickets: IndexArray, count: int) -> IndexArray:
        """The holders of `count` tickets, drawn without replacement."""
        totals = tickets.cumsum()
        return totals.searchsorted(self.generator.choice(totals[-1], count, replace=False), "right")

    def _walked(self, runs: Runs, n_doubtful: int) -> Runs:
        """Tabu search (Glover, 1989): take the best exchange, even at a loss.

        For some steps it may not be undone, unless that gives the best design yet.
        """
        best, step, last_gain = runs, 0, 0
        may_enter_at, may_leave_at = np.zeros((2, len(runs.new)), np.intp)
        while step - last_gain < _PATIENCE * n_doubtful and not self._ends_at(best):
            step += 1
            rows, ratios = scan(runs, self.budget, gains_only=False)
            ratios[:, runs.new[rows] > 0] *= runs.leaving[:, None] != rows[runs.new[rows] > 0]
            growth = ratios.max(initial=0) ** (1 / runs.pool.n_terms)
            if runs.efficiency * growth <= best.efficiency * _TIE:
                ratios[may_leave_at[runs.leaving] > step] = 0
                ratios[:, may_enter_at[rows] > step] = 0
                if ratios.max(initial=0) < _MIN_RATIO:
                    break
            which, where = divmod(int(ratios.argmax()), len(rows))
            source, target = runs.leaving[which], rows[where]
            runs = runs.moved(source, target)
            # Waits of random length keep the walk from going round in circles.
            waits = self.generator.integers(1 + n_doubtful // 2, size=2)
            may_enter_at[source], may_leave_at[target] = step + 2 + waits
            if runs.efficiency > best.efficiency * _TIE:
                best, last_gain = runs, step
        return best
