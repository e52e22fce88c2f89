"""Running one job on the NumPy path, or on each set of vector instructions."""

from contextlib import contextmanager
from unittest import mock

import pytest
from hypothesis import strategies as st

from sklearn_mvee import _native

needs_core = pytest.mark.skipif(not _native.is_enabled(), reason="the compiled core is not in use")

if _native.is_enabled():
    from sklearn_mvee._native import linalg

    INSTRUCTION_SETS = linalg.instruction_sets()
else:
    INSTRUCTION_SETS = ["none"]

instruction_sets = st.sampled_from(INSTRUCTION_SETS)


def numpy_path():
    return mock.patch.object(_native, "_enabled", False)


@contextmanager
def instructions(name):
    linalg.use_instruction_set(name)
    try:
        yield
    finally:
        linalg.use_instruction_set(INSTRUCTION_SETS[-1])
