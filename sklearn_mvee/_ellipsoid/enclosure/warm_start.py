"""The first working set: all rows, the core set, or those and an earlier support."""

from dataclasses import dataclass, replace

import numpy as np

from ..._utils import constants
from ..._utils.typing import FloatArray, IndexArray
from ...solvers._dual import State
from ..geometry import Ellipsoid
from ..rows import NumberedRows, Rows
from .core_set import CoreSet
from .options import Options
from .preconditioning import spanned_whitening
from .working_set import WorkingSet


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What an earlier fit found, which may be close to optimal or may be useless."""

    ellipsoid: Ellipsoid
    support: IndexArray
    weights: FloatArray


def first_working_set(
    rows: Rows, core_set: CoreSet, options: Options, earlier: WarmStart | None
) -> WorkingSet:
    some, preconditioner = core_set.seeds, core_set.preconditioner
    if not options.working_set:
        some = rows.take(np.arange(rows.n_rows))
        preconditioner = spanned_whitening(some.values, preconditioner.hull, options.centered)
    cold = WorkingSet.of(some, preconditioner, options.centered)
    if earlier is None:
        return cold
    exists = earlier.support < rows.n_rows
    support, weights = earlier.support[exists], earlier.weights[exists]
    if options.working_set:
        warm = _with_support(cold, rows.take(support), weights)
    else:
        everywhere = np.zeros(rows.n_rows)
        everywhere[support] = weights
        warm = replace(cold, weights=everywhere)
    state = None if warm.weights is None else State.at(warm.points, warm.weights)
    if state is None or not state.progress.error < constants.MAX_WARM_ERROR:
        return cold
    return replace(warm, weights=state.weights)


def _with_support(cold: WorkingSet, support: NumberedRows, weights: FloatArray) -> WorkingSet:
    some = NumberedRows.joined([support, cold.rows])
    distinct = some.first_copies()
    weights = np.append(weights, np.zeros(len(cold.rows)))[distinct]
    return replace(
        WorkingSet.of(some[distinct], cold.preconditioner, cold.centered), weights=weights
    )
