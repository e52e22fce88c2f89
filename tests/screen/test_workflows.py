"""A screen among scikit-learn's tools, on later tables, and on long ones."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_mvee import TableScreen, WithoutOutliers
from sklearn_mvee._screen.sources import Source

from .deliveries import MISTAKES, deliveries, reported

TABLE = deliveries()
# What the count should have been, so that the right slope is 1.
TARGET = (TABLE["amount"] / TABLE["price"].fillna(1)).where(TABLE["count"] > 60, TABLE["count"])


@pytest.fixture(scope="module")
def screen():
    return TableScreen().fit(TABLE)


def _regression():
    return make_pipeline(make_column_transformer(("passthrough", ["count"])), LinearRegression())


@pytest.mark.parametrize("X", [TABLE, pl.from_pandas(TABLE)], ids=["pandas", "polars"])
def test_a_model_is_spared_the_mistakes(X):
    assert _regression().fit(X, TARGET)[-1].coef_[0] < 0.1
    repaired = make_pipeline(TableScreen(), _regression()).fit(X, TARGET)
    assert repaired[-1][-1].coef_[0] == pytest.approx(1, abs=0.02)
    dropped = WithoutOutliers(_regression(), detector=TableScreen()).fit(X, TARGET)
    assert dropped.estimator_[-1].coef_[0] == pytest.approx(1)


def test_a_search_finds_that_screening_pays():
    steps = make_pipeline(TableScreen(), _regression())
    grid = {"tablescreen": ["passthrough", TableScreen()]}
    search = GridSearchCV(steps, grid, cv=2, error_score="raise").fit(TABLE, TARGET)
    assert isinstance(search.best_params_["tablescreen"], TableScreen)
    assert search.best_score_ > 0.9


def test_a_stored_screen_reads_as_before_and_names_no_private_class():
    X = TABLE.assign(
        day=TABLE["day"].dt.strftime("%d/%m/%Y"), price=TABLE["price"].map("${}".format)
    )
    X.loc[100:120, "day"], X.loc[30, "day"] = "31/12/9999", "01/01/1900"
    screen = TableScreen().fit(X)
    stored = pickle.dumps(screen)
    assert b"_columns" not in stored
    assert b"sklearn_mvee._screen" not in stored
    assert reported(screen, X) >= MISTAKES | {(30, "day")}
    assert str(pickle.loads(stored).report(X)) == str(screen.report(X))


@pytest.mark.parametrize("dtype", [object, "string"])
def test_one_stray_that_turns_a_later_column_to_text_is_one_finding(dtype, screen):
    X = TABLE.astype({"price": object})
    X.loc[20, "price"] = "n.d."
    assert reported(screen, X.astype({"price": dtype})) == reported(screen, TABLE) | {(20, "price")}


@pytest.mark.parametrize("X", [TABLE.iloc[:, ::-1], TABLE.iloc[:, 1:], TABLE.assign(more=1)])
def test_other_columns_are_refused(X, screen):
    with pytest.raises(ValueError, match="Pass the columns that fit was given"):
        screen.predict(X)


@pytest.mark.parametrize("n_distinct", [5000, 10])
def test_the_sample_is_even_and_does_not_hang_on_the_order_of_the_rows(n_distinct, rng):
    X = np.arange(5000.0)[:, None] * n_distinct // 5000
    (table, n_rows), (shuffled, _) = (
        Source.of(each).sample(1000) for each in (X, rng.permutation(X))
    )
    drawn = table.columns[0].numbers()
    assert (n_rows, len(drawn)) == (5000, 1000)
    assert drawn.tolist() == sorted(shuffled.columns[0].numbers())
    assert np.abs(np.histogram(drawn, 10, (0, n_distinct))[0] - 100).max() < 30


def test_long_work_shows_its_progress(capsys):
    X = pd.concat([TABLE] * 100)
    screen = TableScreen(checks=["cell", "row", "rule"], verbose=1).fit(TABLE)
    assert "columns" in capsys.readouterr().out
    np.testing.assert_array_equal(screen.predict(X), np.tile(screen.predict(TABLE), 100))
    assert capsys.readouterr().out.splitlines()[-1].startswith("scored 20,000 of 20,000 rows")


@pytest.mark.slow
@pytest.mark.parametrize(("method", "share"), [("predict", 0.25), ("cell_scores", 1.25)])
def test_more_rows_take_only_the_memory_of_their_results(method, share):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(32_000, 8)))
    call, peaks = getattr(TableScreen(n_jobs=1).fit(X[:300]), method), []
    for part in (X[:16_000], X):
        tracemalloc.start()
        call(part)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < share * X[16_000:].to_numpy().nbytes
