"""Tables as people save them: each error names the column, a value, and a remedy that works."""

import datetime
import decimal
import io
import re

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from sklearn_mvee import MVEE
from sklearn_mvee._input import CheckedTable
from sklearn_mvee.datasets import make_gaussian

X = make_gaussian(600, 3, random_state=0)
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])


def error_of(table, method=None):
    with pytest.raises((ValueError, TypeError)) as caught:
        (method or MVEE().fit)(table)
    return str(caught.value)


def csv(cells):
    return "n|price\n" + "".join(f"{row}|{cell}\n" for row, cell in enumerate(cells))


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("cells", "row", "values"),
    [
        (["7", "1,5", "-2,25"], 1, [7, 1.5, -2.25]),
        (["0,125", "1,234"], 0, [0.125, 1.234]),
        (["7.5", "1,234.5", "12,34,567"], 1, [7.5, 1234.5, 1234567]),
        (["7.5", "1,234"], 1, [7.5, 1234]),
        (["1.234", "1.234,5"], 1, [1234, 1234.5]),
        (["1.234", "1.234.567"], 1, [1234, 1234567]),
        (["1 234,5", "2,5"], 0, [1234.5, 2.5]),
        (["1'234.5", "2"], 0, [1234.5, 2]),
        (["1", "n.d.", "3", "?", "5"], 1, [1, np.nan, 3, np.nan, 5]),
        (["1,5", "-", "3"], 0, [1.5, np.nan, 3]),
        (["1", " ", "3"], 1, [1, np.nan, 3]),
    ],
)
def test_the_options_that_are_advised_read_the_file(cells, row, values):
    message = error_of(read(csv(cells), sep="|"))
    assert f"column 'price' holds {cells[row]!r} in row {row}" in message
    assert "OneHotEncoder" not in message
    advised = re.findall(r"(decimal|thousands|na_values)=(\".\"|\[.*?\])", message)
    options = {name: eval(value) for name, value in advised}
    assert_array_equal(read(csv(cells), sep="|", **options).price, values)


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        (["1,234", "5"], 'decimal="," or thousands=","'),
        (["1,5", "2.5"], "mixed decimal marks"),
        (["1\xa0234", "5"], r'thousands="\xa0"'),
        (["1.5\xa0", "2"], "padded"),
        (["12%", "7.5%"], "percent"),
        (["$1,200", "-$5"], "currency"),
        (["1,5 \u20ac", "2 \u20ac"], "currency"),
        (["12 kg", "7kg"], "unit"),
        (["<0.1", "3"], "limit"),
        (["(1.5)", "\u22122", "3-"], "minus sign"),
        (["\uff11\uff0e\uff15", "2"], "NFKC"),
        (["'1.5'", "'2'"], "quotechar"),
        (["2024-01-31", "2024-02-01"], "to_datetime"),
        (["31.01.2024", "01.02.2024"], "to_datetime"),
        (["1/2/24 10:30", "1/3/24 11:00"], "to_datetime"),
        (["3 Mar 2024", "March 4, 2024"], "to_datetime"),
        (["EUR", "1", "2"], "skiprows="),
        (["1", "2", "Total"], "skipfooter="),
        (["1", "price", "2"], "repeat the header"),
        (["Oslo", "Lima"], "OneHotEncoder"),
        (["A12", "B7"], "OneHotEncoder"),
    ],
)
def test_other_causes(cells, advice):
    message = error_of(read(csv(cells), sep="|"))
    assert advice in message
    assert "column 'price' holds" in message
    assert ("OneHotEncoder" in message) == (advice == "OneHotEncoder")


@pytest.mark.parametrize("sep", [";", "\t", "|", " "])
def test_another_delimiter(sep):
    text = FRAME.to_csv(sep=sep, index=False)
    advised = re.search(r'sep=(r?".*?")', error_of(read(text)))[1]
    assert read(text, sep=eval(advised)).shape == X.shape


def test_semicolons_with_decimal_commas_are_not_fitted_as_one_column():
    message = error_of(read(FRAME.to_csv(sep=";", decimal=",", index=False)))
    assert "sep=';' and decimal=\",\"" in message


@pytest.mark.parametrize(
    "make",
    [pd.DataFrame, pl.DataFrame, pa.table, lambda columns: dd.from_dict(columns, npartitions=1)],
)
def test_every_bad_column_is_named_in_any_library(make):
    day = datetime.date(2024, 1, 31)
    columns = {"ok": [1.0, 2], "cost": [None, "1,5"], "city": ["x", "y"], "shipped": [day, day]}
    message = error_of(make(columns))
    assert re.search(r"'cost' holds '1,5' in row 1.*decimal=", message)
    assert re.search(r"'city' holds 'x' in row 0.*OneHotEncoder", message)
    assert re.search(r"'shipped' holds '?2024-01-31'? in row 0.*dates", message)
    assert "'ok'" not in message


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (pd.date_range("2020", periods=2, tz="UTC"), "dates"),
        (pd.to_timedelta([1, 2], "s"), "durations"),
        (pd.Categorical(["x", "y"]), "categories"),
        ([[1.0, 2], [3.0, 4]], "several values"),
        (["1", "2"], "stored as text"),
    ],
    ids=["dates", "durations", "categories", "lists", "text"],
)
def test_columns_of_other_types(convert, column, cause):
    assert re.search(
        f"column 'odd' .*{cause}", error_of(convert(pd.DataFrame({"a": [1, 2], "odd": column})))
    )


def test_a_stray_word_deep_in_a_column_of_objects():
    table = np.ones((50_000, 2), object)
    table[45_678, 1] = "n.d."
    assert "column 1 holds 'n.d.' in row 45678: text among" in error_of(table)


def test_very_many_bad_columns_give_a_short_message():
    message = error_of(np.full((3, 500), "x"))
    assert "column 29 and 470 more" in message
    assert len(message) < 1000


def test_empty_columns_empty_rows_and_gaps_are_told_apart():
    table = FRAME.assign(notes=np.nan)
    assert "rows" not in error_of(table)
    table.iloc[[598, 599]] = np.nan
    table.iloc[[5, 7], 1] = np.nan
    table.iloc[9, 2] = np.inf
    columns, rows, gaps, infinite = error_of(table).splitlines()
    assert "column 'notes', which is wholly empty. Drop that column" in columns
    assert "wholly empty rows (row 598 and 1 more)" in rows
    assert "NaN in column 'b' (row 5 and 1 more). Drop those rows" in gaps
    assert "infinity in column 'c' (row 9)" in infinite


def test_a_fitted_model_does_not_advise_dropping_a_column_or_every_row():
    assert "Drop" not in error_of(FRAME.assign(b=np.nan), MVEE().fit(FRAME).predict)


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        (np.ones((9, 1, 2)), "X.reshape(-1, 2)."),
        (np.ones((1, 9, 3)), "X.reshape(-1, 3)."),
        (np.ones((9, 4, 1)), "X.reshape(-1, 4)."),
        (np.ones((9, 8, 3)), "X.reshape(-1, 3) if"),
        (FRAME.a, "to_frame()"),
        (dd.from_pandas(FRAME.a, npartitions=2), "to_frame()"),
        (FRAME.to_records(), "pd.DataFrame(X)"),
        ({"a": [1, 2]}, "pd.DataFrame(X)"),
        ("table.csv", "read_csv"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_other_shapes(table, advice):
    assert advice in error_of(table)


ARROW_FORMS = [
    lambda table: table,
    lambda table: table.to_batches()[0],
    lambda table: table.to_pandas(),
    lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    lambda table: dd.from_pandas(table.to_pandas(types_mapper=pd.ArrowDtype), npartitions=2),
    pl.from_arrow,
]


@pytest.mark.parametrize("convert", ARROW_FORMS[:2] + ARROW_FORMS[3:])
def test_decimals_and_booleans_are_numbers(convert):
    prices = pa.array([decimal.Decimal("1.10"), None, decimal.Decimal("-2.35")])
    table = convert(pa.table({"price": prices, "paid": [True, False, None]}))
    values = np.asarray(CheckedTable.of(table, allow_nan=True).values)
    assert_array_equal(values, [[1.1, 1], [np.nan, 0], [-2.35, np.nan]])


@pytest.mark.parametrize(
    "convert",
    [
        *ARROW_FORMS,
        lambda table: table.to_pandas().astype(dict.fromkeys(["a", "b", "sum"], ">f4")),
        lambda table: table.to_pandas().astype(dict.fromkeys(["a", "b", "sum"], "Float32")),
    ],
)
def test_float32_columns_are_judged_as_such(convert):
    a, b = (X[:, :2] + 5).astype(np.float32).T
    table = pa.table({"a": a, "b": b, "sum": a + b, "c": X[:, 2]})
    assert MVEE().fit(convert(table)).ellipsoid_.rank == 3


@pytest.mark.parametrize("word", ["#DIV/0!", "#NAME?", "#¡VALOR!", "#NV", "#####", "Err:502", "?"])
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_marker_is_no_heading_wherever_it_stands(word, row):
    cells = [word if place == row else "1.5" for place in range(3)]
    message = error_of(read(csv(cells), sep="|"))
    assert ("text among its numbers" if word == "?" else "spreadsheet's error") in message
    advised = eval(re.search(r"na_values=(\[.*?\])", message)[1])
    assert read(csv(cells), sep="|", na_values=advised).price.isna().tolist() == [
        place == row for place in range(3)
    ]


def test_a_row_without_numbers_is_a_heading_or_a_note():
    assert "text above its numbers" in error_of(read("a,b\nkg,EUR\n1,2\n3,4\n"))
    assert "text below its numbers" in error_of(read("a,b\n1,2\n3,4\nSource: a survey,\n"))


@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", "."), (";", ","), ("\t", ".")])
@pytest.mark.parametrize("knows_sep", [False, True])
def test_a_sep_line(sep, decimal, knows_sep):
    text = f"sep={sep}\n" + FRAME.to_csv(sep=sep, decimal=decimal, index=False)
    options = {"sep": sep} if knows_sep else {}
    # pandas itself refuses lines that outgrow the first two.
    if decimal == "," and not knows_sep:
        text = text.replace("a;b;c", "a,1;b,1;c,1")
    message = error_of(read(text, **options))
    assert re.search("starts with a sep= line.*skiprows=1", message)
    if advised := re.search(r"and sep=('.*?')", message):
        options["sep"] = eval(advised[1])
    assert read(text, skiprows=1, decimal=decimal, **options).shape == X.shape
