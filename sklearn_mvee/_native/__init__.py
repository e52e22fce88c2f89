"""The compiled core: optional, faster twins of the NumPy code, which stays as their oracle.

Ask `is_enabled()` before using any other name here. To add a module, write its `.pyx` and `.pyi`
files and import it below: `setup.py` builds every `.pyx` file in this folder.
"""

import os
from typing import Literal, NamedTuple

__all__ = [
    "FlatHull",
    "Recipe",
    "SmallFit",
    "backend",
    "cell_weights",
    "completed",
    "expectations",
    "first_copies",
    "flat_hull",
    "initial_weights",
    "interpolated",
    "is_enabled",
    "joined",
    "log_costs",
    "mapped_lengths",
    "moments",
    "near_moments",
    "ordered_halves",
    "reweighted",
    "shifted_squares",
    "small_fit",
    "solve",
    "squared_distances",
    "squares_and_logs",
    "standardised",
    "triangles",
]

_VARIABLE = "SKLEARN_MVEE_BACKEND"
_asked = os.environ.get(_VARIABLE, "")
if _asked not in ("", "compiled", "numpy"):
    raise ValueError(f"{_VARIABLE} must be 'compiled', 'numpy' or unset. Got {_asked!r} instead.")

_enabled = False
if _asked != "numpy":
    try:
        from .affine_hull import FlatHull, flat_hull
        from .cells import completed, expectations, shifted_squares, squares_and_logs
        from .members import cell_weights, interpolated, log_costs
        from .methods import initial_weights, solve
        from .one_call import SmallFit, small_fit
        from .passes import first_copies, mapped_lengths, standardised
        from .robust import ordered_halves, reweighted
        from .stacks import joined, moments, near_moments, squared_distances, triangles
    # Cython raises the last two if NumPy or SciPy does not match the build.
    except (ImportError, TypeError, ValueError) as error:
        if _asked:
            raise ImportError(
                f"{_VARIABLE} is 'compiled', but the compiled core is missing or does not load. "
                "Install a C compiler and then sklearn-mvee again, or unset the variable."
            ) from error
    else:
        _enabled = True


class Recipe(NamedTuple):
    """A built-in solver in the core's terms. `methods.pyx` lists the words."""

    pick: str
    step: str
    start: str
    is_random: bool = False


def is_enabled() -> bool:
    return _enabled


def backend() -> Literal["compiled", "numpy"]:
    """Which code does the arithmetic: "compiled" or "numpy".

    Both give the same answers, to the tolerance. "numpy" is slower. It is in use if no C compiler
    was found at install time, or if the environment variable `SKLEARN_MVEE_BACKEND` was "numpy"
    at import. Setting that to "compiled" makes a missing core an error.
    """
    return "compiled" if _enabled else "numpy"
