"""Choosing a path, moving models between the two, and stopping a compiled fit."""

import os
import pickle
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import MVEE
from sklearn_mvee.datasets import make_gaussian
from tests.native.paths import needs_core, numpy_path

REPORT = """
from sklearn_mvee import _native, enclosing_ellipsoid
print(_native.backend(), enclosing_ellipsoid([[0.0], [4.0]]).ellipsoid.center)
"""
NOT_BUILT = "import sys; sys.modules['sklearn_mvee._native.methods'] = None\n"

# Left alone, each fit would take hours. The timer's thread runs only if the GIL is released.
INTERRUPTED = """
import signal, threading
from sklearn_mvee import datasets, enclosing_ellipsoid
signal.signal(signal.SIGINT, signal.default_int_handler)
for n_rows in (2000, 100_000):
    X = datasets.make_gaussian(n_rows, 20, random_state=0)
    try:
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        enclosing_ellipsoid(X, solver="fwk", tol=1e-9, max_iter=10**9, working_set=False)
    except KeyboardInterrupt:
        print("stopped", enclosing_ellipsoid(X).certificate.converged)
"""


def run(code, backend):
    environment = os.environ | {"SKLEARN_MVEE_BACKEND": backend}
    command = [sys.executable, "-W", "error", "-c", code]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


@pytest.mark.slow
def test_the_variable_chooses_the_path():
    assert run(REPORT, "numpy").stdout == "numpy [2.]\n"
    assert "must be 'compiled', 'numpy' or unset" in run(REPORT, "fast").stderr


@pytest.mark.slow
def test_a_missing_core_is_an_error_only_if_it_was_asked_for():
    assert run(NOT_BUILT + REPORT, "").stdout == "numpy [2.]\n"
    assert "Install a C compiler" in run(NOT_BUILT + REPORT, "compiled").stderr


@pytest.mark.slow
@needs_core
def test_a_core_that_is_built_is_the_default():
    assert run(REPORT, "").stdout == "compiled [2.]\n"


@needs_core
@pytest.mark.parametrize("solver", ["auto", "cd"])
def test_a_stored_model_opens_on_the_other_path(solver):
    X = make_gaussian(300, 4, random_state=0)
    compiled = MVEE(contamination=0, solver=solver).fit(X)
    stored, scores, labels = pickle.dumps(compiled), compiled.score_samples(X), compiled.predict(X)
    assert b"sklearn_mvee._" not in stored
    with numpy_path():
        assert_allclose(pickle.loads(stored).score_samples(X), scores, rtol=1e-13)
        assert_array_equal(pickle.loads(stored).predict(X), labels)
        stored = pickle.dumps(MVEE(contamination=0, solver=solver).fit(X))
    assert_array_equal(pickle.loads(stored).predict(X), labels)


@pytest.mark.slow
@needs_core
def test_ctrl_c_stops_a_long_fit():
    assert run(INTERRUPTED, "compiled").stdout == "stopped True\n" * 2
