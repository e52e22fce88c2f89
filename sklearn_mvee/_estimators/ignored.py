"""Warnings for what the user set, and a fit does not use."""

from typing import Any

from .._utils.parameters import is_word
from .._utils.warn import warn_caller

_DEFAULT_FALSE_ALARM_RATE = 0.01


def warn_if_rate_is_ignored(contamination: Any, false_alarm_rate: float) -> None:
    """Call it once a fit, after both parameters have been checked."""
    if false_alarm_rate != _DEFAULT_FALSE_ALARM_RATE and not is_word(contamination, "estimate"):
        warn_caller(
            f"false_alarm_rate={false_alarm_rate:g} is ignored, because contamination is "
            f"{contamination!r}. Set contamination='estimate', or leave false_alarm_rate out. To "
            "set a detector's rate on held-out normal rows, call "
            f"calibrate(X, false_alarm_rate={false_alarm_rate:g}) after fit."
        )


def warn_if_calibration_is_dropped(detector: Any, update: str) -> None:
    """Call it before an `update` of a fitted detector, such as "partial_fit", sets its threshold.

    A plain `fit` starts afresh, as everywhere in scikit-learn, and needs no warning.
    """
    if getattr(detector, "_calibration", None) is not None:
        warn_caller(
            f"{update} drops the calibration, so the false-alarm rate that calibrate set no longer "
            "holds, and p_values is unavailable. Call calibrate again on held-out normal rows."
        )
