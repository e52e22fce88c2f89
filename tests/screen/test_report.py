"""What a report gives: its frame, its text, its notebook form and its page."""

import pickle
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sklearn_mvee import TableScreen

FIELDS = ["row", "column", "value", "expected", "low", "high", "score", "reason"]
MARKUP = "<script>alert('&')</script>"


def parcels(n=300):
    rng = np.random.default_rng(0)
    net, tare = rng.normal(50, 8, n).round(1), rng.normal(10, 3, n).round(1)
    depot = rng.choice(["North", "South"], n)
    return pd.DataFrame({"depot": depot, "net": net, "tare": tare, "gross": (net + tare).round(1)})


def typical():
    return parcels().query("45 < net < 55 and 9 < tare < 11")[:6].reset_index(drop=True)


def spoilt():
    table = parcels()
    table.loc[200, "gross"], table.loc[7, "depot"] = 6000, "Soutth"
    return table


def report_of(table, fitted_on=None, **options):
    return TableScreen(**options).fit(table if fitted_on is None else fitted_on).report(table)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def pictures(report):
    return [ElementTree.fromstring(each) for each in re.findall("<svg.*?</svg>", report.to_html())]


def points(picture, style):
    moves = "".join(each.get("d") for each in picture.iter("path") if each.get("class") == style)
    return np.array(re.findall(r"M(-?\d+) (-?\d+)", moves), int)


@pytest.fixture(scope="module")
def report():
    return report_of(spoilt())


def test_the_frame_has_a_line_for_each_finding(report):
    frame = report.to_frame().set_index("row", drop=False)
    assert list(frame) == FIELDS
    assert frame.loc[7, ["column", "value", "expected"]].tolist() == ["depot", "Soutth", "South"]
    line = frame.iloc[0]
    assert (line["row"], line["column"], line["value"]) == (200, "gross", 6000)
    assert line["low"] <= line["expected"] <= line["high"]
    assert line["expected"] == pytest.approx(parcels().loc[200, "gross"], abs=0.5)


@pytest.mark.parametrize(
    ("convert", "kind"),
    [
        (pd.DataFrame, pd.DataFrame),
        (pl.from_pandas, pl.DataFrame),
        (pa.table, pa.Table),
        (lambda table: dd.from_pandas(table, npartitions=3), pd.DataFrame),
        (pd.DataFrame.to_numpy, pd.DataFrame),
    ],
    ids=["pandas", "polars", "arrow", "dask", "array"],
)
def test_the_frame_is_in_the_tables_library_also_when_empty(convert, kind):
    screen = TableScreen().fit(convert(spoilt()))
    full, empty = (screen.report(convert(each)).to_frame() for each in (spoilt(), typical()))
    assert (type(full), type(empty), empty.shape) == (kind, kind, (0, 8))
    assert np.asarray(full["row"])[0] == 200
    assert np.asarray(empty["row"]).dtype.kind == "i"
    assert np.asarray(empty["score"]).dtype.kind == "f"


def test_partitions_that_each_count_from_zero_give_positions():
    lazy = dd.from_pandas(spoilt(), npartitions=3).reset_index(drop=True)
    assert report_of(lazy).to_frame()["row"][0] == 200


def test_labels_of_several_levels():
    table = spoilt()
    table.index = pd.MultiIndex.from_product([["a", "b"], pd.date_range("2024-01-01", periods=150)])
    table.columns = pd.MultiIndex.from_product([["kg"], table.columns])
    report = report_of(table)
    line = report.to_frame().iloc[0]
    assert (line["row"], line["column"]) == (table.index[200], ("kg", "gross"))
    assert all("b, 2024-02-20" in each for each in (str(report), report.to_html()))


def test_the_text_sums_up_and_gives_the_reasons(report):
    frame, text = report.to_frame(), str(report)
    assert text == repr(report)
    assert text.startswith(f"{len(frame)} findings in {frame['row'].nunique()} rows")
    assert "300 rows and 4 columns" in text
    assert f"Row 200  {frame['reason'][0]}." in text


@pytest.mark.parametrize("width", [80, 100])
def test_a_long_report_is_cut_short_and_fits_the_terminal(width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    report = report_of(spoilt().add_suffix(" of the parcel" * 9), contamination=0.2)
    assert max(map(len, str(report).splitlines())) <= width
    assert "and 50 more rows. See to_frame()" in str(report)
    assert "And 50 more rows" in report._repr_html_()
    assert Page(report.to_html()).tags.count("section") == 60


def test_a_report_without_findings_says_so_and_keeps_its_notes():
    report = report_of(typical().assign(unit="kg"), parcels().assign(unit="kg"))
    for text in (str(report), report._repr_html_(), report.to_html()):
        assert "No findings in 6 rows and 5 columns." in text
        assert "unit is ignored" in text


def test_users_text_stays_text():
    table = spoilt().rename(columns={"gross": MARKUP, "net": "\x1b[2J\r\n\u202enet"})
    table["depot"] = table["depot"] + MARKUP
    table["<i>remark"] = [f"{MARKUP}\x07{k}" * 99 for k in range(300)]
    table.index = [f"{MARKUP}\n{k}" for k in range(300)]
    report = report_of(table)
    assert str(report).replace("\n", "").isprintable()
    for html in (report._repr_html_(), report.to_html()):
        page = Page(html)
        assert MARKUP in page.text
        assert not {"script", "i"} & set(page.tags)
        assert html.replace("\n", "").isprintable()
        assert len(html) < 50_000


def test_the_notebooks_styles_reach_nothing_else(report):
    style = re.search("<style>(.*)</style>", report._repr_html_(), re.S)[1]
    selectors = ",".join(re.findall(r"([^{}]+)\{", style)).split(",")
    assert all(each.strip().startswith(".mvee-report ") for each in selectors)


def test_the_page_is_one_file_in_utf8(tmp_path):
    report = report_of(spoilt().rename(columns={"gross": "größe 重"}))
    assert report.to_html(tmp_path / "page.html") is None
    html = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert html == report.to_html()
    assert "größe 重" in html
    assert not {"src", "href"} & Page(html).attributes
    assert "url(" not in html


def test_the_page_shows_each_finding_in_its_row(report):
    first, row = report.to_html().split("<section>")[1], parcels().loc[200]
    assert re.findall("<mark>(.*?)</mark>", first) == ["6000"]
    assert f"<dt>net</dt><dd>{row['net']:g}</dd>" in first
    assert len(pictures(report)) == len(report.to_frame())


@pytest.mark.parametrize("value", [600, 1e12, 1.7e308, -1.7e308])
def test_a_remote_value_leaves_room_for_the_other_rows(value):
    table = parcels()
    table.loc[200, "gross"] = value
    picture = pictures(report_of(table))[0]
    heights, cross = points(picture, "rows")[:, 1], points(picture, "wrong")[0, 1] + 4
    assert np.ptp(heights) > 60
    assert 0 < cross < heights.min() if value > 0 else heights.max() < cross < 170
    assert heights.min() <= points(picture, "expected")[0, 1] <= heights.max()


def test_a_skewed_column_is_spread_out():
    size = np.random.default_rng(1).lognormal(5, 2, (500, 1))
    table = pd.DataFrame(size * np.random.default_rng(2).lognormal(0, 0.05, (500, 2)))
    table.loc[3, 1] *= 1e4
    dots = points(pictures(report_of(table))[0], "rows")
    assert (np.ptp(np.quantile(dots, [0.25, 0.75], axis=0), axis=0) > 12).all()


def test_a_value_that_no_one_column_shows_up_is_drawn_against_its_expectation():
    table = pd.DataFrame(
        np.random.default_rng(3).normal(50, 8, (400, 3)).round(1), columns=[*"abc"]
    )
    table.loc[0] = 50
    table["total"] = table.sum(axis=1) + 6 * (table.index == 0)
    assert "against its expected value" in pictures(report_of(table))[0].get("aria-label")


def test_a_wide_row_shows_its_wrong_cell_and_counts_the_hidden_ones():
    X = np.random.default_rng(4).normal(size=(400, 40))
    X[0, 38] = 99
    first = report_of(X).to_html().split("<section>")[1]
    assert "<dt>column 38</dt><dd><mark>99</mark>" in first
    assert "And 10 more columns" in first


def test_a_single_new_row_has_its_picture():
    report = report_of(spoilt()[200:201], parcels())
    assert len(points(pictures(report)[0], "wrong")) == 1


def test_a_report_pickles_whatever_its_cells_hold():
    report = report_of(spoilt().assign(callback=[lambda: None for _ in range(300)]))
    data = pickle.dumps(report)
    assert b"sklearn_mvee._" not in data
    restored = pickle.loads(data)
    assert (str(restored), restored.to_html()) == (str(report), report.to_html())
    pd.testing.assert_frame_equal(restored.to_frame(), report.to_frame())


def test_findings_with_one_cause_are_one_entry():
    table = parcels()
    table.loc[[3, 17, 40, 41, 99], "depot"], table.loc[200, "tare"] = "north ", 60
    report = report_of(table)
    cause = "depot is 'north ', which looks like a misspelling of 'North'."
    assert f"Rows 3, 17, 40 and 2 more  {cause}" in str(report)
    for text in (str(report), Page(report._repr_html_()).text, Page(report.to_html()).text):
        assert text.count(cause) == 1
        assert "tare is 60" in text
    assert "Rows 3, 17, 40, 41 and 99." in report.to_html()
    assert list(report.to_frame()["value"]).count("north ") == 5
