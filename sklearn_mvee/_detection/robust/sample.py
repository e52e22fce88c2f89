"""The rows that a robust fit works on in memory, standardised, and the hull of all the rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf

from ..._ellipsoid.enclosure import hull_of
from ..._ellipsoid.geometry import AffineHull, Whitening, WideWhitening
from ..._ellipsoid.rows import ArrayRows, NumberedRows, Rows, even_sample
from ..._utils.blocks import keep_freed_memory
from ..._utils.linalg import EPS, invert_triangular, triangular_factor
from ..._utils.threads import blas_threads
from ..._utils.typing import BoolArray, FloatArray
from ..cells import Marginals
from .scarce import scarce_rows
from .scatter import Scatter
from .standardiser import Standardiser

_MIN_ROWS, _ROWS_PER_COLUMN = 4000, 10
# With fewer rows a column, a full covariance is mostly noise.
_WIDE = 3
# The rounding of a row this many spreads away could hide a direction in which the others vary.
_FAR = 1e4
# In spreads: a direction that is this thick is no rounding.
_PLAIN = 1e-2
FLOAT32 = float(np.finfo(np.float32).eps)
# A direction this thin is an exact relation: a fit leaves one about 1e-6 of the columns' widths.
_THIN = 3e-6
# A boundary is this many casts' errors away, so that a cast adds under 1% to a squared distance.
_CAST_ROOM = 10


class EmptyColumnsError(ValueError):
    """The numbers of the columns that have no value."""


@dataclass(frozen=True, eq=False)
class Sample:
    """`points` are the standardised `rows`, and NaN where they have gaps. No row is empty."""

    rows: NumberedRows
    points: FloatArray
    standardiser: Standardiser
    #: False for a row that was sought out for a rare value. It tells only what the columns are.
    is_fair: BoolArray
    centered: bool
    #: Whether these are all the rows.
    is_whole: bool
    #: Whether any cell was missing, be it in a constant column or an empty row.
    has_gaps: bool
    precisions: FloatArray | float

    @classmethod
    def drawn(cls, rows: Rows, centered: bool, generator: np.random.Generator) -> "Sample":
        """A uniform sample, and the rows that scarce columns and broken relations call for."""
        # NumPy's BLAS threads and SciPy's would fight over the cores, and double the time.
        blas_threads.expect(flops=2 * rows.n_rows * rows.n_columns**2)
        n_sampled = max(_MIN_ROWS, _ROWS_PER_COLUMN * rows.n_columns)
        keep_freed_memory(8 * 8 * min(n_sampled, rows.n_rows) * rows.n_columns)
        some = even_sample(rows, n_sampled, generator)
        if len(some) == rows.n_rows:
            return cls.of(some, rows.precisions, centered)
        more, is_fair = scarce_rows(rows, some)
        is_fair, rank = np.append(np.ones(len(some), bool), is_fair), -1
        while True:
            some = NumberedRows.joined([some, more])
            is_fair = np.append(is_fair, np.zeros(len(some) - len(is_fair), bool))
            sample = cls.of(some, rows.precisions, centered, is_fair)
            n_relations = sample.points.shape[1] - sample.hull.rank
            if n_relations <= 0 or sample.hull.rank <= rank:
                return sample
            rank = sample.hull.rank
            off_hull = Marginals(Whitening(sample.hull, np.eye(rank))).off_hull
            farthest = rows.top(off_hull, 16 + 2 * n_relations)
            more = farthest.rows[farthest.scores > 0]
            if not len(more):
                return sample

    @classmethod
    def of(
        cls,
        some: NumberedRows,
        precisions: FloatArray | float,
        centered: bool,
        is_fair: BoolArray | None = None,
    ) -> "Sample":
        """Of all the rows, unless `is_fair` is given."""
        is_whole, missing = is_fair is None, np.isnan(some.values)
        is_fair = np.ones(len(some), bool) if is_fair is None else is_fair
        if has_gaps := bool(missing.any()):
            if missing.all(axis=0).any():
                raise EmptyColumnsError(*np.flatnonzero(missing.all(axis=0)).tolist())
            filled = np.flatnonzero(~missing.all(axis=1))
            some, is_fair = some[filled], is_fair[filled]
        standardiser = Standardiser.of(some.values, precisions, centered)
        points = standardiser(some.values)
        return cls(some, points, standardiser, is_fair, centered, is_whole, has_gaps, precisions)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def is_wide(self) -> bool:
        return self.is_whole and len(self) < _WIDE * self.points.shape[1]

    @property
    def half(self) -> int:
        """The subset size that withstands the most outliers. On wide data, a plain majority."""
        return (len(self) + (1 if self.is_wide else self.hull.rank) + 1) // 2

    @cached_property
    def hull(self) -> AffineHull:
        if self.has_gaps and np.isnan(self.rows.values).any():
            return self._hull_of_varying_columns()
        if self._plainly_spans():
            return self.standardiser.scaling
        values, is_near = self.rows.values, (np.abs(self.points) < _FAR).all(axis=1)
        hulls = [self._hull_of(values[is_near])] if is_near.any() and not is_near.all() else []
        return max([*hulls, self._hull_of(values)], key=lambda hull: hull.rank)

    def _plainly_spans(self) -> bool:
        """Whether a few of the points are far thicker than rounding in every direction."""
        n_columns = self.rows.values.shape[1]
        some = self.points[:: max(len(self) // (3 * n_columns + 10), 1)]
        if some.shape[1] < n_columns or np.abs(some).max() > _FAR**0.5:
            return False
        least = np.diag(_PLAIN**2 + (self.standardiser.rounding / _PLAIN) ** 2)
        return not dpotrf(Scatter.of(some, self.centered).covariance - least)[1]

    def _hull_of(self, values: FloatArray) -> AffineHull:
        return hull_of(ArrayRows(values, precisions=self.precisions), self.centered)

    def _hull_of_varying_columns(self) -> AffineHull:
        """Among gaps, an exact relation cannot be proven. It becomes a very thin direction."""
        scaling, varying = self.standardiser.scaling, self.standardiser.varying
        if varying.all():
            return scaling
        noise = (3 * self.precisions + 8 * EPS) * np.abs(scaling.origin) / scaling.unit
        directions = np.asarray(np.arange(len(varying))[:, None] == varying.nonzero()[0], float)
        return AffineHull.flat(scaling.origin, scaling.unit, directions, noise)

    def _hull_for(self, scatter: Scatter) -> AffineHull:
        """A fit that takes in a remote value, such as a fill of 1e36, needs units to match."""
        is_remote = scatter.covariance.max() > _FAR**2
        if self.hull.basis is None or not is_remote or np.isnan(self.rows.values).any():
            return self.hull
        return max([self._hull_of(self.rows.values), self.hull], key=lambda hull: hull.rank)

    def whitening(self, scatter: Scatter) -> Whitening:
        """A scatter of standardised points, as an ellipsoid on the hull, in the data's units."""
        scaling, hull = self.standardiser.scaling, self._hull_for(scatter)
        center = _mean_at(scaling, self.standardiser.directions(scatter.center[None]))
        if hull.basis is None:
            return Whitening(AffineHull(center, scaling.unit), scatter.whitener)
        generator = hull.along(self.standardiser.directions(scatter.factor), scaling.unit)
        if not self.centered:
            with np.errstate(over="ignore", invalid="ignore"):
                center = _mean_at(hull, hull.coordinates(center[None]))
        hull = replace(hull, origin=center)
        return Whitening(hull, invert_triangular(triangular_factor(generator)))


def safe_in_float32(whitening: Whitening) -> Whitening:
    """The ellipsoid, thick enough that a row keeps its exact relations when cast to float32."""
    hull = whitening.hull
    with np.errstate(over="ignore"):
        sizes = np.minimum(np.abs(hull.origin) / hull.unit, 1e100)
    errors = FLOAT32 / 2 * (sizes + whitening.half_widths)
    if hull.basis is not None and hull.thickness is not None:
        # The projection on the hull carries each column's error into the others.
        carried = np.abs(hull.basis) @ (errors @ np.abs(hull.basis))
        hull = replace(hull, thickness=hull.thickness + errors + carried)
        whitening = Whitening(hull, whitening.whitener)
    if isinstance(whitening, WideWhitening) or whitening.gain(whitening.half_widths) < 1 / _THIN:
        return whitening
    # Gaps, or a few rows that break a relation, leave a thin direction in place of a flat one.
    widths = np.where(whitening.half_widths > 0, whitening.half_widths, 1.0)
    _, extents, axes = np.linalg.svd(whitening.generator / widths, full_matrices=False)
    normals = axes[extents < _THIN]
    moves = np.minimum(_CAST_ROOM * errors / widths, 1.0)
    added = np.sqrt(normals**2 @ moves**2)[:, None] * normals * widths
    factor = np.vstack([whitening.factor, hull.along(added, hull.unit)])
    return Whitening(hull, invert_triangular(triangular_factor(factor)))


def _mean_at(hull: AffineHull, coordinates: FloatArray) -> FloatArray:
    """In the data's units, where a remote cell's rounding may overflow in another column."""
    with np.errstate(over="ignore"):
        point = hull.points(coordinates[0])
    return np.where(np.isfinite(point), point, hull.origin)
