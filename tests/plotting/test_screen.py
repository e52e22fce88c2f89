"""The displays take a `TableScreen`, on tables with text."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklearn_mvee import EllipsoidDistance, TableScreen
from sklearn_mvee.plotting import CellScoreDisplay, DistanceDisplay, EllipsoidDisplay

pytestmark = pytest.mark.usefixtures("close_figures")


@pytest.fixture
def table(rng):
    size = rng.normal(50, 8, 300)
    table = pd.DataFrame({"remark": [f"ref {k}" for k in range(300)], "size": size})
    table = table.assign(mass=2 * size + rng.normal(size=300), age=rng.normal(size=300))
    table["shop"] = rng.choice(["North", "South"], 300)
    table.loc[4, ["size", "age"]], table.loc[9, "shop"] = [-900, np.nan], "Soutth"
    return table


@pytest.mark.parametrize(
    "convert",
    [pd.DataFrame, pl.from_pandas, pa.table, lambda table: dd.from_pandas(table, npartitions=2)],
    ids=["pandas", "polars", "arrow", "dask"],
)
def test_both_displays_show_the_reported_rows(table, convert):
    X = convert(table)
    screen = TableScreen().fit(X)
    cells = CellScoreDisplay.from_estimator(screen, X)
    assert cells.names == ["size", "mass", "age", "shop"]
    scores = pd.DataFrame(cells.scores, np.asarray(cells.index), cells.names)
    assert scores.loc[4, "size"] < -1 < 1 < scores.loc[9, "shop"]
    assert np.isnan(scores.loc[4, "age"])
    distances = DistanceDisplay.from_estimator(screen, X)
    assert (distances.threshold, distances.ax_.get_ylabel()) == (1, "Row score")
    assert set(distances.outliers_.get_offsets()[:, 0]) == set(scores.index)


def test_at_the_end_of_a_pipeline(table):
    renamed = FunctionTransformer(lambda X: X.rename(columns=str.upper))
    pipeline = make_pipeline(renamed, TableScreen()).fit(table)
    assert CellScoreDisplay.from_estimator(pipeline, table).names[0] == "SIZE"
    assert DistanceDisplay.from_estimator(pipeline, table).distances.argmax() == 4


def test_with_no_flagged_row(table):
    typical = table.query(
        "48 < size < 52 and abs(mass - 2 * size) < 1 and abs(age) < 1 and index > 9"
    )
    assert CellScoreDisplay.from_estimator(TableScreen().fit(table), typical).image_ is None


def test_a_class_without_rows_has_no_ellipsoid_to_draw(rng):
    X = rng.normal(size=(30, 2))
    model = EllipsoidDistance(per_class=True).partial_fit(X, np.zeros(30, int), classes=[0, 1])
    with pytest.raises(ValueError, match="no rows yet"):
        EllipsoidDisplay.from_estimator(model, X)
