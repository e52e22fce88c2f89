"""Repeated keys and rows are findings where chance would not repeat them."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from sklearn_mvee import TableScreen


def records(rng, n=500):
    table = pd.DataFrame(rng.normal(50, 9, (n, 5)).round(2), columns=[*"abcde"])
    return table.assign(order=7000 + np.arange(n))


def repeats(table):
    found = TableScreen().fit(table).report(table).to_frame(details=True)
    found = found[found["check"] == "duplicate"]
    return dict(zip(found["row"], found["reason"], strict=True))


@pytest.mark.parametrize(
    "as_key",
    [int, "A-{}".format, lambda k: 2**60 + 1001 * k],
    ids=["number", "code", "beyond floats"],
)
def test_both_rows_with_one_key_are_findings_and_keep_it(as_key, rng):
    table = records(rng).rename(columns={"order": "order_id"})
    table["order_id"] = [as_key(k) for k in [*range(7000, 7499), 7030]]
    found = repeats(table)
    assert set(found) == {30, 499}
    assert "as in row 499" in found[30]
    assert TableScreen().fit_transform(table)["order_id"].equals(table["order_id"])


def test_a_key_of_two_columns(rng):
    table = records(rng, 600).drop(columns="order")
    table["shop"], table["item"] = (
        np.char.add("n", each.astype(str)) for each in np.divmod(range(600), 30)
    )
    table.loc[5, "item"] = "n6"
    assert "no two rows have the same shop and item" in map(str, TableScreen().fit(table).rules_)
    assert set(repeats(table)) == {5, 6}


def test_a_row_entered_again_under_a_new_number_is_one_finding(rng):
    table = records(rng).set_axis([f"r{k}" for k in range(500)])
    table.iloc[400, :5] = table.iloc[20, :5]
    reason = "The row repeats row r20, leaving order aside, as if it were entered twice"
    assert repeats(table) == {"r400": reason}


def test_rows_that_chance_repeats_and_names_that_recur_are_no_findings(rng):
    table = pd.DataFrame(rng.integers(0, 30, (200, 3)), columns=[*"abc"])
    table.loc[9] = table.loc[8]
    table["name"] = ["".join(rng.choice([*"abcdefghik"], 8)) for _ in range(199)] + ["smith"]
    table.loc[0, "name"] = "smith"
    assert not repeats(table)
    assert not repeats(table.drop(columns="name"))


def test_a_repeat_is_found_among_many_coarse_columns(rng):
    table = pd.DataFrame(rng.integers(0, [40, 30, 30, 12, 9, 2, 2, 2, 2, 2, 2, 2], (1000, 12)))
    assert list(repeats(pd.concat([table, table[50:51]], ignore_index=True))) == [1000]


def test_columns_that_are_worked_out_make_no_row_rarer(rng):
    n_by_chance = n_reported = 0
    for _ in range(8):
        table = pd.DataFrame(rng.integers(0, [40, 15, 50, 3, 2, 2], (2000, 6)), columns=[*"abcdef"])
        table = table.assign(**{f"{c}{n}": table[c] ** n for c in "abc" for n in (2, 3)})
        n_by_chance += table.duplicated().sum()
        n_reported += (TableScreen(checks=["duplicate"]).fit_predict(table) == -1).sum()
    assert n_reported < n_by_chance / 4


def test_many_repeats_are_one_note(rng):
    table = records(rng).drop(columns="order")
    table = pd.concat([table, table[:100]], ignore_index=True)
    assert not repeats(table)
    assert sum("repeat" in note for note in TableScreen().fit(table).report(table).notes) == 1


def test_repeats_are_found_across_partitions(rng):
    table = records(rng)
    table.loc[480, "order"] = 7003
    table.iloc[400, :5] = table.iloc[20, :5]
    assert (
        set(repeats(dd.from_pandas(table, npartitions=4))) == set(repeats(table)) == {3, 400, 480}
    )
