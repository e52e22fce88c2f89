"""Opening an estimator or a record that 0.1.0 stored, with its private attributes."""

from types import SimpleNamespace
from typing import Any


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
