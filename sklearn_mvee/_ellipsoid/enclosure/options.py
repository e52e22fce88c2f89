"""The options of a fit, checked once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._utils.parameters import (
    check_count,
    check_flag,
    check_n_jobs,
    check_positive,
    check_seed,
    repeatable_generator,
)
from ..._utils.typing import Seed
from ..._utils.warn import warn_unconverged
from ...solvers import Solver
from ..rows import NumberedRows
from .results import Enclosure
from .solver_names import as_solver, stalling_advice

#: Hears each round's error and support size. It returns True to stop the fit.
Listener = Callable[[float, int], bool]


# Not frozen, which would add a twentieth to a tiny fit.
@dataclass
class Options:
    solver: Solver
    tol: float
    max_iter: int | None = None
    centered: bool = False
    working_set: bool = True
    n_jobs: int | None = None
    random_state: Seed = None
    listener: Listener | None = None
    #: Gets the last working set, which has the support. A fit in one call of the core has none.
    on_last_rows: Callable[[NumberedRows], None] | None = None

    @classmethod
    def checked(
        cls,
        *,
        solver: str | Solver,
        assume_centered: bool,
        tol: float | None,
        max_iter: int | None,
        working_set: bool,
        n_jobs: int | None,
        random_state: Seed,
        listener: Listener | None,
    ) -> "Options":
        solver = as_solver(solver)
        default_tol = solver.default_tol()
        check_flag("assume_centered", assume_centered)
        check_positive("tol", tol, optional=True)
        check_count("max_iter", max_iter, optional=True)
        check_flag("working_set", working_set)
        check_n_jobs(n_jobs)
        check_seed(random_state)
        tol = default_tol if tol is None else float(tol)
        centered = bool(assume_centered)
        return cls(solver, tol, max_iter, centered, working_set, n_jobs, random_state, listener)

    @cached_property
    def generator(self) -> np.random.Generator:
        return repeatable_generator(self.random_state)

    def step_limit(self, n: int) -> int:
        return self.solver.default_max_iter(n) if self.max_iter is None else int(self.max_iter)

    def hand_over(self, last_rows: NumberedRows) -> None:
        if self.on_last_rows is not None:
            self.on_last_rows(last_rows)

    def warn_unless_converged(self, enclosure: Enclosure) -> None:
        certificate = enclosure.certificate
        if certificate.converged:
            return
        advice = stalling_advice(self.solver) or "Raise max_iter or tol, or try another solver."
        warn_unconverged(
            f"{type(self.solver).__name__} stopped after {enclosure.n_iter} steps, short of "
            f"tol={self.tol:g} (epsilon={certificate.epsilon:.2g}). The ellipsoid still holds its "
            f"rows, and its log-volume is at most {certificate.log_volume_gap:.2g} above the "
            f"minimum. {advice}"
        )
