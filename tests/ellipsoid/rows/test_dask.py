import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from numpy.testing import assert_allclose

from sklearn_mvee import MVEE, EllipsoidDistance, EllipsoidWhitener, KernelMVEE, enclosing_ellipsoid
from sklearn_mvee._ellipsoid.rows import rows_of
from sklearn_mvee._input import CheckedTable
from sklearn_mvee.datasets import make_contaminated
from tests.truth import KNOWN, assert_same_ellipsoid, true_epsilon

X, Y = make_contaminated(6000, 4, random_state=0)
FRAME = pd.DataFrame(X, columns=list("abcd"))


def unknown(array):
    return array[da.ones(len(array), dtype=bool, chunks=array.chunks[:1])]


COLLECTIONS = {
    "even": lambda: da.from_array(X, chunks=(500, 4)),
    "uneven and empty": lambda: da.from_array(X, chunks=((0, 1, 4999, 0, 1000, 0), 4)),
    "split columns": lambda: da.from_array(X, chunks=(2500, 3)),
    "unknown": lambda: unknown(da.from_array(X, chunks=(2500, 4))),
    "unknown and split": lambda: unknown(da.from_array(X, chunks=(2500, 1))),
    "frame": lambda: dd.from_pandas(FRAME, npartitions=3),
    "frame with an empty part": lambda: dd.concat(
        [dd.from_pandas(FRAME, npartitions=2), dd.from_pandas(FRAME).query("a > 99")]
    ),
}


@pytest.fixture(autouse=True)
def _synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


class Passes(Callback):
    count = 0

    def _start(self, graph):
        self.count += 1


@pytest.mark.slow
@pytest.mark.parametrize("name", COLLECTIONS)
@pytest.mark.parametrize("contamination", [0, "auto", 0.1])
def test_the_fit_matches_numpy(name, contamination):
    lazy = COLLECTIONS[name]()
    model, expected = (MVEE(contamination=contamination).fit(data) for data in (lazy, X))
    assert_same_ellipsoid(model.ellipsoid_, expected.ellipsoid_)
    assert np.array_equal(model.support_, expected.support_)
    assert np.array_equal(model.predict(lazy).compute(), expected.predict(X))
    assert model.score(lazy) == pytest.approx(expected.score(X), abs=1e-4)


@pytest.mark.parametrize("name", KNOWN)
def test_awkward_inputs(name):
    points, rank, log_volume = KNOWN[name]
    ellipsoid = enclosing_ellipsoid(
        da.from_array(points, chunks=(len(points) // 3 + 1, -1))
    ).ellipsoid
    assert ellipsoid.rank == rank
    assert ellipsoid.hull_log_volume == pytest.approx(log_volume, abs=1e-4)
    assert ellipsoid.contains(points).all()


@pytest.mark.parametrize("name", ["split columns", "frame"])
def test_scoring_and_transforming_are_lazy(name):
    lazy, eager = COLLECTIONS[name](), FRAME if name == "frame" else X
    model = MVEE(contamination=0).fit(lazy).calibrate(lazy)
    methods = [
        *(model.score_samples, model.decision_function, model.predict, model.p_values),
        model.explain,
        model.ellipsoid_.contains,
        EllipsoidWhitener(n_components=2).fit(lazy).transform,
        EllipsoidDistance(per_class=True).fit(lazy, Y).transform,
        KernelMVEE(n_components=20, contamination=0.1).fit(lazy).predict,
    ]
    with Passes() as passes:
        results = [method(lazy) for method in methods]
    assert passes.count == 0
    for method, result in zip(methods, results, strict=True):
        assert isinstance(result, da.Array)
        assert_allclose(result.compute(), method(eager))


def test_classes_keep_their_row_numbers():
    fits = [
        EllipsoidDistance(per_class=True).fit(data, Y) for data in (COLLECTIONS["unknown"](), X)
    ]
    assert all(map(np.array_equal, fits[0].support_, fits[1].support_))


@pytest.mark.parametrize("contamination", [0.01, "estimate"])
@pytest.mark.parametrize("is_flat", [False, True])
def test_a_robust_fit_takes_six_passes_at_most(contamination, is_flat):
    tall = np.random.default_rng(0).standard_normal((60_000, 4)) * [1, 1, 1, not is_flat]
    with Passes() as passes:
        MVEE(contamination=contamination).fit(unknown(da.from_array(tall, chunks=(20_000, 4))))
    assert passes.count <= 6


def test_a_fit_takes_few_passes():
    tall = np.random.default_rng(0).standard_normal((400_000, 6)) @ np.triu(np.ones((6, 6)))
    with Passes() as passes:
        result = enclosing_ellipsoid(da.from_array(tall, chunks=(50_000, 6)))
    assert passes.count <= 4
    assert true_epsilon(tall, result.support, result.weights) <= 1e-7


@pytest.mark.parametrize("k", [1, 2, 17, 5000, 19_999, 20_000])
@pytest.mark.parametrize("decimals", [1, 12])
def test_order_statistics_are_exact(k, decimals, rng):
    values = np.sort(rng.exponential(size=20_000).round(decimals))
    table = CheckedTable.of(da.from_array(values[:, None], chunks=((3, 15_000, 4997), 1)))
    following = values[values > values[k - 1]].min(initial=np.inf)
    found = rows_of(table, None).order_statistics(lambda block: block[:, 0], k)
    assert found == (values[k - 1], following)


def test_warm_start():
    model = MVEE(contamination=0, warm_start=True).fit(X[:5000])
    assert_same_ellipsoid(
        model.fit(COLLECTIONS["even"]()).ellipsoid_, MVEE(contamination=0).fit(X).ellipsoid_
    )


def test_bad_collections():
    holed = FRAME.copy()
    holed.loc[4321, "c"] = np.nan
    for model, data, message in [
        (MVEE(contamination=0), dd.from_pandas(holed, npartitions=4), "NaN in column 'c'"),
        (
            MVEE(contamination=0),
            dd.from_pandas(FRAME.assign(e="text"), npartitions=2),
            "column 'e'",
        ),
        (MVEE(contamination=0), dd.from_pandas(FRAME).query("a > 99"), "empty"),
        (MVEE(contamination=0), da.ones(5), "2D"),
        (MVEE(contamination=0, working_set=False), COLLECTIONS["even"](), r"X.compute\(\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(data)


@pytest.mark.parametrize("k", [1, 2, 700, 30_000, 59_400, 59_999, 60_000])
@pytest.mark.parametrize(("is_sorted", "decimals"), [(False, 9), (False, 1), (True, 9), (True, 1)])
def test_an_order_statistic_takes_one_pass_if_the_chunks_are_alike(k, is_sorted, decimals, rng):
    scores = rng.exponential(size=60_000).round(decimals)
    ordered = np.sort(scores)
    chunks = ((3, 20_000, *[3333] * 12, 1), 1)
    lazy = da.from_array((ordered if is_sorted else scores)[:, None], chunks=chunks)
    rows = rows_of(CheckedTable.of(lazy), None)
    with Passes() as passes:
        found = rows.order_statistics(lambda block: block[:, 0], k)
    assert found == (ordered[k - 1], ordered[ordered > ordered[k - 1]].min(initial=np.inf))
    assert passes.count <= 1 + is_sorted
