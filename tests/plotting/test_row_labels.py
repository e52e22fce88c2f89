"""`DistanceDisplay` along a DataFrame's index."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mvee import MVEE
from sklearn_mvee.plotting import DistanceDisplay

pytestmark = pytest.mark.usefixtures("close_figures")
FRAME = pd.DataFrame(np.random.default_rng(0).standard_normal((60, 2)), columns=["a", "b"])
MODEL = make_pipeline(StandardScaler(), MVEE(contamination=0.1)).fit(FRAME)
FLAGGED = MODEL.predict(FRAME) == -1
DAYS = pd.date_range("2024-01-01", periods=60)


def drawn(X, model=MODEL):
    display = DistanceDisplay.from_estimator(model, X)
    display.figure_.canvas.draw()
    return display.outliers_.get_offsets()[:, 0], display.ax_


@pytest.mark.parametrize(
    "index", [DAYS, DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo"), DAYS.to_period(), DAYS.date]
)
def test_dates_place_the_rows(index):
    places, ax = drawn(FRAME.set_axis(index))
    assert_allclose(places, date2num(DAYS[FLAGGED].to_numpy()), rtol=0, atol=1e-6)
    assert ax.get_xlabel() == "Date"
    assert "Feb" in [tick.get_text() for tick in ax.get_xticklabels()]


@pytest.mark.parametrize("dtype", [int, float, "Int64"])
def test_numbers_place_the_rows(dtype):
    index = pd.Index(range(600, 0, -10), dtype=dtype, name="depth")
    places, ax = drawn(FRAME.set_axis(index))
    assert_array_equal(places, index[FLAGGED].to_numpy(float))
    assert ax.get_xlabel() == "depth"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("index", "first"),
    [
        ([f"lot {k % 7}" for k in range(60)], "lot 0"),
        (pd.CategoricalIndex(["u", "v"] * 30), "u"),
        (pd.MultiIndex.from_product([["u", "v"], DAYS[:30]]), "u, 2024-01-01"),
        (DAYS - DAYS[0], "0 days"),
        (DAYS.where(DAYS[5] != DAYS), "2024-01-01"),
        (pd.Index([*range(59), None], dtype="Int64"), "0"),
        (pd.Index([*"a" * 59, None], dtype="string"), "a"),
    ],
)
def test_other_labels_name_the_ticks(index, first):
    places, ax = drawn(FRAME.set_axis(index))
    assert_array_equal(places, FLAGGED.nonzero()[0])
    assert ax.get_xticklabels()[0].get_text() == first
    assert len(ax.get_xticks()) <= 20


def test_a_shuffled_dask_frame_keeps_each_distance_with_its_date():
    lazy = dd.from_pandas(FRAME.set_axis(DAYS), npartitions=4).shuffle("a", npartitions=40)
    assert_allclose(np.sort(drawn(lazy)[0]), date2num(DAYS[FLAGGED].to_numpy()), rtol=0)


def test_rows_without_labels_are_counted():
    model = MVEE(contamination=0.1).fit(FRAME.to_numpy())
    expected = (model.predict(FRAME.to_numpy()) == -1).nonzero()[0]
    assert_array_equal(drawn(da.from_array(FRAME.to_numpy(), 25), model)[0], expected)
    restarting = dd.from_pandas(FRAME, npartitions=3).reset_index(drop=True)
    assert_array_equal(drawn(restarting)[0], FLAGGED.nonzero()[0])


def test_an_index_of_the_wrong_length():
    with pytest.raises(ValueError, match="one label for each of the 2 rows"):
        DistanceDisplay(distances=[1, 2], threshold=1, index=[0]).plot()
