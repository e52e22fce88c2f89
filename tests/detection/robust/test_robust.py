import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_mvee import MVEE
from sklearn_mvee.datasets import make_contaminated, make_gaussian
from tests.truth import rotation


def mixed_columns(n_rows):
    rng = np.random.default_rng(0)
    normal = rng.standard_normal((n_rows, 2))
    rare, levels = rng.random(n_rows) < 0.04, np.eye(3)[rng.integers(0, 3, n_rows)]
    return np.column_stack([normal, normal[:, 0], np.full(n_rows, 5.0), rare, levels])


@pytest.mark.parametrize("n_rows", [200, 5000])
@pytest.mark.parametrize("share", [0.01, 0.1, 0.3])
@pytest.mark.parametrize("make", [mixed_columns, lambda n: make_gaussian(n, 4, random_state=0)])
def test_exactly_the_asked_share_is_flagged(make, n_rows, share):
    X = make(n_rows)
    model = MVEE(contamination=share).fit(X)
    assert (model.predict(X) == -1).sum() == round(share * n_rows)
    assert (model.ellipsoid_.contains(X) == (model.predict(X) == 1)).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("spread", "position", "squeeze"),
    [
        (0.1, np.full(5, 5.0), 1),
        (0.01, [8, 0, 0, 0, 0], 1),
        (0.0, np.full(5, 1e9), 1),
        (1.0, [0, 0, 0, 0, 12], 0.003),
        (0.1, [0, 0, 0, 0, 20], 0.003),
        (0.1, 15 * np.eye(20)[0], 1),
    ],
    ids=["diagonal", "on an axis", "remote", "off a thin axis", "tight and thin", "20 columns"],
)
def test_a_cluster_of_30_percent_is_found_in_full(spread, position, squeeze, seed):
    rng, d = np.random.default_rng(seed), len(position)
    X = rng.standard_normal((1428, d))
    X[1000:] = spread * X[1000:] + position
    if squeeze != 1:
        X = X * np.append(np.ones(d - 1), squeeze) @ rotation(d, seed)
    labels = MVEE(contamination=0.3, random_state=seed).fit_predict(X)
    assert (labels[1000:] == -1).all()


@pytest.mark.parametrize("n_rows", [300, 1000, 5000])
@pytest.mark.parametrize("thinness", [1, 0.1, 0.01])
def test_a_few_rows_that_break_a_correlation(n_rows, thinness, rng):
    X, n_outliers = rng.standard_normal((n_rows, 2)), n_rows // 20
    X[:n_outliers] = 0.5 * X[:n_outliers] + [0, 8]
    labels = MVEE(contamination=0.05).fit_predict(X @ [[1, 1], [0, thinness]])
    assert (labels[:n_outliers] == -1).mean() >= 0.98


@pytest.mark.parametrize("seed", range(8))
def test_ties_among_counts_do_not_depend_on_units(seed):
    X = np.random.default_rng(seed).poisson(1, (300, 4))
    moved = X * [2.54, -1, 1000, 0.1] + 0.3
    scores = [MVEE(contamination=0.1).fit(data).score_samples(data) for data in (X, moved)]
    assert_allclose(*scores, rtol=1e-3)


@pytest.mark.parametrize("n_rows", [150, 5000])
@pytest.mark.parametrize(
    "make", [mixed_columns, lambda n: make_contaminated(n, 8, random_state=0)[0]]
)
def test_units_and_offsets_do_not_matter(make, n_rows):
    X = make(n_rows)
    moved = (X + 100 * np.arange(8)) * [1e-7, -3, 1e9, 1, -1e-3, 7, 1e150, 0.1]
    scores = [MVEE(contamination=0.1).fit(data).score_samples(data) for data in (X, moved)]
    assert_allclose(*scores, rtol=1e-3)


@pytest.mark.parametrize("contamination", ["estimate", 0.1])
@pytest.mark.parametrize(("share", "distance"), [(0.47, 30), (0.465, 12), (0.2, 5), (0.3, 6)])
def test_neither_seed_nor_order_decides_a_borderline_cluster(share, distance, contamination):
    X = np.random.default_rng(0).normal(size=(12_000, 4)).round(2)
    X[: round(share * len(X)), 0] += distance
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*looks too small")
        fits = [
            MVEE(contamination=contamination, random_state=seed, tol=1e-10).fit(
                np.random.default_rng(seed).permutation(X)
            )
            for seed in range(4)
        ]
    for fit in fits[1:]:
        assert_allclose(fit.score_samples(X), fits[0].score_samples(X), rtol=1e-6)


def test_it_is_repeatable_whatever_n_jobs():
    X = make_contaminated(3000, 90, random_state=0)[0]
    fits = [MVEE(contamination=0.1, random_state=3, n_jobs=n).fit(X).ellipsoid_ for n in (1, 3)]
    assert fits[0] == fits[1]


@pytest.mark.parametrize("solver", ["cd", "wa", "fwk", "rcd"])
def test_any_solver_finds_the_outliers(solver):
    X, y = make_contaminated(200, 3, random_state=0)
    assert (MVEE(contamination=0.1, solver=solver).fit_predict(X) == y).all()


def test_flat_directions_get_a_thickness_and_true_constants_do_not():
    X = mixed_columns(500)
    model = MVEE(contamination=0.05).fit(X)
    assert model.ellipsoid_.rank == np.linalg.matrix_rank(X - X.mean(axis=0))
    probes = np.tile(model.center_, (3, 1))
    probes[:, 4] += [0.01, 0.02, 1.0]
    distances = -model.score_samples(probes)
    assert_allclose(distances / distances[2], [0.01, 0.02, 1])


def test_mostly_identical_rows(rng):
    X = np.vstack([np.ones((95, 3)), rng.standard_normal((5, 3))])
    assert list(MVEE(contamination=0.1).fit_predict(X)) == [1] * 95 + [-1] * 5


def test_wide_data(rng):
    X = rng.standard_normal((30, 2000))
    X[:3] *= 3
    assert list(MVEE(contamination=0.1).fit_predict(X)) == [-1] * 3 + [1] * 27


@pytest.mark.parametrize("n_rows", [300, 5000])
def test_assume_centered(n_rows):
    X, y = make_contaminated(n_rows, 3, random_state=0)
    model = MVEE(contamination=0.1, assume_centered=True).fit(X)
    assert not model.center_.any()
    assert (model.predict(X) == y).all()
