"""Rules are learnt from the dirty table, stated, and applied. Noise and tendencies have none."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest

from sklearn_mvee import TableScreen

N = 600


def found_in(table, fitted_on=None, **options):
    screen = TableScreen(**options).fit(table if fitted_on is None else fitted_on)
    return screen.report(table).to_frame(details=True)


def by_rule(table, fitted_on=None):
    found = found_in(table, fitted_on)
    found = found[found["check"] == "rule"]
    return dict(zip(zip(found["row"], found["column"], strict=True), found["reason"], strict=True))


def stated(table):
    return [str(rule) for rule in TableScreen().fit(table).rules_]


def words(rng, count):
    return np.array(["".join(rng.choice([*"abcdefghiklmnoprstuvz"], 9)) for _ in range(count)])


def parts(rng, n=N):
    return pd.DataFrame(rng.poisson(rng.lognormal(5, 0.7, (n, 3))) + 1, columns=[*"abc"])


def days(rng, n=N):
    return pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D")


IDENTITIES = {
    "z is a + b + c": lambda t: t["a"] + t["b"] + t["c"],
    "z is 3 times a + b": lambda t: 3 * t["a"] + t["b"],
    "z is a times b": lambda t: t["a"] * t["b"],
    "z is a divided by b": lambda t: (t["a"] / t["b"]).round(4),
    "z is 100 times a divided by b": lambda t: (100 * t["a"] / t["b"]).round(2),
    "z is 10,000 times a divided by b squared": lambda t: (1e4 * t["a"] / t["b"] ** 2).round(3),
    "z is 1.8 times a + 32": lambda t: (1.8 * t["a"] + 32).round(1),
    "z is the logarithm of a": lambda t: np.log(t["a"]).round(5),
    "z is a copy of a": lambda t: t["a"],
}


@pytest.mark.parametrize("sentence", IDENTITIES)
def test_an_identity_is_stated_and_its_break_mended_exactly(sentence, rng):
    clean = parts(rng)
    clean["z"] = IDENTITIES[sentence](clean)
    table = clean.copy()
    table.loc[[3, 4], "z"] *= 1000
    screen = TableScreen(repair="sure").fit(table)
    (rule,) = (each for each in screen.rules_ if each.kind == "identity")
    assert (str(rule), rule.columns[0], rule.share) == (sentence, "z", pytest.approx(1 - 2 / N))
    is_copy = "a copy of" in sentence  # One witness, however many columns repeat it.
    np.testing.assert_allclose(screen.transform(table), table if is_copy else clean, rtol=1e-12)


def test_a_break_names_the_rule_and_its_record(rng):
    table = parts(rng).assign(votes=lambda t: t.sum(axis=1))
    right = table.at[7, "votes"]
    table.at[7, "votes"] -= 3
    reason = f"votes is {right - 3}, but a + b + c is {right}, as in 599 of 600 rows"
    assert by_rule(table) == {(7, "votes"): reason}


def test_the_other_evidence_blames_a_part(rng):
    clean = parts(rng).assign(total=lambda t: t.sum(axis=1))
    table = clean.copy()
    table.loc[5, "b"] *= 100
    assert list(by_rule(table)) == [(5, "b")]
    pd.testing.assert_frame_equal(TableScreen(repair="sure").fit_transform(table), clean)


def test_a_coarse_factor_is_not_blamed_for_a_miss_in_its_fine_product(rng):
    table = pd.DataFrame(
        {"carat": rng.uniform(0.3, 2, N).round(2), "total": rng.lognormal(8, 0.5, N).round(1)}
    )
    table["rate"] = (table["total"] / table["carat"]).round(1)
    screen = TableScreen(repair="sure").fit(table)
    for row in range(5):
        spoilt = table[row : row + 1].assign(total=lambda t: (1.0713 * t["total"]).round(1))
        assert screen.predict(spoilt) == [-1]
        assert screen.transform(spoilt)["carat"].equals(spoilt["carat"])


def test_rounded_shares_add_up_to_their_resolution(rng):
    table = pd.DataFrame(100 * rng.dirichlet([3, 4, 5, 6], N), columns=[*"abcd"]).round(1)
    assert "a + b + c + d is 100" in stated(table)
    table.loc[9, "c"] += 1
    assert [row for row, _ in by_rule(table)] == [9]


def test_a_part_that_is_nearly_always_zero_is_a_term_and_no_break(rng):
    table = parts(rng, 2000).assign(c=lambda t: t["c"] * (rng.random(2000) < 0.005))
    table["z"] = table.sum(axis=1)
    assert "z is a + b + c" in stated(table)
    assert not by_rule(table)


def test_identities_are_found_among_gaps_and_many_columns(rng):
    table = pd.DataFrame(rng.normal(50, 9, (1500, 60)).round(1)).add_prefix("x")
    table["x0"] = (table["x17"] + table["x44"]).round(1)
    assert stated(table.mask(rng.random(table.shape) < 0.01)) == ["x0 is x17 + x44"]


def test_a_count_of_yes_and_no(rng):
    answers = rng.random((N, 5)) < 0.5
    table = pd.DataFrame(np.where(answers, "Yes", "No"), columns=[*"abcde"])
    table["score"] = answers.sum(axis=1) + (np.arange(N) == 8)
    assert "score is a + b + c + d + e" in stated(table)
    assert [row for row, _ in by_rule(table)] == [8]


def test_a_duration_between_two_dates_mends_the_text_of_one(rng):
    start, nights = days(rng), rng.integers(1, 30, N)
    end = start + pd.to_timedelta(nights, "D")
    clean = pd.DataFrame({"start": start, "nights": nights, "end": end.strftime("%d %b %Y")})
    table = clean.copy()
    table.loc[2, "end"] = "01 Jan 2018"
    assert "end is start + nights" in stated(table)
    pd.testing.assert_frame_equal(TableScreen(repair="all").fit_transform(table), clean)


def test_the_parts_of_a_date_are_confirmed_or_mended(rng):
    date = pd.date_range("2001-01-01", periods=2000)
    clean = pd.DataFrame({"date": date, "month": date.month, "weekday": date.day_name()})
    clean = clean.assign(day=date.day_of_year, births=rng.poisson(900, 2000))
    table = clean.copy()
    table.loc[100, "month"], table.loc[200, "weekday"] = 5, "Monday"
    assert {"month is the month of date", "weekday is the weekday of date"} <= set(stated(table))
    assert set(by_rule(table)) == {(100, "month"), (200, "weekday")}
    repaired = TableScreen(repair="all").fit_transform(table)
    pd.testing.assert_frame_equal(repaired.iloc[:, :4], clean.iloc[:, :4])


def test_a_local_month_beside_a_time_in_utc_is_no_break(rng):
    utc = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 17_000, 3000), "h")
    local = utc - pd.Timedelta(hours=6)
    assert not by_rule(pd.DataFrame({"utc": utc, "month": local.month, "x": rng.random(3000)}))


def test_a_cell_that_a_rule_confirms_is_acquitted(rng):
    table = pd.DataFrame(rng.normal(50, 5, (N, 2)).round(1), columns=[*"ab"])
    table.loc[0, "a"] = 500
    table["total"] = (table["a"] + table["b"]).round(1)
    assert 0 in set(found_in(table, checks=["cell", "row"])["row"])
    assert 0 not in set(found_in(table)["row"])


def test_orders_of_dates_and_of_parts(rng):
    start, whole = days(rng), rng.lognormal(3, 1, N).round(1)
    table = pd.DataFrame({"start": start, "whole": whole})
    table["end"] = start + pd.to_timedelta(rng.geometric(0.05, N), "D")
    table["part"] = (whole * rng.random(N)).round(1)
    table.loc[1, "end"] = table.at[1, "start"] - pd.Timedelta(days=3)
    table.loc[2, ["whole", "part"]] = 20, 22
    assert {"start is never after end", "part is at most whole"} <= set(stated(table))
    assert {row for row, _ in by_rule(table)} == {1, 2}


def test_counts_that_grow_together_are_in_no_order(rng):
    games = rng.gamma(0.7, 40, 3000)
    table = pd.DataFrame({"triples": rng.poisson(games / 25), "doubles": rng.poisson(games / 4)})
    assert stated(table) == []


def addresses(rng, n=3000):
    code = rng.integers(0, 400, n)
    table = pd.DataFrame({"code": [f"Z{7 * k + 1000}" for k in code], "x": rng.random(n)})
    return table.assign(town=words(rng, 80)[code % 80], land=words(rng, 8)[code % 8])


@pytest.mark.slow
@pytest.mark.parametrize("as_key", [str, lambda code: int(code[1:]) ** 2], ids=["text", "number"])
def test_a_key_decides_a_column_and_implied_rules_are_not_stated(as_key, rng):
    clean = addresses(rng)
    clean["code"] = clean["code"].map(as_key)
    table, row = clean.copy(), clean.groupby("code")["x"].transform("size").idxmax()
    like = clean[
        (clean["land"] == clean.at[row, "land"]) & (clean["town"] != clean.at[row, "town"])
    ]
    table.loc[row, "town"] = like["town"].iloc[0]
    assert set(stated(table)) - {"code looks like 'Z1000'"} == {
        "code decides town",
        "town decides land",
    }
    assert list(by_rule(table)) == [(row, "town")]
    assert TableScreen(repair="all").fit_transform(table)["town"].equals(clean["town"])


def test_a_true_change_is_no_break(rng):
    team, year = np.divmod(np.arange(40 * 30), 30)
    park = words(rng, 80)[team + 40 * ((team < 3) & (year > 19))]
    table = pd.DataFrame({"team": words(rng, 40)[team], "park": park, "x": rng.random(1200)})
    table.loc[400, "park"] = park[900]
    assert [row for row, _ in by_rule(table)] == [400]


@pytest.mark.parametrize("n_pianos", [1, 3])
def test_a_rare_level_breaks_no_grouping(n_pianos, rng):
    item = np.r_[rng.choice(["pen", "lamp"], N), ["piano"] * n_pianos]
    table = pd.DataFrame({"item": item, "aisle": np.where(item == "pen", "paper", "home")})
    table["price"] = rng.lognormal(2, 0.3, len(table)).round(2)
    assert "item decides aisle" in stated(table)
    assert not by_rule(table)


def test_a_dependency_alone_is_never_sure(rng):
    item = rng.choice(["pen", "ink", "lamp", "rug"], N)
    is_paper = np.isin(item, ["pen", "ink"])
    right = pd.DataFrame({"item": item, "aisle": np.where(is_paper, "paper", "home")})
    right["weight"] = rng.normal(50, 5, N).round(2)
    table, row = right.copy(), int(is_paper.argmax())
    table.loc[row, "aisle"] = "home"
    assert {found for found, _ in by_rule(table)} == {row}
    assert TableScreen(repair="sure").fit_transform(table).equals(table)
    price = right["item"].map({"pen": 2, "ink": 9, "lamp": 40, "rug": 200}) * rng.normal(1, 0.05, N)
    mended = TableScreen(repair="all").fit_transform(table.assign(price=price))
    assert mended["aisle"].equals(right["aisle"])


def test_a_total_with_an_exception_is_no_rule(rng):
    table = parts(rng, 2000).assign(extra=np.where(rng.random(2000) < 0.015, "yes", None))
    table["z"] = table["a"] + table["b"] + table["extra"].notna() * rng.integers(1, 99, 2000)
    assert not by_rule(table)


def test_gaps_that_follow_an_answer_and_a_lone_gap(rng):
    smokes = rng.random(1000) < 0.3
    table = pd.DataFrame({"smokes": smokes, "age": rng.normal(50, 9, 1000).round(1)})
    table["amount"] = np.where(smokes, rng.poisson(15, 1000), np.nan)
    row, other = table.index[~smokes][:2]
    table.loc[row, "amount"], table.loc[other, "age"] = 12, np.nan
    assert {"amount is empty where smokes is False", "age is always filled"} <= set(stated(table))
    assert set(by_rule(table)) == {(row, "amount"), (other, "age")}
    assert TableScreen().fit_transform(table)["age"].isna().sum() == 1


def test_answers_are_wrong_only_off_their_scale(rng):
    mood = rng.normal(3.5, 1.5, (2000, 1)) + rng.normal(0, 0.4, (2000, 8))
    table = pd.DataFrame(mood.round().clip(1, 6)).add_prefix("q")
    table.loc[0], table.loc[1, "q2"], table.loc[2, "q3"] = [1] * 7 + [6], 9, 0
    assert "q0 is from 1 to 6" in stated(table)
    assert set(found_in(table)["row"]) == {1, 2}


def test_a_count_that_falls_steeply_is_no_scale(rng):
    table = pd.DataFrame({"baths": rng.choice(3, 3000, p=[0.6, 0.39, 0.01]), "x": rng.random(3000)})
    assert not by_rule(table)


def test_words_for_gaps_are_findings_if_few_and_a_note_if_many(rng):
    table = parts(rng).assign(kind=rng.choice(["ham", "juice", "None"], N))
    table.loc[[1, 2, 3], "kind"] = "null", "?", "\\N"
    assert set(by_rule(table)) == {(1, "kind"), (2, "kind"), (3, "kind")}
    assert TableScreen(repair="all").fit_transform(table)["kind"].isna().sum() == 3
    table.loc[:50, "kind"] = "null"
    assert not by_rule(table)
    assert any("'null'" in note for note in TableScreen().fit(table).report(table).notes)


def test_a_pile_of_zeros_gets_a_note_only_where_it_stands_apart(rng):
    table = pd.DataFrame({"skin": rng.normal(29, 8, N).clip(7), "rain": rng.gamma(0.7, 9, N)})
    table = table.round() * (rng.random((N, 2)) > 0.3)
    notes = " ".join(TableScreen().fit(table).report(table).notes)
    assert "skin" in notes
    assert "rain" not in notes


def test_the_shape_of_a_code(rng):
    table = parts(rng).assign(invoice=[f"INV-2024-{k:05d}" for k in range(N)])
    table.loc[:39, "invoice"] = [f"CR{k:04d}" for k in range(40)]
    table.loc[[50, 60, 70], "invoice"] = "INV2024-00050", "INV-2024-0006O", "INV-2024-070"
    assert set(by_rule(table)) == {(row, "invoice") for row in (50, 60, 70)}
    assert TableScreen().fit_transform(table)["invoice"].equals(table["invoice"])
    assert "invoice" not in set(found_in(table, columns={"invoice": "ignore"})["column"])


def test_a_longer_form_of_a_code_is_valid(rng):
    table = parts(rng, 40_000).assign(code=[f"B{k:05d}" for k in rng.integers(0, 99_999, 40_000)])
    table.loc[:29, "code"] += "-0042"
    table.loc[[50, 60], "code"] = "B1234", "B12345O"
    assert {row for row, column in by_rule(table) if column == "code"} == {50, 60}


def test_a_counter_may_gain_a_digit(rng):
    table = parts(rng, 900).assign(order=[f"A{k}" for k in range(9300, 10_200)])
    assert not by_rule(table[600:], table[:600])


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman"])
def test_a_broken_encoding_is_undone(encoding, rng):
    clean = parts(rng).assign(name=[f"{word} Café São" for word in words(rng, N)])
    table = clean.copy()
    table.loc[4, "name"] = table.at[4, "name"].encode().decode(encoding)
    assert list(by_rule(table)) == [(4, "name")]
    assert TableScreen(repair="sure").fit_transform(table)["name"].equals(clean["name"])


@pytest.mark.parametrize("n_rows", [25, 80, 2000])
def test_noise_has_no_rule_between_columns(n_rows, rng):
    table = pd.DataFrame(rng.lognormal(rng.normal(0, 1, 12), 0.6, (n_rows, 12)).round(1))
    for k in range(12, 20):
        table[k] = rng.poisson(k % 4 + 0.2, n_rows) if k % 2 else rng.choice([*"xyz"], n_rows)
    assert [rule for rule in TableScreen().fit(table).rules_ if len(rule.columns) > 1] == []


def test_a_table_of_only_ids_and_dates_is_screened_by_its_rules(rng):
    start = days(rng)
    table = pd.DataFrame({"id": [f"S{k:04d}" for k in range(N)], "start": start})
    table["end"] = start + pd.to_timedelta(
        rng.geometric(0.05, N) * (1 - 2 * (table.index == 5)), "D"
    )
    assert [row for row, _ in by_rule(table)] == [5]
    with pytest.raises(ValueError, match="no numbers or categories"):
        TableScreen(checks=["cell", "row"]).fit(table)


@pytest.mark.slow
def test_rules_are_verified_on_all_the_rows_stored_and_applied_in_any_library(rng):
    table = pd.concat([addresses(rng, 9000), parts(rng, 9000)], axis=1)
    table["z"] = table["a"] + table["b"] + 7 * (table.index % 1000 == 0) * table["c"]
    screen = pickle.loads(pickle.dumps(TableScreen().fit(table)))
    assert [rule.share for rule in screen.rules_ if rule.kind == "identity"] == [1 - 9 / 9000]
    lazy = dd.from_pandas(table, npartitions=4)
    assert TableScreen().fit(lazy).rules_ == screen.rules_
    assert screen.predict(table[3000:3001]).tolist() == [-1]
    for other in (lazy, pl.from_pandas(table)):
        np.testing.assert_array_equal(screen.predict(other), screen.predict(table))
