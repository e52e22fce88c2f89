"""The bounds on a cover's reach, against points that attain them."""

import numpy as np
import pytest
from scipy.optimize import minimize

from sklearn_mvee._detection.stream.longest import Slabs, longest_in_balls, longest_in_slabs


def longest_in_ball(center, image):
    return longest_in_balls(center[None], image[None])[0]


def attained(center, image, rng, slabs=None):
    """The best of several local searches."""

    def room(u):
        along = [] if slabs is None else slabs.normals @ u
        sides = [] if slabs is None else [*(along - slabs.low), *(slabs.high - along)]
        return np.array([1 - u @ u, *sides])

    ends = [
        minimize(
            lambda u: -np.linalg.norm(center + u @ image),
            start / 4,
            constraints={"type": "ineq", "fun": room},
        )
        for start in rng.standard_normal((8, len(image)))
    ]
    return max(-end.fun for end in ends if room(end.x).min() > -1e-6)


@pytest.mark.parametrize("offset", [0, 1e-9, 0.3, 10])
@pytest.mark.parametrize("shape", [(1, 1), (2, 4), (4, 4)])
def test_the_ball_is_exact(shape, offset, rng):
    center, image = offset * rng.standard_normal(shape[1]), rng.standard_normal(shape)
    assert longest_in_ball(center, image) == pytest.approx(attained(center, image, rng), 1e-4)


def test_an_offset_across_the_longest_axis():
    # The most of 4 x^2 + (1 + y)^2 on the circle is at y = 1/3.
    longest = longest_in_ball(np.array([0.0, 1]), np.diag([2.0, 1]))
    assert longest == pytest.approx(np.sqrt(16 / 3))


@pytest.mark.parametrize("n_slabs", [1, 2, 5])
@pytest.mark.parametrize("seed", range(5))
def test_slabs_give_a_true_bound_and_one_slab_a_tight_one(seed, n_slabs):
    rng = np.random.default_rng(seed)
    center, image = rng.standard_normal(3), rng.standard_normal((3, 3))
    normals = rng.standard_normal((n_slabs, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    slabs = Slabs(normals, -rng.random(n_slabs) / 2, rng.random(n_slabs) / 2)
    ball, best = longest_in_ball(center, image), attained(center, image, rng, slabs)
    bound = longest_in_slabs(center, image, slabs, ball, 0)
    assert best * (1 - 1e-5) <= bound <= (best * 1.02 if n_slabs == 1 else ball)
