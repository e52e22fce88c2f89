"""From the state of an estimator or a record in an older format to that in a later one."""

from types import SimpleNamespace
from typing import Any

from ..parameters import is_word


def upgrade_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """0.1.0 stored its private attributes as they were."""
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


def upgrade_version_3(state: dict[str, Any]) -> dict[str, Any]:
    """Before 0.5.0, `contamination="auto"` was the exact fit. It stays one, and keeps its flags."""
    is_whole = is_word(state.get("support_fraction", "auto"), "auto")
    if is_whole and is_word(state.get("contamination"), "auto"):
        state["contamination"] = 0
    return state
