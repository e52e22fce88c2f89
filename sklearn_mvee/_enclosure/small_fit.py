"""The short way: a small table, a built-in solver, and one call of the compiled core."""

from .. import _core
from .._geometry import AffineHull, Whitening, from_whitening
from .._rows import ArrayRows, Rows
from ..solvers import compiled_recipe
from .certificate import widening_and_certificate
from .options import Options
from .results import Enclosure
from .warm_start import WarmStart

# Every round measures every row. Beyond these sizes, a shortlist repays its Python.
_MAX_ROWS = 2**15
_MAX_ENTRIES = 2**20
# Other types than float64 and float32 are copied, and so is a selection of rows.
_MAX_COPIED_ENTRIES = 2**17
# Nearer to rounding, only the general path knows when to stop.
_MIN_TOL = 1e-10


def small_fit(rows: Rows, options: Options, earlier: WarmStart | None) -> Enclosure | None:
    """The certified ellipsoid, or None if this fit needs the general path."""
    recipe, rank = compiled_recipe(options.solver), rows.n_columns
    if recipe is None or not isinstance(rows, ArrayRows):
        return None
    max_entries = _MAX_ENTRIES if rows.is_read_in_place else _MAX_COPIED_ENTRIES
    if rows.n_rows > min(_MAX_ROWS, max_entries // rank) or options.tol < _MIN_TOL:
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
