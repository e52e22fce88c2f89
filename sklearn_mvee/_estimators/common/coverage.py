"""From `contamination` and its companions to what a fit must cover."""

from typing import Any

from ..._detection.robust import NORMAL_GROUP, Coverage
from ..._utils.parameters import check_count, is_number, is_word, require


def check_contamination(
    value: Any, expected: str = "'auto' or a number from 0 to 0.5"
) -> float | None:
    """The share of rows to flag, or None for "auto"."""
    if is_word(value, "auto"):
        return None
    require("contamination", value, is_number(value) and 0 <= value <= 0.5, expected)
    return float(value)


def check_coverage(contamination: Any, support_fraction: Any, false_alarm_rate: Any) -> Coverage:
    is_rate = is_number(false_alarm_rate) and 0 < false_alarm_rate <= 0.5
    require("false_alarm_rate", false_alarm_rate, is_rate, "a number above 0 and at most 0.5")
    fraction = None
    if not is_word(support_fraction, "auto"):
        is_share = is_number(support_fraction) and 0 < support_fraction <= 1
        expected = "'auto' or a number above 0 and at most 1"
        require("support_fraction", support_fraction, is_share, expected)
        fraction = float(support_fraction)
    if is_word(contamination, "estimate"):
        return Coverage(fraction, None, float(false_alarm_rate))
    share = check_contamination(contamination, "'auto', 'estimate' or a number from 0 to 0.5")
    if fraction is not None:
        return Coverage(fraction, share)
    if share is None:
        return Coverage(None, None, float(false_alarm_rate), NORMAL_GROUP)
    return Coverage(None if share else 1.0, share)


def check_window(window: Any, coverage: Coverage) -> int | None:
    check_count("window", window, minimum=2, optional=True)
    if window is not None and coverage.support_fraction == 1:
        raise ValueError(
            f"window={window} needs a robust fit, because an exact fit encloses every row that it "
            "has seen. Set contamination='auto' or a share above 0, and no support_fraction of "
            "1, or leave window as None."
        )
    return None if window is None else int(window)
