"""Keeping the covers few, however long the stream."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..._ellipsoid.geometry import Whitening
from ..._utils.linalg import EPS
from .covers import Cover, reaches
from .enlarging import roughly_around

# A cover is as large as a row for each column. Together they may be as large as this many rows.
_COVER_ROWS, _MAX_COVERS = 1250, (8, 128)


def few(covers: Sequence[Cover], shape: Whitening) -> list[Cover]:
    """Covers of the same rows, in order of age, and not too many. Their bounds are by `shape`.

    Each merger adds slack. So neighbours merge, which are alike, and those that have merged least.
    """
    covers = list(covers)
    while len(covers) > np.clip(_COVER_ROWS // len(shape.hull.origin), *_MAX_COVERS):
        k = int(np.argmin([one.n_merged + other.n_merged for one, other in pairwise(covers)]))
        covers[k : k + 2] = [_merged(covers[k], covers[k + 1], shape)]
    return covers


def _merged(earlier: Cover, later: Cover, shape: Whitening) -> Cover:
    """An ellipsoid around the two. If that would enlarge `shape`, a copy of `shape` instead."""
    both, bound = [earlier, later], max(earlier.bound, later.bound, EPS)
    if earlier.whitening.hull.rank == later.whitening.hull.rank == shape.hull.rank > 0:
        tips = np.vstack([earlier.tips(later.whitening), later.tips(earlier.whitening)])
        around = roughly_around(tips, shape, centered=False)
        merged = Cover.around(both, around.scaled(float(reaches(both, around).max())), bound)
        enough = max(bound, 1.0)
        if merged.trimmed(float(reaches([merged], shape)[0]), shape, enough) <= enough:
            return merged
    return Cover.around(both, shape.scaled(bound), bound)
