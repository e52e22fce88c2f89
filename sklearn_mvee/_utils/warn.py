"""Warnings that point at the caller's own line."""

import inspect
import warnings

from sklearn.exceptions import ConvergenceWarning

_LIBRARIES = ("sklearn_mvee.", "sklearn.base", "sklearn.callback.", "contextlib")


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_unconverged(message: str) -> None:
    warn_caller(message, ConvergenceWarning)
