"""In words, how a column's numbers have moved: by a factor, by an offset, or otherwise."""

import numpy as np

from ..._utils.typing import FloatArray
from ..report import written

_LEVELS = [0.15, 0.25, 0.5, 0.75, 0.85]
NEGATED = "{} has the other sign than when fitted, as if it had been negated."


def shift_of(name: str, before: FloatArray, now: FloatArray) -> tuple[str, str]:
    """The problem's kind and its message. The numbers have no gaps and no zeros."""
    # A quarter of each, so that no difference overflows.
    old, new, old_sizes, new_sizes = (
        np.quantile(each / 4, _LEVELS, method="nearest")
        for each in (before, now, np.abs(before), np.abs(now))
    )
    with np.errstate(all="ignore"):
        logs = np.log(new_sizes) - np.log(old_sizes)
        widening = np.log(np.ptp(new)) - np.log(np.ptp(old))
        factor = float(np.median(logs))
        is_even = np.ptp(logs) < 0.75 * max(abs(factor), 0.5)
    if is_even and abs(factor) < 0.3 and abs((now < 0).mean() - (before < 0).mean()) > 0.5:
        return "unit", NEGATED.format(name)
    if is_even and not abs(widening - factor) > abs(widening):
        return "unit", f"{name} is {times_of(factor)} than when fitted, as if its unit had changed."
    if abs(widening) < np.log(2) and np.ptp(new - old) < abs(offset := new[2] - old[2]):
        how = f"about {_short(4 * abs(offset))} {'higher' if offset > 0 else 'lower'}"
        return "offset", f"{name} is {how} than when fitted, as if its zero had moved."
    spans = [f"{_short(4 * each[0])} to {_short(4 * each[-1])}" for each in (new, old)]
    return "unit", (
        f"{name} mostly lies from {spans[0]}, against {spans[1]} when fitted, as if some or all "
        "of it were in another unit."
    )


def times_of(log: float) -> str:
    """A power of ten is the likelier cause of any factor that drift could have made of it."""
    digits = min(abs(log) / np.log(10), 300)
    is_power = abs(digits - (power := round(digits))) < min(0.1 * power, 0.3)
    times = f"{10.0**power:,.15g}" if is_power else f"about {_short(10**digits, 2)}"
    return f"{times} times {'larger' if log > 0 else 'smaller'}"


def _short(number: float, digits: int = 3) -> str:
    return written(float(f"{number:.{digits}g}"))
