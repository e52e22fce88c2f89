"""Which components are groups of normal rows, and how far each one reaches.

Components that hold some of each other's rows, such as those along a ring, are one group.
"""

import numpy as np
from scipy.special import fdtri

from ..._ellipsoid.rows import NumberedRows
from ..._utils.typing import Block, BoolArray, FloatArray, IndexArray
from ..cells import to_full_rank
from ..robust import EDGE_RATE, STEP_DEVIATIONS, nearest
from .fitting import Fit, fit_from
from .mixture import Mixture

# Enough for a narrow component to shed the width that it had borrowed.
_STEPS = 4
# A component along a curve owns about all the rows of its inner half. One on scattered outliers
# lies over the groups, and owns no more than the outliers' share.
_LEAST_OWNED = 0.25
# Neighbours along a curve hold about a third of each other's rows. In two columns, a cloud holds
# a tenth of one that lies four deviations away.
_LEAST_SHARED = 0.1
# Where only one of two holds the other's rows, their densities must be within this factor. Along a
# curve they are, and a component on a few outliers beside it is tens of times as sparse.
_ALIKE = 4
# The tail by which components are sized against each other. On labelled sets, 2 to 5 rank rows
# alike, and 10 ranks them worse.
_SIZING_FREEDOM = 4
# A sample holds no Gaussian row beyond this, so leaving such rows out cuts no tail short.
_REMOTE_RATE = 1e-6
# Far enough beyond the edge that trimming there does not bias the scale.
_TRUSTED_RATE = EDGE_RATE / 5
# With fewer, a component of two or three rows would reach hundreds of its widths.
_LEAST_FREEDOM = 5
# Over this share of the rows is a skewed tail, if under this share of its far cells point back.
_TAIL_SHARE, _BACKWARD = 0.1, 0.1
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def level_radii(mixture: Mixture) -> FloatArray:
    """The logs of radii at which the components' far tails are equally dense, up to a constant."""
    heights = mixture.heights
    logs: FloatArray = (heights - heights.max()) / (
        _SIZING_FREEDOM + mixture.scatters.center.shape[1]
    )
    return logs


class Groups:
    """A fit's groups, and the law of each component's squared distances.

    For fresh Gaussian rows that is a scaled F. The scale is read from the bulk of the left-out
    rows, whatever their weights were.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit, self._ranks = fit, np.maximum(fit.ranks, 1)
        sizes = fit.mixture.shares * len(fit.points)
        self._freedoms = np.maximum(sizes - self._ranks, sizes / 2).clip(_LEAST_FREEDOM)
        self._scales = self._bulk_scales()
        self._own = np.arange(len(sizes))[:, None] == fit.placement.memberships.argmax(axis=0)
        self._inside = self._within(EDGE_RATE)
        # The next level of a rounded column is not apart, however narrow a component is there.
        steps = STEP_DEVIATIONS**2 * np.minimum(len(fit.floor) - fit.ranks, 1)
        self._near = self._within(EDGE_RATE, slack=steps)

    @classmethod
    def settled(cls, fit: Fit) -> "Groups":
        """Once each component has the shape of its own rows alone."""
        return cls(fit.stepped(_STEPS, pooling=False))

    def reweighted(self, most: int | None = None) -> "Groups":
        """With equal weights on the rows near enough. Student's would flatten a yes/no column.

        With `most`, on only that many of the nearest.
        """
        rows = (self._near | self._within(_TRUSTED_RATE)).any(axis=0)
        if most is not None and most < rows.sum():
            squares = self.fit.left_out.squares / np.exp(2 * level_radii(self.fit.mixture))[:, None]
            squares = squares.min(axis=0) * self._for_gaps(self.fit.placement.n_cells, EDGE_RATE)
            rows &= nearest(np.where(rows, squares, np.inf), most)[0]
        fit = fit_from(self.fit.mixture, self.fit.points[rows], self.fit.floor, pooling=False)
        return Groups(fit.stepped(2, pooling=False, is_robust=False))

    def without_strays(self, least_share: float) -> Fit:
        """Fitted again, without the components on outliers, their rows, and other far rows."""
        fit = self.fit
        kept = self._normal(least_share * len(fit.points))
        rows = (self._near | self._own & self._within(_REMOTE_RATE))[kept].any(axis=0)
        if rows.all() and len(kept) == len(fit.mixture):
            return fit
        return fit_from(fit.mixture.only(kept), fit.points[rows], fit.floor)

    def share_in_clouds(self) -> float:
        """Of the rows, in components that stand alone and vary in every column."""
        labels = self._labels(np.arange(len(self._own)))
        is_cloud = (np.bincount(labels)[labels] == 1) & (self.fit.ranks > len(self.fit.floor) - 0.5)
        return float(self.fit.mixture.shares[is_cloud].sum())

    def radii(self, rate: float) -> FloatArray:
        """Radii that are level within each group, and leave about `rate` of each outside."""
        logs, labels = level_radii(self.fit.mixture), self._labels(np.arange(len(self._own)))
        shares, shifts = self.fit.mixture.shares, np.log(self._reaches(rate)) / 2 - logs
        is_alike = labels[:, None] == labels
        radii: FloatArray = np.exp(logs + is_alike @ (shares * shifts) / (is_alike @ shares))
        return radii

    def _within(self, rate: float, slack: FloatArray | float = 0.0) -> BoolArray:
        """Whether each row lies where a component holds all but `rate` of its own."""
        seen, reaches = self.fit.placement, self._reaches(rate) + slack
        return seen.squares * self._for_gaps(seen.n_cells, rate) <= reaches[:, None]

    def _for_gaps(self, n_cells: IndexArray, rate: float) -> FloatArray:
        rank = len(self.fit.floor)
        return to_full_rank(n_cells, rank, rate) ** 2 if n_cells.min() < rank else np.ones(1)

    def _reaches(self, rate: float) -> FloatArray:
        """For each component, the squared distance that `rate` of its rows pass."""
        squares: FloatArray = self._scales / fdtri(self._freedoms, self._ranks, rate)
        return squares

    def _bulk_scales(self) -> FloatArray:
        """From the median, and then the mean within the edge. None undercuts the rounding."""
        seen, squares = self.fit.placement, self.fit.left_out.squares
        law = self._ranks, self._freedoms
        weights, edge = seen.memberships * (self.fit.weights > 0), fdtri(*law, 1 - EDGE_RATE)
        by_component = zip(
            squares * self._for_gaps(seen.n_cells, 0.5), weights, weights > 0, strict=True
        )
        medians = np.array([_median(each[rows], own[rows]) for each, own, rows in by_component])
        scales: FloatArray = np.maximum(medians / fdtri(*law, 0.5), self._ranks)
        bulk_levels = (1 + _NODES[:, None]) / 2 * (1 - EDGE_RATE)
        mean = _WEIGHTS / 2 @ fdtri(*law, bulk_levels) / len(self.fit.floor)
        fair = squares * self._for_gaps(seen.n_cells, EDGE_RATE)
        for _ in range(3):
            bulk = weights * (fair <= (scales * edge)[:, None])
            scales = (bulk * squares).sum(axis=1) / (bulk * seen.n_cells).sum(axis=1) / mean
            scales = np.maximum(scales, self._ranks)
        return scales

    def _labels(self, components: IndexArray) -> IndexArray:
        """The group of each of these components."""
        held = (self._inside & self._own)[components] @ self._near[components].T.astype(float)
        links = held > _LEAST_SHARED * held.diagonal()[:, None]
        heights = self.fit.mixture.heights[components]
        links &= links.T | (np.abs(heights - heights[:, None]) < np.log(_ALIKE))
        # Each squaring doubles the length of a chain. SciPy's search takes ten times as long.
        reach = links | links.T | np.eye(len(links), dtype=bool)
        for _ in range(len(links).bit_length()):
            reach = reach @ reach.astype(float) > 0
        labels: IndexArray = reach.argmax(axis=1)
        return labels

    def _is_veil(self) -> BoolArray:
        """Whether a component's inner half is mostly the rows of denser ones that it lies over."""
        mixture = self.fit.mixture
        centers = mixture.place(mixture.scatters.center)
        lies_over = centers.squares <= self._reaches(EDGE_RATE)[:, None]
        lies_over &= mixture.heights[:, None] < mixture.heights
        # Copies count once, or a cloud would be a veil over its own most frequent row.
        distinct = NumberedRows(np.arange(len(self.fit.points)), self.fit.points).first_copies()
        counts = self._within(0.5)[:, distinct] @ self._own[:, distinct].T.astype(float)
        own, covered = counts.diagonal(), (counts * lies_over).sum(axis=1)
        is_veil: BoolArray = own < _LEAST_OWNED * (own + covered)
        if is_veil.any():
            # Scattered rows may be cut into pieces, of which only some lie over the others.
            labels, heights = self._labels(np.arange(len(mixture))), mixture.heights
            tops = np.where(labels[:, None] == labels, heights, -np.inf).max(axis=1)
            is_even = tops < np.minimum(heights + np.log(_ALIKE), heights.max())
            is_veil |= np.isin(labels, labels[is_veil & is_even])
            is_veil &= not self._is_tail(is_veil, lies_over[is_veil].any(axis=0) & ~is_veil)
        return is_veil

    def _is_tail(self, outer: BoolArray, inner: BoolArray) -> bool:
        """Scattered outliers lie all around the inner components. Amounts trail off to one side."""
        far, near = (self.fit.points[self._own[each].any(axis=0)] for each in (outer, inner))
        if len(far) <= _TAIL_SHARE * len(self.fit.points) or not len(near):
            return False
        sides = np.sum([far < np.fmin.reduce(near), far > np.fmax.reduce(near)], axis=1)
        return bool(sides.min(axis=0).sum() < _BACKWARD * sides.sum())

    def _normal(self, least_size: float) -> IndexArray:
        """The components that are neither a veil over others, nor in too small a group."""
        solid = (~self._is_veil()).nonzero()[0]
        sizes, labels = (self._inside & self._own)[solid].sum(axis=1), self._labels(solid)
        totals = np.bincount(labels, sizes)[labels]
        # Outliers are the exception, so a group near the size of the usual row's is always normal.
        normal: IndexArray = solid[totals > min(least_size, 2 / 3 * _median(totals, sizes))]
        return normal


def _median(values: Block, weights: Block) -> float:
    order = values.argsort()
    totals = weights[order].cumsum()
    return float(values[order[totals.searchsorted(totals[-1] / 2)]])
