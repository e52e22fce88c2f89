import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose
from scipy.stats import chi2
from sklearn.utils import get_tags

from sklearn_mvee import MVEE
from sklearn_mvee.datasets import make_gaussian
from tests.detection.cells.test_cell_scores import TOTALLED

COVARIANCE = 0.9 ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))


def correlated(n_rows, seed=0):
    return make_gaussian(n_rows, 12, random_state=seed) @ np.linalg.cholesky(COVARIANCE).T


def holed(X, share=0.15, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def true_p_value(row):
    has = ~np.isnan(row)
    return chi2.sf(row[has] @ np.linalg.solve(COVARIANCE[has][:, has], row[has]), has.sum())


X = holed(correlated(2000))
MODEL = MVEE(contamination=0.05, allow_nan=True).fit(X)


@pytest.mark.parametrize("n_rows", [600, 9000])
@pytest.mark.parametrize(
    "options",
    [
        {"contamination": 0.05},
        {"contamination": "estimate"},
        {"contamination": 0.05, "support_fraction": 0.9},
    ],
)
def test_rows_that_break_the_correlation_are_found(n_rows, options):
    rows, count = correlated(n_rows), n_rows // 25
    rows[:count] = make_gaussian(count, 12, random_state=1)
    rows = holed(rows)
    is_plain = np.array([true_p_value(row) < 1e-5 for row in rows[:count]])
    assert (
        MVEE(**options, allow_nan=True).fit_predict(rows)[:count][is_plain] == -1
    ).mean() >= 0.95


@pytest.mark.parametrize("contamination", [0.05, "estimate"])
@pytest.mark.parametrize("share", [0, 0.3, 0.6])
def test_gaps_do_not_change_how_often_a_row_is_flagged(contamination, share):
    rate = {"false_alarm_rate": 0.05} if contamination == "estimate" else {}
    model = MVEE(contamination=contamination, **rate, allow_nan=True).fit(X)
    assert (model.predict(holed(correlated(10_000, 1), share)) == -1).mean() == pytest.approx(
        0.05, abs=0.015
    )


def test_the_shape_is_not_too_thin_in_a_mostly_missing_column(rng):
    rows = holed(correlated(3000))
    rows[rng.random(3000) < 0.7, 5] = np.nan
    found = np.linalg.inv(MVEE(contamination="estimate", allow_nan=True).fit(rows).shape_)
    # The solver's shape is noisier than a covariance. Filling the gaps alone would give under 0.6.
    assert_allclose(np.diag(found) / chi2.isf(0.01, 12), 1, atol=0.25)
    assert (
        np.linalg.inv(COVARIANCE)[5, 5] * chi2.isf(0.01, 12) ** -1 / np.linalg.inv(found)[5, 5]
        > 0.8
    )


@pytest.mark.filterwarnings("ignore:.*looks too small")
def test_a_far_cluster_and_categories_among_gaps(rng):
    rows = np.column_stack(
        [correlated(1000)[:, ::2], np.eye(3)[rng.choice(3, 1000, p=[0.7, 0.2, 0.1])], np.ones(1000)]
    )
    rows[:300, :6] += 20
    rows = holed(rows, 0.1)
    scores = MVEE(contamination=0.05, allow_nan=True).fit(rows).score_samples(rows)
    assert scores[:300].max() < scores[300:].min()


@pytest.mark.parametrize("training", [correlated(300)[:, :5], TOTALLED], ids=["solid", "flat"])
def test_an_exact_fit_scores_by_its_shadow(training):
    model = MVEE(contamination=0, allow_nan=True).fit(training)
    rows = holed(training[:60], 0.3)
    rows = rows[~np.isnan(rows).all(axis=1)]
    for row, score in zip(rows, model.score_samples(rows), strict=True):
        has = (~np.isnan(row)).nonzero()[0]
        assert -score == pytest.approx(
            model.ellipsoid_.project(has).distance(row[None, has])[0], abs=1e-7
        )
    assert (model.predict(rows) == 1).all()


@pytest.mark.parametrize("training", [correlated(300)[:, :5], TOTALLED], ids=["solid", "flat"])
def test_a_cell_is_expected_to_be_what_would_fill_it(training):
    model, rows = MVEE(contamination=0, allow_nan=True).fit(training), holed(training[:60], 0.3)
    for column in range(5):
        without = rows.copy()
        without[:, column] = np.nan
        assert_allclose(
            model.expected_values(rows)[:, column],
            model.expected_values(without)[:, column],
            rtol=1e-6,
            atol=1e-7,
        )


def test_a_gap_does_not_excuse_a_broken_relation():
    rows = np.tile(TOTALLED[0], (2, 1))
    rows[:, 2] += 0.01
    rows[[0, 1], [3, 0]] = np.nan
    assert list(MVEE(contamination=0, allow_nan=True).fit(TOTALLED).predict(rows)) == [-1, 1]


def test_cells_and_shares():
    gaps, truth = np.isnan(X), correlated(2000)
    assert np.std((MODEL.expected_values(X) - truth)[gaps]) < 0.45
    assert not MODEL.cell_scores(X)[gaps].any()
    assert not MODEL.explain(X)[gaps].any()
    assert_allclose(MODEL.explain(X).sum(axis=1), MODEL.score_samples(X) ** 2)
    rows = X[~gaps[:, 4]].copy()
    rows[:, 4] += 6
    assert (MODEL.cell_scores(rows).argmax(axis=1) == 4).all()


def test_an_empty_row_is_normal_and_shapes_nothing():
    empty = np.full((1, 12), np.nan)
    assert (MODEL.score_samples(empty), MODEL.predict(empty)) == (0, 1)
    assert_allclose(MODEL.expected_values(empty)[0], MODEL.center_)
    padded = np.vstack([empty.repeat(500, axis=0), X])
    fits = [MVEE(contamination="estimate", allow_nan=True).fit(rows) for rows in (X, padded)]
    assert fits[0].ellipsoid_ == fits[1].ellipsoid_
    assert np.array_equal(fits[0].support_ + 500, fits[1].support_)


def test_calibration_and_storage():
    model = pickle.loads(pickle.dumps(MODEL))
    assert np.array_equal(model.score_samples(X), MODEL.score_samples(X))
    model.calibrate(holed(correlated(4000, 2)), false_alarm_rate=0.2)
    for share in (0, 0.5):
        fresh = holed(correlated(4000, 3), share)
        assert (model.predict(fresh) == -1).mean() == pytest.approx(0.2, abs=0.03)
        assert np.array_equal(model.predict(fresh) == -1, model.p_values(fresh) <= 0.2)


@pytest.mark.parametrize(
    "convert",
    [
        lambda rows: pd.DataFrame(rows).convert_dtypes(),
        lambda rows: pl.DataFrame(rows).fill_nan(None),
        lambda rows: np.ma.array(np.nan_to_num(rows), mask=np.isnan(rows)),
        lambda rows: da.from_array(rows, chunks=(2500, 5)),
    ],
    ids=["pandas", "polars", "masked", "dask"],
)
def test_every_kind_of_gap(convert):
    rows = holed(correlated(6000))
    found, expected = (
        MVEE(contamination=0.05, allow_nan=True).fit(t).score_samples(t)
        for t in (convert(rows), rows)
    )
    assert_allclose(np.asarray(found), expected, rtol=1e-6)


@pytest.mark.parametrize("fraction", ["auto", 0.8])
def test_complete_rows_fit_as_they_do_without_the_option_and_a_lone_gap_passes(fraction):
    rows, options = correlated(50_000)[:, :4], {"contamination": 0.05, "support_fraction": fraction}
    assert (
        MVEE(**options, allow_nan=True).fit(rows).ellipsoid_ == MVEE(**options).fit(rows).ellipsoid_
    )
    rows[123, 1] = np.nan
    assert (MVEE(**options, allow_nan=True).fit_predict(rows) == -1).sum() == 2500


@pytest.mark.parametrize("n_rows", [50, 50_000])
@pytest.mark.parametrize("fraction", ["auto", 0.8, 0.99])
@pytest.mark.parametrize("gap", [(7, 3), (7, slice(None)), (slice(1, None, 2), 3)], ids=str)
def test_gaps_only_in_a_constant_column_or_an_empty_row(n_rows, fraction, gap):
    rows = np.column_stack([make_gaussian(n_rows, 3, random_state=0), np.full(n_rows, 7.5)])
    rows[gap] = np.nan
    model = MVEE(contamination=0.2, support_fraction=fraction, allow_nan=True).fit(rows)
    assert (model.predict(rows) == -1).sum() == len(rows) // 5
    assert_allclose(model.expected_values(rows)[:, 3], 7.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*too few for a robust fit")
@pytest.mark.parametrize(
    "options", [{"contamination": 0.2}, {"contamination": "estimate"}, {"support_fraction": 0.7}]
)
@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, max_side=12),
        elements=st.sampled_from([np.nan, 0, 1, 1.5, -7, 1e9]),
    )
)
def test_any_table_with_gaps_has_finite_results(options, rows):
    rows = np.vstack([rows, np.nan_to_num(rows[:1])])
    model = MVEE(**options, allow_nan=True).fit(rows)
    for method in (model.score_samples, model.cell_scores, model.expected_values, model.explain):
        assert np.isfinite(method(rows)).all()


def test_mistakes():
    assert get_tags(MODEL).input_tags.allow_nan
    assert not get_tags(MVEE(contamination=0)).input_tags.allow_nan
    for options in ({"contamination": 0}, {"contamination": 0.1, "support_fraction": 1}):
        with pytest.raises(ValueError, match=r"NaN.*exact fit.*contamination='auto'"):
            MVEE(**options, allow_nan=True).fit(X)
    with pytest.raises(ValueError, match=r"column 'notes'\. Drop"):
        MVEE(contamination=0.1, allow_nan=True).fit(
            pd.DataFrame(X).add_prefix("x").assign(notes=np.nan)
        )
    with pytest.raises(ValueError, match="infinity"):
        MODEL.predict(np.where(X > 3, np.inf, X))
    with pytest.raises(ValueError, match="'allow_nan' parameter"):
        MVEE(contamination=0, allow_nan="yes").fit(X)


def related(n_rows=300):
    """Five free columns, a total of two of them, a copy of a third, and a constant."""
    free = correlated(n_rows)[:, :5]
    return np.column_stack([free, free[:, 0] + free[:, 1], 3 * free[:, 2], np.ones(n_rows)])


@pytest.mark.parametrize("training", [correlated(300)[:, :8], related()], ids=["solid", "flat"])
@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("fill", [-99999.0, 1e20, 9.96921e36, -1.7e308])
def test_a_huge_cell_has_no_say_in_its_expected_value(training, share, fill):
    model, rows = MVEE(contamination=0, allow_nan=True).fit(training), holed(training[:40], share)
    expected = model.expected_values(rows)
    for column in range(8):
        spoilt = np.where(np.arange(8) == column, fill, rows)
        assert_allclose(model.expected_values(spoilt)[:, column], expected[:, column], atol=1e-8)


def test_a_huge_cell_does_not_reach_cells_that_it_cannot_predict():
    model, rows = MVEE(contamination=0).fit(related()), related()[:20]
    spoilt = np.where(np.arange(8) == 7, 1e36, rows)
    assert_allclose(model.expected_values(spoilt), model.expected_values(rows), atol=1e-9)
    spoilt[:, 4], spoilt[:, 5] = 1e36, 1e20
    assert_allclose(model.expected_values(spoilt)[:, 5], rows[:, 5], atol=1e-9)


def test_scores_among_gaps_and_relations_are_the_fall_in_distance():
    model, rows = MVEE(contamination=0, allow_nan=True).fit(related()), holed(related()[:80], 0.3)
    rows[::2, 5] += 4
    scores, squares = model.cell_scores(rows), model.score_samples(rows) ** 2
    for column in range(8):
        without = np.where(np.arange(8) == column, np.nan, rows)
        fall = squares - model.score_samples(without) ** 2
        assert (fall > 1e-6).any() or column == 7
        assert_allclose(scores[fall > 1e-6, column] ** 2, fall[fall > 1e-6], atol=1e-8)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array], ids=["numpy", "dask"])
@pytest.mark.parametrize("constant", [np.nan, 1.0])
def test_empty_rows_change_neither_score_nor_calibration(wrap, constant):
    rows = np.column_stack([correlated(600), np.ones(600)])
    empty = np.tile([*[np.nan] * 12, constant], (900, 1))
    model = MVEE(contamination=0, allow_nan=True).fit(rows[:300])
    padded = wrap(np.vstack([empty, rows[300:]]))
    assert model.score(padded) == pytest.approx(model.score(rows[300:]))
    scores = model.calibrate(rows[300:]).score_samples(rows)
    assert_allclose(model.calibrate(padded).score_samples(rows), scores)
    with pytest.raises(ValueError, match="Every row of X is empty"):
        model.score(wrap(empty))


@pytest.mark.parametrize("share", [0.3, 0.9])
def test_gaps_do_not_change_the_score(share):
    fresh = correlated(20_000, 1)
    assert MODEL.score(holed(fresh, share)) == pytest.approx(MODEL.score(fresh), abs=0.5)
