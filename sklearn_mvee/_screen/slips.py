"""Slips of the hand or the unit, which turn a right number into a wrong one in a few known ways.

Where keepers of published tables corrected a number, it was one slip from the right value about
half of the time: most often in a digit, and otherwise by a power of ten or in its sign.
"""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import FloatArray

#: What the right value is multiplied by in each slip of scale, and their shares of all mistakes.
FACTORS = np.array([-1, 10, 0.1, 100, 0.01, 1000, 0.001])
FACTOR_SHARES = np.array([0.07, 0.03, 0.03, 0.01, 0.01, 0.01, 0.01])
#: The share of mistakes in which one digit is changed, swapped with the next, added, or lost.
DIGIT_SHARES = 0.16, 0.05, 0.05, 0.05
# Numbers with more digits were not typed, and only the first few digits of any number show.
_MOST_DIGITS, _FIRST_DIGITS = 9, 4


@dataclass(frozen=True, eq=False)
class Origins:
    """The right values that one slip would turn into each of some numbers, a row for each."""

    values: FloatArray
    #: The density of a slip's outcome is that of its origin, times this. It is 0 for no origin.
    weights: FloatArray

    @classmethod
    def of(
        cls, numbers: FloatArray, steps: FloatArray | float, shares: FloatArray = FACTOR_SHARES
    ) -> "Origins":
        """`steps` are the powers of ten that they are rounded to, or 0."""
        numbers = np.clip(numbers, -1e100, 1e100)[:, None]
        steps = np.broadcast_to(steps, len(numbers))[:, None]
        values = [numbers / FACTORS]
        # A rounded number that is made ten times as large ends in a 0, and no other can be one.
        places = np.clip(values[0] / np.where(steps > 0, steps, 1), -1e15, 1e15)
        is_on_grid = np.abs(places - np.rint(places)) < 1e-6 * np.maximum(np.abs(places), 1)
        spacings = np.where((steps > 0) & (FACTORS > 1), is_on_grid * FACTORS, 1)
        weights = [(numbers != 0) * shares * spacings / np.abs(FACTORS)]
        whole = np.abs(numbers) / np.where(steps > 0, steps, 1)
        is_typed = (steps > 0) & (whole < 10.0**_MOST_DIGITS) & (whole >= 1)
        is_typed &= np.abs(whole - np.rint(whole)) < 1e-3
        whole = np.where(is_typed, np.rint(whole), 1)
        n_digits = np.floor(np.log10(whole)) + 1
        for origins, ways, share in zip(
            *_digit_origins(whole, n_digits), DIGIT_SHARES, strict=True
        ):
            values.append(np.copysign(np.nan_to_num(origins), numbers) * steps)
            weights.append((is_typed & (origins > 0) & (origins != whole)) * share / ways)
        return cls(np.hstack(values), np.hstack(weights))


def slip_of_scale(
    value: float, low: float, high: float, step: float, shares: FloatArray = FACTOR_SHARES
) -> tuple[float, str] | None:
    """The value that was meant and the words after "as if", if its likeliest slip is one of scale.

    The right value is likely between `low` and `high`, two deviations to each side. Nearly any
    number is one digit from such a range, so no slip in a digit is named.
    """
    # A range that spans a power of ten would suit any number.
    if not (0 < high < 10 * low or 10 * high < low < 0):
        return None
    origins = Origins.of(np.array([value]), step, shares)
    ends = np.array([[low], [(low + high) / 2], [high]])
    deviations = standardised(origins.values, ends, step)[0][0]
    chances = origins.weights[0] * np.exp(-(np.minimum(deviations, 30) ** 2) / 2)
    chances[deviations >= 3.5] = 0
    if not chances.any() or (best := int(chances.argmax())) >= len(FACTORS):
        return None
    right, factor = float(f"{origins.values[0, best]:.14g}"), FACTORS[best]
    if factor < 0:
        return right, f"the sign were {'lost' if right < 0 else 'wrong'}"
    size, side = (factor, "large") if factor > 1 else (1 / factor, "small")
    return right, f"it were {size:,.0f} times too {side}"


def standardised(
    values: FloatArray, ranges: FloatArray, steps: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """How many deviations each row of values lies from its expected one, and their typical size.

    `ranges` has the low ends, the expected values and the high ends, two deviations away.
    """
    low, middle, high = np.clip(ranges, -1e100, 1e100)[:, :, None]
    least = np.maximum(np.reshape(steps, (-1, 1)) / 4, 1e-9 * np.abs(middle) + 1e-100)
    below, above = np.maximum((middle - low) / 2, least), np.maximum((high - middle) / 2, least)
    return np.abs(values - middle) / np.where(values < middle, below, above), (below + above) / 2


def _digit_origins(
    whole: FloatArray, n_digits: FloatArray
) -> tuple[list[FloatArray], list[FloatArray]]:
    """For each kind of slip in a digit: its origins or NaN, and the ways in which it can go."""
    places = n_digits - 1 - np.arange(_FIRST_DIGITS)
    units = np.where(places >= 0, 10.0**places, np.nan)
    heads, tails = whole // units, whole % units
    digits, following = heads % 10, np.where(places > 0, whole // (units / 10) % 10, np.nan)
    new = np.arange(10.0)[:, None, None]
    changed = whole + (new - digits) * units
    changed[0, :, 0] = np.nan  # That is a digit too many.
    swapped = whole + (following - digits) * units * 0.9
    shortened = heads // 10 * units + tails
    lengthened = (heads // 10 * 10 + new) * units * 10 + digits * units + tails
    origins = [np.hstack(list(changed)), np.rint(swapped), shortened, np.hstack(list(lengthened))]
    # The ways also allow for the ten times closer or wider spacing of the outcomes.
    return origins, [9 * n_digits, np.maximum(n_digits - 1, 1), 10 * n_digits, n_digits + 1]
