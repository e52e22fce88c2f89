"""`MixtureMVEE` as a scikit-learn user meets it."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mvee import MixtureMVEE

from .shapes import SPREADS, centers, three_clouds, with_gaps

X, LABELS = three_clouds(600)
DETECTOR = MixtureMVEE(allow_nan=True).fit(X)


def test_a_search_needs_no_labels():
    pipeline = make_pipeline(StandardScaler(), MixtureMVEE())
    grid = {"mixturemvee__n_ellipsoids": [1, 2, 3, 4, 5, 20]}
    search = GridSearchCV(pipeline, grid, cv=KFold(2, shuffle=True, random_state=0)).fit(X)
    assert search.best_params_ == {"mixturemvee__n_ellipsoids": 3}


def test_the_score_is_a_density_that_ignores_the_boundary_and_empty_rows():
    score = DETECTOR.score(X)
    assert MixtureMVEE().fit(X * 2).score(X * 2) == pytest.approx(score - 3 * np.log(2))
    assert clone(DETECTOR).fit(X).calibrate(X * 1.1).score(X) == pytest.approx(score)
    assert DETECTOR.score(np.vstack([X, X * np.nan])) == pytest.approx(score)
    with pytest.raises(ValueError, match="empty"):
        DETECTOR.score(X * np.nan)


def test_calibration_resizes_every_ellipsoid():
    held_out, fresh = three_clouds(2000, seed=1)[0], three_clouds(10_000, seed=2)[0]
    detector = MixtureMVEE(contamination=0).fit(X).calibrate(held_out, false_alarm_rate=0.1)
    is_inside = np.any([each.contains(fresh) for each in detector.ellipsoids_], axis=0)
    assert (is_inside == (detector.predict(fresh) == 1)).all()
    assert (is_inside == (detector.p_values(fresh) > 0.1)).all()
    assert is_inside.mean() == pytest.approx(0.9, abs=0.02)


def test_a_pickle_holds_only_plain_data():
    stored = pickle.dumps(DETECTOR)
    assert b"sklearn_mvee._" not in stored
    rows = with_gaps(X, 0.2)
    for method in ("score_samples", "assign", "cell_scores", "score"):
        assert np.array_equal(
            getattr(pickle.loads(stored), method)(rows), getattr(DETECTOR, method)(rows)
        )


@pytest.mark.parametrize("contamination", ["estimate", 0.1])
def test_dask_gives_what_memory_gives(contamination):
    lazy = pytest.importorskip("dask.array").from_array(X, chunks=(250, 2))
    detector = MixtureMVEE(contamination=contamination).fit(lazy)
    expected = MixtureMVEE(contamination=contamination).fit(X)
    for method in ("score_samples", "predict", "assign", "cell_scores", "expected_values"):
        result = getattr(detector, method)(lazy)
        assert result.compute() == pytest.approx(getattr(expected, method)(X))
    assert detector.score(lazy) == pytest.approx(expected.score(X))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_cells_come_back_in_the_frames_library(library):
    frame = pytest.importorskip(library).DataFrame(dict(zip("abc", X.T, strict=True)))
    scores = MixtureMVEE().fit(frame).cell_scores(frame)
    assert type(scores) is type(frame)
    assert list(scores.columns) == list("abc")


@pytest.mark.parametrize("error", [-9.0, 30.0, 1e20, -1e300])
@pytest.mark.parametrize("gaps", [False, True])
def test_a_wrong_cell_is_named_and_has_no_say(error, gaps):
    rows, labels = three_clouds(600, 5)
    detector = MixtureMVEE(allow_nan=True).fit(rows)
    rows = rows[labels != 1][::10]
    rows[:, 3] = np.nan if gaps else rows[:, 3]
    wrong = rows + np.array([error, 0, 0, 0, 0])
    assert detector.expected_values(wrong)[:, 0] == pytest.approx(
        detector.expected_values(rows)[:, 0]
    )
    scores = detector.cell_scores(wrong)
    assert (np.abs(scores).argmax(axis=1) == 0).all()
    assert (scores[:, 0] * np.sign(error) > 1).all()
    assert not scores[np.isnan(rows)].any()


def test_a_cells_score_is_what_its_repair_saves():
    rows = X[::10] + np.random.default_rng(0).normal(size=(60, 3))
    scores, expected = DETECTOR.cell_scores(rows), DETECTOR.expected_values(rows)
    for column in range(3):
        repaired = np.where(np.arange(3) == column, expected, rows)
        saved = DETECTOR.score_samples(rows) ** 2 - DETECTOR.score_samples(repaired) ** 2
        assert scores[:, column] ** 2 == pytest.approx(np.maximum(saved, 0), abs=1e-9)


def test_a_gap_is_filled_from_its_own_cloud():
    rows = np.where(np.arange(3) == 1, np.nan, X)
    errors = DETECTOR.expected_values(rows)[:, 1] - centers(3)[LABELS, 1]
    assert (np.abs(errors) < np.take(SPREADS, LABELS)).all()
    assert DETECTOR.predict([[np.nan] * 3]) == [1]


def test_rows_with_gaps_are_inside_without_contamination():
    rows = with_gaps(X, 0.2)
    assert (MixtureMVEE(contamination=0, allow_nan=True).fit_predict(rows) == 1).all()


def test_an_ignored_rate_warns():
    with pytest.warns(UserWarning, match="false_alarm_rate=0.05 is ignored"):
        MixtureMVEE(contamination=0.1, false_alarm_rate=0.05).fit(X)


def test_verbose_prints_each_number_tried(capsys):
    MixtureMVEE(verbose=1).fit(X)
    assert "\n3 ellipsoids: log-likelihood" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "rows", "message"),
    [
        *(({"n_ellipsoids": bad}, X, "n_ellipsoids") for bad in (0, 2.0, True, "many", 257, None)),
        ({"contamination": 0.6}, X, "contamination"),
        ({"false_alarm_rate": 0}, X, "false_alarm_rate"),
        ({"allow_nan": "yes"}, X, "allow_nan"),
        ({"verbose": -1}, X, "verbose"),
        ({}, with_gaps(X, 0.1), "allow_nan=True"),
        ({"allow_nan": True}, X * [1, np.nan, 1], "column 1"),
        ({"contamination": 0}, np.vstack([X, [[1.7e308] * 3]]), "times as far out"),
        ({}, np.zeros((2, 1001)), "at most 1,000"),
        ({"n_ellipsoids": 50}, np.zeros((60, 1000)), "at most 33 in 1000 columns"),
    ],
)
def test_bad_input_is_named(options, rows, message):
    with pytest.raises(ValueError, match=message):
        MixtureMVEE(**options).fit(rows)
