"""`enclosing_ellipsoids`: every row is held, each part is proven, and known covers are found."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.datasets import make_moons
from sklearn.exceptions import ConvergenceWarning

from sklearn_mvee import enclosing_ellipsoid, enclosing_ellipsoids

RNG = np.random.default_rng
MOONS = make_moons(600, noise=0.04, random_state=0)[0]


def volume(parts):
    return sum(part.ellipsoid.volume for part in parts)


def holds(parts, X):
    return np.any([part.ellipsoid.contains(X) for part in parts], axis=0).all()


def box(sides, n_inner, seed=0):
    """Its corners, and rows inside it."""
    corners = list(itertools.product([-0.5, 0.5], repeat=len(sides)))
    return np.vstack([corners, RNG(seed).uniform(-0.5, 0.5, (n_inner, len(sides)))]) * sides


@pytest.mark.parametrize("count", ["auto", 3])
@pytest.mark.parametrize("n_columns", [1, 2, 3, 5])
def test_separate_cubes_get_their_own_balls(n_columns, count):
    sides, step = (1, 2, 4), 9 * np.eye(n_columns)[0]
    cubes = [box([s] * n_columns, 400 - 50 * s, s) + k * step for k, s in enumerate(sides)]
    parts = enclosing_ellipsoids(np.vstack(cubes), count)
    assert len(parts) == 3
    for k, (part, side) in enumerate(zip(parts, sides, strict=True)):
        assert part.ellipsoid.center == pytest.approx(k * step, abs=1e-3)
        assert part.ellipsoid.semi_axes == pytest.approx(side * n_columns**0.5 / 2, rel=1e-3)


@pytest.mark.parametrize("count", ["auto", 2])
@pytest.mark.parametrize("degrees", [90, 35])
def test_bars_that_cross_get_one_each(degrees, count):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    X = np.vstack([box([20, 1], 400), box([20, 1], 300, 1) @ [[cos, sin], [-sin, cos]]])
    parts = enclosing_ellipsoids(X, count)
    assert len(parts) == 2
    assert volume(parts) == pytest.approx(2 * 20 * np.pi / 2, rel=1e-5)


@pytest.mark.parametrize("X", [MOONS, make_moons(30_000, noise=0.04, random_state=0)[0]])
def test_each_part_is_proven_by_rows_of_X(X):
    parts = enclosing_ellipsoids(X, 6)
    assert holds(parts, X)
    assert volume(parts) < 0.6 * enclosing_ellipsoid(X).ellipsoid.volume
    for part in parts:
        # No ellipse around the support is smaller than twice its weighted covariance gives.
        covariance = np.cov(X[part.support].T, aweights=part.weights, bias=True)
        lower = np.log(np.pi) + np.linalg.slogdet(2 * covariance)[1] / 2
        assert 0 <= part.ellipsoid.log_volume - lower <= part.certificate.log_volume_gap < 1e-6
        assert (np.diff(part.support) > 0).all()


@pytest.mark.parametrize("X", [RNG(0).normal(size=(500, 4)), RNG(0).random((3000, 2))])
def test_a_convex_shape_gets_one_and_more_never_cost_volume(X):
    (whole,) = enclosing_ellipsoids(X)
    assert whole.ellipsoid.volume == pytest.approx(enclosing_ellipsoid(X).ellipsoid.volume)
    for count in (1, 2, 5):
        parts = enclosing_ellipsoids(X, count)
        assert len(parts) == count
        assert volume(parts) <= whole.ellipsoid.volume * 1.001


@pytest.mark.parametrize("shape", [(100, 10), (100, 20), (500, 20), (300, 30), (1000, 40)])
@pytest.mark.parametrize("n_clouds", [1, 3])
@pytest.mark.parametrize("law", ["random", "standard_normal"])
def test_few_rows_in_many_columns_are_not_cut_by_chance(law, n_clouds, shape):
    steps = 20 * RNG(0).normal(size=(n_clouds, shape[1]))
    X = getattr(RNG(1), law)(shape) + steps[np.arange(shape[0]) % n_clouds]
    assert len(enclosing_ellipsoids(X)) == n_clouds


def test_auto_leaves_out_the_hole_of_a_ring():
    angles = RNG(0).uniform(0, 2 * np.pi, 1000)
    X = np.c_[np.cos(angles), np.sin(angles)] * RNG(1).uniform(0.9, 1, (1000, 1))
    assert volume(enclosing_ellipsoids(X)) < np.pi / 3


@pytest.mark.parametrize("n_rows", [300, 20_000])
def test_a_far_row_gets_its_own(n_rows):
    X = np.vstack([box([1, 1], n_rows), [[1e3, 0]]])
    square, point = enclosing_ellipsoids(X)
    assert square.ellipsoid.volume == pytest.approx(np.pi / 2)
    assert list(point.support) == [len(X) - 1]


def test_flat_rows_get_flat_parts():
    X = np.c_[MOONS, MOONS.sum(axis=1), np.ones(600)] * [1e-100, 1, 1e100, 1]
    parts = enclosing_ellipsoids(X, 6)
    assert holds(parts, X)
    assert [part.ellipsoid.rank for part in parts] == [2] * 6


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    arrays(
        float,
        st.tuples(st.integers(1, 40), st.integers(1, 4)),
        elements=st.floats(-1e30, 1e30) | st.integers(-2, 2),
    ),
    st.sampled_from(["auto", 1, 2, 5]),
)
def test_any_rows_are_held(X, count):
    if count != "auto":
        count = min(count, len(np.unique(X, axis=0)))
    parts = enclosing_ellipsoids(X, count)
    assert holds(parts, X)
    assert count in ("auto", len(parts))


def test_dask_gives_what_memory_gives():
    lazy = pytest.importorskip("dask.array").from_array(MOONS, chunks=(250, 2))
    for one, other in zip(*(enclosing_ellipsoids(X, 4) for X in (lazy, MOONS)), strict=True):
        assert list(one.support) == list(other.support)


def test_it_warns_when_a_part_is_not_solved():
    with pytest.warns(ConvergenceWarning):
        assert holds(enclosing_ellipsoids(MOONS, 2, solver="fwk", max_iter=2), MOONS)


@pytest.mark.parametrize(
    ("X", "count", "message"),
    [
        (MOONS, 0, "n_ellipsoids"),
        (MOONS[:3], 4, "more than the rows"),
        (MOONS[:3].repeat(5, axis=0), 4, "3 distinct rows"),
        (MOONS * [1, np.nan], 2, "NaN"),
    ],
)
def test_bad_input_is_named(X, count, message):
    with pytest.raises(ValueError, match=message):
        enclosing_ellipsoids(X, count)
