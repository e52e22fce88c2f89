"""Names are drawn as typed. The truth is the text in the saved picture."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_mvee import MVEE, EllipsoidDistance
from sklearn_mvee.plotting import (
    CellScoreDisplay,
    ConvergenceDisplay,
    DistanceDisplay,
    EllipsoidDisplay,
)
from sklearn_mvee.plotting._names import literal

X = np.random.default_rng(0).standard_normal((60, 3))
X[0] += 9
MODEL = MVEE(contamination=0.05).fit(X)
ODD_NAMES = ["$0-$50", "$$", r"a\$b", r"\\$x$", "_id", r"C:\new_{1}^2"]
names = pytest.mark.parametrize("name", ODD_NAMES)
row_displays = pytest.mark.parametrize("display", [CellScoreDisplay, DistanceDisplay])
column_displays = pytest.mark.parametrize("display", [CellScoreDisplay, EllipsoidDisplay])


def saved_texts(figure):
    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, format="svg")
    return [text.text for text in ElementTree.fromstring(picture.getvalue()).findall(".//{*}text")]


def texts(display, *arguments, projection=None, **options):
    ax = Figure().add_subplot(projection=projection)
    return saved_texts(display.from_estimator(*arguments, ax=ax, **options).figure_)


@column_displays
@pytest.mark.parametrize("parse_math", [True, False])
def test_columns(display, parse_math):
    for some in (ODD_NAMES[:3], ODD_NAMES[3:]):
        frame = pd.DataFrame(X, columns=some)
        model = MVEE(contamination=0.05).fit(frame)
        with matplotlib.rc_context({"text.parse_math": parse_math}):
            projection = "3d" if display is EllipsoidDisplay else None
            assert set(some) <= set(texts(display, model, frame, projection=projection))


@pytest.mark.slow
@names
@row_displays
def test_rows_and_their_heading(display, name):
    frame = pd.DataFrame(X, pd.Index([name, *map(str, range(59))], name=f"{name}?"))
    assert {name, f"{name}?"} <= set(texts(display, MODEL, frame))


@pytest.mark.parametrize("projection", [None, "3d"])
def test_classes(projection):
    classes = [*ODD_NAMES[:5], "outlier"]
    model = EllipsoidDistance(per_class=True).fit(X, classes * 10)
    drawn = texts(EllipsoidDisplay, model, 2 * X, classes * 10, projection=projection)
    assert set(classes) <= set(drawn)
    assert drawn.count("outlier") == 2
    labels = {f"_$, class {name}" for name in classes}
    assert labels <= set(texts(ConvergenceDisplay, model, name="_$"))


def test_names_outlast_later_drawing_and_the_users_maths_stays():
    top, bottom = Figure().subplots(2, sharex=True)
    top.plot([0], label=r"$\alpha$")
    ConvergenceDisplay.from_estimator({"_$$": MODEL}, ax=top)
    top.set_yscale("linear")
    DistanceDisplay(distances=[1, 2], threshold=1, index=["$$", "b"]).plot(top)
    drawn = saved_texts(top.figure)
    assert {"_$$", "$$"} <= set(drawn)
    assert r"$\alpha$" not in drawn
    bottom.legend(*top.get_legend_handles_labels())
    assert sum("_$$" in (text or "") for text in saved_texts(top.figure)) == 2


@column_displays
@pytest.mark.parametrize(
    "wrap", [lambda model: model, lambda model: make_pipeline(StandardScaler(), model)]
)
@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ([2019, 2020, 2021], {"2019", "2020", "2021"}),
        (pd.date_range("2024-01-01", periods=3), {"2024-01-01", "2024-01-02", "2024-01-03"}),
        (pd.MultiIndex.from_tuples([("a", 1), ("b", ""), ("b", 2)]), {"a, 1", "b", "b, 2"}),
    ],
)
def test_columns_whose_names_are_no_strings(display, wrap, columns, expected):
    frame = pd.DataFrame(X, columns=columns)
    model = FrozenEstimator(wrap(MVEE(contamination=0.05)).fit(frame))
    n_drawn = 2 if display is EllipsoidDisplay else 3
    assert len(expected & set(texts(display, model, frame))) == n_drawn


@pytest.mark.parametrize(
    ("columns", "chosen", "expected"),
    [
        ([2019, 2020, 2021], [2021, 2019], ["2021", "2019"]),
        ([2019, 2020, 2021], [2, "x0"], ["2021", "2019"]),
        ([1, 2, 3], [1, 2], ["2", "3"]),
        ([1, 2, 3], [1, 3], ["1", "3"]),
        (pd.MultiIndex.from_product([["a"], [1, 2, 3]]), [("a", 3), 0], ["a, 3", "a, 1"]),
    ],
)
def test_choosing_such_columns(columns, chosen, expected):
    frame, ax = pd.DataFrame(X, columns=columns), Figure().add_subplot()
    EllipsoidDisplay.from_estimator(MODEL, frame, columns=chosen, ax=ax)
    assert [ax.get_xlabel(), ax.get_ylabel()] == expected


@row_displays
@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.MultiIndex.from_product([["u"], range(60)], names=["at", 0]), {"u, 0", "at, 0"}),
        (pd.MultiIndex.from_product([["u"], range(60)], names=[1, 0]), {"u, 0", "1, 0"}),
        (pd.MultiIndex.from_product([["u"], range(60)], names=["k", "k"]), {"u, 0", "k, k"}),
        (pd.MultiIndex.from_arrays([["u"] * 60], names=["at"]), {"u", "at"}),
        (pd.Index([("u", k) for k in range(60)], tupleize_cols=False), {"u, 0", "Row"}),
        (pd.Index(["u"] * 60, name=777), {"u", "777"}),
    ],
)
def test_levels(display, index, expected):
    assert expected <= set(texts(display, MODEL, pd.DataFrame(X, index)))


def test_a_list_of_tuples_labels_rows():
    display = CellScoreDisplay(scores=[[1.0]], index=[("u", 1)], names=["a\tb"], title="$$")
    assert {"u, 1", r"a\tb", "$$"} <= set(saved_texts(display.plot(Figure().add_subplot()).figure_))


def test_tex_gets_its_own_escapes():
    with matplotlib.rc_context({"text.usetex": True}):
        assert literal(r"5% a_b\$") == r"5\% a\_b\textbackslash{}\$"


def test_a_name_for_several_estimators_is_pointed_out():
    with pytest.warns(UserWarning, match="name='a' is ignored"):
        texts(ConvergenceDisplay, [MODEL, MODEL], name="a")
