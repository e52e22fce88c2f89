"""Which other columns tell the most about each one, so that a reason can name them."""

import numpy as np

from .._utils.typing import FloatArray
from .model import Model

# A column informs another if it explains this share of what the others leave unexplained.
_LEAST_SHARE = 0.05


def informants(model: Model, n_numbers: int, n_dates: int) -> FloatArray:
    """A line for each cell to judge, with the weight of each number, date and category in it."""
    n_inputs = n_numbers + n_dates
    weights = np.zeros((n_inputs + len(model.priors),) * 2)
    for view, says in zip(model.views, model.says / model.says.sum(axis=0), strict=True):
        precision = view.single.precisions[0]
        pivots = precision.diagonal()
        weights[:n_inputs, :n_inputs] += says[:, None] * precision**2 / pivots / pivots[:, None]
        for k, prior in enumerate(model.priors if view.effects else ()):
            assert view.effects is not None
            shifts = view.effects.shifts[k][: len(prior.shares)] / view.unit
            ratios = prior.shares @ ((shifts - prior.shares @ shifts) @ precision) ** 2 / pivots
            # Effects are in every other view.
            weights[:n_inputs, n_inputs + k] += 2 * says * ratios / (1 + ratios)
            apart = prior.shares @ (shifts - prior.shares @ shifts) ** 2
            weights[n_inputs + k, :n_inputs] += apart / (1 + apart) / len(model.scales)
    for k, prior in enumerate(model.priors):
        weights[n_inputs + k, n_inputs + prior.partner] = 1
    np.fill_diagonal(weights, 0)
    return np.delete(weights * (weights > _LEAST_SHARE), range(n_numbers, n_inputs), axis=0)
