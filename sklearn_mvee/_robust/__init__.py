"""The robust fit: choosing rows, reweighting them, and placing a boundary."""

from .boundary import Boundary, Coverage, fit_boundary
from .scatter import nearest
from .thresholds import conformal_rank, radius_between, radius_leaving

__all__ = [
    "Boundary",
    "Coverage",
    "conformal_rank",
    "fit_boundary",
    "nearest",
    "radius_between",
    "radius_leaving",
]
