import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ellipe, ellipeinc

from sklearn_mvee import Ellipsoid, enclosing_ellipsoid
from tests.truth import KNOWN, assert_same_ellipsoid, cube, rotation

TURN = rotation(3)
CENTER = np.array([1.0, -2.0, 3.0])
SHAPE = TURN.T @ np.diag([1 / 16, 1 / 4, 1.0]) @ TURN
SOLID = Ellipsoid(CENTER, SHAPE)
DISC = Ellipsoid([0, 0], np.eye(2)).affine(TURN[:2].T * [3, 2], CENTER)


def test_axes_and_volume():
    assert SOLID.rank == 3
    assert_allclose(SOLID.semi_axes, [4, 2, 1])
    assert_allclose(np.abs(SOLID.axes @ TURN.T), np.eye(3), atol=1e-12)
    assert (SOLID.axes[np.arange(3), np.abs(SOLID.axes).argmax(axis=1)] > 0).all()
    assert_allclose(SOLID.shape_matrix, SHAPE)
    assert SOLID.volume == pytest.approx(4 / 3 * math.pi * 8)
    assert SOLID.log_volume == SOLID.hull_log_volume


def test_axes_stay_accurate_across_extreme_units():
    ellipsoid = enclosing_ellipsoid(cube(3) * [1e-40, 1, 1e40]).ellipsoid
    assert_allclose(ellipsoid.semi_axes, np.sqrt(3) * np.array([1e40, 1, 1e-40]), rtol=1e-6)


def test_axes_in_very_many_columns(rng):
    frame = np.linalg.qr(rng.standard_normal((5000, 3)))[0]
    ellipsoid = SOLID.affine(frame)
    assert_allclose(ellipsoid.semi_axes, [4, 2, 1])
    assert_allclose(np.abs(ellipsoid.axes @ frame @ TURN.T), np.eye(3), atol=1e-12)


def test_flat_axes_and_volume():
    assert (DISC.rank, DISC.volume, DISC.log_volume) == (2, 0, -np.inf)
    assert DISC.hull_log_volume == pytest.approx(math.log(6 * math.pi))
    assert_allclose(DISC.semi_axes, [3, 2])
    assert_allclose(DISC.shape_matrix, TURN.T @ np.diag([1 / 9, 1 / 4, 0]) @ TURN, atol=1e-12)


def test_distance_is_the_quadratic_form(rng):
    offsets = 3 * rng.standard_normal((100, 3))
    expected = np.sqrt(np.einsum("ij,jk,ik->i", offsets, SHAPE, offsets))
    assert_allclose(SOLID.distance(CENTER + offsets), expected)
    assert (SOLID.contains(CENTER + offsets) == (expected <= 1)).all()


@pytest.mark.parametrize("ellipsoid", [DISC, SOLID])
def test_distance_is_finite_and_grows_far_away(ellipsoid):
    steps = 10.0 ** np.array([0.1, 1, 50, 160, 240])
    distances = ellipsoid.distance(CENTER + steps[:, None] * TURN[2])
    assert distances[0] > 1
    assert (np.diff(distances) > 0).all()
    assert np.isfinite(ellipsoid.distance([[1.7e308, -1.7e308, 1.7e308]])).all()


def test_a_small_step_off_the_hull_is_outside():
    assert DISC.distance([CENTER + 1e-9 * TURN[2]])[0] > 1


@pytest.mark.parametrize("name", ["octahedron", "tilted plane", "constant column", "one row"])
def test_contributions_sum_to_the_squared_distance(name, rng):
    points = KNOWN[name].points
    ellipsoid = enclosing_ellipsoid(points).ellipsoid
    rows = np.vstack([points[:5], points[0] + rng.standard_normal((5, 3))])
    shares = ellipsoid.contributions(rows)
    assert (shares >= 0).all()
    assert_allclose(shares.sum(axis=1), ellipsoid.distance(rows) ** 2, atol=1e-12)


@pytest.mark.parametrize("name", ["octahedron", "tilted plane"])
def test_contributions_ignore_units(name, rng):
    points, units = KNOWN[name].points, np.array([1e-6, -3, 1e7])
    rows = points[0] + rng.standard_normal((5, 3))
    plain = enclosing_ellipsoid(points).ellipsoid.contributions(rows)
    scaled = enclosing_ellipsoid(points * units).ellipsoid.contributions(rows * units)
    assert_allclose(scaled, plain, rtol=1e-4, atol=1e-5)


def test_bounds():
    reach = np.sqrt(np.linalg.inv(SHAPE).diagonal())
    assert_allclose(SOLID.bounds, [CENTER - reach, CENTER + reach])
    surface = DISC.sample(5000, surface=True, random_state=0)
    assert_allclose(DISC.bounds, [surface.min(axis=0), surface.max(axis=0)], atol=1e-3)


@pytest.mark.parametrize("ellipsoid", [DISC, SOLID])
def test_scaled_and_affine(ellipsoid, rng):
    assert_allclose(ellipsoid.scaled(2).semi_axes, 2 * ellipsoid.semi_axes)
    matrix, shift = rng.standard_normal((4, 3)), rng.standard_normal(4)
    points = ellipsoid.sample(50, random_state=0)
    image = ellipsoid.affine(matrix, shift)
    assert image.rank == ellipsoid.rank
    assert_allclose(image.distance(points @ matrix.T + shift), ellipsoid.distance(points))


def test_a_singular_map_flattens():
    assert SOLID.affine(np.ones((3, 3))).rank == 1
    assert SOLID.affine(np.zeros((2, 3))).rank == 0
    assert DISC.affine(TURN[2:]).rank == 0


def test_project_is_the_shadow():
    inverse = np.linalg.inv(SHAPE)[np.ix_([2, 0], [2, 0])]
    assert_same_ellipsoid(SOLID.project([2, 0]), Ellipsoid([3, 1], np.linalg.inv(inverse)), 1e-12)
    assert_allclose(DISC.project([1]).bounds, np.array(DISC.bounds)[:, [1]])


@pytest.mark.parametrize("ellipsoid", [DISC, SOLID])
def test_samples_are_uniform_by_volume(ellipsoid):
    distances = ellipsoid.distance(ellipsoid.sample(20_000, random_state=0))
    assert distances.max() <= 1
    assert (distances < 0.5).mean() == pytest.approx(0.5**ellipsoid.rank, abs=0.01)


def test_surface_samples_are_uniform_by_arc_length():
    points = Ellipsoid([0, 0], np.diag([1 / 25, 1])).sample(40_000, surface=True, random_state=0)
    assert_allclose(points[:, 0] ** 2 / 25 + points[:, 1] ** 2, 1)
    share = ellipeinc(math.asin(0.5), 24 / 25) / ellipe(24 / 25)
    assert (np.abs(points[:, 0]) < 2.5).mean() == pytest.approx(share, abs=0.01)


def test_it_is_immutable_and_copies_its_input():
    center = np.zeros(2)
    ellipsoid = Ellipsoid(center, np.eye(2))
    center += 1
    assert not ellipsoid.center.any()
    with pytest.raises(AttributeError, match="immutable"):
        ellipsoid.center = center
    with pytest.raises(ValueError, match="read-only"):
        ellipsoid.center[0] = 1


def test_repr_is_short():
    assert repr(SOLID) == "Ellipsoid(center=[1, -2, 3], semi_axes=[4, 2, 1], rank=3)"
    assert len(repr(Ellipsoid(np.ones(300), np.eye(300)))) < 100


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: Ellipsoid([0, 0], [[1, 0.5], [0, 1]]), "not symmetric"),
        (lambda: Ellipsoid([0, 0], [[1, 2], [2, 1]]), "not positive definite"),
        (lambda: Ellipsoid([0, 0], [[1, 0], [0, 0]]), "not positive definite"),
        (lambda: Ellipsoid([0, 0], np.eye(3)), r"shape \(2, 2\)"),
        (lambda: Ellipsoid([0, np.nan], np.eye(2)), "NaN"),
        (lambda: SOLID.distance([[0, 0]]), "2 columns"),
        (lambda: SOLID.scaled(0), "above 0"),
        (lambda: SOLID.scaled(1e200).scaled(1e200), "range"),
        (lambda: SOLID.scaled(1e-320), "range"),
        (lambda: SOLID.project([3]), "from 0 to 2"),
        (lambda: SOLID.affine(np.eye(2)), "must have shape"),
        (lambda: SOLID.sample(-1), "at least 0"),
        (lambda: SOLID.intersects(SOLID.project([0])), "3 dimensions"),
    ],
)
def test_bad_arguments(job, message):
    with pytest.raises(ValueError, match=message):
        job()


@pytest.mark.parametrize("n", [10**8, 10**19, np.int64(2**62)])
def test_an_oversized_sample_is_refused(n):
    with pytest.raises(ValueError, match="'n' parameter must be at most 83,333,333 in 3 dim"):
        SOLID.sample(n)
