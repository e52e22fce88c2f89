import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils import estimator_html_repr

from sklearn_mvee import MVEE
from sklearn_mvee.datasets import make_gaussian
from tests.truth import KNOWN, QUADRILATERAL, assert_same_ellipsoid, kappas, peak_bytes

X = make_gaussian(5000, 8, random_state=0)


def test_the_quadrilateral():
    model = MVEE(contamination=0).fit(QUADRILATERAL)
    assert_allclose(model.weights_, np.array([9, 4, 9, 10]) / 32, atol=1e-6)
    assert_allclose(model.center_, [0.5, 0.5], atol=1e-6)
    assert_allclose(model.shape_, [[1 / 3, -1 / 9], [-1 / 9, 1 / 3]], atol=1e-6)


@pytest.mark.parametrize("settings", [{"contamination": 0}, {"support_fraction": 1}])
def test_no_row_is_flagged_for_touching(settings):
    wine = load_wine().data
    model = MVEE(**settings).fit(wine)
    touches = kappas(wine, model.support_, model.weights_) >= 14 * (1 - 1e-7)
    assert np.array_equal(touches.nonzero()[0], model.support_)
    assert (model.predict(wine) == 1).all()


@pytest.mark.parametrize("name", KNOWN)
def test_zero_flags_no_row(name):
    points = KNOWN[name][0]
    model = MVEE(contamination=0).fit(points)
    assert (model.predict(points) == 1).all()
    assert np.isfinite(model.score(points))
    assert np.isfinite(model.score_samples(np.full((1, points.shape[1]), 1e308))).all()


def test_trimmed_rows_do_not_count_as_touching():
    assert (MVEE(support_fraction=0.4).fit_predict(X) == -1).mean() > 0.5


def test_scores_are_minus_the_distance():
    model = MVEE(contamination=0.2, support_fraction=1).fit(X)
    assert np.array_equal(model.score_samples(X), -model.ellipsoid_.distance(X))
    assert np.array_equal(model.decision_function(X), model.score_samples(X) - model.offset_)
    assert (model.predict(X) == -1).sum() == 1000
    assert np.array_equal(model.support_, MVEE(contamination=0).fit(X).support_)


def test_score_is_the_volume_that_covers_half():
    model = MVEE(contamination=0).fit(X)
    radius = np.sort(model.ellipsoid_.distance(X[:100]))[50]
    assert model.score(X[:100]) == pytest.approx(-model.ellipsoid_.scaled(radius).log_volume)
    assert np.isfinite(model.score([model.center_]))


def test_nothing_fitted_grows_with_the_rows():
    assert (
        len(pickle.dumps(MVEE(contamination=0).fit(make_gaussian(200_000, 3, random_state=0))))
        < 10_000
    )


@pytest.mark.slow
def test_wide_data_never_builds_a_square_matrix():
    wide, model = make_gaussian(20, 100_000, random_state=0), MVEE(contamination=0)

    def use():
        assert (model.fit(wide).predict(wide) == 1).all()
        assert "MVEE" in estimator_html_repr(model)
        assert "rank=19" in repr(model.ellipsoid_)
        for name in dir(model):
            getattr(model, name)

    assert peak_bytes(use) < 20 * wide.nbytes
    with pytest.raises(ValueError, match=r"n_features.*at most"):
        _ = model.shape_


def test_shape_is_listed_once_fitted():
    assert "shape_" not in dir(MVEE(contamination=0))
    assert "shape_" in dir(MVEE(contamination=0).fit(QUADRILATERAL))
    with pytest.raises(NotFittedError):
        _ = MVEE(contamination=0).shape_


@pytest.mark.parametrize("library", [pd, pl])
def test_explain_names_the_column(library):
    frame = library.DataFrame(dict(zip("abcdefgh", (X * np.logspace(-4, 3, 8)).T, strict=True)))
    odd = library.DataFrame({name: [1e-2 if name == "b" else 0.0] for name in "abcdefgh"})
    shares = MVEE(contamination=0.05).fit(frame).explain(odd)
    assert isinstance(shares, library.DataFrame)
    assert shares["b"][0] > 0.95 * np.asarray(shares).sum()


def test_explain_keeps_the_index():
    frame = pd.DataFrame(X[:50], index=np.arange(50) + 7)
    assert MVEE(contamination=0).fit(frame).explain(frame).index.equals(frame.index)


@pytest.mark.parametrize("solver", ["auto", "cd"])
@pytest.mark.parametrize("working_set", [True, False])
def test_a_warm_start_pays_after_a_small_change(solver, working_set):
    options = {"contamination": 0, "solver": solver, "working_set": working_set}
    changed = np.vstack([X, 0.5 * X[:100]]) + 1e-5 * make_gaussian(5100, 8, random_state=1)
    warm, cold = (
        MVEE(warm_start=True, **options).fit(X).fit(changed),
        MVEE(**options).fit(changed),
    )
    assert warm.n_iter_ < 0.6 * cold.n_iter_
    assert_same_ellipsoid(warm.ellipsoid_, cold.ellipsoid_)


@pytest.mark.parametrize("contamination", [0, 0.1])
@pytest.mark.parametrize(
    "new", [X[::-1] * 1e6 + 5, X[:30], X[:, :3], KNOWN["tilted plane"].points, X[:1]], ids=np.shape
)
def test_a_warm_start_is_right_on_new_data(new, contamination):
    warm = MVEE(warm_start=True, contamination=contamination).fit(X).fit(new)
    cold = MVEE(contamination=contamination).fit(new)
    slack = 1e-5 if contamination == 0 else 0.5
    assert warm.certificate_.converged
    assert warm.ellipsoid_.hull_log_volume == pytest.approx(
        cold.ellipsoid_.hull_log_volume, abs=slack
    )


def test_the_progress_bar(capsys):
    callback = pytest.importorskip("sklearn.callback")
    MVEE(contamination=0).set_callbacks(callback.ProgressBar()).fit(X)
    assert "MVEE" in capsys.readouterr().out


def test_a_callback_can_stop_the_fit():
    callback = pytest.importorskip("sklearn.callback")

    class StopAtOnce(callback.FitCallback):
        def setup(self, estimator, context): ...
        def teardown(self, estimator, context): ...
        def on_fit_task_begin(self, estimator, context): ...
        def on_fit_task_end(self, estimator, context):
            return True

    needs_rounds = make_gaussian(5000, 20, random_state=0)
    with pytest.warns(ConvergenceWarning):
        model = MVEE(contamination=0).set_callbacks(StopAtOnce()).fit(needs_rounds)
    assert (model.predict(needs_rounds) == 1).all()
