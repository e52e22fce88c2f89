import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from sklearn_mvee import Ellipsoid

ELLIPSE = Ellipsoid(pd.Series({"a": 0, "b": 0}), [[0.25, 0], [0, 1]])


@pytest.mark.parametrize(
    "kind", [list, tuple, np.array, pl.Series, lambda x: pd.Series(x, ["a", "b"], object)]
)
def test_one_point_gets_one_answer(kind):
    point = kind([0, 3])
    assert isinstance(ELLIPSE.distance(point), float)
    assert ELLIPSE.distance(point) == 3
    assert ELLIPSE.contains(point) is np.False_
    assert ELLIPSE.nearest_point(point).shape == ELLIPSE.contributions(point).shape == (2,)
    assert_allclose(ELLIPSE.nearest_point(point), [0, 1])
    assert ELLIPSE.distance([[0, 3]]).shape == (1,)


def test_in_one_column_a_flat_list_is_still_one_point():
    interval = Ellipsoid([1], [[1]])
    assert interval.distance(4) == interval.distance([4]) == 3
    with pytest.raises(ValueError, match=r"reshape\(-1, 1\)"):
        interval.distance([4, 5])


@pytest.mark.parametrize(
    ("point", "message"),
    [([1, 2, 3], "3 coordinates"), ([1, np.nan], "NaN"), (pd.Series({"b": 1, "a": 2}), "order")],
)
def test_a_wrong_point_is_refused(point, message):
    with pytest.raises(ValueError, match=message):
        ELLIPSE.contains(point)
