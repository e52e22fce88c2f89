"""Tables whose groups are known."""

import numpy as np

SHARES, SPREADS = (0.6, 0.3, 0.1), (1.0, 2.0, 0.3)


def three_clouds(n_rows, n_columns=3, seed=0):
    """Of unlike size and spread, the largest first, and each row's cloud."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(3), [round(share * n_rows) for share in SHARES])
    noise = rng.normal(size=(len(labels), n_columns)) * np.take(SPREADS, labels)[:, None]
    return centers(n_columns)[labels] + noise, labels


def centers(n_columns):
    return np.array([0.0, 16.0, -12.0])[:, None] * np.linspace(1, -0.7, n_columns)


def with_gaps(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)
