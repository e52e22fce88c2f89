"""Equal cells hash alike, different ones do not, and a stored screen gives no key away."""

import datetime
import itertools
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sklearn_mvee import TableScreen
from sklearn_mvee._screen.frames import RawTable
from sklearn_mvee._screen.hashing import row_hashes
from tests.stored_models import FIXTURES

MOMENTS = pd.Series(pd.date_range("2024-10-27", periods=50, freq="1800123ms")).dt.as_unit("ns")
ZONED = MOMENTS.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")
SPANS = (MOMENTS - MOMENTS[0]).mask(MOMENTS.index == 3)
DAYS = [datetime.date(2024, 1, 1), None, datetime.date(1970, 1, 1)]


def hashes(cells):
    makers = {pl.Series: pl.DataFrame, pd.Series: pd.DataFrame}
    make = pa.table if isinstance(cells, pa.Array) else makers.get(type(cells), pd.DataFrame)
    return row_hashes(RawTable.of(make({"a": cells}))).tolist()


@pytest.mark.parametrize(
    "forms",
    [
        [MOMENTS, MOMENTS.dt.as_unit("ms"), MOMENTS.astype(object), MOMENTS.astype("category")],
        [ZONED, ZONED.dt.tz_convert("UTC"), ZONED.astype(object), pl.from_pandas(ZONED)],
        [
            SPANS,
            SPANS.astype("duration[ms][pyarrow]"),
            SPANS.dt.as_unit("ms"),
            pl.from_pandas(SPANS),
            pa.array(SPANS.dt.as_unit("us")),
        ],
        [DAYS, pa.array(DAYS), pl.Series(DAYS), pd.to_datetime(DAYS)],
        [[-3, 0.25, 2**52], ["-3", "0.25", str(2**52)], pl.Series([-3, 0.25, 2**52], dtype=float)],
        [[2**60, 2**60 + 1], pa.array([2**60, 2**60 + 1]), [str(2**60), str(2**60 + 1)]],
    ],
    ids=["moments", "zones", "spans", "days", "numbers", "long ids"],
)
def test_equal_cells_hash_alike(forms):
    first, *others = map(hashes, forms)
    assert len(set(first)) == len(first)
    assert others == [first] * len(others)


def test_different_cells_do_not_collide():
    pairs = [2 * chr(k) for k in range(48, 91)]
    codes = [*map("".join, itertools.product(["AB"], pairs, pairs)), "7", "07", "1.1", "1.10"]
    assert len(set(hashes(codes))) == len(codes)
    assert len(set(hashes(pd.date_range("2024", periods=99, freq="ns")))) == 99


def count_in(screen, numbers):
    data, bits = pickle.dumps(screen), np.unique(numbers).astype(float).view("<u8")
    return sum(each.tobytes() in data for each in np.r_[bits, ~bits])


@pytest.mark.slow
@pytest.mark.parametrize("n_pays", [30, 10**5])
def test_a_pickle_holds_no_key(n_pays, rng):
    ids, k = rng.choice(10**9, 300, replace=False), np.repeat(np.arange(300), 3)
    pay = 30_000 + 100 * rng.integers(n_pays, size=300)
    table = pd.DataFrame({"staff_id": ids[k], "pay": pay[k], "hours": rng.normal(40, 4, 900)})
    screen = TableScreen().fit(table)
    assert any({"staff_id", "pay"} == set(rule.columns) for rule in screen.rules_)
    assert count_in(screen, ids) == 0
    assert not any(int(each).to_bytes(4, "little") in pickle.dumps(screen) for each in ids[:50])
    table.loc[4, "staff_id"] = ids[200]
    assert screen.predict(table)[4] == -1


def test_an_older_screen_loses_its_plain_hashes_when_it_is_stored_again():
    folder = FIXTURES / "0.4.0/screen"
    data, table = (folder / "screen.pickle").read_bytes(), pd.read_csv(folder / "table.csv")
    screen = pickle.loads(data)
    flipped = [each.tobytes() for each in ~table["amount"].to_numpy().view("<u8")]
    again = pickle.dumps(screen)
    assert [any(each in stored for each in flipped) for stored in (data, again)] == [True, False]
    assert np.array_equal(pickle.loads(again).score_samples(table), screen.score_samples(table))
