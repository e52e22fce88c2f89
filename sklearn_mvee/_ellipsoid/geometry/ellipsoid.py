"""The public `Ellipsoid`."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..._input import CheckedTable
from ..._utils.blocks import squared_lengths
from ..._utils.linalg import EPS
from ..._utils.parameters import (
    check_cells,
    check_count,
    check_flag,
    check_positive,
    make_generator,
    require,
)
from ..._utils.storage import PickledByPublicName
from ..._utils.typing import Block, FloatArray, RowResult, Seed, Table
from .affine_hull import AffineHull
from .arguments import (
    check_columns,
    check_numbers,
    check_places,
    point_as_table,
    shared_names,
    text_names,
    whitening_from_covariance,
    whitening_from_matrix,
)
from .axes import PrincipalAxes, column_shares
from .nearest import nearest_points
from .overlap import overlap
from .shared_volume import shared_log_volume
from .stored_form import from_state, stored_names, to_state
from .whitening import Whitening
from .wide import WideWhitening

# Two gigabytes of float64.
_MAX_SAMPLED_ENTRIES = 250_000_000
_MAX_RANK_IN_REPR = 100


class NoAngleError(ValueError, AttributeError):
    """`angle` was read outside two dimensions. As an `AttributeError`, it lets `hasattr` work."""


class Ellipsoid(PickledByPublicName):
    """The immutable set `{x : (x - center)' shape_matrix (x - center) <= 1}`.

    A fitted or projected ellipsoid may be flat. It then lives in an affine hull of dimension
    `rank`, and `shape_matrix` describes it inside that hull.

    One that was made from a DataFrame refuses a frame with those columns in other places.

    Parameters
    ----------
    center : array-like of shape (n_features,)
        The centre.
    shape_matrix : array-like of shape (n_features, n_features)
        A symmetric, positive definite matrix.

    Examples
    --------
    >>> from sklearn_mvee import Ellipsoid
    >>> ellipse = Ellipsoid([0, 0], [[0.25, 0], [0, 1]])
    >>> ellipse
    Ellipsoid(center=[0, 0], semi_axes=[2, 1], rank=2)
    >>> ellipse.distance([[1, 0], [0, 3]])
    array([0.5, 3. ])
    >>> print(ellipse.contains([1, 0]))
    True
    """

    _whitening: Whitening
    #: Of the columns that it was made from, if they were text.
    _names: tuple[str, ...] = ()

    def __init__(self, center: ArrayLike, shape_matrix: ArrayLike) -> None:
        self._adopt(whitening_from_matrix(center, shape_matrix), shared_names(center, shape_matrix))

    @classmethod
    def from_covariance(
        cls, mean: ArrayLike, covariance: ArrayLike, level: float = 0.95
    ) -> "Ellipsoid":
        """The smallest region that holds a share `level` of a Gaussian.

        Parameters
        ----------
        mean : array-like of shape (n_features,)
        covariance : array-like of shape (n_features, n_features)
            Symmetric and positive semi-definite. A singular one gives a flat ellipsoid.
        level : float, default=0.95
            Above 0 and below 1.

        Examples
        --------
        >>> from sklearn_mvee import Ellipsoid
        >>> Ellipsoid.from_covariance([10], [[1]])
        Ellipsoid(center=[10], semi_axes=[1.96], rank=1)
        """
        ellipsoid, whitening = cls.__new__(cls), whitening_from_covariance(mean, covariance, level)
        ellipsoid._adopt(whitening, shared_names(mean, covariance))
        return ellipsoid

    def _adopt(self, whitening: Whitening, names: Iterable[Any] = ()) -> None:
        if not isinstance(whitening, WideWhitening):
            # One memory layout, so that a stored copy rounds exactly as the original does.
            hull = whitening.hull
            basis = None if hull.basis is None else np.ascontiguousarray(hull.basis)
            hull = AffineHull(hull.origin, hull.unit, basis, hull.thickness)
            whitening = Whitening(hull, np.ascontiguousarray(whitening.whitener))
        vars(self).update(_whitening=whitening, _names=text_names(names))

    @property
    def center(self) -> FloatArray:
        """The centre, of shape (n_features,)."""
        return _read_only(self._whitening.hull.origin)

    @cached_property
    def shape_matrix(self) -> FloatArray:
        """The matrix of the quadratic form, of shape (n_features, n_features).

        It is built when first read. Prefer `distance`, which stays accurate on thin ellipsoids.
        """
        hull = self._whitening.hull
        check_cells("n_features ** 2", len(hull.origin), len(hull.origin))
        if hull.basis is None:
            return _read_only(self._whitening.precision())
        root = self.axes.T / self.semi_axes
        return _read_only(root @ root.T)

    @property
    def rank(self) -> int:
        """The dimension of the affine hull: `n_features`, unless the ellipsoid is flat."""
        return self._whitening.hull.rank

    @cached_property
    def _principal(self) -> PrincipalAxes:
        return PrincipalAxes.of(self._whitening)

    @property
    def semi_axes(self) -> FloatArray:
        """The `rank` half-lengths of the axes, longest first."""
        return _read_only(self._principal.lengths)

    @property
    def axes(self) -> FloatArray:
        """The axes' unit directions as rows. The largest entry of each is positive."""
        return _read_only(self._principal.directions)

    @property
    def rotation(self) -> FloatArray:
        """The axes as columns, longest first, in a square matrix with determinant +1.

        It is `axes.T`, with the last column's sign changed if need be. A flat ellipsoid gets
        further columns, at right angles to its hull.
        """
        # A new array each time, because SciPy's `Rotation` refuses a read-only one.
        return self._principal.frame()

    @property
    def angle(self) -> float:
        """In two dimensions, the long axis in degrees anticlockwise from the first column's.

        It is from 0 up to 180, as matplotlib's `Ellipse` takes it. A circle's is arbitrary.
        """
        if len(self.center) != 2:
            raise NoAngleError(
                f"Only an ellipse in 2 dimensions has an angle, and this has {len(self.center)}. "
                "Use rotation, or choose two columns with project."
            )
        x, y = self.rotation[:, 0]
        # A tiny negative angle rounds to 180 the first time.
        return math.degrees(math.atan2(y, x)) % 180 % 180

    @property
    def hull_log_volume(self) -> float:
        """The log-volume in `rank` dimensions. A single point gives 0."""
        return self._whitening.log_volume

    @property
    def log_volume(self) -> float:
        """The log-volume in `n_features` dimensions: `-inf` when flat."""
        return self.hull_log_volume if self.rank == len(self.center) else -np.inf

    @property
    def volume(self) -> float:
        """The volume: 0 when flat. With many columns it overflows before `log_volume` does."""
        with np.errstate(over="ignore", under="ignore"):
            return float(np.exp(self.log_volume))

    @property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """The corners `(low, high)` of the tight axis-aligned box."""
        reach = self._whitening.half_widths * self._whitening.hull.unit
        return self.center - reach, self.center + reach

    def distance(self, X: Table) -> RowResult:
        """How far out each row lies: 0 at the centre and 1 on the surface.

        A row off the hull of a flat ellipsoid adds `(1 + offset) ** 2` to its squared distance.
        The offset counts each column in half-ranges of the fitted rows, and a constant column,
        which has no range, in its own unit.

        Parameters
        ----------
        X : array-like or Dask collection of shape (n_samples, n_features)
            Or a single point of shape (n_features,). The result then loses its first axis.

        Returns
        -------
        ndarray of shape (n_samples,)
            Always finite. Lazy if `X` is.
        """
        return self._map(self._whitening.distance, X)

    def contains(self, X: Table) -> RowResult:
        """Whether each row, or a single point, has a `distance` of at most 1."""
        return self.distance(X) <= 1

    def nearest_point(self, X: Table) -> RowResult:
        """For each row, the closest point of the solid ellipsoid, by Euclidean distance.

        `X` is as in `distance`.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            Points that the ellipsoid `contains`. A row inside is its own. Lazy if `X` is.
        """
        return self._map(partial(nearest_points, self._whitening, self._principal), X)

    @cached_property
    def _shares(self) -> Callable[[Block], FloatArray]:
        return column_shares(self._whitening)

    def contributions(self, X: Table) -> RowResult:
        """Split each row's squared distance among the columns. `X` is as in `distance`.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            Non-negative, and unchanged by a varying column's unit. Lazy if `X` is.
        """
        return self._map(self._shares, X)

    def scaled(self, factor: float) -> "Ellipsoid":
        """The ellipsoid with the same centre and `factor` times the axes."""
        check_positive("factor", factor)
        with np.errstate(over="ignore"):
            whitening = self._whitening.scaled(float(factor))
            is_valid = whitening.is_in_range
        require(
            "factor", factor, is_valid, "moderate enough to keep the axes within float64's range"
        )
        return from_whitening(whitening, self._names)

    def affine(self, matrix: ArrayLike, shift: ArrayLike | None = None) -> "Ellipsoid":
        """The image under `x -> matrix @ x + shift`, which may be flat.

        Parameters
        ----------
        matrix : array-like of shape (n_outputs, n_features)
            Any rank.
        shift : array-like of shape (n_outputs,), default=None
            None means no shift.
        """
        linear = check_numbers("matrix", matrix, (None, len(self.center)))
        center = linear @ self.center
        if shift is not None:
            center += check_numbers("shift", shift, (len(linear),))
        generator, noise = self._whitening.generator_of(linear), self._whitening.hull.noise
        noise += len(self.center) * EPS * self._whitening.half_widths * self._whitening.hull.unit
        return from_whitening(Whitening.generated(center, generator, np.abs(linear) @ noise))

    def project(self, columns: ArrayLike) -> "Ellipsoid":
        """The shadow on the columns with these indices, in the order given."""
        kept = check_columns(columns, len(self.center))
        generator, noise = self._whitening.generator_in(kept), self._whitening.hull.noise[kept]
        names = [self._names[k] for k in kept] if self._names else ()
        return from_whitening(Whitening.generated(self.center[kept], generator, noise), names)

    def sample(self, n: int, *, surface: bool = False, random_state: Seed = None) -> FloatArray:
        """Draw uniform points.

        Parameters
        ----------
        n : int
            How many. `n * n_features` is at most 250 million.
        surface : bool, default=False
            If True, the points are uniform by area on the surface, not by volume inside it.
        random_state : int, RandomState, Generator or None, default=None
            Pass an int for repeatable points.

        Returns
        -------
        ndarray of shape (n, n_features)
        """
        check_count("n", n, minimum=0)
        most = _MAX_SAMPLED_ENTRIES // len(self.center)
        limit = f"at most {most:,} in {len(self.center)} dimensions, so draw more in batches"
        require("n", n, n <= most, limit)
        check_flag("surface", surface)
        generator = make_generator(random_state)
        if self.rank == 0:
            return np.tile(self.center, (n, 1))
        points = np.empty((0, self.rank))
        while len(points) < n:
            drawn = generator.standard_normal((n, self.rank))
            drawn /= np.sqrt(squared_lengths(drawn))[:, None]
            if surface:
                drawn = drawn[generator.random(n) < self._principal.relative_area(drawn)]
            else:
                drawn *= generator.random((n, 1)) ** (1 / self.rank)
            points = np.vstack([points, drawn])
        if isinstance(self._whitening, WideWhitening) and not surface:
            return self._whitening.from_ball(points[:n])
        return self._whitening.unwhiten(points[:n])

    def intersects(self, other: "Ellipsoid") -> bool:
        """Whether the two solid ellipsoids share a point. Touching counts."""
        self._check_other(other)
        return overlap(self._whitening, other._whitening)

    def overlap_volume(self, other: "Ellipsoid") -> float:
        """The volume inside both: a length in one dimension, and an area in two.

        In any dimension the relative error is below 1e-9, beyond what rounding the two ellipsoids
        would cause. As with `volume`, it is 0 if either is flat.
        """
        self._check_other(other)
        if min(self.rank, other.rank) < len(self.center):
            return 0.0
        if self == other:
            return self.volume
        with np.errstate(over="ignore", under="ignore"):
            return float(np.exp(shared_log_volume(self._whitening, other._whitening)))

    def _check_other(self, other: object) -> None:
        is_valid = isinstance(other, Ellipsoid) and len(other.center) == len(self.center)
        require("other", other, is_valid, f"an Ellipsoid in {len(self.center)} dimensions")
        check_places("other", getattr(other, "_names", ()), self._names)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON types, with a format version, from which `from_dict` makes an exact copy."""
        return {
            key: value.tolist() if isinstance(value, np.ndarray) else value
            for key, value in self.__getstate__().items()
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Ellipsoid":
        """The ellipsoid that `to_dict` described. A damaged dict raises a `ValueError`."""
        ellipsoid = cls.__new__(cls)
        ellipsoid.__setstate__(data)
        return ellipsoid

    def _map(self, function: Callable[[Block], Block], X: Table) -> RowResult:
        point = point_as_table(X, len(self.center))
        table = CheckedTable.of(X if point is None else point)
        if table.n_columns != len(self.center):
            raise ValueError(
                f"X has {table.n_columns} columns, but the ellipsoid has {len(self.center)}. "
                "Pass the same columns, or use Ellipsoid.project."
            )
        check_places("X", table.names or (), self._names)
        return table.map(function) if point is None else table.map(function)[0]

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._whitening) | ({"columns": list(self._names)} if self._names else {})

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        whitening = from_state(state)
        self._adopt(whitening, stored_names(state, len(whitening.hull.origin)))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("An Ellipsoid is immutable. Use scaled or affine to get a new one.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ellipsoid):
            return NotImplemented
        theirs = to_state(other._whitening)
        return all(
            np.array_equal(mine, theirs.get(key, ()))
            for key, mine in to_state(self._whitening).items()
        )

    def __hash__(self) -> int:
        return hash((self.rank, *self.center))

    def __repr__(self) -> str:
        # Finding the axes takes seconds at high rank, and notebooks call this unasked.
        if self.rank > _MAX_RANK_IN_REPR:
            size = f"hull_log_volume={self.hull_log_volume:.4g}"
        else:
            size = f"semi_axes={_abridge(self.semi_axes)}"
        return f"Ellipsoid(center={_abridge(self.center)}, {size}, rank={self.rank})"


def from_whitening(whitening: Whitening, names: Iterable[Any] = ()) -> Ellipsoid:
    ellipsoid = Ellipsoid.__new__(Ellipsoid)
    ellipsoid._adopt(whitening, names)
    return ellipsoid


def with_names(ellipsoid: Ellipsoid, names: Iterable[Any] | None) -> Ellipsoid:
    """A twin that knows its columns' names, and shares all that has been computed."""
    twin = Ellipsoid.__new__(Ellipsoid)
    twin.__dict__.update(vars(ellipsoid), _names=text_names(() if names is None else names))
    return twin


def whitening_of(ellipsoid: Ellipsoid) -> Whitening:
    return ellipsoid._whitening


def principal_rotation(ellipsoid: Ellipsoid) -> FloatArray:
    """Turns the whitening's whitened coordinates onto the axes, longest first."""
    return ellipsoid._principal.rotation


def _read_only(array: FloatArray) -> FloatArray:
    view = array.view()
    view.flags.writeable = False
    return view


def _abridge(values: FloatArray) -> str:
    shown = values if len(values) <= 4 else values[[0, 1, -1]]
    words = [f"{value:.4g}" for value in shown]
    if len(values) > len(shown):
        words.insert(2, "...")
    return f"[{', '.join(words)}]"
