"""From the smallest ellipsoid around the kept rows to one that holds the covers too."""

import math
from dataclasses import replace

import numpy as np

from ..._ellipsoid.enclosure import Certificate, Enclosure, Options, enclose, margin
from ..._ellipsoid.geometry import Whitening, from_whitening, whitening_of
from ..._ellipsoid.rows import ArrayRows
from ..._utils.typing import FloatArray
from ...solvers import ProjectedNewton
from .covers import Cover, remeasured, thick_enough

# In 10 columns, two rounds of bending leave a third of the gap, and four rounds a quarter.
_ROUNDS, _ROUGH_TOL = 2, 0.01
# The rows that steer the bending: this many for each one in the support.
_ROWS_PER_SUPPORT_ROW = 4


def enlarged(
    solved: Enclosure, kept: FloatArray, covers: list[Cover], options: Options
) -> Enclosure:
    """The covers' bounds are by `solved`. Whatever volume is added goes into the gap."""
    plain = whitening_of(solved.ellipsoid)
    thick, growth = thick_enough(plain, covers), max([1.0, *(cover.bound for cover in covers)])
    if growth == 1 or not plain.hull.rank:
        return solved if thick is plain else replace(solved, ellipsoid=from_whitening(thick))
    rank, proof, shape = plain.hull.rank, solved.certificate, thick.scaled(growth)
    # A fit leaves its whole ellipsoid as a cover, which juts out on some sides only.
    if not covers[0].has_box and covers[0].bound > 1 + _ROUGH_TOL:
        bent = _bent(plain, kept, len(solved.support), covers, options.centered)
        if bent.log_determinant > shape.log_determinant and bent.distance(kept).max() <= 1:
            shape = bent
    gap = proof.log_volume_gap + plain.log_determinant - shape.log_determinant
    # No row is farther than `growth`, on top of the widening that the solve needed.
    log_radius = proof.log_volume_gap / rank + math.log(growth)
    epsilon = math.expm1(2 * log_radius) * rank / (rank + (not options.centered))
    certificate = Certificate(proof.converged and epsilon <= options.tol, epsilon, gap)
    return replace(solved, ellipsoid=from_whitening(shape), certificate=certificate)


def _bent(
    plain: Whitening, kept: FloatArray, n_support: int, covers: list[Cover], centered: bool
) -> Whitening:
    """Roughly the smallest around the far rows and the first cover's tips, then sized for all."""
    count, shape = min(_ROWS_PER_SUPPORT_ROW * n_support, len(kept)), plain
    points = kept[plain.distance(kept).argpartition(-count)[-count:]]
    for _ in range(_ROUNDS):
        points = np.vstack([points, covers[0].tips(shape)])
        shape = roughly_around(points, plain, centered)
    radius = float(shape.distance(kept).max()) * (1 + margin(shape))
    radius = max(radius, *(cover.bound for cover in remeasured(covers, plain, shape)))
    return thick_enough(shape, covers).scaled(radius)


def roughly_around(points: FloatArray, frame: Whitening, centered: bool) -> Whitening:
    """A shape on `frame`'s hull, which proves nothing. It is `frame` if the points are flatter."""
    options = Options(ProjectedNewton(), _ROUGH_TOL, centered=centered)
    found = whitening_of(enclose(ArrayRows(frame.whiten(points)), options).ellipsoid)
    if found.hull.basis is not None:
        return frame
    hull = replace(frame.hull, origin=frame.unwhiten(found.hull.origin))
    return Whitening(hull, frame.whitener @ (found.whitener / found.hull.unit[:, None]))
