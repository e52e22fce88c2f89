"""Checks of the vectors and matrices that users pass to `Ellipsoid`."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from ..._input import column_names, is_dask, shown
from ..._utils.linalg import EPS, cholesky
from ..._utils.parameters import is_number, require
from ..._utils.typing import FloatArray, IndexArray, Table
from .affine_hull import AffineHull
from .whitening import Whitening

# Inverting a covariance matrix leaves about this much asymmetry.
_SYMMETRY_TOLERANCE = 1e-8


def check_numbers(name: str, value: ArrayLike, shape: tuple[int | None, ...]) -> FloatArray:
    """A finite float64 copy of `value`. None in `shape` allows any length above 0."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers.") from error
    if array.ndim != len(shape) or not all(
        found > 0 and wanted in (None, found)
        for wanted, found in zip(shape, array.shape, strict=True)
    ):
        expected = str(shape).replace("None", "n")
        raise ValueError(f"{name} must have shape {expected}. Got shape {array.shape} instead.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity. Pass finite numbers.")
    return array


def check_columns(columns: ArrayLike, n_columns: int) -> IndexArray:
    indices = np.atleast_1d(columns)
    is_valid = indices.ndim == 1 and indices.size > 0 and indices.dtype.kind in "iu"
    if not (is_valid and -n_columns <= indices.min() and indices.max() < n_columns):
        raise ValueError(
            f"columns must list at least one index from 0 to {n_columns - 1}. Got {columns!r}."
        )
    return indices.astype(np.intp)


def point_as_table(X: Table, n_columns: int) -> Table | None:
    """A single point as a table of one row. None for anything else, such as a table."""
    if isinstance(X, list | tuple | range):
        X = np.array(X) if all(map(np.isscalar, X)) else None
    shape = (1,) if is_number(X) else None if is_dask(X) else getattr(X, "shape", None)
    if shape is None or len(shape) != 1:
        return None
    if shape[0] != n_columns:
        raise ValueError(
            f"X is 1D, so it is one point with {shape[0]} coordinates, but the ellipsoid has "
            f"{n_columns}. For several points pass a 2D array, with X.reshape(-1, {n_columns})."
        )
    # A pandas row keeps its labels, so that their order is checked.
    return X.to_frame().T.infer_objects() if hasattr(X, "iloc") else np.atleast_2d(X)


def text_names(names: Iterable[Any]) -> tuple[str, ...]:
    """As in scikit-learn, names count only if they are all text."""
    names = list(names)
    return tuple(map(str, names)) if all(isinstance(each, str) for each in names) else ()


def shared_names(vector: Any, matrix: Any) -> tuple[str, ...]:
    """The labels of a pandas Series and of a frame, such as `X.mean()` and `X.cov()`."""
    labels = text_names(vector.index) if hasattr(vector, "iloc") else ()
    names = text_names(column_names(matrix) or ())
    check_places("The matrix", names, labels)
    return labels or names


def check_places(what: str, names: Sequence[Any], own: tuple[str, ...]) -> None:
    """Other names are let through, as the columns may have been renamed."""
    known = set(own)
    for place, (name, expected) in enumerate(zip(names, own, strict=False)):
        if name in known and name != expected:
            raise ValueError(
                f"{what} has the column {shown(name)} at position {place}, where the ellipsoid has "
                f"{shown(expected)}. Put the columns in the order that it was made from."
            )


def _balanced(name: str, value: ArrayLike, n_columns: int) -> tuple[FloatArray, FloatArray]:
    """A symmetric matrix with its rows and columns scaled to a diagonal near 1, and the scales."""
    matrix = check_numbers(name, value, (n_columns, n_columns))
    # Powers of two scale without rounding.
    scales = np.ldexp(1.0, -np.frexp(np.sqrt(np.abs(matrix.diagonal())))[1])
    with np.errstate(over="ignore"):
        balanced = np.clip(matrix * scales * scales[:, None], -1e100, 1e100)
    if np.abs(balanced - balanced.T).max() > max(_SYMMETRY_TOLERANCE, 8 * _precision(value)):
        raise ValueError(f"{name} is not symmetric. Pass (A + A.T) / 2 if that is meant.")
    return (balanced + balanced.T) / 2, scales


def _precision(value: ArrayLike) -> float:
    return float(np.finfo(np.float32).eps) if np.asarray(value).dtype == np.float32 else EPS


def whitening_from_covariance(mean: ArrayLike, covariance: ArrayLike, level: float) -> Whitening:
    """Flat where the variance is within rounding of 0, whatever the columns' units."""
    is_share = is_number(level) and 0 < level < 1
    require("level", level, is_share, "a share above 0 and below 1, such as 0.95")
    origin = check_numbers("mean", mean, (None,))
    balanced, scales = _balanced("covariance", covariance, len(origin))
    variances, directions = np.linalg.eigh(balanced)
    rounding = 4 * (len(origin) ** 0.5 + variances[-1]) * _precision(covariance)
    is_constant = balanced.diagonal() <= 0
    if variances[0] < -max(rounding, _SYMMETRY_TOLERANCE) or balanced[is_constant].any():
        raise ValueError(
            "covariance is not positive semi-definite: it gives some direction a negative "
            "variance. Estimate all of its entries from the same rows."
        )
    deviations = np.where(is_constant, 0.0, 1 / scales)
    generator = (directions * np.sqrt(np.where(variances > rounding, variances, 0))).T * deviations
    whitening = Whitening.generated(origin, generator, np.sqrt(rounding) * deviations)
    if whitening.hull.rank == 0:
        return whitening
    # A Gaussian's squared distance is chi-square, with the rank for its degrees of freedom.
    squared_radius = 2 * gammaincinv(whitening.hull.rank / 2, float(level))
    require("level", level, squared_radius > 0, "large enough to give the ellipsoid a size")
    return whitening.scaled(math.sqrt(squared_radius))


def whitening_from_matrix(center: ArrayLike, shape_matrix: ArrayLike) -> Whitening:
    """Factor a shape matrix, scaled first so that the columns' units do not matter."""
    origin = check_numbers("center", center, (None,))
    balanced, unit = _balanced("shape_matrix", shape_matrix, len(origin))
    # Reversing the order turns Cholesky's `R' R` into the `W W'` that a whitening needs.
    factor = cholesky(balanced[::-1, ::-1])
    if factor is None:
        raise ValueError(
            "shape_matrix is not positive definite: every eigenvalue must be above 0. For a flat "
            "ellipsoid, map a smaller one into this space with Ellipsoid.affine."
        )
    return Whitening(AffineHull(origin, unit), factor.T[::-1, ::-1])
