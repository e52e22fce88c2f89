"""D-optimal experimental design: the enclosing ellipsoid's dual problem, read for its weights."""

import math
from dataclasses import dataclass

from .._enclosure import Options, enclose, round_printer
from .._geometry import whitening_of
from .._rows import rows_of
from .._storage import Stored
from .._tables import CheckedTable
from .._utils.parameters import check_count
from .._utils.typing import FloatArray, IndexArray, Seed, Table
from ..solvers import Solver
from .rounding import efficient_rounding


@dataclass(frozen=True, eq=False)
class Design(Stored):
    """What `d_optimal_design` returns.

    Attributes
    ----------
    support : ndarray of shape (n_support,)
        The numbers of the candidate rows to run, in increasing order.
    weights : ndarray of shape (n_support,)
        The share of the runs for each, summing to 1.
    efficiency : float
        A proven lower bound on the D-efficiency of `weights`, at most 1.
    counts : ndarray of shape (n_support,) or None
        Whole numbers of runs that sum to `n_runs`, if that was given. With fewer runs than
        support rows, some are 0.
    """

    support: IndexArray
    weights: FloatArray
    efficiency: float
    counts: IndexArray | None


def d_optimal_design(
    F: Table,
    *,
    n_runs: int | None = None,
    solver: str | Solver = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    working_set: bool = True,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
) -> Design:
    """Share experimental runs among candidates so as to maximise `det(F' diag(weights) F)`.

    Parameters
    ----------
    F : array-like or Dask collection of shape (n_candidates, n_terms)
        The model matrix: one row a candidate run. Include a column of ones for an intercept.
    n_runs : int, default=None
        If given, the weights are also rounded to this many runs, which is at least `n_terms`.
    solver, tol, max_iter, working_set, n_jobs, random_state, verbose
        As in `MVEE`.

    Returns
    -------
    Design
        A frozen record of `support`, `weights`, `efficiency` and `counts`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_mvee import d_optimal_design
    >>> x = np.linspace(-1, 1, 21)
    >>> design = d_optimal_design(np.vander(x, 3), n_runs=12)
    >>> x[design.support], design.counts
    (array([-1.,  0.,  1.]), array([4, 4, 4]))
    """
    options = Options.checked(
        solver=solver,
        assume_centered=True,
        tol=tol,
        max_iter=max_iter,
        working_set=working_set,
        n_jobs=n_jobs,
        random_state=random_state,
        listener=round_printer(verbose),
    )
    check_count("n_runs", n_runs, optional=True)
    rows = rows_of(CheckedTable.of(F), n_jobs, working_set=working_set)
    n_terms = rows.n_columns
    if n_runs is not None and n_runs < n_terms:
        raise ValueError(
            f"n_runs={n_runs} cannot estimate a model of {n_terms} terms. Ask for at least "
            f"{n_terms} runs, or drop terms."
        )
    enclosure = enclose(rows, options)
    if enclosure.ellipsoid.rank < n_terms:
        raise ValueError(
            f"These candidates cannot estimate the model: F has {n_terms} columns but rank "
            f"{enclosure.ellipsoid.rank}. Add candidates with more levels, or drop the terms that "
            "are combinations of others."
        )
    options.warn_unless_converged(enclosure)
    counts = None
    if n_runs is not None:
        points = whitening_of(enclosure.ellipsoid).whiten(rows.take(enclosure.support).values)
        counts = efficient_rounding(points, enclosure.weights, int(n_runs))
    # This is n / max(kappa), with the certificate's allowance for rounding.
    efficiency = math.exp(-2 * enclosure.certificate.log_volume_gap / n_terms)
    return Design(enclosure.support, enclosure.weights, efficiency, counts)
