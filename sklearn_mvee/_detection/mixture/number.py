"""How many components the rows earn. Start with too many, and merge for as long as that pays.

Merging finds what splitting misses: a small group, two bars that cross, a ring inside a ring.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import fdtri

from ..._utils.blocks import squared_lengths
from ..._utils.typing import FloatArray
from ..robust import FREEDOM
from .fitting import Fit, fit_from, fit_mixture, fit_to_labels
from .merging import merged
from .mixture import Placement

_MOST = 48
_FEWEST_ROWS = 10
# Merging takes time as the square of this product of components and columns.
_MOST_AXES = 2000
_FIRST_STEPS = 2
_ROWS_PER_COLUMN = 10
# One cut explains this share of the variance of two equal groups that are 5 deviations apart.
_PLAIN_GAP = 0.86
# A column with more rounding variance than this has levels, which are no groups.
_FINE = 1e-3
# Up to this many components are likely to be separate groups, whose exact number matters. More
# tile a shape, and a coarse search does as well.
_FEW = 12
# Tails from heavy to nearly Gaussian. With one kind alone, a second component would mend the tail.
_FREEDOMS = (3, FREEDOM, 100)

#: Higher is better.
Merit = Callable[[Fit], float]


def too_many(points: FloatArray, floor: FloatArray, at_least: int = 1, most: int = _MOST) -> Fit:
    """The top of the ladder."""
    n_rows, n_columns = points.shape
    count = max(min(most, n_rows // _FEWEST_ROWS, _MOST_AXES // n_columns), at_least)
    return fit_mixture(points, count, floor, _FIRST_STEPS)


def ladder(fit: Fit, lowest: int = 1) -> Iterator[Fit]:
    """`fit`, and fits with ever fewer components, down to `lowest`."""
    yield fit
    while len(fit.mixture) > lowest:
        count = len(fit.mixture)
        # A component can starve on the way, and must not leave fewer than `lowest`.
        fewest = max(count // 2 if count > _FEW else round(count * 2 / 3), lowest)
        for target in range(fewest, count):
            if len((fewer := _with_fewer(fit, target)).mixture) >= lowest:
                break
        fit = fewer
        yield fit


def earned(top: Fit, merit: Merit, *, patience: float = 2, is_hasty: bool = False) -> Fit:
    """The best fit: down the ladder until `patience` rungs are worse, and then one by one.

    A hasty search takes that care only among few components.
    """
    best, highest, n_worse = top, -math.inf, 0
    for fit in ladder(top):
        n_worse += 1
        if (value := merit(fit)) > highest:
            best, highest, n_worse = fit, value, 0
        if n_worse >= (1 if is_hasty and len(fit.mixture) >= _FEW else patience):
            break
    while 4 < len(best.mixture) <= (_FEW if is_hasty else _MOST):
        fit = _with_fewer(best, len(best.mixture) - 1)
        if (value := merit(fit)) <= highest:
            break
        best, highest = fit, value
    return best


def split_in_columns(fit: Fit, merit: Merit) -> Fit:
    """With any groups that lie apart in a single column. Among many, k-means cannot see those."""
    while len(fit.mixture) < _FEW:
        labels, best = fit.placement.memberships.argmax(axis=0), _PLAIN_GAP
        is_measured, beyond = fit.floor < _FINE, None
        for label in np.flatnonzero(np.bincount(labels) > 2 * _FEWEST_ROWS):
            points = np.nan_to_num(fit.points[:, is_measured])
            share, column, cut = _best_column_cut(points[labels == label])
            if share > best:
                best, beyond = share, (labels == label) & (points[:, column] > cut)
        if beyond is None:
            break
        more = fit_to_labels(fit, np.where(beyond, len(fit.mixture), labels))
        if len(more.mixture) <= len(fit.mixture) or merit(more) <= merit(fit):
            break
        fit = more
    return fit


def _best_column_cut(points: FloatArray) -> tuple[float, int, float]:
    """The largest share of a column's variance that one cut explains, that column, and the cut."""
    if not points.size:
        return 0.0, 0, 0.0
    ordered = np.sort(points, axis=0)
    offsets, sizes = ordered - ordered.mean(axis=0), np.arange(1, len(points) + 1)[:, None]
    gains = offsets.cumsum(axis=0) ** 2 * len(points) / np.maximum(sizes * (len(points) - sizes), 1)
    shares = gains[_FEWEST_ROWS - 1 : -_FEWEST_ROWS] / (squared_lengths(offsets.T) + 1e-100)
    row, column = np.unravel_index(shares.argmax(), shares.shape)
    return float(shares[row, column]), int(column), float(ordered[row + _FEWEST_ROWS - 1, column])


def _with_fewer(fit: Fit, count: int) -> Fit:
    fit = fit_from(merged(fit.mixture, count), fit.points, fit.floor)
    return fit.stepped(count <= _FEW)


def aic_merit(fit: Fit) -> float:
    """The merit where every row is normal, and a spare component does no harm.

    AIC's price is small, so that one cloud needs a guard: every `e` times as many components
    must gain about a standard error of the log-likelihood.
    """
    return _likelihood(fit, 1.0) - math.sqrt(len(fit.points)) * math.log(len(fit.mixture))


def bic_merit(fit: Fit) -> float:
    """The merit where a spare component would settle on outliers, at Schwarz's price (BIC)."""
    return _likelihood(fit, math.log(len(fit.points)) / 2)


def _likelihood(fit: Fit, price: float) -> float:
    """The log-likelihood of rows that are left out one at a time, less a price for the centres.

    Leaving out accounts for the shapes, but not for the search that chose each component's rows.
    So each coordinate of a centre, and each share, costs `price`.
    Components with few rows a column may do better with one shape between them.
    """
    is_short = len(fit.mixture) > 1 and len(fit.points) < _ROWS_PER_COLUMN * fit.ranks.sum()
    return max(_priced(each, price) for each in ([fit, fit.tied] if is_short else [fit]))


def _priced(fit: Fit, price: float) -> float:
    seen, ranks = fit.left_out, np.maximum(fit.ranks[:, None], 0.5)
    # A rounded row may lie anywhere in its cell. Otherwise each level would earn a component.
    squares = seen.squares + (fit.points.shape[1] - fit.ranks[:, None])
    medians = {freedom: fdtri(ranks, freedom, 0.5) for freedom in _FREEDOMS}

    def with_tail(freedom: int) -> float:
        widening = medians[FREEDOM] / medians[freedom]
        heights = seen.heights - seen.n_cells / 2 * np.log(widening)
        return float(
            Placement(squares / widening, heights, seen.n_cells).log_densities(freedom).sum()
        )

    return max(map(with_tail, _FREEDOMS)) - price * float((ranks + 1).sum())
