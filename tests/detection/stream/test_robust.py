"""A robust stream is close to one fit, and follows a drift with a window."""

import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import MVEE
from tests.detection.stream.streams import fed, stream

SETTINGS = ["estimate", 0.05]


def dirty(n_rows, n_columns, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n_rows, n_columns))
    X[rng.random(n_rows) < 0.03] *= 6
    return X @ np.triu(np.ones((n_columns, n_columns)))


def flagged(model, X):
    return (model.predict(X) == -1).mean()


@pytest.mark.parametrize("start", ["fit", "partial_fit"])
@pytest.mark.parametrize("setting", [*SETTINGS, 0.2])
def test_the_flags_are_those_of_one_fit(setting, start):
    X, fresh = dirty(120_000, 8), dirty(20_000, 8, seed=1)
    model = fed(getattr(MVEE(contamination=setting), start)(X[:40_000]), X[40_000:], 20_000)
    one, other = (MVEE(contamination=setting, random_state=k).fit(X).predict(fresh) for k in (0, 1))
    assert (model.predict(fresh) != one).mean() < max(0.01, 1.5 * (other != one).mean())
    assert_allclose(model.raw_ellipsoid_.distance(X[model.support_]), 1, atol=1e-5)


@pytest.mark.parametrize(
    "settings", [{"contamination": "estimate"}, {"contamination": 0.1}, {"support_fraction": 0.8}]
)
def test_a_short_stream_is_one_fit(settings):
    X = dirty(900, 3)
    assert fed(MVEE(**settings), X, 300).ellipsoid_ == MVEE(**settings).fit(X).ellipsoid_


@pytest.mark.filterwarnings("ignore:contamination=.* looks too small")
@pytest.mark.parametrize("setting", SETTINGS)
def test_batches_of_one_row_keep_the_tails(setting):
    X = dirty(150, 2)
    model = fed(MVEE(contamination=setting), X, 1)
    assert_array_equal(model.predict(X), MVEE(contamination=setting).fit(X).predict(X))


@pytest.mark.parametrize("window", [None, 500])
@pytest.mark.parametrize("n_odd", [30, 1000, 5000])
@pytest.mark.parametrize("spread", [0, 1, 30])
@pytest.mark.parametrize("setting", SETTINGS)
def test_a_batch_of_outliers_is_not_learnt(setting, spread, n_odd, window):
    X, odd = stream("gaussian", 2000, 4), 5 + spread * stream("gaussian", n_odd, 4, seed=1)
    model, clean = (MVEE(contamination=setting, window=window).fit(X[:1000]) for _ in range(2))
    assert flagged(model.partial_fit(odd), odd) > 0.99
    assert model.partial_fit(X[1000:]).ellipsoid_ == clean.partial_fit(X[1000:]).ellipsoid_
    assert model.n_samples_seen_ == 2000 + n_odd


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_window_follows_a_drift_and_forgets(setting):
    X = stream("gaussian", 20_000, 3) + np.linspace(0, 12, 20_000)[:, None]
    model = fed(MVEE(contamination=setting, window=1500), X, 500)
    assert flagged(model, X[-500:]) < 0.1
    assert flagged(model, X[:5000]) == 1
    assert model.ellipsoid_ == MVEE(contamination=setting).fit(X[-1500:]).ellipsoid_
    assert model.ellipsoid_ == MVEE(contamination=setting, window=1500).fit(X).ellipsoid_


@pytest.mark.slow
@pytest.mark.parametrize("setting", SETTINGS)
def test_a_drift_that_outruns_the_fit_is_no_batch_of_outliers(setting):
    X = stream("gaussian", 30_000, 3) + np.linspace(0, 1, 30_000)[:, None] ** 6 * 20
    model, one = fed(MVEE(contamination=setting), X, 300), MVEE(contamination=setting).fit(X)
    assert (model.predict(X) == one.predict(X)).mean() > 0.99


def test_a_window_larger_than_the_sample():
    X = stream("gaussian", 200_000, 2) + np.linspace(0, 10, 200_000)[:, None]
    model = fed(MVEE(contamination="estimate", window=60_000), X, 20_000)
    assert_allclose(model.center_, X[-60_000:].mean(axis=0), atol=0.05)
    assert model.support_.min() >= 140_000


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_lasting_change_is_flagged_until_it_outnumbers_the_window(setting):
    before, after = stream("gaussian", 3000, 3), stream("gaussian", 1250, 3, seed=1) + 20
    model = fed(MVEE(contamination=setting, window=1000), before, 250)
    stored = pickle.dumps(fed(model, after[:500], 250))
    with pytest.warns(UserWarning, match="not learnt the last 3 batches"):
        model = pickle.loads(stored).partial_fit(after[500:750])
    assert flagged(model.partial_fit(after[750:1000]), after) == 1
    assert flagged(model.partial_fit(after[1000:]), after) < 0.1
    assert flagged(model, before) == 1


def test_two_batches_of_outliers_are_an_accident_however_large():
    X, odd = stream("gaussian", 500, 3), stream("gaussian", 3000, 3, seed=1) + 20
    model = MVEE(contamination="estimate").fit(X)
    assert flagged(fed(model, odd[:2000], 1000), odd) == 1
    assert flagged(model.partial_fit(odd[2000:]), odd) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("days", ["no", "noo", "nnnno", "n" * 15 + "o"])
@pytest.mark.parametrize("setting", SETTINGS)
def test_it_warns_if_it_keeps_rejecting_batches(setting, days):
    model = MVEE(contamination=setting)
    with pytest.warns(UserWarning, match="keeps rejecting"):  # noqa: PT031
        for seed, day in enumerate(days * 5):
            model.partial_fit(stream("gaussian", 100, 3, seed=seed) + 20 * (day == "o"))
            model = pickle.loads(pickle.dumps(model))


def test_rare_batches_of_outliers_get_no_warning():
    model = MVEE(contamination="estimate", window=500)
    for seed, day in enumerate(("n" * 30 + "o") * 5):
        model.partial_fit(stream("gaussian", 100, 3, seed=seed) + 20 * (day == "o"))
    assert flagged(model, stream("gaussian", 100, 3) + 20) == 1


def test_an_unlucky_start_is_outgrown():
    X = stream("gaussian", 1000, 3)
    X[:20, 0] = 0
    assert flagged(fed(MVEE(contamination="estimate"), X, 20), X) < 0.03


@pytest.mark.parametrize("setting", SETTINGS)
def test_gaps(setting, rng):
    X, fresh = dirty(30_000, 4), dirty(5000, 4, seed=1)
    for table in (X, fresh):
        table[rng.random(table.shape) < 0.1] = np.nan
    X[10_000:20_000, 2] = np.nan
    model, one = (MVEE(contamination=setting, allow_nan=True) for _ in range(2))
    assert (fed(model, X, 10_000).predict(fresh) == one.fit(X).predict(fresh)).mean() > 0.99
    assert model.partial_fit(np.full((1, 4), np.nan)).n_samples_seen_ == 30_001


def test_a_column_that_stays_empty_for_a_whole_window():
    X = stream("gaussian", 3000, 3)
    X[500:, 1] = np.nan
    model = fed(MVEE(contamination="estimate", allow_nan=True, window=500), X, 500)
    assert flagged(model, X[-500:]) < 0.05


@pytest.mark.parametrize("window", [None, 5000])
@pytest.mark.parametrize("start", ["fit", "partial_fit"])
def test_dask_batches(start, window):
    X, model = dirty(24_000, 3), MVEE(contamination="estimate", window=window)
    getattr(model, start)(da.from_array(X[:12_000], chunks=5000))
    model.partial_fit(da.from_array(X[12_000:], chunks=5000))
    assert (model.predict(X) == MVEE(contamination="estimate").fit(X).predict(X)).mean() > 0.99
    assert_allclose(model.raw_ellipsoid_.distance(X[model.support_]), 1, atol=1e-5)


def test_the_pickle_stops_growing():
    X, model = dirty(320_000, 2), MVEE(contamination=0.05)
    sizes = [len(pickle.dumps(model.partial_fit(part))) for part in np.split(X, 8)]
    assert max(sizes) < 1.05 * sizes[0] < 750_000


@pytest.mark.filterwarnings("ignore:partial_fit has not learnt")
@pytest.mark.parametrize("size", [1, 5])
def test_a_lasting_jump_is_flagged_for_one_window_in_batches_of_any_size(size, rng):
    model, flags = MVEE(window=100).fit(rng.normal(size=(100, 2))), []
    for batch in rng.normal(10, 1, size=(150 // size, size, 2)):
        flags.extend(model.predict(batch) == -1)
        model.partial_fit(batch)
    assert np.mean(flags[:100]) == 1
    assert np.mean(flags[110:]) < 0.1


def test_single_rows_that_are_outside_by_chance_are_learnt(rng):
    X = rng.normal(size=(260, 2))
    X[-1] = 0
    model = fed(MVEE(contamination=0.1).fit(X[:200]), X[200:], 1)
    assert model.ellipsoid_ == MVEE(contamination=0.1).fit(X).ellipsoid_
