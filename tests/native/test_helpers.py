"""Helper threads change no bit of a result, and none outlives its call."""

import _thread
import signal
import threading
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_mvee import datasets, enclosing_ellipsoid
from sklearn_mvee._utils import threads
from tests.native.paths import INSTRUCTION_SETS, instructions, needs_core

pytestmark = needs_core


def fitted(X, n_threads, **options):
    """The result with this many threads, even on fewer cores, and the most that were started."""
    with (
        mock.patch.object(threads, "_n_threads", return_value=n_threads),
        mock.patch.object(threads, "_with_own_limit", wraps=threads._with_own_limit) as helper,
    ):
        return enclosing_ellipsoid(X, **options), helper.call_count


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
@pytest.mark.parametrize(
    ("X", "solver"),
    [
        (datasets.make_gaussian(30_000, 30, random_state=0), "auto"),
        (datasets.make_cube(400, 200, random_state=0), "auto"),
        (
            datasets.make_sphere(600, 20, random_state=0) * np.linspace(1, 1.00001, 600)[:, None],
            "auto",
        ),
        (datasets.make_cauchy(30_000, 40, random_state=0), "cd"),
    ],
    ids=["long", "wide", "shell", "coordinate steps"],
)
def test_the_result_is_the_same_on_any_number_of_threads(X, solver, name):
    before = threading.active_count()
    with instructions(name):
        (alone, none), (helped, some) = (fitted(X, count, solver=solver) for count in (1, 3))
    assert (none, some) == (0, 2)
    assert helped.ellipsoid == alone.ellipsoid
    assert_array_equal(helped.weights, alone.weights)
    assert threading.active_count() == before


def test_a_short_fit_hires_nobody():
    assert fitted(datasets.make_gaussian(5000, 10, random_state=0), 3)[1] == 0


@pytest.fixture
def _ctrl_c_is_heard():
    """A shell starts a background job with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_ctrl_c_is_heard")
def test_ctrl_c_stops_the_fit_and_its_helpers():
    X, before = datasets.make_ball(20_000, 60, random_state=0), threading.active_count()
    serve = threads._with_own_limit

    def interrupt_and_serve(work):
        _thread.interrupt_main()
        serve(work)

    with (
        mock.patch.object(threads, "_with_own_limit", interrupt_and_serve),
        pytest.raises(KeyboardInterrupt),
    ):
        fitted(X, 2)
    for thread in threading.enumerate():
        if thread.name == "sklearn_mvee":
            thread.join(60)
    assert threading.active_count() == before
