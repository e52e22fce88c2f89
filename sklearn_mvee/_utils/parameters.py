"""Checks of single parameters, with errors that say what to pass instead."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .typing import Seed

_MAX_CELLS = 2**31


class ParameterError(ValueError, TypeError):
    """A parameter has a wrong type or value. As in scikit-learn, either class catches it."""


def require(name: str, value: object, is_valid: bool, expected: str) -> None:
    """Raise a `ParameterError` unless `is_valid`."""
    if not is_valid:
        raise ParameterError(f"The {name!r} parameter must be {expected}. Got {value!r} instead.")


def is_integer(value: Any) -> bool:
    return isinstance(value, (int, numbers.Integral)) and not isinstance(value, bool)


def is_number(value: Any) -> bool:
    """Whether `value` is a finite real number, and not a bool."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:  # An integer that no float can hold.
        return False


def is_word(value: Any, *words: str) -> bool:
    return isinstance(value, str) and value in words


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    require(name, value, is_word(value, *choices), f"one of {', '.join(map(repr, choices))}")


def check_flag(name: str, value: Any) -> None:
    require(name, value, isinstance(value, (bool, np.bool_)), "True or False")


def check_count(name: str, value: Any, *, minimum: int = 1, optional: bool = False) -> None:
    if not (optional and value is None):
        is_valid = is_integer(value) and value >= minimum
        require(name, value, is_valid, f"{'None or ' * optional}an integer of at least {minimum}")


def check_cells(name: str, n_rows: int, n_columns: int) -> None:
    """Refuse a request for a float64 array that would fill most machines' memory."""
    n_cells = int(n_rows) * int(n_columns)
    require(name, n_cells, n_cells <= _MAX_CELLS, f"at most {_MAX_CELLS:,}, which takes 16 GiB")


def check_positive(name: str, value: Any, *, optional: bool = False) -> None:
    is_valid = (optional and value is None) or (is_number(value) and value > 0)
    require(name, value, is_valid, f"{'None or ' * optional}a finite number above 0")


def check_n_jobs(value: Any) -> None:
    is_valid = value is None or (is_integer(value) and value != 0)
    require("n_jobs", value, is_valid, "None or an integer other than 0")


def check_seed(value: Any) -> None:
    is_valid = (
        value is None
        or isinstance(value, np.random.RandomState | np.random.Generator)
        or (is_integer(value) and value >= 0)
    )
    require("random_state", value, is_valid, "None, an integer of at least 0 or a NumPy generator")


def make_generator(random_state: Seed) -> np.random.Generator:
    """A generator seeded by scikit-learn's rules, where None means NumPy's global state."""
    check_seed(random_state)
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))
    return np.random.default_rng(random_state)


def repeatable_generator(random_state: Seed) -> np.random.Generator:
    """As `make_generator`, but None means 0, so that every default fit is repeatable."""
    return make_generator(0 if random_state is None else random_state)
