"""The check "series": what it finds, what it lets pass, and how it finds the series."""

import pickle

import numpy as np
import pandas as pd
import pytest

from sklearn_mvee import TableScreen

ALONE = ["cell", "row"]


def shops(n_shops=20, n_days=50, seed=0):
    """Shops of very different sizes, each of which moves by 2% a day."""
    rng = np.random.default_rng(seed)
    logs = rng.normal(8, 1, (n_shops, 1, 3)) + rng.normal(0, 0.02, (n_shops, n_days, 3)).cumsum(1)
    table = pd.DataFrame(np.exp(logs).reshape(-1, 3).round(1), columns=["sales", "stock", "rent"])
    names = ["".join(rng.choice(list("abcdefghik"), 8)) for _ in range(n_shops)]
    days = pd.date_range("2024-01-01", periods=n_days)
    return table.assign(shop=np.repeat(names, n_days), day=np.tile(days, n_shops))


def findings(table, fitted_on=None, **options):
    screen = TableScreen(**options).fit(table if fitted_on is None else fitted_on)
    return screen.report(table).to_frame().set_index(["row", "column"])


def roles(table, **options):
    screen = TableScreen(**options).fit(table)
    return screen.subject_, screen.time_


def test_a_spike_is_found_beside_its_neighbours_and_does_not_accuse_them():
    table = shops()
    before, right, after = table.loc[119:121, "sales"]
    table.loc[120, "sales"] = round(1.5 * right, 1)
    found = findings(table)
    assert list(found.index) == [(120, "sales")]
    assert found["expected"].item() == pytest.approx(right, rel=0.05)
    sentence = found["reason"].item().replace(",", "")
    assert sentence.endswith(f"on 2024-01-21 between {before:g} and {after:g}")


def test_the_first_and_the_last_row_are_judged_from_one_side():
    table = shops()
    table.loc[[50, 149], "stock"] *= 2
    reasons = findings(table)["reason"]
    assert set(reasons.index) == {(50, "stock"), (149, "stock")}
    assert ", before " in reasons[50, "stock"]
    assert ", after " in reasons[149, "stock"]


def test_a_slipped_decimal_point_is_undone_exactly():
    table = shops()
    spoilt = table.copy()
    spoilt.loc[120, "sales"] *= 10
    spoilt.loc[300, "sales"] *= 1.7
    repaired = TableScreen(repair="all").fit_transform(spoilt)
    assert repaired.at[120, "sales"] == table.at[120, "sales"]
    assert TableScreen().fit_transform(spoilt).equals(spoilt)


def test_a_run_in_another_unit_is_found_whole():
    table = shops()
    right = table.loc[110:119, "rent"].copy()
    table.loc[110:119, "rent"] *= 1000
    found = findings(table).sort_index()
    assert list(found.index) == [(row, "rent") for row in right.index]
    assert found["expected"].to_numpy() == pytest.approx(right)
    assert "10 rows from 2024-01-11 to 2024-01-20 are about 1000 times" in found["reason"].iloc[0]


def test_spells_that_recur_are_no_runs():
    table = shops()
    table.loc[table["day"].dt.day.between(10, 16) & (table.index % 100 < 50), "sales"] *= 3
    assert findings(table).empty


def test_a_running_count_must_not_fall(rng):
    table = shops().assign(cases=rng.poisson(3, (20, 50)).cumsum(axis=1).ravel())
    table.loc[130, "cases"] = table.at[131, "cases"] + 2
    table.loc[132:149, "cases"] += 3
    found = findings(table)
    assert list(found.index) in ([(130, "cases")], [(131, "cases")])
    assert "a running count cannot fall" in found["reason"].item()


def test_steady_growth_may_dip_by_chance(rng):
    rises = np.maximum(rng.normal(30, 10, 400), 1).round()
    rises[300] = -2
    assert findings(pd.DataFrame({"week": np.arange(400), "goods": 9000 + rises.cumsum()})).empty


def test_a_population_may_begin_to_fall():
    years = np.arange(1900, 2020)
    table = pd.DataFrame({"year": years, "people": (5e6 - 200 * (years - 2018) ** 2.0).round()})
    assert findings(table).empty


@pytest.mark.parametrize(
    ("name", "pace", "kind"),
    [
        ("doses", 2 + np.sin(np.arange(200) / 20), "number"),
        ("total doses", 1, "number"),
        ("ticket", 1, "ignore"),
    ],
)
def test_a_running_total_is_told_from_ids_with_holes(name, pace, kind, rng):
    steps = np.ceil(100 * pace**4 * rng.exponential(size=200))
    table = pd.DataFrame({name: steps.cumsum(), "x": rng.normal(size=200)})
    assert TableScreen().fit(table).columns_[name] == kind


def test_a_date_out_of_sequence_is_repaired_but_a_moved_row_is_not():
    table = shops()
    assert findings(table.iloc[np.r_[:120, 121:140, 120, 140:1000]]).empty
    spoilt = table.copy()
    spoilt.loc[120, "day"] = pd.Timestamp("2024-02-12")
    reason = findings(spoilt, checks=[*ALONE, "series"])["reason"]
    assert reason.to_dict() == {
        (120, "day"): "day is 2024-02-12, in a row between 2024-01-20 and 2024-01-22"
    }
    assert TableScreen(checks=["series"], repair="all").fit_transform(spoilt).equals(table)


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        pytest.param(slice(120, 149), ["sales"], id="a level that stays"),
        pytest.param([120], ["sales", "stock", "rent"], id="an event in all columns"),
        pytest.param(range(20, 1000, 50), ["sales"], id="an event in all subjects"),
    ],
)
def test_true_changes_are_no_mistakes(rows, columns):
    table = shops()
    table.loc[rows, columns] = (0.7 * table.loc[rows, columns]).round(1)
    assert findings(table).empty


def test_a_season_is_no_mistake_but_its_absence_is(rng):
    months = pd.date_range("2000-01-01", periods=240, freq="MS")
    level = 1000 * np.exp(rng.normal(0, 0.02, 240).cumsum())
    table = pd.DataFrame(
        {"month": months, "sales": (level * (1 + 2 * (months.month == 12))).round()}
    )
    assert findings(table).empty
    assert findings(table[239:], fitted_on=table[:239]).empty
    table.loc[119, "sales"] //= 3
    assert list(findings(table).index) == [(119, "sales")]


def test_neighbours_acquit_a_value_that_is_odd_for_its_subject():
    table = shops(60)
    table.loc[:49, "sales"] *= 1 + 6 * np.exp(-((np.arange(50) / 6) ** 2))
    table["sales"] = table["sales"].round(1)
    assert len(findings(table, fitted_on=shops(60), checks=ALONE)) >= 3
    assert findings(table, fitted_on=shops(60)).empty
    assert findings(table).empty


def test_one_new_row_is_judged_by_the_stored_ones():
    table = shops()
    screen = pickle.loads(pickle.dumps(TableScreen().fit(table[table["day"] < "2024-02-19"])))
    new = table.loc[[49]]
    assert screen.predict(new) == 1
    assert screen.predict(new.assign(sales=1.6 * new["sales"])) == -1


def test_the_stored_rows_are_bounded():
    sizes = [len(pickle.dumps(TableScreen(checks=["series"]).fit(shops(20, n)))) for n in (50, 400)]
    assert sizes[1] < 1.2 * sizes[0]


def test_later_rows_may_leave_the_fitted_range(rng):
    heat = np.r_[np.full(60, 20), np.linspace(20, 12, 30)] + rng.normal(0, 0.25, 90).cumsum()
    table = pd.DataFrame({"day": pd.date_range("2024-07-01", periods=90), "heat": heat.round(1)})
    table["rain"] = np.r_[np.zeros(55), 0.1, 0, 0.3, 0, 0.2, rng.uniform(3, 9, 30).round(1)]
    later, fitted = table[60:], table[:60]
    assert (TableScreen(checks=ALONE).fit(fitted).predict(later) == -1).mean() > 0.3
    assert (TableScreen().fit(fitted).predict(later) == -1).mean() < 0.05


def test_the_order_of_the_rows_does_not_matter():
    table = shops()
    table.loc[::97, "sales"] *= 2
    screen, shuffled = TableScreen().fit(table), table.sample(frac=1, random_state=0)
    scores = screen.score_samples(table)
    assert screen.score_samples(shuffled) == pytest.approx(scores[shuffled.index], abs=1e-4)
    assert set(findings(shuffled).index) == {(row, "sales") for row in range(0, 1000, 97)}


def test_a_long_series_is_judged_across_its_pieces():
    table = shops(1, 70_000).assign(day=pd.date_range("2020", periods=70_000, freq="min"))
    table[["sales", "stock", "rent"]] = 1e4 + 100 * np.log(table[["sales", "stock", "rent"]])
    wrong = [0, 2**15 - 1, 2**15 + 1, 2**16, 69_999]
    table.loc[wrong, "sales"] *= 1.3
    assert list(np.flatnonzero(TableScreen(checks=["series"]).fit_predict(table) == -1)) == wrong


def test_the_page_draws_the_series_and_a_note_names_it(tmp_path):
    table = shops().replace({"shop": {shops().at[120, "shop"]: "<b>"}})
    table.loc[120, "sales"] *= 2
    report = TableScreen().fit(table).report(table)
    assert any("each shop are read as a series, in the order of day" in n for n in report.notes)
    report.to_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert 'aria-label="sales of &lt;b&gt; against day"' in page
    assert 'class="line"' in page


def _by_months(table):
    months = table.groupby("shop").cumcount()
    return table.drop(columns="day").assign(year=2000 + months // 12, month=months % 12 + 1)


def _uneven(table):
    days = np.random.default_rng(0).integers(1, 30, (20, 50)).cumsum(axis=1).ravel()
    return table.assign(day=pd.Timestamp("2020") + pd.to_timedelta(days, "D"))


@pytest.mark.parametrize(
    ("change", "subject", "time"),
    [
        (lambda t: t.assign(shop=7 * (t.index // 50) + 100), ["shop"], ["day"]),
        (lambda t: t.assign(day=t["day"].dt.strftime("%d/%m/%Y")), ["shop"], ["day"]),
        (
            lambda t: t.assign(shop=t.index // 200, till=t.index // 50 % 4),
            ["shop", "till"],
            ["day"],
        ),
        (lambda t: t.drop(columns="day").assign(trial=t.index % 50), ["shop"], ["trial"]),
        (lambda t: t.sample(frac=0.7, random_state=0), ["shop"], ["day"]),
        (lambda t: t[:50], [], ["day"]),
        (lambda t: t.assign(code=t["shop"].str.upper()), ["shop"], ["day"]),
        (_by_months, ["shop"], ["year", "month"]),
        (
            lambda t: _by_months(t).assign(
                month=lambda m: [f"{pd.Timestamp(1, k, 1):%b}" for k in m["month"]]
            ),
            ["shop"],
            ["year", "month"],
        ),
        (_uneven, ["shop"], ["day"]),
        (lambda t: shops(3000, 6), ["shop"], ["day"]),
    ],
)
def test_the_subject_and_the_time_are_found(change, subject, time):
    assert roles(change(shops()), checks=["series"]) == (subject, time)


def test_a_table_without_a_series_is_judged_as_before(rng):
    kinds = rng.integers(0, 5, 600)
    table = pd.DataFrame({"order": np.arange(600), "day": pd.date_range("2020", periods=600)})
    table = table.assign(item=np.array(list("abcde"))[kinds], age=rng.integers(18, 80, 600))
    table = table.assign(price=rng.normal(20 + 10 * kinds), spent=rng.normal(table["age"], 5))
    screen = TableScreen(checks=[*ALONE, "series"]).fit(table)
    assert (screen.subject_, screen.time_) == ([], [])
    alone = TableScreen(checks=ALONE).fit(table)
    assert np.array_equal(screen.score_samples(table), alone.score_samples(table))


def test_the_user_may_name_the_series_or_deny_it():
    table = shops()
    assert roles(table, time=None) == roles(table, subject=None, time=None) == ([], [])
    assert roles(table, subject=None) == roles(table, columns={"day": "ignore"}) == ([], [])
    assert roles(table, subject="shop") == roles(table, time=["day"]) == (["shop"], ["day"])
    assert roles(table[:4], subject=None, time="day") == ([], ["day"])
    assert roles(_by_months(table).to_numpy(), subject=3, time=(4, 5)) == ([3], [4, 5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subject": "store"}, "subject names 'store', which X lacks"),
        ({"time": ["day", 3.5]}, "time names 3.5, which X lacks"),
        ({"time": "shop"}, "neither dates nor numbers"),
        ({"subject": "day", "time": "day"}, "in both"),
        ({"subject": "shop", "time": None}, "pass subject=None too"),
        ({"subject": None, "time": "day"}, "Many rows of X share their 'day'"),
        ({"subject": "shop", "columns": {"day": "ignore"}}, "Name it in `time`"),
    ],
)
def test_a_bad_subject_or_time_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        TableScreen(**options).fit(shops())


def test_gaps_ties_and_huge_numbers_are_borne(rng):
    table = shops()
    table = table.mask(rng.random(table.shape) < 0.05)
    table.loc[[120, 320], "sales"] = 1e300, -1e300
    table = pd.concat([table, table[500:505].assign(rent=table["rent"] + 1)], ignore_index=True)
    screen = TableScreen(checks=[*ALONE, "series"]).fit(table)
    assert screen.time_ == ["day"]
    assert list(np.flatnonzero(screen.predict(table) == -1)) == [120, 320]
    assert len(screen.report(table).to_frame()) == 2


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_frames_have_the_same_subjects(library):
    module, table = pytest.importorskip(library), shops()
    new = table.loc[[49]].assign(sales=2 * table.at[49, "sales"])
    screen = TableScreen().fit(table[table["day"] < "2024-02-19"])
    frame = module.from_pandas(new) if library == "polars" else module.table(new.to_dict("list"))
    assert screen.score_samples(frame) == pytest.approx(screen.score_samples(new))
