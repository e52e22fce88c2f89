"""Every method that `speed.py` compares, behind one interface."""

import functools
import importlib.util
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from baseline import numpy_baseline

from sklearn_mvee import MVEE

Shape = tuple[np.ndarray, np.ndarray]

_R_SCRIPT = """
args <- commandArgs(TRUE); m <- as.integer(args[2]); d <- as.integer(args[3])
x <- matrix(readBin(args[1], "double", m * d), m, d, byrow = TRUE)
loadNamespace("cluster"); start <- Sys.time(); fit <- cluster::ellipsoidhull(x)
seconds <- as.double(Sys.time() - start, units = "secs")
writeBin(c(seconds, fit$loc, solve(fit$cov) / fit$d2), args[1])
"""


@dataclass(frozen=True)
class Answer:
    center: np.ndarray
    shape: np.ndarray
    seconds: float


@dataclass(frozen=True)
class Method:
    name: str
    run: Callable[[np.ndarray], Answer]
    #: Beyond this many numbers it takes minutes, or more memory than there is.
    max_entries: float = np.inf
    is_installed: bool = True
    #: False if it allocates where tracemalloc cannot see.
    is_traceable: bool = True


def timed(solve: Callable[[np.ndarray], Shape]) -> Callable[[np.ndarray], Answer]:
    def run(X: np.ndarray) -> Answer:
        start = time.perf_counter()
        center, shape = solve(X)
        return Answer(center, shape, time.perf_counter() - start)

    return run


def ours(X: np.ndarray, solver: str) -> Shape:
    model = MVEE(contamination=0, solver=solver).fit(X)
    return model.center_, model.shape_


def nautilus(X: np.ndarray) -> Shape:
    from nautilus.bounds.basic import minimum_volume_enclosing_ellipsoid

    return minimum_volume_enclosing_ellipsoid(X)[:2]


def cvxpy(X: np.ndarray) -> Shape:
    import cvxpy as cp

    root, shift = cp.Variable((X.shape[1],) * 2, symmetric=True), cp.Variable((1, X.shape[1]))
    inside = cp.norm(X @ root + np.ones((len(X), 1)) @ shift, axis=1) <= 1
    problem = cp.Problem(cp.Maximize(cp.log_det(root)), [inside])
    problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    return -np.linalg.solve(root.value, shift.value[0]), root.value @ root.value


def ellipsoidhull(X: np.ndarray) -> Answer:
    """Timed inside R, so that starting R and passing the data do not count."""
    with tempfile.TemporaryDirectory() as folder:
        path, d = Path(folder, "numbers"), X.shape[1]
        X.tofile(path)
        command = ["Rscript", "-e", _R_SCRIPT, str(path), *map(str, X.shape)]
        subprocess.run(command, check=True, capture_output=True)
        numbers = np.fromfile(path)
    return Answer(numbers[1 : d + 1], numbers[d + 1 :].reshape(d, d), float(numbers[0]))


def _has_r_cluster() -> bool:
    probe = ["Rscript", "-e", "library(cluster)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def all_methods() -> list[Method]:
    def has(module: str) -> bool:
        return importlib.util.find_spec(module) is not None

    return [
        *(
            Method(f"MVEE, {solver}", timed(functools.partial(ours, solver=solver)))
            for solver in ("auto", "cd", "wa", "rcd", "fwk")
        ),
        Method("NumPy baseline", timed(numpy_baseline)),
        Method("nautilus-sampler", timed(nautilus), 2e6, has("nautilus")),
        Method("CVXPY with Clarabel", timed(cvxpy), 1e5, has("cvxpy"), is_traceable=False),
        Method("R, ellipsoidhull", ellipsoidhull, 2e6, _has_r_cluster(), is_traceable=False),
    ]
