"""A subject's rows are brought together from all the partitions."""

from collections import Counter

import numpy as np
import pytest

from sklearn_mvee import TableScreen

from .test_series import shops

dd = pytest.importorskip("dask.dataframe")


@pytest.fixture(scope="module")
def table():
    table = shops(180)
    table.loc[::901, "sales"] *= 2
    table.loc[110:119, "rent"] *= 1000
    return table.sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.fixture(scope="module")
def screen(table):
    return TableScreen().fit(table)


@pytest.mark.slow
@pytest.mark.parametrize("n_parts", [1, 4])
def test_scores_are_lazy_and_read_each_partition_once(n_parts, table, screen):
    reads, edges = Counter(), np.linspace(0, len(table), n_parts + 1).astype(int)

    def read(k):
        reads[k] += 1
        return table[edges[k] : edges[k + 1]]

    scores = screen.score_samples(dd.from_map(read, range(n_parts), meta=table[:0]))
    assert not reads
    assert scores.compute() == pytest.approx(screen.score_samples(table), abs=1e-4)
    assert reads == dict.fromkeys(range(n_parts), 1)


def test_a_fit_is_as_in_memory(table, screen):
    lazy = TableScreen().fit(dd.from_pandas(table, npartitions=3))
    assert (lazy.subject_, lazy.time_) == (["shop"], ["day"])
    new = table[table["day"] == "2024-02-19"].assign(day=np.datetime64("2024-02-20"))
    assert lazy.score_samples(new) == pytest.approx(screen.score_samples(new), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [lambda X: X.shuffle("stock"), lambda X: X.query("index > 4000")],
    ids=["shuffled", "empty"],
)
def test_findings_and_repairs_are_as_in_memory(change, table, screen):
    lazy = change(dd.from_pandas(table, npartitions=4))
    whole = lazy.compute()
    found, expected = (screen.report(X).to_frame().sort_values("row") for X in (lazy, whole))
    assert len(found) > 5
    assert found[["row", "reason"]].values.tolist() == expected[["row", "reason"]].values.tolist()
    repaired = screen.transform(lazy).compute().sort_index()
    assert repaired["rent"].equals(screen.transform(whole).sort_index()["rent"])
