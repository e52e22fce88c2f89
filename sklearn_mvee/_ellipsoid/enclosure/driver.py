"""The working-set loop: solve on a few rows, check the rest in bulk, exchange, repeat."""

import numpy as np

from ..._utils.threads import blas_threads
from ...solvers._dual import Progress, single_row
from ..geometry import AffineHull, Whitening, from_whitening
from ..rows import NumberedRows, Rows
from .certificate import certify
from .core_set import initial_core_set
from .far_rows import FarRowFinder, FarRows
from .options import Options
from .results import Certificate, Enclosure
from .rounds import Rounds
from .small_fit import small_fit
from .warm_start import WarmStart, first_working_set
from .working_set import Trial

MAX_RANK = 10_000


def enclose(rows: Rows, options: Options, warm_start: WarmStart | None = None) -> Enclosure:
    """The smallest ellipsoid around the rows."""
    if (enclosure := small_fit(rows, options, warm_start)) is not None:
        return enclosure
    check_rank(rows)
    with blas_threads.single():
        # At once: BLAS threads that the first products woke would spin through the first pass.
        blas_threads.expect(flops=2 * rows.n_rows * rows.n_columns**2)
        core_set = initial_core_set(rows, options.centered)  # 1. Seed
        if isinstance(core_set, AffineHull):
            return _single_point(core_set, rows.glance(1), options)
        working = first_working_set(rows, core_set, options, warm_start)
        finder = FarRowFinder(rows, core_set)
        rounds = Rounds(options, working, sees_all=finder.holds_only(working.rows))
        while True:
            trial = rounds.solve(working)  # 2. Solve
            far = finder.scan(trial)  # 3. Scan
            if rounds.end_with(trial, far):
                options.hand_over(working.rows)
                return _certified(trial, finder.completed(far, trial), rounds)  # 5. Certify
            working = trial.exchanged(far.entering, far.excess)  # 4. Exchange
            rounds.tighten(far.excess)


def check_rank(rows: Rows) -> None:
    if min(rows.n_rows, rows.n_columns) > MAX_RANK:
        raise ValueError(
            f"X has {rows.n_rows} rows and {rows.n_columns} columns, and the smaller number is "
            f"over the limit of {MAX_RANK}. Reduce the columns first, for example with PCA."
        )


def _certified(trial: Trial, far: FarRows, rounds: Rounds) -> Enclosure:
    ellipsoid, certificate = certify(
        trial.metric, far.radius, trial.state.n, rounds.asked_tol, rounds.reached_tol(trial, far)
    )
    support, weights = trial.support()
    n_iter = max(rounds.n_steps, 1)
    return Enclosure(ellipsoid, support, weights, certificate, n_iter, rounds.history)


def _single_point(hull: AffineHull, row: NumberedRows, options: Options) -> Enclosure:
    options.hand_over(row)
    ellipsoid = from_whitening(Whitening(hull, np.zeros((0, 0))))
    history = single_row(0, Progress(0.0, 0.0, 1.0, 1.0, 1))
    return Enclosure(ellipsoid, row.indices, np.ones(1), Certificate(True, 0.0, 0.0), 1, history)
