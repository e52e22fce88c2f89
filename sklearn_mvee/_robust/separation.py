"""Telling rows that stand apart from the bulk from a long tail that belongs to it."""

import math

import numpy as np

from .._utils.typing import FloatArray

# A shell is nearly empty if it holds less than this share of what a Cauchy tail would put there.
_SPARSE = 0.3
# Fewer rows than this cannot hide each other.
_FEWEST_HIDDEN = 5
# A larger share of the rows is as much the bulk as the others are.
_MOST_HIDDEN = 0.45


def separating_radius(distances: FloatArray, rank: int) -> float:
    """A distance in the first empty space beyond half of the rows, or infinity if there is none.

    However heavy a tail, each shell around the centre holds a good share of the rows beyond it.
    Before a far cluster, or far noise, one is nearly empty. In many dimensions distances bunch
    up, so the shells are thinner.
    """
    width = 1 + min(0.5, 1.2 / math.sqrt(rank))
    # Tied rows may sit at the very centre, but that does not make the bulk any smaller.
    ordered = np.maximum(np.sort(distances)[len(distances) // 2 :], math.sqrt(rank))
    n_beyond = np.arange(len(ordered) - 1, 0, -1)
    n_beyond_shell = len(ordered) - ordered.searchsorted(width * ordered[:-1], side="right")
    is_sparse = n_beyond - n_beyond_shell + 1 <= _SPARSE * (1 - 1 / width) * n_beyond
    # A few rows could leave a shell empty by chance, so they must be twice as far.
    stops = (is_sparse | (ordered[1:] > 2 * ordered[:-1])).nonzero()[0]
    return float(width * ordered[stops[0]]) if len(stops) else math.inf


def separation(distances: FloatArray) -> float:
    """The evidence that some of the outer half of the rows stand apart: 0 if there is none.

    Under a Cauchy tail, `k` times the log-ratio of the `k`-th and the `(k + j)`-th largest
    distances is about `j` (Renyi, 1953). A tenth as many stray rows may lie in the space.
    """
    logs = np.log(np.maximum(np.sort(distances)[::-1], 1.0))
    n_apart = np.arange(_FEWEST_HIDDEN, int(_MOST_HIDDEN * len(logs)) + 1)
    n_stray = 1 + n_apart // 10
    excess = n_apart * (logs[n_apart - 1] - logs[n_apart - 1 + n_stray]) - n_stray
    return float(excess.max(initial=0.0))
