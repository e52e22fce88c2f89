"""Numbers and dates as spreadsheets and databases write them, at a fit and in a later delivery."""

import datetime
import sys
import unicodedata

import numpy as np
import pandas as pd
import pytest

from sklearn_mvee import TableScreen
from sklearn_mvee._input.grammar import Notation, read_date
from sklearn_mvee._screen.columns import DateColumn

from .test_kinds import _learnt, _raw

N = 200
RNG = np.random.default_rng(0)
AMOUNTS = RNG.normal(2000, 3000, N).round(2)
RENTS = RNG.normal(900, 200, N).round()
THOUSANDS = RNG.integers(1001, 9999, N).astype(float)
MOMENTS = pd.date_range("1995-03-04", periods=N, freq="3000001s")
DAYS = pd.date_range("2024-01-01", periods=N)


def _written(numbers, positive="{}", negative="-{}", group=",", point=".", decimals=2):
    marks = {ord(","): group, ord("."): point}
    return [
        (negative if each < 0 else positive).format(f"{abs(each):,.{decimals}f}".translate(marks))
        for each in numbers
    ]


def _delivered(fitted, cells):
    return _learnt(fitted).for_cells(_raw(cells)).read(_raw(cells))[0]


def _seconds(moments, unit="s"):
    return np.array(moments).astype(f"M8[{unit}]").astype("M8[s]").astype(float)


LOOKS = [
    ("{}", "{}-", "", "."),
    ("{}", "{}-", ".", ","),
    ("{}", "\u2212{}", "\u2009", ","),
    ("{}", "({})", ",", "."),
    ("${}", "(${})", ",", "."),
    ("$ {}", "$ ({})", ",", "."),
    ("CA${}", "-CA${}", ",", "."),
    ("R$ {}", "-R$ {}", ".", ","),
    ("CHF {}", "CHF-{}", "\u2019", "."),
    ("USD{}", "-USD{}", ",", "."),
    ("\u20ac {}", "\u20ac {}-", ".", ","),
    ("Rs. {}", "Rs. -{}", ",", "."),
    ("Rp{}", "-Rp{}", ".", ","),
    ("kr {}", "kr -{}", "\xa0", ","),
    ("{}\xa0\u20ac", "-{}\xa0\u20ac", "\u202f", ","),
    ("{} EUR", "{}- EUR", ".", ","),
    ("{} kr.", "-{} kr.", ".", ","),
    ("{} z\u0142", "-{} z\u0142", " ", ","),
    ("{} $ US", "({} $ US)", " ", ","),
    ("\u200f{} \u20aa", "\u200f\u200e-{} \u20aa", ",", "."),
]


@pytest.mark.parametrize("look", LOOKS, ids=ascii)
def test_an_amount_is_read_and_written_back_alike(look):
    cells = _written(AMOUNTS, *look)
    column = _learnt(cells)
    np.testing.assert_array_equal(column.read(_raw(cells))[0], AMOUNTS)
    np.testing.assert_array_equal(_delivered(AMOUNTS, cells), AMOUNTS)
    assert column.for_cells(_raw(cells[:9])) is column
    written = [column.notation.write(each) for each in AMOUNTS]
    assert [each.lstrip("\u200f") for each in written] == [each.lstrip("\u200f") for each in cells]


def test_long_text_around_a_digit_is_no_number():
    assert Notation().read("(" + " " * 10**5 + "1") is None


def test_every_currency_sign_is_known():
    for sign in map(chr, range(sys.maxunicode)):
        if unicodedata.category(sign) == "Sc":
            assert Notation.best_for([(f"{sign}1,234.5", 1)]).read(f"-{sign}7") == -7


@pytest.mark.parametrize(
    ("notation", "text", "number"),
    [
        (Notation(prefix="$"), " $-   ", 0),
        (Notation(prefix="$"), "$ -", 0),
        (Notation(",", suffix=" \u20ac"), " -   \u20ac ", 0),
        (Notation(), " -   ", 0),
        (Notation(",", suffix=" \u20ac"), "12,- \u20ac", 12),
        (Notation(prefix="\u20b9"), "\u20b912,34,567.5", 1234567.5),
        (Notation(prefix="$"), "$.50", 0.5),
        (Notation(), "\uff14\uff19\uff0e\uff15", 49.5),
        (Notation(), "-", None),
        (Notation(), "$ -", None),
        (Notation(suffix=" kg"), "- kg", None),
        (Notation(prefix="$"), "\u20ac5", None),
        (Notation(), "-5-", None),
        (Notation(), "5-7", None),
        (Notation(), "(5", None),
        (Notation(), "1,23", None),
        (Notation(), "1e999", None),
    ],
)
def test_single_cells(notation, text, number):
    assert notation.read(text) == number


@pytest.mark.parametrize("unit", ["{}", "{} \u20ac"])
@pytest.mark.parametrize("group", ".,")
def test_a_mark_groups_beside_whole_hundreds(unit, group):
    cells = _written(RENTS, unit, group=group, decimals=0)
    np.testing.assert_array_equal(_learnt(cells).read(_raw(cells))[0], RENTS)
    np.testing.assert_array_equal(_delivered(RENTS, cells), RENTS)


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("unit", [1, 1000])
def test_the_fitted_size_tells_a_group_mark_from_a_decimal_one(mark, unit):
    cells = _written(THOUSANDS, group=mark, decimals=0)
    for fitted in (THOUSANDS / unit, _written(THOUSANDS / unit, group="", point=",")):
        np.testing.assert_array_equal(_delivered(fitted, cells), THOUSANDS / unit)


@pytest.mark.parametrize(
    ("fitted", "cells"),
    [
        (THOUSANDS / 30, _written(THOUSANDS, decimals=0)),
        (_written(THOUSANDS / 30, point=",", group=""), _written(THOUSANDS, group=".", decimals=0)),
        (_written(RENTS, "${}"), _written(RENTS, "{} \u20ac")),
        (_written(RENTS, "{} kg"), _written(RENTS, "{} lb")),
        (RENTS / 1000, _written(RENTS / 10, "{}%")),
        (DAYS, DAYS[:12].strftime("%d/%m/%Y").delete(0)),
        (DAYS.strftime("%d.%m.%Y"), DAYS[:12].strftime("%m/%d/%Y")),
    ],
)
def test_what_is_ambiguous_or_another_quantity_is_unreadable(fitted, cells):
    assert np.isnan(_delivered(fitted, cells)).all()


@pytest.mark.parametrize(
    ("fitted", "stray"),
    [
        (RENTS.astype(int), "35,5"),
        (RENTS, "$40"),
        (DAYS.strftime("%Y-%m-%d"), "25/03/2024"),
        (DAYS.strftime("%d/%m/%Y"), "03/25/2024"),
    ],
)
def test_one_stray_in_a_delivery_stays_unreadable(fitted, stray):
    read = _delivered(fitted, [stray, *map(str, fitted[:9])])
    assert np.flatnonzero(np.isnan(read)).tolist() == [0]


@pytest.mark.parametrize("fitted", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"])
@pytest.mark.parametrize("days", [DAYS, DAYS[[24] * 9], DAYS[[24]]], ids=len)
def test_a_delivery_that_shows_its_order_is_read_in_it(fitted, form, days):
    read = _delivered(DAYS.strftime(fitted), days.strftime(form))
    np.testing.assert_array_equal(read, _seconds(days))


def test_a_delivery_that_the_fitted_notation_reads_better_keeps_it():
    fitted = _written(RENTS, "${}")
    np.testing.assert_array_equal(_delivered(fitted, ["7", "8", "9", "$5", "$6"]), [7, 8, 9, 5, 6])


def test_a_delivery_that_does_not_show_its_order_keeps_the_fitted_one():
    cells = DAYS.strftime("%d/%m/%Y")
    np.testing.assert_array_equal(_delivered(cells, cells[:12]), _seconds(DAYS[:12]))


@pytest.mark.parametrize(
    ("form", "unit"),
    [
        ("%Y-%m-%dT%H:%M:%S.000Z", "s"),
        ("%Y%m%dT%H%M%SZ", "s"),
        ("%Y%m%dT%H%M+0100", "m"),
        ("%Y%m%d%H%M%S", "s"),
        ("%Y-%m-%d %H:%M:%S +01:00", "s"),
        ("%Y-%m-%d %H:%M:%S.000 -0700 MST", "s"),
        ("%Y-%m-%d %H:%M:%S Europe/Paris", "s"),
        ("%Y-%m-%d-%H.%M.%S.000000", "s"),
        ("%Y.%m.%d", "D"),
        ("%Y. %m. %d.", "D"),
        ("%Y\u5e74%m\u6708%d\u65e5", "D"),
        ("%Y-%b-%d", "D"),
        ("%A, %B %d, %Y", "D"),
        ("%A %d %B %Y", "D"),
        ("%a %d/%m/%Y", "D"),
        ("%Y-%m-%d (%a)", "D"),
        ("%a, %d %b %Y %H:%M:%S GMT", "s"),
        ("%a %b %d %H:%M:%S UTC %Y", "s"),
        ("%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)", "s"),
        ("%d/%b/%Y:%H:%M:%S +0000", "s"),
        ("%d%b%Y", "D"),
        ("%d-%b-%y %I.%M.%S.000000 %p", "s"),
        ("%m/%d/%Y %I:%M\u202f%p", "m"),
        ("%b-%y", "M"),
        ("%B %Y", "M"),
        ("%m/%Y", "M"),
        ("%m.%Y", "M"),
        ("%YM%m", "M"),
        ("%G-W%V-%u", "D"),
        ("%GW%V%u", "D"),
    ],
    ids=ascii,
)
def test_a_date_is_read_and_written_back_alike(form, unit):
    cells, seconds = (
        [each.strftime(form) for each in MOMENTS.to_pydatetime()],
        _seconds(MOMENTS, unit),
    )
    column = _learnt(cells)
    np.testing.assert_array_equal(column.read(_raw(cells))[0], seconds)
    assert [column.write(each, cells[0]) for each in seconds] == cells


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2024-12-31T24:00:00", "2025-01-01"),
        ("2024-02-28 24:00", "2024-02-29"),
        ("20240228T240000Z", "2024-02-29"),
        ("2016-12-31T23:59:60Z", "2017-01-01"),
        ("2025-W01", "2024-12-30"),
        ("March 22nd, 2024", "2024-03-22"),
        ("Tue Mar  5 14:03:00 2024", "2024-03-05T14:03"),
        ("Q3-24", "2024-07-01"),
        ("20244-01-21", "20244-01-21"),
        ("2024-01-01T24:00:01", None),
        ("2024-01-01 10:61:00", None),
        ("2024-W54", None),
        ("13/2024", None),
        ("Box-24", None),
    ],
)
def test_single_dates(text, moment):
    assert read_date(text) == (moment and _seconds([moment])[0])


@pytest.mark.parametrize(
    ("like", "written"),
    [
        (20200101, 20240703),
        ("1/2/2020 9:05 am", "3/7/2024 2:30 pm"),
        ("21ST JAN 2020", "3RD JUL 2024"),
        ("2020 Q1", "2024 Q3"),
        ("20244-01-21", "2024-07-03"),
        (datetime.date(2020, 1, 1), datetime.datetime(2024, 7, 3, 14, 30)),
        ("soon", None),
        (None, None),
    ],
)
def test_a_date_takes_the_form_of_the_cell(like, written):
    assert DateColumn("dmy").write(_seconds(["2024-07-03T14:30"])[0], like) == written


def test_points_that_a_reader_took_for_decimal_marks_are_named():
    misread = np.array(_written(RENTS, group=".", decimals=0), float)
    assert 'thousands="."' in _learnt(misread).reason
    three_digits = [float(f"{each:.3g}") for each in np.geomspace(1, 990, N)]
    for numbers in (three_digits, RENTS / 1000, np.append(THOUSANDS / 1000, [999] * 9)):
        assert _learnt(numbers).kind == "number"


@pytest.mark.parametrize(("fitted", "given"), [("S\xfcd", "Su\u0308d"), ("Su\u0308d", "S\xfcd")])
def test_an_accent_is_the_same_in_either_encoding(fitted, given):
    column = _learnt([fitted, "Ost"] * 50)
    codes, faults = column.read(_raw([given]))
    assert (column.levels[codes[0]], faults[0]) == (fitted, 0)


def test_a_delivery_in_another_notation_is_judged_and_left_alone():
    table = pd.DataFrame({"net": RENTS, "gross": (1.2 * RENTS + RNG.normal(0, 3, N)).round(2)})
    cells = _written(table["gross"], "{} \u20ac", group=".", point=",")
    delivery = table.assign(gross=["99.999,00 \u20ac", *cells[1:]])
    screen = TableScreen().fit(table)
    assert np.flatnonzero(screen.predict(delivery) == -1).tolist() == [0]
    with pytest.warns(UserWarning, match="gross is written in another notation"):
        pd.testing.assert_frame_equal(screen.transform(delivery), delivery)
