"""Findings that an owner believes, repairs that do no harm, and the same answer every time."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sklearn_mvee import TableScreen
from sklearn_mvee._screen.slips import Origins

from .deliveries import deliveries, reported


def found_in(table, **options):
    return TableScreen(**options).fit(table).report(table).to_frame(details=True)


def bodies(rng, n=600, noise=3):
    length = rng.normal(170, 12, n)
    table = pd.DataFrame({"length": length, "span": length + rng.normal(0, noise, n)})
    return table.assign(mass=length / 2.4 + rng.normal(0, 5, n)).round(1)


@pytest.mark.parametrize(
    ("factor", "words"),
    [(10, "it were 10 times too large"), (0.01, "it were 100 times too small"), (-1, "the sign")],
)
def test_a_slip_of_scale_is_named_and_undone(factor, words, rng):
    clean = bodies(rng)
    table = clean.copy()
    table.loc[1, "span"] *= factor
    first = found_in(table).iloc[0]
    assert (first["row"], first["sure"]) == (1, True)
    assert f"as if {words}" in first["reason"]
    np.testing.assert_allclose(TableScreen(repair="sure").fit_transform(table), clean)


def test_a_lost_sign_is_mended_and_a_wrong_digit_only_reported(rng):
    clean = bodies(rng, noise=0.3).assign(span=lambda t: -t["span"])
    table = clean.copy()
    table.loc[1, "span"] *= -1
    table.loc[2, "span"] -= 500
    reasons = found_in(table).set_index("row")["reason"]
    assert reasons[1].endswith("as if the sign were lost")
    assert "as if" not in reasons[2]
    clean.loc[2, "span"] -= 500
    np.testing.assert_allclose(TableScreen().fit_transform(table), clean)


@given(st.integers(10, 9999), st.integers(0, 3), st.integers(0, 9))
def test_a_number_is_among_the_origins_of_each_slip_in_its_digits(right, place, digit):
    text = str(right)
    k = place % len(text)
    head, tail = text[:k], text[k + 1 :]
    swapped = head + tail[:1] + text[k] + tail[1:]
    for slipped in (
        f"{head}{digit}{tail}",
        swapped,
        f"{head}{digit}{text[k:]}",
        head + text[k:][1:],
    ):
        is_plain = slipped != text and slipped[0] != "0" and (tail or len(slipped) >= len(text))
        origins = Origins.of(np.array([float(slipped)]), 1.0)
        assert not is_plain or right in origins.values[origins.weights > 0]


def test_a_slip_ranks_above_an_extreme_that_no_slip_explains(rng):
    table = bodies(rng)
    table.loc[[1, 2]] = [170, 1702, 70], [170, 2345.6, 70]
    assert found_in(table)["row"].tolist()[:2] == [1, 2]


def test_a_block_of_rows_that_share_a_slip_is_not_learnt(rng):
    clean = bodies(rng, 800).assign(site=np.where(np.arange(800) < 25, "island", "mainland"))
    table = clean.copy()
    table.loc[:24, "span"] *= 10
    screen = TableScreen().fit(table)
    assert screen.transform(table).equals(table)  # The island may have a unit of its own.
    repaired = screen.set_params(repair="all").transform(table)
    np.testing.assert_allclose(repaired["span"], clean["span"])


def test_swapped_cells_are_swapped_back(rng):
    clean = bodies(rng)
    table = clean.copy()
    table.loc[0, ["span", "mass"]] = clean.loc[0, ["mass", "span"]].tolist()
    pd.testing.assert_frame_equal(TableScreen(repair="all").fit_transform(table), clean)
    pd.testing.assert_frame_equal(TableScreen().fit_transform(table), table)


def test_the_three_kinds_of_repair(rng):
    table = bodies(rng).assign(land=rng.choice(["Iceland", "Slovakia"], 600))
    table.loc[0, "span"], table.loc[[1, 2, 3], "land"] = (
        263.777,
        ["Ireland", "Icelland", " Iceland"],
    )
    screen = TableScreen().fit(table)
    every, sure, blank = (
        screen.set_params(repair=r).transform(table) for r in ("all", "sure", "blank")
    )
    assert every.loc[1:3, "land"].tolist() == ["Iceland"] * 3
    assert abs(every.at[0, "span"] - table.at[0, "length"]) < 3
    assert sure.loc[1:3, "land"].tolist() == ["Ireland", "Icelland", "Iceland"]
    assert sure["span"].equals(table["span"])
    gaps = blank.isna().stack()
    assert set(gaps.index[gaps]) == reported(screen, table)


@pytest.mark.parametrize(
    "options", [{"repair": "some"}, {"checks": ["rules"]}, {"checks": []}, {"checks": "row"}]
)
def test_a_wrong_option_says_what_it_may_be(options):
    with pytest.raises(
        ValueError, match=f"'{next(iter(options))}' parameter must be .*'(sure|rule)'"
    ):
        TableScreen(**options).fit(deliveries())


def test_accepted_rows_stay_quiet_and_change_no_other_score():
    screen, new = TableScreen().fit(deliveries()), deliveries(seed=1)
    new.loc[[20, 21], "depot"] = "Harbour"
    before = screen.score_samples(new)
    assert screen.accept(new.loc[[2, 20]]) is screen
    screen = pickle.loads(pickle.dumps(screen))
    assert {row for row, _ in reported(screen, new[::-1])} >= {3, 5}
    assert (screen.predict(new)[[2, 20, 21]] == 1).all()
    assert np.flatnonzero(screen.score_samples(new) != before).tolist() == [2, 20, 21]
    assert screen.predict(new.assign(count=new["count"] + 1))[2] == -1


def test_a_rare_level_and_a_row_that_suits_no_level_accuse_none(rng):
    maker = np.r_[["piper"] * 4, rng.choice(["airbus", "cessna"], 996)]
    seats = np.where(maker == "airbus", rng.normal(200, 9, 1000), rng.normal(8, 1, 1000)).round()
    table = pd.DataFrame({"maker": maker, "seats": seats, "age": rng.normal(20, 3, 1000)})
    table.loc[0, "seats"], table.loc[5, ["maker", "seats"]] = 200, ["cessna", 900]
    assert "maker" not in set(found_in(table)["column"])


def test_a_combination_that_recurs_is_not_accused(rng):
    origin, goal = rng.integers(3, size=3000), rng.integers(12, size=3000)
    miles = rng.uniform(300, 2500, 12)[goal] + 20 * origin
    miles[(origin == 0) & (goal == 0)] = miles[(origin == 0) & (goal == 1)][0]
    table = pd.DataFrame(
        {"origin": np.array([*"XYZ"])[origin], "goal": np.char.add("to ", goal.astype(str))}
    )
    table = table.assign(miles=miles.round(), minutes=(miles / 8 + rng.normal(0, 6, 3000)).round())
    assert (found_in(table, checks=["row"])["column"] == "goal").sum() <= 2


def test_no_value_lies_in_its_own_range(rng):
    table = pd.DataFrame(
        {"x": rng.normal(0, 1, 1000) + rng.choice([-20, 20], 1000), "y": rng.random(1000)}
    )
    table.loc[0, "x"], table.loc[1, "x"] = 0.5, 300
    found = found_in(table).dropna(subset="low")
    assert len(found)
    assert not found["value"].between(found["low"], found["high"]).any()


def test_a_long_tail_is_no_mistake(rng):
    table = pd.DataFrame(rng.zipf(2.5, (3000, 8)), columns=[*"abcdefgh"])
    assert (TableScreen().fit_predict(table) == -1).mean() < 0.003


def test_an_early_date_is_not_flagged_while_earlier_ones_pass(rng):
    ago = np.r_[rng.uniform(0, 700, 2950), rng.uniform(900, 1300, 45), rng.uniform(2000, 3000, 5)]
    table = pd.DataFrame({"day": pd.Timestamp("2019-01-01") - pd.to_timedelta(ago.round(), "D")})
    labels = TableScreen().fit_predict(table.assign(kind=rng.choice(["cat", "dog"], 3000)))
    assert (labels[:2995] == 1).all()


@pytest.mark.parametrize(("start", "length"), [(-180, 360), (0, 360), (0, 24), (0, 1440)])
def test_what_goes_round_is_not_odd_across_its_ends(start, length, rng):
    due = rng.uniform(0, length, 3000)
    seen = (due + rng.normal(0, length / 150, 3000)) % length
    table = pd.DataFrame({"due": due + start, "seen": seen + start}).round(2)
    table.loc[0] = start + 0.1 * length, start + 0.6 * length
    assert set(found_in(table)["row"]) & {0, *np.flatnonzero(abs(due - seen) > length / 2)} == {0}


def test_open_ended_answers_are_values(rng):
    table = bodies(rng).assign(visits=rng.poisson(8, 600).astype(str))
    table.loc[:3, "visits"] = ">12", "14+", "13 or more", "many"
    assert reported(TableScreen().fit(table), table) & {(k, "visits") for k in range(4)} == {
        (3, "visits")
    }


@pytest.mark.parametrize("codes", [["SBc", "Sbc", "Sa"], ["AA", "Aa", "aa"]])
@pytest.mark.parametrize("share", [0.03, 0.3])
def test_common_codes_that_differ_by_case_are_two_levels(codes, share, rng):
    code = rng.choice(codes, 600, p=[share, 0.7 - share, 0.3])
    table = bodies(rng).assign(code=code, size=rng.normal(9, 1, 600) + 30 * (code == codes[0]))
    screen = TableScreen().fit(table)
    assert "code" not in set(screen.report(table).to_frame()["column"])
    assert (screen.expected_values(table)["code"][code == codes[0]] == codes[0]).all()


def test_cells_that_list_several_numbers_are_no_faults(rng):
    lines = [
        ", ".join(map(str, rng.choice(14, 1 + (k % 5 == 0), replace=False))) for k in range(600)
    ]
    assert "lines" not in set(found_in(bodies(rng).assign(lines=lines))["column"])


def test_a_word_that_recurs_among_numbers_is_a_note(rng):
    table = bodies(rng, 1000).astype({"mass": str})
    table.loc[:29, "mass"] = "not weighed"
    report = TableScreen().fit(table).report(table)
    assert "mass" not in set(report.to_frame()["column"])
    assert any("'not weighed'" in note for note in report.notes)


@pytest.mark.parametrize("n_rows", [900, 9000])
def test_neither_the_order_of_the_rows_nor_the_seed_changes_a_score(n_rows, rng):
    table = bodies(rng, n_rows).assign(land=rng.choice([*"NESW"], n_rows))
    shuffled = table.sample(frac=1, random_state=0)
    first = TableScreen().fit(table).score_samples(table)
    second = TableScreen(random_state=5).fit(shuffled).score_samples(table)
    np.testing.assert_allclose(first, second, rtol=1e-4)
