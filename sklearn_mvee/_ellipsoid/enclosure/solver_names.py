"""From the `solver=` parameter to a solver object."""

from ..._utils.parameters import require
from ...solvers import (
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
_EXPECTED = f"one of {', '.join(map(repr, _BY_NAME))}, or an instance of a Solver class"


def as_solver(solver: str | Solver) -> Solver:
    if isinstance(solver, Solver):
        return solver
    require("solver", solver, isinstance(solver, str) and solver.lower() in _BY_NAME, _EXPECTED)
    return _BY_NAME[solver.lower()]()


def stalling_advice(solver: Solver) -> str:
    """What to change in a solver that is known not to converge, or an empty string."""
    if isinstance(solver, RandomizedCoordinateDescent) and solver.sampling == "gradient":
        return "RCD stalls with the paper's sampling='gradient': use sampling='projected'."
    return ""
