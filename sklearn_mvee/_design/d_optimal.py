"""D-optimal experimental design: the enclosing ellipsoid's dual problem, read for its weights."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._ellipsoid.enclosure import Options, enclose, round_printer
from .._ellipsoid.rows import rows_of
from .._input import CheckedTable
from .._utils.storage import Stored
from .._utils.threads import blas_threads
from .._utils.typing import FloatArray, IndexArray, Seed, Table
from ..solvers import Solver
from .exact import Candidates, exact_design
from .rank import require_full_rank
from .request import Request


@dataclass(frozen=True, eq=False)
class Design(Stored):
    """What `d_optimal_design` returns.

    Attributes
    ----------
    support : ndarray of shape (n_support,)
        The numbers of the candidate rows that `weights` or `counts` use, in increasing order.
    weights : ndarray of shape (n_support,)
        The best share of the runs for each, summing to 1. It is 0 for a row that only `counts`
        uses. `n_runs`, `replace` and `fixed` play no part in it.
    efficiency : float
        A proven lower bound on the D-efficiency of `weights`, at most 1.
    counts : ndarray of shape (n_support,) or None
        Whole numbers of runs that sum to `n_runs`, if that was given. They include the fixed
        runs, and some may be 0.
    counts_efficiency : float or None
        A proven lower bound on the D-efficiency of `counts`. It compares them with the best
        weights, which whole numbers seldom match, so the best possible `counts` can be below 1.
    """

    support: IndexArray
    weights: FloatArray
    efficiency: float
    counts: IndexArray | None
    counts_efficiency: float | None = None


def d_optimal_design(
    F: Table,
    *,
    n_runs: int | None = None,
    replace: bool = True,
    fixed: ArrayLike | None = None,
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
        If given, also search for the best design of this many runs: from `n_terms` to 10**12.
    replace : bool, default=True
        If False, no new run repeats a candidate, be it a fixed one or another new one.
    fixed : array-like of int, default=None
        The row numbers of runs already made. They may repeat, and they count toward `n_runs`.
    solver, tol, max_iter, working_set, n_jobs, random_state, verbose
        As in `MVEE`. `random_state` also seeds the search, and None means 0.

    Returns
    -------
    Design
        A frozen record of `support`, `weights`, `efficiency`, `counts` and `counts_efficiency`.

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
    table = CheckedTable.of(F)
    n_terms = table.n_columns
    request = Request.checked(n_runs, replace, fixed, n_terms)
    rows = rows_of(table, n_jobs, working_set=working_set, if_reordered="raise")
    if rows.n_rows < n_terms:
        raise ValueError(
            f"These candidates cannot estimate the model: F has {n_terms} columns but only "
            f"{rows.n_rows} rows, so at most rank {rows.n_rows}. Give it at least {n_terms} rows, "
            "or drop terms."
        )
    if request is not None:
        request.check_candidates(rows.n_rows)
    enclosure = enclose(rows, options)
    require_full_rank(enclosure.ellipsoid, rows)
    options.warn_unless_converged(enclosure)
    # This is n / max(kappa), with the certificate's allowance for rounding.
    efficiency = math.exp(-2 * enclosure.certificate.log_volume_gap / n_terms)
    if request is None:
        return Design(enclosure.support, enclosure.weights, efficiency, None)
    candidates = Candidates(table, rows, enclosure, n_jobs)
    with blas_threads.single():
        numbers, runs, runs_efficiency = exact_design(candidates, request, options.generator)
    support = np.union1d(enclosure.support, numbers)
    weights, counts = np.zeros(len(support)), np.zeros(len(support), np.int64)
    weights[support.searchsorted(enclosure.support)] = enclosure.weights
    counts[support.searchsorted(numbers)] = runs
    return Design(support, weights, efficiency, counts, runs_efficiency)
