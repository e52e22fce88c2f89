"""Certified minimum-volume enclosing ellipsoids, and outlier detection with them."""

import importlib as _importlib
import typing as _typing

from . import datasets, metrics, plotting, solvers
from ._design import Design, d_optimal_design
from ._detection.mixture import enclosing_ellipsoids
from ._ellipsoid.enclosure import Certificate, Enclosure, enclosing_ellipsoid
from ._ellipsoid.geometry import Ellipsoid
from ._estimators import (
    MVEE,
    EllipsoidDistance,
    EllipsoidWhitener,
    EllipticEnvelope,
    EnsembleMVEE,
    KernelMVEE,
    MixtureMVEE,
    WithoutOutliers,
)
from ._native import backend
from ._screen import TableScreen
from ._screen.report import Problem, Report, Rule
from ._utils.storage import _restore as _restore
from ._utils.storage import answer_to_old_module_names as _answer_to_old_module_names
from ._utils.storage import give_public_modules as _give_public_modules

if _typing.TYPE_CHECKING:
    from . import export

__version__ = "0.5.0"

__all__ = [
    "MVEE",
    "Certificate",
    "Design",
    "Ellipsoid",
    "EllipsoidDistance",
    "EllipsoidWhitener",
    "EllipticEnvelope",
    "Enclosure",
    "EnsembleMVEE",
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
    "export",
    "metrics",
    "plotting",
    "solvers",
]


def __getattr__(name: str) -> object:
    # `export` imports onnx, which is slow, so it waits until it is asked for.
    if name == "export":
        return _importlib.import_module(".export", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


_give_public_modules()
_answer_to_old_module_names()
