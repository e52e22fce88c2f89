"""The data of the speed benchmarks. A case is a kind, a number of rows and a number of columns."""

import numpy as np
from reporting import sized
from sklearn.datasets import make_blobs

from sklearn_mvee import datasets

Case = tuple[str, int, int]

SMALL: list[Case] = [
    ("gaussian", 20, 2),
    ("gaussian", 200, 2),
    ("gaussian", 300, 3),
    ("gaussian", 5000, 3),
    ("gaussian", 1000, 5),
    ("ball", 500, 5),
    ("cauchy", 500, 10),
    ("gaussian", 500, 10),
    ("cauchy", 1800, 30),
]
LARGE: list[Case] = [
    ("cauchy", 30_000, 100),
    ("gaussian", 1_000_000, 10),
    ("gaussian", 100_000, 20),
    ("cube", 100_000, 20),
    ("gaussian", 100_000, 50),
    ("gaussian", 30_000, 100),
    ("gaussian", 1000, 500),
]
MIDDLE: list[Case] = [
    ("gaussian", 34_000, 3),
    ("cube", 200_000, 6),
    ("gaussian", 100_000, 20),
    ("correlated", 100_000, 20),
    ("gaussian", 60_000, 45),
    ("correlated", 40_000, 70),
    ("gaussian", 20_000, 90),
    ("cauchy", 30_000, 100),
    ("cube", 900, 400),
]
ROBUST: list[Case] = [
    ("gaussian", 400, 4),
    ("gaussian", 5000, 10),
    ("gaussian", 3000, 90),
    ("gaussian", 60_000, 4),
    ("gaussian", 100_000, 20),
    ("gaussian", 30_000, 100),
    ("gaussian", 2_000_000, 12),
]
GROUPS: list[Case] = [
    ("gaussian", 100, 2),
    ("blobs", 200, 4),
    ("gaussian", 300, 5),
    ("cauchy", 500, 3),
    ("blobs", 1000, 10),
    ("gaussian", 1000, 20),
]
HARD: list[Case] = [("ball", 20_000, 30), ("ball", 10_000, 60), ("shell", 40_000, 40)]


def shrunk(case: Case) -> Case:
    """The case itself, or with `--tiny` a small one of its kind."""
    kind, n_rows, n_columns = case
    return sized(case, (kind, min(n_rows, 200), min(n_columns, 4)))


def make(kind: str, n_rows: int, n_columns: int, seed: int = 0) -> np.ndarray:
    _, n_rows, n_columns = shrunk((kind, n_rows, n_columns))
    if kind == "correlated":
        mixing = np.random.default_rng(seed + 1).standard_normal((n_columns, n_columns))
        return make("gaussian", n_rows, n_columns, seed) @ mixing + 5
    if kind == "blobs":
        return make_blobs(n_rows, n_columns, random_state=seed)[0]
    if kind == "shell":
        radii = np.random.default_rng(seed + 1).normal(1, 0.001, (n_rows, 1))
        return radii * make("sphere", n_rows, n_columns, seed)
    return getattr(datasets, f"make_{kind}")(n_rows, n_columns, random_state=seed)


def describe(case: Case) -> str:
    return "{} {:,} x {}".format(*case)
