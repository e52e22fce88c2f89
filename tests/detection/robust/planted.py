"""Tables as people have them, with outliers planted in the first rows.

Each case takes a generator, and gives the table, the number of outliers and a share to ask for.
"""

import functools

import numpy as np
import pandas as pd
from sklearn import datasets

from tests.truth import rotation

N = 500
SPIKES = np.array([8, -8, 8, -8, 8])


def beside(columns, share=0.05):
    """Five 8-sigma outliers in two Gaussian columns, beside awkward ones that are all normal."""

    def case(rng):
        X = np.column_stack([rng.normal(size=(N, 2)), columns(rng)])
        X[:5, 0] = SPIKES
        return X, 5, share

    return case


def one_hot(rng, weights, n_rows=N):
    weights = np.asarray(weights, float)
    return np.eye(len(weights))[rng.choice(len(weights), n_rows, p=weights / weights.sum())]


def with_total(parts, extra=0):
    return np.column_stack([parts, parts.sum(axis=1) + extra])


def sometimes(rng, share, values):
    return values * (rng.random(values.shape) < share)


def broken_total(rng, draw, error):
    X = with_total(draw(rng).astype(float))
    X[:5, -1] += error
    return X, 5, 0.02


def machine_off(rng, share):
    X = rng.normal([50, 80, 120], [2, 3, 4], (N, 3)) * (rng.random((N, 1)) > share)
    X[:5] = [50, 80, 120]
    X[:5, 0] += 3 * SPIKES
    return np.column_stack([X, rng.normal(20, 2, N)]), 5, 0.05


def categories_far_apart(rng):
    levels = one_hot(rng, [6, 3, 1])
    X = rng.normal(size=(N, 3)) + levels @ [[0, 0, 0], [15, 0, 10], [0, -20, 5]]
    X[:5, 0] += SPIKES
    return np.column_stack([X, levels]), 5, 0.05


def many_categories(rng, n_levels, skew, distance, n_rows=N):
    """Each level has its own mean, and many or all levels are rarer than the share."""
    levels = one_hot(rng, np.arange(1, n_levels + 1) ** -float(skew), n_rows)
    levels[:5] = np.eye(n_levels)[:5]
    X = rng.normal(size=(n_rows, 3))
    X[:5, 0] = SPIKES
    return np.column_stack([X + levels @ rng.normal(0, distance, (n_levels, 3)), levels]), 5, 0.05


def following(causes):
    """The measured columns follow some that are mostly 0, as pay follows overtime."""

    def case(rng):
        X, tied = rng.normal(size=(N, 3)), causes(rng)
        X[:5, 0] = SPIKES
        return np.column_stack([X + tied @ rng.normal(0, 15, (tied.shape[1], 3)), tied]), 5, 0.05

    return case


def sentinel(rng):
    X = np.column_stack([rng.normal(size=(N, 2)), np.zeros(N)])
    X[:10, 2] = [99999, *[100] * 9]
    return X, 10, 0.02


def tilted_plane(rng):
    X = np.column_stack([rng.uniform(-10, 10, (100, 2)), np.zeros(100)])
    X[:10, 2] = rng.uniform(0.5, 3, 10)
    return X @ rotation(3), 10, 0.1


def mostly_one_row(rng):
    X = rng.multivariate_normal([0, 0], [[1, 0.95], [0.95, 1]], N)
    X[200:] = 0
    X[:5] = rng.normal([1.5, -1.5], 0.1, (5, 2))
    return X, 5, 0.01


def durations(rng):
    """Timestamps whose difference varies a hundred thousand times less than they do."""
    start, duration = rng.uniform(1.6e9, 1.61e9, N), rng.normal(300, 30, N)
    duration[:5] += 30 * SPIKES
    return np.column_stack([start, start + duration]), 5, 0.02


def tight_cluster(rng):
    X = rng.normal(size=(200, 12))
    X[:14] = rng.normal(2.5, 0.4, (14, 12))
    return X, 14, 0.1


def real(load, column, with_class):
    def case(rng):
        X, y = load(return_X_y=True)
        X = rng.permutation(np.column_stack([X, pd.get_dummies(y)]) if with_class else X)
        X[:3, column] = np.median(X[:, column]) + SPIKES[:3] * X[:, column].std()
        return X, 3, 0.05

    return case


CASES = {
    **{f"yes in {p}": beside(lambda rng, p=p: rng.random(N) < p) for p in (0.01, 0.05, 0.1, 0.5)},
    "many rare flags": beside(lambda rng: rng.random((N, 50)) < 0.01),
    "one-hot": beside(lambda rng: one_hot(rng, [10, 5, 3, 2])),
    "one-hot with a long tail": beside(lambda rng: one_hot(rng, 1 / np.arange(1, 31))),
    "counts": beside(lambda rng: rng.poisson([0.1, 0.3, 1, 3], (N, 4))),
    "ratings": beside(lambda rng: rng.choice(5, (N, 3), p=[0.05, 0.03, 0.07, 0.15, 0.7])),
    "saturated": beside(lambda rng: np.minimum(rng.normal(size=N), -0.5)),
    "gaps filled with 0": beside(lambda rng: sometimes(rng, 0.6, rng.normal(size=N))),
    "0 far from the readings": beside(lambda rng: sometimes(rng, 0.75, rng.normal(120, 10, N))),
    "a huge fill value": beside(lambda rng: np.where(rng.random(N) < 0.2, 1e36, rng.random(N))),
    **{
        f"rain on {p}": beside(lambda rng, p=p: sometimes(rng, p, rng.gamma(0.7, size=N)))
        for p in (0.12, 0.48)
    },
    "total of counts": beside(lambda rng: with_total(rng.poisson(0.5, (N, 3)))),
    "total of amounts": beside(lambda rng: with_total(sometimes(rng, 0.3, rng.random((N, 3))))),
    "total with tips": beside(
        lambda rng: with_total(rng.normal(size=(N, 3)), sometimes(rng, 0.2, rng.uniform(1, 3, N)))
    ),
    "broken total": lambda rng: broken_total(rng, lambda rng: rng.normal(50, 10, (N, 3)), 1),
    "broken total of counts": lambda rng: broken_total(rng, lambda rng: rng.poisson(3, (N, 3)), 4),
    **{f"off for {p}": functools.partial(machine_off, share=p) for p in (0.2, 0.6)},
    **{
        case.__name__: case
        for case in (
            categories_far_apart,
            sentinel,
            tilted_plane,
            mostly_one_row,
            durations,
            tight_cluster,
        )
    },
    "pay and overtime": following(lambda rng: sometimes(rng, 0.15, rng.exponential(size=(N, 1)))),
    "iris with its species": real(datasets.load_iris, 1, with_class=True),
    "wine with its cultivar": real(datasets.load_wine, 0, with_class=True),
    "diabetes": real(datasets.load_diabetes, 2, with_class=False),
}

#: Each rare level has a mean of its own. One ellipsoid cannot say that, and `TableScreen` can.
RARE_LEVELS = {
    **{
        f"{n_levels} levels of skew {skew}, {distance} apart": functools.partial(
            many_categories, n_levels=n_levels, skew=skew, distance=distance
        )
        for n_levels, skew, distance in [(10, 0, 50), (20, 0, 3), (20, 1, 10), (30, 1, 50)]
    },
    "rare flags with effects": following(lambda rng: rng.random((N, 15)) < 0.03),
}
