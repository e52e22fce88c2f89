"""Point clouds for examples, tests and benchmarks.

Every generator returns a float64 array of shape (n_samples, n_features), centred on the origin.
`random_state` takes an int, a NumPy generator or None, as in scikit-learn.
"""

import numpy as np

from ._utils.blocks import squared_lengths
from ._utils.parameters import check_cells, check_count, is_number, make_generator, require
from ._utils.typing import FloatArray, IndexArray, Seed

__all__ = [
    "make_ball",
    "make_cauchy",
    "make_contaminated",
    "make_cube",
    "make_gaussian",
    "make_sphere",
]


def make_gaussian(n_samples: int, n_features: int, *, random_state: Seed = None) -> FloatArray:
    """Standard normal points."""
    shape = _checked_shape(n_samples, n_features)
    return make_generator(random_state).standard_normal(shape)


def make_cube(n_samples: int, n_features: int, *, random_state: Seed = None) -> FloatArray:
    """Points uniform in the cube from -1 to 1."""
    shape = _checked_shape(n_samples, n_features)
    return make_generator(random_state).uniform(-1, 1, shape)


def make_sphere(n_samples: int, n_features: int, *, random_state: Seed = None) -> FloatArray:
    """Points uniform on the unit sphere. Every one touches the smallest ellipsoid."""
    points = make_gaussian(n_samples, n_features, random_state=random_state)
    points /= np.sqrt(squared_lengths(points))[:, None]
    return points


def make_ball(n_samples: int, n_features: int, *, random_state: Seed = None) -> FloatArray:
    """Points uniform in the unit ball. Many nearly touch the smallest ellipsoid."""
    generator = make_generator(random_state)
    points = make_sphere(n_samples, n_features, random_state=generator)
    points *= generator.random((n_samples, 1)) ** (1 / n_features)
    return points


def make_cauchy(n_samples: int, n_features: int, *, random_state: Seed = None) -> FloatArray:
    """A uniform direction times a standard Cauchy radius, as used to rerun the paper's tables."""
    generator = make_generator(random_state)
    points = make_sphere(n_samples, n_features, random_state=generator)
    points *= generator.standard_cauchy((n_samples, 1))
    return points


def make_contaminated(
    n_samples: int, n_features: int, *, contamination: float = 0.1, random_state: Seed = None
) -> tuple[FloatArray, IndexArray]:
    """Standard normal points, of which a share is moved into a tight, distant cluster.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
        +1 for a normal row and -1 for an outlier, as `predict` gives.

    Examples
    --------
    >>> from sklearn_mvee.datasets import make_contaminated
    >>> X, y = make_contaminated(200, 3, random_state=0)
    >>> X.shape, int((y == -1).sum())
    ((200, 3), 20)
    """
    is_share = is_number(contamination) and 0 <= contamination <= 1
    require("contamination", contamination, is_share, "a number from 0 to 1")
    generator = make_generator(random_state)
    X = make_gaussian(n_samples, n_features, random_state=generator)
    moved = generator.permutation(n_samples) < round(contamination * n_samples)
    X[moved] = 0.1 * X[moved] + 6
    return X, np.where(moved, -1, 1)


def _checked_shape(n_samples: int, n_features: int) -> tuple[int, int]:
    check_count("n_samples", n_samples)
    check_count("n_features", n_features)
    check_cells("n_samples * n_features", n_samples, n_features)
    return n_samples, n_features
