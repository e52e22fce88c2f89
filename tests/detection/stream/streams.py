"""Streams to try, and feeding one to a model."""

import numpy as np


def stream(kind, n_rows, n_columns, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n_rows, n_columns))
    time = np.linspace(0, 1, n_rows)[:, None]
    return {
        "gaussian": lambda: X,
        "uniform": lambda: rng.random(X.shape),
        "heavy": lambda: rng.standard_t(3, X.shape),
        "skewed": lambda: rng.exponential(size=X.shape),
        "drifting": lambda: X + 3 * time,
        "sorted": lambda: X[X[:, 0].argsort()],
        "widening": lambda: X[np.linalg.norm(X, axis=1).argsort()],
        "narrowing": lambda: X[np.linalg.norm(X, axis=1).argsort()[::-1]],
        "jumping": lambda: X + 1000 * (time > 0.5),
        "sphere": lambda: X / np.linalg.norm(X, axis=1, keepdims=True),
        "counts": lambda: rng.poisson(3, X.shape).astype(float),
    }[kind]()


def fed(model, X, size):
    for start in range(0, len(X), size):
        model.partial_fit(X[start : start + size])
    return model
