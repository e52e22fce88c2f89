import dask.array as da
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_mvee import Ellipsoid
from tests.ellipsoid.geometry.test_overlap import image
from tests.truth import rotation


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(0, 2), st.sampled_from([0, 2, 5]))
def test_points_pushed_out_along_the_normal_come_back(seed, rank, n_flat, decades):
    rng, dim = np.random.default_rng(seed), rank + n_flat
    turn, lengths = rotation(dim, seed), 10 ** rng.uniform(-decades, 0, rank)
    ellipsoid = image(turn[:, :rank] * lengths, rng.standard_normal(dim))
    on_sphere = rng.standard_normal((50, rank))
    on_sphere /= np.linalg.norm(on_sphere, axis=1, keepdims=True)
    feet = ellipsoid.center + (on_sphere * lengths) @ turn[:, :rank].T
    normals = np.hstack([on_sphere / lengths, rng.standard_normal((50, n_flat))]) @ turn.T
    normals *= 10 ** rng.uniform(-9, 0, (50, 1)) / np.linalg.norm(normals, axis=1, keepdims=True)
    nearest = ellipsoid.nearest_point(feet + normals)
    assert_allclose(nearest, feet, atol=1e-13 * 10**decades, rtol=0)
    assert all(ellipsoid.contains([point])[0] for point in nearest)


def test_rows_inside_stay_and_the_input_is_untouched(rng):
    ball, X = Ellipsoid([1, 2, 3], np.eye(3) / 4), rng.normal(2, 2, (200, 3))
    before, nearest, inside = X.copy(), ball.nearest_point(X), ball.contains(X)
    assert_array_equal(X, before)
    assert_array_equal(nearest[inside], X[inside])
    radial = ball.center + (X - ball.center) / ball.distance(X)[:, None]
    assert_allclose(nearest[~inside], radial[~inside], atol=1e-13)
    assert_allclose(ball.nearest_point(da.from_array(X, (70, 2))).compute(), nearest)


def test_a_segment_and_a_point():
    X = [[0.5, 7], [3, 1], [-3, 0], [0, 2]]
    assert_allclose(image([[1], [0]], [0, 0]).nearest_point(X), [[0.5, 0], [1, 0], [-1, 0], [0, 0]])
    assert_array_equal(image([[0], [0]], [1, 2]).nearest_point(X), [[1, 2]] * 4)


def test_extreme_sizes():
    needle = Ellipsoid([0, 0], np.diag([1e-300, 1e300]))
    nearest = needle.nearest_point([[0.6e150, 1], [2e150, 0], [0, -1e308], [1e308, 1e308]])
    expected = [[0.6, 0.8], [1, 0], [0, -1], [1, 0]]
    assert_allclose(nearest / [1e150, 1e-150], expected, atol=1e-11)


def test_far_from_the_origin_the_points_are_still_inside(rng):
    ellipsoid = image(rotation(3) * [1, 0.1, 2], np.full(3, 1e12))
    nearest = ellipsoid.nearest_point(1e12 + 20 * rng.standard_normal((500, 3)))
    assert 0.99 < ellipsoid.distance(nearest).min() <= ellipsoid.distance(nearest).max() <= 1
