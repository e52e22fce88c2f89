"""The strongest published method, as the yardstick for speed.

It is Wolfe-Atwood with a Kumar-Yildirim start and Harman-Pronzato elimination, once in plain NumPy
and once in C. Neither checks its input or certifies its answer.
"""

import ctypes
import functools
import itertools
import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

TOL = 1e-7
# Made once: finding the thread pools would add milliseconds to each run.
_POOLS = ThreadpoolController()


def kumar_yildirim(points: np.ndarray) -> np.ndarray:
    dim = points.shape[1]
    rng = np.random.default_rng(0)
    basis, weights = np.zeros((dim, dim)), np.zeros(len(points))
    for k in range(dim):
        direction = rng.standard_normal(dim)
        heights = points @ (direction - (basis @ direction) @ basis)
        top, bottom = heights.argmax(), heights.argmin()
        weights[[top, bottom]] = 1
        chord = points[top] - points[bottom]
        chord -= (basis @ chord) @ basis
        basis[k] = chord / np.linalg.norm(chord)
    return weights / weights.sum()


@functools.cache
def _wolfe_atwood() -> Callable[..., int]:
    """`wolfe_atwood.c`, built for this very CPU and free to reorder its sums."""
    source = Path(__file__).with_name("wolfe_atwood.c")
    flags = [
        "-O3",
        "-march=native",
        "-fassociative-math",
        "-fno-signed-zeros",
        "-fno-trapping-math",
    ]
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/wolfe_atwood.so"
        subprocess.run(["cc", *flags, "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
        solve = ctypes.CDLL(library).wolfe_atwood
    solve.argtypes = [*[ctypes.c_void_p] * 2, *[ctypes.c_long] * 2, ctypes.c_double]
    return solve


def c_baseline(points: np.ndarray) -> int:
    """The number of steps. The start is found in NumPy."""
    weights = kumar_yildirim(points)
    lifted = np.column_stack([points, np.ones(len(points))])
    return _wolfe_atwood()(lifted.ctypes.data, weights.ctypes.data, *lifted.shape, TOL)


def numpy_baseline(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and the shape matrix. It runs on one thread, where it is steadiest."""
    with _POOLS.limit(limits=1):
        lifted, weights, inverse = _solve(points)
    return weights @ lifted[:, :-1], inverse[:-1, :-1] / points.shape[1]


def _solve(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    weights = kumar_yildirim(points)
    lifted = np.column_stack([points, np.ones(len(points))])
    n = lifted.shape[1]
    inverse = np.linalg.inv((lifted.T * weights) @ lifted)
    kappa = np.einsum("ij,ij->i", lifted @ inverse, lifted)
    for step in itertools.count():
        if step % max(n, 50) == 0:
            gap = max(kappa.max() - n, 0)
            floor = n * (1 + gap / 2 - math.sqrt(gap * (4 + gap - 4 / n)) / 2)
            keep = (kappa >= floor) | (weights > 0)
            if keep.mean() < 0.8:
                lifted, weights, kappa = lifted[keep], weights[keep], kappa[keep]
        support = np.flatnonzero(weights)
        up, down = kappa.argmax(), support[kappa[support].argmin()]
        j = up if kappa[up] - n >= n - kappa[down] else down
        if abs(kappa[j] - n) <= TOL * n:
            break
        size = max(-weights[j], (kappa[j] - n) / ((n - 1) * kappa[j]))
        column = inverse @ lifted[j]
        factor = size / (1 + size * kappa[j])
        kappa = (kappa - factor * (lifted @ column) ** 2) * (1 + size)
        inverse = (inverse - np.outer(factor * column, column)) * (1 + size)
        weights[j] += size
        weights /= 1 + size
    return lifted, weights, inverse
