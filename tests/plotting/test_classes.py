"""Colours, labels and legends, for several ellipsoids on one set of axes."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_iris
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mvee import MVEE, Ellipsoid, EllipsoidDistance
from sklearn_mvee.plotting import EllipsoidDisplay

pytestmark = pytest.mark.usefixtures("close_figures")
IRIS = load_iris(as_frame=True)
FRAME, NAMES = IRIS.data, list(IRIS.target_names)
X, SPECIES = FRAME.to_numpy(), IRIS.target_names[IRIS.target]
CIRCLE = Ellipsoid([0, 0], np.eye(2))
draw = EllipsoidDisplay.from_estimator


def legend(display):
    return [text.get_text() for text in display.ax_.get_legend().get_texts()]


def color_of(points):
    return to_hex(points.get_facecolor()[0])


def test_each_class_has_its_colour_name_and_rows():
    model = EllipsoidDistance(per_class=True).fit(FRAME, SPECIES)
    display = draw(model, FRAME, SPECIES, columns=[2, 3])
    assert legend(display) == NAMES
    colors = [to_hex(line.get_color()) for line in display.boundary_]
    assert len(set(colors)) == 3
    assert list(map(color_of, display.normal_)) == colors
    for k, name in enumerate(NAMES):
        shadow = model.ellipsoid_[k].project([2, 3])
        assert_allclose(shadow.distance(display.boundary_[k].get_xydata()), 1)
        assert_array_equal(display.normal_[k].get_offsets(), X[name == SPECIES, 2:])


def test_crosses_are_outside_their_own_class_or_else_all():
    model = EllipsoidDistance(per_class=True, contamination=0.1).fit(X, SPECIES)
    outside = model.transform(X) > 1
    assert_array_equal(draw(model, X, SPECIES).outliers, outside[np.arange(150), IRIS.target])
    unlabelled = draw(model, X)
    assert_array_equal(unlabelled.outliers, outside.all(axis=1))
    marked = [each[-1].get_offsets() for each in (unlabelled.outliers_, unlabelled.hidden_)]
    assert sum(map(len, marked)) == outside.all(axis=1).sum()
    assert legend(unlabelled) == [*NAMES, "outlier", "outlier in other columns"]
    strangers = draw(model, X, np.where(IRIS.target == 0, "new", SPECIES))
    assert strangers.normal_[0] is None
    assert color_of(strangers.normal_[3]) == to_hex("0.55")


@pytest.mark.parametrize("columns", [[0, 1], [0, 1, 2]])
@pytest.mark.parametrize("color", [("r", "g", "b"), dict(zip(NAMES, "rgb", strict=True))])
def test_chosen_colours_and_names_through_a_pipeline(color, columns):
    model = make_pipeline(StandardScaler(), EllipsoidDistance(per_class=True)).fit(FRAME, SPECIES)
    display = draw(model, FRAME, SPECIES, columns=columns, color=color, label={"setosa": "small"})
    display.figure_.canvas.draw()
    assert list(map(color_of, display.normal_)) == list(map(to_hex, "rgb"))
    assert legend(display) == ["small", *NAMES[1:]]


@pytest.mark.parametrize("columns", [[0, 1], [0, 1, 2]])
@pytest.mark.parametrize("is_labelled", [True, False])
def test_a_loop_over_classes_names_each_mark_once(is_labelled, columns):
    ax, colors = None, set()
    for name in NAMES:
        rows = X[name == SPECIES]
        label = name if is_labelled else None
        display = draw(
            MVEE(support_fraction=0.9).fit(rows), rows, columns=columns, label=label, ax=ax
        )
        ax = display.ax_
        colors.add(color_of(display.normal_))
    assert len(colors) == (3 if is_labelled else 1)
    marks = ["outlier", "outlier in other columns", "support"]
    expected = [*(NAMES if is_labelled else ["normal"]), *marks]
    assert legend(display) == expected


def test_many_classes_keep_distinct_colours():
    display = EllipsoidDisplay(ellipsoid=[CIRCLE.scaled(k + 1) for k in range(14)]).plot()
    assert len({to_hex(line.get_color()) for line in display.boundary_}) == 14


def test_a_bare_ellipsoid():
    alone = EllipsoidDisplay(ellipsoid=CIRCLE).plot()
    assert alone.ax_.get_legend() is None
    alone.plot(pyplot.subplots()[1], color="green", label="unit")
    assert (alone.boundary_.get_color(), legend(alone)) == ("green", ["unit"])

    gaussian = Ellipsoid.from_covariance(FRAME.mean(), FRAME.cov())
    display = draw(gaussian, FRAME, columns=list(FRAME)[2:], color="green")
    is_outside = ~gaussian.project([2, 3]).contains(X[:, 2:])
    assert_array_equal(display.outliers_.get_offsets(), X[is_outside, 2:])
    assert_array_equal(display.hidden_.get_offsets(), X[~gaussian.contains(X) & ~is_outside, 2:])
    assert display.ax_.get_xlabel() == FRAME.columns[2]


@pytest.mark.parametrize("nothing", [[], (), np.array([]), np.array([], int)])
def test_empty_lists(nothing):
    display = EllipsoidDisplay(ellipsoid=CIRCLE, points=X[:, :2], support=nothing).plot()
    assert display.support_ is None
    empty = EllipsoidDisplay(ellipsoid=CIRCLE, points=nothing, outliers=nothing, support=nothing)
    assert empty.plot().normal_ is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": X[:, :2], "support": [150]}, "from 0 to 149"),
        ({"points": X[:, :2], "support": [0.5]}, "from 0 to 149"),
        ({"points": X}, "points must have 2 columns"),
        ({"points": X[:, :2], "gaps": [True]}, "gaps must be a mask"),
        ({"ellipsoid": [CIRCLE] * 3, "color": ["r", "g"]}, "color must list one for each of the 3"),
        ({"ellipsoid": [CIRCLE], "points": X[:, :2], "groups": SPECIES}, "groups must give"),
        ({"ellipsoid": [CIRCLE, CIRCLE.project([0, 1, 0])]}, "not 2 and 3"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ValueError, match=message):
        EllipsoidDisplay(**{"ellipsoid": CIRCLE, **options}).plot()


def test_labels_that_do_not_fit():
    model = EllipsoidDistance(per_class=True).fit(X, SPECIES)
    with pytest.raises(ValueError, match="y has 5"):
        draw(model, X, SPECIES[:5])
    with pytest.raises(ValueError, match="none of the classes"):
        draw(model, X, IRIS.target)
