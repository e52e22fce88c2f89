"""Uses of threads, interrupts and forks. `test_threads.py` runs them with two BLAS threads."""

import itertools
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from unittest import mock

from joblib import parallel_config
from sklearn.model_selection import GridSearchCV
from threadpoolctl import ThreadpoolController, threadpool_limits

from sklearn_mvee import MVEE
from sklearn_mvee._utils import threads
from sklearn_mvee.datasets import make_gaussian
from sklearn_mvee.solvers import ProjectedNewton

X = make_gaussian(20_000, 20, random_state=0)
BLAS = ThreadpoolController().select(user_api="blas").lib_controllers


def counts():
    return {library.num_threads for library in BLAS}


def fit_calling(action):
    """A large fit that calls `action` from its middle."""

    class Calling(ProjectedNewton):
        def solve(self, *arguments, **settings):
            action()
            return super().solve(*arguments, **settings)

    return MVEE(solver=Calling()).fit(X)


def in_a_thread(job):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(job).result()


def counts_under_a_limit():
    with threadpool_limits(1):
        return counts()


def small_work_sets_no_limit():
    with mock.patch.object(type(BLAS[0]), "set_num_threads", side_effect=AssertionError):
        MVEE().fit(X[:1000, :5]).predict(X[:, :5])


def a_large_pass_holds_blas():
    assert threads.map_in_threads(lambda _: counts(), "ab", n_jobs=2, flops=1e12) == [{1}, {1}]


def a_failing_fit():
    with suppress(ZeroDivisionError):
        fit_calling(lambda: 1 / 0)


def the_users_limit_survives_a_fit():
    with threadpool_limits(1):
        MVEE().fit(X)
        assert counts() == {1}


def a_fit_in_a_thread_that_lives_on():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(MVEE().fit, X).result()
        assert counts_under_a_limit() == {1}


def a_limit_that_begins_during_a_fit_in_a_thread():
    inside, limited = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        fit = pool.submit(fit_calling, lambda: (inside.set(), limited.wait()))
        assert inside.wait(60)
        with threadpool_limits(1):
            limited.set()
            fit.result()
            assert counts() == {1}


def another_threads_limit_that_ends_during_a_fit():
    with ThreadPoolExecutor(1) as pool, ExitStack() as limit:
        pool.submit(lambda: limit.enter_context(threadpool_limits(3))).result()
        fit_calling(lambda: pool.submit(limit.close).result())


def a_threaded_grid_search():
    with parallel_config(backend="threading"):
        GridSearchCV(MVEE(), {"tol": [1e-2, 1e-3]}, cv=2, n_jobs=2).fit(X)


def an_interrupt_at_every_line():
    def work():
        with threads.blas_threads.single():
            with threads.blas_threads.lent(1e12):
                pass
            threads.map_in_threads(abs, [1, 2], n_jobs=1, flops=1e12)

    for stop in itertools.count():
        lines = itertools.count()

        def trace(frame, event, argument, lines=lines, stop=stop):
            is_ours = event == "line" and frame.f_code.co_filename == threads.__file__
            if is_ours and next(lines) == stop:
                raise KeyboardInterrupt
            return trace

        with suppress(KeyboardInterrupt):
            sys.settrace(trace)
            work()
        sys.settrace(None)
        assert counts() == {2}, stop
        if next(lines) <= stop:
            return


def a_fork_during_a_fit():
    model = MVEE().fit(X[:100])

    def fork():
        if (child := os.fork()) == 0:
            signal.alarm(60)
            os._exit(len(model.predict(X)) != len(X) or counts() != {2})
        assert os.waitpid(child, 0)[1] == 0

    if hasattr(os, "fork"):
        with threads.blas_threads.single():
            threads.blas_threads.expect(1e12)
            in_a_thread(fork)


if __name__ == "__main__" and counts() == {2}:
    for scenario in (
        small_work_sets_no_limit,
        a_large_pass_holds_blas,
        a_failing_fit,
        the_users_limit_survives_a_fit,
        a_fit_in_a_thread_that_lives_on,
        a_limit_that_begins_during_a_fit_in_a_thread,
        another_threads_limit_that_ends_during_a_fit,
        a_threaded_grid_search,
        a_fork_during_a_fit,
        an_interrupt_at_every_line,
    ):
        scenario()
        assert counts() == {2}, scenario
        assert in_a_thread(counts_under_a_limit) == {1}, scenario
