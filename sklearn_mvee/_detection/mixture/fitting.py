"""Fitting a given number of components: a k-means start, and then Student-t reweighting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._utils.blocks import keep_freed_memory, squared_lengths
from ..._utils.typing import FloatArray, IndexArray
from ..robust import Scatter, student_weights
from .k_means import k_means
from .mixture import Mixture, Placement, completed

# A row with less membership than this is left out of a component's step, which saves most of it.
_FAINT = 1e-3
# In median widths. Real groups seldom differ more, and a lower cap ranks labelled sets worse.
_WIDEST = 4


@dataclass(frozen=True, eq=False)
class Fit:
    """A mixture, and the rows that it was fitted to."""

    points: FloatArray
    #: Each column's rounding variance.
    floor: FloatArray
    mixture: Mixture
    #: Each row's part in each component's mean. A component's parts sum to 1.
    weights: FloatArray
    #: The part that each component's rows have in each scatter: (scatters, components).
    sources: FloatArray

    @cached_property
    def placement(self) -> Placement:
        return self.mixture.place(self.points)

    @cached_property
    def ranks(self) -> FloatArray:
        """In how many directions each component is wider than rounding. Not a whole number."""
        rounded = (self.mixture.scatters.whitener**2).sum(axis=2) @ self.floor
        ranks: FloatArray = self.points.shape[1] - rounded
        return ranks

    @cached_property
    def left_out(self) -> Placement:
        """The placement if each row had had no weight (Sherman and Morrison's formula)."""
        seen, kept = self.placement, 1 - np.minimum(self.weights, 0.99)
        parts = np.minimum(self.sources @ self.weights, 0.99)
        room = np.maximum(kept - parts * seen.squares, 1e-6)
        squares = seen.squares * (1 - parts) / (room * kept)
        heights = seen.heights - (np.log(room / kept) + self.ranks[:, None] * parts) / 2
        return Placement(squares, heights, seen.n_cells)

    @property
    def tied(self) -> "Fit":
        """With the same centres, and the pooled scatter for every component."""
        shares, stack = self.mixture.shares, self.mixture.scatters
        pooled = np.einsum("k,kij->ij", shares, stack.covariance)
        scatters = Scatter(stack.center, np.tile(pooled, (len(shares), 1, 1)))
        sources = np.tile(shares @ self.sources, (len(shares), 1))
        return Fit(self.points, self.floor, Mixture(shares, scatters), self.weights, sources)

    def stepped(self, steps: int, *, pooling: bool = True, is_robust: bool = True) -> "Fit":
        """After more steps of EM.

        With `pooling`, the components help each other. Unless `is_robust`, far rows count in full.
        """
        fit = self
        for _ in range(steps):
            seen, earlier = fit.placement, fit.mixture.scatters
            squares = seen.squares if is_robust else np.zeros(1)
            fit = _step(fit.points, fit.floor, seen.memberships, squares, earlier, pooling)
        return fit


def fit_mixture(points: FloatArray, count: int, floor: FloatArray, steps: int) -> Fit:
    """Fit at most `count` components to standardised points, which may have NaN for gaps."""
    keep_freed_memory(8 * 8 * len(points) * max(count, len(floor)))
    centers, labels = k_means(points, count)
    memberships = (np.arange(len(centers))[:, None] == labels) * 1.0
    offsets = points - centers.take(labels, axis=0)
    offsets[np.isnan(offsets)] = 0
    squares = squared_lengths(offsets)
    balls = Scatter(centers, np.tile(np.eye(len(floor)), (len(centers), 1, 1)))
    return _step(points, floor, memberships, squares, balls, pooling=True).stepped(steps - 1)


def fit_from(
    mixture: Mixture, points: FloatArray, floor: FloatArray, *, pooling: bool = True
) -> Fit:
    """One step of EM from `mixture`."""
    seen = mixture.place(points)
    return _step(points, floor, seen.memberships, seen.squares, mixture.scatters, pooling)


def fit_to_labels(fit: Fit, labels: IndexArray) -> Fit:
    """A component for each label, with plain weights. Gaps are filled by the fit's first one."""
    memberships = (np.unique(labels)[:, None] == labels) * 1.0
    earlier = fit.mixture.scatters[np.zeros(len(memberships), np.intp)]
    return _step(fit.points, fit.floor, memberships, np.zeros(1), earlier, pooling=True).stepped(1)


def _step(
    points: FloatArray,
    floor: FloatArray,
    memberships: FloatArray,
    squares: FloatArray,
    earlier: Scatter,
    pooling: bool,
) -> Fit:
    """Student-t reweighting for each component. One that is left with a single row is dropped."""
    sizes = memberships.sum(axis=1)
    weights = student_weights(squares) * memberships
    weights *= memberships > _FAINT * memberships.max(axis=1, keepdims=True)
    if not (kept := sizes >= min(1.5, sizes.max())).all():
        sizes, weights, earlier = sizes[kept], weights[kept], earlier[kept.nonzero()[0]]
    weights *= 1 / weights.sum(axis=1, keepdims=True)
    if len(gappy := np.flatnonzero(np.isnan(points @ np.ones(len(floor))))):
        by_component = zip(weights, earlier, strict=True)
        own = Scatter.stacked([_filled_scatter(points, gappy, *each) for each in by_component])
    else:
        own = Scatter.of_shares(points, weights)
    covariances, sources = _steadied(own.covariance + np.diag(floor), sizes, pooling)
    mixture = Mixture(sizes / sizes.sum(), Scatter(own.center, covariances))
    return Fit(points, floor, mixture, weights, sources)


def _filled_scatter(
    points: FloatArray, gappy: IndexArray, weights: FloatArray, last: Scatter
) -> Scatter:
    """The gaps, which are in the rows `gappy`, are filled by `last`."""
    offsets, _, hidden = completed(points[gappy] - last.center, last.precision, weights[gappy])
    points = points.copy()
    points[gappy] = last.center + offsets
    return Scatter.of_shares(points, weights).plus(hidden)


def _steadied(
    covariances: FloatArray, sizes: FloatArray, pooling: bool
) -> tuple[FloatArray, FloatArray]:
    """Scatters that few rows can support, and their `sources`.

    With `pooling`, each of `d` columns borrows a row's worth of the pooled scatter. Below two rows
    a column, correlations are mostly noise, and fade.
    """
    n_columns, sources = covariances.shape[1], np.eye(len(sizes))
    if pooling:
        # A component on gross outliers would swamp the pool, so its say is capped.
        spans = np.einsum("kii->k", covariances)
        ordered = np.sort(spans.repeat(np.ceil(sizes).astype(int)))
        usual = (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
        says = sizes * np.minimum(_WIDEST**2 * usual / spans, 1) / sizes.sum()
        borrowed = n_columns / (sizes + n_columns)
        pooled = np.einsum("k,kij->ij", says, covariances)
        covariances += borrowed[:, None, None] * (pooled - covariances)
        sources += borrowed[:, None] * (says - sources)
        sizes = np.full(len(sizes), sizes.sum())
    trust = np.minimum(sizes / (2 * n_columns), 1)
    if trust.min() < 1:
        covariances *= np.maximum(np.eye(n_columns), trust[:, None, None])
    return covariances, sources * trust[:, None]
