"""Codes, copies, stuck sensors and scarce columns, in any order of the rows."""

import numpy as np
import pytest

from sklearn_mvee import MVEE, EllipticEnvelope

COLUMNS = {
    "measurement": lambda rng, n: rng.normal(20, 2, n),
    "integer": lambda rng, n: rng.normal(20, 2, n).round(),
    "rating": lambda rng, n: rng.integers(1, 6, n),
    "yes/no": lambda rng, n: rng.random(n) < 0.1,
    "count": lambda rng, n: rng.poisson(0.3, n),
}


def flags(X, **options):
    model = MVEE(contamination="estimate", allow_nan=True, **options)
    return np.asarray(model.fit(X).predict(X)) == -1


def weather(rng, n_rows):
    return rng.normal([18, 60, 1010, 4], [2, 8, 5, 1], (n_rows, 4))


@pytest.mark.parametrize(("n_rows", "share"), [(100, 0.15), (100, 0.45), (1000, 0.3), (9000, 0.45)])
@pytest.mark.parametrize("name", COLUMNS)
def test_the_envelope_resists_a_frequent_code(name, n_rows, share, rng):
    X = np.column_stack([COLUMNS[name](rng, n_rows), rng.normal(size=(n_rows, 2))])
    count = int(share * n_rows)
    X[:count, 0] = -99
    envelope = EllipticEnvelope(contamination=share + 0.03).fit(X)
    assert (envelope.predict(X[:count]) == -1).all()
    assert not envelope.support_[:count].any()
    assert np.abs(envelope.location_ - X[count:].mean(axis=0)).max() < 0.3


def test_the_envelope_resists_codes_that_together_fill_most_rows(rng):
    X = rng.normal(20, 2, (1000, 3))
    X[rng.random(X.shape) < 0.25] = -999
    assert np.abs(EllipticEnvelope().fit(X).location_ - 20).max() < 0.3


@pytest.mark.parametrize(("n_rows", "share"), [(100, 0.6), (1000, 0.4), (1000, 0.9), (9000, 0.6)])
@pytest.mark.parametrize("n_frozen", [1, 2])
def test_copies_of_ordinary_rows_condemn_no_others(n_rows, share, n_frozen, rng):
    count, rates = int(share * n_rows), []
    frozen = np.array([[18.5, 57, 1012, 4.2], [17, 66, 1008, 3.5]])[np.arange(count) % n_frozen]
    for _ in range(max(2000 // n_rows, 1)):
        X = np.vstack([frozen, weather(rng, n_rows - count)])
        X[-2:, 0] += [20, -20]
        flagged = flags(X)
        assert flagged[-2:].all()
        assert not flagged[:count].any()
        rates.append(flagged[count:-2].mean())
    assert np.mean(rates) < 0.05


@pytest.mark.parametrize("share", [0.25, 0.4, 0.7])
def test_a_frozen_logger_whose_clock_runs_on(share, rng):
    X, count = weather(rng, 2000), int(2000 * share)
    X[:count] = [18.5, 57, 1012, 4.2]
    X[-2:, 0] += [20, -20]
    flagged = flags(np.column_stack([X, rng.permutation(2000)]))
    assert flagged[-2:].all()
    assert flagged[count:-2].mean() < 0.04


def test_dask_gives_the_flags_of_memory(rng):
    array = pytest.importorskip("dask.array")
    X = weather(rng, 9000)
    X[:3000], X[3000:4000, 3] = X[0], 0
    assert (flags(array.from_array(X, chunks=(2500, 4))) != flags(X)).mean() < 0.002


@pytest.mark.parametrize("n_zeros", [990, 1010])
@pytest.mark.parametrize("kind", ["order", "seed"])
def test_neither_order_nor_seed_decides_whether_a_value_is_frequent(kind, n_zeros, rng):
    X = rng.normal(20, 2, (10_000, 3))
    X[:n_zeros, 0] = 0
    for seed in range(5):
        rows = rng.permutation(X) if kind == "order" else X
        share = flags(rows, random_state=seed * (kind == "seed"))[rows[:, 0] == 0].mean()
        assert share == 1 if n_zeros < 1000 else share < 0.1


@pytest.mark.parametrize("bad", [99, -999, 1e12, 0.5, 1e-3])
@pytest.mark.parametrize("name", ["yes/no", "count", "rating"])
def test_one_bad_cell_changes_no_other_row(name, bad, rng):
    X = np.column_stack([rng.normal(size=(1000, 3)), COLUMNS[name](rng, 1000)])
    before = flags(X)
    X[-1, 3] = bad
    after = flags(X)
    assert after[-1] or abs(bad) < 1
    assert (before != after)[:-1].sum() <= 3


@pytest.mark.parametrize("seed", range(3))
def test_a_seldom_filled_column_is_judged_like_any_other(seed, rng):
    X = rng.normal([0, 0, 500], [1, 1, 30], (60_000, 3))
    X[np.arange(len(X)) % 300 > 0, 2] = np.nan
    X[0, 2] = 700
    flagged = flags(X, random_state=seed)[::300]
    assert flagged[0]
    assert flagged[1:].mean() < 0.04


def test_a_huge_frequent_fill_value_beside_a_total(rng):
    X = rng.normal(size=(500, 3))
    X[350:, 1], X[:2, 0] = 1e36, [8, -8]
    flagged = flags(np.column_stack([X, X[:, 0] + X[:, 2]]))
    assert flagged[:2].all()
    assert flagged[2:].mean() < 0.03


@pytest.mark.parametrize("is_flat", [False, True])
@pytest.mark.parametrize("value", [1e120, 1e200, 1e300, -1.79e308])
def test_a_remote_frequent_value_among_gaps(value, is_flat, rng):
    X = rng.normal(size=(300, 4))
    X[:90, 0], X[60:150, 1], X[:, 3] = value, value, 1 if is_flat else X[:, 3]
    X[rng.random(X.shape) < 0.1] = np.nan
    model = MVEE(contamination=0.1, allow_nan=True).fit(X)
    assert 0 < (model.predict(X) == -1).mean() <= 0.1
    assert np.isfinite(model.cell_scores(X)).all()


@pytest.mark.parametrize("share", [0.02, 0.1])
@pytest.mark.parametrize("excess", [1.1, 1.4])
def test_a_code_just_above_the_share_hides_no_outlier(share, excess, rng):
    X = rng.normal(size=(3000, 8))
    X[: round(3000 * share * excess), 0] = -999
    X[-15:, 1] += 10
    assert (MVEE(contamination=share).fit_predict(X)[-15:] == -1).all()
