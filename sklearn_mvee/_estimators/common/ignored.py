"""Warnings for what the user set, and a fit does not use."""

from typing import Any

from ..._detection.robust import Coverage
from ..._utils.warn import warn_caller

_DEFAULT_FALSE_ALARM_RATE = 0.01


def warn_if_rate_is_ignored(estimator: Any, coverage: Coverage) -> None:
    """Call it once a fit, after the parameters have been checked."""
    rate = estimator.false_alarm_rate
    if rate != _DEFAULT_FALSE_ALARM_RATE and coverage.false_alarm_rate is None:
        name = "support_fraction" if coverage.contamination is None else "contamination"
        warn_caller(
            f"false_alarm_rate={rate:g} is ignored, because {name} is "
            f"{getattr(estimator, name)!r}. Set {name}='auto', or leave false_alarm_rate out. To "
            "set a detector's rate on held-out normal rows, call "
            f"calibrate(X, false_alarm_rate={rate:g}) after fit."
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
