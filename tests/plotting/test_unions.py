"""The displays, for `MixtureMVEE` and `enclosing_ellipsoids`."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mvee import MixtureMVEE, enclosing_ellipsoids
from sklearn_mvee.plotting import CellScoreDisplay, DistanceDisplay, EllipsoidDisplay
from tests.detection.mixture.shapes import three_clouds, with_gaps

pytestmark = pytest.mark.usefixtures("close_figures")
X = np.vstack([three_clouds(300, 2)[0], [[0, 40]]])


def test_a_mixture_is_drawn_with_each_row_in_its_ellipse():
    detector = MixtureMVEE().fit(X)
    display, is_normal = EllipsoidDisplay.from_estimator(detector, X), detector.predict(X) == 1
    for k, (line, ellipse) in enumerate(zip(display.boundary_, detector.ellipsoids_, strict=True)):
        assert ellipse.distance(line.get_xydata()) == pytest.approx(1)
        own = X[is_normal & (detector.assign(X) == k)]
        assert np.array_equal(display.normal_[k].get_offsets(), own)
    assert np.array_equal(display.outliers_[-1].get_offsets(), X[~is_normal])


def test_a_cover_is_drawn_with_its_supports():
    parts = enclosing_ellipsoids(X[:-1], 3)
    display = EllipsoidDisplay.from_estimator(parts, X, label="cover")
    supports = np.concatenate([part.support for part in parts])
    assert np.array_equal(display.support_.get_offsets(), X[supports])
    assert np.array_equal(display.outliers_[-1].get_offsets(), X[-1:])
    assert display.ax_.get_legend_handles_labels()[1].count("cover") == 1
    assert EllipsoidDisplay.from_estimator(parts, X[::-1]).support_ is None
    assert len(EllipsoidDisplay(ellipsoid=parts).plot().boundary_) == 3
    assert EllipsoidDisplay.from_estimator(parts[0], X).support_ is not None


@pytest.mark.parametrize("display", [EllipsoidDisplay, DistanceDisplay, CellScoreDisplay])
def test_pipelines_gaps_and_names_that_look_like_maths(display):
    rows = with_gaps(three_clouds(300)[0], 0.05)
    frame = pytest.importorskip("pandas").DataFrame(rows, columns=["$a_$", "_b", r"\c"])
    model = make_pipeline(StandardScaler(), MixtureMVEE(contamination=0.03, allow_nan=True))
    drawn = display.from_estimator(model.fit(frame), frame)
    drawn.figure_.canvas.draw()
    if display is DistanceDisplay:
        assert len(drawn.outliers_.get_offsets()) == 9
    elif display is CellScoreDisplay:
        assert drawn.scores.shape == (9, 3)
    else:
        assert len(drawn.boundary_) == 3
