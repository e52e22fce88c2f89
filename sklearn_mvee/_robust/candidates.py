"""Subsets for the robust search to start from, as masks over standardised points."""

import numpy as np

from .._utils.blocks import squared_lengths
from .._utils.typing import BoolArray, FloatArray
from .scatter import Scatters, nearest

_MAX_RANDOM_STARTS = 500
# The random starts share about this many products a step.
_BUDGET = 1e7


def guided_starts(points: FloatArray, size: int, centered: bool) -> list[BoolArray]:
    """Starts that need no luck, which matters most with many columns."""
    everything = np.ones((1, len(points)), bool)
    lengths = np.sqrt(squared_lengths(points))
    keys = [lengths]
    # Outliers cannot move the covariance of bounded points far.
    for bounded in (points / np.maximum(lengths, 1e-100)[:, None], np.tanh(points)):
        keys.append(Scatters.of_subsets(bounded, everything, True).distances(points)[0])
    # A cluster of outliers skews the whitened data, so one end of that direction is free of it.
    classical = Scatters.of_subsets(points, everything, centered)
    whitened = (points - classical.centers) @ classical.whiteners[0].T
    skew = whitened @ (squared_lengths(whitened) @ whitened)
    keys += [skew - skew.min(), skew.max() - skew]
    return [everything[0], *(nearest(key, size)[0] for key in keys)]


def random_starts(points: FloatArray, size: int, generator: np.random.Generator) -> BoolArray:
    """Subsets just large enough for a covariance, so that some hold no outlier."""
    n_rows, n_columns = points.shape
    count = min(int(_BUDGET / (n_rows * (n_columns + 3) ** 2)), _MAX_RANDOM_STARTS)
    keys = generator.random((count if n_columns < size else 0, n_rows))
    return nearest(keys, min(n_columns + 1, n_rows))[0]
