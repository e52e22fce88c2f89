"""A refit that fails or is interrupted, and what callbacks are given."""

import copy
import inspect
import itertools
import sys
from contextlib import suppress

import numpy as np
import pytest

from sklearn_mvee import MVEE, EllipsoidDistance, EllipsoidWhitener, KernelMVEE, _estimators
from sklearn_mvee.datasets import make_gaussian

OLD, NEW = make_gaussian(60, 2, random_state=0), 3 + make_gaussian(60, 3, random_state=1)
Y = np.arange(60) % 2 * 2 - 1
ESTIMATORS = [
    MVEE(contamination=0),
    KernelMVEE(n_components=5),
    EllipsoidWhitener(n_components=2),
    EllipsoidDistance(per_class=True),
]


def fitted(estimator):
    model = copy.copy(estimator).fit(OLD, Y)
    return model.calibrate(OLD) if hasattr(model, "calibrate") else model


def interrupted(job, stop):
    """Run `job`, with Ctrl-C at that line of the estimators' code. False if it ended sooner."""
    lines = itertools.count()

    def trace(frame, event, argument):
        if not frame.f_code.co_filename.startswith(_estimators.__path__[0]):
            return None
        if event == "line" and next(lines) == stop:
            raise KeyboardInterrupt
        return trace

    earlier = sys.gettrace()
    with suppress(KeyboardInterrupt):
        sys.settrace(trace)
        job()
    sys.settrace(earlier)
    return next(lines) > stop


def assert_interrupts_change_nothing(model, job):
    for stop in itertools.count():
        before = vars(model).copy()
        if not interrupted(job, stop):
            break
        assert vars(model).keys() == before.keys()
        assert all(vars(model)[name] is value for name, value in before.items())
    assert stop > 20


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_an_interrupted_refit_leaves_the_old_model_whole(estimator):
    model = fitted(estimator)
    assert_interrupts_change_nothing(model, lambda: model.fit(NEW, Y))
    assert model.n_features_in_ == 3


@pytest.mark.parametrize("estimator", ESTIMATORS[:2], ids=repr)
def test_an_interrupted_calibration_leaves_the_old_one_whole(estimator):
    model = fitted(estimator)
    assert_interrupts_change_nothing(model, lambda: model.calibrate(2 * OLD))


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_the_scoring_monitor_scores_the_finished_model(estimator):
    callback = pytest.importorskip("sklearn.callback")

    def scoring(model, X, y):
        outputs = model.transform(X) if hasattr(model, "transform") else model.score_samples(X)
        return float(y @ outputs.reshape(len(y), -1)[:, 0])

    is_1_9 = "scoring" in inspect.signature(callback.ScoringMonitor).parameters
    argument, log = ("scoring", "data") if is_1_9 else ("scoring_train", "train_scores")
    monitor = callback.ScoringMonitor(**{argument: {"sum": scoring}})
    model = fitted(estimator).set_callbacks(monitor)
    (model.fit_transform if hasattr(model, "transform") else model.fit)(NEW, Y)
    entries = getattr(monitor.get_logs(), log)
    assert [entry["sum"] for entry in entries] == [scoring(model, NEW, Y)]


def test_too_many_components_are_refused_unless_the_rows_are_fewer():
    with pytest.raises(ValueError, match=r"n_components.*at most 5,000"):
        KernelMVEE(n_components=10**6).fit(make_gaussian(30_000, 3, random_state=0))
    assert KernelMVEE(n_components=10**19).fit(OLD).converged_


def test_more_components_than_columns_are_refused_before_any_value_is_read():
    with pytest.raises(ValueError, match=r"n_components=4 .* at most 3"):
        EllipsoidWhitener(n_components=4).fit(NEW * np.nan)
