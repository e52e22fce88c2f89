"""Shrinking a subset's enclosing ellipsoid by swapping out the rows that hold it up."""

from dataclasses import dataclass

import numpy as np

from ..._utils.blocks import mapped_lengths
from ..._utils.typing import BoolArray, FloatArray
from ...solvers import ProjectedNewton
from ...solvers._dual import State
from ..robust import nearest

_TOL = 1e-6
_MAX_STEPS = 100
# A swap must gain more than the solver's tolerance could account for.
_MIN_GAIN = 1e-4
# A subset is taken for flat when its factor's diagonal falls below this.
_MIN_PIVOT = 1e-4


@dataclass(frozen=True, eq=False)
class SolvedSubset:
    """A subset, the optimal weights on it, and every point's whitened length."""

    subset: BoolArray
    weights: FloatArray
    lengths: FloatArray
    log_volume: float


class Swapper:
    """Local search among lifted, well-scaled `points`, within a budget of trials."""

    def __init__(self, points: FloatArray, size: int, n_trials: int) -> None:
        self._points, self._size, self._n_trials = points, size, n_trials
        self._generator = np.random.default_rng(0)

    def best(self, subsets: list[BoolArray]) -> BoolArray | None:
        """The best subset reached from these. None if every one is too flat to work on."""
        covers = [cover for subset in subsets if (cover := self._cover(subset))]
        covers = [self._descend(cover) for cover in sorted(covers, key=_volume)]
        return min(covers, key=_volume).subset if covers else None

    def _descend(self, cover: SolvedSubset) -> SolvedSubset:
        while (better := self._first_improvement(cover)) is not None:
            cover = better
        return cover

    def _first_improvement(self, cover: SolvedSubset) -> SolvedSubset | None:
        # The heaviest row is the one whose loss promises the most.
        for row in np.argsort(-cover.weights.round(5), kind="stable"):
            if cover.weights[row] == 0 or self._n_trials <= 0:
                break
            self._n_trials -= 1
            is_other = (self._points != self._points[row]).any(axis=1)
            if is_other.sum() < self._size:
                continue
            peeled = self._cover(cover.subset & is_other, cover.weights)
            if peeled is None:
                continue
            lengths = np.where(is_other, peeled.lengths, np.inf)
            refilled = self._cover(nearest(lengths, self._size)[0], peeled.weights)
            if refilled and refilled.log_volume < cover.log_volume - _MIN_GAIN:
                return refilled
        return None

    def _cover(self, subset: BoolArray, weights: FloatArray | None = None) -> SolvedSubset | None:
        points, solver = self._points[subset], ProjectedNewton()
        spread = State.at(points, np.ones(len(points)))
        if spread is None or spread.factor.diagonal().min() < _MIN_PIVOT:
            return None
        start = None if weights is None else State.at(points, weights[subset])
        if start is None or start.factor.diagonal().min() < _MIN_PIVOT:
            start = State.regular(points, solver.initial_weights(points))
        solution = solver.solve(
            points, start.weights, tol=_TOL, max_iter=_MAX_STEPS, random_state=self._generator
        )
        state = State.regular(points, solution.weights)
        weights = np.zeros(len(subset))
        weights[subset] = state.weights
        lengths = mapped_lengths(self._points, state.whitener)
        return SolvedSubset(subset, weights, lengths, -state.objective / 2)


def _volume(cover: SolvedSubset) -> float:
    return round(cover.log_volume, 5)
