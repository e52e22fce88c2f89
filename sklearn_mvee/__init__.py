"""Certified minimum-volume enclosing ellipsoids, and outlier detection with them."""

from . import datasets, plotting, solvers
from ._core import backend
from ._design import Design, d_optimal_design
from ._enclosure import Certificate, Enclosure, enclosing_ellipsoid
from ._estimators import (
    MVEE,
    EllipsoidDistance,
    EllipsoidWhitener,
    EllipticEnvelope,
    KernelMVEE,
    MixtureMVEE,
    TableScreen,
    WithoutOutliers,
)
from ._geometry import Ellipsoid
from ._mixture import enclosing_ellipsoids
from ._report import Problem, Report, Rule
from ._storage import _restore as _restore
from ._storage import answer_to_old_module_names as _answer_to_old_module_names

__version__ = "0.4.0"

__all__ = [
    "MVEE",
    "Certificate",
    "Design",
    "Ellipsoid",
    "EllipsoidDistance",
    "EllipsoidWhitener",
    "EllipticEnvelope",
    "Enclosure",
    "KernelMVEE",
    "MixtureMVEE",
    "Problem",
    "Report",
    "Rule",
    "TableScreen",
    "WithoutOutliers",
    "backend",
    "d_optimal_design",
    "datasets",
    "enclosing_ellipsoid",
    "enclosing_ellipsoids",
    "plotting",
    "solvers",
]

_answer_to_old_module_names()
