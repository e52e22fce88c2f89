"""Reasons and notes say what is so, in the table's own words."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sklearn_mvee import TableScreen
from sklearn_mvee._input.grammar import Notation
from sklearn_mvee._screen.checks.row.predictors import Named, Predictors
from sklearn_mvee._screen.report import value_and_range


def people(n=400):
    rng = np.random.default_rng(0)
    height, weight = rng.normal(170, 9, n), rng.normal(70, 9, n)
    sizes = {"height": height, "weight": weight, "luck": rng.normal(20, 3, n)}
    sizes |= {"reach": height + rng.normal(0, 1.5, n), "load": weight + rng.normal(0, 1.5, n)}
    return pd.DataFrame(sizes).round(1).assign(team=rng.choice(["red", "blue"], n))


def reasons(table, row, checks=None):
    frame = TableScreen(checks=checks).fit(table).report(table).to_frame()
    return frame[frame["row"] == row].set_index("column")["reason"].to_dict()


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ((31.8, 3.1234, 3.2012), ("31.8", "3.123 to 3.201")),
        ((31.8, 5.1, 5.22), ("31.8", "5.10 to 5.22")),
        ((9000, 7712.3, 23456.7), ("9,000", "7,700 to 23,000")),
        ((2204, 1991.2, 2011.7), ("2204", "1991 to 2012")),
        ((0.1 + 0.2, 7, 7), ("0.3", "7")),
        ((100, 100.04, 160), ("100", "100.04 to 160.00")),
        ((1 / 3, 5, 9), ("0.333", "5 to 9")),
    ],
)
def test_digits_suit_the_range(numbers, expected):
    assert value_and_range(*numbers, Notation()) == expected


def test_numbers_are_written_as_their_column_writes_them():
    assert value_and_range(9.5, 1.5, 2.5, Notation(",", "", " kg")) == (
        "9,5 kg",
        "1,5 kg to 2,5 kg",
    )


@given(st.lists(st.integers(-(10**9), 10**9), min_size=3, max_size=3), st.integers(-30, 30))
def test_rounding_never_moves_a_value_into_its_range(wholes, power):
    value, *ends = (each / 7 * 10.0**power for each in wholes)
    text, span = value_and_range(value, min(ends), max(ends), Notation())
    shown = [float(each.replace(",", "")) for each in (text, *span.split(" to "))]
    assert min(ends) <= value <= max(ends) or not shown[1] <= shown[0] <= shown[-1]


def test_a_reason_names_the_columns_that_tell_and_no_others():
    table = people()
    table.loc[0, ["height", "luck"]] = 1700, 200
    found = reasons(table, 0)
    assert found["height"].startswith("height is 1700, where reach suggests 1")
    assert " would be usual" in found["luck"]


def test_a_gap_is_not_named_and_its_stand_in_is():
    table = people()
    table["stride"] = (table["reach"] + np.random.default_rng(1).normal(0, 2, 400)).round(1)
    table.loc[[0, 1], "height"], table.loc[1, "reach"] = 1700, np.nan
    assert "where reach suggests" in reasons(table, 0)["height"]
    assert "where stride suggests" in reasons(table, 1)["height"]


def test_a_total_of_many_parts_is_not_put_down_to_three():
    table = pd.DataFrame(np.random.default_rng(2).normal(50, 8, (400, 6))).add_prefix("part")
    table["total"] = table.sum(axis=1) * np.where(table.index == 0, 10, 1)
    assert "and other cells suggest" in reasons(table, 0, ["cell", "row"])["total"]
    assert "but part0 + part1 + part2 + part3 + part4 + part5 is" in reasons(table, 0)["total"]


def test_a_level_and_a_number_explain_each_other():
    table = people()
    table["luck"] += 100 * (table["team"] == "red")
    table["charm"] = table["weight"][::-1].to_numpy() + 300 * (table["team"] == "red")
    row = table.index[table["team"] == "red"][0]
    table.loc[row, "team"] = "blue"
    assert reasons(table, row) == {"team": "team is 'blue', where luck and charm suggest 'red'"}


def test_swapped_cells():
    table = people()
    table.loc[0, ["height", "weight"]] = table.loc[0, ["weight", "height"]].tolist()
    assert reasons(table, 0)["height"].endswith("as if swapped with weight")


@pytest.mark.parametrize(
    ("line", "remark"),
    [
        (lambda table: list(table), "The row repeats the header"),
        (lambda table: ["cm", "kg", None, "cm", "kg", None], "as a line of units"),
        (lambda table: [*table.iloc[:, :5].sum() / 2, "Subtotal:"], "total, as it says"),
        (lambda table: [*table.iloc[:, :5].sum(), None], "the sum of the other rows in height"),
    ],
)
def test_a_line_that_is_no_record(line, remark):
    table = people().astype(object)
    table.loc[400] = line(table)
    found = reasons(table, 400)
    assert found
    assert any(remark in reason for reason in found.values())


def test_a_common_level_called_total_is_no_total():
    table = people().replace({"red": "Total"})
    row = table.index[table["team"] == "Total"][0]
    table.loc[row, "height"] = 1700
    assert "total" not in reasons(table, row)["height"]


def test_cells_that_cannot_be_read():
    table = people().astype({"height": object})
    table["day"] = pd.date_range("2024-01-01", periods=400).astype(str)
    table.loc[0, "height"], table.loc[1, "weight"], table.loc[2, "day"] = "n.d.", np.inf, "soon"
    assert reasons(table, 0)["height"].startswith("height is 'n.d.' (not a number), where reach")
    assert reasons(table, 1)["weight"].startswith("weight is inf (not finite), where load")
    assert reasons(table, 2)["day"] == "day is 'soon', which cannot be read as a date"


def test_notes_on_codes_and_ignored_columns():
    table = people().assign(site="A", unit="cm", blank=np.nan)
    table.loc[:39, "luck"] = -999
    notes = TableScreen().fit(table).report(table).notes
    assert notes[0].startswith("luck is -999, far from its other values, in 40 of the fitted rows")
    assert notes[1:] == [
        "site and unit are ignored, because each has only one value.",
        "blank is ignored, because it is empty.",
    ]


def test_a_frequent_zero_is_not_called_a_code():
    table = people()
    table.loc[:99, "luck"] = 0
    (note,) = TableScreen().fit(table).report(table).notes
    assert note.startswith("luck is 0 in 100 of the fitted rows (25%). So many zeros are no")


def test_a_range_that_holds_for_one_group_is_not_called_usual():
    rng = np.random.default_rng(0)
    corners = 40 * np.resize([[0, 0], [0, 1], [1, 0], [1, 1]], (800, 2))
    table = pd.DataFrame(corners + rng.normal(size=(800, 2)), columns=["x", "y"])
    screen = TableScreen().fit(table)._screen
    check = screen.predictor
    predictors, is_usable = (
        Predictors(check.model, check.tuning, screen.schema),
        np.array([False, True]),
    )
    assert predictors.of_number(0, is_usable, width=4) == Named((), has_others=True)
    assert predictors.of_number(0, is_usable, width=40) == Named((), has_others=False)
