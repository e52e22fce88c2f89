"""Where every detector's boundary lies: as far out as the tail of the held-out distances calls for.

Squared distances of Student-t rows follow an F law. Its degrees of freedom are matched to the
median and the 85th percentile, which a few outliers hardly move, and its quantile is the cutoff.
"""

import functools
import math

import numpy as np
from scipy.special import fdtri

from ..._utils.typing import BoolArray, FloatArray
from .laws import USUAL_RATE
from .scatter import TIE
from .standardiser import distinct
from .thresholds import CAST_MARGIN

_MIDDLE, _FAR = 0.5, 0.85
# The degrees of freedom of a tail that barely has a variance.
_HEAVIEST = 2.5
# A row is gross if not even the heaviest tail puts this share of its rows so far out.
_GROSS_RATE = 1e-5
# One and a half standard errors of the spread between the percentiles, times the root of the rows.
_SPREAD_ERROR = 2.4
# Few rows leave the scale in doubt. With this many, the cutoff reaches twice as far beyond them.
_FEW = 8
# A valley has twice as many rows beyond it as a tail would, by two standard errors. That tail has
# this many fewer degrees of freedom than the heaviest, so that no real one passes for a valley.
_RISE, _SURE, _HEAVIER = 2.0, 2.0, 1.5
# In widths of the Gaussian tail.
_BAND, _BAND_EDGES = 0.75, np.arange(-1, 24)
# A distance counts up to this many times as often as the median one occurs.
_MOST_COPIES = 10
# With this many false alarms due, the chance of seeing none is one in twenty.
_OVERDUE = 3


def tail_cutoff(
    distances: FloatArray,
    rank: int,
    rate: float,
    n_independent: float | None = None,
    apart: BoolArray | None = None,
    heaviest: float = _HEAVIEST,
) -> float:
    """The distance that a `rate` of fresh normal rows pass.

    The `distances` are held out, in `rank` dimensions, and under half of them are outliers'. They
    may be worth only `n_independent` rows, and some may be known to stand `apart`. The tail has
    at least the degrees of freedom of `heaviest`.
    """
    rank, all_logs = max(rank, 1), np.log(np.clip(distances, 1e-100, 1e250))
    logs = _without_clusters(_without_copies(all_logs), rank, heaviest)
    if apart is not None and (all_logs[apart] <= logs[-1]).sum() > apart.sum() / 2:
        logs = _without_clusters(_without_copies(all_logs[~apart]), rank, heaviest)
    n_rows = len(logs) * (n_independent or len(all_logs)) / len(all_logs)
    middle, far = (logs[int(level * (len(logs) - 1))] for level in (_MIDDLE, _FAR))
    at_middle, at_far, at_rate = (
        _log_radii(rank, each, heaviest) for each in (1 - _MIDDLE, 1 - _FAR, rate)
    )
    spreads = at_far - at_middle
    # Only a spread beyond chance shows a heavy tail.
    spread = far - middle - spreads[0] * _SPREAD_ERROR / math.sqrt(n_rows)
    reach = np.interp(spread, spreads, at_rate - at_far)
    cutoff = far + reach * (1 + _FEW / n_rows)
    if len(beyond := all_logs[all_logs > logs[-1] + TIE - 1]):
        cutoff = min(cutoff, (logs[-1] + beyond.min()) / 2)  # The rows left out are outliers.
    elif cutoff > logs[-1] and round(rate * n_rows) >= _OVERDUE:
        cutoff = logs[-_OVERDUE] + CAST_MARGIN  # The tail is lighter than a Gaussian's.
    return math.exp(min(cutoff, 600))


@functools.lru_cache(maxsize=256)
def _log_radii(rank: int, rate: float, heaviest: float = _HEAVIEST) -> FloatArray:
    """For tails from Gaussian to the heaviest, the log of the distance that this rate passes."""
    freedoms = np.append(1e6, np.geomspace(300, heaviest, 20))
    logs: FloatArray = -np.log(fdtri(freedoms, rank, rate)) / 2
    return logs


def _without_copies(logs: FloatArray) -> FloatArray:
    """Sorted. A distance that very many rows share would be both of the percentiles."""
    logs = np.sort(logs)
    if (logs[_MOST_COPIES:] - logs[:-_MOST_COPIES] > TIE - 1).all():
        return logs
    values, counts = distinct(logs, TIE - 1)
    return values.repeat(np.minimum(counts, _MOST_COPIES * int(np.median(counts))))


def _without_clusters(logs: FloatArray, rank: int, heaviest: float) -> FloatArray:
    """The sorted logs of distances, up to the first valley. A tail only ever thins out."""
    middle, usual = logs[(len(logs) - 1) // 2], _log_radii(rank, _MIDDLE)
    # A Gaussian tail's width, or more if the rows inside the median are spread more widely.
    inner = (middle - logs[len(logs) // 4]) / (usual - _log_radii(rank, 0.75))[0]
    width = (_log_radii(rank, USUAL_RATE) - usual)[0] * max(inner, 1.0)
    band = min(width * _BAND, 100.0)
    edges = middle + width + band * _BAND_EDGES
    below = logs.searchsorted(edges)
    # The fullest stretch of three bands from each edge on.
    fullest = np.maximum.accumulate((below[3:] - below[:-3])[::-1])[::-1]
    ends, decay = [], max(heaviest - _HEAVIER, 1e-3) * band
    for size in (1, 2, 3):
        near, far = (below[size:] - below[:-size])[: len(fullest) - size], fullest[size:]
        # The rows that the next stretch would hold for each one here, were it a tail.
        ratio = -math.expm1(-3 * decay) / math.expm1(size * decay)
        excess = far - ratio * near
        is_valley = (far > _RISE * ratio * near) & (excess > _SURE * np.sqrt(ratio * (near + far)))
        is_valley[:-1] &= near[:-1] <= near[1:]
        ends += list(edges[is_valley.nonzero()[0][:1]] + band * size / 2)
    end = min([middle + (_log_radii(rank, _GROSS_RATE, heaviest) - usual)[-1], *ends])
    return logs[: logs.searchsorted(end)]
