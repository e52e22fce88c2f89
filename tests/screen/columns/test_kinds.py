"""What each column is taken for, and which of its cells are wrong whatever their rows say."""

import string

import numpy as np
import pandas as pd
import pytest

from sklearn_mvee import TableScreen
from sklearn_mvee._input.grammar import Notation
from sklearn_mvee._screen.columns import Fault, count, guess, settled, with_candidates
from sklearn_mvee._screen.frames import RawTable

N = 400
RNG = np.random.default_rng(0)
AMOUNTS = RNG.normal(50, 5, N).round(1)
GRADES = RNG.integers(1, 6, N)
DEPOTS = np.resize(["North", "East", "South"], N)
DAYS = pd.date_range("2024-01-01", periods=N)
NAMES = ["".join(RNG.choice(list(string.ascii_lowercase), 7)) for _ in range(60)]


def _raw(cells):
    return RawTable.of(pd.DataFrame({"x": cells})).columns[0]


def _learnt(cells, name="x"):
    raw = _raw(cells)
    column = with_candidates(guess(raw, name, len(cells), None), raw)
    return settled(column, count(column, raw))


def _with(cells, *runs):
    """With runs of (value, count) in place of the first cells."""
    first = [value for value, n_cells in runs for _ in range(n_cells)]
    return first + np.asarray(cells).tolist()[len(first) :]


@pytest.mark.parametrize(
    ("name", "cells", "kind"),
    [
        ("x", np.arange(N) + 7000, "ignore"),
        ("x", RNG.permutation(N), "ignore"),
        ("x", np.arange(N) // 4, "ignore"),
        ("x", RNG.integers(1, 100, N).cumsum(), "ignore"),
        ("user_id", RNG.integers(10**8, 10**9, N), "ignore"),
        ("Subject", np.arange(N) // 20 * 7, "ignore"),
        ("x", [f"ref {k:x}" for k in RNG.integers(2**40, size=N)], "ignore"),
        ("x", np.arange(N) * 10, "ignore"),
        ("x", np.arange(N) * 60 + GRADES, "ignore"),
        ("id", np.arange(58, 73), "ignore"),
        ("x", np.arange(58, 73), "number"),
        ("year", np.arange(1958, 1973), "date"),
        ("year", 1600 + (GRADES[:30] + 2).cumsum(), "date"),
        ("x", (GRADES * 31 + 120).cumsum(), "number"),
        ("x", _with(GRADES, ("other", 8)), "category"),
        ("x", _with(GRADES, ("other", 2)), "number"),
        ("x", _with(AMOUNTS, ("other", 8)), "number"),
        ("x", np.sort(RNG.normal(5e4, 9e3, N).round()), "number"),
        ("x", np.sort(RNG.lognormal(9, 1, N).round()), "number"),
        ("x", np.sort(RNG.normal(100, 15, N).round()), "number"),
        ("x", RNG.integers(10**7, 3 * 10**7, N), "number"),
        ("paid", RNG.integers(1, 10**4, N), "number"),
        ("year", np.arange(N) // 20 + 1990, "number"),
        ("year", np.arange(N) + 1600, "date"),
        ("x", DAYS.strftime("%Y%m%d").astype(int), "date"),
        ("x", DAYS.strftime("%Y-%m-%dT%H:%M:%S+02:00"), "date"),
        ("x", [f"{day.year}/{day.month}/{day.day}" for day in DAYS], "date"),
        ("x", DAYS.strftime("%m/%d/%Y"), "date"),
        ("x", pd.date_range("1990", periods=N, freq="MS").strftime("%d/%m/%Y"), "ignore"),
        ("x", [f"{1990 + k // 16} Q{k % 4 + 1}" for k in range(N)], "date"),
        ("x", _with(GRADES, ("6+", 8)), "category"),
        ("x", _with(GRADES, ("#DIV/0!", 8)), "number"),
        ("x", np.resize(["2010-11", "2011-12", "2012-13", "2013-14"], N), "category"),
        ("zip", np.resize([10001, 94110, 60601], N), "category"),
        ("x", np.resize(["02134", "10001", "94110"], N), "category"),
        ("x", _with(AMOUNTS.astype(str), ("007", 1), ("012", 1)), "number"),
        ("x", np.resize(["1", "2", "3", "4", "5", "6+"], N), "category"),
        ("x", _with(GRADES, ("off", 40)), "number"),
        ("x", _with(AMOUNTS, ("n.d.", 3), ("#DIV/0!", 2), ("<5", 9)), "number"),
        ("x", _with(AMOUNTS > 50, (None, 9)), "category"),
    ],
)
def test_kinds(name, cells, kind):
    assert _learnt(cells, name).kind == kind


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        (_with(AMOUNTS, (-999, 20)), set()),
        (_with(AMOUNTS, (-999, 21)), {-999}),
        (_with(AMOUNTS, (-999, 380)), {-999}),
        (_with(AMOUNTS, (0, 30), (9999, 30)), {0, 9999}),
        (_with(AMOUNTS, (np.inf, 30), (-np.inf, 2)), {np.inf}),
        (_with(AMOUNTS, ("off", 16), ("OFF ", 15), ("n.d.", 2)), {"off"}),
        (_with(GRADES, (-9, 30)), {-9}),
        (_with(GRADES, (98, 30), (99, 30)), {98, 99}),
        (GRADES - 2, set()),
        (np.repeat(np.arange(12), [5000, 300, 150, 40, 30, 9, 3, 2, 1, 1, 1, 1]), set()),
        (RNG.poisson(1, N), set()),
        (_with(DAYS.strftime("%Y-%m-%d"), ("pending", 16), ("Pending", 15)), {"pending"}),
    ],
)
def test_a_far_value_is_a_code_if_over_a_twentieth_share_it(cells, codes):
    column = _learnt(cells)
    assert set(column.codes) == codes
    is_gap = np.isnan(column.read(_raw(cells))[0])
    assert is_gap[:20].all() == bool(codes)


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        (_with(DEPOTS, ("Nroth", 1)), "North"),
        (_with(DEPOTS, ("Soutth", 8)), "South"),
        (_with(DEPOTS, (" EAST", 15)), "East"),
        (_with(DEPOTS[:18], ("Nrth", 1)), "North"),
        (_with(np.resize(NAMES, N), (NAMES[9][:-1], 1)), NAMES[9]),
        (_with(DEPOTS, ("Premuim", 1), ("Premium", 90)), "Premium"),
        (_with(DEPOTS, ("Central", 1)), None),
        (_with(DEPOTS, ("Mindy", 1), ("Cindy", 90)), None),
        (_with(DEPOTS, ("mother", 3), ("other", 90)), None),
        (_with(DEPOTS, ("Type B", 1), ("Type A", 90)), None),
        (_with(DEPOTS, ("Ireland", 1), ("Iceland", 5)) + NAMES, None),
        (_with(DEPOTS, ("No-rth", 40)), None),
        (_with(DEPOTS, ("RSON ", 9), ("RSON", 30), ("ARSON", 90)), "RSON"),
        (_with(DEPOTS, ("RSON ", 2), ("RSON", 3), ("ARSON", 90)), None),
        (_with(np.resize(["male", "female"], N), ("M", 2)), "male"),
        (_with(np.resize(["yes", "no"], N), ("Y", 1)), "yes"),
        (_with(DEPOTS, ("N", 3)), None),
        (_with(DEPOTS, ("W", 1)), None),
        (_with(DEPOTS, ("N", 1), ("Central", 1)), None),
        (_with(DEPOTS, ("S", 1), ("Sea", 90)), None),
        (_with(np.resize(["AB", "O", "B"], N), ("A", 1)), None),
        (_with(np.resize(["AA", "BB"], N), ("B", 1)), None),
        (_with(np.resize(["VS1", "VS2"], N), ("VS3", 1)), None),
        (_with(np.resize(NAMES, N), ("Iraq", 1), ("Iran", 50)), None),
        (_with(np.resize(NAMES, N), ("Gambia", 1), ("Zambia", 50)), None),
        (_with(np.resize(NAMES, N), ("Iceland", 6), ("Ireland", 90)), None),
    ],
)
def test_a_misspelling_is_told_from_a_rare_level(cells, meant):
    column = _learnt(cells)
    codes, faults = column.read(_raw(cells))
    assert column.levels[codes[0]] == (meant or cells[0])
    assert faults.tolist() == [Fault.MISSPELT * bool(meant and c == cells[0]) for c in cells]


@pytest.mark.parametrize(
    "write",
    [
        "{:,.2f}".format,
        "${:,.2f}".format,
        "{:.2f}%".format,
        lambda number: f"{number:_.2f} EUR".replace(".", ",").replace("_", "."),
        lambda number: f"${number:,.2f}" if number > 0 else f"(${-number:,.2f})",
        lambda number: f" $ {number:,.2f} " if number > 0 else f" $ ({-number:,.2f})",
    ],
)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_numbers_as_people_write_them(write, dtype):
    numbers = np.random.default_rng(0).normal(0, 5000, N).round(2)
    cells = pd.Series(map(write, numbers), dtype=dtype)
    np.testing.assert_array_equal(_learnt(cells).read(_raw(cells))[0], numbers)


@pytest.mark.parametrize("dtype", [object, str])
@pytest.mark.parametrize("stray", ["21O", "35,5", "$40"])
@pytest.mark.parametrize("numbers", [AMOUNTS, GRADES])
def test_one_stray_does_not_set_the_notation(numbers, stray, dtype):
    cells = np.array(_with(numbers, (stray, 1)), dtype)
    column = _learnt(cells)
    assert column.notation == Notation()
    assert np.flatnonzero(column.read(_raw(cells))[1]).tolist() == [0]


def test_frequent_variants_are_one_level_and_one_note():
    cells = _with(DEPOTS, ("Nroth", 1), ("North  ", 16), ("EAST", 8), ("south", 1))
    table = pd.DataFrame({"depot": cells, "amount": AMOUNTS})
    screen = TableScreen().fit(table)
    assert screen.report(table).notes == [
        "depot varies in case or padding in 6% of the fitted rows, as in 'North  ' for 'North'. "
        "Such variants are read as one value."
    ]
    assert screen.set_params(repair="all").transform(table)["depot"].tolist() == [
        "North",
        *cells[1:],
    ]
    assert set(screen.expected_values(table)["depot"]) <= set(DEPOTS)


def test_fresh_levels():
    column = _learnt(DEPOTS)
    faults = column.read(_raw(["East", "Harbour", "Suoth", None, " ", "N/A"]))[1]
    assert faults.tolist() == [0, Fault.UNSEEN, Fault.MISSPELT, 0, 0, 0]


def test_a_level_is_the_same_in_any_type():
    column = _learnt(np.resize(np.array([True, "true", False, "FALSE"], object), N))
    assert column.counts.tolist() == [N / 2, N / 2]
    for cells in ([True, False], ["TRUE", "false"], [1.0, 0.0]):
        codes, faults = column.read(_raw(cells))
        assert codes.tolist() == column.read(_raw(["true", "FALSE"]))[0].tolist()
        assert not faults.any()


@pytest.mark.parametrize(
    ("cells", "kind"), [(GRADES, "category"), (GRADES + 2000, "date"), (np.arange(N), "number")]
)
def test_a_kind_can_be_chosen(cells, kind):
    screen = TableScreen(columns={"x": kind}).fit(pd.DataFrame({"x": cells, "y": AMOUNTS}))
    assert screen.columns_ == {"x": kind, "y": "number"}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"depot": "number"}, "no number can be read"),
        ({"depot": "date"}, "no date can be read"),
        ({"amount": "date"}, "no date can be read"),
        ({"day": "number"}, "holds dates"),
        ({"price": "number"}, "'price', which X lacks"),
        ({"amount": "numeric"}, "must be None or a dict"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(columns, message):
    table = pd.DataFrame({"depot": DEPOTS, "amount": AMOUNTS, "day": DAYS})
    with pytest.raises(ValueError, match=message):
        TableScreen(columns=columns).fit(table)


@pytest.mark.parametrize(
    ("others", "is_level"), [(["EU", "APAC"], True), (["Not asked", "Agreed"], False)]
)
def test_na_is_a_level_only_among_its_like(others, is_level, rng):
    table = pd.DataFrame({"x": rng.normal(size=300), "z": np.resize(["NA", *others], 300)})
    screen = TableScreen().fit(table)
    (problem,) = screen.report(table.assign(z="NA")).problems
    assert problem.kind == ("stuck" if is_level else "empty")
    assert "z" not in set(screen.report(table).to_frame()["column"])


def test_na_among_ids_is_a_gap(rng):
    ids = ["NA" if k in (5, 50) else f"AB-{k:04}" for k in range(300)]
    table = pd.DataFrame({"x": rng.normal(size=300), "ref": ids})
    assert "ref" not in set(TableScreen().fit(table).report(table).to_frame()["column"])
