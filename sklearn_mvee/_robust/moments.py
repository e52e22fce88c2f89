"""The mean and covariance of many rows, summed block by block."""

from collections.abc import Callable, Sequence

import numpy as np

from .._rows import Rows
from .._utils.typing import Block, FloatArray


def mean_and_covariance(
    rows: Rows, coordinates: Callable[[Block], FloatArray], centered: bool
) -> tuple[FloatArray, FloatArray]:
    """Of the points that `coordinates` gives, which should lie around the origin.

    It may give fewer points than a block has rows. With `centered`, the mean is held at 0.
    """

    def summarise(block: Block) -> FloatArray:
        points = coordinates(block)
        lifted = np.column_stack([np.ones(len(points)), points])
        return lifted.T @ lifted

    moments = rows.fold(summarise, _total)
    moments /= moments[0, 0]
    mean = moments[0, 1:] * (not centered)
    return mean, moments[1:, 1:] - np.outer(mean, mean)


def _total(parts: Sequence[FloatArray]) -> FloatArray:
    return sum(parts[1:], start=parts[0])
