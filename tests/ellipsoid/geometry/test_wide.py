"""An ellipsoid stored as a few axes, against the same one made from its full matrix."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_mvee import Ellipsoid


@pytest.fixture(params=[0, 2])
def state(request, rng):
    return {
        "version": 2,
        "center": rng.normal(size=6).tolist(),
        "unit": rng.uniform(0.5, 3, 6).tolist(),
        "axes": np.linalg.qr(rng.normal(size=(6, 2)))[0][:, : request.param].tolist(),
        "stretches": [5.0, 0.5][: request.param],
    }


@pytest.fixture
def pair(state):
    axes, unit = np.array(state["axes"]), np.array(state["unit"])
    covariance = np.eye(6) + axes * (np.square(state["stretches"]) - 1) @ axes.T
    matrix = np.linalg.inv(covariance * unit * unit[:, None])
    return Ellipsoid.from_dict(state), Ellipsoid(state["center"], (matrix + matrix.T) / 2)


@pytest.mark.parametrize(
    "name", ["shape_matrix", "rank", "semi_axes", "axes", "rotation", "log_volume", "bounds"]
)
def test_attributes(name, pair):
    assert_allclose(*(getattr(each, name) for each in pair), atol=1e-9)


@pytest.mark.parametrize(
    "method",
    [
        lambda each, X: each.distance(X),
        lambda each, X: each.nearest_point(X),
        lambda each, X: each.contributions(X).sum(axis=1),
        lambda each, X: each.scaled(3).distance(X),
        lambda each, X: each.project([4, 1]).distance(X[:, :2]),
        lambda each, X: each.affine(X[:3], [1, 2, 3]).distance(X[:, :3]),
        lambda each, X: [each.intersects(Ellipsoid(row, np.eye(6) / 9)) for row in X],
        lambda each, X: each.overlap_volume(each.scaled(0.5)),
    ],
)
def test_methods(method, pair, rng):
    X = rng.normal(0, 3, (10, 6))
    assert_allclose(*(method(each, X) for each in pair), rtol=1e-7)


def test_samples_are_uniform(pair):
    wide, full = pair
    whitened = (wide.sample(20_000, random_state=0) - full.center) @ full.axes.T / full.semi_axes
    assert_allclose(8 * np.cov(whitened.T), np.eye(6), atol=0.04)
    assert_allclose(full.distance(wide.sample(5, surface=True, random_state=0)), 1)


def test_round_trips(state, pair):
    wide, full = pair
    assert json.loads(json.dumps(wide.to_dict())) == state
    assert pickle.loads(pickle.dumps(wide)) == wide != full


@pytest.mark.parametrize("damage", [{"axes": [[1.0]] * 6}, {"stretches": [1.0, -1.0]}])
def test_a_damaged_dict(damage, state):
    with pytest.raises(ValueError, match="damaged"):
        Ellipsoid.from_dict(state | damage)
