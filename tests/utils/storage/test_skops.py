"""Every estimator survives skops, trusting only the types that the guide names."""

import pytest
import skops.io
from numpy.testing import assert_equal

import sklearn_mvee
from sklearn_mvee import TableScreen
from tests.stored_models import fitted_estimators, outputs, raw_table, screen_outputs

pytestmark = pytest.mark.slow
PUBLIC = [
    f"{module.__name__}.{name}"
    for module in (sklearn_mvee, sklearn_mvee.solvers)
    for name in module.__all__
]


def round_trip(model):
    return skops.io.loads(skops.io.dumps(model), trusted=PUBLIC)


def test_every_estimator():
    estimators, rows = fitted_estimators()
    classes = {
        name for name in sklearn_mvee.__all__ if hasattr(vars(sklearn_mvee).get(name), "fit")
    }
    assert classes - {type(each).__name__ for each in estimators.values()} == {"TableScreen"}
    for name, model in estimators.items():
        assert_equal(outputs(name, round_trip(model), rows), outputs(name, model, rows), name)


def test_a_screen():
    table = raw_table()
    screen = TableScreen().fit(table)
    assert_equal(screen_outputs(round_trip(screen), table), screen_outputs(screen, table))
