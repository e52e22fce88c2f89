import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def terminal_width(monkeypatch):
    """A report wraps to the terminal, whose width a parallel run passes on to its workers."""
    monkeypatch.setenv("COLUMNS", "100")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def close_figures():
    from matplotlib import pyplot

    yield
    pyplot.close("all")
