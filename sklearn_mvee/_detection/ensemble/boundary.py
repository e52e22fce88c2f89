"""From held-out scores to the sums that give a row's oddness, and to the boundary."""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from ..._utils.typing import FloatArray, IndexArray
from ..robust import NORMAL_GROUP, tail_cutoff
from .cutting import WIDEST
from .ensemble import AT_FENCE, N_SCORES, NEAREST

# As `Ensemble.middles` and `Ensemble.tightness`.
_Fences = tuple[FloatArray, FloatArray]

# Where the scores of the local view, and that of the standardised whole view, are among the six.
_LOCAL, _WHOLE = [0, 3], 2
# Tukey's fences, in interquartile ranges above the upper quartile: outside, and far out.
_OUTSIDE, _FAR_OUT = 1.5, 3.0
# The quartiles of few rows are uncertain. With this many, a fence stands twice as far.
_FEW_ROWS = 15
# The later sums rise this many times as steeply as the first, so they count only near their fences.
_STEEP = 2
# The whole view alone flags this rate of its tail, and a far group of up to this share of the rows.
_WHOLE_RATE, _LARGEST_CLUSTER = 1e-4, 1 / 8
# Beside known outliers, which say what matters, it and a single value must be this much farther.
_TAUGHT_REACH = 1.5
# One over the penalty on the squared coefficients of the regression on known outliers.
_C = 0.01
# To flag one known outlier, the boundary takes in at most this share of the other rows.
_MOST_FLAGGED = 0.25
# A column's span leaves out this share of its values at each end.
_BEYOND_SPAN = 0.01
# Scores that rows share must not magnify their rounding: the least spread of one, and of a sum.
_LEAST_SPREAD, _LEAST_RANGE = 1e-3, 0.05


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A row's features are its six scores from members that did not see it, its ranks, and a 1."""

    #: Of the sample's rows, with how much each counts in a quantile, and of the known outliers.
    features: FloatArray
    counts: FloatArray
    known: FloatArray

    def quantiles(self, values: FloatArray, levels: list[float]) -> FloatArray:
        order = values.argsort()
        counts = self.counts[order]
        return np.interp(levels, (counts.cumsum() - counts / 2) / counts.sum(), values[order])

    def fence(self, weights: FloatArray, reach: float) -> float:
        low, middle, high = self.quantiles(self.features @ weights, [0.25, 0.5, 0.75])
        # Scores often lean to the right, and the upper half of the range then counts twice.
        spread = max(high - low, 2 * (high - middle), _LEAST_RANGE)
        return float(high + reach * spread * (1 + _FEW_ROWS / (self.counts**2).sum()))

    def whole_cutoff(self) -> float:
        """The score beyond which the whole view alone flags a row."""
        scores, n_columns = self.features[:, _WHOLE], self.features.shape[1] - N_SCORES - 1
        distances = np.exp(scores) - NEAREST
        cutoff = np.log(NEAREST + tail_cutoff(distances, n_columns, _WHOLE_RATE))
        if len(self.known):
            cutoff += (_TAUGHT_REACH - 1) * (cutoff - float(np.median(scores)))
        is_far, local = scores > cutoff, self.features[:, _LOCAL].sum(axis=1)
        # Scattered rows are no group: the local view finds them odd too.
        is_grouped = is_far & (local <= np.quantile(local[~is_far], 0.95))
        is_normal = is_far.mean() > NORMAL_GROUP or is_grouped.mean() > _LARGEST_CLUSTER
        return np.inf if is_normal else float(cutoff)


def sums_of(held_out: HeldOut, later: HeldOut) -> FloatArray:
    """A row of weights for each sum. `later` has the scores to expect of later rows."""
    features = held_out.features
    unit = np.ones(features.shape[1])
    unit[:N_SCORES] = np.maximum(features[:, :N_SCORES].std(axis=0), _LEAST_SPREAD)

    def fenced(weights: FloatArray, reach: float) -> tuple[FloatArray, float]:
        return weights, max(held_out.fence(weights, reach), later.fence(weights, reach))

    average, local, whole = np.zeros((3, len(unit)))
    # A local member sees only so many columns at once, and the whole view makes up for that.
    average[:N_SCORES] = [1, 1, max((len(unit) - N_SCORES - 1) / WIDEST, 1)] * 2 / unit[:N_SCORES]
    average /= max((features @ average).std(), 1)
    local[_LOCAL], whole[_WHOLE] = 1 / unit[_LOCAL], 1
    sums = [fenced(average, _OUTSIDE)]
    if len(held_out.known):
        sums = [fenced(_taught(held_out, average, unit), _OUTSIDE), fenced(average, _FAR_OUT)]
    # An average would drown a gap between groups, or a far cluster, which only one view sees.
    sums.append(fenced(local, _FAR_OUT))
    if (cutoff := max(held_out.whole_cutoff(), later.whole_cutoff())) < np.inf:
        sums.append((whole, cutoff))
    levelled = np.array([weights for weights, _ in sums])
    for k, (weights, fence) in enumerate(sums):
        middle = held_out.quantiles(features @ weights, [0.5])[0]
        fence = max(fence, middle + _LEAST_RANGE)
        levelled[k, -1] = -fence
        levelled[k] *= (_STEEP if k else 1) * AT_FENCE / (fence - middle)
    levelled[:, -1] += AT_FENCE
    return levelled


def column_fences(points: FloatArray, halves: list[IndexArray], is_taught: bool) -> _Fences:
    """They ignore the order of the rows, so they hold in a drifting series, unlike the others."""
    ratios = []
    for own, other in (halves, halves[::-1]):
        middles, tightness = _fences(points[own])
        ratios.append(np.nan_to_num(np.abs(points[other] - middles) * tightness).max(axis=1))
    # Held-out rows with heavy tails pass the fences often, and push them out.
    reach = max(np.quantile(np.concatenate(ratios), 1 - 2 * _BEYOND_SPAN, method="higher"), 1)
    middles, tightness = _fences(points[np.concatenate(halves)])
    return middles, tightness / reach / (_TAUGHT_REACH if is_taught else 1)


def _fences(points: FloatArray) -> _Fences:
    """A whole span beyond each column's span. A column of nearly one value has none."""
    ordered, counts = np.sort(points, axis=0), (points == points).sum(axis=0)
    skipped = np.minimum(np.ceil(_BEYOND_SPAN * counts).astype(int), counts // 4)
    low, high = np.take_along_axis(ordered, np.array([skipped, counts - 1 - skipped]), 0)
    spans = np.where(high - low > _LEAST_SPREAD, high - low, np.inf)
    return (low + high) / 2, 1 / (1.5 * spans * (1 + _FEW_ROWS / np.maximum(counts, 1)))


def _taught(held_out: HeldOut, average: FloatArray, unit: FloatArray) -> FloatArray:
    """A logistic regression of the known rows against the rest, plus half of the average.

    A few rows show no more than a direction, so it is strongly regularised.
    """
    features = held_out.features
    both = (np.vstack([features, held_out.known]) - features.mean(axis=0)) / unit
    is_known = np.arange(len(both)) >= len(features)
    model = LogisticRegression(class_weight="balanced", solver="newton-cg", tol=1e-6)
    # Weights of C act as the parameter `C`, which scikit-learn 1.10 deprecates.
    likeness = model.fit(both, is_known, np.full(len(both), _C)).coef_[0] / unit
    weights: FloatArray = likeness / max((features @ likeness).std(), _LEAST_SPREAD) + average / 2
    return weights


def radius_of(sums: FloatArray, held_out: HeldOut) -> float:
    """At the fences, or nearer if that flags a larger share of known outliers than of other rows.

    That is Youden's rule. It spares the other rows a flood for one known row among many.
    """
    known, others = (
        np.sort((each @ sums.T).max(axis=1)) for each in (held_out.known, held_out.features)
    )
    # A little inside each, which leaves room for rounding.
    places = np.append(known[known < AT_FENCE + 1e-3] - 1e-3, AT_FENCE)
    worth = min(1 / max(len(known), 1), _MOST_FLAGGED)
    losses = worth * np.arange(len(places)) - others.searchsorted(places) / len(others)
    return float(np.exp(np.arcsinh(places[losses.argmin()])))
