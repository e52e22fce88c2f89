"""Several ellipsoids: a mixture of them, a detector's boundary, and a certified cover.

Start reading at `mixture.py` and `fitting.py`, and then `boundary.py` or `cover.py`.
"""

from .boundary import fit_union
from .cover import enclosing_ellipsoids
from .fitting import fit_from, fit_mixture
from .mixture import Mixture
from .request import check_number
from .union import Union

__all__ = [
    "Mixture",
    "Union",
    "check_number",
    "enclosing_ellipsoids",
    "fit_from",
    "fit_mixture",
    "fit_union",
]
