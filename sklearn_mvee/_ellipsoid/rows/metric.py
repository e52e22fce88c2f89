"""Measuring rows against an ellipsoid while it is being fitted."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _native
from ..._utils import constants
from ..._utils.blocks import mapped_lengths, squared_lengths, subtract_row
from ..._utils.linalg import EPS, spectral_norm, times_triangular
from ..._utils.typing import Block, FloatArray
from ..geometry import AffineHull, Whitening

_FLOAT32_LOSS = float(np.finfo(np.float32).eps) / EPS
# float32 screens the rows if its margin is this small, and the widths are in this range.
_MAX_FLOAT32_MARGIN = 1e-2
_FLOAT32_WIDTHS = (1e-15, 1e15)


@dataclass(frozen=True, eq=False)
class Metric:
    """Distances inside the hull, from the exact centre.

    Far from the origin, the centre cannot be stored to the solver's tolerance. `nudge` is the
    part that rounding took off it, in whitened coordinates.
    """

    whitening: Whitening
    nudge: FloatArray

    @property
    def width(self) -> int:
        """The number of products that measuring takes for each entry of a row."""
        return self.whitening.hull.rank

    @property
    def is_fused(self) -> bool:
        """Whether the compiled core measures. It is exact, and faster than a float32 screen."""
        return self.whitening.has_fused_lengths

    @cached_property
    def nudge_length(self) -> float:
        return math.hypot(*self.nudge)

    def __call__(self, rows: Block) -> FloatArray:
        return self.whitening.lengths(rows, self.nudge)

    def measure_many(self, rows: Block) -> FloatArray:
        """The same distances, for rows that are not already spread over threads."""
        if self.is_fused:
            return self(rows)
        whitened = self.whitening.whiten_many(rows)
        whitened -= self.nudge
        return np.sqrt(squared_lengths(whitened))

    def screen(self, rows: Block) -> FloatArray:
        """Upper bounds on the distances. They exceed 1 only where the distances do."""
        if self.is_fused:
            return self(rows)
        hull = self.whitening.hull
        if self._float32_matrix is None:
            margin, estimates = 0.0, mapped_lengths(hull.offsets(rows), self.whitening.matrix)
        else:
            offsets = subtract_row(rows, hull.origin, np.float32)
            margin, estimates = self._float32_margin, mapped_lengths(offsets, self._float32_matrix)
        bounds: FloatArray = np.multiply(estimates, 1 + margin, dtype=np.float64)
        bounds += self.nudge_length
        # Rows that may be on either side, or that overflowed, are measured again.
        unsure = (~(bounds <= 1)).nonzero()[0]
        if len(unsure):
            suspects = bounds[unsure]
            is_outside = (suspects > 1 + 3 * margin + 2 * self.nudge_length) & (suspects < np.inf)
            unsure = unsure[~is_outside]
        if len(unsure):
            bounds[unsure] = self(rows[unsure])
        return bounds

    @property
    def _float32_margin(self) -> float:
        return 2 * self.whitening.rounding * _FLOAT32_LOSS

    @cached_property
    def _float32_matrix(self) -> FloatArray | None:
        hull = self.whitening.hull
        if hull.basis is not None or hull.offset_unit is not hull.unit:
            return None
        widths = self.whitening.half_widths * hull.unit
        in_range = _FLOAT32_WIDTHS[0] < widths.min() and widths.max() < _FLOAT32_WIDTHS[1]
        if not in_range or self._float32_margin > _MAX_FLOAT32_MARGIN:
            return None
        return self.whitening.matrix.astype(np.float32)

    def reach(self, earlier: "Metric") -> tuple[float, float]:
        """`(growth, shift)` such that `self(x) <= growth * earlier(x) + shift` for every `x`.

        The two must share their hull's unit and basis.
        """
        growth = spectral_norm(times_triangular(earlier.whitening.factor, self.whitening.whitener))
        rounding = self.whitening.rounding + earlier.whitening.rounding
        slack = 1 + constants.REACH_SLACK * rounding
        shift = self(earlier.whitening.hull.origin[None])[0] + growth * earlier.nudge_length
        return growth * slack, float(shift) * slack


class DiagonalMetric(Metric):
    """The length of a row in standardised columns, which costs about one read of the data."""

    @classmethod
    def of(cls, origin: FloatArray, unit: FloatArray) -> "DiagonalMetric":
        return cls(Whitening(AffineHull(origin, unit), np.eye(len(unit))), np.zeros(len(unit)))

    @property
    def width(self) -> int:
        return 1

    @cached_property
    def _is_plain(self) -> bool:
        hull = self.whitening.hull
        return not hull.origin.any() and bool((hull.unit == hull.unit[0]).all())

    def __call__(self, rows: Block) -> FloatArray:
        hull = self.whitening.hull
        if self.is_fused:
            return _native.mapped_lengths(rows, hull.origin, 1 / hull.unit)
        if self._is_plain and rows.dtype == np.float64:
            squares = squared_lengths(rows)
            squares *= hull.unit[0] ** -2
        else:
            offsets = hull.offsets(rows)
            squares = np.square(offsets, out=offsets) @ hull.offset_unit**-2
        return np.sqrt(squares, out=squares)

    def screen(self, rows: Block) -> FloatArray:
        return self(rows)
