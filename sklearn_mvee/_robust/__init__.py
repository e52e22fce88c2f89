"""The robust fit: choosing rows, reweighting them, and placing a boundary.

Start reading at `boundary.py`, and then `shape.py`.
"""

from .boundary import Boundary, Coverage, fit_boundary
from .covariance import robust_covariance
from .laws import EDGE_RATE, gaussian_radius, trimming_correction
from .sample import EmptyColumnsError
from .scatter import nearest
from .shape import shape_of_rows
from .thresholds import conformal_rank, radius_between, radius_leaving

__all__ = [
    "EDGE_RATE",
    "Boundary",
    "Coverage",
    "EmptyColumnsError",
    "conformal_rank",
    "fit_boundary",
    "gaussian_radius",
    "nearest",
    "radius_between",
    "radius_leaving",
    "robust_covariance",
    "shape_of_rows",
    "trimming_correction",
]
