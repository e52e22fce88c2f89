"""Lazy tables whose rows come in another order on each pass, or are not what they declare."""

import dask
import dask.array as da
import dask.bag as db
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import MVEE, EllipsoidDistance, KernelMVEE
from sklearn_mvee._ellipsoid.rows import rows_by_class, rows_of
from sklearn_mvee._input import CheckedTable, count_shuffles
from sklearn_mvee.datasets import make_gaussian

NUMBERS = np.arange(2000)
TABLE = pd.DataFrame(make_gaussian(2000, 2, random_state=0), columns=["a", "b"])
TABLE = TABLE.assign(key=NUMBERS % 200, y=np.where(NUMBERS % 3 == 0, "far", "near"))
TABLE["a"] += 20 * (TABLE.y == "far")
COLUMNS = ["a", "b"]
X = TABLE[COLUMNS].to_numpy()


def frame(n_partitions=4):
    return dd.from_pandas(TABLE, npartitions=n_partitions)


def merged():
    keys = pd.DataFrame({"key": np.arange(200), "unused": 0})
    return frame().merge(dd.from_pandas(keys, npartitions=4), on="key")


def scrambled():
    """Nothing in the graph shows that this has no fixed order."""
    return frame().map_partitions(lambda part: part.sample(frac=1))


UNORDERED = [merged, scrambled, lambda: frame().shuffle("key"), lambda: frame().set_index("key")]


def per_class(X, y):
    return EllipsoidDistance(per_class=True).fit(X, y)


def assert_right_classes(model):
    assert_allclose(model.center_, per_class(X, TABLE.y).center_, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("make", UNORDERED)
def test_labels_travel_with_their_rows(make):
    table = make()
    with pytest.warns(UserWarning, match="support_") as record:
        assert_right_classes(per_class(table[COLUMNS], table.y))
    assert [each.filename for each in record] == [__file__]


def test_labels_cut_from_the_same_array():
    values = da.from_array(np.column_stack([X, TABLE.y == "near"]), chunks=(500, 3))
    values = values.map_blocks(lambda block: np.random.default_rng().permutation(block))
    with pytest.warns(UserWarning, match="support_"):
        assert_right_classes(per_class(values[:, :2], values[:, 2]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:X may give its rows")
@pytest.mark.parametrize("make", [merged, scrambled])
@pytest.mark.parametrize(
    "split",
    [
        lambda table: (table[COLUMNS], table.y.compute()),
        lambda table: (table[COLUMNS], frame().y),
        lambda table: (frame()[COLUMNS], table.y),
        lambda table: (table[COLUMNS].to_dask_array(), (table.key % 2).to_dask_array()),
    ],
)
def test_labels_that_cannot_be_matched_are_refused(make, split):
    with pytest.raises(ValueError, match=r"cannot be matched.*persist"):
        per_class(*split(make()))


def test_shuffled_labels_for_rows_in_memory_are_refused():
    with pytest.raises(ValueError, match="cannot be matched"):
        per_class(X, merged().y)


@pytest.mark.slow
@pytest.mark.parametrize(
    "y",
    [
        TABLE.y,
        frame().y,
        frame(3).y,
        frame().y.astype("category"),
        da.from_array(TABLE.y.to_numpy(str), chunks=((100, 900, 500, 500),)),
    ],
    ids=lambda y: type(y).__name__,
)
@pytest.mark.parametrize(
    "lazy", [frame()[COLUMNS], da.from_array(X, chunks=(500, 1))], ids=["frame", "array"]
)
def test_ordered_rows_keep_their_numbers(lazy, y):
    model, expected = per_class(lazy, y), per_class(X, TABLE.y)
    assert_array_equal(model.classes_, ["far", "near"])
    assert_array_equal(np.concatenate(model.support_), np.concatenate(expected.support_))


@pytest.mark.slow
@pytest.mark.parametrize("make", UNORDERED)
def test_the_fit_is_right_and_persist_gives_support_a_meaning(make):
    with pytest.warns(UserWarning, match="persist"):
        model = MVEE(contamination=0).fit(make()[COLUMNS])
    assert model.ellipsoid_.log_volume == pytest.approx(
        MVEE(contamination=0).fit(X).ellipsoid_.log_volume, abs=1e-6
    )
    fixed = make()[COLUMNS].persist()
    model = MVEE(contamination=0).fit(fixed)
    assert_allclose(model.score_samples(fixed.compute().iloc[model.support_]), -1, atol=1e-5)


def test_order_matters_only_where_rows_are_numbered():
    table = merged()[COLUMNS]
    assert KernelMVEE(n_components=20).fit(table).converged_
    model = MVEE(contamination=0).fit(TABLE[COLUMNS])
    assert model.score(table) == pytest.approx(model.score(TABLE[COLUMNS]))
    with pytest.raises(ValueError, match="no numbers"):
        rows_of(CheckedTable.of(table), 1, if_reordered="raise")


def test_only_shuffles_of_no_fixed_order_count():
    assert count_shuffles(frame().shuffle("key", shuffle_method="disk")) == 1
    assert count_shuffles(frame().shuffle("key", shuffle_method="p2p")) == 1
    assert count_shuffles(frame().shuffle("key", shuffle_method="tasks")) == 0
    assert count_shuffles(da.from_array(X, chunks=(500, 2))[NUMBERS[::-3]]) == 0


def test_chunks_of_another_length_than_declared():
    with pytest.raises(ValueError, match="250 rows, where 500"):
        MVEE(contamination=0).fit(
            da.from_array(X, chunks=(500, 2)).map_blocks(lambda block: block[::2])
        )


@pytest.mark.parametrize("width", [1, 2])
def test_chunks_of_another_type_than_declared(width):
    def first_as_integers(block, block_id):
        return block if any(block_id) else block.astype(int)

    lazy = da.from_array(X, chunks=(500, width)).map_blocks(first_as_integers, dtype=int)
    expected = X.copy()
    expected[:500, :width] = X[:500, :width].astype(int)
    assert_array_equal(rows_of(CheckedTable.of(lazy), 1).take(NUMBERS).values, expected)


def test_partitions_with_other_columns_than_declared():
    def lazy(change):
        whole = frame()[COLUMNS]
        return whole.map_partitions(change, meta=whole._meta, enforce_metadata=False)

    swapped = rows_of(CheckedTable.of(lazy(lambda part: part[["b", "a"]])), 1)
    assert_array_equal(swapped.take(NUMBERS).values, X)
    with pytest.raises(ValueError, match="meta"):
        MVEE(contamination=0).fit(lazy(lambda part: part[["a"]]))


@pytest.mark.parametrize("width", [1, 2])
def test_a_mask_is_kept(width):
    with pytest.raises(ValueError, match="NaN in column 1"):
        MVEE(contamination=0).fit(
            da.ma.masked_equal(da.from_array(X, chunks=(500, width)), X[5, 1])
        )


@pytest.mark.parametrize(
    "lazy", [dask.delayed(X), db.from_sequence([[1, 2]])], ids=["value", "bag"]
)
def test_collections_that_are_no_table(lazy):
    with pytest.raises(TypeError, match=r"X.compute\(\)"):
        MVEE(contamination=0).fit(lazy)
    with pytest.raises(TypeError, match=r"y.compute\(\)"):
        per_class(frame()[COLUMNS], lazy)


def test_one_pass_a_class_is_enough_to_notice_unmatched_labels():
    table = CheckedTable.of(scrambled()[COLUMNS])
    far, near = rows_by_class(table, scrambled()[COLUMNS], TABLE.y, 1, working_set=True)[1]
    far.rows.ranges()
    with pytest.raises(ValueError, match="cannot be matched"):
        near.rows.ranges()
