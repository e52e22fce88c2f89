"""Which rows `EnsembleMVEE` flags with its defaults, on data whose truth is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.datasets import load_breast_cancer, make_blobs, make_circles

from sklearn_mvee import EnsembleMVEE
from sklearn_mvee.datasets import make_contaminated


def flagged(model, X):
    return (model.predict(X) == -1).mean()


def slow(rng, n_rows, n_columns, correlation):
    noise = rng.normal(size=(n_rows + 1000, n_columns))
    return lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], noise, axis=0)[1000:]


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", [(20, 1), (20, 3), (20, 60), (100, 30), (60, 250), (500, 5), (5000, 10)], ids=str
)
def test_fresh_gaussian_rows_pass_and_far_ones_do_not(shape, rng):
    fresh = rng.normal(size=(1000, shape[1]))
    models = [EnsembleMVEE().fit(rng.normal(size=shape)) for _ in range(5)]
    assert np.mean([flagged(model, fresh) for model in models]) < 0.04
    assert min(flagged(model, fresh + 9) for model in models) == 1


@pytest.mark.slow
def test_thousands_of_skewed_columns_raise_no_flood(rng):
    X = rng.lognormal(size=(140, 6000))
    model = EnsembleMVEE().fit(X[:40])
    assert flagged(model, X[40:]) < 0.03
    assert flagged(model, 2 * X[40:]) == 1


KINDS = {
    "skewed": lambda rng, n: rng.lognormal(size=(n, 8)),
    "mostly zero": lambda rng, n: rng.lognormal(size=(n, 30)) * (rng.random((n, 30)) < 0.05),
    "mostly idle": lambda rng, n: rng.normal(size=(n, 5)) * (rng.random((n, 1)) < 0.2),
    "binary": lambda rng, n: 1.0 * (rng.random((n, 2)) < 0.2),
    "one-hot": lambda rng, n: np.c_[np.eye(4)[rng.integers(4, size=n)], rng.normal(size=(n, 3))],
    "constant": lambda rng, n: np.full((n, 3), 0.1),
    "slow": lambda rng, n: slow(rng, n, 15, 0.99),
    "slow and noisy": lambda rng, n: slow(rng, n, 10, 0.99) + rng.normal(0, 0.5, (n, 10)),
    "slow factors": lambda rng, n: (
        slow(rng, n, 4, 0.98) @ rng.normal(size=(4, 20)) + rng.normal(0, 0.3, (n, 20))
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_later_rows_raise_no_flood(kind, rng):
    X = KINDS[kind](rng, 4000)
    model = EnsembleMVEE().fit(X[:2000])
    assert flagged(model, X[2000:]) < 0.05
    assert flagged(model, X[2000:] + 12 * X.std() + 1) == 1


@pytest.mark.parametrize("trend", [0, 0.5])
def test_a_drifting_series_hides_no_gross_value(trend, rng):
    X = rng.normal(trend, size=(600, 5)).cumsum(axis=0)
    rows, columns = np.arange(50, 550, 100), np.arange(5)
    spiked = X.copy()
    spiked[rows, columns] = X.mean(axis=0) + [10, -10, 30, -100, 1000] * X.std(axis=0)
    for model in (EnsembleMVEE().fit(X), EnsembleMVEE().fit(spiked)):
        assert flagged(model, spiked[rows]) == 1
        assert flagged(model, X) < 0.02
        assert list(np.abs(model.cell_scores(spiked[rows])).argmax(axis=1)) == list(columns)


def test_many_columns_drown_no_gross_value(rng):
    X = rng.normal(size=(300, 60))
    assert flagged(EnsembleMVEE().fit(X), X[:60] + 12 * np.eye(60)) == 1


@pytest.mark.parametrize("n_copies", [3, 20])
def test_a_repeated_table_raises_no_flood(n_copies, rng):
    X = rng.normal(size=(1100, 10))
    model = EnsembleMVEE().fit(np.tile(X[:100], (n_copies, 1)))
    assert flagged(model, X[100:]) < 0.03
    assert flagged(model, X[100:] + 6) == 1


def test_most_benign_tumours_pass():
    X, is_benign = load_breast_cancer(return_X_y=True)
    model = EnsembleMVEE().fit(X[is_benign == 1][::2])
    assert flagged(model, X[is_benign == 1][1::2]) < 0.06
    assert flagged(model, X[is_benign == 0]) > 0.6


def test_the_gap_between_two_rings_is_odd():
    X = make_circles(2000, factor=0.4, noise=0.02, random_state=0)[0]
    ring = np.column_stack([np.cos(np.arange(100)), np.sin(np.arange(100))])
    model = EnsembleMVEE().fit(X)
    assert flagged(model, 0.7 * ring) > 0.9
    assert flagged(model, np.vstack([ring, 0.4 * ring])) < 0.03


def test_a_far_cluster_does_not_hide_in_cells_of_its_own(rng):
    X = rng.normal(size=(1000, 4))
    X[:40] = 8 + X[:40] / 3
    labels = EnsembleMVEE().fit_predict(X)
    assert (labels[:40] == -1).all()
    assert (labels[40:] == -1).mean() < 0.03


@pytest.mark.parametrize("n_columns", [3, 20])
def test_a_tight_cluster_of_a_tenth_is_flagged(n_columns):
    X, labels = make_contaminated(600, n_columns, contamination=0.1, random_state=0)
    model = EnsembleMVEE().fit(X)
    assert flagged(model, X[labels == -1]) == 1
    assert flagged(model, X[labels == 1]) < 0.02


def test_a_group_of_a_fifth_is_normal():
    X = make_blobs([800, 200], centers=[[0, 0], [12, 12]], random_state=0)[0]
    assert flagged(EnsembleMVEE().fit(X), X) < 0.03


def test_a_broken_total_or_constant_is_odd(rng):
    parts = rng.normal(size=(1000, 4))
    X = np.column_stack([parts, parts.sum(axis=1), np.full(1000, 1e6 + 0.1)])
    model = EnsembleMVEE().fit(X[:700])
    assert flagged(model, X[700:].astype(np.float32)) < 0.05
    assert flagged(model, X[700:] + np.eye(6)[0]) > 0.95
    assert flagged(model, X[700:] * [1, 1, 1, 1, 1, 1.01]) == 1


@pytest.mark.parametrize("code", [-9999, 1e30, -1.7e308])
def test_a_remote_code_does_not_blind_its_column(code, rng):
    X = rng.normal(size=(1000, 5))
    X[:20, 0] = code
    model = EnsembleMVEE().fit(X)
    assert flagged(model, X[:20]) == 1
    assert flagged(model, X[20:] * [0, 1, 1, 1, 1] + [8, 0, 0, 0, 0]) == 1


def test_units_have_no_say(rng):
    X = np.column_stack([rng.lognormal(size=(600, 3)), rng.integers(5, size=600)])
    moved = (X + 10) * [1e-150, 1, 1e150, 0.1]
    assert_allclose(
        EnsembleMVEE().fit(moved).score_samples(moved),
        EnsembleMVEE().fit(X).score_samples(X),
        rtol=1e-4,
    )


@pytest.mark.parametrize("key", ["column", "group"])
def test_sorting_has_no_say(key):
    X, groups = make_blobs(900, 5, centers=6, random_state=0)
    ordered = X[(groups if key == "group" else X[:, 2]).argsort(kind="stable")]
    scores = [EnsembleMVEE().fit(each).score_samples(X) for each in (X, ordered)]
    assert_allclose(*scores, rtol=1e-4)


@pytest.mark.slow
def test_flags_survive_another_seed_and_a_few_rows_less(rng):
    X = rng.standard_t(3, (3000, 8))
    flags = EnsembleMVEE().fit_predict(X) == -1
    for other in (EnsembleMVEE(random_state=1).fit(X), EnsembleMVEE().fit(X[30:])):
        others = other.predict(X) == -1
        assert (flags & others).sum() > 0.85 * (flags | others).sum()


@pytest.mark.slow
@pytest.mark.parametrize(("in_fit", "later"), [(0, 0.2), (0.2, 0.2), (0.2, 0)])
def test_gaps_raise_no_flood_and_hide_no_outlier(in_fit, later, rng):
    X = make_blobs(2000, 6, centers=3, random_state=0)[0]
    X[rng.random(X.shape) < np.repeat([in_fit, later], 1000)[:, None]] = np.nan
    model = EnsembleMVEE(allow_nan=True).fit(X[:1000])
    assert flagged(model, X[1000:]) < 0.05
    assert flagged(model, X[1000:] + 8) > 0.95
    assert model.score_samples(np.full((1, 6), np.nan)) == 0


@pytest.mark.parametrize("n_rows", [1, 2, 3, 7])
@pytest.mark.parametrize("n_estimators", [1, 3])
def test_the_fewest_rows_and_members(n_rows, n_estimators, rng):
    X = rng.normal(size=(n_rows, 3))
    model = EnsembleMVEE(n_estimators=n_estimators).fit(X)
    assert flagged(model, X) == 0
    assert model.score_samples(X + 1000).max() < model.score_samples(X).min()
