"""Many small ellipsoids, each fitted to half of the rows, whose scores are averaged.

`ensemble.py` says how a row is scored, and `fit.py` how all that is fitted.
"""

from .blame import cell_scores, expected_values
from .ensemble import AT_FENCE, NEAREST, RANK_LIMIT, Ensemble, Views
from .fit import fit_ensemble
from .members import Members
from .scales import Scales

__all__ = [
    "AT_FENCE",
    "NEAREST",
    "RANK_LIMIT",
    "Ensemble",
    "Members",
    "Scales",
    "Views",
    "cell_scores",
    "expected_values",
    "fit_ensemble",
]
