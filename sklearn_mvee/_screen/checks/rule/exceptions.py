"""Mistakes are scattered. Breaks that another column foretells show that a law has an exception.

A match's total is its goals in normal time, except where it had extra time. Such a law is dropped.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtrc

from ...._utils.typing import BoolArray, IndexArray
from .law import AnyLaw, Law
from .values import Values

_FEWEST_BROKEN = 4
# The chance that a column seems to foretell the breaks by accident.
_BY_CHANCE = 0.01
# Some rows foretell the breaks if they hold this share of them, and this share of them are broken.
_OF_BREAKS, _OF_ROWS = 0.7, 0.25


def without_exceptions(laws: list[AnyLaw], values: Values, columns: list[int]) -> list[AnyLaw]:
    tests: dict[Law, tuple[BoolArray, BoolArray]]
    tests = {law: law.test(values) for law in laws if law.n_broken >= _FEWEST_BROKEN}

    def has_exception(law: Law) -> bool:
        applies, is_broken = tests[law]
        # One mistake can break several laws, so their columns foretell nothing.
        alike = (each for each, test in tests.items() if test[1][is_broken].mean() >= _OF_BREAKS)
        others = set(columns).difference(*(each.columns for each in alike))
        return any(
            _foretells(values.codes(k)[applies], is_broken[applies], len(others)) for k in others
        )

    return [law for law in laws if law not in tests or not has_exception(law)]


def habits_among(laws: Sequence[Law], values: Values) -> set[Law]:
    """One wrong cell breaks only the laws of its column. A pupil who moves breaks several others.

    So laws without a common column, which are broken in the same rows, are habits.
    """
    tried = [law for law in laws if law.n_broken >= _FEWEST_BROKEN]
    if not tried:
        return set()
    applies, is_broken = np.array([law.test(values) for law in tried], np.float32).swapaxes(0, 1)
    # Of the breaks of each law: how many each other law applies to, and how many break it too.
    n_tested, n_both = (is_broken @ applies.T).astype(int), (is_broken @ is_broken.T).astype(int)
    chances = bdtrc(n_both - 1, n_tested, is_broken.sum(axis=1) / applies.sum(axis=1))
    together = np.argwhere((chances * len(tried) ** 2 < _BY_CHANCE) & (n_both >= _FEWEST_BROKEN))
    habits = {tried[a] for a, b in together if set(tried[a].columns).isdisjoint(tried[b].columns)}
    return habits | {tried[a] for a, b in together if tried[b] in habits}


def _foretells(codes: IndexArray, is_broken: BoolArray, n_tried: int) -> bool:
    """By the breaks' commonest value, or by any value but the one that most rows have."""
    sizes = np.bincount(codes)
    counts = np.bincount(codes[is_broken], minlength=len(sizes))
    n_broken, top, usual = counts.sum(), counts.argmax(), sizes.argmax()
    if counts[top] >= max(_OF_BREAKS * n_broken, _OF_ROWS * sizes[top]):
        return True
    n_unusual, share = n_broken - counts[usual], 1 - sizes[usual] / len(codes)
    is_rare = share < _OF_ROWS and bdtrc(n_unusual - 1, n_broken, share) * n_tried < _BY_CHANCE
    return bool(is_rare and n_unusual >= _OF_BREAKS * n_broken)
