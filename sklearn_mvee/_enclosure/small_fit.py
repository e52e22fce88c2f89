"""The short way: a small table, a built-in solver, and one call of the compiled core."""

import functools

from .. import _core
from .._geometry import AffineHull, Whitening, from_whitening
from .._rows import ArrayRows, Rows
from .._utils.threads import blas_threads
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
# With points this short, hardly any matrix is large enough to reach BLAS and its threads.
_MAX_LENGTH_WITHOUT_BLAS = 16


def small_fit(rows: Rows, options: Options, earlier: WarmStart | None) -> Enclosure | None:
    """The certified ellipsoid, or None if this fit needs the general path."""
    recipe, rank = compiled_recipe(options.solver), rows.n_columns
    if recipe is None or not isinstance(rows, ArrayRows):
        return None
    max_entries = _MAX_ENTRIES if rows.is_read_in_place else _MAX_COPIED_ENTRIES
    if rows.n_rows > min(_MAX_ROWS, max_entries // rank) or options.tol < _MIN_TOL:
        return None
    n = rank + (not options.centered)
    job = functools.partial(
        _core.small_fit,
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
    if n <= _MAX_LENGTH_WITHOUT_BLAS:
        fit = job()
    else:
        with blas_threads.single():
            blas_threads.expect(flops=2 * rows.n_rows * n**2)
            with blas_threads.lent(flops=2 * min(rows.n_rows, 8 * n) * n**2):
                fit = job()
    if fit is None:
        return None
    widening, certificate = widening_and_certificate(
        fit.radius, fit.nudge_length, fit.rounding, rank, n, options.tol, fit.is_solved
    )
    ellipsoid = from_whitening(Whitening(AffineHull(fit.center, fit.unit), fit.whitener / widening))
    support = rows.row_numbers(fit.support)
    return Enclosure(ellipsoid, support, fit.support_weights, certificate, fit.n_iter, fit.columns)
