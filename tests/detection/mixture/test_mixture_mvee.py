"""What `MixtureMVEE` finds and flags, on tables whose groups are known."""

import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.datasets import make_circles, make_moons

from sklearn_mvee import MixtureMVEE

from .shapes import centers, three_clouds, with_gaps

X, LABELS = three_clouds(1000)
FRESH, FRESH_LABELS = three_clouds(20_000, seed=1)
RNG = np.random.default_rng
settings = pytest.mark.parametrize("contamination", ["estimate", 0.05, 0])


def flagged(detector, rows):
    return np.mean(detector.predict(rows) == -1)


@settings
@pytest.mark.parametrize("shape", [(60, 1), (3000, 1), (500, 2), (1000, 5), (100, 20)])
def test_one_cloud_gets_one_ellipsoid(shape, contamination):
    cloud = RNG(0).normal(size=shape)
    assert len(MixtureMVEE(contamination=contamination).fit(cloud).ellipsoids_) == 1


@settings
@pytest.mark.parametrize("n_columns", [1, 2, 8])
def test_three_clouds_get_three_in_order_of_size(n_columns, contamination):
    rows, labels = three_clouds(600, n_columns)
    detector = MixtureMVEE(contamination=contamination).fit(rows)
    assert len(detector.ellipsoids_) == 3
    assert np.mean(detector.assign(rows) == labels) > 0.995


@pytest.mark.parametrize(("rate", "gaps"), [(0.01, 0), (0.1, 0), (0.05, 0.15)])
def test_each_cloud_loses_about_the_rate(rate, gaps):
    detector = MixtureMVEE(false_alarm_rate=rate, allow_nan=True)
    detector.fit(with_gaps(three_clouds(3000 - 1500 * (gaps > 0))[0], gaps))
    fresh = with_gaps(FRESH, gaps)
    assert flagged(detector, fresh) == pytest.approx(rate, rel=0.25)
    for cloud in range(3):
        assert rate / 2 < flagged(detector, fresh[cloud == FRESH_LABELS]) < rate * 2


@settings
def test_a_row_is_normal_exactly_when_an_ellipsoid_holds_it(contamination):
    detector = MixtureMVEE(contamination=contamination).fit(X)
    rows = np.vstack([X, X + RNG(0).normal(size=X.shape) * 3])
    distances = np.array([each.distance(rows) for each in detector.ellipsoids_])
    assert (detector.predict(rows) == np.where((distances <= 1).any(axis=0), 1, -1)).all()
    assert (detector.score_samples(rows) == -distances.min(axis=0)).all()
    assert (detector.assign(rows) == distances.argmin(axis=0)).all()


@pytest.mark.parametrize(("contamination", "count"), [(0, 0), (0.05, 50), (0.5, 500)])
def test_a_share_is_flagged_exactly(contamination, count):
    assert (MixtureMVEE(contamination=contamination).fit_predict(X) == -1).sum() == count


@pytest.mark.parametrize("shape", [(300, 50), (1000, 50), (60, 300)])
def test_a_share_holds_for_fresh_rows_with_few_rows_a_column(shape):
    detector = MixtureMVEE(contamination=0.1).fit(RNG(0).normal(size=shape))
    assert 0.04 < flagged(detector, RNG(1).normal(size=(2000, shape[1]))) < 0.2


def test_rows_beyond_the_sample_are_inside_too():
    assert flagged(MixtureMVEE(contamination=0).fit(FRESH), FRESH) == 0


@pytest.mark.parametrize("n_ellipsoids", ["auto", 3])
@pytest.mark.parametrize(("contamination", "size"), [("estimate", 25), (0.08, 70)])
@pytest.mark.parametrize("spread", [0, 0.3, 1])
def test_a_small_cluster_between_the_clouds_is_outliers(n_ellipsoids, contamination, size, spread):
    cluster = centers(3)[1] / 2.2 + spread * RNG(0).normal(size=(size, 3)) + [0, 8, 0]
    detector = MixtureMVEE(n_ellipsoids=n_ellipsoids, contamination=contamination)
    detector.fit(np.vstack([X, cluster]))
    assert len(detector.ellipsoids_) == 3
    assert flagged(detector, cluster) == 1


def test_a_cluster_above_the_least_size_is_a_group():
    cluster = RNG(0).normal(size=(45, 3)) + np.array([8, 12, 0])
    assert flagged(MixtureMVEE().fit(np.vstack([X, cluster])), cluster) < 0.1


def test_small_groups_are_normal_where_all_are_small():
    grid = np.array([(i, j) for i in range(6) for j in range(6)]) * 20
    rows = grid.repeat(40, axis=0) + RNG(0).normal(size=(1440, 2))
    detector = MixtureMVEE().fit(rows)
    assert flagged(detector, rows) < 0.03
    assert flagged(detector, grid + 10) == 1


@pytest.mark.parametrize("count", [30, 150])
def test_scattered_outliers_get_no_ellipsoid(count):
    scattered = RNG(0).uniform(-25, 25, size=(count, 3))
    detector = MixtureMVEE().fit(np.vstack([X, scattered]))
    assert len(detector.ellipsoids_) == 3
    assert flagged(detector, scattered) > 0.9
    assert flagged(detector, FRESH) < 0.02


@pytest.mark.parametrize("value", [1e3, -1e12, 1e300])
def test_gross_values_bend_nothing(value):
    rows = X.copy()
    rows[:900:60, 0], rows[5:900:200] = value, value * RNG(0).random((5, 3))
    detector = MixtureMVEE().fit(rows)
    assert flagged(detector, rows[(rows != X).any(axis=1)]) == 1
    assert len(detector.ellipsoids_) == 3
    assert flagged(detector, FRESH) == pytest.approx(0.01, abs=0.006)


@settings
@pytest.mark.parametrize(
    ("rows", "holes"),
    [
        (make_moons(800, noise=0.05, random_state=0)[0], [[0.5, 0.25], [1.5, 0.3], [-0.5, 0.2]]),
        (make_circles(1000, noise=0.03, factor=0.5, random_state=0)[0], [[0, 0], [0.75, 0]]),
    ],
)
def test_it_follows_curves(rows, holes, contamination):
    detector = MixtureMVEE(contamination=contamination).fit(rows)
    assert flagged(detector, holes) == 1
    assert flagged(detector, rows) <= (0.02 if contamination == "estimate" else contamination)


def test_units_do_not_matter():
    moved = X * [1e-150, 1, 1e150] + [0, 1e6, 0]
    assert MixtureMVEE().fit(moved).score_samples(moved) == pytest.approx(
        MixtureMVEE().fit(X).score_samples(X), rel=1e-6
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("n_columns", "distance"), [(5, 5), (10, 6)])
def test_a_small_cluster_beside_a_cloud_joins_no_piece_of_it(n_columns, distance, seed):
    rows = RNG(seed).normal(size=(2000, n_columns))
    rows[:20] = 0.3 * rows[:20] + distance * np.eye(n_columns)[0]
    detector = MixtureMVEE().fit(rows)
    assert len(detector.ellipsoids_) == 1
    assert flagged(detector, rows[:20]) == 1


def test_a_flat_group_stays_flat():
    rows = X.copy()
    rows[LABELS == 0, 2] = rows[LABELS == 0, :2].sum(axis=1)
    detector = MixtureMVEE().fit(rows)
    assert len(detector.ellipsoids_) == 3
    assert flagged(detector, rows) < 0.02
    assert list(detector.predict([[0.5, 0.5, 1], [0.5, 0.5, 1.01]])) == [1, -1]


@settings
def test_constants_and_totals_are_kept(contamination):
    rows = np.c_[X, X.sum(axis=1), np.full(1000, 0.1), np.zeros(1000)]
    detector = MixtureMVEE(contamination=contamination).fit(rows)
    assert len(detector.ellipsoids_) == 3
    assert flagged(detector, rows) <= (0.02 if contamination == "estimate" else contamination)
    assert flagged(detector, rows[0] + 0.01 * np.eye(6)[3:]) == 1


@pytest.mark.parametrize("frequency", [0.5, 0.1])
@pytest.mark.parametrize(("n_measured", "n_tied"), [(0, 5), (2, 1), (3, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_frequent_tied_values_are_normal(frequency, n_measured, n_tied, seed):
    rng = RNG(seed)
    rows = np.c_[rng.normal(size=(1000, n_measured)), rng.random((1000, n_tied)) < frequency]
    detector = MixtureMVEE().fit(rows)
    assert flagged(detector, rows) < 0.04
    assert flagged(detector, rows + 3 * np.eye(rows.shape[1])[-1]) > 0.95


def test_a_group_of_two_distinct_rows_is_a_group():
    pair = np.array([[30, 30, 30], [30, 31, 30]]).repeat(40, axis=0)
    assert flagged(MixtureMVEE().fit(np.vstack([X.round(), pair])), pair) == 0


def test_gaps_do_not_hide_a_group_behind_another():
    rows = RNG(0).normal(size=(1000, 3))
    rows[:80] = rows[:80] * 2 + [20, 0, 0]
    detector = MixtureMVEE(allow_nan=True).fit(with_gaps(rows, 0.4))
    assert flagged(detector, rows[:80]) < 0.1


def test_repeated_rows():
    rows = np.vstack([X, np.tile(X[0], (1500, 1))])
    detector = MixtureMVEE().fit(rows)
    assert flagged(detector, X[:1]) == 0
    assert flagged(detector, FRESH) < 0.03


@settings
@pytest.mark.parametrize("rows", [X[:1], X[:2], X[:5], np.ones((9, 3)), X[:2].repeat(9, axis=0)])
def test_a_few_distinct_rows(rows, contamination):
    detector = MixtureMVEE(contamination=contamination).fit(rows)
    assert flagged(detector, rows) <= 0.5
    assert flagged(detector, rows + 1e4) == 1


def test_more_columns_than_rows():
    rows = RNG(0).normal(size=(540, 60))
    detector = MixtureMVEE().fit(rows[:40])
    assert flagged(detector, rows[40:]) < 0.05
    assert flagged(detector, rows[40:] * 3) > 0.95


@settings
@pytest.mark.parametrize("count", [1, 2, 7, 60])
def test_a_given_number_is_kept(count, contamination):
    rows = make_moons(1200, noise=0.05, random_state=0)[0]
    detector = MixtureMVEE(n_ellipsoids=count, contamination=contamination).fit(rows)
    assert len(detector.ellipsoids_) == count


def test_too_few_rows_for_the_number():
    with pytest.raises(ValueError, match="n_ellipsoids=6 is more than the rows"):
        MixtureMVEE(n_ellipsoids=6).fit(X[:5])
    with pytest.warns(UserWarning, match="support only 2"):
        MixtureMVEE(n_ellipsoids=6).fit(X[:2].repeat(20, axis=0))


@pytest.mark.parametrize("seed", [0, 2, 4, 5])
def test_trimming_to_a_share_empties_none_of_a_given_number(seed):
    rows = make_moons(1200, noise=0.05, random_state=seed)[0]
    assert len(MixtureMVEE(n_ellipsoids=60, contamination=0.05).fit(rows).ellipsoids_) == 60


@pytest.mark.slow
@pytest.mark.parametrize("n_rows", [600, 9000])
@pytest.mark.parametrize("gaps", [0, 0.05])
def test_neither_the_seed_nor_the_order_of_the_rows_has_a_say(n_rows, gaps):
    rows = with_gaps(RNG(0).lognormal(size=(n_rows, 3)), gaps)
    first, second = (
        MixtureMVEE(allow_nan=True, random_state=seed).fit(RNG(seed).permutation(rows))
        for seed in (1, 2)
    )
    assert first.score_samples(rows) == pytest.approx(second.score_samples(rows), rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_scattered_outliers_get_no_ellipsoid_even_in_pieces(seed):
    rng = RNG(seed)
    rows = rng.normal(size=(1000, 4))
    rows[:200] = rng.uniform(-15, 15, (200, 4))
    assert flagged(MixtureMVEE().fit(rows), rows[:200]) > 0.95


def test_slow_sensors_are_one_cloud():
    X = lfilter([1], [1, -0.9], RNG(1).normal(size=(6200, 12)), axis=0)[200:]
    detector = MixtureMVEE().fit(X[:2000])
    assert len(detector.ellipsoids_) == 1
    assert flagged(detector, X[2000:]) < 0.04
    assert flagged(detector, X[2000:] + 10) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize(("n_groups", "n_columns"), [(2, 100), (3, 60), (14, 6)])
def test_far_groups_in_many_columns(n_groups, n_columns):
    rng = RNG(2)
    centers = rng.normal(size=(n_groups, n_columns)) * 20 / n_columns**0.5
    X = centers[np.arange(350 * n_groups) % n_groups] + rng.normal(size=(350 * n_groups, n_columns))
    detector = MixtureMVEE().fit(X[: 280 * n_groups])
    assert len(detector.ellipsoids_) == n_groups
    assert flagged(detector, X[280 * n_groups :]) < 0.04


@pytest.mark.parametrize("kind", ["rectified", "heavy-tailed"])
def test_no_flood_of_normal_rows(kind):
    rng = RNG(3)
    W, bias, Z = rng.normal(size=(8, 40)) / 3, rng.normal(-1, 1.2, 40), rng.normal(size=(1600, 8))
    X, odd = np.maximum(Z @ W + bias, 0), np.maximum(5 * Z @ W + bias, 0)
    if kind == "heavy-tailed":
        X, odd = Z / np.sqrt(rng.chisquare(3, (1600, 1))), Z + 30
    detector = MixtureMVEE().fit(X[:600])
    assert flagged(detector, X[600:]) < 0.05
    assert flagged(detector, odd) > 0.7


@pytest.mark.slow
def test_groups_that_lie_apart_in_one_of_many_columns():
    X = RNG(0).normal(size=(900, 80))
    X[:300, 0] += 20
    detector = MixtureMVEE().fit(X[:600])
    assert len(detector.ellipsoids_) == 2
    assert flagged(detector, X[600:] + 10 * np.eye(80)[0]) > 0.8


@pytest.mark.parametrize("centers", [[[0, 0]], [[2, 2], [-2, -2]]])
@pytest.mark.parametrize("seed", range(3))
def test_uniform_noise_is_no_tail(centers, seed):
    rng = RNG(seed)
    rows = np.resize(centers, (510, 2)) + 0.5 * rng.normal(size=(510, 2))
    noise = rng.uniform(-6, 6, (90, 2))
    assert flagged(MixtureMVEE().fit(np.vstack([rows, noise])), noise) > 0.7


@pytest.mark.parametrize("n_spikes", [1, 2])
@pytest.mark.parametrize("seed", range(8))
def test_a_spike_makes_no_group_with_other_outlying_rows(n_spikes, seed):
    rows = RNG(seed).normal(size=(30, 5))
    rows[:3, 1:] += 8
    rows[range(n_spikes), range(n_spikes)] = 500
    assert flagged(MixtureMVEE().fit(rows), rows[:n_spikes]) == 1


@pytest.mark.parametrize("n_columns", [1, 3, 12])
@pytest.mark.parametrize("copies", [2, 5])
def test_a_repeated_table_raises_no_more_alarms(n_columns, copies):
    rows = RNG(0).normal(size=(2090, n_columns))
    assert flagged(MixtureMVEE().fit(np.tile(rows[:90], (copies, 1))), rows[90:]) < 0.04


def test_uneven_copies_count_once_and_a_frequent_row_in_full():
    rows, off = RNG(0).normal(size=(2100, 10)), np.full((100, 10), -20)
    copied = rows[:100].repeat(RNG(1).integers(1, 6, 100), axis=0)
    detector = MixtureMVEE().fit(np.vstack([copied, off]))
    assert flagged(detector, rows[100:]) < 0.04
    assert flagged(detector, off) == 0


@pytest.mark.parametrize("seed", range(8))
def test_a_group_of_two_rows_does_not_reach_far(seed):
    rows = RNG(seed).normal(size=(60, 8))
    rows[:, -1] = rows[:, -2] + 2.5 * (np.arange(60) < 2)
    assert flagged(MixtureMVEE().fit(rows), rows + 40 * np.eye(8)[0]) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_skewed_tail_is_no_scattered_noise(seed):
    rng = RNG(seed)
    rows = np.exp(rng.normal(size=(4000, 6)) + 1.5 * rng.normal(size=(4000, 1)))
    assert flagged(MixtureMVEE().fit(rows[:1000]), rows[1000:]) < 0.06


@pytest.mark.parametrize("seed", range(3))
def test_counts_with_many_zeros_hide_no_gross_value(seed):
    rng = RNG(seed)
    counts = rng.poisson(rng.gamma(0.3, 3, (1000, 6)) * rng.gamma(2, 0.5, (1000, 1)))
    rows = np.c_[rng.normal(size=1000), counts]
    assert flagged(MixtureMVEE().fit(rows), rows + 35 * np.eye(7)[0]) == 1
