"""The verdict on a delivery: which faults are problems, and what a report and a repair then do."""

import json
import pickle
import re
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sklearn_mvee import Problem, TableScreen
from sklearn_mvee._screen.frames import RawTable
from sklearn_mvee._screen.repeats import Repeats


def loans(n=600, seed=1, start=2000):
    """Days, numbers and a running total move on. `income` rises by half in 2,000 rows."""
    rng, rows = np.random.default_rng(seed), start + np.arange(n)
    income = rng.lognormal(10, 0.3, n) * (1 + rows / 4000)
    fee, tax = rng.gamma(9, 5, n).round(2), rng.gamma(9, 2, n).round(2)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(rows // 3, "D")
    return pd.DataFrame(
        {
            "loan": 10_000 + rows,
            "day": days.strftime("%Y-%m-%d"),
            "year": days.year,
            "lent": 50.0 * rows + rng.uniform(0, 50, n).round(1),
            "branch": rng.choice(["North", "East", "South", "West"], n),
            "income": income.round(),
            "rent": (income * rng.lognormal(-1.2, 0.1, n)).round(),
            "savings": (income * rng.lognormal(1, 0.15, n)).round(),
            "rate": rng.normal(4, 0.5, n).round(2),
            "heat": rng.normal(20, 3, n).round(1),
            "fee": fee,
            "tax": tax,
            "cost": (fee + tax).round(2),
        }
    )


FITTED = loans(2000, seed=0, start=0)


@pytest.fixture(scope="module")
def screen():
    return TableScreen().fit(FITTED)


def kinds(report):
    return {problem.column: problem.kind for problem in report.problems}


def every(table, step):
    return np.arange(len(table)) % step == 0


# Each fault's new columns, its problem's kind, and words of its message.
FAULTS = {
    "smaller": (lambda t: {"rate": t.rate / 100}, "unit", "rate is 100 times smaller than when"),
    "pounds": (lambda t: {"rate": t.rate * 2.2}, "unit", r"about 2\.[123] times larger"),
    "negated": (lambda t: {"rate": -t.rate}, "unit", "other sign"),
    "kelvin": (lambda t: {"heat": t.heat + 273.15}, "offset", "about 27[234] higher"),
    "emptied": (lambda t: {"rate": np.nan}, "empty", "empty in every row"),
    "ids emptied": (lambda t: {"loan": None}, "empty", "empty in every row"),
    "gaps": (lambda t: {"rate": t.rate.mask(every(t, 2))}, "gaps", "empty in 50% of the rows"),
    "zeroed": (lambda t: {"rate": 0}, "stuck", "rate is 0 in every row"),
    "stuck": (lambda t: {"branch": "East"}, "stuck", "branch is 'East' in every row"),
    "default": (lambda t: {"heat": t.heat.mask(every(t, 2), 21.25)}, "one value", "21.25 in 50%"),
    "swapped": (lambda t: {"rate": t.heat, "heat": t.rate}, "swapped", "rate .* those of heat"),
    "sorted": (lambda t: {"rent": np.sort(t.rent)}, "out of line", "no longer moves with income"),
    "renamed": (lambda t: {"branch": t.branch.map(lambda x: str(ord(x[0])))}, "new levels", "new"),
    "capitals": (lambda t: {"branch": t.branch.str.upper()}, "notation", "such as '[A-Z]+'"),
    "commas": (
        lambda t: {"rate": t.rate.astype(str).str.replace(".", ",")},
        "notation",
        r"'(\d),(\d+)' was read as \1\.\2",
    ),
    "rule": (lambda t: {"cost": t.cost + every(t, 3)}, "rule", "no longer holds: 3[34]% of the"),
}


@pytest.mark.slow
@pytest.mark.parametrize("n_rows", [50, 600])
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named_alone_and_its_column_is_not_repaired(fault, n_rows, screen):
    spoil, kind, words = FAULTS[fault]
    delivery = loans(n_rows).assign(**(columns := spoil(loans(n_rows))))
    report = screen.report(delivery)
    assert not report.passed
    assert kinds(report) == dict.fromkeys(columns, kind)
    assert re.search(words, report.problems[0].message)
    assert len(report.to_frame()) <= 3 + n_rows / 100
    assert "fit again" not in str(report)
    with pytest.warns(UserWarning, match="left the column as it was"):
        repaired = screen.transform(delivery)
    pd.testing.assert_frame_equal(repaired[list(columns)], delivery[list(columns)])


@pytest.mark.parametrize("n_rows", [3, 8, 9])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_few_rows_with_the_other_sign_fail(sign, n_rows, rng):
    """Unless the fitted rows reach about as far on that side of 0, or are on their way there."""
    fee = sign * rng.gamma(9, 5, 1009)
    refunded = np.where(np.arange(1009) % 50 == 20, -fee / 100, fee)
    stock = sign * (999.5 - np.arange(1009))
    table = pd.DataFrame(
        {"fee": fee, "refunded": refunded, "change": rng.normal(sign, 3, 1009), "stock": stock}
    )
    screen, new = TableScreen(checks=["cell"]).fit(table[:980]), table[1000 : 1000 + n_rows]
    assert screen.report(new).passed
    assert screen.report(new.assign(change=-sign * new["change"].abs())).passed
    for name in "fee", "refunded":
        (problem,) = screen.report(new.assign(**{name: -new[name]})).problems
        assert (problem.kind, problem.column) == ("unit", name)
        assert "has the other sign" in problem.message


@pytest.mark.slow
@pytest.mark.parametrize("n_rows", [1, 2, 10, 50, 200, 1000])
def test_ordinary_drift_passes(n_rows, screen):
    reports = [screen.report(loans(n_rows, seed, 2000 + 100 * seed)) for seed in range(1, 6)]
    assert [report.problems for report in reports] == [[]] * 5
    assert all(report.passed is True for report in reports)


@pytest.mark.slow
@pytest.mark.parametrize("n_rows", [3, 11, 40, 300, 9000])
def test_the_fitted_table_passes_whatever_it_holds(n_rows):
    table = loans(n_rows)[["day", "branch", "rate", "heat", "income", "rent"]]
    table.loc[: n_rows // 3, "rate"] *= 100
    table.loc[n_rows // 2 :, "heat"] = np.nan
    table = pd.concat([table, table.sample(frac=1, random_state=0)], ignore_index=True)
    screen = TableScreen().fit(table)
    assert screen.report(table).problems == screen.report(table[::-1]).problems == []
    assert screen.report(dd.from_pandas(table, npartitions=12)).problems == []
    if n_rows > 3:
        note = f"{n_rows:,} of the {2 * n_rows:,} rows repeat an earlier row"
        assert sum(each.startswith(note) for each in screen.report(table).notes) == 1


def test_new_groups_pass_if_the_fitted_rows_came_in_groups(rng):
    shops = np.repeat(np.arange(31), 100)
    table = pd.DataFrame({"shop": [f"shop {k * 37}" for k in shops], "size": 10.0 + shops * 7 % 20})
    table["sales"] = rng.gamma(50, table["size"])
    table["age"] = rng.normal(40, 9, 3100)
    screen = TableScreen().fit(table[:3000])
    assert screen.report(table[3000:]).problems == []
    assert kinds(screen.report(table[3000:].assign(sales=0))) == {"sales": "stuck"}


def test_a_unit_that_drift_hides_shows_beside_a_partner(rng):
    price = np.exp(2 * np.sin(np.arange(2200) / 150))
    table = pd.DataFrame({name: price * rng.lognormal(0, 0.02, 2200) for name in "abc"})
    screen, delivery = TableScreen(checks=["cell"]).fit(table[:2000]), table[2000:]
    assert screen.report(delivery).passed
    (problem,) = screen.report(delivery.assign(b=delivery["b"] / 2.54)).problems
    assert (problem.column, "about 2.5 times smaller" in problem.message) == ("b", True)


def test_problems_of_the_whole_table(screen):
    delivery = loans()
    twice = screen.report(pd.concat([delivery, delivery]))
    assert kinds(twice) == kinds(screen.report(delivery.iloc[[7] * 3000])) == {None: "repeats"}
    assert "600 of the 1,200 rows repeat" in twice.problems[0].message
    assert kinds(screen.report(delivery.astype(object).where(delivery.isna()))) == {None: "empty"}
    for empty in delivery[:0], pl.from_pandas(delivery[:0]), dd.from_pandas(delivery[:0]):
        report = screen.report(empty)
        assert kinds(report) == {None: "no rows"}
        assert all("has no rows" in each for each in (str(report), report.to_html()))
    with pytest.raises(ValueError, match="rate"):
        screen.report(delivery.drop(columns="rate"))


def test_other_mistakes_are_still_found_and_repaired(screen):
    delivery = loans().assign(income=lambda t: t.income / 1000)
    delivery.loc[5, "rate"], delivery.loc[9, "branch"] = 400, "North "
    found = screen.report(delivery).to_frame()
    assert set(zip(found["row"][:2], found["column"][:2], strict=True)) == {
        (5, "rate"),
        (9, "branch"),
    }
    with pytest.warns(UserWarning, match="income is 1,000 times smaller"):
        repaired = screen.transform(delivery)
    assert repaired.loc[9, "branch"] == "North"
    assert (repaired["rent"] != delivery["rent"]).sum() <= 2


@pytest.mark.parametrize("checks", [["cell"], ["rule"], ["cell", "row"]])
def test_problems_need_no_check_and_spare_what_is_to_be_ignored(checks):
    screen = TableScreen(checks=checks, columns={"heat": "ignore"}).fit(FITTED)
    assert kinds(screen.report(loans().assign(rate=0, heat=None))) == {"rate": "stuck"}


@pytest.mark.slow
@pytest.mark.parametrize("convert", [pl.from_pandas, pa.table, pd.DataFrame.to_numpy])
def test_other_containers(convert):
    delivery = loans().assign(rate=lambda t: t.rate * 1000)
    report = TableScreen().fit(convert(FITTED)).report(convert(delivery))
    assert kinds(report) == {8 if convert is pd.DataFrame.to_numpy else "rate": "unit"}


@pytest.mark.slow
@pytest.mark.parametrize("n_parts", [3, 40])
def test_dask_gives_the_same_verdict_in_one_pass(n_parts, screen):
    delivery, reads = loans().assign(income=lambda t: t.income / 100), []
    delivery = pd.concat([delivery, delivery], ignore_index=True)

    @dask.delayed
    def read(k):
        reads.append(k)
        return delivery[k * 1200 // n_parts : (k + 1) * 1200 // n_parts]

    lazy = dd.from_delayed(list(map(read, range(n_parts))), delivery[:0], verify_meta=False)
    repaired = screen.transform(lazy)
    assert not reads
    report = screen.report(lazy)
    assert sorted(reads) == list(range(n_parts))
    assert report.problems == screen.report(delivery).problems
    assert kinds(report) == {None: "repeats", "income": "unit"}
    assert len(report.to_frame()) < 20
    with pytest.warns(UserWarning, match="income .* left the column as it was"):
        assert repaired["income"].compute(scheduler="sync").equals(delivery["income"])


@pytest.mark.slow
def test_one_broken_partition_is_named(screen):
    delivery = loans(1500)
    delivery.loc[200:249, "rate"] *= 100
    (problem,) = screen.report(dd.from_pandas(delivery, npartitions=30)).problems
    assert problem.message.startswith("In rows 200 to 249, rate is 100 times larger")


@pytest.mark.parametrize("n_rows", [1000, 200_000])
def test_repeats_are_counted_across_parts(n_rows, rng):
    table = pd.DataFrame({"a": rng.integers(n_rows // 2, size=n_rows), "b": "x"})
    table.loc[::2, "b"] = "y"
    first, second = (Repeats.of(RawTable.of(table[k::2]), False) for k in range(2))
    assert Repeats.of(RawTable.of(table), True).count == table.duplicated().sum()
    assert (first + second).count == pytest.approx(table.duplicated().sum(), rel=0.03)
    assert (first + first).share > 0.5


def test_problems_come_first(screen):
    report = screen.report(loans().assign(rate=lambda t: t.rate / 100, branch="<b>East"))
    for text in str(report), report._repr_html_(), report.to_html().partition("<body>")[2]:
        assert text.index("has not passed") < text.index("rate is 100") < text.index("600 rows and")
    assert "<b>" not in report._repr_html_() + report.to_html()


def test_the_main_rules_are_shown_and_the_dict_has_them_all(screen):
    report, rules = screen.report(loans()), screen.rules_
    for text in " ".join(str(report).split()), report._repr_html_(), report.to_html():
        assert f"{rules[0]} (100% of the fitted rows)." in text
    assert [each["sentence"] for each in report.to_dict()["rules"]] == list(map(str, rules))


def test_the_dict_is_plain_whatever_the_table_holds():
    def awkward(table):
        table = table.assign(day=pd.to_datetime(table["day"]))
        table.index = pd.MultiIndex.from_arrays([table["day"], np.full(len(table), np.nan)])
        return table.set_axis(pd.MultiIndex.from_product([[np.int64(1)], table]), axis=1)

    delivery = loans().assign(heat=0.0)
    delivery.loc[3, "rate"], delivery.loc[4, "day"] = np.inf, "1900-01-01"
    report = TableScreen().fit(awkward(FITTED)).report(awkward(delivery))
    plain = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert plain == report.to_dict()
    assert list(plain) == ["passed", "problems", "findings", "notes", "rules"]
    assert (plain["passed"], plain["problems"][0]["column"]) == (False, [1, "heat"])
    assert list(plain["findings"][0]) == list(report.to_frame(details=True))
    assert {"inf", "1900-01-01T00:00:00"} <= {each["value"] for each in plain["findings"]}


def test_a_stored_screen_and_report_keep_their_verdict(screen):
    delivery = loans().assign(rate=0)
    report = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(screen)).report(delivery)))
    assert report.problems == screen.report(delivery).problems
    assert isinstance(report.problems[0], Problem)


def test_a_screen_without_a_baseline_has_the_problems_that_need_none():
    folder = Path(__file__).parents[1] / "fixtures/0.3.0/screen"
    screen, table = (
        pickle.loads((folder / "screen.pickle").read_bytes()),
        pd.read_csv(folder / "table.csv"),
    )
    assert screen.report(table).passed
    assert kinds(screen.report(table[:0])) == {None: "no rows"}


def test_a_wandering_price_may_stray_but_not_leap(rng):
    table = pd.DataFrame(
        {"price": 100 + np.cumsum(rng.normal(size=1500)) / 2, "noise": rng.random(1500)}
    )
    screen, last = TableScreen().fit(table), table[-100:]
    beyond = table["price"].max() + np.ptp(table["price"]) / 2 - last["price"].median()
    assert screen.report(last.assign(price=last["price"] + beyond)).passed
    assert kinds(screen.report(last.assign(price=last["price"] * 100))) == {"price": "unit"}


def test_counts_that_gain_fractions(rng):
    table = pd.DataFrame({"count": rng.lognormal(4, 2, 1000).round(), "noise": rng.random(1000)})
    report = TableScreen().fit(table).report(table[:200].assign(count=lambda t: t["count"] * 1.09))
    assert kinds(report) == {"count": "unit"}
    assert "no whole number" in report.problems[0].message
