"""Finding the rows outside a trial ellipsoid, with as few passes over the data as will do."""

import math
from dataclasses import dataclass

import numpy as np

from ..._utils import constants
from ..._utils.typing import FloatArray
from ..rows import Metric, NumberedRows, Rows
from .certificate import epsilon_at
from .core_set import CoreSet
from .working_set import Trial

# Read the data again when unseen rows could be this much farther out than the shortlist's.
_DISTRUST = 10


@dataclass(frozen=True, eq=False)
class FarRows:
    """What a scan found outside a trial ellipsoid."""

    #: The worst rows that the working set lacks, and the error of the very worst.
    entering: NumberedRows
    excess: float
    #: The largest distance: over all rows if `covers_all`, and otherwise over the shortlist.
    radius: float
    covers_all: bool

    def confirm(self, trial: Trial) -> bool:
        """Whether the trial is the answer: solved to the final tolerance, with no row to add."""
        return trial.is_precise and len(self.entering) == 0


class FarRowFinder:
    """Keeps a shortlist of far rows in memory, and a bound on all the others.

    The first shortlist comes from a rough guess, and may lie in only a few directions. So a
    sample of ordinary rows goes with it.
    """

    def __init__(self, rows: Rows, core_set: CoreSet) -> None:
        self._rows, self._shortlist = rows, core_set.shortlist
        self._pool = self._shortlist.ranking.rows
        if not self._shortlist.ranking.is_complete:
            self._pool = NumberedRows.joined([self._pool, core_set.sample])

    def holds_only(self, some: NumberedRows) -> bool:
        """Whether `some`, drawn from the data, are as many as all its distinct rows."""
        ranking = self._shortlist.ranking
        return len(some) >= (len(ranking.rows) if ranking.is_complete else self._rows.n_rows)

    def scan(self, trial: Trial) -> FarRows:
        """The far rows. A result that confirms the trial always covers every row."""
        far = self._scan(trial, trial.accepted_radius)
        return self.completed(far, trial) if far.confirm(trial) else far

    def completed(self, far: FarRows, trial: Trial) -> FarRows:
        """`far`, extended to every row."""
        return far if far.covers_all else self._scan(trial, math.inf)

    def _scan(self, trial: Trial, complete_below: float) -> FarRows:
        metric, ranking = trial.metric, self._shortlist.ranking
        distances, radius = self._measure_pool(metric)
        if not ranking.is_complete:
            if radius > max(complete_below, 1 + constants.ROUGH_EXCESS):
                return FarRows(*self._entering(trial, distances), radius, covers_all=False)
            growth, shift = metric.reach(self._shortlist.metric)
            if not growth * ranking.rest + shift <= radius:
                unseen_excess = growth * ranking.depth + shift - 1
                if radius > max(complete_below, 1 + unseen_excess / _DISTRUST):
                    return FarRows(*self._entering(trial, distances), radius, covers_all=False)
                self._shortlist = self._rows.shortlist(metric, self._shortlist)
                self._pool = self._shortlist.ranking.rows
                distances, radius = self._measure_pool(metric)
                radius = max(radius, self._shortlist.ranking.rest)
        return FarRows(*self._entering(trial, distances), radius, covers_all=True)

    def _measure_pool(self, metric: Metric) -> tuple[FloatArray, float]:
        distances = metric.measure_many(self._pool.values)
        # The weighted mean of the squared distances is 1, so some row is at least that far.
        return distances, float(distances.max(initial=1.0))

    def _entering(self, trial: Trial, distances: FloatArray) -> tuple[NumberedRows, float]:
        working = trial.working
        outside = (distances > trial.accepted_radius).nonzero()[0]
        outside = outside[working.outsiders(self._pool[outside])]
        if len(outside) == 0:
            return self._pool[outside], 0.0
        outside = outside[np.argsort(-distances[outside])]
        excess = epsilon_at(distances[outside[0]], working.rank, working.n)
        return self._pool[outside[: max(2 * working.n, len(working.rows))]], excess
