"""A stack of members. A member is a few columns, and ellipsoids in them: one for each cell of rows.

A row's cost in a cell is `constant + |row @ whitener - shift|^2`. That is a power of one over a
Student's t density, so the cheapest cell is the likeliest, and no cell needs a logarithm.
"""

from dataclasses import dataclass, replace

import numpy as np

from ... import _native
from ..._utils.typing import FloatArray, IndexArray
from ..cells import stacks
from ..robust import FREEDOM, Scatter

# NumPy works on about this many numbers at a time.
_BATCH_ENTRIES = 2**17


@dataclass(frozen=True, eq=False)
class Members:
    """A member with fewer cells than the others repeats some. The floats are float32."""

    #: Of shape (n_members, width).
    columns: IndexArray
    #: Upper triangular, of shape (n_members, n_cells, width, width).
    whiteners: FloatArray
    #: Of shapes (n_members, n_cells, width) and (n_members, n_cells).
    shifts: FloatArray
    constants: FloatArray

    @classmethod
    def of(cls, columns: IndexArray, cells: Scatter, shares: FloatArray) -> "Members":
        """A cell with no share of its member's rows is left out. Their own rows cost about 1."""
        width, is_used = columns.shape[1], shares > 0
        flat = Scatter(cells.center.reshape(-1, width), cells.covariance.reshape(-1, width, width))
        logs = flat.log_volume.reshape(shares.shape)
        logs = (logs - np.log(np.where(is_used, shares, 1))) * 2 / (FREEDOM + width)
        logs -= (shares * logs).sum(axis=1, keepdims=True) + np.log1p(width / FREEDOM)
        whiteners = flat.whitener.astype(np.float32).reshape(cells.covariance.shape)
        whiteners *= (np.exp(logs / 2) / FREEDOM**0.5)[..., None, None]
        shifts = np.einsum("mki,mkij->mkj", cells.center, whiteners).astype(np.float32)
        counts = is_used.sum(axis=1, keepdims=True)
        members = np.arange(len(columns))[:, None]
        used = (
            members,
            np.argsort(~is_used, kind="stable")[members, np.arange(counts.max()) % counts],
        )
        return cls(columns, whiteners[used], shifts[used], np.exp(logs[used]).astype(np.float32))

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, some: slice) -> "Members":
        return Members(*(array[some] for array in vars(self).values()))

    def lowered(self, logs: FloatArray) -> "Members":
        """With each member's log costs lower by this much."""
        factors = np.exp(-logs / 2).astype(np.float32)[:, None]
        return replace(
            self,
            whiteners=self.whiteners * factors[..., None, None],
            shifts=self.shifts * factors[..., None],
            constants=self.constants * factors**2,
        )

    def scores(self, points: FloatArray, has_gaps: bool) -> FloatArray:
        """The mean, over the members, of the log of the least cost."""
        if _native.is_enabled():
            totals = _native.log_costs(points, *vars(self).values())
        else:
            totals = np.concatenate(list(map(self._log_costs, batches(points, self.columns.size))))
        width = self.columns.shape[1]
        for member, columns in enumerate(self.columns if has_gaps and width > 1 else []):
            n_gaps = np.isnan(own := points[:, columns]).sum(axis=1)
            some = np.flatnonzero((n_gaps > 0) & (n_gaps < width))
            least = self.costs_with_gaps(member, own[some]).min(axis=1)
            # The missing cells would have added their share, as a Student's t expects.
            totals[some] += np.log(least / (1 - n_gaps[some] / (FREEDOM + width)))
        return totals / len(self)

    def _log_costs(self, points: FloatArray) -> FloatArray:
        """Summed over the members in whose columns a point has no gap."""
        own = np.ascontiguousarray(points.T[self.columns])
        least = np.full((len(self), len(points)), np.inf)
        for cell in range(self.constants.shape[1]):
            images = self.whiteners[:, cell].swapaxes(1, 2).astype(float) @ own
            images -= self.shifts[:, cell, :, None]
            costs = np.einsum("mji,mji->mi", images, images) + self.constants[:, cell, None]
            np.minimum(least, costs, out=least)
        totals: FloatArray = np.nansum(np.log(least), axis=0)
        return totals

    def precisions(self, member: int) -> FloatArray:
        whiteners = self.whiteners[member].astype(float)
        precisions: FloatArray = whiteners @ whiteners.swapaxes(1, 2)
        return precisions

    def costs_and_pulls(self, member: int, own: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each cell's cost for points in the member's columns, and half of its gradient.

        The shapes are (n_cells, n_points) and (n_cells, width, n_points).
        """
        whiteners = self.whiteners[member].astype(float)
        images = whiteners.swapaxes(1, 2) @ own.T - self.shifts[member, :, :, None]
        squares = np.einsum("kji,kji->ki", images, images)
        return squares + self.constants[member, :, None], whiteners @ images

    def costs_with_gaps(self, member: int, own: FloatArray) -> FloatArray:
        """Of shape (n_points, n_cells), with the gaps filled as each cell would have them."""
        precisions = np.ascontiguousarray(self.precisions(member).transpose(1, 2, 0))
        parts = []
        for some in batches(own, self.shifts[member].size):
            costs, all_pulls = self.costs_and_pulls(member, np.nan_to_num(some))
            for rows, gaps in stacks(np.isnan(some)):
                pulls, ties = all_pulls.T[rows, gaps.T], precisions[gaps.T[:, None], gaps.T]
                # Gaussian elimination, of all the rows' and cells' systems at once.
                while len(pulls):
                    ratios = ties[0, 1:] / ties[0, 0]
                    costs.T[rows] -= pulls[0] ** 2 / ties[0, 0]
                    pulls = pulls[1:] - ratios * pulls[0]
                    ties = ties[1:, 1:] - ratios[:, None] * ties[0, 1:]
            parts.append(np.maximum(costs.T, self.constants[member]))
        return np.concatenate(parts)


def batches(points: FloatArray, entries_per_point: int) -> list[FloatArray]:
    step = max(_BATCH_ENTRIES // entries_per_point, 16)
    return np.split(points, range(step, len(points), step))
