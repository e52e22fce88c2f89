import pickle
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from sklearn.datasets import load_iris
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mvee import MVEE, EllipsoidDistance, EllipsoidWhitener, KernelMVEE
from sklearn_mvee.plotting import ConvergenceDisplay, DistanceDisplay, EllipsoidDisplay
from tests.truth import KNOWN

pytestmark = pytest.mark.usefixtures("close_figures")
FRAME, Y = load_iris(return_X_y=True, as_frame=True)
X = FRAME.to_numpy()


def test_the_shadow_its_marks_and_its_names():
    model, ax = MVEE(support_fraction=0.9).fit(FRAME), pyplot.subplots()[1]
    display = EllipsoidDisplay.from_estimator(model, FRAME, columns=[FRAME.columns[2], 0], ax=ax)
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    assert_allclose(model.ellipsoid_.project([2, 0]).distance(display.boundary_.get_xydata()), 1)
    assert_allclose(display.support_.get_offsets(), X[model.support_][:, [2, 0]])
    flagged = X[model.predict(FRAME) == -1][:, [2, 0]]
    is_inside = model.ellipsoid_.project([2, 0]).contains(flagged)
    assert_allclose(display.outliers_.get_offsets(), flagged[~is_inside])
    assert_allclose(display.hidden_.get_offsets(), flagged[is_inside])
    assert (ax.get_xlabel(), ax.get_ylabel()) == (FRAME.columns[2], FRAME.columns[0])


def test_other_rows_are_not_marked_as_support():
    model = MVEE(contamination=0).fit(X)
    assert EllipsoidDisplay.from_estimator(model, X[::-1]).support_ is None
    assert EllipsoidDisplay.from_estimator(model, X[:10]).support_ is None
    assert EllipsoidDisplay.from_estimator(model).normal_ is None


@pytest.mark.slow
@pytest.mark.parametrize("name", ["octahedron", "tilted plane", "collinear", "one row"])
@pytest.mark.parametrize("columns", [None, [0, 1]])
def test_solid_and_flat_ellipsoids_draw(name, columns):
    points = KNOWN[name].points
    display = EllipsoidDisplay.from_estimator(
        EllipsoidWhitener().fit(points), points, columns=columns
    )
    display.figure_.canvas.draw()
    assert display.ax_.name == ("rectilinear" if columns else "3d")


@pytest.mark.parametrize("detector", [MVEE, KernelMVEE])
def test_distances_through_a_pipeline(detector):
    pipeline = make_pipeline(StandardScaler(), detector(contamination=0.1)).fit(X)
    display = DistanceDisplay.from_estimator(pipeline, X)
    rows, distances = display.outliers_.get_offsets().T
    assert np.array_equal(rows, (pipeline.predict(X) == -1).nonzero()[0])
    assert distances.min() > display.threshold_line_.get_ydata()[0] == 1


def test_a_pipeline_keeps_its_column_names():
    pipeline = make_pipeline(StandardScaler(), MVEE(contamination=0)).fit(FRAME)
    display = EllipsoidDisplay.from_estimator(pipeline, FRAME, columns=list(FRAME)[2:])
    assert display.ax_.get_xlabel() == FRAME.columns[2]


def test_convergence_of_one_or_several():
    models = [MVEE(contamination=0, solver=solver).fit(X) for solver in ("cd", "wa", "wa")]
    display = ConvergenceDisplay.from_estimator(models)
    assert [line.get_label() for line in display.lines_] == ["cd", "wa", "wa (3)"]
    assert_allclose(display.lines_[0].get_ydata(), models[0].history_["error"])
    ConvergenceDisplay.from_estimator(models[0], name="again", ax=display.ax_)
    assert len(display.ax_.get_legend().get_texts()) == 4
    per_class = {"iris": EllipsoidDistance(per_class=True).fit(X, Y)}
    assert len(ConvergenceDisplay.from_estimator(per_class).lines_) == 3


def test_mistakes():
    model, draw = MVEE(contamination=0).fit(X), EllipsoidDisplay.from_estimator
    with pytest.raises(NotFittedError):
        draw(MVEE(contamination=0), X)
    with pytest.raises(ValueError, match="Two or three columns"):
        draw(model, X, columns=[0])
    with pytest.raises(ValueError, match=r"Unknown columns \['petal'\]"):
        draw(model, X, columns=[0, "petal"])
    with pytest.raises(ValueError, match="projection='3d'"):
        draw(model, X, columns=[0, 1, 2], ax=pyplot.subplots()[1])
    with pytest.raises(ValueError, match="mask of booleans"):
        EllipsoidDisplay(
            ellipsoid=model.ellipsoid_.project([0, 1]), points=X[:, :2], outliers=Y
        ).plot()
    with pytest.raises(TypeError, match="KernelMVEE has none"):
        draw(KernelMVEE(n_components=5).fit(X), X)
    with pytest.raises(TypeError, match="fitted estimator, not a list"):
        draw([model], X)


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        DistanceDisplay.from_estimator(MVEE(contamination=0).fit(X), X)


@pytest.mark.parametrize(
    ("module", "state"),
    [
        (
            "_ellipsoid\nEllipsoid",
            {
                "ellipsoid": MVEE(contamination=0).fit(X[:, :2]).ellipsoid_,
                "points": X[:, :2],
                "support": [1],
                "outliers": None,
                "names": None,
            },
        ),
        ("_distance\nDistance", {"distances": [0.5, 2], "threshold": 1}),
        ("_convergence\nConvergence", {"histories": {"a": MVEE(contamination=0).fit(X).history_}}),
    ],
)
def test_a_display_stored_by_0_1_0_draws_and_is_stored_again(module, state):
    header = f"csklearn_mvee.plotting.{module}Display\n)".encode()
    display = pickle.loads(b"\x80\x02" + header + b"\x81" + pickle.dumps(state, 2)[2:-1] + b"b.")
    again = pickle.loads(pickle.dumps(display.plot()))
    assert again.ax_.has_data()
    assert again.plot().ax_.has_data()
