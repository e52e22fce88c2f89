import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.spatial.distance import pdist
from sklearn.datasets import make_blobs, make_moons
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process.kernels import RBF

from sklearn_mvee import MVEE, KernelMVEE
from sklearn_mvee.datasets import make_gaussian, make_sphere
from tests.truth import KNOWN, peak_bytes

CIRCLE = make_sphere(500, 2, random_state=0)
RING = CIRCLE + 0.05 * make_gaussian(500, 2, random_state=1)


@pytest.mark.parametrize("contamination", [0, "auto", 0.1])
@pytest.mark.parametrize("kernel", ["rbf", "laplacian", "poly"])
def test_the_middle_of_a_ring_is_flagged(contamination, kernel):
    model = KernelMVEE(kernel=kernel, contamination=contamination, n_components=100).fit(RING)
    assert list(model.predict([[0, 0], [0.2, -0.1], [2, 0]])) == [-1, -1, -1]
    assert (model.predict(CIRCLE) == 1).mean() > 0.9
    assert MVEE(contamination=0).fit(RING).predict([[0, 0]]) == 1


def test_the_robust_fit_keeps_every_cluster_and_drops_scattered_rows(rng):
    centers = np.array([[0, 0], [10, 0], [0, 10], [20, 20]])
    noise = rng.uniform(-10, 30, (20, 2))
    X = np.vstack([make_blobs(600, centers=centers, random_state=0)[0], noise])
    model = KernelMVEE(contamination=0.05, n_components=100).fit(X)
    assert (model.predict(centers) == 1).all()
    is_isolated = np.linalg.norm(noise[:, None] - centers, axis=2).min(axis=1) > 4
    assert (model.predict(noise[is_isolated]) == -1).all()


@pytest.mark.parametrize(("contamination", "count"), [(0, 0), (0.1, 50), (0.5, 250)])
def test_how_many_training_rows_are_flagged(contamination, count):
    X = make_moons(500, noise=0.1, random_state=0)[0]
    model = KernelMVEE(contamination=contamination, n_components=60).fit(X)
    assert (model.predict(X) == -1).sum() == count
    outermost = X[np.argsort(model.score_samples(X))[:60]]
    assert [model.predict([row])[0] for row in outermost] == list(model.predict(outermost))
    assert model.converged_
    assert model.duality_gap_ <= 1e-3


@pytest.mark.parametrize("kernel", ["rbf", "laplacian", "linear", "poly"])
def test_a_remote_row_is_an_outlier_even_beside_an_isolated_one(kernel):
    X = np.vstack([RING, [[30, 30]]])
    model = KernelMVEE(kernel=kernel, contamination=0, n_components=20).fit(X)
    remote = np.array([[-1e2], [1e4], [-1e30], [1e308]]) * [1, -1]
    assert (model.predict(remote) == -1).all()
    assert np.isfinite(model.score_samples(remote)).all()


@pytest.mark.parametrize("name", [name for name in KNOWN if len(KNOWN[name].points) < 1000])
def test_awkward_inputs(name):
    points = KNOWN[name].points
    assert (KernelMVEE(contamination=0, n_components=30).fit_predict(points) == 1).all()


def test_a_common_unit_and_offset_do_not_matter():
    moved = 1e-5 * RING + 100
    scores = [KernelMVEE(n_components=15).fit(X).score_samples(X) for X in (RING, moved)]
    assert_allclose(*scores, rtol=1e-3)


def test_gamma_means_what_it_does_in_scikit_learn():
    def rbf(x, y):
        return np.exp(-0.3 * ((x - y) ** 2).sum())

    X = 3 * RING[:60]
    named, written = (
        KernelMVEE(n_components=10, **k).fit(X) for k in ({"gamma": 0.3}, {"kernel": rbf})
    )
    assert_allclose(named.score_samples(X), written.score_samples(X), rtol=1e-6)
    assert named.gamma_ == pytest.approx(0.3)
    assert KernelMVEE().fit(X).gamma_ == pytest.approx(2 / np.median(pdist(X, "sqeuclidean")))


def test_an_unhashable_kernel_and_an_extreme_gamma():
    for model, X in (
        (KernelMVEE(kernel=RBF()), RING[:50]),
        (KernelMVEE(gamma=1), 1e200 * RING[:50]),
    ):
        assert np.isfinite(model.fit(X).score_samples(X)).all()


def test_stopping_short_warns():
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        model = KernelMVEE(max_iter=1, tol=1e-9, n_components=30).fit(RING)
    assert not model.converged_


@pytest.mark.slow
def test_the_features_of_all_rows_are_never_held():
    X = make_gaussian(200_000, 2, random_state=0)
    assert peak_bytes(lambda: KernelMVEE(n_components=50).fit(X)) < len(X) * 50 * 8 / 4


@pytest.mark.parametrize("kernel", ["rbf", "laplacian", "linear"])
@pytest.mark.parametrize("shape", [(40, 2), (300, 2), (150, 30)])
def test_the_default_flags_far_rows_and_few_fresh_ones(shape, kernel, rng):
    X = rng.normal(size=(shape[0] + 2000, shape[1]))
    X[:3] += [[8], [-8], [12]]
    flags = KernelMVEE(kernel=kernel).fit(X[: shape[0]]).predict(X) == -1
    assert flags[:3].all()
    assert flags[shape[0] :].mean() < 0.06


@pytest.mark.parametrize(("count", "is_normal"), [(40, False), (130, True)])
def test_the_default_keeps_only_a_large_far_group(count, is_normal, rng):
    X = rng.normal(size=(400, 3))
    X[:count] += 12
    flags = KernelMVEE().fit_predict(X) == -1
    assert flags[:count].mean() < 0.05 if is_normal else flags[:count].all()
    assert flags[count:].mean() < 0.04


def test_the_default_is_not_misled_by_copies_or_slow_sensors(rng):
    X = rng.normal(size=(1300, 3))
    frozen = KernelMVEE().fit(np.vstack([X[:300], np.zeros((600, 3))]))
    assert (frozen.predict(X[300:]) == -1).mean() < 0.06
    slow = lfilter([1], [1, -0.9], rng.normal(size=(4000, 8)), axis=0)
    assert (KernelMVEE().fit(slow[:1000]).predict(slow[1000:]) == -1).mean() < 0.06


@pytest.mark.parametrize(
    ("n_rows", "counts"), [(200, [2]), (200, [0, 1, 1, 2, 3]), (200, [1, 1, 6]), (50, [20])]
)
def test_twins_raise_no_flood(n_rows, counts, rng):
    X, fresh = rng.normal(size=(n_rows, 10)), rng.normal(size=(1000, 10))
    model = KernelMVEE().fit(X.repeat(rng.choice(counts, n_rows), axis=0))
    assert (model.predict(fresh) == -1).mean() < 0.06
    assert (model.predict(fresh + 4) == -1).all()


def test_frequent_rows_are_normal(rng):
    levels = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [180, 60, 50, 15], axis=0)
    flags = KernelMVEE().fit_predict(np.vstack([levels, [9, 9]])) == -1
    assert list(flags.nonzero()[0]) == [len(levels)]
    often_idle = rng.normal(10, 1, (600, 4)) * (rng.random((600, 1)) < 0.6)
    assert (KernelMVEE().fit_predict(often_idle) == -1).mean() < 0.04


def test_a_series_that_is_worth_few_rows_raises_no_flood(rng):
    shares = []
    for _ in range(5):
        X = lfilter([0.14], [1, -0.99], rng.normal(size=(5000, 15)), axis=0)[1000:]
        model = KernelMVEE().fit(X[:2000])
        shares.append([(model.predict(X[2000:] + shift) == -1).mean() for shift in (0, 4)])
    false_alarms, found = np.mean(shares, axis=0)
    assert false_alarms < 0.1
    assert found > 0.99
