"""`enclosing_ellipsoid`, the plain function under the estimators."""

from dataclasses import replace

import numpy as np

from ..._input import CheckedTable
from ..._utils.typing import Seed, Table
from ...solvers import Solver
from ..geometry import with_names
from ..rows import ArrayRows, rows_of
from .driver import enclose
from .options import Options
from .results import Enclosure
from .verbose import round_printer


def enclosing_ellipsoid(
    X: Table,
    *,
    solver: str | Solver = "auto",
    assume_centered: bool = False,
    tol: float | None = None,
    max_iter: int | None = None,
    working_set: bool = True,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
) -> Enclosure:
    """Find the smallest ellipsoid around the rows of `X`, with a proof.

    Parameters
    ----------
    X : array-like or Dask collection of shape (n_samples, n_features)
        Any finite numbers. Flat data gives a flat ellipsoid.
    solver, assume_centered, tol, max_iter, working_set, n_jobs, random_state, verbose
        As in `MVEE`.

    Returns
    -------
    Enclosure
        A frozen record of `ellipsoid`, `support`, `weights`, `certificate`, `n_iter` and
        `history`.

    Examples
    --------
    >>> from sklearn_mvee import enclosing_ellipsoid
    >>> result = enclosing_ellipsoid([[-1, 1], [-1, -1], [1, -1], [2, 2], [0, 0]])
    >>> result.ellipsoid
    Ellipsoid(center=[0.5, 0.5], semi_axes=[2.121, 1.5], rank=2)
    >>> result.support
    array([0, 1, 2, 3])
    >>> result.certificate.log_volume_gap < 1e-6
    True
    """
    options = Options.checked(
        solver=solver,
        assume_centered=assume_centered,
        tol=tol,
        max_iter=max_iter,
        working_set=working_set,
        n_jobs=n_jobs,
        random_state=random_state,
        listener=round_printer(verbose),
    )
    # A plain array needs no reading, which would take a fifth of a tiny fit.
    if type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2 and X.size:
        enclosure = enclose(ArrayRows(X, n_jobs=n_jobs), options)
    else:
        table = CheckedTable.of(X)
        enclosure = enclose(rows_of(table, n_jobs, working_set=working_set), options)
        enclosure = replace(enclosure, ellipsoid=with_names(enclosure.ellipsoid, table.names))
    options.warn_unless_converged(enclosure)
    return enclosure
