"""Dates as people and programs write them, and as they write no date."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sklearn_mvee import TableScreen
from sklearn_mvee._input.grammar import date_like, first_year_of, offset_of, order_of, read_date
from sklearn_mvee._screen.columns import Era

N = 200
DAYS = pd.date_range("2024-01-01", periods=N).to_numpy().astype("M8[us]")
AMOUNTS = np.random.default_rng(0).normal(50, 5, N).round(1)
WRITERS = {
    "pandas": lambda days: pd.DataFrame({"day": days}),
    "zoned": lambda days: pd.DataFrame({"day": pd.Series(days).dt.tz_localize("UTC")}),
    "text": lambda days: pd.DataFrame({"day": np.datetime_as_string(days, "D")}),
    "digits": lambda days: pd.DataFrame({"day": _digits(days)}),
    "nullable digits": lambda days: pd.DataFrame({"day": _digits(days)}, dtype="Int64"),
    "polars": lambda days: pl.DataFrame({"day": days.astype("M8[D]")}),
    "polars digits": lambda days: pl.DataFrame({"day": _digits(days)}),
    "Arrow": lambda days: pa.table({"day": days.astype("M8[D]")}),
}


def _digits(days):
    return [int(each.replace("-", "")) for each in np.datetime_as_string(days, "D")]


def _seconds(moments):
    return np.array(moments, "M8[s]").astype(float)


def _table(writer, placeholder, count):
    days = DAYS.copy()
    days[7 : 7 + count] = np.datetime64(placeholder)
    table = WRITERS[writer](days)
    if isinstance(table, pa.Table):
        return table.append_column("amount", pa.array(AMOUNTS))
    is_pandas = isinstance(table, pd.DataFrame)
    return table.assign(amount=AMOUNTS) if is_pandas else table.with_columns(amount=AMOUNTS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "unit"),
    [
        ("%Y-%m-%d %H:%M:%S", "s"),
        ("%Y-%m-%dT%H:%M:%S.000-05:00", "s"),
        ("%Y/%m/%d %H:%M", "m"),
        ("%m/%d/%Y %I:%M:%S %p", "s"),
        ("%m/%d/%y", "D"),
        ("%d.%m.%Y %H:%M", "m"),
        ("%d-%b-%y", "D"),
        ("%d %B %Y", "D"),
        ("%B %d, %Y", "D"),
        ("%Y%m%d", "D"),
        ("%b %Y", "M"),
        ("%Y %b", "M"),
    ],
)
def test_text_is_read_as_the_moment_that_was_written(form, unit):
    moments = pd.date_range("1995-03-04", periods=N, freq="3000001s")
    texts = moments.strftime(form).tolist()
    read = [read_date(text, order_of(texts)) for text in texts]
    assert read == _seconds(moments.to_numpy().astype(f"M8[{unit}]")).tolist()


@pytest.mark.parametrize("text", ["2024-02-30", "31/31/2024", "2024 Q5", "1 Smarch 2024", "soon"])
def test_what_is_no_date(text):
    assert read_date(text, "dmy") is None


def test_one_slip_does_not_decide_the_order():
    assert not order_of([f"01/{month}/2024" for month in range(1, 14)])


@pytest.mark.slow
@pytest.mark.parametrize("placeholder", ["1900-01-01", "1970-01-01", "9999-12-31"])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_rare_placeholder_is_a_finding_and_becomes_a_gap(writer, placeholder):
    X = _table(writer, placeholder, 1)
    screen = TableScreen(repair="all").fit(X)
    assert "far from the column's other dates, 2024-01-01 to" in " ".join(
        str(screen.report(X)).split()
    )
    assert screen.predict(X)[7] == -1
    is_gap = pd.isna(np.asarray(screen.transform(X)["day"]))
    assert np.flatnonzero(is_gap).tolist() == [7]


@pytest.mark.parametrize("writer", WRITERS)
def test_a_frequent_placeholder_is_one_note(writer):
    X = _table(writer, "9999-12-31", 40)
    screen = TableScreen().fit(X)
    (note,) = screen.report(X).notes
    assert note.startswith("day is 9999-12-31, far from its other values, in 40 ")
    assert (screen.predict(X) == 1).all()


@pytest.mark.parametrize(
    ("seen", "date", "is_far"),
    [
        (DAYS, "2204-01-05", True),
        (DAYS, "2060-01-01", False),
        (DAYS, "2102-01-05", True),
        (DAYS, "2016-01-01", False),
        (DAYS, "1999-01-01", True),
        (np.arange("2012", "2016", dtype="M8[D]"), "1912-04-10", True),
        (np.append(DAYS, np.arange("1940", "2024", 9, dtype="M8[Y]")), "1931-05-06", False),
        (np.arange("1971", "2020", dtype="M8[Y]"), "1970-01-01", False),
        (np.arange("1950", "1960", dtype="M8[M]"), "1970-01-01", False),
        (np.arange("1930", "2005", 40, dtype="M8[D]"), "1900-01-01", True),
        (np.arange("1930", "2005", 40, dtype="M8[D]"), "1970-01-01", False),
    ],
)
def test_only_a_placeholder_or_another_age_is_far(seen, date, is_far):
    stray = _seconds([datetime.datetime.fromisoformat(date)])
    assert Era.of(np.append(_seconds(seen), stray)).is_far(stray) == is_far
    assert not Era.of(_seconds(seen)).is_far(_seconds(seen)).any()


@pytest.mark.parametrize(
    "text", ["1970-01-01T00:00:01.25Z", "1/1/1970 00:00:01,250", "19700101T000001.25+01"]
)
def test_a_fraction_of_a_second_is_read_and_written(text):
    assert read_date(text, "dmy") == 1.25
    assert date_like(2.75, text, "dmy") == text.replace("01.25", "02.75").replace("01,25", "02,75")


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("2024-03-05T14:03:00.5-05:30", -5.5),
        ("20240305T140300Z", 0),
        ("5 Mar 2024 2:03 PM GMT+2", 2),
        ("2024-03-05 14:03:00 +0100 CET", 1),
        ("2024-03-05 14:03:00", np.nan),
        ("2024-03-05", np.nan),
    ],
)
def test_offsets(text, hours):
    np.testing.assert_equal(offset_of(text), 3600 * hours)


@pytest.mark.parametrize(
    ("first", "last"), [(1928, 2005), (1955, 1966), (1995, 2024), (2024, 2034)]
)
def test_years_of_two_digits_stay_together(first, last):
    days = pd.date_range(str(first), str(last), periods=N).normalize()
    texts = days.strftime("%d/%m/%y").tolist()
    year = first_year_of(texts, "dmy")
    assert [read_date(each, "dmy", year) for each in texts] == _seconds(days).tolist()


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        ({"May": "maj", "Oct": "okt"}, "ignore"),
        ({"Mar": "Mär", "May": "Mai", "Oct": "Okt", "Dec": "Dez"}, "ignore"),
        ({"05 May": "05 Mya"}, "date"),
    ],
)
def test_partly_unknown_months_make_no_dates(words, kind):
    days = pd.Series(pd.date_range("2024-04-01", periods=N).strftime("%d %b %Y"))
    table = pd.DataFrame({"day": days.replace(words, regex=True), "amount": AMOUNTS})
    assert TableScreen().fit(table).columns_["day"] == kind


@pytest.mark.slow
@pytest.mark.parametrize("as_text", [False, True])
def test_a_clock_that_is_put_back_breaks_no_order(as_text, rng):
    start = pd.Series(pd.date_range("2024-10-22", periods=1000, freq="10min", tz="Europe/Berlin"))
    minutes = rng.integers(1, 50, 1000)
    level = (10 * np.sin(np.arange(1000) / 30) + rng.normal(0, 0.05, 1000)).round(3)
    table = pd.DataFrame({"start": start, "end": start + pd.to_timedelta(minutes, "min")})
    table = (table.astype(str) if as_text else table).assign(level=level, hour=start.dt.hour)
    screen = TableScreen().fit(table)
    assert {"start is never after end", "hour is the hour of start"} <= set(map(str, screen.rules_))
    assert (screen.predict(table) == 1).all()
    table.loc[900, "level"] += 5
    (reason,) = screen.report(table).to_frame()["reason"]
    assert "at 2024-10-28 05:00" in reason
