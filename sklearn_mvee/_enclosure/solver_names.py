"""From the `solver=` parameter to a solver object."""

from .._utils.parameters import require
from ..solvers import (
    CoordinateDescent,
    FrankWolfe,
    ProjectedNewton,
    RandomizedCoordinateDescent,
    Solver,
    WolfeAtwood,
)

_BY_NAME: dict[str, type[Solver]] = {
    "auto": ProjectedNewton,
    "newton": ProjectedNewton,
    "cd": CoordinateDescent,
    "wa": WolfeAtwood,
    "fwk": FrankWolfe,
    "fw-k": FrankWolfe,
    "rcd": RandomizedCoordinateDescent,
}


def as_solver(solver: str | Solver) -> Solver:
    if isinstance(solver, Solver):
        return solver
    is_known = isinstance(solver, str) and solver.lower() in _BY_NAME
    names = ", ".join(map(repr, _BY_NAME))
    require("solver", solver, is_known, f"one of {names}, or an instance of a Solver class")
    return _BY_NAME[solver.lower()]()


def stalling_advice(solver: Solver) -> str:
    """What to change in a solver that is known not to converge, or an empty string."""
    if isinstance(solver, RandomizedCoordinateDescent) and solver.sampling == "gradient":
        return "RCD stalls with the paper's sampling='gradient': use sampling='projected'."
    return ""
