"""What the screen finds in made-up tables whose mistakes are known, and what it leaves alone."""

import numpy as np
import pandas as pd
import pytest

from sklearn_mvee import TableScreen
from tests.detection.robust import planted


def findings(table, fitted_on=None):
    screen = TableScreen().fit(table if fitted_on is None else fitted_on)
    return screen.report(table).to_frame()


def assert_finds(table, cells, *, fitted_on=None, others=0.01):
    """Those cells, no other cell of their rows, and few other rows."""
    found = findings(table, fitted_on)
    is_planted = found["row"].isin({row for row, _ in cells})
    assert set(zip(found["row"][is_planted], found["column"][is_planted], strict=True)) == set(
        cells
    )
    assert found["row"][~is_planted].nunique() <= others * len(table)
    return found[is_planted].set_index(["row", "column"])


def sales(rng, n_rows=800):
    item = rng.choice(["pen", "lamp", "desk"], n_rows, p=[0.6, 0.3, 0.1])
    price = pd.Series(item).map({"pen": 2, "lamp": 30, "desk": 400}) * rng.lognormal(0, 0.1, n_rows)
    table = pd.DataFrame(
        {"item": item, "price": price.round(2), "count": rng.integers(1, 40, n_rows)}
    )
    table["net"] = (table["price"] * table["count"]).round(2)
    table["post"] = rng.gamma(4, 2, n_rows).round(2)
    return table.assign(total=(table["net"] + table["post"]).round(2))


def correlated(rng, n_rows=1000, n_columns=8):
    values = rng.normal(size=(n_rows, 1)) + 0.3 * rng.normal(size=(n_rows, n_columns))
    return pd.DataFrame(50 + 5 * values, columns=[*"abcdefghijkl"[:n_columns]])


CLEAN = {
    "gaussian": lambda rng: rng.normal(size=(1500, 4)),
    "uniform": lambda rng: rng.random((1500, 3)),
    "log-normal": lambda rng: rng.lognormal(0, 1.5, (1500, 4)),
    "heavy tails": lambda rng: rng.standard_t(3, (1500, 4)),
    "counts": lambda rng: rng.poisson([0.05, 0.3, 2, 30], (1500, 4)),
    "mostly zero": lambda rng: planted.sometimes(rng, 0.1, rng.gamma(0.7, 8, (1500, 4)).round(1)),
    "seldom not zero": lambda rng: planted.sometimes(rng, 0.03, rng.lognormal(3, 1, (1500, 6))),
    "rare flags": lambda rng: np.c_[rng.normal(size=(1500, 2)), rng.random((1500, 8)) < 0.01],
    "one column": lambda rng: rng.normal(size=(1500, 1)),
    "groups": lambda rng: (
        rng.normal(size=(1500, 3)) + 30 * rng.choice(4, (1500, 1), p=[0.6, 0.25, 0.1, 0.05])
    ),
    "gaps": lambda rng: correlated(rng).mask(rng.random((1000, 8)) < 0.3),
    "sales": sales,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CLEAN)
def test_clean_rows_old_and_fresh_are_left_alone(name, rng):
    old, fresh = CLEAN[name](rng), CLEAN[name](rng)
    screen = TableScreen().fit(old)
    assert (screen.predict(old) == -1).mean() <= 0.01
    assert (screen.predict(fresh) == -1).mean() <= 0.015


@pytest.mark.slow
@pytest.mark.parametrize(("n_rows", "n_columns"), [(5, 3), (10, 2), (20, 4), (40, 10), (30, 60)])
def test_a_small_clean_table_has_next_to_no_findings(n_rows, n_columns, rng):
    shares = []
    for _ in range(6):
        table = pd.DataFrame(rng.normal(size=(n_rows, n_columns))).add_prefix("x")
        table[["side", "shift"]] = rng.choice(["x", "y", "z"], (n_rows, 2))
        shares.append((TableScreen().fit_predict(table) == -1).mean())
    assert np.mean(shares) <= 0.02


@pytest.mark.parametrize("n_rows", [8, 15, 40])
def test_a_small_table_shows_a_glaring_value(n_rows, rng):
    table = pd.DataFrame(rng.normal(20, 2, (n_rows, 3)).round(1), columns=[*"abc"])
    table.loc[2, "b"] = 2000
    assert_finds(table, {(2, "b")}, others=0.07)


@pytest.mark.parametrize("name", planted.RARE_LEVELS)
def test_a_row_is_judged_by_the_mean_of_its_own_rare_level(name, rng):
    X, count, _ = planted.RARE_LEVELS[name](rng)
    table = pd.DataFrame(X[:, :3], columns=[*"abc"])
    if "flags" in name:
        table = table.join(pd.DataFrame(X[:, 3:] == 1).add_prefix("flag "))
    else:
        table["level"] = X[:, 3:].argmax(axis=1).astype(str)
        table["level"] = "level " + table["level"]
    margins = TableScreen().fit(table).decision_function(table)
    assert (margins[count:] < 0).mean() <= 0.02
    assert (margins[:count] < np.quantile(margins[count:], 0.01)).mean() >= 0.8
    # Only one view in six is exact for effects that add up, so those spikes only rank first.
    assert "flags" in name or (margins[:count] < 0).mean() >= 0.8


def test_a_total_and_a_product_are_mended_exactly(rng):
    table = clean = sales(rng)
    table = table.copy()
    table.loc[3, "total"] *= 2
    table.loc[4, "price"] *= 10
    table.loc[5, "net"] *= 3
    cells = {(3, "total"), (4, "price"), (5, "net")}
    found = assert_finds(table, cells)
    for cell in cells:
        assert found.at[cell, "expected"] == pytest.approx(clean.at[cell], abs=1e-9)


@pytest.mark.parametrize("columns", ["ab", "abc"])
def test_wrong_cells_that_agree_do_not_excuse_each_other(columns, rng):
    table = correlated(rng)
    table.loc[7, [*columns]] = 0
    assert_finds(table, {(7, column) for column in columns})


def test_two_swapped_cells(rng):
    height = rng.normal(170, 9, 300)
    table = pd.DataFrame({"height": height, "weight": height - 100 + rng.normal(0, 8, 300)}).round()
    table["age"] = rng.integers(18, 70, 300)
    table.loc[0, ["height", "weight"]] = 65, 172
    assert_finds(table, {(0, "height"), (0, "weight")})


def test_a_large_but_consistent_row_is_no_mistake_and_an_ordinary_value_can_be(rng):
    table = correlated(rng)
    table.loc[0], table.loc[1] = 68.0, [42.0] * 7 + [58.0]
    assert_finds(table, {(1, "h")})
    assert 0 not in set(findings(table)["row"])


@pytest.mark.slow
@pytest.mark.parametrize("n_copies", [1, 5, 20, 45])
@pytest.mark.parametrize("code", [0, -999])
def test_a_far_code_in_under_a_twentieth_of_the_rows_is_a_finding(code, n_copies, rng):
    table = correlated(rng, n_columns=3).round(1)
    table.loc[: n_copies - 1, "b"] = code
    assert_finds(table, {(row, "b") for row in range(n_copies)})


@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_farther_out_never_looks_less_wrong(sign, rng):
    table = pd.DataFrame({"wind": rng.lognormal(2, 0.6, 1000), "rain": rng.lognormal(0, 1, 1000)})
    probes = pd.DataFrame({"wind": sign * np.geomspace(100, 1e300, 200), "rain": 1.0})
    scores = sign * TableScreen().fit(table).cell_scores(probes)["wind"]
    assert (np.diff(scores) >= 0).all()
    assert scores[2] > 1


def test_expected_values_are_possible_and_ignore_the_reported_cell(rng):
    table = sales(rng)
    screen = TableScreen().fit(table)
    probes = pd.concat([table[:1]] * 3, ignore_index=True).assign(post=[-50, 1e6, 1e300])
    assert screen.expected_values(probes)["post"].nunique() == 1
    expected = screen.expected_values(table.assign(total=table["net"] - 5))
    assert (expected.drop(columns="item") >= 0).all(axis=None)


def test_the_range_holds_most_right_values(rng):
    table = correlated(rng)
    screen, fresh = TableScreen().fit(table), correlated(rng, 400)
    # A twentieth of the cells, since more would be a problem with the whole column.
    mixed = pd.concat([fresh.assign(a=500.0), correlated(rng, 7600)], ignore_index=True)
    found = screen.report(mixed).to_frame().set_index("row").sort_index().loc[:399]
    assert found["column"].eq("a").all()
    assert 0.88 < fresh["a"].between(found["low"], found["high"]).mean() < 0.99


def test_a_level_that_contradicts_another_category(rng):
    city = rng.integers(30, size=1500)
    table = pd.DataFrame(
        {"city": [f"city {k}" for k in city], "land": np.array([*"NESW"])[city % 4]}
    )
    row = int(np.flatnonzero(table["land"] == "N")[0])
    table.loc[row, "land"] = "S"
    assert list(findings(table)["row"]) == [row]


@pytest.mark.parametrize("prices", [[5200, 4900], [5200, 4900, 5600], [2e5, 1.8e5, 2.1e5, 1.9e5]])
def test_a_real_but_rare_level_with_a_price_of_its_own(prices, rng):
    table, rows = sales(rng)[["item", "price", "count"]], list(range(len(prices)))
    table.loc[rows, "item"], table.loc[rows, "price"] = "piano", prices
    table.loc[9, ["item", "price"]] = "pen", prices[0]
    assert set(findings(table)["row"]) & {*rows, 9} == {9}


@pytest.mark.parametrize("share", [0.01, 0.05, 0.1])
def test_many_mistakes_do_not_hide_each_other(share, rng):
    table = correlated(rng, n_columns=6)
    rows = np.arange(int(share * len(table)))
    factors = np.ones(table.shape)
    factors[rows, rows % 6] = rng.choice([10, 0.1, 2.54, 1 / 2.54], len(rows))
    assert_finds(table * factors, {(row, table.columns[row % 6]) for row in rows})


def test_a_reading_that_grows_with_time_is_followed_into_later_days(rng):
    days = pd.date_range("2022-01-01", periods=1000)
    table = pd.DataFrame({"day": days, "meter": 3 * np.arange(1000) + rng.normal(0, 9, 1000)})
    table["heat"] = rng.normal(20, 2, 1000)
    table.loc[900, "meter"] = 500
    assert_finds(table[600:], {(900, "meter")}, fitted_on=table[:600])


def test_a_summer_heat_in_winter(rng):
    days = pd.date_range("2020-01-01", periods=1460)
    heat = 10 - 12 * np.cos(2 * np.pi * days.day_of_year / 365) + rng.normal(0, 1.5, 1460)
    table = pd.DataFrame({"day": days.strftime("%Y-%m-%d"), "heat": heat})
    table.loc[380, "heat"] = 22
    assert_finds(table, {(380, "heat")})


def test_more_decimals_alone_are_no_finding(rng):
    table, fresh = correlated(rng), correlated(rng)
    assert (TableScreen().fit(table.round()).predict(fresh) == -1).mean() <= 0.03


def test_a_row_that_is_odd_everywhere_has_one_finding_without_a_column(rng):
    X = rng.normal(size=(1000, 12))
    X[0] = np.resize([3.5, -3.5], 12)
    found = findings(X)
    assert found["column"][found["row"] == 0].tolist() == [None]


def test_units_do_not_matter(rng):
    table = correlated(rng, 400, 4)
    scores = [
        TableScreen().fit(each).score_samples(each) for each in (table, table * [1e-3, 1, 7, 1e9])
    ]
    assert np.corrcoef(*scores)[0, 1] > 0.97


def monthly(rng, n_rows=400):
    """Growth, a random walk, their total, and a reading that stays level."""
    table = pd.DataFrame({"month": pd.date_range("1980-01-01", periods=n_rows, freq="MS")})
    table["goods"] = (500 * np.exp(np.cumsum(rng.normal(0.006, 0.002, n_rows)))).round()
    table["services"] = (3000 + np.cumsum(rng.normal(0, 20, n_rows))).round()
    table["people"] = (2e5 + 200 * np.arange(n_rows) + rng.normal(0, 50, n_rows)).round(1)
    return table.assign(total=table["goods"] + table["services"], heat=rng.normal(20, 2, n_rows))


@pytest.mark.parametrize("order", [1, -1])
def test_rows_beyond_the_fitted_dates_may_drift_but_not_jump(order, rng):
    table = monthly(rng)[::order].reset_index(drop=True)
    right = table.loc[330, "people"]
    table.loc[330, "people"] *= 2
    table.loc[350, "heat"] = 60
    found = assert_finds(table[320:], {(330, "people"), (350, "heat")}, fitted_on=table[:320])
    assert found.at[(330, "people"), "expected"] == pytest.approx(right, rel=0.005)
    assert ", between " in found.at[(330, "people"), "reason"]
    alone = TableScreen(checks=["cell", "row"]).fit(table[:320]).report(table[320:]).to_frame()
    assert set(alone["row"]) == {330, 350}
    assert "where month suggests" in alone.set_index("row").at[330, "reason"]


def test_one_wrong_date_is_blamed_and_not_all_that_it_contradicts(rng):
    table = monthly(rng)
    table.loc[100, "month"] = pd.Timestamp("2008-05-01")
    assert " 1988-0" in assert_finds(table, {(100, "month")})["reason"].item()
    assert TableScreen(repair="all").fit_transform(table).at[100, "month"] == pd.Timestamp(
        "1988-05-01"
    )
    screen = TableScreen(repair="all", checks=["cell", "row"]).fit(table)
    assert " 1988-0" in screen.report(table).to_frame()["reason"].item()
    assert screen.transform(table).loc[100].isna().tolist() == [True] + [False] * 5
    assert list(np.flatnonzero(screen.cell_scores(table)["month"])) == [100]


@pytest.mark.parametrize("years", [[2007, 2008], range(1990, 2009), np.arange(2000, 2008.9, 0.25)])
def test_a_later_year_is_not_odd_but_a_mistyped_one_is(years, rng):
    old, new = correlated(rng).assign(year=rng.choice(years, 1000)), correlated(rng, 200)
    new["year"] = [2909, 209, *rng.integers(2009, 2015, 198)]
    assert_finds(new, {(0, "year"), (1, "year")}, fitted_on=old)


def test_a_column_that_a_delivery_has_lost_is_a_problem(rng):
    table = sales(rng)
    screen = TableScreen().fit(table)
    lost = table.assign(post=np.nan, item=None)
    problems = {each.column: each.kind for each in screen.report(lost).problems}
    assert problems == {"item": "empty", "post": "empty"}
    lost.loc[5, "post"] = 1e6
    report = screen.report(lost)
    assert {each.column: each.kind for each in report.problems} == {"item": "empty", "post": "gaps"}
    assert not screen.report(table).notes


def test_a_misspelling_accuses_no_date(rng):
    table = monthly(rng)[["month", "heat"]].assign(land=rng.choice(["North", "South"], 400))
    table[[*"abcdefghij"]] = rng.normal(size=(400, 10))
    screen = TableScreen().fit(table)
    scores = screen.cell_scores(table.assign(land="north ", heat=np.linspace(20, 32, 400)))
    assert (scores["land"] > 1).all()
    assert (scores["month"].abs() < 1).all()


def test_a_rare_level_does_not_contradict_the_only_partner_that_it_has(rng):
    species = rng.choice(["dog", "cat"], 3000)
    breed = np.char.add(species, rng.choice([*"ABCDEFGH"], 3000))
    table = pd.DataFrame({"species": species, "breed": breed})
    table.loc[:1] = [["dog", "foxhound"], ["cat", "sphynx"]]
    assert findings(table).empty


def test_a_small_count_that_fits_its_product_is_right(rng):
    table = pd.DataFrame({"people": rng.lognormal(10, 1.2, 500).round()})
    for name in ("nurses", "pilots"):
        table[name] = rng.poisson(table["people"] * rng.lognormal(-7, 0.8, 500))
        table[f"{name}, %"] = 100 * table[name] / table["people"]
    found = findings(table)
    assert not (found["value"] == found["expected"]).any()
    assert len(found) <= 5


def test_ratings_and_amounts_end_at_a_wall_and_counts_do_not(rng):
    table = pd.DataFrame(rng.integers(1, 7, (2000, 6)), columns=[*"abcdef"])
    table["visits"] = rng.poisson(0.3, 2000)
    table["paid"] = planted.sometimes(rng, 0.6, rng.gamma(2, 20, 2000).round())
    table.loc[1, "a"], table.loc[2, "paid"], table.loc[3, "visits"] = 9, -30, 4
    assert_finds(table, {(1, "a"), (2, "paid")}, others=0)


def test_pooling_the_suspects_of_many_slices_changes_nothing(rng, monkeypatch):
    table = sales(rng, 1500)
    table.loc[::40, "price"] *= 10
    table.loc[::60, "post"] *= 100
    table.loc[7, "item"] = "lmap"
    screen = TableScreen().fit(table)
    scores, found = screen.score_samples(table), screen.report(table).to_frame()
    assert found["row"].nunique() >= 50
    monkeypatch.setattr("sklearn_mvee._screen.results.outputs._LEAST_CELLS", 100)
    np.testing.assert_allclose(screen.score_samples(table), scores, atol=1e-4)
    pooled = screen.report(table).to_frame()
    assert set(zip(pooled["row"], pooled["reason"], strict=True)) == set(
        zip(found["row"], found["reason"], strict=True)
    )
