"""Solvers for the weights that define a minimum-volume ellipsoid.

Pass one as `solver=`, by name or as an object. Subclass `Solver` to add your own.
"""

from ._base import Solution, Solver
from ._base import compiled_recipe as compiled_recipe
from ._first_order import CoordinateDescent, FrankWolfe, RandomizedCoordinateDescent, WolfeAtwood
from ._newton import ProjectedNewton

__all__ = [
    "CoordinateDescent",
    "FrankWolfe",
    "ProjectedNewton",
    "RandomizedCoordinateDescent",
    "Solution",
    "Solver",
    "WolfeAtwood",
]
