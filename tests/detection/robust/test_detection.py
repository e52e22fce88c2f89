"""The detector on ordinary tables, with and without a share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_breast_cancer, load_iris, load_wine

from sklearn_mvee import MVEE, EllipsoidDistance, EllipsoidWhitener, KernelMVEE
from sklearn_mvee.datasets import make_contaminated, make_gaussian
from tests.detection.robust import planted


def far_cluster(n_rows, n_columns, share, distance, spread, seed=0):
    X, count = make_gaussian(n_rows, n_columns, random_state=seed), int(share * n_rows)
    X[:count] = spread * X[:count] + distance / np.sqrt(n_columns)
    return X, count


@pytest.mark.slow
@pytest.mark.parametrize("name", planted.CASES)
def test_planted_outliers_are_found(name):
    found = []
    for seed in range(5):
        X, count, share = planted.CASES[name](np.random.default_rng(seed))
        found.append(MVEE(contamination=share).fit_predict(X)[:count] == -1)
    assert np.mean(found) >= 0.9


@pytest.mark.parametrize(
    "name", ["one-hot", "0 far from the readings", "rain on 0.12", "total with tips"]
)
def test_ties_on_more_rows_than_the_sample(name):
    X = np.vstack([planted.CASES[name](np.random.default_rng(seed))[0] for seed in range(30)])
    labels = MVEE(contamination=0.05).fit_predict(X)
    assert (labels[np.abs(X[:, 0]) == 8] == -1).all()
    assert (labels == -1).sum() == 750


@pytest.mark.parametrize(("skew", "distance"), [(0, 0), (1, 0)])
@pytest.mark.parametrize("n_rows", [3000, 12_000])
def test_many_levels_do_not_loosen_the_estimate(n_rows, skew, distance, rng):
    X, count, _ = planted.many_categories(rng, 50, skew, distance, n_rows)
    flagged = MVEE(contamination="estimate").fit_predict(X) == -1
    assert flagged[:count].all()
    assert flagged[count:].mean() < 0.025


def test_a_value_that_the_sample_misses_still_gets_a_thickness():
    X = np.column_stack([make_gaussian(200_000, 2, random_state=0), np.zeros(200_000)])
    X[[7, 99_999], 2] = 3
    model = MVEE(contamination=0.01).fit(X)
    assert model.ellipsoid_.rank == 3
    assert (model.predict(X) == -1).sum() == 2000
    assert (model.predict(X[[7, 99_999]]) == -1).all()


def test_a_hot_day_among_mostly_dry_ones(rng):
    high = 15 + 8 * np.sin(np.arange(365) / 58) + rng.normal(0, 3, 365)
    rain = rng.gamma(0.7, 8, 365).round(1) * (rng.random(365) < 0.48)
    model = MVEE(contamination=0.01).fit(
        np.column_stack([high, high - rng.uniform(3, 10, 365), rain])
    )
    assert list(model.predict([[15, 9, 0], [15, 9, 5], [60, 54, 0]])) == [1, 1, -1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "case",
    [
        (600, 2, 0.45, 12, 1),
        (600, 5, 0.45, 13, 0.5),
        (200, 10, 0.45, 15, 0.1),
        (600, 20, 0.45, 20, 0.1),
        (9000, 4, 0.45, 20, 3),
    ],
)
def test_a_far_cluster_above_the_share_scores_lowest_and_warns(case, seed):
    X, count = far_cluster(*case, seed)
    with pytest.warns(UserWarning, match=r"contamination=0.05 looks too small: 4\d") as caught:
        model = MVEE(contamination=0.05).fit(X)
    assert caught[0].filename == __file__
    scores = model.score_samples(X)
    assert scores[:count].max() < scores[count:].min()
    assert np.abs(model.center_).max() < 0.4


@pytest.mark.parametrize("share", [0.12, 0.3, 0.45])
@pytest.mark.parametrize("n_columns", [2, 6])
def test_far_copies_of_one_row_are_a_cluster_and_not_a_state(share, n_columns, rng):
    X, count = far_cluster(500, n_columns, share, -999, 0)
    X = np.column_stack([X, rng.random(500) < 0.3])
    flagged = MVEE(contamination="estimate").fit(X).predict(X) == -1
    assert flagged[:count].all()
    assert flagged[count:].mean() < 0.03
    X[-1, :2] = [9, -9]
    with pytest.warns(UserWarning, match="looks too small"):
        model = MVEE(contamination=0.05).fit(X)
    scores = model.score_samples(X)
    assert np.abs(model.center_).max() < 0.5
    assert scores[-1] < scores[:count].min() <= scores[:count].max() < scores[count:-1].min()
    assert model.predict(X)[-1] == -1


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "case", [(2000, 2, 0.4, 50, 0.01), (40, 2, 0.35, 50, 0.01), (500, 3, 0.45, 10, 0.001)]
)
def test_a_needle_through_a_tight_cluster_does_not_win(case, seed):
    X, count = far_cluster(*case, seed)
    assert (MVEE(contamination=case[2]).fit_predict(X)[:count] == -1).all()


@pytest.mark.parametrize("seed", range(20))
def test_a_small_tight_cluster_does_not_hide_itself(seed):
    X, count, share = planted.tight_cluster(np.random.default_rng(seed))
    assert (MVEE(contamination=share).fit_predict(X)[:count] == -1).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_large_share_does_not_make_common_categories_odd(seed):
    X, count = far_cluster(300, 3, 0.3, 9, 1, seed)
    rng = np.random.default_rng(seed)
    X = np.column_stack([X, rng.random(300) < 0.2, rng.poisson(0.4, 300)])
    assert (MVEE(contamination=0.3).fit_predict(X)[:count] == -1).mean() >= 0.95


def test_far_noise_is_not_excused_by_a_column_that_only_it_varies(rng):
    X = np.column_stack([rng.normal(size=(600, 4)), np.zeros(600)])
    X[:180] = rng.normal(0, 30, (180, 5))
    flagged = MVEE(contamination="estimate").fit_predict(X) == -1
    assert flagged[:180].all()
    assert flagged[180:].mean() < 0.03


def test_a_far_group_is_normal_if_a_frequent_value_marks_it(rng):
    X = np.column_stack([rng.normal(size=(600, 4)), np.zeros(600)])
    X[:180] = rng.normal(20, 1, (180, 5))
    assert (MVEE(contamination="estimate").fit_predict(X) == -1).mean() < 0.05


def test_three_rows_of_which_two_are_equal():
    assert list(MVEE(contamination="estimate").fit_predict([[0], [0], [1]]))[:2] == [1, 1]


@pytest.mark.filterwarnings("ignore:.*looks too small")
@pytest.mark.parametrize("decimals", [0, 1])
def test_a_far_cluster_among_rounded_values_and_categories(decimals, rng):
    X, count = far_cluster(600, 4, 0.4, 20, 1)
    X = np.column_stack([X.round(decimals), planted.one_hot(rng, [5, 3, 1, 0.5], 600)])
    scores = MVEE(contamination=0.01).fit(X).score_samples(X)
    assert scores[:count].max() < scores[count:].min()


@pytest.mark.parametrize("share", [0.05, 0.1])
def test_round_data_gets_a_round_ellipse(share):
    axes = np.array(
        [
            MVEE(contamination=share)
            .fit(make_gaussian(200, 2, random_state=seed))
            .ellipsoid_.semi_axes
            for seed in range(30)
        ]
    )
    assert np.median(axes[:, 0] / axes[:, 1]) <= 1.2


def test_seeds_agree_on_real_data():
    X = load_breast_cancer().data
    flags = np.array(
        [MVEE(contamination=0.05, random_state=s).fit_predict(X) == -1 for s in range(6)]
    )
    assert flags.all(axis=0).sum() >= 0.9 * flags[0].sum()


@pytest.mark.parametrize("detector", [MVEE, KernelMVEE])
@pytest.mark.parametrize("n_copies", [1, 3])
def test_any_share_flags_the_farthest_row_and_its_copies(detector, n_copies, rng):
    X = np.vstack([np.full((n_copies, 2), 1000), rng.normal(size=(49 - n_copies, 2))])
    assert list(detector(contamination=0.01).fit_predict(X)) == [-1] * n_copies + [1] * (
        49 - n_copies
    )


@pytest.mark.parametrize("n_rows", [300, 9000])
@pytest.mark.parametrize(
    "options",
    [
        {"contamination": 0.1},
        {"contamination": "estimate"},
        {"contamination": 0.1, "support_fraction": 0.7},
    ],
)
def test_the_raw_ellipsoid_is_the_certified_one(n_rows, options):
    X, y = make_contaminated(n_rows, 3, random_state=0)
    model = MVEE(**options).fit(X)
    raw = model.raw_ellipsoid_
    assert_allclose(raw.distance(X[model.support_]), 1, atol=1e-6)
    assert_allclose(model.weights_ @ X[model.support_], raw.center, atol=1e-9)
    assert raw.contains(X).mean() > 0.5
    assert not raw.contains(X[y == -1]).any()


def test_an_exact_fit_is_its_own_raw_ellipsoid():
    model = MVEE(contamination=0).fit(load_wine().data)
    assert model.raw_ellipsoid_ == model.ellipsoid_


def test_each_class_keeps_its_row_numbers():
    X, y = load_iris(return_X_y=True)
    fitted = EllipsoidDistance(per_class=True, contamination=0.1).fit(X, y)
    for raw, support in zip(fitted.raw_ellipsoid_, fitted.support_, strict=True):
        assert_allclose(raw.distance(X[support]), 1, atol=1e-6)


@pytest.mark.parametrize("value", [99999, 1e300])
def test_one_sentinel_does_not_set_a_thickness(value, rng):
    X, count, share = planted.sentinel(rng)
    X[0, 2] = value
    model = MVEE(contamination=share, support_fraction=0.75).fit(X)
    assert (model.raw_ellipsoid_.rank, model.ellipsoid_.rank) == (2, 3)
    assert (model.predict(X)[:count] == -1).all()


@pytest.mark.parametrize(
    ("shape", "n_sets"), [((60, 3), 40), ((120, 25), 15), ((1000, 5), 4), ((30_000, 10), 1)]
)
def test_estimate_flags_the_rate_of_clean_rows_old_and_fresh(shape, n_sets):
    fresh, rates = make_gaussian(5000, shape[1], random_state=99), []
    for seed in range(n_sets):
        X = make_gaussian(*shape, random_state=seed)
        model = MVEE(contamination="estimate").fit(X)
        rates.append([(model.predict(rows) == -1).mean() for rows in (X, fresh)])
    assert_allclose(np.mean(rates, axis=0), 0.01, atol=0.005)


@pytest.mark.parametrize("rate", [0.001, 0.05, 0.2])
def test_the_false_alarm_rate(rate):
    X = make_gaussian(50_000, 4, random_state=0)
    model = MVEE(contamination="estimate", false_alarm_rate=rate).fit(X)
    assert (model.predict(X) == -1).mean() == pytest.approx(rate, rel=0.3)
    fresh = make_gaussian(50_000, 4, random_state=1)
    assert (model.calibrate(fresh).predict(fresh) == -1).mean() == pytest.approx(rate, rel=0.05)


@pytest.mark.parametrize("fraction", ["auto", 0.6])
@pytest.mark.parametrize("share", [0.02, 0.3])
def test_estimate_flags_however_much_far_noise_there_is(share, fraction, rng):
    X, count = rng.normal(size=(1000, 3)), int(1000 * share)
    X[:count] = rng.uniform(-40, 40, (count, 3))
    flagged = MVEE(contamination="estimate", support_fraction=fraction).fit_predict(X) == -1
    assert flagged[:count].mean() >= 0.98
    assert flagged[count:].mean() <= 0.025


@pytest.mark.parametrize(
    "name",
    [
        "yes in 0.05",
        "ratings",
        "counts",
        "one-hot",
        "0 far from the readings",
        "off for 0.2",
        "sentinel",
        "tilted_plane",
    ],
)
def test_estimate_takes_categories_and_states_for_normal(name, rng):
    X, count, _ = planted.CASES[name](rng)
    flagged = MVEE(contamination="estimate").fit_predict(X) == -1
    assert flagged[:count].all()
    assert flagged[count:].mean() <= 0.03


def test_light_tails_cost_two_false_alarms_once_several_are_due(rng):
    X = rng.uniform(size=(1000, 2))
    flagged = [
        (MVEE(contamination="estimate").fit_predict(rows) == -1).sum() for rows in (X[:100], X)
    ]
    assert flagged == [0, 2]


def test_estimate_in_the_transformers_and_not_in_the_kernel():
    X, y = make_contaminated(400, 3, random_state=0)
    lengths = np.linalg.norm(EllipsoidWhitener(contamination="estimate").fit_transform(X), axis=1)
    assert (lengths[y == -1] > 1).all()
    with pytest.raises(ValueError, match=r"must be 'auto' or a number"):
        KernelMVEE(contamination="estimate").fit(X)
    with pytest.raises(ValueError, match="'false_alarm_rate' parameter"):
        MVEE(contamination=0, false_alarm_rate=0).fit(X)


def test_the_kernel_finds_a_tight_cluster_but_keeps_a_larger_one(rng):
    X, count, share = planted.tight_cluster(rng)
    assert (KernelMVEE(contamination=share).fit_predict(X)[:count] == -1).all()
    X, count = far_cluster(300, 6, 0.057, 10, 0.2)
    assert (KernelMVEE(contamination=0.05).fit_predict(X)[:count] == -1).sum() == 15
    X, count = far_cluster(400, 2, 0.2, 12, 1)
    assert (
        KernelMVEE(contamination=0.05, n_components=100).fit_predict(X)[:count] == -1
    ).mean() < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(15, 5), (20, 2), (30, 5), (50, 25)])
def test_estimate_stays_near_its_rate_on_tiny_tables(shape, rng):
    fresh, rates = rng.normal(size=(500, shape[1])), []
    for X in rng.normal(size=(60, *shape)):
        model = MVEE(contamination="estimate").fit(X)
        rates.append([(model.predict(rows) == -1).mean() for rows in (X, fresh)])
    assert_allclose(np.mean(rates, axis=0), 0.014, atol=0.012)


def test_a_share_stays_within_reach_on_tiny_tables(rng):
    """Even by the true covariance, 3 fresh rows in 16 lie beyond the 13th of 15."""
    fresh = rng.normal(size=(500, 5))
    fits = (MVEE(contamination=0.1).fit(rng.normal(size=(15, 5))) for _ in range(40))
    assert np.mean([fit.predict(fresh) == -1 for fit in fits]) < 0.33
