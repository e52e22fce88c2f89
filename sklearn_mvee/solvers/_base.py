"""The contract between a solver and the code that calls it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from sklearn.base import BaseEstimator

from .. import _native
from .._utils.storage import Stored
from .._utils.threads import helpers_for_hire
from .._utils.typing import Columns, FloatArray
from ._dual import kumar_yildirim, singular_weights


@dataclass(frozen=True, eq=False)
class Solution(Stored):
    """What `Solver.solve` returns.

    Attributes
    ----------
    weights : ndarray of shape (n_points,)
        Non-negative. They need not sum to 1.
    n_iter : int
        The steps taken.
    converged : bool
        Whether the stopping rule holds.
    history : dict of ndarray, default=None
        Optional: one entry a step, with the columns of `MVEE.history_`.
    """

    weights: FloatArray
    n_iter: int
    converged: bool
    history: Columns | None = None


class Solver(Stored, BaseEstimator, ABC):  # type: ignore[misc]
    """Base class of the solvers. A subclass holds settings only, and implements `solve`.

    For points `y_i` of length `n`, the primal problem is the smallest centred ellipsoid::

        minimise  -log det H    subject to  y_i' H y_i <= n

    A solver works on its dual, over weights `u >= 0`::

        minimise  h(u) = -log det M + n (sum u - 1),    M = sum u_i y_i y_i'

    The gradient of `h` is `n - kappa`, with `kappa_i = y_i' M^-1 y_i`, and `H = M^-1` at the
    optimum. A solver stops when, for weights scaled to sum to 1, every `kappa_i <= n (1 + tol)`,
    and `kappa_i >= n (1 - tol)` wherever `u_i > 0`.

    Centres, units, flat data, large data and the certificate are the caller's job.
    """

    @abstractmethod
    def solve(
        self,
        points: FloatArray,
        weights: FloatArray,
        *,
        tol: float,
        max_iter: int,
        random_state: np.random.Generator,
    ) -> Solution:
        """Improve `weights` until the stopping rule holds, in at most `max_iter` steps.

        Parameters
        ----------
        points : ndarray of shape (n_points, n)
            Well scaled, of rank `n`. Do not change them.
        weights : ndarray of shape (n_points,)
            The start: they sum to 1 and make `M` regular. They may be changed in place.
        tol : float
            The tolerance of the stopping rule.
        max_iter : int
            At least 1.
        random_state : numpy.random.Generator
            The only source of randomness to use.
        """

    def initial_weights(self, points: FloatArray) -> FloatArray:
        """The weights to start from when there is no earlier solution."""
        return kumar_yildirim(points)

    def default_tol(self) -> float:
        """What `tol=None` means. It is called first, so it may also check the settings."""
        return 1e-7

    def default_max_iter(self, n: int) -> int:
        """What `max_iter=None` means for points of length `n`."""
        return 500_000 + 50_000 * n


def compiled_recipe(solver: Solver) -> _native.Recipe | None:
    """What the compiled core can run in this solver's place, if anything.

    A recipe is not inherited: a subclass, or an object with a method of its own, may behave in
    any way, so it runs as it is written.
    """
    describe = vars(type(solver)).get("_compiled_recipe")
    if describe is None or not _native.is_enabled() or any(map(callable, vars(solver).values())):
        return None
    recipe: _native.Recipe = describe(solver)
    return recipe


def compiled_solution(
    recipe: _native.Recipe,
    points: FloatArray,
    weights: FloatArray,
    tol: float,
    max_iter: int,
    random_state: np.random.Generator,
) -> Solution:
    with helpers_for_hire(None, flops=2 * points.size * points.shape[1]) as hire:
        found = _native.solve(recipe, points, weights, tol, max_iter, random_state, hire)
    if found is None:
        raise singular_weights()
    return Solution(*found)
