"""All that pickles from 0.1.0 need. They name private modules, classes and attributes."""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

from .public_names import public_class

#: Where 0.1.0 defined each class that a pickle can hold.
CLASSES = {
    "_enclosure.design": ["Design"],
    "_enclosure.feature_map": ["FeatureMap", "Kernel"],
    "_enclosure.kernel_ellipsoid": ["KernelEllipsoid"],
    "_enclosure.results": ["Certificate", "Enclosure"],
    "_estimators.distance": ["EllipsoidDistance"],
    "_estimators.kernel_mvee": ["KernelMVEE"],
    "_estimators.mvee": ["MVEE"],
    "_estimators.whitener": ["EllipsoidWhitener"],
    "_geometry.ellipsoid": ["Ellipsoid"],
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
    stand_in = ModuleType("sklearn_mvee.version_1")
    for path, names in CLASSES.items():
        module = sys.modules.setdefault(f"sklearn_mvee.{path}", stand_in)
        for name in names:
            vars(module).setdefault(name, public_class(name) or SimpleNamespace)


def upgrade_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """The state of an estimator or a record, in format version 2."""
    for name in ("calibration", "rotation"):
        if f"_{name}" in state:
            state[name] = state.pop(f"_{name}")
    if isinstance(state.get("_ellipsoid"), SimpleNamespace):
        old = state.pop("_ellipsoid")
        state["kernel_ellipsoid"] = {
            "kernel": old.features.kernel.name,
            "input_center": old.features.kernel.center,
            "input_scale": old.features.kernel.scale,
            "gamma": old.features.kernel.inner_gamma,
            "landmarks": old.features.landmarks,
            "matrix": old.features.matrix,
            "center": old.center,
            "variances": old.variances,
            "ridge": old.ridge,
            "level": old.level,
            "radius": old.radius,
        }
    return state
