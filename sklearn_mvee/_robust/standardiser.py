"""Columns scaled by their median and spread, so that a search ignores units and outliers."""

from dataclasses import dataclass, replace

import numpy as np

from .._enclosure import RoundingNoise
from .._geometry import AffineHull
from .._rows import Rows
from .._utils.linalg import EPS
from .._utils.typing import Block, BoolArray, FloatArray

# Beyond this many spreads, a value is simply remote. The cap keeps moments finite and accurate.
_REMOTE = 1e6
#: The relative rounding of standardised values.
PRECISION = float(np.finfo(np.float32).eps)


@dataclass(frozen=True, eq=False)
class Standardiser:
    """Drops constant columns. With more columns than rows, it also turns to the rows' span."""

    scaling: AffineHull
    varying: BoolArray
    span: FloatArray | None = None

    @classmethod
    def of(cls, rows: Rows, sample: FloatArray, centered: bool) -> "Standardiser":
        noise = RoundingNoise.of(*rows.ranges(), rows.precisions, centered)
        # Halved, so that no difference overflows. The unit is then half a spread.
        halves = sample / 2
        origin = np.zeros(rows.n_columns) if centered else np.median(halves, axis=0)
        deviations = np.abs(halves - origin)
        unit = np.median(deviations, axis=0)
        # A column that is mostly one value falls back on its mean deviation, or on its range.
        for fallback in ((deviations / len(sample)).sum(axis=0), noise.box.unit / len(sample)):
            unit = np.where(unit > 4 * EPS * np.abs(origin), unit, fallback)
        standardiser = cls(
            AffineHull(2 * origin, np.where(unit > 0, unit, noise.box.unit)), noise.varying
        )
        if noise.varying.sum() <= len(sample):
            return standardiser
        return replace(standardiser, span=np.linalg.qr(standardiser(sample).T)[0])

    def __call__(self, rows: Block) -> FloatArray:
        with np.errstate(over="ignore"):
            scaled = self.scaling.coordinates(rows)
        if not self.varying.all():
            scaled = scaled[:, self.varying]
        scaled = np.clip(scaled, -_REMOTE, _REMOTE, out=scaled)
        # Dropping the last digits makes discrete data the same, bit for bit, in any unit.
        scaled = np.multiply(scaled.astype(np.float32), 0.5, dtype=np.float64)
        return scaled if self.span is None else scaled @ self.span
