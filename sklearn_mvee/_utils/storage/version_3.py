"""Opening an estimator from before 0.5.0, when `contamination="auto"` enclosed every row."""

from typing import Any

from ..parameters import is_word


def upgrade_version_3(state: dict[str, Any]) -> dict[str, Any]:
    """It goes on as an exact fit. It keeps its threshold, and so its flags."""
    is_whole = is_word(state.get("support_fraction", "auto"), "auto")
    if is_whole and is_word(state.get("contamination"), "auto"):
        state["contamination"] = 0
    return state
