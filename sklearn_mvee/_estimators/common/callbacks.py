"""scikit-learn's callbacks, such as `ProgressBar`, in the versions that have them."""

import importlib
import importlib.util
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar, cast

from ..._ellipsoid.enclosure import Listener, round_printer

Fit = TypeVar("Fit", bound=Callable[..., Any])

if TYPE_CHECKING or importlib.util.find_spec("sklearn.callback") is None:

    class CallbackSupportMixin:
        """Stands in where scikit-learn has no callbacks."""

    _callback_module: Any = None
else:
    _callback_module = importlib.import_module("sklearn.callback")
    CallbackSupportMixin = _callback_module.CallbackSupportMixin


@contextmanager
def _tasks(estimator: Any, X: Any, y: Any) -> Iterator[Callable[[str], bool]]:
    """Gives what tells the callbacks of a finished task, and says whether they ask to stop.

    The estimator must be wholly fitted by the end of the block, when callbacks may score it.
    """
    if _callback_module is None:
        yield lambda _: False
        return
    context = estimator._init_callback_context(max_subtasks=None)
    arguments = {"estimator": estimator, "X": X, "y": y}
    context.call_on_fit_task_begin(**arguments)

    def finish(name: str) -> bool:
        task = context.subcontext(task_name=name)
        task.call_on_fit_task_begin(**arguments)
        return bool(task.call_on_fit_task_end(**arguments))

    yield finish
    context.call_on_fit_task_end(**arguments, reconstruction_attributes={})


@contextmanager
def fit_listener(estimator: Any, X: Any, y: Any) -> Iterator[Listener | None]:
    """Reports each round of a fit to the estimator's `verbose` and to its callbacks."""
    printer = round_printer(getattr(estimator, "verbose", 0))
    if _callback_module is None:
        yield printer
        return
    with _tasks(estimator, X, y) as finish:

        def listen(error: float, support_size: int) -> bool:
            if printer is not None:
                printer(error, support_size)
            return finish("round")

        yield listen


@contextmanager
def step_listener(estimator: Any, X: Any, y: Any) -> Iterator[Callable[[str], None]]:
    """The same for a fit in named steps, none of which can be left out."""
    say = timed_printer(estimator.verbose)
    with _tasks(estimator, X, y) as finish:

        def listen(step: str) -> None:
            say(f"{step}:")
            finish("step")

        yield listen


def timed_printer(verbose: int) -> Callable[[str], None]:
    """Prints a line that ends in the time so far, unless `verbose` is 0."""
    if round_printer(verbose) is None:
        return lambda _: None
    start = time.perf_counter()
    return lambda text: print(f"{text} {time.perf_counter() - start:.2f} s", flush=True)


def row_printer(n_rows: int) -> Callable[[int], None]:
    """Is told of rows as they are scored, by any thread, and prints at most ten lines on them."""
    done, lock, say = 0, threading.Lock(), timed_printer(verbose=1)

    def listen(count: int) -> None:
        nonlocal done
        with lock:
            before, done = done, done + count
            if count < n_rows and 10 * done // n_rows > 10 * before // n_rows:
                say(f"scored {done:,} of {n_rows:,} rows:")

    return listen


def with_callbacks(fit: Fit) -> Fit:
    """Decorates `fit`, so that callbacks are torn down however it ends."""
    return fit if _callback_module is None else cast("Fit", _callback_module.with_callbacks(fit))
