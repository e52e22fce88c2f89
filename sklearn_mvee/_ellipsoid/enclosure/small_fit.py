"""The short way: a table in memory, a built-in solver, and one call of the compiled core."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ... import _native
from ..._utils import constants
from ..._utils.linalg import EPS
from ..._utils.threads import helpers_for_hire
from ..._utils.typing import Block, FloatArray
from ...solvers import compiled_recipe
from ..geometry import AffineHull, Whitening, from_whitening
from ..rows import ArrayRows, Rows
from .certificate import widening_and_certificate
from .options import Options
from .results import Enclosure
from .warm_start import WarmStart

if TYPE_CHECKING:
    from ..._native import FlatHull, SmallFit

# Beyond this, the passes are all that counts, and the general path's are as fast.
_MAX_ENTRIES = 2**26
# Other types than float64 and float32 are copied. So are a selection of rows, and flat rows.
_MAX_COPIED_ENTRIES = 2**20
# Nearer to rounding, only the general path knows when to stop.
_MIN_TOL = 1e-10
# A smaller fit is over before a thread could help, and never reaches BLAS.
_MIN_FLOPS_FOR_HELP = 3e5


def small_fit(rows: Rows, options: Options, earlier: WarmStart | None) -> Enclosure | None:
    """The certified ellipsoid, or None if this fit needs the general path."""
    recipe = compiled_recipe(options.solver)
    if recipe is None or not isinstance(rows, ArrayRows) or options.tol < _MIN_TOL:
        return None
    size = rows.n_rows * rows.n_columns
    if size > _MAX_COPIED_ENTRIES and not (
        size <= _MAX_ENTRIES
        and rows.is_read_in_place
        and rows.n_columns <= constants.MAX_OWN_PRODUCT_ORDER
    ):
        return None
    values, flat = rows.whole(), None
    fit = _core_fit(values, rows.precisions, recipe, options, earlier)
    if fit is None and size <= _MAX_COPIED_ENTRIES and rows.n_columns <= constants.MAX_OWN_ORDER:
        flat = _native.flat_hull(values, rows.precisions, options.centered)
        fit = None if flat is None else _core_fit(flat.coordinates, 0.0, recipe, options, earlier)
    if fit is None:
        return None
    if flat is None:
        hull, whitener = AffineHull(fit.center, fit.unit), fit.whitener
        nudge, rounding = fit.nudge_length, fit.rounding
    else:
        hull, whitener, nudge, rounding = _carried_back(fit, flat)
        fit.columns["objective"] -= 2 * hull.log_stretch
    rank = len(whitener)
    widening, certificate = widening_and_certificate(
        fit.radius, nudge, rounding, rank, rank + (not options.centered), options.tol, fit.is_solved
    )
    ellipsoid = from_whitening(
        Whitening(hull, whitener).scaled(widening) if flat else Whitening(hull, whitener / widening)
    )
    support = rows.row_numbers(fit.support)
    return Enclosure(ellipsoid, support, fit.support_weights, certificate, fit.n_iter, fit.columns)


def _core_fit(
    values: Block,
    precisions: FloatArray | float,
    recipe: _native.Recipe,
    options: Options,
    earlier: WarmStart | None,
) -> "SmallFit | None":
    n = values.shape[1] + (not options.centered)
    arguments = (
        values,
        precisions,
        options.centered,
        recipe,
        options.tol,
        options.step_limit(n),
        options.working_set,
        options.generator if recipe.is_random else None,
        options.listener,
        None if earlier is None else (earlier.support, earlier.weights),
    )
    if (flops := 2 * len(values) * n**2) < _MIN_FLOPS_FOR_HELP:
        return _native.small_fit(*arguments, None)
    with helpers_for_hire(options.n_jobs, flops) as hire:
        return _native.small_fit(*arguments, hire)


def _carried_back(fit: "SmallFit", flat: "FlatHull") -> tuple[AffineHull, FloatArray, float, float]:
    """The hull, whitener, nudge and rounding of a fit to the coordinates of flat rows."""
    center = flat.origin + flat.basis @ fit.center * flat.unit
    whitener = fit.whitener / fit.unit[:, None]
    # As `Whitening.rounding`, where no half-width is over `sqrt(rank)` units. The coordinates were
    # rounded in the same way, and no row is over two units from their origin.
    gains = np.abs(flat.basis @ whitener)
    gain = (math.sqrt(len(whitener)) + 2) * math.hypot(*gains.sum(axis=0).tolist())
    rounding = fit.rounding + (len(center) + 2) * EPS / 2 * (gain + 1)
    nudge = fit.nudge_length + EPS * math.hypot(*((np.abs(center) / flat.unit) @ gains).tolist())
    return AffineHull(center, flat.unit, flat.basis, flat.thickness), whitener, nudge, rounding
