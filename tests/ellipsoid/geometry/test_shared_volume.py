"""`overlap_volume`, against closed forms and against adding up slices."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import betainc

from sklearn_mvee import Ellipsoid
from tests.ellipsoid.geometry.test_overlap import image
from tests.truth import rotation


def assert_shared(first, second, expected, rel=1e-10):
    for volume in first.overlap_volume(second), second.overlap_volume(first):
        assert volume == pytest.approx(expected, rel=rel, abs=0)


def ball(dim, radius=1.0, x=0.0):
    return image(radius * np.eye(dim), x * np.eye(dim)[0])


def cap(dim, radius, height):
    """The volume of the part of a ball that lies within `height` of its top."""
    share = betainc((dim + 1) / 2, 0.5, height * (2 * radius - height) / radius**2) / 2
    return ball(dim, radius).volume * (share if height <= radius else 1 - share)


def sliced_area(first, second):
    """The integral of the length that two ellipses share on each vertical line."""

    def ends(ellipse, x):
        ((a, b), (_, c)), dx = ellipse.shape_matrix, x - ellipse.center[0]
        half = np.sqrt(np.maximum(c - (a * c - b * b) * dx**2, 0))
        return [ellipse.center[1] + (sign * half - b * dx) / c for sign in (-1, 1)]

    def length(x):
        (low, high), (other_low, other_high) = ends(first, x), ends(second, x)
        return max(min(high, other_high) - max(low, other_low), 0)

    left = max(first.bounds[0][0], second.bounds[0][0])
    right = max(left, min(first.bounds[1][0], second.bounds[1][0]))
    grid, kinks = left + (right - left) * np.sin(np.linspace(0, np.pi / 2, 5000)) ** 2, []
    for i, j in np.ndindex(2, 2):
        gap = lambda x, i=i, j=j: ends(first, x)[i] - ends(second, x)[j]  # noqa: E731
        crossings = np.diff(gap(grid) > 0).nonzero()[0]
        kinks += [brentq(gap, grid[k], grid[k + 1], xtol=1e-15) for k in crossings]
    return quad(length, left, right, points=kinks, epsabs=1e-13, epsrel=1e-11, limit=200)[0]


@pytest.mark.parametrize(("x", "shared"), [(0, 2), (2, 2), (2.5, 1.5), (-3.75, 0.25)])
def test_intervals(x, shared):
    assert_shared(ball(1, 3), ball(1, 1, x), shared, rel=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [1, 2, 3, 4, 7, 30, 200])
@pytest.mark.parametrize(
    ("radius", "x"), [(1, 1e-9), (1, 0.3), (1, 1.9), (0.5, 0.51), (0.5, 1.2), (3, 2.9), (0.9, 0.2)]
)
def test_two_balls_under_any_affine_map(dim, radius, x):
    plane = (x * x + 1 - radius**2) / (2 * x) if radius != 1 else x / 2
    lens = cap(dim, 1, 1 - plane) + cap(dim, radius, radius - x + plane)
    if abs(plane) < 1e-6:
        lens = ball(dim).volume * (1 - betainc(0.5, (dim + 1) / 2, plane**2))
    matrix = rotation(dim) * np.geomspace(0.5, 8, dim)
    first, second = (
        each.affine(matrix, np.ones(dim)) for each in (ball(dim), ball(dim, radius, x))
    )
    assert_shared(first, second, lens * abs(np.linalg.det(matrix)))


@pytest.mark.parametrize("width", [1 - 1e-9, 0.5, 1e-3, 1e-12, 1e-100])
def test_crossed_ellipses(width):
    first, second = (Ellipsoid([0, 0], np.diag(d)) for d in ([1, width**-2], [width**-2, 1]))
    assert_shared(first, second, 4 * width * math.atan(width))


@pytest.mark.parametrize("width", [1e-7, 1e-20, 1e-100])
def test_a_needle_through_a_disc(width):
    needle = Ellipsoid([0, 0.6], np.diag([1e-24, width**-2]))
    assert_shared(ball(2), needle, 1.6 * 2 * width)


def test_three_dimensions_with_no_common_axis_of_symmetry():
    """Both have the same height, so each slice is a pair of crossed ellipses, shrunk alike."""
    first, second = image(np.diag([3, 1, 2]), [0] * 3), image(np.diag([1, 3, 2]), [0] * 3)
    assert_shared(first, second, 12 * math.atan(1 / 3) * 2 * 4 / 3)


@given(st.integers(0, 10**6), st.sampled_from([0, 1e-8, 0.3, 1]))
def test_any_two_ellipses(seed, shift):
    rng = np.random.default_rng(seed)
    first, second = (
        image(rotation(2, seed + k) * 10 ** rng.uniform(-0.7, 0.7, 2), shift * rng.normal(size=2))
        for k in (0, 1)
    )
    assert_shared(first, second, sliced_area(first, second), rel=1e-9)


@pytest.mark.parametrize("dim", [3, 4, 6, 12])
@pytest.mark.parametrize("seed", range(3))
def test_against_counting_points(dim, seed):
    rng, n = np.random.default_rng(seed), 200_000
    first, second = (
        image(rotation(dim, seed + k) * rng.uniform(0.5, 2, dim), rng.normal(size=dim) / dim)
        for k in (0, 1)
    )
    share = first.overlap_volume(second) / first.volume
    counted = second.contains(first.sample(n, random_state=0)).mean()
    assert abs(share - counted) <= 4 * math.sqrt(share * (1 - share) / n)


@pytest.mark.parametrize("dim", [1, 2, 3, 10])
def test_nested_identical_touching_and_apart(dim):
    matrix = rotation(dim) * np.geomspace(1, 1e-3, dim)
    outer = ball(dim).affine(matrix)
    for inner in ball(dim, 0.5, 0.2), ball(dim, 1e-20, 0.9), ball(dim, 0.999):
        assert outer.overlap_volume(inner.affine(matrix)) == inner.affine(matrix).volume
    assert outer.overlap_volume(outer) == outer.volume
    assert_shared(outer, ball(dim).affine(matrix @ rotation(dim, 5)), outer.volume)
    touching = ball(dim, 0.25, 0.75).affine(matrix)
    assert_shared(outer, touching, touching.volume)
    assert outer.overlap_volume(ball(dim, 2, 3).affine(matrix)) <= 1e-12 * outer.volume
    assert outer.overlap_volume(ball(dim, 2, 3.001).affine(matrix)) == 0


@pytest.mark.slow
@pytest.mark.parametrize("x", [0.002, 0.05])
def test_very_many_dimensions(x):
    dim, unit = 1000, 7.6
    plane = (x * x + 1 - 0.999**2) / (2 * x)
    beyond = [
        (1 - np.sign(p) * betainc(0.5, (dim + 1) / 2, p * p)) / 2
        for p in (plane, (x - plane) / 0.999)
    ]
    first, second = (
        Ellipsoid(c * unit * np.eye(dim)[0], np.eye(dim) / (r * unit) ** 2)
        for c, r in [(0, 1), (x, 0.999)]
    )
    lens = first.volume * beyond[0] + second.volume * beyond[1]
    assert first.overlap_volume(second) == pytest.approx(lens, rel=1e-9, abs=0)


def test_a_sliver_keeps_its_relative_accuracy():
    assert_shared(ball(3), ball(3, 1, 2 - 2**-20), 2 * cap(3, 1, 2**-21), rel=1e-8)


@pytest.mark.parametrize("width", [2.0**-20, 2.0**-27])
def test_a_long_needle_that_grazes_a_ball(width):
    needle = image(np.diag([2.0**60, width]), [0, 1])
    assert_shared(ball(2), needle, cap(2, 1, width), rel=1e-14 / width)


def test_a_speck_on_the_surface_is_half_inside():
    assert_shared(ball(3), ball(3, 1e-8, 1), ball(3, 1e-8).volume / 2, rel=1e-6)


def test_units_and_places_do_not_matter():
    units = np.diag([1e-120, 1e130])
    first, second = (each.affine(units, [1e-117, 0]) for each in (ball(2), ball(2, 1, 1)))
    assert_shared(first, second, 1e10 * (2 * math.pi / 3 - 3**0.5 / 2))
    assert ball(2, 1e-100, 1e300).overlap_volume(ball(2, 1e-100, -1e300)) == 0


def test_flat_ellipsoids_share_no_volume():
    disc = image(np.eye(3)[:, :2], np.zeros(3))
    assert disc.overlap_volume(disc) == disc.overlap_volume(ball(3)) == 0
    assert ball(3).overlap_volume(disc) == 0


@pytest.mark.parametrize("other", [ball(3), np.eye(2)])
def test_the_other_must_match(other):
    with pytest.raises(ValueError, match="an Ellipsoid in 2 dimensions"):
        ball(2).overlap_volume(other)
