"""Pickles of 0.1.0, and skops files of up to 0.4.0, name each class by its private module."""

import sys
from types import ModuleType, SimpleNamespace

from .public_names import public_class

#: Where those releases defined each class that a file can hold.
CLASSES = {
    "_design.d_optimal": ["Design"],
    "_enclosure.design": ["Design"],
    "_enclosure.feature_map": ["FeatureMap", "Kernel"],
    "_enclosure.kernel_ellipsoid": ["KernelEllipsoid"],
    "_enclosure.results": ["Certificate", "Enclosure"],
    "_estimators.distance": ["EllipsoidDistance"],
    "_estimators.elliptic_envelope": ["EllipticEnvelope"],
    "_estimators.kernel_mvee": ["KernelMVEE"],
    "_estimators.mixture_mvee": ["MixtureMVEE"],
    "_estimators.mvee": ["MVEE"],
    "_estimators.table_screen": ["TableScreen"],
    "_estimators.whitener": ["EllipsoidWhitener"],
    "_estimators.without_outliers": ["WithoutOutliers"],
    "_geometry.ellipsoid": ["Ellipsoid"],
    "_report.problem": ["Problem"],
    "_report.report": ["Report"],
    "_report.rule": ["Rule"],
    "_screen.report": ["Report"],
    "plotting._cells": ["CellScoreDisplay"],
    "plotting._convergence": ["ConvergenceDisplay"],
    "plotting._distance": ["DistanceDisplay"],
    "plotting._ellipsoid": ["EllipsoidDisplay"],
    "solvers._base": ["Solution"],
    "solvers._first_order": [
        "CoordinateDescent",
        "FrankWolfe",
        "RandomizedCoordinateDescent",
        "WolfeAtwood",
    ],
    "solvers._newton": ["ProjectedNewton"],
}


def answer_to_old_module_names() -> None:
    """Let one stand-in answer for each module that is gone. Call it once the package is loaded.

    A class that was private opens as a bare namespace, which `upgrade_version_1` then reads.
    """
    stand_in = ModuleType("sklearn_mvee.old_modules")
    for path, names in CLASSES.items():
        # If the file is opened before the package is imported, Python looks for the parent too.
        sys.modules.setdefault(f"sklearn_mvee.{path.partition('.')[0]}", stand_in)
        module = sys.modules.setdefault(f"sklearn_mvee.{path}", stand_in)
        for name in names:
            vars(module).setdefault(name, public_class(name) or SimpleNamespace)
