"""The same table in any container gives the same findings, and comes back in that container."""

import copy
import io

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sklearn_mvee import TableScreen

from .deliveries import KINDS, MISTAKES, ROWS, deliveries, flagged, reported

TABLE = deliveries()
LEVELS = dict.fromkeys(["product", "depot", "paid"], "category")
POLARS = pl.from_pandas(TABLE)
# Older polars cuts a float short when it makes a Decimal of it.
AS_TEXT = POLARS.cast({"price": pl.String})
FRAMES = {
    "pandas": TABLE,
    "nullable": TABLE.convert_dtypes(),
    "Arrow-backed": TABLE.convert_dtypes(dtype_backend="pyarrow"),
    "dictionaries": pa.table(TABLE.astype(LEVELS)).to_pandas(types_mapper=pd.ArrowDtype),
    "categorical": TABLE.astype(LEVELS),
    "objects": TABLE.astype(object),
    "text": TABLE.astype("string"),
    "sparse": TABLE.astype({"price": "Sparse[float]", "count": "Sparse[int]"}),
    "all categories": TABLE.astype({"day": str}).astype(
        dict.fromkeys(["day", *LEVELS], "category")
    ),
    "zoned": TABLE.assign(day=TABLE["day"].dt.tz_localize("Europe/Paris")),
    "polars": POLARS,
    "polars text": POLARS.cast(pl.String),
    "polars types": AS_TEXT.cast(
        {
            "day": pl.Date,
            "product": pl.Enum(["bolt", "hinge", "motor"]),
            "count": pl.Int128,
            "price": pl.Decimal(12, 2),
        }
    ),
    "Arrow": pa.table(TABLE),
    "Arrow types": AS_TEXT.cast({"depot": pl.Categorical, "price": pl.Decimal(12, 2)}).to_arrow(),
}


@pytest.fixture(scope="module")
def screen():
    return TableScreen().fit(TABLE)


def _cells(X):
    if isinstance(X, pd.DataFrame):
        columns = {name: X[name].tolist() for name in X}
    else:
        columns = X.to_pydict() if isinstance(X, pa.Table) else X.to_dict(as_series=False)
    return {
        (row, name): None if pd.isna(cell) else cell
        for name, cells in columns.items()
        for row, cell in enumerate(cells)
    }


def _types(X):
    return X.dtypes.tolist() if isinstance(X, pd.DataFrame) else X.schema


@pytest.mark.slow
@pytest.mark.parametrize("name", FRAMES)
def test_a_fit_to_any_frame_serves_pandas(name, screen):
    own = TableScreen().fit(FRAMES[name])
    assert list(own.columns_.values()) == KINDS
    assert flagged(own, TABLE) == flagged(screen, TABLE)
    assert own.expected_values(TABLE)["paid"].dtype == bool


@pytest.mark.slow
@pytest.mark.parametrize("name", FRAMES)
def test_only_reported_cells_change(name, screen):
    X = FRAMES[name]
    before, repaired = _cells(copy.deepcopy(X)), screen.transform(X)
    after = _cells(repaired)
    assert {cell for cell in before if after[cell] != before[cell]} == reported(screen, X)
    assert reported(screen, X) == reported(screen, TABLE) >= MISTAKES
    assert after[3, "depot"] == "North"
    assert _types(repaired) == _types(X)
    assert _cells(X) == before


@pytest.mark.slow
@pytest.mark.parametrize("name", FRAMES)
def test_scores_and_expected_values_are_frames_like_the_table(name, screen):
    X = FRAMES[name]
    scores, expected = screen.cell_scores(X), screen.expected_values(X)
    assert type(scores) is type(expected) is type(X)
    assert scores.shape == expected.shape == X.shape
    scores, expected = _cells(scores), _cells(expected)
    assert min(scores[cell] for cell in MISTAKES) > 1
    assert scores[8, "price"] == scores[0, "order"] == 0
    assert expected[8, "price"] == pytest.approx(TABLE["amount"][8] / TABLE["count"][8], rel=0.2)
    assert expected[9, "depot"] in ("North", "East", "South")


@pytest.mark.parametrize(
    "X",
    [
        TABLE.assign(product=np.nan),
        POLARS.with_columns(product=None),
        POLARS.with_columns(product=pl.lit(None, pl.Enum(["nail"]))),
        pa.table(TABLE.assign(product=np.nan)),
    ],
)
def test_an_empty_column_of_another_type_has_expected_levels(X, screen):
    expected = _cells(screen.expected_values(X))
    assert np.mean([expected[row, "product"] == TABLE["product"][row] for row in range(200)]) > 0.9


def test_intervals_stay_intervals():
    X = TABLE.assign(band=pd.qcut(TABLE["amount"], 3))
    assert TableScreen().fit(X).expected_values(X)["band"].dtype == X["band"].dtype


@pytest.mark.parametrize("dtype", [object, str])
def test_an_array_of_anything(dtype):
    X = TABLE.to_numpy().astype(dtype)
    screen = TableScreen().fit(X)
    repaired = screen.transform(X)
    assert screen.columns_ == dict(enumerate(KINDS))
    assert flagged(screen, X.tolist()) == flagged(screen, X)
    assert (repaired.dtype.kind, repaired[3, 3]) == (X.dtype.kind, "North")
    assert type(repaired[5, 5]) is type(X[5, 5])


@pytest.mark.parametrize(
    "index", [[0] * 200, pd.MultiIndex.from_frame(TABLE[["order", "product"]]), TABLE["day"]]
)
def test_findings_go_by_the_index(index, screen):
    X = TABLE.set_axis(index)
    assert set(screen.report(X).to_frame()["row"]) >= set(X.index[ROWS])
    pd.testing.assert_frame_equal(screen.transform(X), screen.transform(TABLE).set_axis(index))


def test_pandas_output_keeps_types_and_index_and_names_an_arrays_columns(screen):
    X = TABLE.set_index(TABLE["order"] * 2)
    framed = TableScreen().set_output(transform="pandas")
    pd.testing.assert_frame_equal(framed.fit_transform(X), screen.transform(X))
    array = X[["count", "price", "amount"]].to_numpy()
    expected = pd.DataFrame(TableScreen().fit_transform(array), columns=["x0", "x1", "x2"])
    pd.testing.assert_frame_equal(framed.fit_transform(array), expected)


@pytest.mark.parametrize(
    "names", [range(2017, 2025), pd.MultiIndex.from_product([["a", "b"], range(4)])]
)
def test_names_that_are_no_text_must_keep_their_order_too(names):
    X = TABLE.set_axis(names, axis=1)
    screen = TableScreen().fit(X)
    assert (2, names[6]) in reported(screen, X)
    with pytest.raises(ValueError, match="in another order"):
        screen.predict(X.iloc[:, ::-1])


@pytest.mark.parametrize("name", ["price", 7])
def test_columns_that_share_a_name_are_refused(name):
    with pytest.raises(ValueError, match=f"several columns named .?{name}.*Rename"):
        TableScreen().fit(TABLE[["price", "count"]].set_axis([name, name], axis=1))


@pytest.mark.parametrize("cells", [list(np.eye(200)), np.arange(200) * 1j])
def test_a_column_of_something_else_is_ignored(cells):
    assert TableScreen().fit(TABLE.assign(other=cells)).columns_["other"] == "ignore"


@pytest.mark.skipif(not hasattr(pa, "string_view"), reason="It came with Arrow 16.")
def test_arrows_string_views(screen):
    X = pa.table(TABLE)
    X = X.set_column(3, "depot", pa.array(X["depot"].to_pylist(), pa.string_view()))
    assert reported(screen, X) == reported(screen, TABLE)
    assert screen.transform(X).schema == X.schema


def _lazy(*parts):
    return dd.from_map(parts.__getitem__, range(len(parts)), meta=parts[0], enforce_metadata=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "X",
    [
        _lazy(TABLE[:0], TABLE[:70], TABLE[:0], TABLE[70:]),
        _lazy(TABLE[:70], TABLE[70:].astype({"count": float, "paid": str})),
        _lazy(TABLE[:70], TABLE.iloc[70:, ::-1]),
        dd.from_pandas(TABLE, npartitions=3).astype({"depot": "category"}),
    ],
    ids=["empty parts", "other types", "another order", "unknown categories"],
)
def test_a_dask_frame_is_fitted_and_scored_as_in_memory(X, screen):
    own = TableScreen().fit(X)
    assert isinstance(own.predict(X), da.Array)
    np.testing.assert_allclose(own.score_samples(X), screen.score_samples(TABLE), 1e-3, 1e-4)
    assert reported(own, X) == reported(screen, TABLE)
    assert own.transform(X).compute().loc[3, "depot"] == "North"
    assert own.cell_scores(X).compute().loc[5, "count"] > 1


def test_a_dask_fit_takes_three_passes_and_scoring_is_lazy():
    reads = []

    def read(start):
        reads.append(start)
        return TABLE[start : start + 100]

    X = dd.from_map(read, [0, 100], meta=TABLE[:0])
    screen = TableScreen().fit(X)
    for method in ("predict", "transform", "cell_scores", "expected_values"):
        getattr(screen, method)(X)
    assert sorted(reads) == [0, 0, 0, 100, 100, 100]


def test_a_dask_array():
    X = TABLE.iloc[:, 5:].to_numpy()
    lazy = da.from_array(X, chunks=(70, 2))
    np.testing.assert_allclose(TableScreen().fit_transform(lazy), TableScreen().fit_transform(X))


CSV = TABLE.to_csv(index=False)


@pytest.mark.slow
@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize(
    "text",
    [CSV + ",,,,,,,\n" * 30, CSV.replace(",,", ",NA,"), CSV.replace("True", "TRUE")],
    ids=["empty rows", "NA", "capitals"],
)
def test_a_saved_file_gives_the_same_findings(text, read, screen):
    X = read(io.StringIO(text))
    assert reported(TableScreen().fit(X), X) >= MISTAKES
    assert reported(screen, X) == reported(screen, TABLE)


def test_decimal_commas_are_read_and_written():
    X = pd.read_csv(io.StringIO(TABLE.to_csv(index=False, sep=";", decimal=",")), sep=";")
    repaired = TableScreen().fit_transform(X)["price"][2]
    assert "." not in repaired
    assert float(repaired.replace(",", ".")) == pytest.approx(TABLE["price"][2] / 100, rel=0.2)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (TABLE.to_csv(index=False, sep=";"), 'sep=";"'),
        (TABLE.to_csv(index=False, sep=";", decimal=",")[:2000], "decimal="),
        ("Deliveries,,,,,,,\n" + CSV, "skiprows="),
        ("Deliveries\n" + CSV, "skiprows="),
        ("sep=,\n" + CSV, "skiprows=1"),
        (CSV.splitlines()[0], r"empty.*shape=\(0, 8\)"),
    ],
    ids=["semicolons", "decimal commas", "padded title", "title", "sep line", "only a header"],
)
def test_a_misread_file_is_refused_with_the_remedy(text, remedy):
    with pytest.raises(ValueError, match=remedy):
        TableScreen().fit(pd.read_csv(io.StringIO(text), on_bad_lines="skip"))


def test_an_ordered_dictionary_keeps_its_order():
    order = ["motor", "unsold", "hinge", "bolt"]
    table = deliveries().astype({"product": pd.CategoricalDtype(order, ordered=True)})
    table.loc[table["price"].between(200, 300).idxmax(), "product"] = "bolt"
    X = pa.Table.from_pandas(table)
    repaired = TableScreen(repair="all").fit_transform(X)["product"].to_pandas()
    assert (repaired.astype(str) != table["product"].astype(str)).sum() == 1
    assert repaired.dtype == table["product"].dtype


@pytest.mark.slow
def test_on_dask_objects_stay_objects(rng):
    days = pd.date_range("2024-01-01", periods=100).date
    table = pd.DataFrame({"x": rng.uniform(size=100), "day": days, "tags": [[1, 2]] * 100})
    with dask.config.set({"dataframe.convert-string": False}):
        lazy = dd.from_pandas(table, 2)
    screen = TableScreen(repair="sure").fit(table)
    pd.testing.assert_frame_equal(screen.transform(lazy).compute(), table)
    assert screen.set_output(transform="polars").transform(lazy)["day"].to_list() == list(days)
