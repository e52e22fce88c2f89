"""scikit-learn's callbacks, such as `ProgressBar`, in the versions that have them."""

import importlib
import importlib.util
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar, cast

from .._enclosure import Listener, round_printer

Fit = TypeVar("Fit", bound=Callable[..., Any])

if TYPE_CHECKING or importlib.util.find_spec("sklearn.callback") is None:

    class CallbackSupportMixin:
        """Stands in where scikit-learn has no callbacks."""

    _callback_module: Any = None
else:
    _callback_module = importlib.import_module("sklearn.callback")
    CallbackSupportMixin = _callback_module.CallbackSupportMixin


@contextmanager
def fit_listener(estimator: Any, X: Any, y: Any) -> Iterator[Listener | None]:
    """Reports each round of a fit to the estimator's `verbose` and to its callbacks.

    The estimator must be wholly fitted by the end of the block, when callbacks may score it.
    """
    printer = round_printer(getattr(estimator, "verbose", 0))
    if _callback_module is None:
        yield printer
        return
    context = estimator._init_callback_context(max_subtasks=None)
    arguments = {"estimator": estimator, "X": X, "y": y}
    context.call_on_fit_task_begin(**arguments)

    def listen(error: float, support_size: int) -> bool:
        if printer is not None:
            printer(error, support_size)
        task = context.subcontext(task_name="round")
        task.call_on_fit_task_begin(**arguments)
        return bool(task.call_on_fit_task_end(**arguments))

    yield listen
    context.call_on_fit_task_end(**arguments, reconstruction_attributes={})


def with_callbacks(fit: Fit) -> Fit:
    """Decorates `fit`, so that callbacks are torn down however it ends."""
    return fit if _callback_module is None else cast("Fit", _callback_module.with_callbacks(fit))
