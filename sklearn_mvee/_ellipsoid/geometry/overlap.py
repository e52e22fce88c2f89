"""Whether two ellipsoids meet.

They do when the step between their centres lies in the sum of their shapes. That sum is the
intersection over 0 < s < 1 of the ellipsoids with matrices `S1 / s + S2 / (1 - s)`, so the test
is whether a concave function of `s` stays at or below 1.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit

from ..._utils.blocks import squared_lengths
from ..._utils.linalg import EPS
from .whitening import Whitening

# The search runs over logit(s), so that sizes may differ by any factor that float64 resolves.
_LOGIT_RANGE = 40.0
_GRID = np.linspace(-_LOGIT_RANGE, _LOGIT_RANGE, 81)


def overlap(first: Whitening, second: Whitening) -> bool:
    """True if the ellipsoids share a point. Touching, to within rounding, counts."""
    generators = [whitening.generator * whitening.hull.unit for whitening in (first, second)]
    noise = first.hull.noise + second.hull.noise
    joint = Whitening.generated(first.hull.origin, np.vstack(generators), noise)
    target = second.hull.origin[None]
    # The joint ellipsoid lies inside the sum, and the sum inside sqrt(2) times it.
    if joint.distance(target)[0] <= 1:
        return True
    if joint.scaled(1.5).distance(target)[0] > 1:
        return False

    # Whitened by their sum, the two matrices share their eigenvectors.
    to_joint = joint.matrix * joint.hull.offset_unit[:, None]
    one, other = ((generator / joint.hull.unit) @ to_joint for generator in generators)
    axes = np.linalg.svd(np.vstack([one, np.zeros(joint.hull.rank)]))[2]
    shares = squared_lengths(axes @ one.T), squared_lengths(axes @ other.T)
    step = (axes @ joint.whiten(target)[0]) ** 2

    def separation(logit: float) -> float:
        return float((step / (shares[0] / expit(logit) + shares[1] / expit(-logit))).sum())

    peak = max(_GRID, key=separation)
    refined = minimize_scalar(
        lambda logit: -separation(logit),
        bounds=(peak - 1, peak + 1),
        method="bounded",
        options={"xatol": 1e-9},
    )
    return bool(-refined.fun <= 1 + 4 * joint.rounding + 16 * EPS)
