"""The short way: a small table, a built-in solver, and one call of the compiled core."""

from .. import _core
from .._geometry import AffineHull, Whitening, from_whitening
from .._rows import ArrayRows, Rows
from ..solvers import compiled_recipe
from .certificate import widening_and_certificate
from .options import Options
from .results import Enclosure
from .warm_start import WarmStart

# Every round measures every row. Beyond this many numbers, a shortlist repays its Python.
_MAX_ENTRIES = 2**19
# Nearer to rounding, only the general path knows when to stop.
_MIN_TOL = 1e-10


def small_fit(rows: Rows, options: Options, earlier: WarmStart | None) -> Enclosure | None:
    """The certified ellipsoid, or None if this fit needs the general path."""
    recipe, rank = compiled_recipe(options.solver), rows.n_columns
    if recipe is None or not isinstance(rows, ArrayRows):
        return None
    if rows.n_rows * rank > _MAX_ENTRIES or options.tol < _MIN_TOL:
        return None
    n = rank + (not options.centered)
    fit = _core.small_fit(
        rows.whole(),
        rows.precisions,
        options.centered,
        recipe,
        options.tol,
        options.step_limit(n),
        options.working_set,
        options.generator if recipe.is_random else None,
        options.listener,
        None if earlier is None else (earlier.support, earlier.weights),
    )
    if fit is None:
        return None
    widening, certificate = widening_and_certificate(
        fit.radius, fit.nudge_length, fit.rounding, rank, n, options.tol, fit.is_solved
    )
    ellipsoid = from_whitening(Whitening(AffineHull(fit.center, fit.unit), fit.whitener / widening))
    support = rows.row_numbers(fit.support)
    return Enclosure(ellipsoid, support, fit.support_weights, certificate, fit.n_iter, fit.columns)
