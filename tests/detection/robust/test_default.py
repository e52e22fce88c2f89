"""`MVEE()` detects, with the solver's ellipsoid and a boundary that follows the tail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import f
from sklearn.datasets import load_iris

from sklearn_mvee import (
    MVEE,
    EllipsoidWhitener,
    KernelMVEE,
    MixtureMVEE,
    enclosing_ellipsoid,
    solvers,
)
from sklearn_mvee._detection.robust import rows_per_observation, tail_cutoff
from tests.truth import kappas


def flagged(model, X):
    return (model.predict(X) == -1).mean()


@pytest.mark.parametrize("contamination", ["auto", "estimate", 0.05])
@pytest.mark.parametrize("solver", ["auto", "cd", "wa", "fw-k", "rcd"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_boundary_is_the_certified_ellipsoid_scaled(solver, contamination, rng):
    X = rng.normal(size=(1000, 3)) @ np.triu(np.ones((3, 3)))
    X[:20] += 30
    model = MVEE(solver=solver, contamination=contamination).fit(X)
    raw, ratios = model.raw_ellipsoid_, model.ellipsoid_.semi_axes / model.raw_ellipsoid_.semi_axes
    assert_allclose(ratios, ratios[0], rtol=1e-7)
    assert_allclose(model.center_, raw.center, atol=1e-9)
    inside = raw.contains(X)
    assert 0.7 < inside.mean() < 0.8
    assert kappas(X, model.support_, model.weights_)[inside].max() / 4 - 1 <= (
        model.certificate_.epsilon + 1e-9
    )
    assert flagged(model, X[:20]) == 1


@pytest.mark.parametrize("estimator", [MVEE, EllipsoidWhitener])
@pytest.mark.parametrize("shape", [(300, 4), (60, 25), (40, 220)])
def test_the_solver_decides_the_shape(shape, estimator, rng):
    """A solver that stops at uniform weights gives the mean of the core, and another shape."""
    X = rng.normal(size=shape)
    lazy = estimator(contamination="auto", solver=solvers.FrankWolfe(), tol=1e3, working_set=False)
    lazy, keen = lazy.fit(X), estimator(contamination="auto").fit(X)
    for model in lazy, keen:
        assert_allclose(model.center_, model.weights_ @ X[model.support_], atol=1e-9)
    # Fewer rows than columns are a simplex, on which every solver agrees.
    assert np.allclose(lazy.shape_, keen.shape_, rtol=1e-3) == (shape[0] < shape[1])


@pytest.mark.parametrize("n_rows", [4, 7, 12])
def test_a_tiny_table_has_the_textbook_centre(n_rows, rng):
    X = rng.uniform(size=(n_rows, 2)) if n_rows > 4 else [[-1, 1], [-1, -1], [1, -1], [2, 2]]
    model = MVEE().fit(X)
    assert_allclose(model.center_, enclosing_ellipsoid(X).ellipsoid.center, atol=1e-5)
    assert flagged(model, X) == 0


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(20, 2), (30, 5), (59, 20), (61, 20), (250, 20), (40, 100)])
def test_fresh_gaussian_rows_keep_their_rate(shape, rng):
    tables = rng.normal(size=(20, shape[0] + 1000, shape[1]))
    rate = np.mean([flagged(MVEE().fit(X[: shape[0]]), X[shape[0] :]) for X in tables])
    assert 0.002 < rate < 0.025


@pytest.mark.parametrize("rate", [0.001, 0.01, 0.2])
@pytest.mark.parametrize("freedom", [3, 8, 1e6])
@pytest.mark.parametrize("rank", [1, 5, 60])
def test_the_cutoff_is_students_quantile_whatever_lies_far_off(rank, freedom, rate):
    distances = np.sqrt(rank * f.ppf((np.arange(20_000) + 0.5) / 20_000, rank, freedom))
    for cluster in [], np.full(5000, 1e3 * distances[10_000]):
        cutoff = tail_cutoff(np.append(distances, cluster), rank, rate)
        assert f.sf(cutoff**2 / rank, rank, freedom) == pytest.approx(rate, rel=0.7)


def test_a_skewed_column_is_no_flood(rng):
    X = np.column_stack([rng.normal(40, 9, 2000), rng.lognormal(10, 1, 2000)])
    assert flagged(MVEE().fit(X), X) < 0.05


@pytest.mark.parametrize("shape", [(1000, 4), (90, 300)])
def test_only_auto_keeps_a_far_third(shape, rng):
    X, third = rng.normal(size=shape), shape[0] // 3
    X[:third] += 10
    X[-3:] -= 30
    assert flagged(MVEE(contamination="estimate").fit(X), X[:third]) == 1
    model = MVEE().fit(X)
    assert flagged(model, X[:-3]) < 0.04
    assert flagged(model, X[-3:]) == 1


@pytest.mark.parametrize("detector", [MVEE, KernelMVEE])
@pytest.mark.parametrize("shape", [(900, 2), (900, 20), (400, 150)])
def test_a_long_far_third_is_normal_but_not_what_lies_beyond_it(detector, shape, rng):
    X, third = rng.normal(size=shape), shape[0] // 3
    X[:third, 0] += 20 + rng.exponential(200, third)
    X[-3:, 0] = 1e5
    model = detector().fit(X)
    assert flagged(model, X[:-3]) < 0.08
    assert flagged(model, X[-3:]) == 1


@pytest.mark.parametrize("kind", ["one fifth", "two sixths", "scattered third"])
def test_what_is_no_large_group_is_flagged(kind, rng):
    X, count = rng.normal(size=(900, 4)), 180 if kind == "one fifth" else 300
    if kind == "scattered third":
        X[:count] *= rng.uniform(10, 30, (count, 1)) / np.linalg.norm(X[:count], axis=1)[:, None]
    else:
        X[:count] += 12 * np.eye(4)[np.arange(count) % (1 if kind == "one fifth" else 2)]
    model = MVEE().fit(X)
    assert flagged(model, X[:count]) == 1
    assert flagged(model, X[count:]) < 0.03


def test_rows_on_a_sphere_are_not_flagged_for_touching(rng):
    X = rng.normal(size=(1000, 3))
    assert flagged(MVEE().fit(X := X / np.linalg.norm(X, axis=1)[:, None]), X) < 0.005


@pytest.mark.parametrize("n_rows", [370, 400])
def test_no_cliff_at_three_rows_a_column(n_rows, rng):
    X = rng.normal(size=(n_rows + 400, 128)) / np.arange(1, 129)
    X = X @ np.linalg.qr(rng.normal(size=(128, 128)))[0]
    X[-200:] += 0.015 * rng.normal(size=(200, 128))
    model = MVEE().fit(X[:n_rows])
    assert flagged(model, X[-200:]) > 0.9
    assert flagged(model, X[n_rows:-200]) < 0.04


def slow(rng, n_rows, n_columns, lag_one):
    noise = rng.normal(size=(n_rows + 500, n_columns))
    return lfilter([(1 - lag_one**2) ** 0.5], [1, -lag_one], noise, axis=0)[500:]


@pytest.mark.parametrize("lag_one", [0.5, 0.9, 0.98])
def test_slow_rows_count_for_fewer(lag_one, rng):
    found = rows_per_observation(slow(rng, 4000, 10, lag_one), np.arange(4000))
    assert found == pytest.approx((1 + lag_one**2) / (1 - lag_one**2), rel=0.4)


@pytest.mark.parametrize("noise", [0.2, 0.5])
def test_noise_does_not_hide_a_slow_drift(noise, rng):
    X = slow(rng, 4000, 10, 0.99) + rng.normal(0, noise, (4000, 10))
    truth = 1 + 2 * ((0.99 ** np.arange(1, 2000) / (1 + noise**2)) ** 2).sum()
    assert rows_per_observation(X, np.arange(4000)) == pytest.approx(truth, rel=0.4)
    for detector in MVEE(), MixtureMVEE(), KernelMVEE():
        assert flagged(detector.fit(X[:2000]), X[2000:]) < 0.07


@pytest.mark.parametrize("size", [3, 5, 12, 20, 50])
def test_many_small_groups_are_no_series(size, rng):
    X = 10 * rng.normal(size=(2400 // size, 10)).repeat(size, axis=0) + rng.normal(size=(2400, 10))
    assert rows_per_observation(X / 10, np.arange(2400)) == 1


@pytest.mark.parametrize("n_columns", [1, 2, 6])
def test_sorted_rows_count_in_full(n_columns, rng):
    X = rng.normal(size=(900, n_columns))
    groups = X + 20 * rng.normal(size=(6, n_columns)).repeat(150, axis=0)
    grid = np.indices([9] * min(n_columns, 3)).reshape(min(n_columns, 3), -1).T * 1.0
    for table in (
        X,
        X[X[:, -1].argsort()],
        X[X.sum(axis=1).argsort()],
        groups,
        grid,
        load_iris().data,
    ):
        assert rows_per_observation(table, np.arange(len(table))) == 1


@pytest.mark.parametrize("lag_one", [0.9, 0.99])
def test_later_readings_of_slow_sensors_are_normal(lag_one, rng):
    X = slow(rng, 12_000, 15, lag_one)
    model = MVEE().fit(X[:2000])
    assert flagged(model, X[2000:]) < 0.05
    assert flagged(model, X[2000:] + 5) > 0.95


@pytest.mark.parametrize("values", [[1, 2, 3, 4, 1e6], [1, 2, 3, 2, 1, 2, 3, 1000, 1001, 2]])
def test_a_gross_value_in_a_tiny_table(values):
    assert list(MVEE().fit_predict(np.c_[values]) == -1) == [each > 99 for each in values]


@pytest.mark.parametrize("period", [5, 6, 7, 12])
def test_a_slow_series_keeps_every_season(period, rng):
    for memory in 0.9, 0.95, 0.98:
        sensors = lfilter([(1 - memory**2) ** 0.5], [1, -memory], rng.normal(size=(480, 4)), axis=0)
        X = np.column_stack([sensors, np.arange(480) % period * 3.4 / period])
        assert flagged(KernelMVEE().fit(X), X) < 0.08


@pytest.mark.parametrize("detector", [MVEE, MixtureMVEE])
def test_a_trend_hides_no_gross_value(detector, rng):
    for _ in range(6):
        X = rng.normal(1, 1, (400, 2)).cumsum(axis=0)
        model = detector().fit(X)
        assert flagged(model, X) < 0.25  # A stretch that strays from the trend is a far cluster.
        assert flagged(model, X + np.array([5 * np.ptp(X[:, 0]), 0])) == 1
