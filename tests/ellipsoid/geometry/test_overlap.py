import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sklearn_mvee import Ellipsoid
from tests.truth import rotation


def image(matrix, center):
    matrix = np.asarray(matrix, dtype=float)
    n = matrix.shape[1]
    return Ellipsoid(np.zeros(n), np.eye(n)).affine(matrix, center)


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([1e-2, 1e-6]))
def test_pairs_built_to_touch(seed, dim, gap):
    """Two sets touch when the step between them is the sum of two points with one normal."""
    rng = np.random.default_rng(seed)
    first, second = (rotation(dim, seed + k) * 10 ** rng.uniform(-3, 1, dim) for k in (0, 1))
    normal = rng.standard_normal(dim)
    step = sum(m @ (m.T @ normal) / np.linalg.norm(m.T @ normal) for m in (first, second))
    at_origin = image(first, np.zeros(dim))
    assert at_origin.intersects(image(second, step * (1 - gap)))
    assert not image(second, step * (1 + gap)).intersects(at_origin)


@pytest.mark.parametrize(("gap", "meets"), [(1.99e-4, True), (2.01e-4, False)])
def test_long_thin_ellipsoids_that_nearly_touch(gap, meets):
    turn = rotation(3)
    along_x = image(turn * [1e3, 1e-4, 1e-4], np.zeros(3))
    along_y = image(turn * [1e-4, 1e3, 1e-4], gap * turn[:, 2])
    assert along_x.intersects(along_y) is meets


def test_flat_ellipsoids():
    disc, turn = np.eye(3)[:, :2], rotation(3)
    floor = image(turn @ disc, np.zeros(3))
    assert floor.intersects(image(turn @ disc, turn @ [1.9, 0, 0]))
    assert not floor.intersects(image(turn @ disc, turn @ [2.1, 0, 0]))
    assert not floor.intersects(image(turn @ disc, turn @ [0, 0, 1e-6]))
    assert floor.intersects(image(turn[:, 2:], turn @ [0.5, 0.5, 0.9]))
    assert not floor.intersects(image(turn[:, 2:], turn @ [0.8, 0.8, 0]))
    assert floor.intersects(image(np.zeros((3, 1)), turn @ [0.5, 0.5, 0]))


def test_one_inside_another():
    assert image(np.eye(2), [0, 0]).intersects(image(1e-9 * np.eye(2), [0.999, 0]))
    assert not image(np.eye(2), [0, 0]).intersects(image(1e-9 * np.eye(2), [1.001, 0]))
