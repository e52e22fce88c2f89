"""The robust fit with few rows a column: a few axes, and one variance for all the rest.

That is probabilistic PCA (Tipping and Bishop, 1999), fitted to the nearest rows as in ROBPCA
(Hubert, Rousseeuw and Vanden Branden, 2005). Rows lie far too near a fit of their own, so each
fold of them is measured against the others. Nothing here is columns by columns.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit
from sklearn.utils.extmath import randomized_svd

from .._cells import shadows_of
from .._geometry import AffineHull, Whitening, WideWhitening
from .._utils.blocks import squared_lengths
from .._utils.typing import BoolArray, FloatArray
from .aim import Aim
from .cluster import far_cluster
from .sample import FLOAT32, Sample
from .scatter import nearest

# An axis needs several rows to hold it up. With more axes, outliers begin to explain each other.
_ROWS_PER_AXIS, _MAX_AXES = 5, 10
# The first round starts from half of the rows, and the later ones grow that to all that fit.
_ROUNDS = 3
# Folds share this many cells. Small tables leave out one row at a time, which is unbiased.
_FOLD_CELLS, _MIN_FOLDS, _MAX_FOLDS = 4e6, 4, 40
# Each column borrows this many rows' worth of its robust spread.
_PRIOR_ROWS = 2
# A Gaussian's deviation in median absolute deviations, and the efficiency of that estimate.
_DEVIATION, _EFFICIENCY = 1.4826, 0.37
_REMOTE = 1e50
# Up to this many columns, a full matrix is cheap, and every method of an ellipsoid is quick on it.
_MAX_DENSE_COLUMNS = 200


def wide_fit(sample: Sample, used: BoolArray, aim: Aim) -> tuple[Whitening, float, BoolArray]:
    """The shape, the distance that `aim.rate` of fresh rows pass, and the rows that it rests on.

    Those are the nearest of the `used` rows: as many as a share asks for, or all within the cutoff.
    """
    n_kept = aim.n_kept(len(sample)) - int((~used).sum())
    everything = sample.rows.indices
    if not used.all():
        # The median of many copies is their own value, and would leave the others no spread.
        sample = Sample.of(sample.rows[used.nonzero()[0]], sample.precisions, sample.centered)
    fits, half = _Fits(sample), len(sample) // 2 + 1
    kept = nearest(_outlyingness(fits.points), half)[0]
    for _ in range(_ROUNDS):
        n_axes = fits.n_axes(kept)
        distances = fits.held_out(kept, n_axes, aim.rate)
        cutoff = _cutoff(distances, aim.rate)
        last = kept
        if aim.share is None:
            kept = nearest(distances, half)[0] | (distances <= cutoff)
        else:
            kept = nearest(distances, max(n_kept, half))[0]
        if (kept == last).all():
            break
    whitening = _in_units(fits.fitted(kept, n_axes), sample)
    kept = np.isin(everything, sample.rows.indices[kept])
    is_narrow = len(whitening.hull.origin) <= _MAX_DENSE_COLUMNS
    return Whitening(whitening.hull, whitening.whitener) if is_narrow else whitening, cutoff, kept


class _Fits:
    """Fits to subsets of one sample. A gap counts as its column's mean."""

    def __init__(self, sample: Sample) -> None:
        self.points = np.clip(sample.points, -_REMOTE, _REMOTE)
        self._floor, self._centered = sample.standardiser.floor, sample.centered
        self._prior = _PRIOR_ROWS * (1 - sample.standardiser.tied_share / 2) * _DEVIATION**2

    def _scaled(self, kept: BoolArray) -> tuple[AffineHull, FloatArray]:
        offsets = self.points[kept]
        missing = np.isnan(offsets)
        offsets[missing], counts = 0, len(offsets) - missing.sum(axis=0)
        center = offsets.sum(axis=0) / np.maximum(counts, 1) * (not self._centered)
        offsets -= center
        offsets[missing] = 0
        squares = squared_lengths(offsets.T) + self._prior
        unit = np.sqrt(squares / (counts + _PRIOR_ROWS) + self._floor)
        return AffineHull(center, unit), np.divide(offsets, unit, out=offsets)

    def n_axes(self, kept: BoolArray) -> int:
        """The leading axes that stand above noise in the rest (Marchenko and Pastur, 1967)."""
        offsets = self._scaled(kept)[1]
        n_rows, n_columns = offsets.shape
        most = min(n_rows // _ROWS_PER_AXIS, n_columns // 2, _MAX_AXES)
        squares = _leading(offsets, most)[0]
        left = squared_lengths(offsets).sum() - squares.cumsum()
        taken = np.arange(1, most + 1)
        noise = left / ((n_rows - 1 - taken) * (n_columns - taken))
        edge = (math.sqrt(n_rows) + math.sqrt(n_columns) + 1) ** 2
        return int(taken[squares > edge * noise].max(initial=0))

    def fitted(self, kept: BoolArray, n_axes: int) -> WideWhitening:
        hull, offsets = self._scaled(kept)
        n_rows, n_columns = offsets.shape
        squares, axes = _leading(offsets, n_axes)
        left = (squared_lengths(offsets).sum() - squares.sum()) / (n_columns - n_axes)
        rest = max(left / max(n_rows - 1 - n_axes, 1), float(np.mean(self._floor / hull.unit**2)))
        # Thousands of columns would drown the axes. They get a third of the rest's scatter.
        rest *= max(math.sqrt(n_columns / max(n_axes, 1)) / 3, 1)
        stretches = np.sqrt(np.maximum(squares / n_rows, 1e-12) / rest)
        return WideWhitening(replace(hull, unit=hull.unit * math.sqrt(rest)), axes, stretches)

    def held_out(self, kept: BoolArray, n_axes: int, rate: float) -> FloatArray:
        """Each row's distance from a fit to the `kept` rows of the other folds."""
        n_folds = int(np.clip(_FOLD_CELLS / self.points.size, _MIN_FOLDS, _MAX_FOLDS))
        # By rank, so that the order of the rows has no say.
        order = np.lexsort([squared_lengths(np.nan_to_num(self.points)), ~kept])
        distances = np.empty(len(kept))
        for fold in (order[start::n_folds] for start in range(min(n_folds, len(kept)))):
            others = kept.copy()
            others[fold] = False
            fit = self.fitted(others if others.any() else kept, n_axes)
            distances[fold] = shadows_of(fit, rate).distance(self.points[fold])
        return distances


def _leading(offsets: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """The sums of squares along the leading axes, and those axes as columns."""
    if count == 0:
        return np.zeros(0), np.zeros((offsets.shape[1], 0))
    _, sizes, axes = randomized_svd(offsets, count, n_iter=2, random_state=0)
    return sizes**2, axes.T


def _outlyingness(points: FloatArray) -> FloatArray:
    """Distances along and off the spherical axes (Locantore et al., 1999)."""
    points = np.nan_to_num(points)
    lengths = np.sqrt(squared_lengths(points))
    count = min(len(points) // _ROWS_PER_AXIS, points.shape[1] // 2, _MAX_AXES)
    scores = points @ _leading(points / np.maximum(lengths, 1e-100)[:, None], count)[1]
    parts = np.column_stack([scores, np.sqrt(np.abs(lengths**2 - squared_lengths(scores)))])
    parts -= np.median(parts, axis=0)
    parts /= np.maximum(np.median(np.abs(parts), axis=0), 1e-50)
    # A cluster can lie between the axes, and so look central on each.
    apart = far_cluster(parts[:, :-1], np.full(count, 1e-6), 0.5, 0.5)
    return np.where(apart, np.inf, squared_lengths(parts))


def _cutoff(distances: FloatArray, rate: float) -> float:
    """Takes the logs of the distances to be normal, with a robust centre and spread."""
    logs = np.log(np.maximum(distances, 1e-3))
    center = np.median(logs)
    spread = _DEVIATION * np.median(np.abs(logs - center))
    reach = -stdtrit(max(_EFFICIENCY * len(logs), 1), rate) * spread
    return math.exp(min(center + max(reach, 1e-6), 200))


def _in_units(fit: WideWhitening, sample: Sample) -> WideWhitening:
    """A fit to points, for rows. So few rows prove no constant, so one gets a typical width."""
    columns, scaling = sample.standardiser, sample.standardiser.scaling
    with np.errstate(over="ignore"):
        center = scaling.points(columns.directions(fit.hull.origin[None])[0])
        widths = np.clip(scaling.unit[columns.varying] * fit.hull.unit, 1e-300, 1e300)
    center = np.where(np.isfinite(center), center, scaling.origin)
    unit = np.maximum(np.median(widths), 100 * FLOAT32 * np.abs(center))
    unit[columns.varying] = widths
    return WideWhitening(AffineHull(center, unit), columns.directions(fit.axes.T).T, fit.stretches)
