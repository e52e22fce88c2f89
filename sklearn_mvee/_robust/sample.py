"""The rows that a robust fit works on in memory, standardised, and the hull of all the rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._cells import Shadows
from .._enclosure import initial_core_set
from .._geometry import AffineHull, Whitening
from .._rows import ArrayRows, NumberedRows, Rows
from .._utils.linalg import EPS, invert_triangular, triangular_factor
from .._utils.typing import BoolArray, FloatArray
from .scatter import Scatter
from .standardiser import Standardiser

_MIN_ROWS = 4000
_ROWS_PER_COLUMN = 10
# The rounding of a row this many spreads away could hide a direction in which the others vary.
_FAR = 1e4


class EmptyColumnsError(ValueError):
    """The numbers of the columns in which the sample has no value."""


@dataclass(frozen=True, eq=False)
class Sample:
    """`points` are the standardised `rows`, and NaN where they have gaps. No row is empty."""

    rows: NumberedRows
    points: FloatArray
    standardiser: Standardiser
    hull: AffineHull
    centered: bool
    #: Whether these are all the rows.
    is_whole: bool
    #: Whether any cell was missing, be it in a constant column or an empty row.
    has_gaps: bool
    precisions: FloatArray | float

    @classmethod
    def drawn(cls, rows: Rows, centered: bool, generator: np.random.Generator) -> "Sample":
        """A uniform sample. If it is flat, the rows that are not join it, however rare."""
        some = rows.sample(max(_MIN_ROWS, _ROWS_PER_COLUMN * rows.n_columns), generator)
        sample = cls.of(some, rows.precisions, centered, is_whole=len(some) == rows.n_rows)
        while not sample.is_whole and (rank := sample.hull.rank) < rows.n_columns:
            off_hull = Shadows(Whitening(sample.hull, np.eye(rank))).off_hull
            farthest = rows.top(off_hull, 16 + 2 * (rows.n_columns - rank))
            if not farthest.scores.any():
                break
            some = NumberedRows.joined([some, farthest.rows[farthest.scores > 0]])
            sample = cls.of(some[some.indices.argsort()], rows.precisions, centered, is_whole=False)
            if sample.hull.rank <= rank:
                break
        return sample

    @classmethod
    def of(
        cls, some: NumberedRows, precisions: FloatArray | float, centered: bool, *, is_whole: bool
    ) -> "Sample":
        missing = np.isnan(some.values)
        if has_gaps := bool(missing.any()):
            if missing.all(axis=0).any():
                raise EmptyColumnsError(*np.flatnonzero(missing.all(axis=0)).tolist())
            some = some[np.flatnonzero(~missing.all(axis=1))]
        standardiser = Standardiser.of(some.values, precisions, centered)
        points = standardiser(some.values)
        if has_gaps and np.isnan(some.values).any():
            hull = _hull_of_varying_columns(standardiser, precisions)
        else:
            hull = _hull_of(some.values, points, precisions, centered)
        return cls(some, points, standardiser, hull, centered, is_whole, has_gaps, precisions)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def missing(self) -> BoolArray | None:
        missing = np.isnan(self.points)
        return missing if missing.any() else None

    @cached_property
    def plugged(self) -> FloatArray:
        """The points with each gap at its column's median, which will do for a first search."""
        return self.points if self.missing is None else np.where(self.missing, 0.0, self.points)

    @property
    def gap_allowance(self) -> FloatArray | float:
        """The variance that plugging takes away, about."""
        return 0.0 if self.missing is None else np.diag(self.missing.mean(axis=0))

    @property
    def half(self) -> int:
        """The subset size that withstands the most outliers. On wide data it is capped."""
        return (len(self) + min(self.hull.rank, len(self) // 2) + 1) // 2

    @property
    def is_too_small(self) -> bool:
        """Whether half of the rows are too few for a covariance that can judge a row left out."""
        return self.half <= self.hull.rank + 1

    @property
    def lacks_rows(self) -> bool:
        return self.is_too_small and self.half <= self.standardiser.varying.sum()

    def whitening(self, scatter: Scatter) -> Whitening:
        """A scatter of standardised points, as an ellipsoid on the hull, in the data's units."""
        scaling, hull = self.standardiser.scaling, self.hull
        center = _mean_at(scaling, self.standardiser.directions(scatter.center[None]))
        generator = self.standardiser.directions(scatter.factor)
        if hull.basis is None:
            hull = AffineHull(center, scaling.unit)
        else:
            generator = hull.along(generator, scaling.unit)
            if not self.centered:
                with np.errstate(over="ignore", invalid="ignore"):
                    center = _mean_at(hull, hull.coordinates(center[None]))
            hull = AffineHull(center, hull.unit, hull.basis, hull.thickness)
        return Whitening(hull, invert_triangular(triangular_factor(generator)))


def _mean_at(hull: AffineHull, coordinates: FloatArray) -> FloatArray:
    """In the data's units, where a remote cell's rounding may overflow in another column."""
    with np.errstate(over="ignore"):
        point = hull.points(coordinates[0])
    return np.where(np.isfinite(point), point, hull.origin)


def _hull_of(
    values: FloatArray, points: FloatArray, precisions: FloatArray | float, centered: bool
) -> AffineHull:
    def hull_of(some: FloatArray) -> AffineHull:
        found = initial_core_set(ArrayRows(some, precisions=precisions), centered)
        return found if isinstance(found, AffineHull) else found.preconditioner.hull

    is_near = (np.abs(points) < _FAR).all(axis=1)
    hulls = [hull_of(values[is_near])] if is_near.any() and not is_near.all() else []
    return max([*hulls, hull_of(values)], key=lambda hull: hull.rank)


def _hull_of_varying_columns(
    standardiser: Standardiser, precisions: FloatArray | float
) -> AffineHull:
    """Among gaps, an exact relation cannot be proven. It becomes a very thin direction."""
    scaling, varying = standardiser.scaling, standardiser.varying
    if varying.all():
        return scaling
    noise = (3 * precisions + 8 * EPS) * np.abs(scaling.origin) / scaling.unit
    return AffineHull.flat(scaling.origin, scaling.unit, np.eye(len(varying))[:, varying], noise)
