"""The parts of Student-t reweighting, each against a closed form or a simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import mahalanobis

from sklearn_mvee._detection.robust import (
    Aim,
    Moments,
    Scatter,
    Standardiser,
    fresh_row_cutoff,
    left_out,
    shape_of_rows,
    student_correction,
    student_weights,
    trimming_correction,
    weighted_step,
)
from sklearn_mvee._detection.robust.cluster import far_cluster
from sklearn_mvee._detection.robust.copies import Copies

COVARIANCE = np.array([[4, 1.8, 0], [1.8, 1, 0.2], [0, 0.2, 9]])


def gaussian(rng, n_rows):
    return rng.multivariate_normal(np.zeros(3), COVARIANCE, n_rows)


@pytest.mark.parametrize("n_columns", [2, 7, 130])
def test_a_step_is_the_weighted_covariance_plus_the_floor(n_columns, rng):
    points, weights, floor = (
        rng.normal(5, 1, (300, n_columns)),
        rng.random(300),
        rng.random(n_columns),
    )
    step = weighted_step(points, weights, floor, correction=1.5)
    expected = 1.5 * np.cov(points.T, aweights=weights, bias=True) + np.diag(floor)
    assert_allclose(step.center, np.average(points, axis=0, weights=weights))
    assert_allclose(step.covariance, expected, atol=1e-12)
    distance = mahalanobis(points[0], step.center, np.linalg.inv(expected))
    assert step.distances(points)[0] == pytest.approx(distance)


def test_steps_with_gaps_reach_the_closed_form_for_one_incomplete_column(rng):
    points = gaussian(rng, 300)[:, :2]
    (x, y), known = points.T.copy(), slice(100, None)
    points[:100, 1] = np.nan
    step = Scatter(np.zeros(2), np.eye(2))
    for _ in range(60):
        step = weighted_step(points, np.ones(300), np.zeros(2), step)
    line = np.polynomial.Polynomial.fit(x[known], y[known], 1)
    assert_allclose(step.center, [x.mean(), line(x).mean()])
    assert step.covariance[1, 1] == pytest.approx(line(x).var() + (y - line(x))[known].var())


def test_moments_of_parts_add_up(rng):
    points, weights = gaussian(rng, 100), np.arange(100.0) >= 10
    parts = [Moments.of(points[k : k + 10], 1.0 * weights[k : k + 10]) for k in range(0, 100, 10)]
    assert_allclose(Moments.total(parts).scatter().covariance, np.cov(points[10:].T, bias=True))


@pytest.mark.parametrize("share", [0.5, 0.85, 1.0])
def test_the_corrections_restore_a_gaussian_variance(share, rng):
    squares = np.sort(rng.chisquare(4, 200_000))[: int(200_000 * share)]
    weighted = np.average(squares, weights=student_weights(squares))
    assert trimming_correction(share, 4) * squares.mean() == pytest.approx(4, rel=0.01)
    assert student_correction(share, 4) * weighted == pytest.approx(4, rel=0.01)


def test_the_cutoff_passes_its_rate_of_fresh_rows(rng):
    sets = rng.normal(size=(20_000, 13, 4))
    fits = Scatter.of(sets[:, 1:], False)
    squares = (np.einsum("si,sij->sj", sets[:, 0] - fits.center, fits.whitener) ** 2).sum(axis=1)
    assert (squares > fresh_row_cutoff(0.05, 12, 4) ** 2).mean() == pytest.approx(0.05, rel=0.1)


def test_leaving_a_row_out_matches_a_refit(rng):
    points = gaussian(rng, 200)
    points[0] = [6, -3, 0]
    inside, outside = (Scatter.of(rows, False).distances(points) for rows in (points, points[1:]))
    assert left_out(inside**2, 1 / 200)[0] == pytest.approx(outside[0] ** 2, rel=0.02)


def test_holding_stretches_just_enough_and_only_that_way():
    held = Scatter(np.zeros(2), np.eye(2)).holding(np.array([[10.0, 0], [0, 1]]), 2)
    assert_allclose(held.covariance, np.diag([25, 1]))


@pytest.mark.parametrize("aim", [Aim(None, 0.01), Aim(0.05, 0.05), Aim(0.3, 0.3)])
def test_the_shape_is_consistent_for_gaussian_rows(aim, rng):
    found = shape_of_rows(gaussian(rng, 20_000), aim).whitening.covariance()
    assert_allclose(np.linalg.eigvals(np.linalg.solve(COVARIANCE, found)), 1, atol=0.1)


@pytest.mark.parametrize("n_rows", [10, 15, 50, 1000])
@pytest.mark.parametrize("share", [0.001, 0.1, 0.3])
def test_a_share_places_its_boundary_on_a_row_outside_the_fit(n_rows, share):
    assert n_rows / 2 <= Aim(share, share).n_kept(n_rows) < n_rows - max(round(share * n_rows), 1)


def look(points):
    return far_cluster(
        points - np.median(points, axis=0), np.full(points.shape[1], 1e-12), 0.5, 0.1
    )


@pytest.mark.parametrize("count", [20, 200, 400])
def test_the_look_finds_a_cluster(count, rng):
    points = rng.normal(size=(1000, 4))
    points[:count] += 6
    apart = look(points)
    assert apart[:count].all()
    assert apart[count:].mean() < 0.03


@pytest.mark.parametrize("tail", ["normal", "lognormal", "standard_cauchy", "exponential"])
def test_the_look_takes_no_tail_for_a_cluster(tail, rng):
    assert not look(getattr(rng, tail)(size=(1000, 4))).any()


def test_a_row_counts_ten_times_at_most(rng):
    X = gaussian(rng, 1000)
    X[:400], X[400:405] = X[0], X[400]
    columns = Standardiser.of(X, 0.0, False)
    copies = Copies.among(columns(X), columns)
    assert_array_equal(copies.repeated, np.arange(1000) < 400)
    assert copies.surplus[:400].sum() == copies.surplus.sum() == 390
    assert_allclose(copies.shares, [0.4])
