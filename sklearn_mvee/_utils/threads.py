"""Who gets the cores: this package's threads or BLAS's, never both at once.

NumPy and SciPy each ship a BLAS whose idle threads spin, so two pools at work slow each other
down. A large fit therefore holds BLAS to one thread, and lends the threads back only to large
dense solves, which call SciPy's BLAS alone.

That limit belongs to the whole process, and two threads that each save and restore it can leave
it wrong for good. So only the main thread sets it, and only for large work. Nothing here takes a
lock, and no thread outlives its pass, which makes a fork safe at any moment.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
#: Given what a helper must run, and the operations so far, it starts helpers and counts them all.
Hire = Callable[[Callable[[], None], float], int]

# BLAS hardly uses its threads for less.
_MIN_LIMITED_FLOPS = 2e6
# About half a millisecond, which is several times what a thread costs to start.
_MIN_FLOPS_PER_THREAD = 1e7
_MIN_THREADED_BLAS_FLOPS = 3e7

_n_cores = functools.cache(cpu_count)


@functools.cache
def _blas() -> Any:
    """Found once, because searching the loaded libraries takes milliseconds."""
    return ThreadpoolController().select(user_api="blas")


class _Limit:
    """One BLAS thread. Both steps can be repeated, or cut short, without losing the counts."""

    def __init__(self) -> None:
        self._counts: dict[Any, int] = {}

    def allowed(self) -> int:
        """How many threads BLAS has when this limit is lifted."""
        counts = (self._counts.get(lib) or lib.num_threads or 1 for lib in _blas().lib_controllers)
        return min(counts, default=1)

    def impose(self) -> None:
        for library in _blas().lib_controllers:
            if (count := library.num_threads or 1) > 1:
                self._counts[library] = count
                library.set_num_threads(1)
                if library.num_threads != 1:  # threadpoolctl obeys one thread at a time.
                    del self._counts[library]

    def lift(self) -> None:
        if not self._counts:
            return
        for library, count in self._counts.items():
            if library.num_threads == 1:  # Any other count is someone's later choice.
                library.set_num_threads(count)
        # threadpoolctl obeys other threads again only when a scope ends, so end an empty one.
        _blas().select(user_api=[]).wrap()(self._counts.clear)()


class _BlasThreads:
    """The main thread's hold on BLAS. On any other thread, these methods do nothing."""

    def __init__(self) -> None:
        self._limit = _Limit()
        self._is_in_scope = False

    @contextmanager
    def single(self) -> Iterator[None]:
        """Hold BLAS to one thread, from the first large piece of work to the end of the block.

        `lent` and `map_in_threads` tell how large the work is.
        """
        if self._is_in_scope or not _is_main_thread():
            yield
            return
        try:
            self._is_in_scope = True
            yield
            self.let_go()
        finally:
            self.let_go()  # After an error, or if Ctrl-C stopped the first.

    @contextmanager
    def lent(self, flops: float) -> Iterator[None]:
        """Inside `single`, give BLAS its threads back for products of about this size."""
        if flops < _MIN_THREADED_BLAS_FLOPS or not self._is_mine():
            self.expect(flops)
            yield
            return
        self._limit.lift()
        yield
        self._limit.impose()

    def expect(self, flops: float) -> None:
        """Inside `single`, start the hold if work of this size needs it."""
        if flops >= _MIN_LIMITED_FLOPS and self._is_mine():
            self._limit.impose()

    def share(self) -> int:
        """Inside `single`, how many threads of its own a pass may use in place of BLAS's."""
        return self._limit.allowed() if self._is_mine() else 1

    def let_go(self) -> None:
        self._is_in_scope = False
        self._limit.lift()

    def _is_mine(self) -> bool:
        return self._is_in_scope and _is_main_thread()


def _is_main_thread() -> bool:
    return threading.get_ident() == threading.main_thread().ident


blas_threads = _BlasThreads()
if hasattr(os, "register_at_fork"):
    # A fit that holds BLAS goes on in the parent alone.
    os.register_at_fork(after_in_child=blas_threads.let_go)


def map_in_threads(
    function: Callable[[Item], Result], items: Sequence[Item], *, n_jobs: int | None, flops: float
) -> list[Result]:
    """Apply `function` to each item, on as many threads as `flops` repays. Results are in order.

    `n_jobs=None` takes the threads that BLAS would have had. A joblib worker limits those, so
    a fit inside `GridSearchCV(n_jobs=-1)` stays on its own core.
    """
    n_useful = int(min(len(items), flops / _MIN_FLOPS_PER_THREAD))
    if n_useful <= 1:
        blas_threads.expect(flops)
        return [function(item) for item in items]
    with blas_threads.single():
        blas_threads.expect(flops)
        return _Pass(function, items).run(min(n_useful, _n_threads(n_jobs)))


@contextmanager
def helpers_for_hire(n_jobs: int | None, flops: float) -> Iterator[Hire]:
    """Threads for one call of the compiled core, of `flops` at least, which stand in for BLAS's.

    The call asks for them as its work grows, and dismisses them before it returns.
    """
    helpers: list[threading.Thread] = []

    def hire(serve: Callable[[], None], work: float) -> int:
        blas_threads.expect(work)
        wanted = min(_n_threads(n_jobs), int(work / _MIN_FLOPS_PER_THREAD))
        _start(helpers, wanted - 1, serve)
        return len(helpers)

    with blas_threads.single():
        blas_threads.expect(flops)
        try:
            yield hire
        finally:
            for helper in helpers:
                helper.join()


def _start(helpers: list[threading.Thread], count: int, work: Callable[[], None]) -> None:
    """Bring the helpers up to `count`, or as near as the process allows."""
    target = functools.partial(_with_own_limit, work) if _is_main_thread() else work
    with suppress(RuntimeError):
        while len(helpers) < count:
            helper = threading.Thread(target=target, name="sklearn_mvee")
            helper.start()
            helpers.append(helper)


def _with_own_limit(work: Callable[[], None]) -> None:
    """MKL, and OpenBLAS on OpenMP, keep a limit for each thread."""
    limit = _Limit()
    limit.impose()
    work()
    limit.lift()


def _n_threads(n_jobs: int | None) -> int:
    if n_jobs is None:
        return blas_threads.share()
    n_cores: int = _n_cores()
    return min(n_jobs, n_cores) if n_jobs > 0 else max(1, n_cores + 1 + n_jobs)


class _Pass(Generic[Item, Result]):
    """Items that the caller and its helper threads take in turn, until one fails."""

    def __init__(self, function: Callable[[Item], Result], items: Sequence[Item]) -> None:
        self._function = function
        self._waiting = list(enumerate(items))[::-1]
        self._results: dict[int, Result] = {}
        self._errors: dict[int, BaseException] = {}

    def run(self, n_threads: int) -> list[Result]:
        helpers: list[threading.Thread] = []
        try:
            _start(helpers, n_threads - 1, self._work)
            self._work(caught=Exception)
        finally:
            self._waiting.clear()
            for helper in helpers:
                helper.join()
        if self._errors:
            raise self._errors[min(self._errors)]
        return [self._results[index] for index in range(len(self._results))]

    def _work(self, caught: type[BaseException] = BaseException) -> None:
        while not self._errors:
            try:
                index, item = self._waiting.pop()
            except IndexError:
                return
            try:
                self._results[index] = self._function(item)
            except caught as error:
                self._errors[index] = error
