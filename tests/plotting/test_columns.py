"""The columns that a picture takes by default, and the outliers that they hide."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal
from sklearn.datasets import load_iris, load_wine

from sklearn_mvee import MVEE, EllipsoidDistance, MixtureMVEE
from sklearn_mvee.plotting import EllipsoidDisplay

pytestmark = pytest.mark.usefixtures("close_figures")
WINE = load_wine(as_frame=True).data.iloc[:, :6]
X, Y = load_iris(return_X_y=True)


def drawn(artists):
    artists = artists if isinstance(artists, list) else [artists]
    return sum(len(each.get_offsets()) for each in artists if each is not None)


def legend(display):
    return [text.get_text() for text in display.ax_.get_legend().get_texts()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "rows", "y"),
    [
        (MVEE(contamination=0.05), WINE, None),
        (MixtureMVEE(n_ellipsoids=2, contamination=0.1), X, None),
        (EllipsoidDistance(per_class=True, contamination=0.2), X, Y),
        (MVEE(contamination=0.1), np.c_[np.ones(150), X[:, 0] * 2, X * [1, 1e9, 1, 1e-9]], None),
    ],
)
def test_no_pair_shows_more_outliers_outside(model, rows, y):
    model.fit(rows, y)
    ax = pyplot.figure().add_subplot()
    counts = [
        drawn(EllipsoidDisplay.from_estimator(model, rows, y, columns=pair, ax=ax).outliers_)
        for pair in combinations(range(rows.shape[1]), 2)
    ]
    assert drawn(EllipsoidDisplay.from_estimator(model, rows, y).outliers_) == max(counts) > 0


def test_an_outlier_inside_the_shadow_has_its_own_mark_and_name():
    model, rows = MVEE(contamination=0.1).fit(X), X[:, [1, 3]]
    display = EllipsoidDisplay.from_estimator(model, X, columns=[1, 3])
    flagged, inside = model.predict(X) == -1, model.ellipsoid_.project([1, 3]).contains(rows)
    assert_array_equal(display.hidden_.get_offsets(), rows[flagged & inside])
    assert_array_equal(display.outliers_.get_offsets(), rows[flagged & ~inside])
    assert "outlier in other columns" in legend(display)
    whole = EllipsoidDisplay.from_estimator(MVEE(contamination=0.4).fit(rows), rows)
    assert whole.hidden_ is None
    assert legend(whole) == ["normal", "outlier"]


def test_the_pair_is_found_among_many_columns_and_kept_for_the_next_picture():
    rows = np.random.default_rng(0).normal(size=(40, 300))
    model, odd = MVEE(contamination=0.1).fit(rows), rows[:6].copy()
    odd[:3, 210] = odd[3:, 280] = 500
    _, (left, right) = pyplot.subplots(1, 2, sharex=True, sharey=True)
    assert EllipsoidDisplay.from_estimator(model, odd, ax=left).names == ["x210", "x280"]
    for ax in (left, right):
        assert EllipsoidDisplay.from_estimator(model, rows, ax=ax).names == ["x210", "x280"]
