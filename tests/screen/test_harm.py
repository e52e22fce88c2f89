"""Right data stays as it is and is not accused, a broken delivery fails, and nothing leaks."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from sklearn_mvee import TableScreen
from sklearn_mvee._screen.columns import Role

N = 1000


def orders(rng, n=N):
    count, price = rng.integers(1, 20, n), rng.uniform(5, 200, n).round(2)
    table = pd.DataFrame({"order": [f"INV-{k:05d}" for k in range(n)], "count": count})
    return table.assign(price=price, weight=(2.5 * count + rng.normal(10, 1, n)).round(1))


def report_of(table, **options):
    return TableScreen(**options).fit(table).report(table)


def cells_of(report):
    found = report.to_frame()
    return set(zip(found["row"], found["column"], strict=True))


@pytest.mark.parametrize(
    ("levels", "value", "mended"),
    [
        (["Alive", "Died", "Released"], "Released?", "Released?"),
        (["Alive", "Died", "Released"], "(Died)", "(Died)"),
        (["Alive", "Died", "Released"], "Released ", "Released"),
        (["Le Roy", "Diaz", "Smith"], "Le\xa0 Roy", "Le Roy"),
        (["Le Roy", "Diaz", "Smith"], "Leroy", "Leroy"),
        (["mbar", "psi", "torr"], "Mbar", "Mbar"),
        (["resign", "join", "retire"], "re-sign", "re-sign"),
        (["Polish", "Czech", "Dutch"], "polish", "polish"),
        (["Died ", "Alive", "Lost"], "Died", "Died"),
        (["Desert", "Forest", "Coast"], "Dessert", "Dessert"),
        (["Dairy", "Bakery", "Fruit"], "Diary", "Diary"),
        (["Johnson", "Diaz", "Smith"], "Johnston", "Johnston"),
        (["PAX6", "SOX2", "TP53"], "Pax6", "Pax6"),
        (["Masse", "Kraft", "Zeit"], "Ma\xdfe", "Ma\xdfe"),
        (["small", "large", "huge"], "5 \xc5\xb2", "5 \xc5\xb2"),
        (["Lodz", "Opole", "Radom"], "Wroc\xc5\u201aaw", "Wroc\u0142aw"),
        (["s", "K", "kg"], "S", "S"),
        (["MW", "kW", "GW"], "mW", "mW"),
        (["Pena", "Diaz", "Smith"], "Pe\xf1a", "Pe\xf1a"),
        (["Pena", "Diaz", "Smith"], "Null", "Null"),
        (["Pena", "Diaz", "Smith"], "JOS\xc9\u2019S", "JOS\xc9\u2019S"),
        (["Pena", "Diaz", "Smith"], "M\xc3\xbcller", "M\xfcller"),
    ],
)
def test_text_is_mended_only_if_it_is_no_value_of_its_own(levels, value, mended, rng):
    table = orders(rng, 300).assign(text=levels * 100)
    table.loc[2, "text"] = value
    assert TableScreen().fit_transform(table).at[2, "text"] == mended


def test_a_sum_is_mended_only_with_a_second_witness(rng):
    size = rng.uniform(100, 900, N)
    clean = pd.DataFrame({"size": size, "a": size + rng.normal(0, 5, N)}).round()
    clean["b"] = rng.integers(100, 900, N).astype(float)
    clean["total"] = clean["a"] + clean["b"]
    table = clean.copy()
    table.loc[1, "a"] += 80  # `size` shows that it is this cell.
    table.loc[2, "total"] += 3  # Any of the three could be wrong.
    assert {row for row, _ in cells_of(report_of(table))} == {1, 2}
    clean.loc[2, "total"] += 3
    pd.testing.assert_frame_equal(TableScreen().fit_transform(table), clean)


def test_a_slip_is_not_sure_if_rows_share_it_or_no_column_points_to_it(rng):
    table = pd.DataFrame({"a": rng.normal(170, 12, N), "alone": rng.normal(500, 5, N)})
    table = table.assign(b=table["a"] + rng.normal(0, 2, N)).round(1)
    screen, new = TableScreen().fit(table), table.copy()
    new.loc[0, "alone"] *= 10
    new.loc[[1, 2], ["a", "b"]] = 170.0, 1705.0
    pd.testing.assert_frame_equal(screen.transform(new), new)
    assert screen.transform(new.drop(index=2)).at[1, "b"] == 170.5


@pytest.mark.parametrize(
    ("added", "factor"),
    [([150] * 2, 1), (0, [1.5] * 2), ([100, 120, 140, 160, 180], 1), (0, [0]), (0, [-1])],
    ids=["fee", "tax", "tips", "waived", "refund"],
)
def test_a_total_may_change_for_a_reason(added, factor, rng):
    size = rng.uniform(100, 900, (N, 1))
    table = pd.DataFrame(size + rng.normal(0, 5, (N, 3)), columns=["size", "a", "b"]).round()
    table["total"] = table["a"] + table["b"]
    screen, new = TableScreen().fit(table[200:]), table[:200].copy()
    rows = range(np.broadcast(added, factor).size)
    new.loc[rows, "total"] = new.loc[rows, "total"] * factor + added
    assert (screen.predict(new)[rows] == -1).all()
    pd.testing.assert_frame_equal(screen.transform(new), new)


@pytest.mark.slow
@pytest.mark.parametrize(("n_wrong", "is_shared"), [(4, False), (30, False), (2, True)])
def test_what_is_sure_does_not_hang_on_partitions(n_wrong, is_shared, rng):
    clean = pd.DataFrame({"a": rng.normal(170, 12, N)})
    clean = clean.assign(b=clean["a"] + rng.normal(0, 2, N)).round(1)
    screen, table = TableScreen().fit(clean), clean.copy()
    rows = np.arange(n_wrong) * (1 if n_wrong == 4 else N // n_wrong)
    table.loc[rows, "b"] *= -1 if is_shared else 10
    right = clean if n_wrong == 4 else table
    for X in table, dd.from_pandas(table, 40):
        mended = screen.transform(X)
        pd.testing.assert_frame_equal(mended if X is table else mended.compute(), right)
        assert screen.report(X).to_frame(details=True)["sure"].sum() == 4 * (right is clean)


def test_a_sign_that_rows_share_is_true(rng):
    table = pd.DataFrame({"a": rng.normal(170, 12, N)})
    table = table.assign(b=table["a"] + rng.normal(0, 2, N)).round(1)
    table.loc[:2, "b"] *= -1
    pd.testing.assert_frame_equal(TableScreen().fit_transform(table), table)


@pytest.mark.parametrize("repair", ["sure", "all"])
def test_a_long_integer_is_exact_or_left_alone(repair, rng):
    accounts, k = rng.integers(10**17, 9 * 10**17, 60), np.repeat(np.arange(60), 10)
    table = pd.DataFrame({"customer": [f"c{j}" for j in k], "account": accounts[k]})
    table["x"], table.loc[3, "account"] = rng.normal(size=600), accounts[7] + 10**15
    mended = TableScreen(repair=repair).fit_transform(table).at[3, "account"]
    assert int(mended) in (int(accounts[0]), int(table.at[3, "account"]))


def test_roles(rng):
    schools = np.repeat(np.arange(1.0, 41), rng.integers(10, 90, 40))
    assert Role.of(schools) == Role(is_key=True, span=(1, 40))
    assert Role.of(np.repeat(np.arange(1990.0, 2020), 30)) == Role(is_key=True)
    for quantity in rng.poisson(6, 3000), rng.normal(40, 9, 3000).round(), rng.random(3000):
        assert Role.of(quantity.astype(float)) == Role()


def test_a_small_code_is_not_a_small_number(rng):
    codes = np.r_[0.1, np.linspace(2.4, 9.1, 16).round(1)]
    hospital = np.repeat(codes, np.r_[17, np.tile([100, 400], 8)])
    table = pd.DataFrame({"hospital": hospital, "stay": rng.normal(9, 2, len(hospital))})
    assert "hospital" not in {column for _, column in cells_of(report_of(table))}


def test_a_measurement_decides_nothing(rng):
    days = rng.choice(2000, 170, replace=False)
    days[1] = days[0]
    table = pd.DataFrame({"id": np.arange(170), "days": days}).loc[np.repeat(np.arange(170), 8)]
    rules = TableScreen().fit(table.assign(x=rng.normal(size=len(table)))).rules_
    assert [str(each) for each in rules if each.kind == "dependency"] == ["id decides days"]


def test_breaks_that_hang_together_are_a_habit(rng):
    first, later = np.tile(rng.integers(0, 60, 4000), (2, 1))
    later[:30] = rng.integers(0, 60, 30)
    table = pd.DataFrame({"mark": rng.normal(500, 30, 4000)})
    for grade, school in enumerate([first, later]):
        table[f"school {grade}"] = [f"S{each:02d}" for each in school]
        table[f"town {grade}"] = [f"T{each // 3:02d}" for each in school]
    assert len(report_of(table, checks=["rule"]).to_frame()) == 0


def test_a_level_that_no_column_foretells_is_not_accused(rng):
    table = pd.DataFrame({"name": rng.choice([*"abcdefgh"], 2000), "ct": rng.normal(45, 0.5, 2000)})
    is_ill = (table["name"] == "a") & (rng.random(2000) < 0.8)
    table.loc[is_ill | (table.index < 8), "ct"] -= 20
    assert "name" not in {column for _, column in cells_of(report_of(table))}


def test_rates_of_few_events_are_no_mistakes(rng):
    tries = np.r_[600, rng.integers(3, 600, 3000)]
    table = pd.DataFrame({"tries": tries, "age": rng.integers(20, 40, len(tries))})
    table["rate"] = (rng.binomial(tries, 0.45) / tries).round(3)
    table.loc[0, "rate"] = 0.72
    rows = {row for row, column in cells_of(report_of(table)) if column == "rate"}
    assert 0 in rows
    assert len(rows) <= 3


def test_a_record_that_many_rows_repeat_is_true(rng):
    table = pd.DataFrame({"a": rng.normal(170, 12, N), "other": rng.normal(size=N)})
    table = table.assign(b=table["a"] + rng.normal(0, 2, N)).round(1)
    table.loc[:6, ["a", "b"]] = [[160.1, 185.1]] * 6 + [[185.0, 160.0]]
    screen = TableScreen().fit(table)
    for dtype in "float64", "float32":
        assert np.flatnonzero(screen.predict(table.astype(dtype)) == -1).tolist() == [6]


def test_a_tail_may_cross_zero(rng):
    table = pd.DataFrame(rng.normal(5, 1.8, (4000, 2)).round(2), columns=["x", "y"])
    table.loc[0, "x"] = -9.5
    assert cells_of(report_of(table)) == {(0, "x")}


def test_cells_that_are_empty_together_are_no_findings(rng):
    table = orders(rng)
    table.loc[0, ["price", "weight"]], table.loc[1, "count"] = np.nan, np.nan
    assert cells_of(report_of(table, checks=["rule"])) == {(1, "count")}


def test_orders_of_the_same_second_are_no_mistakes(rng):
    order = np.repeat(np.arange(1500), rng.geometric(0.5, 1500))
    seconds = rng.integers(0, 20_000, 1500)[order]
    table = pd.DataFrame({"order": [f"INV-{k:05d}" for k in order]})
    table["at"] = [f"{s // 3600}h {s // 60 % 60}m {s % 60}s" for s in seconds]
    table["price"] = rng.uniform(5, 20, len(order))
    assert not cells_of(report_of(table, checks=["rule"]))


def test_two_missing_codes_are_one_entry_each(rng):
    table = pd.DataFrame({"kids": rng.poisson(2.2, 4000), "age": rng.integers(30, 50, 4000)})
    table.loc[:59, "kids"], table.loc[60:99, "kids"] = 98, 99
    report = report_of(table)
    assert cells_of(report) >= {(row, "kids") for row in range(100)}
    assert [str(report).count(f"kids is {code}") for code in (98, 99)] == [1, 1]


def test_a_check_letter_is_valid_and_a_look_alike_is_not(rng):
    table = orders(rng).assign(issn=[f"{a}-{b}" for a, b in rng.integers(1000, 9999, (N, 2))])
    table.loc[[4, 5], "issn"] = "2076-393X", "2O76-3931"
    assert {row for row, column in cells_of(report_of(table)) if column == "issn"} == {5}


def test_an_accepted_row_may_get_another_id_but_not_a_wrong_one(rng):
    table = orders(rng)
    table.loc[8, "weight"] = 999.0
    screen = TableScreen().fit(table).accept(table.loc[[8]])
    later = table.assign(order=table["order"].str.replace("INV-0", "INV-7"))
    assert screen.predict(later)[8] == 1
    later.loc[8, "order"] = "INV7008"
    assert (8, "order") in cells_of(screen.report(later))


def test_a_rule_that_is_removed_stops_accusing(rng):
    table = orders(rng)
    table.loc[8, "order"], table.loc[9, "order"] = "INV00008", "INV-00010"
    screen = TableScreen().fit(table)
    for kind, rows in ("shape", {9, 10}), ("key", set()):
        screen.rules_.remove(next(each for each in screen.rules_ if each.kind == kind))
        report = pickle.loads(pickle.dumps(screen)).report(table)
        assert {row for row, column in cells_of(report) if column == "order"} == rows
    screen.rules_.append("count is even")
    with pytest.raises(ValueError, match="not added"):
        screen.predict(table)


@pytest.mark.slow
@pytest.mark.parametrize("n_parts", [None, 7])
def test_a_large_delivery_with_every_key_twice_fails(n_parts, rng):
    screen, new = TableScreen().fit(orders(rng)), orders(rng, 20_000)
    new.loc[10_000:, "order"] = new["order"][:10_000].to_numpy()
    report = screen.report(dd.from_pandas(new, n_parts) if n_parts else new)
    assert [each.column for each in report.problems] == ["order"]


@pytest.mark.slow
def test_rows_loaded_twice_are_one_entry_however_the_table_is_cut(rng):
    screen, new = TableScreen().fit(orders(rng)), orders(rng)
    new = pd.concat([new, new[:60]], ignore_index=True)
    labels = screen.predict(new)
    assert (labels[N:] == -1).all()
    assert str(screen.report(new)).count("repeats") == 1
    np.testing.assert_array_equal(screen.predict(dd.from_pandas(new, 12)).compute(), labels)


@pytest.mark.parametrize(("n_rows", "n_in_cents"), [(200, 20), (9, 9), (200, 3), (9, 0)])
def test_a_part_in_cents_fails(n_rows, n_in_cents, rng):
    table = orders(rng, N + n_rows)
    table["pay"] = rng.lognormal(10, 0.3, len(table)).round()
    new = table[N:].copy()
    new.iloc[:n_in_cents, -1] *= 100
    problems = TableScreen().fit(table[:N]).report(new).problems
    assert ["pay is 100 times larger" in each.message for each in problems] == [True] * (
        n_in_cents > 3
    )


@pytest.mark.slow
def test_a_series_in_order_of_time_on_dask(rng):
    days = pd.date_range("2024-01-01", periods=60)
    table = pd.MultiIndex.from_product([range(12), days], names=["shop", "day"]).to_frame(False)
    table["sales"] = np.exp(rng.normal(7, 1, (12, 1)) + rng.normal(0, 0.02, (12, 60))).ravel()
    screen = TableScreen().fit(table)
    labels = screen.predict(dd.from_pandas(table, 3)).compute()
    np.testing.assert_array_equal(labels, screen.predict(table))


def test_a_screen_does_not_grow_by_a_sample_of_its_ids(rng):
    screen = TableScreen().fit(orders(rng))._screen
    whole = next(each for each in screen.comparing if not each.is_key)
    assert len(whole.shares[0].hashes) == 0


def test_a_screen_holds_no_id_that_is_text(rng):
    codes = [f"P{each}" for each in rng.integers(10**8, 10**9, N + 100)]
    table = orders(rng).assign(card=codes[:N], patient_id=rng.choice(codes[N:], N))
    stored = pickle.dumps(TableScreen().fit(table))
    assert not [each for each in codes if each.encode() in stored]


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(
    ("name", "form"),
    [("patient_id", "P{}"), ("card", "P77{}"), ("who", "u{}@example.org"), ("at", "555-201-{}")],
)
def test_a_screen_holds_no_id_that_recurs(name, form, dtype, rng):
    codes = np.array([form.format(each) for each in rng.choice(9000, 80, replace=False) + 1000])
    codes = np.append(codes, "#x-1234-y")
    table = orders(rng).assign(basket=[f"b{k // 3}" for k in range(N)])
    table[name] = pd.Series(codes[np.arange(N) // 3 % len(codes)], dtype=dtype)
    stored = pickle.dumps(TableScreen().fit(table))
    assert sum(each.encode() in stored for each in codes) == 0


def test_brackets_and_short_codes_stay_levels(rng):
    brackets = [f"{k}0000-{k}9999" for k in range(1, 20)]
    table = orders(rng).assign(
        pay=rng.choice(brackets, N), sku=[f"S-{k % 40:03d}" for k in range(N)]
    )
    assert [TableScreen().fit(table).columns_[name] for name in ("pay", "sku")] == ["category"] * 2


def test_a_report_holds_no_cell_of_an_ignored_column(rng):
    table = orders(rng).assign(email=[f"user{k}@example.org" for k in range(N)])
    table.loc[8, "weight"] = 999.0
    report = report_of(table, columns={"email": "ignore"})
    assert "example.org" not in report.to_html()
    assert "<dt>email" not in report.to_html()
    assert b"example.org" not in pickle.dumps(report)


def test_a_unit_cannot_garble_a_report(rng):
    table = orders(rng)
    table.loc[8, "weight"] = 999.0
    report = report_of(table.assign(weight=[f"{each}\x1b[m" for each in table["weight"]]))
    assert "\x1b" not in str(report) + report.to_html()
