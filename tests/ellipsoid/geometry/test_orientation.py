import numpy as np
import pytest
from matplotlib.patches import Ellipse
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from sklearn_mvee import Ellipsoid
from tests.ellipsoid.geometry.test_overlap import image
from tests.truth import rotation


@pytest.mark.parametrize(("dim", "rank"), [(1, 1), (2, 2), (3, 3), (3, 2), (3, 1), (3, 0), (6, 4)])
@pytest.mark.parametrize("seed", range(4))
def test_rotation_turns_an_upright_ellipsoid_into_place(dim, rank, seed):
    lengths = np.r_[np.arange(rank, 0, -1), np.zeros(dim - rank)]
    matrix = rotation(dim, seed) * lengths
    turn = image(matrix, np.ones(dim)).rotation
    assert np.linalg.det(turn) == pytest.approx(1)
    assert_allclose(turn.T @ turn, np.eye(dim), atol=1e-14)
    assert_allclose(turn * lengths**2 @ turn.T, matrix @ matrix.T, atol=1e-13)
    if dim == 3:
        assert_allclose(Rotation.from_matrix(turn).as_matrix(), turn, atol=1e-14)


@pytest.mark.parametrize("degrees", [0, 1e-7, 30, 45, 90, 135, 179.5])
@pytest.mark.parametrize("width", [0.5, 1e-9, 0])
def test_angle(degrees, width):
    turn = Rotation.from_euler("z", degrees, degrees=True).as_matrix()[:2, :2]
    assert image(turn * [2, width], [5, 6]).angle == pytest.approx(degrees, abs=1e-10)


def test_the_angle_is_never_180():
    assert 0 <= Ellipsoid([0, 0], [[1, 1e-16], [1e-16, 4]]).angle < 180


def test_matplotlib_draws_the_same_ellipse():
    ellipse = Ellipsoid([1, 2], [[2, 1.2], [1.2, 1]])
    patch = Ellipse(ellipse.center, *2 * ellipse.semi_axes, angle=ellipse.angle)
    outline = patch.get_patch_transform().transform([[1, 0], [0.6, 0.8], [0, -1]])
    assert_allclose(ellipse.distance(outline), 1)


def test_only_ellipses_have_an_angle():
    ball = Ellipsoid(np.zeros(3), np.eye(3))
    assert not hasattr(ball, "angle")
    with pytest.raises(ValueError, match=r"2 dimensions.*Use rotation"):
        _ = ball.angle
