"""The four methods of Tao, Zhang and Lu (2018). `Solver` states the problem that they solve."""

import numpy as np

from .._native import Recipe
from .._utils.parameters import check_choice
from . import _steps
from ._coordinate import CoordinateSolver, Iterate
from ._dual import Progress

# These methods need about n / tol steps, so 1e-7 is out of their reach.
_SUBLINEAR_TOL = 1e-3
_STALLED_MAX_ITER = 10_000


class CoordinateDescent(CoordinateSolver):
    """Coordinate descent (CD): move the weight with the largest projected gradient.

    It minimises `h(u)` over `u >= 0`. See `Solver` for the problem and the stopping rule.

    Parameters
    ----------
    step : {"constant", "diminishing", "backtracking", "exact"}, default="constant"
        The step length. "diminishing" converges slowly, so its default `tol` is 1e-3.
    init : {"kumar-yildirim", "uniform"}, default="kumar-yildirim"
        The first weights: on a few extreme rows, or on all of them.

    References
    ----------
    Tao, Zhang and Lu (2018). Coordinate Descent algorithm to compute the minimum volume enclosing
    ellipsoid.

    Kumar and Yildirim (2005). Minimum-volume enclosing ellipsoids and core sets. Journal of
    Optimization Theory and Applications 126, 1-21.

    Examples
    --------
    >>> from sklearn_mvee import enclosing_ellipsoid
    >>> from sklearn_mvee.solvers import CoordinateDescent
    >>> X = [[-1, 1], [-1, -1], [1, -1], [2, 2]]
    >>> (32 * enclosing_ellipsoid(X, solver=CoordinateDescent(step="exact")).weights).round(3)
    array([ 9.,  4.,  9., 10.])
    """

    def __init__(self, *, step: str = "constant", init: str = "kumar-yildirim") -> None:
        self.step = step
        self.init = init

    def _step(self, kappa: float, iterate: Iterate) -> float:
        return _steps.STEPS[self.step](kappa, iterate.n, iterate.n_steps)

    def default_tol(self) -> float:
        check_choice("step", self.step, _steps.STEPS)
        tol = super().default_tol()
        return _SUBLINEAR_TOL if self.step == "diminishing" else tol

    def _compiled_recipe(self) -> Recipe:
        return Recipe("most violated", self.step, self.init)


class _SimplexSolver(CoordinateSolver):
    """Keeps the weights' sum at 1, and takes the best step that does so."""

    _on_simplex = True

    def _step(self, kappa: float, iterate: Iterate) -> float:
        return _steps.on_simplex(kappa, iterate.n, iterate.n_steps)


class WolfeAtwood(_SimplexSolver):
    """Wolfe-Atwood (WA): Frank-Wolfe with away steps.

    It minimises `h(u)` on the simplex. See `Solver` for the problem and the stopping rule.

    Parameters
    ----------
    init : {"kumar-yildirim", "uniform"}, default="kumar-yildirim"
        The first weights: on a few extreme rows, or on all of them.

    References
    ----------
    Atwood (1973). Sequences converging to D-optimal designs of experiments. The Annals of
    Statistics 1, 342-352.

    Ahipasaoglu, Sun and Todd (2008). Linear convergence of a modified Frank-Wolfe algorithm for
    computing minimum-volume enclosing ellipsoids. Optimization Methods and Software 23, 5-19.
    """

    def __init__(self, *, init: str = "kumar-yildirim") -> None:
        self.init = init

    def _compiled_recipe(self) -> Recipe:
        return Recipe("most violated", "on simplex", self.init)


class FrankWolfe(_SimplexSolver):
    """Khachiyan's Frank-Wolfe method (FW-K): always raise the weight of the farthest row.

    It minimises `h(u)` on the simplex: see `Solver`. No weight ever returns to 0, so it stops
    as soon as every `kappa <= n (1 + tol)`, and its default `tol` is 1e-3.

    Parameters
    ----------
    init : {"uniform", "kumar-yildirim"}, default="uniform"
        The first weights: on all rows, or on a few extreme ones.

    References
    ----------
    Khachiyan (1996). Rounding of polytopes in the real number model of computation. Mathematics of
    Operations Research 21, 307-320.
    """

    def __init__(self, *, init: str = "uniform") -> None:
        self.init = init

    def _pick(self, iterate: Iterate, random_state: np.random.Generator) -> int:
        return iterate.highest

    def _progress(self, iterate: Iterate) -> Progress:
        progress = iterate.progress()
        return progress._replace(error=progress.max_kappa / iterate.n - 1)

    def default_tol(self) -> float:
        return max(super().default_tol(), _SUBLINEAR_TOL)

    def _compiled_recipe(self) -> Recipe:
        return Recipe("highest", "on simplex", self.init)


class RandomizedCoordinateDescent(CoordinateSolver):
    """Randomized coordinate descent (RCD): draw a row in proportion to its gradient's size.

    It minimises `h(u)` over `u >= 0`, with CD's constant step. See `Solver` for the problem
    and the stopping rule. The draws follow the fit's `random_state`.

    Parameters
    ----------
    sampling : {"projected", "gradient"}, default="projected"
        "projected" leaves out rows whose weight cannot fall any further. "gradient" is the
        paper's rule: it wastes nearly every draw on them, and gives up after 10,000 steps.
    init : {"kumar-yildirim", "uniform"}, default="kumar-yildirim"
        The first weights: on a few extreme rows, or on all of them.

    References
    ----------
    Tao, Zhang and Lu (2018). Coordinate Descent algorithm to compute the minimum volume enclosing
    ellipsoid.

    Nesterov (2012). Efficiency of coordinate descent methods on huge-scale optimization problems.
    SIAM Journal on Optimization 22, 341-362.
    """

    def __init__(self, *, sampling: str = "projected", init: str = "kumar-yildirim") -> None:
        self.sampling = sampling
        self.init = init

    def _pick(self, iterate: Iterate, random_state: np.random.Generator) -> int:
        sizes = np.abs(iterate.kappa - iterate.n)
        if self.sampling == "projected":
            sizes *= (iterate.weights > 0) | (iterate.kappa > iterate.n)
        totals = sizes.cumsum()
        return int(totals.searchsorted((1 - random_state.random()) * totals[-1]))

    def _step(self, kappa: float, iterate: Iterate) -> float:
        return _steps.constant(kappa, iterate.n, iterate.n_steps)

    def default_tol(self) -> float:
        check_choice("sampling", self.sampling, ("projected", "gradient"))
        return super().default_tol()

    def default_max_iter(self, n: int) -> int:
        return _STALLED_MAX_ITER if self.sampling == "gradient" else super().default_max_iter(n)

    def _compiled_recipe(self) -> Recipe:
        return Recipe(self.sampling, "constant", self.init, is_random=True)
