"""Pickles name nothing that a later release may move or rename."""

import copy
import importlib
import pickle
import pickletools
import subprocess
import sys
from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_iris

from sklearn_mvee import MVEE, _restore, d_optimal_design, enclosing_ellipsoid
from sklearn_mvee._utils.storage.old_modules import CLASSES
from tests.stored_models import FIXTURES, fitted_estimators, outputs

X, Y = load_iris(return_X_y=True)
OLD = sorted((FIXTURES / "0.1.0").glob("*.pickle"))


class Subclass(MVEE):
    pass


def words_in(thing):
    return {word for _, word, _ in pickletools.genops(pickle.dumps(thing)) if isinstance(word, str)}


def test_a_pickle_holds_no_private_name_and_round_trips():
    estimators, rows = fitted_estimators()
    words = words_in([estimators, enclosing_ellipsoid(X), d_optimal_design(X, n_runs=9)])
    assert {word for word in words if word.startswith("sklearn_mvee")} == {"sklearn_mvee"}
    for name, estimator in estimators.items():
        assert not {key for key in vars(estimator) if key.startswith("_")} & words
        restored = pickle.loads(pickle.dumps(estimator))
        assert vars(restored).keys() == vars(estimator).keys()
        assert outputs(name, restored, rows) == outputs(name, estimator, rows)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("cls", [MVEE, Subclass])
def test_every_protocol_and_a_subclass(cls, protocol):
    model = cls().fit(X)
    for restored in (pickle.loads(pickle.dumps(model, protocol)), copy.deepcopy(model)):
        assert type(restored) is cls
        assert_array_equal(restored.score_samples(X), model.score_samples(X))


def test_a_newer_format_or_class_says_to_upgrade():
    with pytest.raises(ValueError, match=r"format version 99.*Upgrade"):
        MVEE().__setstate__(MVEE().__getstate__() | {"format_version": 99})
    with pytest.raises(ValueError, match=r"later release.*Upgrade"):
        _restore("Hyperboloid")


def test_a_missing_parameter_takes_its_default():
    state, model = MVEE(tol=0.1).__getstate__(), _restore("MVEE")
    del state["n_jobs"]
    model.__setstate__(state)
    assert model.get_params() == MVEE(tol=0.1).get_params()


@pytest.mark.parametrize("path", OLD, ids=lambda path: path.stem)
@pytest.mark.parametrize("warm_start", [False, True])
def test_an_old_pickle_is_stored_again_and_refits(path, warm_start):
    old = pickle.loads(pickle.dumps(pickle.loads(path.read_bytes())))
    if hasattr(old, "warm_start"):
        old.set_params(warm_start=warm_start)
    method = "transform" if hasattr(old, "transform") else "score_samples"
    assert np.isfinite(getattr(old, method)(X)).all()
    fresh = clone(old).fit(X, Y)
    loses_calibration = warm_start and path.stem == "mvee_calibrated"
    with pytest.warns(UserWarning, match="calibration") if loses_calibration else nullcontext():
        old.fit(X, Y)
    assert vars(old).keys() == vars(fresh).keys()
    if not warm_start:
        assert_array_equal(getattr(old, method)(X), getattr(fresh, method)(X))


def test_every_old_class_is_found():
    for path, names in CLASSES.items():
        module = importlib.import_module(f"sklearn_mvee.{path}")
        assert all(isinstance(getattr(module, name), type) for name in names)


@pytest.mark.slow
@pytest.mark.parametrize("module", ["_enclosure.design", "_design.d_optimal"])
def test_an_old_pickle_opens_before_the_package_is_imported(module):
    old = f"csklearn_mvee.{module}\nDesign\n.".encode()
    code = f"import pickle; assert pickle.loads({old!r}).__name__ == 'Design'"
    subprocess.run([sys.executable, "-c", code], cwd=FIXTURES.parent.parent, check=True)
