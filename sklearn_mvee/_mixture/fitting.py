"""Fitting a given number of components: a k-means start, and then the one rule for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._robust import Scatter, student_weights, weighted_step
from .._utils.typing import FloatArray
from .k_means import k_means
from .mixture import Mixture, Placement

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
    #: Each row's part in each component's mean. A line sums to 1.
    weights: FloatArray
    #: The part that each component's rows have in each scatter, which has a line.
    sources: FloatArray

    @cached_property
    def placement(self) -> Placement:
        return self.mixture.place(self.points)

    @cached_property
    def ranks(self) -> FloatArray:
        """In how many directions each component is wider than rounding. Not a whole number."""
        rounded = [each.precision.diagonal() @ self.floor for each in self.mixture.scatters]
        ranks: FloatArray = self.points.shape[1] - np.array(rounded)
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

    def stepped(self, steps: int, *, pooling: bool = True, is_robust: bool = True) -> "Fit":
        """After more steps of EM.

        With `pooling`, the components help each other. Unless `is_robust`, far rows count in full.
        """
        fit = self
        for _ in range(steps):
            seen, earlier = fit.placement, fit.mixture.scatters
            squares = seen.squares if is_robust else np.zeros_like(seen.squares)
            fit = _step(fit.points, fit.floor, seen.memberships, squares, earlier, pooling)
        return fit


def fit_mixture(
    points: FloatArray, count: int, floor: FloatArray, steps: int, generator: np.random.Generator
) -> Fit:
    """Fit at most `count` components to standardised points, which may have NaN for gaps."""
    centers, labels = k_means(points, count, generator)
    memberships = (np.arange(len(centers))[:, None] == labels) * 1.0
    squares = np.broadcast_to(np.nansum((points - centers[labels]) ** 2, axis=1), memberships.shape)
    balls = [Scatter(center, np.eye(len(center))) for center in centers]
    return _step(points, floor, memberships, squares, balls, pooling=True).stepped(steps - 1)


def fit_from(
    mixture: Mixture, points: FloatArray, floor: FloatArray, *, pooling: bool = True
) -> Fit:
    """One step of EM from `mixture`."""
    seen = mixture.place(points)
    return _step(points, floor, seen.memberships, seen.squares, mixture.scatters, pooling)


def _step(
    points: FloatArray,
    floor: FloatArray,
    memberships: FloatArray,
    squares: FloatArray,
    earlier: Sequence[Scatter],
    pooling: bool,
) -> Fit:
    """The one rule for each component. One that is left with a single row is dropped."""
    sizes = memberships.sum(axis=1)
    kept = (sizes >= min(1.5, sizes.max())).nonzero()[0]
    sizes, weights, scatters = sizes[kept], np.zeros((len(kept), len(points))), []
    for line, k in zip(weights, kept, strict=True):
        rows = (memberships[k] > _FAINT * memberships[k].max()).nonzero()[0]
        own = memberships[k].take(rows) * student_weights(squares[k].take(rows))
        line[rows] = own / own.sum()
        scatters.append(weighted_step(points.take(rows, axis=0), own, floor, earlier[k]))
    covariances, sources = _steadied(np.array([s.covariance for s in scatters]), sizes, pooling)
    steadied = map(Scatter, (scatter.center for scatter in scatters), covariances)
    return Fit(points, floor, Mixture(sizes / sizes.sum(), tuple(steadied)), weights, sources)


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
        usual = np.median(spans.repeat(np.ceil(sizes).astype(int)))
        says = sizes * np.minimum(_WIDEST**2 * usual / spans, 1) / sizes.sum()
        borrowed = n_columns / (sizes + n_columns)
        covariances += borrowed[:, None, None] * (np.tensordot(says, covariances, 1) - covariances)
        sources += borrowed[:, None] * (says - sources)
        sizes = np.full(len(sizes), sizes.sum())
    trust = np.minimum(sizes / (2 * n_columns), 1)
    if trust.min() < 1:
        covariances *= np.maximum(np.eye(n_columns), trust[:, None, None])
    return covariances, sources * trust[:, None]
