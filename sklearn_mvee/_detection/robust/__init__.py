"""The robust fit: Student-t reweighting, the steps around it, and placing a boundary.

`shape.py` chooses the rows to trust, `core.py` encloses them, and `tail.py` places the boundary.
"""

from .aim import NORMAL_GROUP, Aim
from .boundary import Boundary, Coverage, placed, robust_boundary
from .cluster import large_group
from .copies import row_keys
from .core import core_shape, enclosure_among, filled_by
from .covariance import robust_covariance
from .frequent import FrequentValue, far_codes, frequent_values
from .held_out import by_folds, left_out, rows_per_observation, thinned
from .laws import (
    EDGE_RATE,
    FREEDOM,
    USUAL_RATE,
    fresh_row_cutoff,
    gaussian_radius,
    student_correction,
    trimming_correction,
)
from .reweighting import student_weights, weighted_step
from .sample import EmptyColumnsError, Sample, safe_in_float32
from .scarce import scarce_rows
from .scatter import TIE, Moments, Scatter, nearest, subset_size
from .shape import RobustShape, robust_shape, shape_of_rows
from .standardiser import STEP_DEVIATIONS, Standardiser, resolution
from .tail import tail_cutoff
from .thresholds import CAST_MARGIN, conformal_rank, radius_between, radius_leaving

__all__ = [
    "CAST_MARGIN",
    "EDGE_RATE",
    "FREEDOM",
    "NORMAL_GROUP",
    "STEP_DEVIATIONS",
    "TIE",
    "USUAL_RATE",
    "Aim",
    "Boundary",
    "Coverage",
    "EmptyColumnsError",
    "FrequentValue",
    "Moments",
    "RobustShape",
    "Sample",
    "Scatter",
    "Standardiser",
    "by_folds",
    "conformal_rank",
    "core_shape",
    "enclosure_among",
    "far_codes",
    "filled_by",
    "frequent_values",
    "fresh_row_cutoff",
    "gaussian_radius",
    "large_group",
    "left_out",
    "nearest",
    "placed",
    "radius_between",
    "radius_leaving",
    "resolution",
    "robust_boundary",
    "robust_covariance",
    "robust_shape",
    "row_keys",
    "rows_per_observation",
    "safe_in_float32",
    "scarce_rows",
    "shape_of_rows",
    "student_correction",
    "student_weights",
    "subset_size",
    "tail_cutoff",
    "thinned",
    "trimming_correction",
    "weighted_step",
]
