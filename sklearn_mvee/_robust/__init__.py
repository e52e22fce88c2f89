"""The robust fit: a reweighting rule, the steps around it, and placing a boundary.

Start reading at `rule.py`, and then `shape.py`.
"""

from .aim import Aim
from .boundary import (
    Boundary,
    Coverage,
    enclosure_among,
    filled_by,
    placed,
    robust_boundary,
)
from .covariance import robust_covariance
from .laws import (
    EDGE_RATE,
    FREEDOM,
    fresh_row_cutoff,
    gaussian_radius,
    is_alarm_overdue,
    left_out,
    student_correction,
    trimming_correction,
)
from .rule import student_weights, weighted_step
from .sample import EmptyColumnsError, Sample, safe_in_float32
from .scatter import TIE, Moments, Scatter, nearest, subset_size
from .shape import RobustShape, robust_shape, shape_of_rows
from .thresholds import CAST_MARGIN, conformal_rank, radius_between, radius_leaving

__all__ = [
    "CAST_MARGIN",
    "EDGE_RATE",
    "FREEDOM",
    "TIE",
    "Aim",
    "Boundary",
    "Coverage",
    "EmptyColumnsError",
    "Moments",
    "RobustShape",
    "Sample",
    "Scatter",
    "conformal_rank",
    "enclosure_among",
    "filled_by",
    "fresh_row_cutoff",
    "gaussian_radius",
    "is_alarm_overdue",
    "left_out",
    "nearest",
    "placed",
    "radius_between",
    "radius_leaving",
    "robust_boundary",
    "robust_covariance",
    "robust_shape",
    "safe_in_float32",
    "shape_of_rows",
    "student_correction",
    "student_weights",
    "subset_size",
    "trimming_correction",
    "weighted_step",
]
