"""The defaults warn when they would mislead, and only then. Any other warning is an error."""

import numpy as np
import pytest
from sklearn import datasets

from sklearn_mvee import MVEE, KernelMVEE
from sklearn_mvee.datasets import make_cube, make_gaussian

RNG = np.random.default_rng(0)
CLEAN = {
    "gaussian": make_gaussian(3000, 4, random_state=0),
    "cube": make_cube(300, 3, random_state=0),
    "lognormal": RNG.lognormal(size=(500, 3)),
    "heavy tails": RNG.standard_t(3, (500, 3)),
    "rare flags": np.column_stack([RNG.normal(size=(500, 2)), RNG.random((500, 3)) < 0.04]),
    "moons": datasets.make_moons(300, noise=0.05, random_state=0)[0],
    "ring": datasets.make_circles(300, noise=0.05, random_state=0)[0],
    "two blobs": datasets.make_blobs(
        300, centers=[[2, 2], [-2, -2]], cluster_std=0.5, random_state=0
    )[0],
    "iris": datasets.load_iris().data,
    "wine": datasets.load_wine().data,
    "breast cancer": datasets.load_breast_cancer().data,
    "diabetes": datasets.load_diabetes().data,
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("detector", "setting"), [(MVEE(), "'estimate'"), (KernelMVEE(n_components=50), "0.05")]
)
def test_far_rows_that_go_unflagged(detector, setting, seed):
    rng = np.random.default_rng(seed)
    X = np.vstack([rng.normal(0, 0.5, (255, 2)), rng.uniform(-6, 6, (45, 2))])
    with pytest.warns(UserWarning, match=f"lie far from the rest.*{setting}") as caught:
        labels = detector.fit_predict(X)
    assert caught[0].filename == __file__
    assert np.array_equal(labels, detector.fit(X).predict(X))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("n_rows", "n_noise", "n_columns"), [(255, 45, 3), (20_000, 600, 4)])
def test_noise_that_reaches_into_the_bulk(n_rows, n_noise, n_columns, seed):
    rng = np.random.default_rng(seed)
    X = np.vstack([rng.normal(size=(n_rows, n_columns)), rng.uniform(-8, 8, (n_noise, n_columns))])
    with pytest.warns(UserWarning, match="lie far from the rest"):
        MVEE().fit_predict(X)


@pytest.mark.parametrize("sizes", [[200, 100], [4000, 1000]])
def test_a_far_cluster_is_normal_only_for_the_kernel(sizes):
    X = datasets.make_blobs(sizes, centers=[[0, 0], [10, 10]], random_state=0)[0]
    with pytest.warns(UserWarning, match="lie far from the rest"):
        MVEE().fit_predict(X)
    assert (KernelMVEE(n_components=50).fit_predict(X) == -1).sum() == 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("n_rows", [100, 1000, 5000])
def test_two_groups_of_one_size_are_quiet(n_rows, seed):
    X = datasets.make_blobs(n_rows, centers=[[0, 0], [10, 10]], random_state=seed)[0]
    assert 3 <= (MVEE().fit_predict(X) == -1).sum() <= 6


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize(
    "detector", [MVEE(), KernelMVEE(n_components=50), MVEE(contamination=0.05)], ids=repr
)
def test_clean_data_is_quiet(detector, name):
    assert (detector.fit_predict(CLEAN[name]) == -1).any()


def test_too_few_rows_for_a_support_fraction_and_the_remedy():
    train, held_out, fresh = np.split(make_gaussian(2030, 40, random_state=0), [30, 1030])
    with pytest.warns(UserWarning, match="too few.*calibrate"):
        model = MVEE(support_fraction=0.8).fit(train)
    flagged = model.calibrate(held_out, contamination=0.1).predict(fresh) == -1
    assert flagged.mean() == pytest.approx(0.1, abs=0.04)
