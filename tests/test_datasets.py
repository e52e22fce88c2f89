import numpy as np
import pytest

from sklearn_mvee import datasets


@pytest.mark.parametrize(
    ("make", "median_length"),
    [
        (datasets.make_gaussian, np.sqrt(2 * np.log(2))),
        (datasets.make_cube, np.sqrt(2 / np.pi)),
        (datasets.make_sphere, 1),
        (datasets.make_ball, np.sqrt(0.5)),
        (datasets.make_cauchy, 1),
    ],
)
def test_generators(make, median_length):
    X = make(20_000, 2, random_state=0)
    assert np.array_equal(X, make(20_000, 2, random_state=0))
    assert np.median(np.hypot(*X.T)) == pytest.approx(median_length, rel=0.03)
    with pytest.raises(ValueError, match="n_features"):
        make(5, 0)


@pytest.mark.parametrize("name", datasets.__all__)
@pytest.mark.parametrize("shape", [(10**19, 2), (2, 10**12), (np.int64(2**32), np.int64(2**32))])
def test_oversized_requests_are_refused(name, shape):
    with pytest.raises(ValueError, match=r"n_samples \* n_features.*at most 2,147,483,648"):
        getattr(datasets, name)(*shape)
