import json
import pickle

import numpy as np
import pytest

from sklearn_mvee import Ellipsoid, enclosing_ellipsoid
from tests.truth import KNOWN


@pytest.mark.parametrize("name", ["quadrilateral", "thin", "huge", "tilted plane", "one row"])
def test_round_trips_are_exact(name):
    points = KNOWN[name].points
    original = enclosing_ellipsoid(points).ellipsoid
    from_json = Ellipsoid.from_dict(json.loads(json.dumps(original.to_dict(), allow_nan=False)))
    for copy in (from_json, pickle.loads(pickle.dumps(original))):
        assert copy == original
        assert hash(copy) == hash(original)
        assert np.array_equal(copy.distance(1.5 * points), original.distance(1.5 * points))


STORED = Ellipsoid([0, 1], [[2, 1], [1, 2]]).to_dict()


@pytest.mark.parametrize("key", STORED)
def test_a_missing_entry_is_named(key):
    with pytest.raises(ValueError, match=f"damaged: '{key}' is missing"):
        Ellipsoid.from_dict({name: value for name, value in STORED.items() if name != key})


@pytest.mark.parametrize(
    "damage",
    [
        {"center": [0]},
        {"center": "abc"},
        {"unit": [1, 0]},
        {"whitener": [[1, 0], [1, 1]]},
        {"whitener": [[1, float("nan")], [0, 1]]},
        {"basis": [[1], [1]], "thickness": [0, 0], "whitener": [[1]]},
    ],
)
def test_damage_is_refused(damage):
    with pytest.raises(ValueError, match="damaged"):
        Ellipsoid.from_dict(STORED | damage)


def test_an_unknown_version_is_refused():
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        Ellipsoid.from_dict(STORED | {"version": 99})
