"""Going on from a stored fit, which holds none of its rows. Made-up points stand in for them.

Stand-ins have negative numbers, so they come before every real row.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ..._ellipsoid.enclosure import Certificate, Enclosure, Options
from ..._ellipsoid.geometry import Ellipsoid, WideWhitening, whitening_of
from ..._ellipsoid.rows import NumberedRows
from ..._utils.typing import FloatArray
from ..cells import marginals_of
from ..robust import gaussian_radius

_LEVELS = (np.arange(200) + 0.5) / 200
_MANY_ROWS = 10
# Not 0: rows that were simulated with the same seed would resemble the stand-ins.
_SEED = 2**40 + 1
# The parts of the weight that the stored fit may get.
_SHARES = np.linspace(0, 1, 21)


def distance_quantiles(rows: FloatArray, ellipsoid: Ellipsoid, rate: float) -> FloatArray:
    """All that is stored of a robust fit's sample."""
    if len(rows) < _MANY_ROWS * ellipsoid.rank:
        # They lie far nearer to their own fit than other rows do, so take a Gaussian's.
        radii: FloatArray = np.sqrt(chdtri(ellipsoid.rank, 1 - _LEVELS))
        return radii / gaussian_radius(rate or 0.5 / len(rows), ellipsoid.rank)
    distances = np.sort(marginals_of(whitening_of(ellipsoid), rate).distance(rows))
    quantiles: FloatArray = distances[(_LEVELS * len(distances)).astype(np.intp)]
    return quantiles


def cloud(ellipsoid: Ellipsoid, quantiles: FloatArray, count: int) -> NumberedRows:
    """Points in random directions from the centre, whose distances have these quantiles."""
    shape, generator = whitening_of(ellipsoid), np.random.default_rng(_SEED)
    ball = generator.standard_normal((count, shape.hull.rank))
    ball /= np.maximum(np.linalg.norm(ball, axis=1, keepdims=True), 1e-100)
    distances = np.interp((generator.permutation(count) + 0.5) / count, _LEVELS, quantiles)
    ball *= np.minimum(distances, 1e6)[:, None]
    points = shape.from_ball(ball) if isinstance(shape, WideWhitening) else shape.unwhiten(ball)
    return NumberedRows(np.arange(-count, 0), points)


def poles(fit: Enclosure) -> NumberedRows:
    """The ends of the axes of the weights' ellipsoid. Evenly weighted, they have their moments."""
    shape = whitening_of(fit.ellipsoid)
    rank = shape.hull.rank
    radius = math.exp(-fit.certificate.log_volume_gap / max(rank, 1))
    ball = radius * np.vstack([np.eye(rank), -np.eye(rank)]) if rank else np.zeros((1, 0))
    return NumberedRows(np.arange(-len(ball), 0), shape.unwhiten(ball))


def on_real_rows(
    found: Enclosure, kept: NumberedRows, stored: Enclosure, options: Options
) -> Enclosure:
    """`found`, whose weights may lie on the `poles` of `stored`, with a proof that needs none.

    Only weights on real rows bound the volume. So the stored weights keep their proportions, and
    share the whole with the weights on later rows.
    """
    shape, is_later = whitening_of(found.ellipsoid), found.support >= 0
    rank, later = shape.hull.rank, found.weights[is_later]
    if not is_later.any() and found.certificate.converged:
        return replace(stored, ellipsoid=found.ellipsoid)
    ends = shape.whiten(poles(stored).values)
    rows = shape.whiten(kept.values[kept.indices.searchsorted(found.support[is_later])])
    points, later = np.vstack([ends, rows]), later / (later.sum() or 1.0)

    def moments(share: float) -> tuple[FloatArray, FloatArray]:
        weights = np.append(np.full(len(ends), share / len(ends)), (1 - share) * later)
        center = weights @ points * (not options.centered)
        return center, rank * ((points - center).T * weights) @ (points - center)

    shares = [*_SHARES, float(found.weights[~is_later].sum())] if len(rows) else [1.0]
    share = max(shares, key=lambda share: np.linalg.slogdet(moments(share)[1])[1])
    center, matrix = moments(share)
    variances = np.maximum(np.linalg.eigvalsh(matrix), 1e-300)
    gap = max(-float(np.log(variances).sum()) / 2, 0.0) + rank * shape.rounding
    # No row lies outside the unit ball, which bounds its distance by the weights' ellipsoid.
    square = (1 + math.hypot(*center)) ** 2 / float(variances.min(initial=1.0))
    epsilon = max(square - 1, 0.0) * rank / max(rank + (not options.centered), 1)
    weights = np.append(share * stored.weights, (1 - share) * later)
    support = np.append(stored.support, found.support[is_later])
    proof = Certificate(found.certificate.converged and epsilon <= options.tol, epsilon, gap)
    return replace(
        found, support=support[weights > 0], weights=weights[weights > 0], certificate=proof
    )
