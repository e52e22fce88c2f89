"""`EnsembleMVEE`'s options, cell scores, containers and stored form."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import make_blobs

from sklearn_mvee import EnsembleMVEE
from sklearn_mvee.plotting import CellScoreDisplay, DistanceDisplay
from sklearn_mvee.solvers import Solution, Solver, WolfeAtwood

X = make_blobs(600, 4, centers=3, random_state=1)[0]
MODEL = EnsembleMVEE(allow_nan=True).fit(X)


@pytest.mark.parametrize("share", [0, 0.01, 0.3])
def test_a_share_of_the_training_rows_is_flagged(share):
    assert (EnsembleMVEE(contamination=share).fit_predict(X) == -1).sum() == 600 * share


def test_calibration_holds_its_rate(rng):
    rows = rng.lognormal(size=(6300, 4))
    model = EnsembleMVEE().fit(rows[:300]).calibrate(rows[300:2300], false_alarm_rate=0.1)
    labels, p_values = model.predict(rows[2300:]), model.p_values(rows[2300:])
    assert (labels == -1).mean() == pytest.approx(0.1, abs=0.02)
    assert_array_equal(p_values <= 0.1, labels == -1)


def test_a_score_depends_on_no_other_row():
    rows = np.vstack([X[:200], [np.nan, 1, 2, 3], [1e300] * 4])
    alone = np.concatenate([MODEL.score_samples(row[None]) for row in rows[::-3]])
    assert_allclose(MODEL.score_samples(rows)[::-3], alone, rtol=1e-10)


class Even(Solver):
    def solve(self, points, weights, *, tol, max_iter, random_state):
        assert np.linalg.matrix_rank(points) == points.shape[1]
        return Solution(np.ones(len(points)), 1, True)


class Subclass(WolfeAtwood):
    pass


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["cd", "wa", "fw-k", "rcd", Subclass(), Even()], ids=str)
def test_the_solver_shapes_the_cells(solver):
    newton, other = (
        EnsembleMVEE(solver=each, n_estimators=2).fit(X[:200]).score_samples(X)
        for each in ("auto", solver)
    )
    change = np.abs(other / newton - 1).mean()
    assert change > 0.01 if isinstance(solver, Even) else 0 < change < 0.01


@pytest.mark.parametrize(
    "bad",
    [
        {"contamination": "estimate"},
        {"contamination": 0.6},
        {"solver": "simplex"},
        {"n_estimators": 0},
        {"allow_nan": "yes"},
        {"n_jobs": 0},
        {"random_state": -1},
    ],
    ids=str,
)
def test_a_bad_option_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        EnsembleMVEE(**bad).fit(X)


def test_a_gap_beyond_the_sample_is_refused(rng):
    rows = rng.normal(size=(100_000, 2))
    rows[-1, 1] = np.nan
    with pytest.raises(ValueError, match="allow_nan=True"):
        EnsembleMVEE().fit(rows)


def test_only_an_empty_column_is_refused(rng):
    frame = pd.DataFrame({"full": rng.normal(size=80_000), "rare": np.nan})
    with pytest.raises(ValueError, match="'rare'"):
        EnsembleMVEE(allow_nan=True).fit(frame)
    frame.loc[:4, "rare"] = [1.0, 2, 3, 4, 5]
    model = EnsembleMVEE(allow_nan=True).fit(frame)
    assert model.predict(pd.DataFrame({"full": 0.0, "rare": [3, 500]})).tolist() == [1, -1]


def test_verbose_names_the_steps(capsys):
    EnsembleMVEE(verbose=1).fit(X[:50])
    assert "local members" in capsys.readouterr().out


@pytest.mark.parametrize("step", [-12, 12])
def test_the_wrong_cell_is_blamed_and_its_value_expected(step):
    wrong = X[:200] + step * np.eye(4)[np.arange(200) % 4]
    cells = np.arange(200), np.arange(200) % 4
    scores = MODEL.cell_scores(wrong)
    assert (np.abs(scores).argmax(axis=1) == cells[1]).mean() > 0.95
    assert (np.sign(scores[cells]) == np.sign(step)).all()
    assert (scores**2 <= MODEL.score_samples(wrong)[:, None] ** 2).all()
    assert np.median(np.abs(MODEL.expected_values(wrong) - X[:200])[cells]) < 1


def test_expected_values_follow_a_curve_and_a_total(rng):
    x, y = rng.uniform(-2, 2, (2, 2000))
    rows = np.column_stack([x, x**2 + rng.normal(0, 0.05, 2000), y, x + y])
    model = EnsembleMVEE(allow_nan=True).fit(rows)
    gaps = rows[:100] * [1, np.nan, 1, np.nan]
    errors = np.median(np.abs(model.expected_values(gaps) - rows[:100]), axis=0)
    assert (errors[[1, 3]] < [0.1, 0.01]).all()
    assert not model.cell_scores(gaps)[:, [1, 3]].any()


@pytest.mark.slow
def test_a_wide_table_blames_its_cell(rng):
    rows = rng.normal(size=(70, 260))
    rows[60:, 7], rows[60:, 9] = 40, np.nan
    scores = EnsembleMVEE(allow_nan=True).fit(rows[:60]).cell_scores(rows[60:])
    assert (scores.argmax(axis=1) == 7).all()


@pytest.mark.parametrize("frame", [pd.DataFrame(X, columns=[*"abcd"]), pl.DataFrame(X, [*"abcd"])])
def test_frames_come_back_as_frames(frame):
    scores = EnsembleMVEE().fit(frame).cell_scores(frame[:5])
    assert type(scores) is type(frame)
    assert list(scores.columns) == [*"abcd"]
    assert_allclose(scores.to_numpy(), MODEL.cell_scores(X[:5]))


@pytest.mark.slow
@pytest.mark.parametrize("contamination", ["auto", 0.05])
def test_dask_gives_the_same_and_stays_lazy(contamination, rng):
    rows, known = rng.normal(size=(70_000, 3)), np.arange(70_000) < 2
    rows[known] += 5
    lazy, model = da.from_array(rows, (9000, 3)), EnsembleMVEE(contamination=contamination)
    expected = model.set_params(n_estimators=2).fit(rows, known_outliers=known).score_samples(rows)
    scores = model.fit(lazy, known_outliers=known).score_samples(lazy)
    assert isinstance(scores, da.Array)
    assert_allclose(scores.compute(), expected, rtol=1e-9)
    assert_allclose(model.cell_scores(lazy[:9]).compute(), model.cell_scores(rows[:9]))


def test_threads_change_nothing(rng):
    rows = rng.normal(size=(20_000, 12))
    one, two = (EnsembleMVEE(n_jobs=n, n_estimators=2).fit(rows) for n in (1, 2))
    assert_array_equal(one.score_samples(rows), two.score_samples(rows))


@pytest.mark.usefixtures("close_figures")
def test_the_displays_draw_it():
    rows = X[:50] + 15 * np.eye(50, 4, 2)
    assert DistanceDisplay.from_estimator(MODEL, rows).distances[:2].min() > 1
    assert CellScoreDisplay.from_estimator(MODEL, rows).scores[:2, 2:].max(axis=1).min() > 1


@pytest.mark.parametrize("n_copies", [1, 5])
def test_a_pickle_holds_no_row_on_either_scale(n_copies):
    model = EnsembleMVEE().fit(np.repeat(X[:40], n_copies, axis=0))
    assert not any(cell.tobytes() in pickle.dumps(model) for cell in X[:40].ravel())
    for views, points in zip(model._shape.views, model._shape.scales(X[:40]), strict=True):
        local = views.local
        centers = np.linalg.solve(local.whiteners.swapaxes(2, 3), local.shifts[..., None])
        assert np.abs(centers.reshape(-1, 1, 4) - points).max(axis=2).min() > 1e-3


@pytest.mark.slow
def test_skops_needs_to_trust_only_public_classes():
    data = skops.io.dumps(MODEL)
    names = skops.io.get_untrusted_types(data=data)
    assert names == ["sklearn_mvee.Ellipsoid", "sklearn_mvee.EnsembleMVEE"]
    assert_array_equal(skops.io.loads(data, names).score_samples(X), MODEL.score_samples(X))
