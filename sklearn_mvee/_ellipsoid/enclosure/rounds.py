"""The rounds of a fit: how tightly each is solved, their joint history, and when they end."""

from dataclasses import replace

import numpy as np

from ..._utils import constants
from ..._utils.linalg import EPS
from ..._utils.threads import blas_threads
from ..._utils.typing import Columns
from ...solvers import ProjectedNewton, Solution
from ...solvers._dual import COLUMNS, State, join, single_row
from .certificate import epsilon_at, radius_at
from .far_rows import FarRows
from .options import Options
from .working_set import Trial, WorkingSet

# On this few numbers, an extra round costs more than the Newton steps that a tight solve adds.
_TINY_PROBLEM = 1000


class Rounds:
    """Runs the solver on one working set after another. `sees_all` if the first has every row."""

    def __init__(self, options: Options, first: WorkingSet, sees_all: bool) -> None:
        self._options, self.asked_tol = options, options.tol
        # Below this, kappa is all rounding.
        self._floor = 16 * first.n * EPS
        self._final_tol = max(options.tol, self._floor)
        self._max_iter = options.step_limit(first.n)
        self._pause = self._max_iter if sees_all else constants.STEPS_PER_DIMENSION * first.n
        is_tiny = isinstance(options.solver, ProjectedNewton) and first.points.size <= _TINY_PROBLEM
        self._loosest = max(self._final_tol, 0.0 if sees_all or is_tiny else constants.LOOSEST_TOL)
        self._round_tol = self._loosest
        self._can_go_on = True
        self.n_steps = 0
        self.history: Columns = {}

    def solve(self, working: WorkingSet) -> Trial:
        budget = min(self._max_iter - self.n_steps, max(self._pause, self.n_steps))
        solution = _checked_solution(working, self._options, self._round_tol, budget)
        with blas_threads.lent(flops=working.points.size * working.n):
            state = State.regular(working.points, solution.weights)
            metric = working.metric(state)
            self._record(solution, state, working.objective_offset)
        gave_up = not solution.converged and solution.n_iter < budget
        self._can_go_on = self.n_steps < self._max_iter and not gave_up
        accepted = radius_at(self._final_tol, working.rank, working.n)
        accepted *= 1 + metric.whitening.rounding
        is_precise = solution.converged and self._round_tol <= self._final_tol
        return Trial(working, state, metric, accepted, is_precise)

    def end_with(self, trial: Trial, far: FarRows) -> bool:
        """Report the round. The last is one that is optimal, out of steps, or told to stop."""
        listener, error = (
            self._options.listener,
            epsilon_at(far.radius, trial.working.rank, trial.state.n),
        )
        is_told = listener is not None and listener(
            error, int(np.count_nonzero(trial.state.weights))
        )
        return far.confirm(trial) or not self._can_go_on or bool(is_told)

    def reached_tol(self, trial: Trial, far: FarRows) -> bool:
        """A tolerance below rounding counts only if the weights happen to meet it."""
        is_met = self.asked_tol >= self._floor or trial.state.progress.error <= self.asked_tol
        return far.confirm(trial) and is_met

    def tighten(self, excess: float) -> None:
        """Set the next round's tolerance, given the error of the worst row that enters."""
        least = self._final_tol
        if self._round_tol <= self._final_tol and excess > 0:
            least = max(constants.EXTRA_TIGHTENING * self._final_tol, self._floor)
        self._round_tol = max(least, min(self._loosest, constants.TIGHTENING * excess))

    def _record(self, solution: Solution, state: State, objective_offset: float) -> None:
        """A solver that keeps no history gets one row, for its last `state`."""
        if solution.n_iter == 0 and self.n_steps > 0:
            return
        columns = dict(solution.history or single_row(solution.n_iter, state.progress))
        if set(columns) != set(COLUMNS):
            raise ValueError(f"A solver's history must be None, or have the columns {COLUMNS}.")
        columns["iteration"] = columns["iteration"] + self.n_steps
        columns["objective"] = columns["objective"] + objective_offset
        self.history = join(self.history if self.n_steps else None, columns)
        self.n_steps += int(solution.n_iter)


def _checked_solution(working: WorkingSet, options: Options, tol: float, max_iter: int) -> Solution:
    solver, weights = options.solver, working.weights
    if weights is None:
        with blas_threads.lent(flops=10 * working.points.size):
            weights = solver.initial_weights(working.points)
    solution = solver.solve(
        working.points, weights, tol=tol, max_iter=max_iter, random_state=options.generator
    )
    if not isinstance(solution, Solution):
        raise TypeError(f"{type(solver).__name__}.solve must return a solvers.Solution.")
    weights = np.asarray(solution.weights, dtype=np.float64)
    if weights.shape != (len(working.points),) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            f"{type(solver).__name__}.solve must return one finite, non-negative weight a point."
        )
    return replace(solution, weights=weights)
