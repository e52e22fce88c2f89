"""BLAS's limit belongs to the process, so each scenario runs in a fresh one, with no limit set."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from joblib import cpu_count, parallel_config
from threadpoolctl import threadpool_limits

from sklearn_mvee import MVEE
from sklearn_mvee._utils.threads import map_in_threads
from sklearn_mvee.datasets import make_gaussian

needs_two_cores = pytest.mark.skipif(cpu_count() < 2, reason="needs two cores")


@pytest.mark.slow
@needs_two_cores
def test_the_process_is_left_as_it_was_found():
    result = subprocess.run(
        [sys.executable, "-m", "tests.utils.blas_scenarios"],
        cwd=Path(__file__).parents[2],
        env={**os.environ, "OPENBLAS_NUM_THREADS": "2"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 0, result.stderr


@needs_two_cores
def test_large_work_is_spread_and_no_thread_outlives_it():
    both_started, before = threading.Barrier(2, timeout=60), threading.active_count()

    def work(item):
        both_started.wait()
        return item

    assert map_in_threads(work, "abcd", n_jobs=2, flops=1e12) == list("abcd")
    assert threading.active_count() <= before


def test_the_first_items_error_is_raised():
    def work(item):
        if item >= 5:
            raise KeyError(item)

    with pytest.raises(KeyError, match=r"^5$"):
        map_in_threads(work, range(100), n_jobs=2, flops=1e12)


@pytest.mark.parametrize("n_jobs", [-1, -(10**19), 10**19])
def test_there_are_never_more_threads_than_cores(n_jobs):
    threads = map_in_threads(
        lambda _: threading.current_thread(), range(999), n_jobs=n_jobs, flops=1e15
    )
    assert 1 <= len(set(threads)) <= cpu_count()


def test_a_limited_worker_starts_no_threads():
    """This is how joblib sets up the workers of `GridSearchCV(n_jobs=-1)`."""
    with threadpool_limits(1):
        threads = map_in_threads(lambda _: threading.get_ident(), range(8), n_jobs=None, flops=1e12)
    assert set(threads) == {threading.get_ident()}


@pytest.mark.parametrize("config", [{"prefer": "processes"}, {"backend": "loky"}])
def test_joblibs_settings_do_not_matter(config):
    X = make_gaussian(50_000, 20, random_state=0)
    model = MVEE(contamination=0, n_jobs=2).fit(X[:500])
    expected = model.score_samples(X)
    with parallel_config(**config):
        assert (model.score_samples(X) == expected).all()
