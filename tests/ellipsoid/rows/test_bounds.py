import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_mvee._ellipsoid.rows.bounds import Bounds


def test_bounds_follow_each_new_metric(rng):
    explicit = rng.random(1000)
    bounds = Bounds(explicit.copy())
    for growth, shift in rng.uniform([0.9, 0], [1.3, 0.1], (10, 2)):
        explicit, bounds = growth * explicit + shift, bounds.grown(growth, shift)
        if bounds.shift >= 1:
            break
        unproven = bounds.above_one()
        assert_array_equal(unproven, np.flatnonzero(explicit > 1))
        explicit[unproven] = rng.random(len(unproven))
        bounds.tighten(unproven, explicit[unproven])


@pytest.mark.parametrize(
    ("growth", "shift"), [(np.inf, 0.0), (1.0, np.inf), (1.0, np.nan), (1.0, 2.0)]
)
def test_a_useless_reach_proves_nothing(growth, shift):
    assert len(Bounds(np.zeros(5)).grown(growth, shift).above_one()) == 5
