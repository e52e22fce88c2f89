"""The displays after a robust fit: rings, gaps, cell scores and other detectors."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import covariance
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mvee import MVEE, EllipticEnvelope, KernelMVEE, WithoutOutliers
from sklearn_mvee.plotting import CellScoreDisplay, DistanceDisplay, EllipsoidDisplay

pytestmark = pytest.mark.usefixtures("close_figures")
NOISE = np.random.default_rng(0).standard_normal((200, 5))
CLEAN = pd.DataFrame(NOISE + 3 * NOISE[:, :1], pd.date_range("2024", periods=200), list("abcde"))
FRAME = CLEAN.copy()
FRAME.iloc[10, 1] += 15
FRAME.iloc[20, 4] -= 30
FRAME.iloc[30, 3] += 1e6
GAPPY = FRAME.copy()
GAPPY.iloc[[5, 20], 0] = GAPPY.iloc[7, 2] = np.nan
MODEL = MVEE(contamination=0.015).fit(FRAME)
TOLERANT = MVEE(contamination=0.015, allow_nan=True).fit(GAPPY)


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_rings_appear_only_on_the_ellipsoid_that_they_hold_up():
    X = FRAME.to_numpy()[:, :2]
    model = MVEE(contamination=0.05).fit(X)
    plain = EllipsoidDisplay.from_estimator(model, X)
    assert plain.support_ is plain.raw_boundary_ is None
    raw = EllipsoidDisplay.from_estimator(model, X, raw=True)
    assert_allclose(model.raw_ellipsoid_.distance(raw.raw_boundary_.get_xydata()), 1)
    assert_array_equal(raw.support_.get_offsets(), X[model.support_])
    unscaled = MVEE(support_fraction=0.8).fit(X)
    assert EllipsoidDisplay.from_estimator(unscaled, X).support_ is not None
    assert EllipsoidDisplay.from_estimator(unscaled.calibrate(X), X).support_ is None


def test_a_model_with_no_raw_ellipsoid_still_draws():
    model = MVEE(contamination=0).fit(FRAME)
    del model.raw_ellipsoid_
    assert EllipsoidDisplay.from_estimator(model, FRAME).support_ is not None
    with pytest.raises(ValueError, match="fitted again"):
        EllipsoidDisplay.from_estimator(model, FRAME, raw=True)


@pytest.mark.parametrize("raw", [False, True])
def test_a_gap_in_a_drawn_column_is_hollow_at_its_expected_value(raw):
    display = EllipsoidDisplay.from_estimator(TOLERANT, GAPPY, columns=["a", "b"], raw=raw)
    expected = np.column_stack([TOLERANT.expected_values(GAPPY).a, GAPPY.b])
    assert_allclose(display.normal_gaps_.get_offsets(), expected[[5]])
    assert_allclose(display.outlier_gaps_.get_offsets(), expected[[20]])
    assert len(display.normal_gaps_.get_facecolor()) == 0
    assert_array_equal(display.outliers_.get_offsets(), GAPPY.iloc[[10], :2])
    assert_array_equal(display.hidden_.get_offsets(), GAPPY.iloc[[30], :2])
    assert len(display.normal_.get_offsets()) == 196


def test_distances_and_cells_with_gaps():
    distances = DistanceDisplay.from_estimator(TOLERANT, GAPPY)
    assert_array_equal(distances.distances, -TOLERANT.score_samples(GAPPY))
    assert len(distances.outliers_.get_offsets()) == 3
    cells = CellScoreDisplay.from_estimator(TOLERANT, GAPPY)
    assert np.argwhere(cells.image_.get_array().mask).tolist() == [[1, 0]]


def test_cell_scores_of_the_flagged_rows_farthest_first():
    display = CellScoreDisplay.from_estimator(MODEL, FRAME)
    assert_array_equal(display.image_.get_array(), MODEL.cell_scores(FRAME).iloc[[30, 20, 10]])
    assert texts(display.ax_.get_xticklabels()) == list("abcde")
    assert texts(display.ax_.get_yticklabels()) == ["2024-01-31", "2024-01-21", "2024-01-11"]
    assert [text.get_position() for text in display.texts_] == [(3, 0), (4, 1), (1, 2)]
    assert display.ax_.get_title() == "3 flagged rows of 200"
    low, high = display.image_.get_clim()
    assert -low == high < 100


def test_few_rows_and_columns_through_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), MVEE(contamination=0.015)).fit(FRAME)
    lazy = dd.from_pandas(FRAME, npartitions=3).shuffle("a")
    display = CellScoreDisplay.from_estimator(pipeline, lazy, max_rows=2, max_columns=2)
    assert texts(display.ax_.get_xticklabels()) == ["d", "e"]
    assert texts(display.ax_.get_yticklabels()) == ["2024-01-31", "2024-01-21"]
    assert display.ax_.get_title() == "The farthest 2 of 3 flagged rows, in 2 of 5 columns"


def test_rows_of_an_array_go_by_number():
    X = FRAME.to_numpy()
    display = CellScoreDisplay.from_estimator(MVEE(contamination=0.015).fit(X), X, max_rows=None)
    assert texts(display.ax_.get_yticklabels()) == ["30", "20", "10"]


def test_nothing_flagged():
    display = CellScoreDisplay.from_estimator(MODEL, CLEAN / 10)
    display.figure_.canvas.draw()
    assert display.image_ is None
    assert texts(display.ax_.texts) == ["No row is flagged"]


def test_mistakes():
    with pytest.raises(TypeError, match=r"`cell_scores`.*KernelMVEE has none"):
        CellScoreDisplay.from_estimator(KernelMVEE(n_components=5).fit(FRAME), FRAME)
    with pytest.raises(ValueError, match="'max_rows' parameter"):
        CellScoreDisplay.from_estimator(MODEL, FRAME, max_rows=0)
    with pytest.raises(ValueError, match="NaN"):
        EllipsoidDisplay.from_estimator(MODEL, GAPPY)
    with pytest.raises(TypeError, match="from_covariance"):
        EllipsoidDisplay.from_estimator(covariance.EmpiricalCovariance().fit(FRAME))


@pytest.mark.parametrize("cls", [EllipticEnvelope, covariance.EllipticEnvelope])
def test_an_elliptic_envelope(cls):
    X = FRAME.to_numpy()[:, :2]
    model = cls(contamination=0.05, random_state=0).fit(X)
    display, flagged = EllipsoidDisplay.from_estimator(model, X), model.predict(X) == -1
    assert_allclose(model.decision_function(display.boundary_.get_xydata()), 0, atol=1e-9)
    assert_array_equal(display.outliers_.get_offsets(), X[flagged])
    assert display.support_ is None
    distances = DistanceDisplay.from_estimator(model, X)
    assert_array_equal(distances.outliers_.get_offsets()[:, 0], flagged.nonzero()[0])
    assert distances.ax_.get_ylabel() == "Squared distance"


def test_the_detector_inside_without_outliers():
    model = WithoutOutliers(LinearRegression(), detector=MODEL).fit(FRAME, CLEAN.a)
    assert_array_equal(EllipsoidDisplay.from_estimator(model, FRAME).outliers, ~model.inlier_mask_)
    assert len(CellScoreDisplay.from_estimator(model, FRAME).scores) == 3
