"""The ellipsoids that the functions give remember a frame's columns."""

import pandas as pd
import pytest

from sklearn_mvee import enclosing_ellipsoid, enclosing_ellipsoids


@pytest.mark.parametrize("enclose", [enclosing_ellipsoid, lambda X: enclosing_ellipsoids(X, 1)[0]])
def test_swapped_columns_are_refused(enclose, rng):
    X = pd.DataFrame(rng.normal([0, 50], 1, (40, 2)), columns=["a", "b"])
    ellipsoid = enclose(X).ellipsoid
    assert ellipsoid.contains(X).all()
    with pytest.raises(ValueError, match="order"):
        ellipsoid.contains(X[["b", "a"]])
